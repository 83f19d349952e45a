"""The global search over the conditions.

The residual has many minima along Q, one for each way of laying the species' combs of
peaks over the measured ones. A grid over F and Q on a coarse copy of the spectrum finds
the candidates, and each is then followed downhill in all conditions.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.progress import progress
from .._forward.conditions import PEAK_SHAPE, TAIL, USUAL, Conditions, Limits, positions
from .._forward.model import Model
from .._forward.shapes import Shape
from .._forward.unlisted import Unlisted
from .grid import CANDIDATES, Coarse, grid_starts, neighbour_starts
from .linear import Fit, Problem, lowest, solve_free
from .measurement import Measurement
from .moves import charge_axis, shift_axis, shifted
from .noise import Noise
from .refine import ROUGH_EFFORT, Effort, fit_shape, refine
from .signal import estimate_resolution

_MOST_GRIDS = 3  # each with the peak shape that the last one found
_MOST_HOPS = 4  # from the best minimum to a better neighbour
_ROUGH_BINS_PER_SD = 1.5
_SMOOTH_UNKNOWNS = 100
_BASIN_RADIUS = 0.4  # natural steps
_WIDEST_TRUE_CHARGES = 2.0
_FEW_SPECIES = 50
_TAIL_LEVEL = 0.01  # of the F-test that admits a tail
# The rounds of a descent: its effort, and how many times the lowest residual a fit may then have to go on.
_ROUNDS = ((Effort(steps=1, tolerance=1e-2), 31), (ROUGH_EFFORT, 4), (Effort(steps=25, tolerance=3e-4), 2))


@dataclass(frozen=True)
class Minima:
    """The outcome of the search: free fits of one problem, the best first."""

    problem: Problem
    limits: Limits
    noise: Noise
    fits: list[Fit]
    other_models: tuple[Fit, ...] = ()  # with or without the freedoms of `explain`, where that is in doubt
    suspects: tuple[Unlisted, ...] = ()  # they improve the fit, but too little to be sure of them

    @property
    def n_parameters(self) -> int:
        """Those that the best fit uses."""
        return int(np.count_nonzero(self.fits[0].linear)) + len(self.limits.varied)

    @property
    def variance(self) -> float:
        """That of the noise, counting its correlation."""
        return self.noise.variance(self.fits[0].rss + self.problem.bins.scatter, self.n_parameters)

    @property
    def misfit(self) -> float:
        """The sum of squares that the best fit leaves beyond white noise."""
        return self.noise.misfit * (self.fits[0].rss + self.problem.bins.scatter)

    @property
    def margin(self) -> float:
        """The sum of squares by which another minimum may be worse, and still be the true one."""
        # Two minima use different species, so by chance alone their chi-squares differ by about sqrt(4 n).
        return float((12 + 4 * np.sqrt(self.n_parameters)) * self.variance)


def search(measured: Measurement, limits: Limits, known: Sequence[Fit] = ()) -> Minima:
    """Find the minima of the free fit, and whether it needs a tail. ``known`` fits are further starts."""
    resolution = 1.3 * estimate_resolution(measured.mz, measured.intensity)
    no_errors = (0.0,) * len(limits.low.mass_errors)
    guess = Conditions(resolution=resolution, tail=0.3, mass_errors=no_errors)
    if known and _has_true_peaks(known[0].conditions, resolution):
        guess = guess._replace(**{name: getattr(known[0].conditions, name) for name in PEAK_SHAPE})
    else:
        limits = limits.taking(measured.stated_limits, positions(*TAIL))
    guess = limits.clip(guess)

    fits = list(known)
    for _ in range(_MOST_GRIDS):
        problem = measured.binned(guess.resolution, _ROUGH_BINS_PER_SD)
        fits = descend(problem, fits[:3] + grid_starts(measured, guess, limits), limits)
        if "tail" in measured.optional and limits.high.tail == 0:
            with_tail = limits.taking(measured.limits, positions(*TAIL))
            tailed = _try_tail(measured, fits, with_tail)
            if tailed is not None:
                limits = with_tail
                fits.insert(0, tailed)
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
    return Minima(problem, limits, measured.noise(problem, fits[0]), fits)


def smooth_minima(measured: Measurement, minima: Minima) -> list[Fit]:
    """Return free fits at the two sets of conditions that suit a smooth, saw-toothed distribution best."""
    limits = minima.limits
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
    surfaces = [fit_shape(coarse.problem, shape, start, limits) for start in starts[:CANDIDATES]]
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


def _try_tail(measured: Measurement, fits: list[Fit], limits: Limits) -> Fit | None:
    """Return the best fit with a tail, if that is significantly better than none."""
    best = fits[0]
    problem = measured.binned(1.5 * best.conditions.resolution, _ROUGH_BINS_PER_SD)
    plain = solve_free(problem.system(best.conditions), best.linear)
    starts = []
    for fit in fits[:2]:
        # A fit without a tail has imitated a short one by wider peaks at a higher mass.
        here = shifted(measured.model, fit.conditions, limits, -0.4 / fit.conditions.resolution)
        short = here._replace(resolution=1.3 * here.resolution, tail=0.6, tail_length=2.0)
        starts.append(fit.moved_to(short))
    starts.append(best.moved_to(best.conditions._replace(tail=0.2, tail_length=6.0)))
    tailed = lowest(refine(problem, start, limits, ROUGH_EFFORT) for start in starts)
    tailed = refine(problem, tailed, limits, Effort(steps=15, tolerance=2e-3))

    noise = measured.noise(problem, tailed)
    scatter = problem.bins.scatter
    n_parameters = int(np.count_nonzero(tailed.linear)) + len(limits.varied)
    test = noise.f_test(plain.rss + scatter, tailed.rss + scatter, added=2, total=n_parameters)
    return tailed if test.p_value < _TAIL_LEVEL and tailed.conditions.tail > 0 else None
