"""The global search over the conditions.

The residual has many minima along Q, one for each way of laying the species' combs of
peaks over the measured ones. A grid over F and Q on a coarse copy of the spectrum finds
the starts, and each is then followed downhill in all conditions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.progress import progress
from .._forward.conditions import TAIL, USUAL, Conditions, Floats, Limits
from .._forward.model import Model
from .grid import Coarse, grid_starts, neighbour_starts
from .linear import Fit, Problem, lowest, solve_free
from .measurement import Measurement
from .moves import charge_axis, shift_line
from .noise import Noise
from .refine import ROUGH_EFFORT, Effort, fit_shape, refine
from .signal import estimate_resolution

_MOST_GRIDS = 3  # each with the peak shape that the last one found
_SIMILAR_WIDTHS = 0.5  # in their logarithm: the last grid has then served well enough
_MOST_HOPS = 4  # from the best minimum to a better neighbour
_ROUGH_BINS_PER_SD = 1.5
_SMOOTH_STARTS = 12  # wide peaks leave about this many along the masses, and a rough fit cannot rank them
_SMOOTH_UNKNOWNS = 100
_BASIN_RADIUS = 0.4  # natural steps
_MOST_CLOSE, _CLOSE_RATIO = 4, 1.5  # minima, and times the lowest residual
_FEWEST_FOR_SURFACE = 7  # species
# The rounds of a descent: its effort, and how many times the lowest residual a fit may then have to go on.
_ROUNDS = ((Effort(steps=1, tolerance=1e-2), 31), (ROUGH_EFFORT, 4), (Effort(steps=25, tolerance=3e-4), 2))


@dataclass(frozen=True)
class Minima:
    """A model, with its free fits at the minima that were found; the best comes first."""

    measured: Measurement
    problem: Problem
    limits: Limits
    fits: list[Fit]

    @property
    def best(self) -> Fit:
        return self.fits[0]

    @property
    def close_fits(self) -> list[Fit]:
        """The best fit, and those that may overtake it in a richer model."""
        return [fit for fit in self.fits[:_MOST_CLOSE] if fit.rss <= _CLOSE_RATIO * self.best.rss]

    @cached_property
    def signal(self) -> Floats:
        """The peaks of the best fit, at every point."""
        return self.measured.peaks(self.best)

    @cached_property
    def residual(self) -> Floats:
        """That of the best fit, at every point."""
        return self.measured.residual(self.problem, self.best, self.signal)

    @cached_property
    def noise(self) -> Noise:
        return self.measured.noise(self.problem, self.best, self.residual)

    @property
    def rss(self) -> float:
        """The best fit's sum of squares over the points, which does not depend on the bins."""
        return self.best.rss + self.problem.bins.scatter

    @property
    def n_parameters(self) -> int:
        """Those that the best fit uses."""
        return int(np.count_nonzero(self.best.linear)) + len(self.limits.varied)

    @property
    def variance(self) -> float:
        """That of the noise, counting its correlation."""
        return self.noise.variance(self.rss, self.n_parameters)

    @property
    def misfit(self) -> float:
        """The sum of squares that the best fit leaves beyond white noise."""
        return self.noise.misfit * self.rss

    @property
    def is_polydisperse(self) -> bool:
        """Whether `surface` says anything; it passes through a few species, whatever they are."""
        return bool(np.count_nonzero(self.best.amounts) >= _FEWEST_FOR_SURFACE)

    @cached_property
    def surface(self) -> Fit:
        """The best fit with a smooth distribution, which may prefer even counts. It may lie at another minimum."""
        shape = self.measured.smooth_shape
        return lowest(fit_shape(self.problem, shape, fit, self.limits) for fit in self.close_fits)

    @property
    def margin(self) -> float:
        """The sum of squares by which another minimum may be worse, and still be the true one."""
        # Two minima use different species, so by chance alone their chi-squares differ by about sqrt(4 n).
        return float((12 + 4 * np.sqrt(self.n_parameters)) * self.variance)


def search(measured: Measurement, limits: Limits, known: Fit | None = None) -> Minima:
    """Find the minima of the free fit. A ``known`` fit is a start, and gives the tail, side peaks and series."""
    resolution = 1.3 * estimate_resolution(measured.mz, measured.intensity)
    no_errors = (0.0,) * len(limits.low.mass_errors)
    guess = Conditions(resolution=resolution, tail=0.3, mass_errors=no_errors, satellites=measured.satellites)
    if known:
        guess = guess._replace(
            **{name: getattr(known.conditions, name) for name in (*TAIL, "satellites", "series")}
        )
    guess, fits = limits.clip(guess), [known] if known else []
    local, limits = limits.local, limits._replace(local=frozenset())

    for _ in range(_MOST_GRIDS):
        problem = measured.binned(guess.resolution, _ROUGH_BINS_PER_SD)
        fits = descend(problem, fits[:3] + grid_starts(measured, guess, limits), limits)
        used, guess = guess, fits[0].conditions
        ratios = used.resolution / guess.resolution, used.charge_width / guess.charge_width
        if np.abs(np.log(ratios)).max() < _SIMILAR_WIDTHS:
            break

    problem = measured.binned(guess.resolution)
    fits = descend(problem, fits, limits)
    for _ in range(_MOST_HOPS):
        best = fits[0]
        starts = neighbour_starts(measured, best, limits)
        if limits.free_masses.any() and (found := Minima(measured, problem, limits, [best])).is_polydisperse:
            # Free abundances make up for wrong masses so well that a descent stalls; a smooth distribution does not.
            starts.append(found.surface.freed())
        fits = descend(problem, starts, limits, known=fits)
        if fits[0].rss > 0.99 * best.rss:
            break
    return Minima(measured, problem, limits._replace(local=local), fits)


def smooth_minima(minima: Minima) -> list[Fit]:
    """Return free fits at the two sets of conditions that suit a smooth distribution best."""
    measured, limits = minima.measured, minima.limits
    typical = minima.fits[0].conditions._replace(
        resolution=min(fit.conditions.resolution for fit in minima.fits[:3]),
        charge_width=float(np.clip(USUAL.charge_width, *limits.of("charge_width"))),
    )
    coarse = Coarse.of(measured, typical, highest_resolution=2000)
    name, levels = charge_axis(measured.model, coarse.blurred, limits, charges=1.5)
    starts = [
        lowest(coarse.scan([point._replace(**{name: level}) for level in levels], _SMOOTH_UNKNOWNS))
        for point in shift_line(measured.model, coarse.blurred, limits, sds=0.6)
    ]
    starts.sort(key=lambda fit: fit.rss)
    shape = measured.smooth_shape
    surfaces = [fit_shape(coarse.problem, shape, start, limits) for start in starts[:_SMOOTH_STARTS]]
    found = [fit.conditions for fit in _distinct(measured.model, surfaces)[:2]]
    if coarse.blurred != coarse.sharp:
        found = [limits.clip(coarse.sharpen(conditions)) for conditions in found]
    return [solve_free(minima.problem.system(conditions)) for conditions in found]


def descend(problem: Problem, starts: list[Fit], limits: Limits, known: Sequence[Fit] = ()) -> list[Fit]:
    """Follow the starts downhill, giving up on the hopeless; return distinct minima."""
    fits = starts
    for effort, worst_ratio in _ROUNDS:
        fits = [refine(problem, fit, limits, effort) for fit in progress(fits, "Refining minima")]
        best = lowest([*fits, *known])
        fits = [fit for fit in _distinct(problem.model, fits) if fit.rss <= worst_ratio * best.rss]
    return _distinct(problem.model, [*fits, *known])


def _distinct(model: Model, fits: list[Fit]) -> list[Fit]:
    """Sort fits by their residual, and keep the best of those in the same basin."""
    kept: list[Fit] = []
    for fit in sorted(fits, key=lambda fit: fit.rss):
        if not any(same_basin(model, other, fit) for other in kept):
            kept.append(fit)
    return kept


def same_basin(model: Model, first: Fit, second: Fit) -> bool:
    """Whether the peaks and the charges differ by less than would change the spectrum markedly."""
    here, there = first.conditions, second.conditions
    steps = model.natural_steps(here)
    differences = (
        model.separation(here, there, first.amounts),
        abs(here.resolution - there.resolution) / steps.resolution,
        abs(here.charge_width - there.charge_width) / steps.charge_width,
    )
    return max(differences) < _BASIN_RADIUS
