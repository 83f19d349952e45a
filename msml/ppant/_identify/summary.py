"""What the paper reads off a search: its Table 1 and its Figure 5."""

import pandas as pd

from .significance import SAFE_SCORE

DELTA_LEVEL, CARRIER_LEVEL = 0.01, 0.05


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
    accepted = matches[matches["accepted"]].sort_values("score", ascending=False, kind="stable")
    counts = {f"n_{name[3:]}": (name, "sum") for name in ("by_ms3", "by_svm") if name in matches}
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
    table["confident"] = (table["score"] >= SAFE_SCORE) & (table["site_probability"] >= 0.95)
    order = table.groupby(["protein", "site"], sort=False, dropna=False).ngroup()
    return table.loc[order.sort_values(kind="stable").index].reset_index(drop=True)


def validation_counts(matches: pd.DataFrame, n_detected: int) -> dict[str, int]:
    """How many of ``n_detected`` spectra pass each of the paper's filters, and how many the q-value accepts."""
    delta = matches["delta_p"] <= DELTA_LEVEL
    carrier = (matches["carrier_p"] <= CARRIER_LEVEL) & (matches["carrier_rank"] == 1).fillna(False)
    counts = {
        "detected": n_detected,
        "matched": len(matches),
        "pass the delta score (p ≤ 0.01)": delta.sum(),
        "…and the carrier-protein rank (p ≤ 0.05)": (delta & carrier).sum(),
        "…and lie on a known site": (delta & carrier & matches["known_site"]).sum(),
        "pass the carrier-protein rank alone": (~delta & carrier).sum(),
        "accepted by q-value": matches["accepted"].sum(),
        "accepted, on a known site": (matches["accepted"] & matches["known_site"]).sum(),
    }
    return {name: int(count) for name, count in counts.items()}
