"""A measured spectrum with all that may explain it, and what a fit leaves of it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .._forward.conditions import LAW, NAMES, SECOND, TAIL, TINY, USUAL, Floats, Limits, Satellite, positions
from .._forward.model import Model
from .._forward.shapes import Shape
from .linear import JITTER, LARGE_FIT, Fit, Problem
from .moves import shifted
from .nnls import nnls
from .noise import Noise, correlation_length, white_variance
from .signal import BINS_PER_SD, Bins, bin_points

# Peaks this many times wider mark the stretches that hold signal, down to a share of the tallest.
_ENVELOPE_WIDENING = 5
_ENVELOPE_FOOT = 0.005
_LARGE_FIT_SLACK = 0.2  # of the noise: what the approximate solution for many species may leave
_WHITE_CORRELATION = 1.5  # points, at most


@dataclass(frozen=True)
class Measurement:
    """A spectrum, ascending and scaled to a base peak of 1, and what may explain it."""

    mz: Floats
    intensity: Floats
    weight: Floats
    model: Model
    lattice: tuple[int, ...]  # see `Shape`
    limits: Limits
    baseline: str  # its kind
    optional: frozenset[str]  # what the selection may add or take away: parameters that are "auto"
    satellites: tuple[Satellite, ...] = ()  # those that were given

    @property
    def mass_positions(self) -> list[int]:
        """The places of Q and of the masses among the conditions."""
        return [*positions("adducts"), *range(len(NAMES), len(self.limits.low.vector()))]

    @property
    def stated_limits(self) -> Limits:
        """The limits of the paper's model with the given masses, and of what the user asked for besides."""
        usual = USUAL._replace(mass_errors=(0.0,) * len(self.limits.low.mass_errors))
        names = [name for name in (*LAW, "ligand_charge") if name in self.optional]
        for group in (TAIL, SECOND):
            if group[0] in self.optional or self.limits.of(group[0]) == (0, 0):
                names += group
        return self.limits.taking(Limits(usual, usual), [*positions(*names), *self.mass_positions[1:]])

    @property
    def loose_limits(self) -> Limits:
        """All limits. Where masses may be lighter than given, the adducts need not weigh less than nothing."""
        if "adducts" in self.optional and self.limits.free_masses.any():
            return self.limits._replace(low=self.limits.low._replace(adducts=0.0))
        return self.limits

    def within(self, fit: Fit, limits: Limits) -> Fit:
        """Return a start within other limits, whose mean species has about the same mass and charge."""
        model, before, weights = self.model, fit.conditions, fit.amounts + TINY
        after = limits.clip(before)
        lighter = model.excess(weights, before) - model.excess(weights, after)
        after = shifted(model, after, limits, lighter, weights)
        fewer = np.average(model.mean_charges(before) - model.mean_charges(after), weights=weights)
        return fit.moved_to(after._replace(charge_offset=after.charge_offset + fewer))

    @property
    def smooth_shape(self) -> Shape:
        """A surface with an even-odd factor, without which a preferred parity would distort it."""
        return Shape("surface", self.lattice, even_odd=True)

    @property
    def points(self) -> Bins:
        return Bins(self.mz, self.intensity, self.weight)

    def points_per_sd(self, resolution: float) -> float:
        """Return how many points lie within a peak's standard deviation, on average."""
        return float(len(self.mz) / np.log(self.mz[-1] / self.mz[0]) / resolution)

    def problem(self, bins: Bins) -> Problem:
        """Return the least-squares problem on these bins."""
        floor = 0.0
        if self.baseline != "none":
            # An export whose background was subtracted can lie below zero.
            smoothed = ndimage.uniform_filter1d(self.intensity, size=max(1, len(self.mz) // 50))
            floor = min(0.0, float(smoothed.min()))
        return Problem(self.model, bins, self.baseline, (self.mz[0], self.mz[-1]), floor)

    def binned(self, resolution: float, per_sd: float = BINS_PER_SD) -> Problem:
        """Return the problem on bins that resolve peaks of ``resolution``."""
        return self.problem(bin_points(self.points, resolution, per_sd))

    def peaks(self, fit: Fit) -> Floats:
        """Return the signal of the species and the series at every point of the spectrum."""
        here = fit.conditions
        peaks = self.model.spectrum(self.mz, fit.amounts, here, cutoff=1e-6)
        for series, amount in zip(here.series, fit.series_amounts, strict=True):
            peaks += amount * self.model.series_spectrum(self.mz, series, here)
        return peaks

    def residual(self, problem: Problem, fit: Fit, peaks: Floats) -> Floats:
        """Return the weighted residual at every point of the spectrum, given the fit's `peaks`."""
        return self._less_baseline(problem, fit.background) - peaks * np.sqrt(self.weight)

    def residual_without_species(self, bins: Bins) -> Floats:
        """Return the weighted residual that a baseline alone leaves, which is smooth at the least."""
        problem = (self if self.baseline == "flexible" else replace(self, baseline="smooth")).problem(bins)
        basis = problem.basis
        weights = nnls(basis @ basis.T + JITTER * np.eye(len(basis)), basis @ problem.target)
        return self._less_baseline(problem, weights)

    def _less_baseline(self, problem: Problem, weights: Floats) -> Floats:
        level = problem.floor + np.interp(
            self.mz, problem.bins.mz, weights @ problem.basis / problem.root_weight
        )
        return (self.intensity - level) * np.sqrt(self.weight)

    def noise(self, problem: Problem, fit: Fit, residual: Floats) -> Noise:
        """Return the statistics of a fit's residual."""
        wide = fit.conditions._replace(resolution=fit.conditions.resolution / _ENVELOPE_WIDENING, tail=0.0)
        n_widths = int(np.log(self.mz[-1] / self.mz[0]) * wide.resolution)
        coarse = np.geomspace(self.mz[0], self.mz[-1], 3 + n_widths)
        envelope = np.interp(self.mz, coarse, self.model.spectrum(coarse, fit.amounts, wide, cutoff=1e-4))
        envelope += self.peaks(replace(fit, amounts=0 * fit.amounts))
        among_peaks = np.mean(residual[envelope >= _ENVELOPE_FOOT * envelope.max()] ** 2)
        concentration = max(among_peaks / (np.mean(residual**2) + TINY), 1.0)
        correlation, white = correlation_length(residual), white_variance(residual)
        dof = max(len(problem.bins.mz) - int(np.count_nonzero(fit.linear)), 1)
        beyond_noise = fit.rss - white * dof
        allowed = 4 * np.sqrt(2 * dof) + (_LARGE_FIT_SLACK * dof if len(fit.amounts) > LARGE_FIT else 0)
        significant = beyond_noise > white * allowed or correlation > _WHITE_CORRELATION
        misfit = max(beyond_noise, 0) / (residual @ residual + TINY) if significant else 0.0
        return Noise(len(residual), correlation, float(concentration), float(misfit))
