"""The concentrations of all species at equilibrium, with the exact mass balance.

A species has the concentration ``exp(log_formation + composition @ log_free)``, where ``log_free`` holds the
logarithms of the free components. The mass balance is the gradient of ``sum(concentrations) - totals @ log_free``.
That function is convex, so Newton's method finds the one solution if its steps are damped.
"""

from dataclasses import dataclass

import numpy as np

_TOLERANCE = 1e-12  # of the mass balance, as a share of each total
_MOST_STEPS = 300
_RIDGE = 1e-14  # keeps the Hessian invertible when a complex holds all of its components
_LONGEST_FALL = 10  # how much further than it may rise a logarithm may fall in one step
_SMALLEST = 1e-290


@dataclass(frozen=True)
class Mixture:
    """The state of each point."""

    log_free: np.ndarray  # (n_points, n_components); 0 for a component that is absent
    amounts: np.ndarray  # (n_points, n_species), in µM

    @property
    def free(self) -> np.ndarray:
        return self.amounts[:, : self.log_free.shape[1]]


def can_form(composition: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Which species have all their components at each point."""
    return (totals <= 0) @ composition.T == 0


def equilibrate(
    composition: np.ndarray, log_formation: np.ndarray, totals: np.ndarray, guess: np.ndarray | None = None
) -> Mixture:
    """``totals`` is (n_points, n_components) in µM, and ``guess`` the ``log_free`` of a nearby solution."""
    log_weights = np.where(can_form(composition, totals), log_formation, -np.inf)
    log_totals = np.log(np.where(totals > 0, totals, 1))
    log_free = log_totals if guess is None else np.minimum(guess, log_totals)
    log_free = _within_totals(composition, log_weights, log_totals, log_free)
    for _ in range(_MOST_STEPS):
        amounts = np.exp(log_weights + log_free @ composition.T)
        missing = totals - amounts @ composition
        if (np.abs(missing) <= _TOLERANCE * totals).all():
            break
        step = _solve(composition, amounts, missing[..., None])[..., 0]
        changes = step @ composition.T
        # If no logarithm rises by more than d, the share ln(1 + d) / d of a step surely goes downhill.
        largest = np.maximum(changes, -changes / _LONGEST_FALL).max(axis=1, keepdims=True) + _SMALLEST
        log_free = log_free + step * np.log1p(largest) / largest
    return Mixture(log_free, amounts)


def _within_totals(
    composition: np.ndarray, log_weights: np.ndarray, log_totals: np.ndarray, log_free: np.ndarray
) -> np.ndarray:
    """Lower the free components until no species exceeds the total of one of its own."""
    holds = composition > 0
    ceiling = np.where(holds, log_totals[:, None, :], np.inf).min(axis=2)
    excess = np.maximum(log_weights + log_free @ composition.T - ceiling, 0) / composition.sum(axis=1)
    return log_free - (excess[..., None] * holds).max(axis=1)


def _solve(composition: np.ndarray, amounts: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """The changes of ``log_free`` that give these changes of the totals, (n_points, n_components, any)."""
    hessian = (composition.T * amounts[:, None, :]) @ composition
    scale = np.sqrt(np.diagonal(hessian, axis1=1, axis2=2) + _SMALLEST)[..., None]
    scaled = hessian / scale / scale.transpose(0, 2, 1)
    diagonal = np.arange(composition.shape[1])
    scaled[:, diagonal, diagonal] = 1 + _RIDGE
    return np.linalg.solve(scaled, changes / scale) / scale


def amount_slopes(
    composition: np.ndarray, amounts: np.ndarray, formation_slopes: np.ndarray, total_slopes: np.ndarray
) -> np.ndarray:
    """The derivatives of the amounts, from those of ``log_formation`` and of the totals (implicit function theorem)."""
    direct = amounts[..., None] * formation_slopes
    free_slopes = _solve(composition, amounts, total_slopes - composition.T @ direct)
    return direct + amounts[..., None] * (composition @ free_slopes)
