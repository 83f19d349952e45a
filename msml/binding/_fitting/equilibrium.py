"""Populations of a protein's bound states, with exact mass balance.

A species holds ``k`` ligands on specific sites and ``m`` as adducts, and shows in peak ``k + m``.
At the free ligand concentration ``S`` its weight is ``a_k S^(h k) (Kn S)^m``, divided by ``m!``
in the Poisson series. The exponent ``h`` is 1 in every model but Hill's. All weights are kept as
logarithms, so that neither tight binding nor many sites overflow.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from .._titration.fractions import TINY

# Replaces a concentration of zero, whose logarithm is not finite.
_TRACE = 1e-200
_TOLERANCE = 1e-12  # of the mass balance, as a share of the total ligand
_MOST_STEPS = 200
_BRACKET = 2000.0  # how far the logarithm of the free ligand may lie below that of the total


@dataclass(frozen=True)
class Equilibrium:
    """The state of each point of a titration.

    Attributes
    ----------
    log_free : ndarray of shape (n_points,)
        Natural logarithm of the free ligand concentration in µM.
    species : ndarray of shape (n_points, n_sites + 1, n_peaks)
        Fraction of the protein with ``k`` ligands on its sites (axis 1) in each peak (axis 2).
    """

    log_free: np.ndarray
    species: np.ndarray

    @property
    def free(self) -> np.ndarray:
        """Free ligand in µM."""
        free = np.exp(self.log_free)
        return np.where(free <= 2 * _TRACE, 0.0, free)


def adduct_counts(n_sites: int, n_peaks: int) -> np.ndarray:
    """Return the number of adducts by specific count (rows) and peak; negative where impossible."""
    return np.arange(n_peaks) - np.arange(n_sites + 1)[:, None]


def log_adduct_series(series: str | None, log_kn: float, counts: np.ndarray) -> np.ndarray:
    """Return the logarithm of the weight of ``counts`` adducts at 1 µM of free ligand."""
    if series is None:
        return np.where(counts == 0, 0.0, -np.inf)
    weights = counts * log_kn
    if series == "poisson":
        weights = weights - gammaln(np.maximum(counts, 0) + 1)
    return np.where(counts >= 0, weights, -np.inf)


def _one_site(log_kd: float, protein: np.ndarray, ligand: np.ndarray) -> np.ndarray:
    """The logarithm of the free ligand from the quadratic, in the form that loses no digits."""
    kd = np.exp(log_kd)
    linear = kd + protein - ligand
    root = np.sqrt(linear**2 + 4 * kd * ligand) + np.abs(linear)
    return np.log(np.where(linear > 0, 2 * kd * ligand / root, root / 2) + TINY)


def equilibrate(
    log_weights: np.ndarray,
    protein: np.ndarray,
    ligand: np.ndarray,
    hill: float = 1.0,
    guess: np.ndarray | None = None,
) -> Equilibrium:
    """Solve ``ligand = S + protein * (mean number bound at S)`` at every point.

    Parameters
    ----------
    log_weights : ndarray of shape (n_sites + 1, n_peaks)
        Logarithm of each species' weight at 1 µM of free ligand; ``-inf`` if it cannot form.
    protein, ligand : ndarray of shape (n_points,)
        Total concentrations in µM.
    hill : float
        Hill coefficient of the specific sites.
    guess : ndarray of shape (n_points,), optional
        ``log_free`` of a nearby solution, which saves iterations.
    """
    specific, peak = np.nonzero(np.isfinite(log_weights))
    weights = log_weights[specific, peak]
    order = peak + (hill - 1.0) * specific  # the power of S in each weight
    moments = np.column_stack([np.ones(len(peak)), peak, order, peak * order])

    total = np.maximum(ligand, _TRACE)
    high = np.log(total)
    low = high - _BRACKET
    if guess is None and log_weights.shape == (2, 2) and hill == 1 and len(weights) == 2:
        guess = _one_site(weights[0] - weights[1], protein, total)
    log_free = high.copy() if guess is None else np.minimum(guess, high)
    longest_step = 4.0
    for _ in range(_MOST_STEPS):
        exponents = weights + log_free[:, None] * order
        terms = np.exp(exponents - exponents.max(axis=1, keepdims=True))
        sums = terms @ moments
        _, bound, mean_order, product = (sums / sums[:, :1]).T
        free = np.exp(log_free)
        found = np.maximum(free + protein * bound, TINY)
        excess = np.log(found / total)
        solved = np.abs(excess) < _TOLERANCE
        if solved.all():
            break
        high = np.where(excess > 0, log_free, high)
        low = np.where(excess < 0, log_free, low)
        slope = (free + protein * (product - bound * mean_order)) / found
        # Newton's step, kept short on the plateaus of tight binding and inside the bracket.
        step = excess / np.maximum(slope, _TOLERANCE)
        proposal = log_free - np.maximum(np.minimum(step, longest_step), -longest_step)
        inside = (proposal > low) & (proposal < high)
        log_free = np.where(inside | solved, proposal, (low + high) / 2)
        longest_step *= 1.3

    species = np.zeros((len(total), *log_weights.shape))
    species[:, specific, peak] = terms / sums[:, :1]
    species[ligand == 0, :, 1:] = 0
    return Equilibrium(log_free, species)
