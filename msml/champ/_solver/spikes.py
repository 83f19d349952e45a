"""Look for unlisted species in what a smooth distribution leaves.

Free abundances take up most of a contaminant, and bend the conditions to do it. Against a smooth distribution it
stands out at its full height. So does a preferred stoichiometry, but that has exactly the peaks of its listed species:
what is found here counts only as far as it improves the free fit too.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._forward.shapes import Shape
from .._forward.unlisted import Unlisted
from .leftovers import MOST_UNLISTED, find_unlisted, is_beside_abundant, readjust
from .linear import Fit, lowest
from .measurement import Measurement
from .refine import ROUGH_EFFORT, Effort, fit_shape, refine
from .search import Minima

_FEWEST_SPECIES = 7  # a surface passes through fewer, whatever they are
_STARTS = 3  # minima; a contaminant can make the wrong one the best
_LEAST_GAIN = 0.15  # of the sum of squares that the surface leaves
_LEAST_CHI2 = 15.0  # in the free fit, for a mass, two charges and a width of its own
_EFFORT = Effort(steps=8, tolerance=2e-3)


class Spike(NamedTuple):
    species: Unlisted
    gain: float  # in the sum of squares of the free fit, with the other spikes in place
    beside_abundant: bool


def find_spikes(measured: Measurement, minima: Minima) -> tuple[list[Spike], Fit]:
    """Return the species that stand out and improve the free fit, and that fit with them."""
    limits, bins, best = minima.limits, minima.problem.bins, minima.fits[0]
    if len(best.amounts) < _FEWEST_SPECIES or not best.amounts.any():
        return [], best
    shape = Shape("surface", measured.lattice, toothed=True)
    starts = minima.fits[: _STARTS if minima.misfit else 1]
    surface = lowest(fit_shape(minima.problem, shape, start, limits) for start in starts)

    richer, problem = measured, minima.problem
    while len(richer.unlisted) < MOST_UNLISTED:
        species = find_unlisted(problem, surface, (surface.rss + bins.scatter) / len(measured.mz))
        if species is None:
            break
        tried = richer.with_unlisted(species)
        fit = refine(tried.problem(bins), surface, limits, _EFFORT)
        if fit.rss > (1 - _LEAST_GAIN) * surface.rss:
            break
        richer = replace(tried, unlisted=tuple(readjust(tried.problem(bins), fit, len(richer.unlisted))))
        problem = richer.problem(bins)
        surface = refine(problem, fit, limits, _EFFORT)
    found = list(richer.unlisted[len(measured.unlisted) :])

    def free_fit(species: list[Unlisted], start: Fit, effort: Effort) -> Fit:
        return refine(measured.with_unlisted(*species).problem(bins), start, limits, effort)

    free = surface.freed()
    while found:
        free = free_fit(found, free, _EFFORT)
        others = [[each for each in found if each is not species] for species in found]
        gains = [free_fit(rest, free, ROUGH_EFFORT).rss - free.rss for rest in others]
        variance = minima.noise.variance(free.rss + bins.scatter, minima.n_parameters)
        if min(gains) > _LEAST_CHI2 * variance:
            beside = [is_beside_abundant(problem, surface, species) for species in found]
            return [Spike(*each) for each in zip(found, gains, beside, strict=True)], free
        found = others[int(np.argmin(gains))]
    return [], best
