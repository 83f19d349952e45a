"""The table of matches, with how far each spectrum's match and each site can be trusted."""

from collections.abc import Sequence
from dataclasses import fields
from operator import attrgetter

import numpy as np
import pandas as pd

from ..._core.flags import warn
from ..._core.spectrum import Spectrum
from .._split import precursor_groups
from . import flags
from .best_match import Outcome, Winner
from .calibration import backbone_surprise, e_values, log_arm_weight, score_inflation
from .learning import feature_matrix, learned_scores
from .significance import empirical_p, rank_p, winner_q_values

_COLUMNS = {
    "spectrum": int,
    "peptide": str,
    "protein": str,
    "site": "Int64",
    "score": float,
    "delta": float,
    "q_value": float,
    "delta_p": float,
    "carrier_p": float,
    "accepted": bool,
    "known_site": bool,
    "site_probability": float,
    "modified_peptide": str,
    "start": int,
    "proteins": str,
    "charge": int,
    "thiol": str,
    "mh": float,
    "mass_error": float,
    "log_odds": float,
    "decoy_score": float,
    "n_candidates": int,
    "carrier_share": float,
    "carrier_rank": "Int64",
    "ejection_score": float,
    "combined_score": float,
    "decoy_combined_score": float,
    "e_value": float,
    "site_q_value": float,
    "confident": bool,
    "doubt": str,
}
SURE_SITE = 0.95
_LEAST_SUPPORT = 0.25  # of the support that the peptide's leading serine has
# Carrier peptides have homologues of one mass, such as VNSEDID... and VNTDDID..., which no decoy models.
# So a match must lead the next peptide by the first of these, and a site by the second (odds of 20 to 1). Both
# are for an ion trap, and grow with the scores at a tighter tolerance.
_LEAST_LEAD, _LEAST_DELTA = 1.0, 3.0


def match_table(
    positions: Sequence[int],
    spectra: Sequence[Spectrum],
    outcomes: Sequence[Outcome],
    tolerance: float,
    fdr: float,
) -> pd.DataFrame:
    """The table of `PPantSearch.search`, from the outcomes of the spectra at these positions."""
    rows = {at: outcome.row for at, outcome in enumerate(outcomes) if outcome.row}
    if not rows:
        return pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
    table = pd.DataFrame(list(rows.values()), index=list(rows)).reindex(columns=list(_COLUMNS))
    table["spectrum"] = np.array(positions)[table.index]
    all_deltas = np.array([delta for outcome in outcomes for delta in outcome.deltas])
    table["delta_p"] = empirical_p(table["delta"].to_numpy(float), all_deltas)
    table["carrier_p"] = rank_p(table["carrier_share"].to_numpy(float), table["carrier_rank"].to_numpy(float))

    winners = winner_table(outcomes)
    is_learned = _rank(winners, precursor_groups(spectra)[winners.index], tolerance)
    winners["q_value"], winners["accepted"] = _judge(winners[winners["doubt"] == ""], fdr, winners.index)
    _judge_sites(winners, table.reindex(winners.index), tolerance, fdr)
    _warn_of_limits(winners, fdr)

    targets, decoys = winners[~winners["is_decoy"]], winners[winners["is_decoy"]]
    for name, for_losers in {
        "q_value": 1.0,
        "site_q_value": 1.0,
        "accepted": False,
        "confident": False,
    }.items():
        table[name] = targets[name].reindex(table.index, fill_value=for_losers)
    table["doubt"] = targets["doubt"].reindex(table.index, fill_value="a decoy fits better")
    table["ejection_score"], table["e_value"] = targets["ejection"], targets["e_value"]
    table["combined_score"] = targets["combined"]
    table["decoy_combined_score"] = decoys["combined"][decoys["doubt"] == ""]
    table = table.astype(_COLUMNS).sort_values("spectrum", ignore_index=True)
    table.attrs["weights"] = "learned" if is_learned else "shipped"
    return table


def winner_table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """The fields of each winner, by the position of its outcome."""
    names = [field.name for field in fields(Winner)]
    winners = {at: outcome.winner for at, outcome in enumerate(outcomes) if outcome.winner}
    return pd.DataFrame(map(attrgetter(*names), winners.values()), index=list(winners), columns=names)


def _rank(winners: pd.DataFrame, groups: np.ndarray, tolerance: float) -> bool:
    """Add ``doubt``, ``e_value`` and the ``combined`` score, and say whether its weights were learned."""
    doubts = {
        "a plain peptide fits better": winners["is_plain"],
        "no ejection ion": winners["lacks_ejection"],
        "another peptide fits as well": winners["lead"] < _LEAST_LEAD * score_inflation(tolerance),
    }
    winners["doubt"] = np.select(list(doubts.values()), list(doubts), "")
    surprise, log_weight = backbone_surprise(winners, tolerance), log_arm_weight(winners)
    winners["e_value"] = e_values(surprise, log_weight)
    combined = surprise + log_weight
    competes = (winners["doubt"] == "").to_numpy()
    features = feature_matrix(winners, surprise, log_weight)[competes]
    is_decoy = winners["is_decoy"].to_numpy()
    learned = learned_scores(features, combined[competes], is_decoy[competes], groups[competes])
    if learned is not None:
        combined = np.full(combined.size, np.nan)
        combined[competes] = learned
    winners["combined"] = combined
    return learned is not None


def _judge(competitors: pd.DataFrame, fdr: float, index: pd.Index) -> tuple[pd.Series, pd.Series]:
    """The q-values at ``index``, and whether they pass; what did not compete has 1 and fails.

    The one decoy that a q-value adds stands for the wrong targets that no decoy has shown. It keeps fewer than
    1 / fdr matches from ever passing, so where the e-value expects less than one, that is added instead.
    """
    scores, is_decoy = competitors["combined"].to_numpy(), competitors["is_decoy"].to_numpy()
    q_value = pd.Series(winner_q_values(scores, is_decoy), competitors.index)
    rate = pd.Series(winner_q_values(scores, is_decoy, competitors["e_value"].to_numpy()), competitors.index)
    passes = (rate <= fdr) & ~is_decoy
    return q_value.reindex(index, fill_value=1.0), passes.reindex(index, fill_value=False)


def _judge_sites(winners: pd.DataFrame, rows: pd.DataFrame, tolerance: float, fdr: float) -> None:
    """Add ``site_q_value`` and ``confident``. Each site, or each plain peptide, competes once, by its best match.

    ``rows`` are the best targets of the winners' spectra. A target counts for its site only if that is well
    localised; every decoy counts for its own, which errs on the safe side.
    """
    has_close_second = rows["delta"] < _LEAST_DELTA * score_inflation(tolerance)
    is_sure = ~(rows["site_probability"] < SURE_SITE) & ~has_close_second
    # Among many spectra of one peptide, a few put the arm on another serine with confidence.
    votes = (rows["site_probability"].fillna(1) * winners["accepted"]).fillna(0)
    support = votes.groupby([rows["peptide"], winners["place"]]).transform("sum")
    is_sure &= support >= _LEAST_SUPPORT * support.groupby(rows["peptide"]).transform("max")

    eligible = winners[(winners["doubt"] == "") & (is_sure | winners["is_decoy"])]
    best = eligible.sort_values("combined", ascending=False).drop_duplicates("place").set_index("place")
    q_value, passes = _judge(best, fdr, pd.Index(winners["place"]))
    winners["site_q_value"] = q_value.to_numpy()
    winners["confident"] = passes.to_numpy() & winners["accepted"] & is_sure


def _warn_of_limits(winners: pd.DataFrame, fdr: float) -> None:
    competitors = winners[winners["doubt"] == ""]
    best_decoy = competitors["combined"][competitors["is_decoy"]].to_numpy().max(initial=-np.inf)
    unbeaten = competitors["accepted"][competitors["combined"] > best_decoy]
    if not unbeaten.all():
        warn(flags.few_matches(unbeaten.sum(), (~unbeaten).sum(), fdr))
    # Those that would have passed alone, had the ejection ions been left out of account.
    is_strong = ~winners["is_decoy"] & (winners["e_value"] * np.exp(log_arm_weight(winners)) <= fdr)
    doubts = winners.loc[is_strong & (winners["doubt"] != ""), "doubt"].value_counts()
    if len(doubts):
        warn(flags.matches_in_doubt(doubts.to_dict()))
