"""From each spectrum's ranked candidates to the table of matches."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core.masses import PROTON, WATER
from .._chemistry.ions import neutral_mass, thiol_name
from .._chemistry.peptides import NTERM_CODE
from .index import PeptideIndex
from .ranker import Ranked, Scored
from .significance import accept, empirical_p, q_values, rank_p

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
}
_N_DELTAS = 50  # of each spectrum, for their empirical distribution
# Log prior odds of a precursor: each Da from the peptide's mass costs this, up to the limit.
_PER_DALTON, _FARTHEST = -0.5, -3.0
# Wrong peptides score higher on some spectra than on others. Most of the fifth best score, target or decoy,
# is taken off, so that one cut-off suits all spectra.
_BACKGROUND_RANK, _BACKGROUND_WEIGHT = 5, 0.75


class Outcome(NamedTuple):
    """What was found for one spectrum."""

    row: dict[str, Any] | None  # None if no target is in the windows
    target: float  # the best scores
    decoy: float
    deltas: np.ndarray


class _Pool:
    """The shortlists of all of a spectrum's forms, best first."""

    def __init__(self, index: PeptideIndex, precursor_mz: float, lists: list[Ranked]) -> None:
        scored = Scored(*map(np.concatenate, zip(*(ranked.scored for ranked in lists), strict=True)))
        source = np.repeat(np.arange(len(lists)), [ranked.scored.entry.size for ranked in lists])
        arms = np.array([ranked.form.arm for ranked in lists])
        observed = np.array([neutral_mass(precursor_mz, ranked.form.charge) for ranked in lists])
        mass = index.mass[scored.entry] + index.residues[NTERM_CODE] + WATER + arms[source]
        error = observed[source] - mass
        score = scored.odds + index.prior[scored.entry] + np.maximum(_PER_DALTON * np.abs(error), _FARTHEST)

        order = np.argsort(-score, kind="stable")
        self.scored = Scored(*(column[order] for column in scored))
        self.source = source[order]  # which of the lists
        self.mass = mass[order]
        self.error = error[order]
        self.score = score[order]
        peptides = self.distinct(np.arange(order.size))
        if peptides.size >= _BACKGROUND_RANK:
            self.score -= _BACKGROUND_WEIGHT * self.score[peptides[_BACKGROUND_RANK - 1]]

    def distinct(self, rows: np.ndarray) -> np.ndarray:
        """Of these rows, the best of each sequence."""
        _, firsts = np.unique(self.scored.identity[rows], return_index=True)
        return rows[np.sort(firsts)]


@dataclass
class Database:
    """What naming a match takes."""

    index: PeptideIndex
    names: list[str]
    sites: list[tuple[int, ...]]

    def best_match(self, precursor_mz: float, lists: list[Ranked]) -> Outcome:
        """Pool the shortlists of a spectrum's forms, and describe the best target."""
        pool = _Pool(self.index, precursor_mz, lists)
        scored = pool.scored
        is_decoy = self.index.is_decoy(scored.entry)
        targets = np.flatnonzero(~is_decoy)
        peptides = pool.distinct(targets)
        equals_target = (scored.identity[:, None] == scored.identity[peptides]).any(axis=1)
        decoy_score = pool.score[is_decoy & ~equals_target].max(initial=-np.inf)
        deltas = -np.diff(pool.score[peptides[: _N_DELTAS + 1]])
        if not targets.size:
            return Outcome(None, -np.inf, decoy_score, deltas)

        best = targets[0]
        form, site = lists[pool.source[best]].form, scored.site[best]
        is_copy = ~is_decoy & (scored.identity == scored.identity[best]) & (scored.odds == scored.odds[best])
        carrier_scores = pool.score[~is_decoy & self.index.is_carrier[scored.entry]]
        n_targets = sum(ranked.n_targets for ranked in lists)
        row = self._locate(scored.entry[is_copy], site, form.arm) | {
            "score": pool.score[best],
            "delta": deltas[0] if deltas.size else np.nan,
            "site_probability": scored.certainty[best] if site else np.nan,
            "charge": form.charge,
            "thiol": thiol_name(form.shift) if form.arm else "",
            "mh": pool.mass[best] + PROTON,
            "mass_error": pool.error[best],
            "log_odds": scored.odds[best],
            "decoy_score": decoy_score,
            "n_candidates": n_targets,
            "carrier_share": sum(ranked.n_carriers for ranked in lists) / n_targets,
        }
        if carrier_scores.size:
            row["carrier_rank"] = 1 + (pool.score[peptides] > carrier_scores[0]).sum()
        return Outcome(row, pool.score[best], decoy_score, deltas)

    def _locate(self, copies: np.ndarray, site: int, arm: float) -> dict[str, Any]:
        """Name a peptide that may stand in several places: by one with a known site, if there is one."""
        proteins, starts = self.index.locate(copies)
        sites = starts + site - 1
        known = [each in self.sites[protein] for protein, each in zip(proteins, sites, strict=True)]
        chosen = int(np.argmax(known))
        names = [self.names[protein] for protein in [proteins[chosen], *proteins]]
        letters = self.index.letters(copies[chosen])
        return {
            "peptide": letters,
            "modified_peptide": self.index.modified_peptide(copies[0], letters, site, arm),
            "protein": names[0],
            "proteins": ";".join(dict.fromkeys(names)),
            "start": starts[chosen],
            "site": sites[chosen] if site else None,
            "known_site": bool(site and known[chosen]),
        }


def match_table(positions: list[int], outcomes: list[Outcome], fdr: float) -> pd.DataFrame:
    """The table of `PPantSearch.search`, from the outcomes of the spectra at these positions."""
    targets = np.array([outcome.target for outcome in outcomes])
    decoys = np.array([outcome.decoy for outcome in outcomes])
    rows = [
        outcome.row | {"spectrum": position, "q_value": q_value}
        for position, outcome, q_value in zip(positions, outcomes, q_values(targets, decoys), strict=True)
        if outcome.row
    ]
    table = pd.DataFrame(rows, columns=list(_COLUMNS))
    all_deltas = np.concatenate([np.empty(0), *(outcome.deltas for outcome in outcomes)])
    table["delta_p"] = empirical_p(table["delta"].to_numpy(float), all_deltas)
    table["carrier_p"] = rank_p(table["carrier_share"].to_numpy(float), table["carrier_rank"].to_numpy(float))
    table["accepted"] = accept(table["q_value"].to_numpy(float), table["score"].to_numpy(float), fdr)
    return table.astype(_COLUMNS).sort_values("spectrum", ignore_index=True)
