"""Score a run's blocks of spectra, each at the tolerance that its mass errors need."""

from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ..._core.choices import Choice
from ..._core.flags import Flag
from ..._core.spectrum import Spectrum
from .._chemistry.assignment import FoundIons
from .._chemistry.spectra import why_unusable
from .calibration import cutoff_for
from .detector import Detector
from .domain import NARROW
from .recalibration import Recalibrator

# A decoy is a spectrum with its peaks moved by whole nominal masses, which are no isotopes and no common losses. Its
# peaks meet the ions by chance as often as those of the spectrum itself, but a true ion's no longer do.
_DECOY_SHIFTS = 1.0005 * np.array([-11, -9, -7, -5, 5, 7, 9, 11])
_DECOY_SAMPLE = 600  # spectra
_USUAL_RATE = 0.005  # for a model that states none


class Scores(NamedTuple):
    spectra: list[Spectrum]  # with any correction
    found: FoundIons
    score: np.ndarray
    probability: np.ndarray


class BlockScorer:
    def __init__(self, detector: Detector, recalibrate: bool, may_widen: bool) -> None:
        self._detector, self._may_widen = detector, may_widen
        self._own = self.tolerance = (
            detector.features._rules().tolerance
        )  # the second is the widest that was used
        self._recalibrator = Recalibrator(self._own) if recalibrate and self._own < NARROW else None
        self._raised = 0.0  # the most by which the cut-off was

    def at(self, tolerance: float) -> Detector:
        return (
            self._detector
            if tolerance == self._own
            else self._detector.with_features({"tolerance": tolerance})
        )

    def score(self, spectra: list[Spectrum]) -> Scores:
        needed = np.full(len(spectra), self._own)
        if self._recalibrator:
            spectra, widened = self._recalibrator.correct(spectra)
            needed = widened if self._may_widen else needed
        parts = [
            self._score_at(tolerance, list(compress(spectra, (needed == tolerance).tolist())))
            for tolerance in np.unique(needed).tolist()
        ]
        if len(parts) == 1:
            return parts[0]
        rows = np.argsort(np.argsort(needed, kind="stable"))
        score, probability = (np.concatenate(values)[rows] for values in list(zip(*parts, strict=True))[2:])
        return Scores(spectra, FoundIons.joined([part.found for part in parts], rows), score, probability)

    def _score_at(self, needed: float, spectra: list[Spectrum]) -> Scores:
        detector = self.at(needed)
        found = detector.features._match(spectra)
        score, probability = detector.scores(spectra, found)
        if detector is not self._detector:
            decoys = _decoys(spectra)
            margin = max(_decoy_cut_off(detector, decoys) - _decoy_cut_off(self._detector, decoys), 0.0)
            self.tolerance, self._raised = max(self.tolerance, needed), max(self._raised, margin)
            score = score - margin
            probability = detector.classifier._probability(score) if detector.classifier else probability
        return Scores(spectra, found, score, probability)

    @property
    def mass_error(self) -> dict[str, Any] | None:
        error = self._recalibrator.error if self._recalibrator else None
        return error.summary() if error else None

    def choices(self) -> list[Choice]:
        choices = self._recalibrator.choices() if self._recalibrator else []
        if self.tolerance > self._own:
            reason = (
                "It covers three standard deviations of the mass error that remains; a spectrum with common "
                "fragments of its own may need less. Against the chance matches that this adds, the cut-off was "
                f"raised by up to {self._raised:.2f}, as measured on the run's own decoy spectra."
            )
            choices.append(Choice("tolerance", self.tolerance, reason))
        return choices

    def flags(self) -> list[Flag]:
        return self._recalibrator.flags() if self._recalibrator else []


def _decoys(spectra: list[Spectrum]) -> list[Spectrum]:
    sample = [each for each in spectra[:: len(spectra) // _DECOY_SAMPLE + 1] if not why_unusable(each)]
    return [replace(each, mz=each.mz + shift) for each in sample for shift in _DECOY_SHIFTS]


def _decoy_cut_off(detector: Detector, decoys: list[Spectrum]) -> float:
    """The score, from 0 up, that no more decoys pass than the detector's false-positive rate allows."""
    scores = detector.scores(decoys)[0] if decoys else np.zeros(1)
    cutoff = cutoff_for(scores, np.ones(scores.size), detector.rate or _USUAL_RATE)
    return max(float(scores.max()) if cutoff is None else cutoff, 0.0)
