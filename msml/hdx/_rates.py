"""Fit one exchange rate an amide to all uptake curves at once.

With z = ln k - baseline, one fit minimises

    Σ_peptides mean_times (100 (model - measured))²  +  smoothing · Σ_neighbours (Δz - Δε)² / distance,

where the model is the mean of 1 - exp(-k t) over the peptide's amides. The data hardly say which amide of a
peptide is the fast one, so this has many minima, and any one of them ranks neighbours by chance. The fit is
therefore repeated with random offsets ε, in pairs of opposite sign, and the ln k are averaged (randomised
maximum a posteriori sampling). A peptide joins only nearby amides, so the normal equations are banded and
the cost is linear in the length of the protein.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded

# Chosen on simulated proteins by experiments/hdx_rate_defaults.py.
OFFSET_SD = 1.0  # of ε
STEP_SD = 1.5  # of ln k from one amide to the next, which the intervals assume

_ANCHOR = 0.003  # share of the penalty that pulls to the middle of the times; keeps saturated rates finite
_MAX_STEP = 2.0  # in ln k
_MAX_ITERATIONS = 200
_TOLERANCE = 1e-3


class Rates(NamedTuple):
    log_rates: np.ndarray  # (n_amides, n_fits)
    sd: np.ndarray  # of ln k
    n_iter: int  # of the slowest fit
    converged: bool


def exchanged(shares: sparse.csr_array, log_rate: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The uptake of samples (rows of ``shares``) whose amides (columns) exchange at exp(``log_rate``)."""
    exposure = np.exp(log_rate)[shares.indices] * np.repeat(time, np.diff(shares.indptr))
    return np.add.reduceat(shares.data * -np.expm1(-exposure), shares.indptr[:-1])


class Problem:
    """Weighted residuals, their sparse Jacobian and the penalty, for one protein."""

    def __init__(
        self,
        shares: sparse.csr_array,
        time: np.ndarray,
        uptake: np.ndarray,
        weights: np.ndarray,
        residues: np.ndarray,
        smoothing: float,
    ) -> None:
        entries = np.diff(shares.indptr)
        self.shares, self.smoothing = shares, smoothing
        self.scaled = shares.data * np.repeat(weights, entries)
        self.time = np.repeat(time, entries)
        self.target = weights * uptake
        self.springs = smoothing / np.diff(residues)
        self.anchor = smoothing * _ANCHOR
        first, last = shares.indices[shares.indptr[:-1]], shares.indices[shares.indptr[1:] - 1]
        self.band = max(int((last - first).max()), 1)

    def _exposure(self, log_rate: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(log_rate, 200))[self.shares.indices] * self.time

    def residuals(self, log_rate: np.ndarray) -> np.ndarray:
        terms = self.scaled * -np.expm1(-self._exposure(log_rate))
        return np.add.reduceat(terms, self.shares.indptr[:-1]) - self.target

    def jacobian(self, log_rate: np.ndarray) -> sparse.csr_array:
        """d residuals / d ln k: an amide's share times kt·exp(-kt)."""
        exposure = np.minimum(self._exposure(log_rate), 100)  # denormal numbers are slow
        slopes = self.scaled * exposure * np.exp(-exposure)
        return sparse.csr_array((slopes, self.shares.indices, self.shares.indptr), self.shares.shape)

    def pull(self, deviation: np.ndarray) -> np.ndarray:
        """Q·d, where d·Q·d is the penalty on the deviation d from its centre."""
        return self.anchor * deviation - np.diff(self.springs * np.diff(deviation), prepend=0, append=0)

    def curvature(self, jacobian: sparse.csr_array) -> np.ndarray:
        """JᵀJ + Q in LAPACK's lower banded form."""
        product = (jacobian.T @ jacobian).tocoo()
        lower = product.row >= product.col
        banded = np.zeros((self.band + 1, jacobian.shape[1]))
        banded[(product.row - product.col)[lower], product.col[lower]] = product.data[lower]
        banded[0] += self.anchor + np.r_[self.springs, 0] + np.r_[0, self.springs]
        banded[1, :-1] -= self.springs
        return banded


def minimise(problem: Problem, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Levenberg-Marquardt from the penalty's centre; returns ln k, the curvature there, and iterations."""

    def cost(log_rate: np.ndarray) -> tuple[float, np.ndarray]:
        residuals, deviation = problem.residuals(log_rate), log_rate - centre
        return residuals @ residuals + deviation @ problem.pull(deviation), residuals

    log_rate, damping, iteration = centre, 1.0, 0
    value, residuals = cost(log_rate)
    while True:
        iteration += 1
        jacobian = problem.jacobian(log_rate)
        curvature = problem.curvature(jacobian)
        gradient = jacobian.T @ residuals + problem.pull(log_rate - centre)
        while True:
            damped = curvature.copy()
            damped[0] += damping
            factor = cholesky_banded(damped, lower=True, overwrite_ab=True, check_finite=False)
            step = cho_solve_banded((factor, True), gradient, check_finite=False)
            trial = log_rate - np.clip(step, -_MAX_STEP, _MAX_STEP)
            trial_value, trial_residuals = cost(trial)
            if trial_value <= value:
                break
            damping *= 4
            if damping > 1e12:  # no step goes downhill
                return log_rate, curvature, iteration
        if value - trial_value <= _TOLERANCE * value or iteration == _MAX_ITERATIONS:
            return trial, curvature, iteration
        log_rate, value, residuals, damping = trial, trial_value, trial_residuals, max(damping / 3, 1e-9)


def inverse_diagonal(banded: np.ndarray) -> np.ndarray:
    """The diagonal of the inverse of a positive definite banded matrix, by Takahashi's recurrence."""
    factor = cholesky_banded(banded, lower=True)
    band, size = factor.shape[0] - 1, factor.shape[1]
    block = np.zeros((band + 1, band + 1))  # of the inverse, from the current row on
    diagonal = np.empty(size)
    for row in range(size - 1, -1, -1):
        column = factor[1:, row] / factor[0, row]
        block[1:, 1:] = block[:-1, :-1].copy()
        block[0, 1:] = block[1:, 0] = -block[1:, 1:] @ column
        diagonal[row] = block[0, 0] = factor[0, row] ** -2 - column @ block[0, 1:]
    return diagonal


def fit_rates(problem: Problem, centre: np.ndarray, offsets: np.ndarray, n_peptides: int) -> Rates:
    """Fit once for each row of standard normal ``offsets``.

    The variance of ln k is that between the fits plus that within one (Laplace's approximation). The latter
    is scaled to the noise or to steps of `STEP_SD` between neighbours, whichever is larger.
    """
    fits, curvature, misfit, n_iter = [], np.zeros((problem.band + 1, len(centre))), 0.0, 0
    for offset in offsets:
        log_rate, own, iterations = minimise(problem, centre + OFFSET_SD * offset)
        fits.append(log_rate)
        curvature += own / len(offsets)
        misfit += np.sum(problem.residuals(log_rate) ** 2) / (len(offsets) * n_peptides)
        n_iter = max(n_iter, iterations)
    within = max(problem.smoothing * STEP_SD**2, misfit) * inverse_diagonal(curvature)
    log_rates = np.column_stack(fits)
    return Rates(log_rates, np.sqrt(within + log_rates.var(axis=1)), n_iter, n_iter < _MAX_ITERATIONS)
