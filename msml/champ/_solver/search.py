"""The global search over the conditions.

The residual has many minima along Q, one for each way of laying the species' combs of
peaks over the measured ones. A grid over F and Q on a coarse copy of the spectrum finds
the candidates, and each is then followed downhill in all conditions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.progress import progress
from .._forward.conditions import PEAK_SHAPE, TAIL, USUAL, Conditions, Floats, Limits, positions
from .._forward.model import Model
from .._forward.shapes import Shape
from .grid import Coarse, grid_starts, neighbour_starts
from .linear import Fit, Problem, lowest, solve_free
from .measurement import Measurement
from .moves import charge_axis, shift_axis, shifted
from .noise import Noise
from .refine import ROUGH_EFFORT, Effort, fit_shape, refine
from .signal import estimate_resolution

_MOST_GRIDS = 3  # each with the peak shape that the last one found
_MOST_HOPS = 4  # from the best minimum to a better neighbour
_ROUGH_BINS_PER_SD = 1.5
_SMOOTH_STARTS = 12  # wide peaks leave about this many along the masses, and a rough fit cannot rank them
_SMOOTH_UNKNOWNS = 100
_BASIN_RADIUS = 0.4  # natural steps
_WIDEST_TRUE_CHARGES = 2.0
_FEWEST_FOR_SURFACE = 7  # species
_FEW_SPECIES = 50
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
        """The best fit with a smooth distribution, which may prefer even counts."""
        return fit_shape(
            self.problem, Shape("surface", self.measured.lattice, toothed=True), self.best, self.limits
        )

    @property
    def margin(self) -> float:
        """The sum of squares by which another minimum may be worse, and still be the true one."""
        # Two minima use different species, so by chance alone their chi-squares differ by about sqrt(4 n).
        return float((12 + 4 * np.sqrt(self.n_parameters)) * self.variance)


def search(measured: Measurement, limits: Limits, known: Sequence[Fit] = ()) -> Minima:
    """Find the minima of the free fit. ``known`` fits are further starts, and lend their satellites and series."""
    resolution = 1.3 * estimate_resolution(measured.mz, measured.intensity)
    no_errors = (0.0,) * len(limits.low.mass_errors)
    guess = Conditions(resolution=resolution, tail=0.3, mass_errors=no_errors, satellites=measured.satellites)
    if known:
        guess = guess._replace(satellites=known[0].conditions.satellites, series=known[0].conditions.series)
    if known and _has_true_peaks(known[0].conditions, resolution):
        guess = guess._replace(**{name: getattr(known[0].conditions, name) for name in PEAK_SHAPE})
    else:
        limits = limits.taking(measured.stated_limits, positions(*TAIL))
    guess = limits.clip(guess)
    local, limits = limits.local, limits._replace(local=frozenset())

    fits = list(known)
    for _ in range(_MOST_GRIDS):
        problem = measured.binned(guess.resolution, _ROUGH_BINS_PER_SD)
        fits = descend(problem, fits[:3] + grid_starts(measured, guess, limits), limits)
        used, guess = guess, fits[0].conditions
        if _similar_peaks(used, guess) and _similar_laws(used, guess):
            break

    problem = measured.binned(guess.resolution)
    fits = descend(problem, fits, limits)
    for _ in range(_MOST_HOPS):
        best = fits[0]
        starts = neighbour_starts(measured, best, limits)
        if limits.free_masses.any() and len(best.amounts) > _FEW_SPECIES:
            # Free abundances make up for wrong masses so well that a descent stalls; a smooth distribution does not.
            surface = fit_shape(problem, Shape("surface", measured.lattice, toothed=True), best, limits)
            starts.append(surface.freed())
        fits = descend(problem, starts, limits, known=fits)
        if fits[0].rss > 0.99 * best.rss:
            break
    resolution = fits[0].conditions.resolution
    if not 0.7 < resolution / guess.resolution < 1.3:  # the bins no longer suit the peaks
        problem = measured.binned(resolution)
        fits = descend(problem, fits, limits)
    return Minima(measured, problem, limits._replace(local=local), fits)


def smooth_minima(minima: Minima) -> list[Fit]:
    """Return free fits at the two sets of conditions that suit a smooth, saw-toothed distribution best."""
    measured, limits = minima.measured, minima.limits
    typical = minima.fits[0].conditions._replace(
        resolution=min(fit.conditions.resolution for fit in minima.fits[:3]),
        charge_width=float(np.clip(USUAL.charge_width, *limits.of("charge_width"))),
    )
    coarse = Coarse.of(measured, typical, highest_resolution=2000)
    name, levels = charge_axis(measured.model, coarse.blurred, limits, charges=1.5)
    starts = []
    for shift in shift_axis(measured.model, coarse.blurred, limits, sds=0.6):
        moved = shifted(measured.model, coarse.blurred, limits, shift)
        points = [moved._replace(**{name: level}) for level in levels]
        starts.append(lowest(coarse.scan(points, _SMOOTH_UNKNOWNS)))
    starts.sort(key=lambda fit: fit.rss)
    shape = Shape("surface", measured.lattice, toothed=True)
    surfaces = [fit_shape(coarse.problem, shape, start, limits) for start in starts[:_SMOOTH_STARTS]]
    found = [fit.conditions for fit in _distinct(measured.model, surfaces)[:2]]
    if coarse.blurred != coarse.sharp:
        found = [limits.clip(coarse.sharpen(conditions)) for conditions in found]
    return [solve_free(minima.problem.system(conditions)) for conditions in found]


def _has_true_peaks(found: Conditions, estimated_resolution: float) -> bool:
    """Whether a fit can lend its peak shape to a grid. One at the wrong minimum blurs its peaks and charges."""
    return found.resolution > 0.75 * estimated_resolution and found.charge_width < _WIDEST_TRUE_CHARGES


def _similar_peaks(used: Conditions, found: Conditions) -> bool:
    """Whether a grid made with the ``used`` peaks would also have served for those ``found``."""
    return (
        0.6 < used.resolution / found.resolution < 1.6
        and 0.6 < used.charge_width / found.charge_width < 1.7
        and abs(used.tail * used.tail_length - found.tail * found.tail_length) < 1.5
    )


def _similar_laws(used: Conditions, found: Conditions) -> bool:
    """The same for the exponent of the charges, and for the masses against each other."""
    contrast = np.ptp(np.subtract(used.mass_errors, found.mass_errors))
    return bool(abs(used.charge_exponent - found.charge_exponent) < 0.05 and contrast < 0.012)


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
