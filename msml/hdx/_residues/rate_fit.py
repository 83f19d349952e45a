"""Fit one exchange rate per amide to all uptake curves at once, by minimising the cost of `rate_model`.

The data hardly say which amide of a peptide is the fast one, so the cost has many minima, and any one of them
ranks neighbours by chance. Two things help. A fit starts with far more smoothing and relaxes it in stages,
which leads to the smoother minima. And it is repeated with random offsets ε, in pairs of opposite sign, whose
ln k are averaged (randomised maximum a posteriori sampling).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky_banded, solveh_banded

from ..._core.progress import progress
from .bounds import Z95
from .rate_model import Problem

# The best of several values on 100 simulated proteins.
OFFSET_SD = 1.0  # of ε
STAGES = (100.0, 10.0, 1.0)  # multiples of the smoothing
STEP_SD = 1.5  # of ln k from one amide to the next, which the intervals assume

# k·t at 10% and 90% exchange; beyond, a rate is hardly seen.
_LEAST_EXPOSURE, _MOST_EXPOSURE = -np.log(0.9), -np.log(0.1)
_MAX_STEP = 2.0  # in ln k
_MAX_ITERATIONS = 300
_TOLERANCE = 1e-3  # a fit ends when a step gains less than this share of its cost
_DAMPING_FALL, _DAMPING_RISE = 3, 4  # factors after a good and after a bad step
_LEAST_DAMPING, _MOST_DAMPING = 1e-6, 1e12
_BATCH = 200_000  # entries of the normal equations to hold at once, which then stay in the cache


class Rates(NamedTuple):
    log_rates: np.ndarray  # one row per fit or draw, and one column per amide
    low: np.ndarray  # limits of the 95% interval of ln k
    high: np.ndarray
    n_iter: int  # of the slowest fit in its slowest stage, or sweeps of each chain
    converged: bool
    r_hat: np.ndarray | None = None  # of each amide, if they were sampled


def visible_range(first_time: np.ndarray, last_time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slowest and the fastest ln k that show between these times."""
    return np.log(_LEAST_EXPOSURE / last_time), np.log(_MOST_EXPOSURE / first_time)


def minimise(
    problem: Problem, start: np.ndarray, centres: np.ndarray, smoothing: float
) -> tuple[np.ndarray, int]:
    """Levenberg-Marquardt for each row of ``start``, with its own damping; gives ln k and iterations."""
    log_rates = start.copy()
    cost, residuals, pull = problem.evaluate(log_rates, centres, smoothing)
    damping = np.ones(len(start))
    active = np.arange(len(start))  # the fits that have not ended
    iteration = 0
    while len(active) and iteration < _MAX_ITERATIONS:
        iteration += 1
        current = log_rates[active]
        gradient = problem.gradient(current, residuals[active]) + pull[active]
        banded = problem.curvature(current, smoothing)
        banded[:, :, 0] += damping[active, None]
        # Placed end to end, the fits' equations are one banded system.
        system = banded.reshape(-1, problem.band).T
        step = _solve(system, gradient.ravel()).reshape(current.shape)
        trial = current - np.clip(step, -_MAX_STEP, _MAX_STEP)
        new_cost, new_residuals, new_pull = problem.evaluate(trial, centres[active], smoothing)
        gain = cost[active] - new_cost
        better = gain >= 0
        done = np.where(better, gain <= _TOLERANCE * cost[active], damping[active] > _MOST_DAMPING)

        moved, stayed = active[better], active[~better]
        log_rates[moved] = trial[better]
        cost[moved] = new_cost[better]
        residuals[moved] = new_residuals[better]
        pull[moved] = new_pull[better]
        damping[moved] = np.maximum(damping[moved] / _DAMPING_FALL, _LEAST_DAMPING)
        damping[stayed] *= _DAMPING_RISE
        active = active[~done]
    return log_rates, iteration


def _solve(system: np.ndarray, right: np.ndarray) -> np.ndarray:
    if len(right) == 1:  # SciPy's tridiagonal path refuses a single equation
        return right / system[0]
    return solveh_banded(system, right, overwrite_ab=True, lower=True, check_finite=False)


def inverse_diagonal(banded: np.ndarray) -> np.ndarray:
    """The diagonal of the inverse of a matrix in LAPACK's lower banded form, by Takahashi's recurrence."""
    factor = cholesky_banded(banded, lower=True)
    band, size = factor.shape
    block = np.zeros((band, band))  # of the inverse, from the current row on
    diagonal = np.empty(size)
    for row in range(size - 1, -1, -1):
        column = factor[1:, row] / factor[0, row]
        block[1:, 1:] = block[:-1, :-1].copy()
        block[0, 1:] = block[1:, 0] = -block[1:, 1:] @ column
        diagonal[row] = block[0, 0] = factor[0, row] ** -2 - column @ block[0, 1:]
    return diagonal


def fit_rates(
    problem: Problem, centre: np.ndarray, offsets: np.ndarray, smoothing: float, n_peptides: int
) -> Rates:
    """Fit once for each row of standard normal ``offsets``, and find the interval of their mean.

    The variance of ln k is that between the fits plus that within one (Laplace's approximation), scaled to
    the noise or to steps of `STEP_SD`, whichever is larger. Of a rate too slow or too fast for the measured
    times the data say only that it lies beyond that edge: its interval is open on one side, and on the other
    that of a rate at the edge.
    """
    slowest, fastest = visible_range(problem.first_time, problem.last_time)
    fits = []
    curvature = np.zeros((len(centre), problem.band))  # summed over the fits, like the misfit
    misfit = 0.0
    n_iter = 0
    together = max(1, _BATCH // curvature.size)
    for first in progress(range(0, len(offsets), together), "Fitting rates"):
        centres = centre + OFFSET_SD * offsets[first : first + together]
        log_rates = centres
        for factor in STAGES:
            log_rates, iterations = minimise(problem, log_rates, centres, factor * smoothing)
            n_iter = max(n_iter, iterations)
        fits.append(log_rates)
        curvature += problem.curvature(np.clip(log_rates, slowest, fastest), smoothing).sum(axis=0)
        misfit += np.sum(problem.residuals(log_rates) ** 2)
    log_rates = np.concatenate(fits)
    noise = max(smoothing * STEP_SD**2, misfit / (len(offsets) * n_peptides))
    variance_within = noise * inverse_diagonal(curvature.T / len(offsets))
    margin = Z95 * np.sqrt(variance_within + log_rates.var(axis=0))
    mean = log_rates.mean(axis=0)
    low = np.where(mean < slowest, -np.inf, np.minimum(mean, fastest) - margin)
    high = np.where(mean > fastest, np.inf, np.maximum(mean, slowest) + margin)
    return Rates(log_rates, low, high, n_iter, converged=n_iter < _MAX_ITERATIONS)
