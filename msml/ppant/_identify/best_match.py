"""From a spectrum's ranked candidates to its best target, and to the winner among targets and decoys."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._core.masses import PROTON
from .._chemistry.ions import thiol_name
from .calibration import typical_prior
from .fit import measure_fit
from .index import PeptideIndex
from .localisation import localise
from .ranker import Ranked, Scored

_N_DELTAS = 50  # of each spectrum, for their empirical distribution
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
    n_covered: int  # of its bonds, those with a b or y ion
    scatter: float  # the mean distance between the errors of two such ions, in ppm
    off_centre: float = 0.0
    ejection: float = np.nan  # the log odds of the 11 ions
    lacks_ejection: bool = False
    is_plain: bool = False  # a peptide without the arm explains the spectrum better


class Outcome(NamedTuple):
    """What was found for one spectrum."""

    row: dict[str, Any] | None  # the best target; None if there is none in the windows
    winner: Winner | None  # None if there is no decoy either
    deltas: list[float]


class Pool:
    """The shortlists of all of a spectrum's forms as one, and the best row of each sequence, best first."""

    def __init__(self, lists: list[Ranked]) -> None:
        self.scored = lists[0].scored
        if len(lists) > 1:
            self.scored = Scored(*map(np.concatenate, zip(*(each.scored for each in lists), strict=True)))
        self.source: list[Ranked] = []  # of each row
        for ranked in lists:
            self.source += [ranked] * ranked.scored.entry.size
        self.n_targets = sum(ranked.n_targets for ranked in lists)
        self.n_carriers = sum(ranked.n_carriers for ranked in lists)
        self.scores: list[float] = self.scored.score.tolist()
        self.identities: list[int] = self.scored.identity.tolist()
        is_decoy = self.scored.is_decoy.tolist()
        order = (-self.scored.score).argsort(kind="stable").tolist()
        order = [row for row in order if self.scores[row] > -np.inf]
        self.target_rows = [row for row in order if not is_decoy[row]]  # with the copies of a sequence
        targets, every = self._firsts(self.target_rows), self._firsts(order)
        self.targets = list(targets.values())
        self.decoy = next((row for identity, row in every.items() if identity not in targets), None)
        self.distinct_scores = [self.scores[row] for row in every.values()]

    def _firsts(self, rows: list[int]) -> dict[int, int]:
        firsts: dict[int, int] = {}
        for row in rows:
            if self.identities[row] not in firsts:
                firsts[self.identities[row]] = row
        return firsts

    def copies(self, best: int) -> list[int]:
        """The entries of the targets that equal this row's, wherever they stand in the proteins."""
        odds, entries = self.scored.odds, self.scored.entry
        same = [row for row in self.target_rows if self.identities[row] == self.identities[best]]
        return [entries.item(row) for row in same if odds[row] == odds[best]]


def _background(descending: list[float]) -> float:
    """What to take off a spectrum's scores, given those of its distinct peptides."""
    if len(descending) < _BACKGROUND_RANK:
        return 0.0
    return _BACKGROUND_WEIGHT * descending[_BACKGROUND_RANK - 1]


@dataclass
class Database:
    """What naming a match takes."""

    index: PeptideIndex
    names: list[str]
    sites: list[tuple[int, ...]]

    def best_match(self, lists: list[Ranked], by_forms: bool) -> Outcome:
        """Pool the shortlists of a spectrum's forms, and describe the best target and the winner.

        Unless ``by_forms``, the site is the one at which the network scored the peptide.
        """
        pool = Pool(lists)
        if not pool.targets:
            return Outcome(None, None if pool.decoy is None else self._winner(pool, pool.decoy), [])
        best, scored = pool.targets[0], pool.scored
        target_scores = [pool.scores[row] for row in pool.targets]
        deltas = [higher - lower for higher, lower in pairwise(target_scores[: _N_DELTAS + 1])]
        decoy_score = -np.inf if pool.decoy is None else pool.scores[pool.decoy]
        winning = pool.decoy if pool.decoy is not None and decoy_score >= target_scores[0] else best
        winner = self._winner(pool, winning)

        background = _background(pool.distinct_scores)
        ranked, site, error = pool.source[best], scored.site.item(best), scored.error.item(best)
        form, certainty = ranked.form, scored.certainty.item(best)
        if site and by_forms:
            site, certainty = localise(self.index, ranked.evidence, form, scored.entry.item(best))
        row: dict[str, Any] = self._locate(pool.copies(best), site, form.arm) | {
            "score": target_scores[0] - background,
            "delta": deltas[0] if deltas else np.nan,
            "site_probability": certainty if site else np.nan,
            "charge": form.charge,
            "thiol": thiol_name(form.shift) if form.arm else "",
            "mh": ranked.observed - error + PROTON,
            "mass_error": error,
            "log_odds": scored.odds.item(best),
            "decoy_score": decoy_score - background,
            "n_candidates": pool.n_targets,
            "carrier_share": pool.n_carriers / pool.n_targets,
        }
        if pool.n_carriers:
            is_carrier = self.index.is_carrier[scored.entry].tolist()
            if carriers := [pool.scores[each] for each in pool.target_rows if is_carrier[each]]:
                row["carrier_rank"] = 1 + sum(score > carriers[0] for score in target_scores)
        if site and winning == best:  # by the copy that names the site
            winner.place = self._starts[row["protein"]] + row["site"] - 1
        return Outcome(row, winner, deltas)

    @cached_property
    def _starts(self) -> dict[str, int]:
        return dict(zip(self.names, self.index.protein_starts.tolist(), strict=True))

    @cached_property
    def _typical_prior(self) -> float:
        return typical_prior(self.index.prior)

    def _winner(self, pool: Pool, row: int) -> Winner:
        scored, ranked, score = pool.scored, pool.source[row], pool.scores[row]
        entry, site, error = scored.entry.item(row), scored.site.item(row), scored.error.item(row)
        scores = sorted(pool.distinct_scores + ranked.background, reverse=True)
        rival = scores[scores[0] <= score] if len(scores) > 1 else 0.0
        n_covered, scatter = measure_fit(self.index, ranked.evidence, ranked.form, entry, site)
        return Winner(
            is_decoy=scored.is_decoy.item(row),
            place=self.index.start.item(entry) + site - 1 if site else pool.identities[row],
            raw_score=score,
            score=score - _background(scores),
            lead=score - rival,
            prior=self.index.prior.item(entry) - self._typical_prior,
            n_candidates=pool.n_targets,
            length=self.index.length.item(entry),
            charge=ranked.form.charge,
            shift=ranked.form.shift,
            mass=ranked.observed - error,
            error=error,
            n_covered=n_covered,
            scatter=scatter,
        )

    def _locate(self, copies: list[int], site: int, arm: float) -> dict[str, Any]:
        """Name a peptide that may stand in several places: by one with a known site, if there is one."""
        proteins, starts = zip(*map(self.index.locate, copies), strict=True)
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
