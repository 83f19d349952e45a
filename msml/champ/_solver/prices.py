"""What a freedom of the model must gain, and how fits with and without it are compared."""

from typing import NamedTuple

from .._forward.conditions import Limits
from .linear import Fit
from .measurement import Measurement
from .refine import Effort, refine
from .search import Minima, descend

EFFORT = Effort(steps=10, tolerance=1e-3)


class Price(NamedTuple):
    """What a freedom must gain. Any freedom takes some of a misfit, so significance is not enough."""

    chi2: float  # more for what a search found, since it finds something in noise too
    of_misfit: float  # a share of the misfit that is left with it


MASS_PRICE = Price(15.0, 0.3)
LAW_PRICE = Price(15.0, 0.1)
SECOND_PRICE = Price(30.0, 0.3)
UNLISTED_PRICE = Price(40.0, 0.15)
BESIDE_ABUNDANT_PRICE = Price(40.0, 0.5)
FLEXIBLE_PRICE = Price(15.0, 0.1)


def price_of(minima: Minima, freedom: Price) -> float:
    """Return the chi-square that a freedom must gain."""
    return max(freedom.chi2, freedom.of_misfit * minima.misfit / minima.variance)


def total(minima: Minima) -> float:
    """Return the best fit's sum of squares over the points, which does not depend on the bins."""
    return minima.fits[0].rss + minima.problem.bins.scatter


def gain_of(minima: Minima, fit: Fit) -> float:
    """Return by how much chi-square a fit is better than the best minimum, by the noise of the better one."""
    best, scatter = minima.fits[0].rss, minima.problem.bins.scatter
    return (best - fit.rss) / minima.noise.variance(min(best, fit.rss) + scatter, minima.n_parameters)


def settle(measured: Measurement, minima: Minima, limits: Limits, best: Fit) -> Minima:
    """Return the minima of a changed model, whose best is near ``best``."""
    problem = measured.binned(best.conditions.resolution)
    best = refine(problem, best, limits, EFFORT)
    close = [fit for fit in minima.fits[1:4] if fit.rss < 1.5 * minima.fits[0].rss]
    fits = descend(problem, close, limits, known=[best])
    return Minima(problem, limits, measured.noise(problem, fits[0]), fits)
