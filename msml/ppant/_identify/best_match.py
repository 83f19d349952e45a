"""From a spectrum's ranked candidates to its best target, and to the winner among targets and decoys."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._core.masses import PROTON, WATER
from .._chemistry.ions import neutral_mass, thiol_name
from .._chemistry.peptides import NTERM_CODE
from .calibration import typical_prior
from .index import PeptideIndex
from .ranker import Ranked, Scored

_N_DELTAS = 50  # of each spectrum, for their empirical distribution
# Log prior odds of a precursor: each Da from the peptide's mass costs this, up to the limit.
_PER_DALTON, _FARTHEST = -0.5, -3.0
# Wrong peptides score higher on some spectra than on others. Most of the fifth best score, target or decoy,
# is taken off, so that one cut-off suits all spectra.
_BACKGROUND_RANK, _BACKGROUND_WEIGHT = 5, 0.75
# Narrow windows in a small database hold too few candidates to show that level, so other peptides of about that
# mass are scored beside them, up to this many.
N_BACKGROUND = 20


@dataclass(slots=True)
class Winner:
    """A spectrum's best match, target or decoy. All but the first two fields are blind to which it is."""

    is_decoy: bool
    place: int  # tells sites apart, or plain peptides
    raw_score: float  # the log odds with the priors
    score: float  # less the background, which here includes peptides outside the windows
    lead: float  # over the next peptide, target or decoy
    prior: float  # above that of the database's typical candidate
    n_candidates: int
    length: int
    charge: int
    shift: float
    mass: float
    error: float  # the observed mass less that
    off_centre: float = 0.0
    ejection: float = np.nan  # the log odds of the 11 ions
    lacks_ejection: bool = False
    is_plain: bool = False  # a peptide without the arm explains the spectrum better


class Outcome(NamedTuple):
    """What was found for one spectrum."""

    row: dict[str, Any] | None  # the best target; None if there is none in the windows
    winner: Winner | None  # None if there is no decoy either
    deltas: np.ndarray


class Pool:
    """The shortlists of all of a spectrum's forms, best first by their raw ``score``."""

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

    def distinct(self, is_decoy: np.ndarray) -> tuple[list[int], list[int], list[int]]:
        """The best row of each sequence: among targets, among decoys that no target equals, and among all."""
        targets: dict[int, int] = {}
        every: dict[int, int] = {}
        for row, (identity, decoy) in enumerate(
            zip(self.scored.identity.tolist(), is_decoy.tolist(), strict=True)
        ):
            every.setdefault(identity, row)
            if not decoy:
                targets.setdefault(identity, row)
        decoys = [row for identity, row in every.items() if identity not in targets]
        return list(targets.values()), decoys, list(every.values())


def _background(descending: np.ndarray) -> float:
    """What to take off a spectrum's scores, given those of its distinct peptides."""
    if descending.size < _BACKGROUND_RANK:
        return 0.0
    return _BACKGROUND_WEIGHT * descending[_BACKGROUND_RANK - 1]


@dataclass
class Database:
    """What naming a match takes."""

    index: PeptideIndex
    names: list[str]
    sites: list[tuple[int, ...]]

    def best_match(self, precursor_mz: float, lists: list[Ranked]) -> Outcome:
        """Pool the shortlists of a spectrum's forms, and describe the best target and the winner."""
        pool = Pool(self.index, precursor_mz, lists)
        scored = pool.scored
        if not scored.entry.size:
            return Outcome(None, None, np.empty(0))
        is_decoy = self.index.is_decoy(scored.entry)
        targets, decoys, every = pool.distinct(is_decoy)
        target_scores, scores = pool.score[targets], pool.score[every]
        deltas = (target_scores[:-1] - target_scores[1:])[:_N_DELTAS]
        decoy_score = pool.score[decoys[0]] if decoys else -np.inf
        decoy_wins = not targets or decoy_score >= target_scores[0]
        winner = self._winner(pool, decoys[0] if decoy_wins else targets[0], scores, lists)
        if not targets:
            return Outcome(None, winner, deltas)

        best = targets[0]
        background = _background(scores)
        form, site = lists[pool.source[best]].form, scored.site[best]
        is_copy = ~is_decoy & (scored.identity == scored.identity[best]) & (scored.odds == scored.odds[best])
        carrier_scores = pool.score[~is_decoy & self.index.is_carrier[scored.entry]]
        n_targets = sum(ranked.n_targets for ranked in lists)
        row: dict[str, Any] = self._locate(scored.entry[is_copy], int(site), form.arm) | {
            "score": pool.score[best] - background,
            "delta": deltas[0] if deltas.size else np.nan,
            "site_probability": scored.certainty[best] if site else np.nan,
            "charge": form.charge,
            "thiol": thiol_name(form.shift) if form.arm else "",
            "mh": pool.mass[best] + PROTON,
            "mass_error": pool.error[best],
            "log_odds": scored.odds[best],
            "decoy_score": decoy_score - background,
            "n_candidates": n_targets,
            "carrier_share": sum(ranked.n_carriers for ranked in lists) / n_targets,
        }
        if carrier_scores.size:
            row["carrier_rank"] = 1 + (target_scores > carrier_scores[0]).sum()
        if site and not decoy_wins:  # by the copy that names the site
            winner.place = self._starts[row["protein"]] + row["site"] - 1
        return Outcome(row, winner, deltas)

    @cached_property
    def _starts(self) -> dict[str, int]:
        return dict(zip(self.names, self.index.protein_starts.tolist(), strict=True))

    @cached_property
    def _typical_prior(self) -> float:
        return typical_prior(self.index.prior)

    def _winner(self, pool: Pool, row: int, scores: np.ndarray, lists: list[Ranked]) -> Winner:
        """``scores`` are those of the pool's distinct peptides."""
        entry, site, ranked = pool.scored.entry[row], pool.scored.site[row], lists[pool.source[row]]
        scores = np.sort(np.concatenate([scores, ranked.background]))[::-1]
        rival = scores[int(scores[0] <= pool.score[row])] if scores.size > 1 else 0.0
        return Winner(
            is_decoy=bool(self.index.is_decoy(entry)),
            place=int(self.index.start[entry] + site - 1 if site else pool.scored.identity[row]),
            raw_score=pool.score[row],
            score=pool.score[row] - _background(scores),
            lead=pool.score[row] - rival,
            prior=float(self.index.prior[entry]) - self._typical_prior,
            n_candidates=sum(each.n_targets for each in lists),
            length=int(self.index.length[entry]),
            charge=ranked.form.charge,
            shift=ranked.form.shift,
            mass=pool.mass[row],
            error=pool.error[row],
        )

    def _locate(self, copies: np.ndarray, site: int, arm: float) -> dict[str, Any]:
        """Name a peptide that may stand in several places: by one with a known site, if there is one."""
        proteins, starts = (each.tolist() for each in self.index.locate(copies))
        sites = [start + site - 1 for start in starts]
        known = [each in self.sites[protein] for protein, each in zip(proteins, sites, strict=True)]
        chosen = known.index(True) if any(known) else 0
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
