"""The free stage: every amount is its own parameter, held steady where the data say little.

Overlapping species can trade abundance at almost no cost in residual, and plain least squares follows the
noise along those trades. Here the amounts may depart from a fitted shape by a variance that is itself
estimated from the data, neighbourhood by neighbourhood (empirical Bayes). Where the spectrum does determine a
species, that variance grows until the prior no longer matters.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, ndimage

from ._model import Floats
from ._problem import CROWDED, Fit, Limits, Problem, solve
from ._refine import refine

_NEIGHBOURHOOD = 1.5  # counts of the first subunit
_LEAST_DEPARTURE = 0.05  # of the guide's amount
_ROUNDS = 6
_PARAMETER_COST = 4.0  # in chi-square, for each parameter of the guide


@dataclass(frozen=True)
class Shrunk:
    """A free fit, the shape it leans on, and its cost, and the number of parameters it has in effect.

    The cost is -2 ln(evidence), up to a constant.
    """

    fit: Fit
    guide: Fit
    cost: float
    n_parameters: int
    departure: Floats  # the standard deviation of each amount around the guide


def pooled(values: Floats, lattice: tuple[int, ...]) -> Floats:
    """Average one value a species over its neighbours in the count of the first subunit."""
    table = values.reshape(lattice[0], -1)
    return ndimage.gaussian_filter1d(table, _NEIGHBOURHOOD, axis=0, mode="mirror").ravel()


def shrink(
    problem: Problem, free: Fit, guide: Fit, lattice: tuple[int, ...], limits: Limits, variance: float
) -> Shrunk:
    """Draw the least-squares fit ``free`` towards the shape fit ``guide`` as far as the noise calls for.

    ``variance`` is that of the noise on a bin of weight 1.
    """
    n = len(free.amounts)
    system = problem.system(free.conditions)
    # Neither a change of the whole signal nor a common even-odd preference counts as a departure.
    parity = np.repeat((-1.0) ** np.arange(lattice[0]), n // lattice[0])
    trends = np.column_stack([guide.amounts, guide.amounts * parity])
    least = (_LEAST_DEPARTURE * guide.amounts) ** 2 + (1e-4 * free.amounts.max()) ** 2 + 1e-30
    gram = system.gram[:n, :n]

    def learn(spread: Floats) -> tuple[Fit, Floats]:
        fit = free
        for _ in range(_ROUNDS):
            penalty = variance * _precision(spread, trends)
            fit = solve(system.penalised(penalty), fit.linear)
            departure = spread * (penalty @ fit.amounts) / variance
            # MacKay's update of a prior variance, shared between neighbours.
            determined = _determined(gram, spread / variance)[0]
            spread = pooled(departure**2, lattice) / pooled(determined + 1e-3, lattice)
            spread = np.maximum(spread, 0.5 * departure**2) + least
        return fit, spread

    wide = pooled((free.amounts - guide.amounts) ** 2, lattice)
    if n <= CROWDED:
        fit, spread = learn(wide + least)
    else:
        # Least squares puts a crowd's abundance on arbitrary species, and variances that start from there
        # can keep it there. So they also start from what the noise alone would explain.
        learnt = [learn(start + least) for start in (wide, np.minimum(wide, variance / gram.diagonal()))]
        fit, spread = min(
            learnt, key=lambda each: each[0].rss / variance + _determined(gram, each[1] / variance)[1]
        )
    fit = refine(replace(problem, penalty=variance * _precision(spread, trends)), fit, limits, 8)
    determined, occam = _determined(gram, spread / variance)
    n_guide = guide.shape.n_parameters if guide.shape else 0
    # The trace of the hat matrix, plus the variances, which were fitted too: one a neighbourhood.
    used = n_guide + determined[fit.amounts > 0].sum() * (1 + 1 / (2.5 * _NEIGHBOURHOOD))
    cost = fit.rss / variance + occam + _PARAMETER_COST * n_guide
    return Shrunk(fit, guide, cost, int(min(np.ceil(used), np.count_nonzero(free.amounts))), np.sqrt(spread))


def _precision(spread: Floats, trends: Floats) -> Floats:
    """Return the inverse covariance of independent departures from an unknown sum of ``trends``."""
    scaled = trends / spread[:, None]
    precision = -scaled @ np.linalg.pinv(trends.T @ scaled, 1e-9) @ scaled.T
    precision[np.diag_indices_from(precision)] += (1 + 1e-9) / spread
    return precision


def _determined(gram: Floats, spread: Floats) -> tuple[Floats, float]:
    """Return how far the data, not the prior, fix each amount (0 to 1), and the Occam factor."""
    root = np.sqrt(spread)
    matrix = gram * root[:, None]
    matrix *= root
    matrix[np.diag_indices_from(matrix)] += 1
    factor = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    occam = 2 * float(np.log(factor.diagonal()).sum())
    inverse = linalg.lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
    return np.maximum(1 - np.einsum("ij,ij->j", inverse, inverse), 0), occam
