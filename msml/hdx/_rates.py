"""Fit one exchange rate an amide to all uptake curves at once.

With z = ln k - baseline, one fit minimises

    Σ_peptides mean_times (100 (model - measured))²  +  smoothing · Σ_neighbours (Δz - Δε)² / distance,

where the model is the mean of 1 - exp(-k t) over the peptide's amides. The data hardly say which amide of a
peptide is the fast one, so this has many minima, and any one of them ranks neighbours by chance. Two things
help. A fit starts with far more smoothing and relaxes it in stages, which leads to the smoother minima. And
it is repeated with random offsets ε, in pairs of opposite sign, whose ln k are averaged (randomised maximum a
posteriori sampling).

A peptide joins only nearby amides, so the normal equations are banded and the cost is linear in the length
of the protein. Several fits advance together: ln k has the shape (n_fits, n_amides) throughout.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from scipy.linalg import cholesky_banded, solveh_banded

from .._core.progress import progress
from ._midpoints import Z95

# experiments/hdx_rate_defaults.py compares these with other values on simulated proteins.
OFFSET_SD = 1.0  # of ε
STAGES = (100.0, 10.0, 1.0)  # multiples of the smoothing
STEP_SD = 1.5  # of ln k from one amide to the next, which the intervals assume

WINDOW = (-np.log(0.9), -np.log(0.1))  # k·t at 10% and 90% exchange; beyond, a rate is hardly seen
_ANCHOR = 0.003  # share of the penalty that pulls to the middle of the times; keeps saturated rates finite
_MAX_STEP = 2.0  # in ln k
_MAX_ITERATIONS = 300
_TOLERANCE = 1e-3
_TIME_BINS = 12
_BATCH = 200_000  # entries of the normal equations to hold at once, which then stay in the cache


class Rates(NamedTuple):
    log_rates: np.ndarray  # (n_fits, n_amides)
    low: np.ndarray  # limits of the 95% interval of ln k
    high: np.ndarray
    n_iter: int  # of the slowest fit in its slowest stage
    converged: bool


class Uptake:
    """The samples' uptake as a sparse linear map of 1 - exp(-k t), taken once for each amide and time."""

    def __init__(self, shares: sparse.csr_array, time: np.ndarray) -> None:
        times, step = np.unique(time, return_inverse=True)
        codes = shares.indices.astype(np.int64) * len(times) + np.repeat(step, np.diff(shares.indptr))
        pairs, pair = np.unique(codes, return_inverse=True)
        self.amide, self.time = pairs // len(times), times[pairs % len(times)]
        self.matrix = sparse.csr_array((shares.data, pair, shares.indptr), (len(time), len(pairs)))

    def exposure(self, log_rates: np.ndarray) -> np.ndarray:
        """k·t of each pair; capped, because denormal numbers are slow."""
        return np.minimum(np.exp(np.minimum(log_rates, 200))[:, self.amide] * self.time, 100)

    def __call__(self, log_rates: np.ndarray) -> np.ndarray:
        return (self.matrix @ (1 - np.exp(-self.exposure(log_rates))).T).T


class Problem:
    """The weighted residuals and the penalty of one protein, with their derivatives.

    The Jacobian is the sparse matrix of weighted shares times kt·exp(-kt); it is applied, never stored.
    """

    def __init__(
        self,
        shares: sparse.csr_array,
        time: np.ndarray,
        uptake: np.ndarray,
        weights: np.ndarray,
        residues: np.ndarray,
    ) -> None:
        shares = sparse.csr_array(shares.multiply(weights[:, None]))
        self.model, self.target = Uptake(shares, time), weights * uptake
        self._transposed = self.model.matrix.T.tocsr()
        self._first_pair = np.searchsorted(self.model.amide, np.arange(len(residues)))
        self.first = self.model.time[self._first_pair]  # the times between which each amide was watched
        self.last = self.model.time[np.r_[self._first_pair[1:], len(self.model.time)] - 1]
        self._springs = 1 / np.diff(residues)
        self._times, self._overlap = _overlap_by_time(shares, time)
        self.band = self._overlap.shape[2]

    def residuals(self, log_rates: np.ndarray) -> np.ndarray:
        return self.model(log_rates) - self.target

    def gradient(self, log_rates: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """Jᵀr."""
        exposure = self.model.exposure(log_rates)
        terms = (self._transposed @ residuals.T).T * exposure * np.exp(-exposure)
        return np.add.reduceat(terms, self._first_pair, axis=1)

    def pull(self, deviation: np.ndarray) -> np.ndarray:
        """Q·d, where d·Q·d is the penalty on the deviation d from its centre, for a smoothing of 1."""
        tension = self._springs * np.diff(deviation)
        pull = _ANCHOR * deviation
        pull[:, :-1] -= tension
        pull[:, 1:] += tension
        return pull

    def curvature(self, log_rates: np.ndarray, smoothing: float) -> np.ndarray:
        """JᵀJ + smoothing·Q; entry [fit, j, d] joins amide j to amide j + d."""
        count, size = log_rates.shape
        exposure = np.minimum(np.exp(np.minimum(log_rates, 200))[:, None] * self._times[:, None], 100)
        slopes = np.zeros((count, len(self._times), size + self.band - 1))
        slopes[..., :size] = exposure * np.exp(-exposure)
        partners = sliding_window_view(slopes, self.band, axis=2)
        banded = np.einsum("tjd,ftj,ftjd->fjd", self._overlap, slopes[..., :size], partners, order="C")
        banded[:, :, 0] += smoothing * _ANCHOR
        banded[:, :-1, 0] += smoothing * self._springs
        banded[:, 1:, 0] += smoothing * self._springs
        banded[:, :-1, 1] -= smoothing * self._springs
        return banded


def _overlap_by_time(shares: sparse.csr_array, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The times, and the bands of SᵀS at each. Binning many times changes the steps, not the minimum."""
    log_time = np.log(time)
    many = len(np.unique(time)) > _TIME_BINS
    keys = np.floor((_TIME_BINS - 1e-6) * (log_time - log_time.min()) / np.ptp(log_time)) if many else time
    bins = np.unique(keys, return_inverse=True)[1]
    parts = (shares[bins == index] for index in range(bins.max() + 1))
    products = [sparse.triu(part.T @ part, format="coo") for part in parts]
    band = max(2, *((product.col - product.row).max() + 1 for product in products))
    overlap = np.zeros((len(products), shares.shape[1], band))
    for bands, product in zip(overlap, products, strict=True):
        bands[product.row, product.col - product.row] = product.data
    return np.exp(np.bincount(bins, log_time) / np.bincount(bins)), overlap


def minimise(
    problem: Problem, start: np.ndarray, centres: np.ndarray, smoothing: float
) -> tuple[np.ndarray, int]:
    """Levenberg-Marquardt for each row of ``start``, with its own damping; gives ln k and iterations."""

    def cost(log_rates: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        residuals, pull = problem.residuals(log_rates), smoothing * problem.pull(log_rates - centre)
        return (residuals**2).sum(axis=1) + ((log_rates - centre) * pull).sum(axis=1), residuals, pull

    log_rates, damping, active = start.copy(), np.ones(len(start)), np.arange(len(start))
    value, residuals, pull = cost(log_rates, centres)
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
        outcome = cost(trial, centres[active])
        gain = value[active] - outcome[0]
        better = gain >= 0
        done = np.where(better, gain <= _TOLERANCE * value[active], damping[active] > 1e12)
        for held, new in zip((log_rates, value, residuals, pull), (trial, *outcome), strict=True):
            held[active[better]] = new[better]
        damping[active] = np.where(better, np.maximum(damping[active] / 3, 1e-6), 4 * damping[active])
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
    the noise or to steps of `STEP_SD`, whichever is larger. Of a rate outside the `WINDOW` the data say only
    that it lies beyond the edge: its interval is open on one side, and on the other that of a rate
    at the edge.
    """
    slowest, fastest = np.log(WINDOW[0] / problem.last), np.log(WINDOW[1] / problem.first)
    fits, curvature, misfit, n_iter = [], np.zeros((len(centre), problem.band)), 0.0, 0
    together = max(1, _BATCH // curvature.size)
    for first in progress(range(0, len(offsets), together), "Fitting rates"):
        log_rates = centres = centre + OFFSET_SD * offsets[first : first + together]
        for factor in STAGES:
            log_rates, iterations = minimise(problem, log_rates, centres, factor * smoothing)
            n_iter = max(n_iter, iterations)
        fits.append(log_rates)
        curvature += problem.curvature(np.clip(log_rates, slowest, fastest), smoothing).sum(axis=0)
        misfit += np.sum(problem.residuals(log_rates) ** 2)
    log_rates = np.concatenate(fits)
    noise = max(smoothing * STEP_SD**2, misfit / (len(offsets) * n_peptides))
    margin = Z95 * np.sqrt(noise * inverse_diagonal(curvature.T / len(offsets)) + log_rates.var(axis=0))
    mean = log_rates.mean(axis=0)
    low = np.where(mean < slowest, -np.inf, np.minimum(mean, fastest) - margin)
    high = np.where(mean > fastest, np.inf, np.maximum(mean, slowest) + margin)
    return Rates(log_rates, low, high, n_iter, n_iter < _MAX_ITERATIONS)
