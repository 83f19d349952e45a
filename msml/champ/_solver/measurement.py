"""A measured spectrum with all that may explain it, and what a fit leaves of it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .._forward.baseline import baseline_basis
from .._forward.conditions import TINY, Floats, Limits
from .._forward.model import Model
from .linear import JITTER, Fit, Problem
from .nnls import nnls
from .noise import Noise, correlation_length
from .signal import BINS_PER_SD, Bins, bin_points

# Peaks this many times wider mark the stretches that hold signal, down to a share of the tallest.
_ENVELOPE_WIDENING = 5
_ENVELOPE_FOOT = 0.005


@dataclass(frozen=True)
class Measurement:
    """A spectrum, ascending and scaled to a base peak of 1, and what may explain it."""

    mz: Floats
    intensity: Floats
    weight: Floats
    model: Model
    lattice: tuple[int, ...]  # see `Shape`
    limits: Limits
    baseline: str  # a kind, or "auto"
    optional_tail: bool  # the tail's limits apply only if the data call for a tail

    @property
    def points(self) -> Bins:
        return Bins(self.mz, self.intensity, self.weight)

    @property
    def richest_baseline(self) -> str:
        return "smooth" if self.baseline == "auto" else self.baseline

    def problem(self, bins: Bins, baseline: str | None = None) -> Problem:
        """Return the least-squares problem on these bins, by default with the richest baseline allowed."""
        baseline = baseline or self.richest_baseline
        floor = 0.0
        if baseline != "none":
            # An export whose background was subtracted can lie below zero.
            smoothed = ndimage.uniform_filter1d(self.intensity, size=max(1, len(self.mz) // 50))
            floor = min(0.0, float(smoothed.min()))
        return Problem(self.model, bins, baseline, (self.mz[0], self.mz[-1]), floor)

    def binned(self, resolution: float, per_sd: float = BINS_PER_SD) -> Problem:
        """Return the problem on bins that resolve peaks of ``resolution``."""
        return self.problem(bin_points(self.points, resolution, per_sd))

    def residual(self, problem: Problem, fit: Fit) -> Floats:
        """Return the weighted residual at every point of the spectrum."""
        peaks = self.model.spectrum(self.mz, fit.amounts, fit.conditions)
        level = np.interp(self.mz, problem.bins.mz, fit.baseline @ problem.basis / problem.root_weight)
        return (self.intensity - peaks - level - problem.floor) * np.sqrt(self.weight)

    def residual_without_species(self, bins: Bins) -> Floats:
        """Return the weighted residual that a smooth baseline alone leaves."""
        problem = self.problem(bins, "smooth")
        basis = problem.basis
        weights = nnls(basis @ basis.T + JITTER * np.eye(len(basis)), basis @ problem.target)
        level = problem.floor + weights @ baseline_basis(self.mz, problem.span, "smooth")
        return (self.intensity - level) * np.sqrt(self.weight)

    def noise(self, problem: Problem, fit: Fit) -> Noise:
        """Return the statistics of a fit's residual."""
        residual = self.residual(problem, fit)
        wide = fit.conditions._replace(resolution=fit.conditions.resolution / _ENVELOPE_WIDENING, tail=0.0)
        n_widths = int(np.log(self.mz[-1] / self.mz[0]) * wide.resolution)
        coarse = np.geomspace(self.mz[0], self.mz[-1], 3 + n_widths)
        envelope = np.interp(self.mz, coarse, self.model.spectrum(coarse, fit.amounts, wide))
        among_peaks = np.mean(residual[envelope >= _ENVELOPE_FOOT * envelope.max()] ** 2)
        concentration = max(among_peaks / (np.mean(residual**2) + TINY), 1.0)
        return Noise(len(residual), correlation_length(residual), float(concentration))
