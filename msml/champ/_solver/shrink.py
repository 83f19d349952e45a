"""The free stage: every amount is its own parameter, regularised where the data leave it open.

Overlapping species can trade abundance at almost no cost in residual, and plain least squares follows the
noise along those trades. Here the amounts may depart from a fitted shape by a variance that is itself
estimated from the data, neighbourhood by neighbourhood (empirical Bayes). Where the spectrum does determine a
species, that variance grows until the prior no longer matters.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, ndimage

from .._forward.conditions import Floats, Limits
from .linear import LARGE_FIT, Fit, Penalty, Problem, solve_free
from .refine import Effort, refine

_NEIGHBOURHOOD = 1.5  # counts of the first subunit
_LEAST_DEPARTURE = 0.05  # of the guide's amount
_LEAST_OF_TOP = 1e-4  # the same, of the largest amount
_LEAST_COUPLED = 0.05  # the prior variance of an amount over that which the data alone leave
_ROUNDS = 6


@dataclass(frozen=True)
class Shrunk:
    """A free fit that was drawn towards a fitted shape."""

    fit: Fit
    cost: float  # -2 ln(evidence), up to a constant
    n_parameters: int  # those that it has in effect
    departure: Floats  # the standard deviation of each amount around the guide


def pooled(values: Floats, lattice: tuple[int, ...]) -> Floats:
    """Average one value per species over its neighbours in the count of the first subunit."""
    table = values.reshape(lattice[0], -1)
    return ndimage.gaussian_filter1d(table, _NEIGHBOURHOOD, axis=0, mode="mirror").ravel()


def shrink(problem: Problem, free: Fit, guide: Fit, limits: Limits, variance: float) -> Shrunk:
    """Draw the least-squares fit ``free`` towards the shape fit ``guide`` as far as the noise calls for.

    ``variance`` is that of the noise on a bin of weight 1, and ``spread`` below that of each amount's prior.
    """
    assert guide.shape is not None
    lattice = guide.shape.lattice
    n_species = len(free.amounts)
    system = problem.system(free.conditions)
    # Neither a change of the whole signal nor a common even-odd preference counts as a departure.
    parity = np.repeat((-1.0) ** np.arange(lattice[0]), n_species // lattice[0])
    trends = np.column_stack([guide.amounts, guide.amounts * parity])
    least = (_LEAST_DEPARTURE * guide.amounts) ** 2 + (_LEAST_OF_TOP * free.amounts.max()) ** 2 + 1e-30
    gram = system.gram[:n_species, :n_species]

    fit = free
    spread = pooled((free.amounts - guide.amounts) ** 2, lattice) + least
    if n_species > LARGE_FIT:
        # Least squares puts the abundance on arbitrary ones of so many species, and variances that start from there
        # can keep it there. So they start from what the noise alone would explain.
        spread = np.minimum(spread, variance / gram.diagonal() + least)
    for _ in range(_ROUNDS):
        penalty = _penalty(spread, trends, variance)
        fit = solve_free(replace(system, penalty=penalty), fit.linear)
        departure = spread * penalty.times(fit.amounts) / variance
        # MacKay's update of a prior variance, shared between neighbours.
        determined, _ = _determined(gram, spread / variance)
        spread = pooled(departure**2, lattice) / pooled(determined + 1e-3, lattice)
        spread = np.maximum(spread, 0.5 * departure**2) + least
    penalised = replace(problem, penalty=_penalty(spread, trends, variance))
    fit = refine(penalised, fit, limits, Effort(steps=1 if n_species > LARGE_FIT else 8))

    determined, occam = _determined(gram, spread / variance)
    # The trace of the hat matrix, plus the variances, which were fitted too: one per neighbourhood.
    n_used = guide.shape.n_parameters + determined[fit.amounts > 0].sum() * (1 + 1 / (2.5 * _NEIGHBOURHOOD))
    return Shrunk(
        fit,
        cost=fit.rss / variance + occam,
        n_parameters=int(min(np.ceil(n_used), np.count_nonzero(free.amounts))),
        departure=np.sqrt(spread),
    )


def _penalty(spread: Floats, trends: Floats, variance: float) -> Penalty:
    """Return ``variance`` times the inverse covariance of independent departures from any sum of ``trends``."""
    scaled = trends / spread[:, None]
    values, vectors = np.linalg.eigh(trends.T @ scaled)
    kept = values > 1e-9 * values.max()
    factor = scaled @ vectors[:, kept] * np.sqrt(variance / values[kept])
    return Penalty(variance * (1 + 1e-9) / spread, factor)


def _determined(gram: Floats, spread: Floats) -> tuple[Floats, float]:
    """Return how far the data, not the prior, fix each amount (0 to 1), and the Occam factor."""
    alone = spread * gram.diagonal()
    # Where the prior dominates, species hardly interact, and need no place in the factorisation.
    coupled = alone > _LEAST_COUPLED
    determined, occam = alone / (1 + alone), float(np.log1p(alone[~coupled]).sum())
    if coupled.any():
        root = np.sqrt(spread[coupled])
        matrix = gram[np.ix_(coupled, coupled)]
        matrix *= root
        matrix *= root[:, None]
        matrix[np.diag_indices_from(matrix)] += 1
        factor = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        occam += 2 * float(np.log(factor.diagonal()).sum())
        inverse, _ = linalg.lapack.dtrtri(factor, lower=1, overwrite_c=1)
        determined[coupled] = np.maximum(1 - np.einsum("ij,ij->j", inverse, inverse), 0)
    return determined, occam
