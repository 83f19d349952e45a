"""A spectrum with the model that is to explain it, and the F-test on its residuals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, stats

from ._model import Floats, Model
from ._problem import Fit, Limits, Problem
from ._signal import Bins, bin_points, correlation_length

_MODEL_ERROR = 2e-5  # of the base peak: binning and cut-off peaks leave this much even without noise


@dataclass(frozen=True)
class Noise:
    """How much a residual has to say about the fit.

    Attributes
    ----------
    n_points : int
    correlation : float
        How many neighbouring points count as one.
    concentration : float
        The mean square of the residual among the peaks, over that of all points; at least 1. Empty stretches
        of a spectrum fit perfectly and must not make the peaks look better known.
    """

    n_points: int
    correlation: float
    concentration: float

    @property
    def n_effective(self) -> float:
        """The number of independent points."""
        return self.n_points / (self.correlation * self.concentration)

    def freedom(self, n_parameters: float) -> float:
        """Return the residual degrees of freedom."""
        # A fit removes the smoothest part of the noise, so its residual already lacks some of the freedom;
        # subtracting all of it again could leave none.
        return max(self.n_effective - n_parameters, self.n_effective / 2, 1.0)

    def variance(self, rss: float, n_parameters: float) -> float:
        """Return the sum of squares that one more parameter would take from the noise."""
        return max(rss, _MODEL_ERROR**2 * self.n_points) / self.freedom(n_parameters)

    def f_test(self, simple: float, rich: float, added: float, total: float) -> tuple[float, float]:
        """Return F and p for two sums of squares; the richer fit has ``total`` parameters."""
        added = max(added, 1)
        ratio = max(simple - rich, 0.0) / added / self.variance(rich, total)
        return ratio, float(stats.f.sf(ratio, added, self.freedom(total)))


@dataclass(frozen=True)
class Task:
    """A spectrum, ascending and scaled to a base peak of 1, and what may explain it.

    ``baseline`` is "auto", "none", "constant" or "smooth". ``optional_tail`` says that
    the tail's limits apply only if the data call for a tail.
    """

    mz: Floats
    intensity: Floats
    model: Model
    lattice: tuple[int, ...]
    limits: Limits
    baseline: str
    optional_tail: bool

    def problem(self, bins: Bins, baseline: str) -> Problem:
        """Return the least-squares problem on these bins."""
        floor = 0.0
        if baseline != "none":
            # An export whose background was subtracted can lie below zero.
            size = max(1, len(self.mz) // 50)
            floor = min(0.0, float(ndimage.uniform_filter1d(self.intensity, size).min()))
        return Problem(self.model, bins, baseline, (self.mz[0], self.mz[-1]), floor)

    def binned(self, resolution: float, baseline: str, per_sd: float = 2.5) -> Problem:
        """Return the problem on bins that resolve peaks of ``resolution``."""
        return self.problem(bin_points(self.mz, self.intensity, resolution, per_sd), baseline)

    def residual(self, problem: Problem, fit: Fit) -> Floats:
        """Return the residual at every point of the spectrum."""
        bins = problem.bins
        binned = problem.system(fit.conditions).residual(fit.coefficients) / problem.root_weight
        if len(bins.mz) == len(self.mz):
            return binned
        peaks = self.model.spectrum(self.mz, fit.amounts, fit.conditions)
        level = np.interp(self.mz, bins.mz, fit.baseline @ problem.basis / problem.root_weight)
        return self.intensity - peaks - level - problem.floor

    def noise(self, problem: Problem, fit: Fit) -> Noise:
        """Return the statistics of a fit's residual."""
        residual = self.residual(problem, fit)
        # Wide peaks mark the stretches that hold signal, not just the peaks in them.
        wide = fit.conditions._replace(resolution=fit.conditions.resolution / 5, tail=0.0)
        coarse = np.geomspace(
            self.mz[0], self.mz[-1], 3 + int(np.log(self.mz[-1] / self.mz[0]) * wide.resolution)
        )
        envelope = np.interp(self.mz, coarse, self.model.spectrum(coarse, fit.amounts, wide))
        among = np.mean(residual[envelope >= 0.005 * envelope.max()] ** 2)
        concentration = max(among / (np.mean(residual**2) + 1e-300), 1.0)
        return Noise(len(residual), correlation_length(residual), float(concentration))
