"""The uptake of peptides as a function of their amides' rates, and the cost that the rate fit minimises.

With z = ln k - baseline and random offsets ε, the cost is

    Σ_peptides mean_times (100 (model - measured))²  +  smoothing · Σ_neighbours (Δz - Δε)² / distance,

where the model is the mean of 1 - exp(-k t) over the peptide's amides.

A peptide joins only nearby amides, so the normal equations are banded and the work is linear in the length
of the protein. Several fits advance together: ln k has the shape (n_fits, n_amides) throughout.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

_ANCHOR = 0.003  # share of the penalty that pulls to the middle of the times; keeps saturated rates finite
_TIME_BINS = 12  # more times than this are binned for the curvature
_MAX_LOG_RATE = 200  # keeps k from overflowing
_MAX_EXPOSURE = 100  # of k·t; keeps exp(-k·t) from denormal numbers, which are slow


def _rates(log_rates: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(log_rates, _MAX_LOG_RATE))


class Uptake:
    """The samples' uptake as a sparse linear map of 1 - exp(-k t), taken once for each amide and time."""

    def __init__(self, shares: sparse.csr_array, time: np.ndarray) -> None:
        times, step = np.unique(time, return_inverse=True)
        codes = shares.indices.astype(np.int64) * len(times) + np.repeat(step, np.diff(shares.indptr))
        pairs, pair = np.unique(codes, return_inverse=True)
        self.amide = pairs // len(times)
        self.time = times[pairs % len(times)]
        self.matrix = sparse.csr_array((shares.data, pair, shares.indptr), (len(time), len(self.time)))

    def exposure(self, log_rates: np.ndarray) -> np.ndarray:
        """k·t of each pair of amide and time."""
        return np.minimum(_rates(log_rates)[:, self.amide] * self.time, _MAX_EXPOSURE)

    def __call__(self, log_rates: np.ndarray) -> np.ndarray:
        exchanged = 1 - np.exp(-self.exposure(log_rates))
        return (self.matrix @ exchanged.T).T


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
        self.model = Uptake(shares, time)
        self.target = weights * uptake
        self._transposed = self.model.matrix.T.tocsr()
        self._first_pair = np.searchsorted(self.model.amide, np.arange(len(residues)))
        last_pair = np.r_[self._first_pair[1:], len(self.model.time)] - 1
        # The range of times over which each amide was measured.
        self.first_time = self.model.time[self._first_pair]
        self.last_time = self.model.time[last_pair]
        self._springs = 1 / np.diff(residues)  # weaker across a gap
        self._times, self._overlap = _overlap_by_time(shares, time)
        self.band = self._overlap.shape[2]

    def residuals(self, log_rates: np.ndarray) -> np.ndarray:
        return self.model(log_rates) - self.target

    def evaluate(
        self, log_rates: np.ndarray, centres: np.ndarray, smoothing: float
    ) -> tuple[np.ndarray, ...]:
        """The cost, the residuals, and half the gradient of the penalty."""
        residuals = self.residuals(log_rates)
        deviation = log_rates - centres
        pull = smoothing * self.pull(deviation)
        cost = (residuals**2).sum(axis=1) + (deviation * pull).sum(axis=1)
        return cost, residuals, pull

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
        n_fits, n_amides = log_rates.shape
        exposure = np.minimum(_rates(log_rates)[:, None] * self._times[:, None], _MAX_EXPOSURE)
        padded = np.zeros((n_fits, len(self._times), n_amides + self.band - 1))
        slopes = padded[..., :n_amides]
        slopes[:] = exposure * np.exp(-exposure)
        partners = sliding_window_view(padded, self.band, axis=2)
        # The indices are f for the fit, t for the time, j for the amide and d for the distance to its partner.
        banded = np.einsum("tjd,ftj,ftjd->fjd", self._overlap, slopes, partners, order="C")
        banded[:, :, 0] += smoothing * _ANCHOR
        banded[:, :-1, 0] += smoothing * self._springs
        banded[:, 1:, 0] += smoothing * self._springs
        banded[:, :-1, 1] -= smoothing * self._springs
        return banded


def _overlap_by_time(shares: sparse.csr_array, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The times, and the bands of SᵀS at each. Binning many times changes the steps, not the minimum."""
    log_time = np.log(time)
    keys = time
    if len(np.unique(time)) > _TIME_BINS:
        top = _TIME_BINS - 1e-6  # so that the last time falls into the last bin
        keys = np.floor(top * (log_time - log_time.min()) / np.ptp(log_time))
    _, bins = np.unique(keys, return_inverse=True)
    products = []
    band = 2  # the penalty joins neighbours
    for index in range(bins.max() + 1):
        part = shares[bins == index]
        product = sparse.triu(part.T @ part, format="coo")
        products.append(product)
        band = max(band, (product.col - product.row).max() + 1)
    overlap = np.zeros((len(products), shares.shape[1], band))
    for bands, product in zip(overlap, products, strict=True):
        bands[product.row, product.col - product.row] = product.data
    return np.exp(np.bincount(bins, log_time) / np.bincount(bins)), overlap
