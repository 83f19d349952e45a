"""Arithmetic on the fractions of a protein that carry 0, 1, 2... ligands, with one row per point."""

import numpy as np
from scipy.special import gammaln

# Keeps a divisor or a weight above zero without changing any real value.
TINY = 1e-300


def mean_count(fractions: np.ndarray) -> np.ndarray:
    """The mean number bound."""
    return fractions @ np.arange(fractions.shape[-1])


def occupancy(fractions: np.ndarray, n_sites: int) -> np.ndarray:
    """The mean number bound per site, as the only column."""
    return mean_count(fractions)[..., None] / n_sites


def widen(fractions: np.ndarray, width: int) -> np.ndarray:
    """Pad the columns with zeros up to ``width``."""
    return np.pad(fractions, ((0, 0), (0, max(width - fractions.shape[1], 0))))


def log_binomial(n: int) -> np.ndarray:
    """``ln C(n, k)`` for ``k = 0 ... n``."""
    k = np.arange(n + 1)
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def binomial_fractions(n_sites: int, filled: np.ndarray) -> np.ndarray:
    """The populations of identical sites, for each occupancy in the column ``filled``."""
    k = np.arange(n_sites + 1)
    return np.exp(log_binomial(n_sites)) * filled**k * (1 - filled) ** (n_sites - k)


def statistical_factors(n_sites: int) -> np.ndarray:
    """Each step's macroscopic Kd over its per-site Kd: ``k / (n - k + 1)``."""
    step = np.arange(1, n_sites + 1)
    return step / (n_sites - step + 1)
