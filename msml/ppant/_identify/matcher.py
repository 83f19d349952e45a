"""Search a block of spectra: which forms and masses to try on each, and the evidence for its best match."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._core.masses import PROTON
from ..._core.spectrum import Spectrum
from .._chemistry.assignment import MatchRules, match_ions
from .._chemistry.ions import EJECTED_PANT, neutral_mass
from .._chemistry.spectra import candidate_charges
from .best_match import N_BACKGROUND, Database, Outcome, Winner
from .ejection import weigh_ejection
from .evidence import gather_evidence
from .masks import ion_masks, precursor_masks
from .network import make_form
from .ranker import Ranked, Ranker

_LIGHTEST = 100  # Da; a lighter precursor has its peaks ranked as if it weighed this
_SAME_ION = (
    5.0  # Da; a precursor further from its peptide has lost or gained something, and its losses with it
)
# A plain peptide is sought only for a match that might be accepted, and whose ejection ions leave a doubt.
_HOPELESS_SCORE, _SURE_EJECTION = 3.0, 20.0


class Prepared(NamedTuple):
    """A spectrum with what to try on it."""

    spectrum: Spectrum
    charges: tuple[int, ...]
    shifts: list[float | None]  # on the thiol; None without PPant
    masks: np.ndarray  # the same for all candidates, so that their scores compare


def prepare(
    spectra: Sequence[Spectrum], shifts: Sequence[float], rules: MatchRules, tolerance: float
) -> list[Prepared]:
    """Without ``shifts`` the peptides are plain. ``tolerance`` is the fragments'."""
    by_shift = {shift: match_ions(spectra, [shift], rules) for shift in shifts}
    prepared = []
    for row, spectrum in enumerate(spectra):
        charges = candidate_charges(spectrum, rules.charges, rules.trust_charge)
        masks = precursor_masks(spectrum.precursor_mz or 0, min(charges), tolerance)
        likely: list[float | None] = [None]
        if shifts:
            best = max(by_shift.values(), key=lambda found: found.explained[row])
            least = best.explained[row] / 2
            likely = [shift for shift, found in by_shift.items() if found.explained[row] >= least]
            masks = np.vstack([masks, ion_masks(best, row, rules.tolerance)])
        prepared.append(Prepared(spectrum, charges, likely, masks))
    return prepared


@dataclass(frozen=True)
class Matcher:
    """All that a thread needs."""

    database: Database
    ranker: Ranker
    shifts: Sequence[float]
    rules: MatchRules

    def match(self, spectra: Sequence[Spectrum]) -> list[Outcome]:
        prepared = prepare(spectra, self.shifts, self.rules, self.ranker.tolerance)
        outcomes = [
            self.database.best_match(
                self._rank(each, each.shifts, N_BACKGROUND), by_forms=not self.ranker.temper
            )
            for each in prepared
        ]
        won = [
            (each, outcome.winner) for each, outcome in zip(prepared, outcomes, strict=True) if outcome.winner
        ]
        for _, winner in won:
            winner.off_centre = float(self.ranker.windows.off_centre(winner.mass, winner.error))
        if self.shifts and won:
            self._weigh_arms(won)
        return outcomes

    def _rank(self, prepared: Prepared, shifts: Sequence[float | None], at_least: int = 0) -> list[Ranked]:
        """A shortlist for each of the spectrum's charges with each of these forms."""
        lists = []
        for charge in prepared.charges:
            mass = neutral_mass(prepared.spectrum.precursor_mz or 0, charge)
            tolerance = self.ranker.tolerance
            evidence = gather_evidence(prepared.spectrum, max(mass, _LIGHTEST), prepared.masks, tolerance)
            lists += [
                self.ranker.rank(evidence, make_form(charge, shift), mass, at_least) for shift in shifts
            ]
        return lists

    def _weigh_arms(self, won: list[tuple[Prepared, Winner]]) -> None:
        """Add to each winner the evidence for and against its arm."""
        spectra = []
        for prepared, winner in won:
            mass = winner.mass if abs(winner.error) < _SAME_ION else winner.mass + winner.error
            precursor = mass / winner.charge + PROTON
            spectra.append(replace(prepared.spectrum, precursor_mz=precursor, charge=winner.charge))
        # An instrument that measures the fragments closely does so for these ions too, whatever is masked.
        ppm = min(self.rules.tolerance, 1e6 * self.ranker.tolerance / EJECTED_PANT)
        ejection = weigh_ejection(spectra, np.array([winner.shift for _, winner in won]), ppm)
        for (prepared, winner), log_odds, is_missing in zip(won, *ejection, strict=True):
            winner.ejection, winner.lacks_ejection = float(log_odds), bool(is_missing)
            if winner.score > _HOPELESS_SCORE and log_odds < _SURE_EJECTION:
                winner.is_plain = self._plain_score(prepared) > winner.raw_score + max(log_odds, 0)

    def _plain_score(self, prepared: Prepared) -> float:
        """The best raw score without the arm.

        A plain peptide shares half of its ions with any piece of itself that the arm brings to the same mass.
        Such a piece is always a target, so the decoys give no warning of it.
        """
        return max(ranked.scored.score.max(initial=-np.inf) for ranked in self._rank(prepared, [None]))
