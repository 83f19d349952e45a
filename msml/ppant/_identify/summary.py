"""What the paper reads off a search: its Table 1 and its Figure 5."""

import pandas as pd

from ..._core.flags import warn
from ..._core.samples import as_pandas
from . import flags
from .confidence import SURE_SITE

_DELTA_LEVEL, _CARRIER_LEVEL = 0.01, 0.05  # the paper's
_FORMER_SAFE_SCORE = 17.0  # what made a site confident in msml 0.1


def site_table(matches: pd.DataFrame) -> pd.DataFrame:
    """One row for each accepted peptide of each site, the best site first.

    Parameters
    ----------
    matches : DataFrame
        From `PPantSearch.search`. Columns ``by_svm`` and ``by_ms3``, if it has them, are counted too.

    Returns
    -------
    DataFrame
        ``protein``, ``site``, ``modified_peptide``, ``mh``, ``n_spectra``, ``known_site``, ``proteins``,
        ``thiol``, and the best ``score``, ``q_value``, ``site_probability``, ``site_q_value`` and ``e_value``.
        Wrong matches scatter over many sites, so sites are wrong more often than spectra: ``confident`` marks
        those that pass the false-discovery rate among sites, with a site probability of at least 0.95.
    """
    matches = as_pandas(matches)
    if "confident" not in matches:
        warn(flags.old_matches())
        is_sure = (matches["score"] >= _FORMER_SAFE_SCORE) & (matches["site_probability"] >= SURE_SITE)
        matches = matches.assign(confident=is_sure)
    accepted = matches[matches["accepted"]].sort_values("score", ascending=False, kind="stable")
    newer = {"thiol": "first", "site_q_value": "min", "e_value": "min"}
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
        confident=("confident", "any"),
        **{name: (name, best) for name, best in newer.items() if name in matches},
    )
    table = table.reset_index()
    order = table.groupby(["protein", "site"], sort=False, dropna=False).ngroup()
    return table.loc[order.sort_values(kind="stable").index].reset_index(drop=True)


def protein_table(matches: pd.DataFrame) -> pd.DataFrame:
    """One row for each protein with an accepted match, those with most confident sites first.

    Parameters
    ----------
    matches : DataFrame
        From `PPantSearch.search`.

    Returns
    -------
    DataFrame
        ``protein``, its ``confident_sites`` (as text) and their number ``n_confident``, the numbers of all accepted
        sites, of known ones, of peptides, of those that no other protein has, and of spectra, and the best
        ``e_value``. A peptide counts for the one protein that its match names; ``shares_with`` lists the others.
    """
    accepted = as_pandas(matches).query("accepted")
    rows = []
    for protein, own in accepted.groupby("protein", sort=False):
        confident = sorted(own["site"][own["confident"]].dropna().unique())
        others = dict.fromkeys(
            name for names in own["proteins"] for name in names.split(";") if name != protein
        )
        rows.append(
            (
                protein,
                " ".join(f"S{site}" for site in confident),
                len(confident),
                own["site"].nunique(),
                own["site"][own["known_site"]].nunique(),
                own["peptide"].nunique(),
                own["peptide"][own["proteins"] == protein].nunique(),
                len(own),
                own["e_value"].min(),
                ";".join(others),
            )
        )
    counts = ["n_confident", "n_sites", "n_known_sites", "n_peptides", "n_unique_peptides", "n_spectra"]
    table = pd.DataFrame(rows, columns=["protein", "confident_sites", *counts, "e_value", "shares_with"])
    return table.sort_values(["n_confident", "n_spectra"], ascending=False, kind="stable", ignore_index=True)


def validation_counts(matches: pd.DataFrame, n_detected: int) -> dict[str, int]:
    """Count the spectra that pass each of the paper's filters, as in its Figure 5.

    Parameters
    ----------
    matches : DataFrame
        From `PPantSearch.search`.
    n_detected : int
        How many spectra were searched.

    Returns
    -------
    dict
        The number of spectra by the name of the filter. The last two are those that the q-value accepts.
    """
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
