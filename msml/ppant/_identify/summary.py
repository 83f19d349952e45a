"""What the paper reads off a search: its Table 1 and its Figure 5."""

import pandas as pd

from ..._core.samples import as_pandas
from .significance import SAFE_SCORE

_DELTA_LEVEL, _CARRIER_LEVEL = 0.01, 0.05  # the paper's
_SURE_SITE = 0.95


def site_table(matches: pd.DataFrame) -> pd.DataFrame:
    """A row for each accepted peptide of each site, the best site first.

    Parameters
    ----------
    matches : DataFrame
        From `PPantSearch.search`. Columns ``by_svm`` and ``by_ms3``, if it has them, are counted too.

    Returns
    -------
    DataFrame
        ``protein``, ``site``, ``modified_peptide``, ``mh``, ``n_spectra``, ``known_site``, ``proteins``, and
        the best ``score``, ``q_value`` and ``site_probability``. Wrong matches scatter over many sites, so
        sites are wrong more often than spectra: ``confident`` marks a score that chance seldom gives, with a
        site probability of at least 0.95.
    """
    matches = as_pandas(matches)
    accepted = matches[matches["accepted"]].sort_values("score", ascending=False, kind="stable")
    counts = {f"n_{name}": (f"by_{name}", "sum") for name in ("ms3", "svm") if f"by_{name}" in matches}
    table = accepted.groupby(["protein", "site", "modified_peptide"], sort=False, dropna=False).agg(
        mh=("mh", "first"),
        n_spectra=("score", "size"),
        **counts,
        score=("score", "max"),
        q_value=("q_value", "min"),
        site_probability=("site_probability", "max"),
        known_site=("known_site", "any"),
        proteins=("proteins", "first"),
    )
    table = table.reset_index()
    table["confident"] = (table["score"] >= SAFE_SCORE) & (table["site_probability"] >= _SURE_SITE)
    order = table.groupby(["protein", "site"], sort=False, dropna=False).ngroup()
    return table.loc[order.sort_values(kind="stable").index].reset_index(drop=True)


def validation_counts(matches: pd.DataFrame, n_detected: int) -> dict[str, int]:
    """How many of ``n_detected`` spectra pass each of the paper's filters, and how many the q-value accepts."""
    matches = as_pandas(matches)
    delta = matches["delta_p"] <= _DELTA_LEVEL
    carrier = (matches["carrier_p"] <= _CARRIER_LEVEL) & (matches["carrier_rank"] == 1).fillna(False)
    counts = {
        "detected": n_detected,
        "matched": len(matches),
        f"pass the delta score (p ≤ {_DELTA_LEVEL})": delta.sum(),
        f"…and the carrier-protein rank (p ≤ {_CARRIER_LEVEL})": (delta & carrier).sum(),
        "…and lie on a known site": (delta & carrier & matches["known_site"]).sum(),
        "pass the carrier-protein rank alone": (~delta & carrier).sum(),
        "accepted by q-value": matches["accepted"].sum(),
        "accepted, on a known site": (matches["accepted"] & matches["known_site"]).sum(),
    }
    return {name: int(count) for name, count in counts.items()}
