"""The global least-squares fit of a binding model to all points of a titration."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import leastsq

from .._titration.table import Points
from .parameters import BaseModel
from .terms import LEAST_TERM, MOST_TERM, OFFSETS, TERMS

# Maps theta to one more residual and its gradient.
Constraint = Callable[[np.ndarray], tuple[float, np.ndarray]]

# How far a concentration constant may stray from the titrated range, as a factor.
_REACH = 1e8
_FACTOR_LIMITS = {"Hill": 20.0, "L": 1e40, "protein": 1e4}
_MOST_RESPONSE = 100.0
_MOST_CARRIED = 5  # ligands per protein and constant
_EXACT = 1e-11  # of a fraction
_MOST_EVALUATIONS = 300
_OUT_OF_EVALUATIONS = 5  # MINPACK's status
# A sum of squares per point below this leaves no room for a better optimum.
_CLOSE_FIT = 0.005


@dataclass(frozen=True)
class Solution:
    """A least-squares optimum. Each point's residuals and derivatives are multiplied by `Problem.scale`."""

    theta: np.ndarray
    residuals: np.ndarray  # observed less fitted, of shape (n_points, n_values)
    jacobian: np.ndarray  # of the fitted values, of shape (n_points, n_values, n_parameters)
    converged: bool
    state: Any  # as the model's `equilibrium` gives it

    @cached_property
    def ssr(self) -> float:
        """Sum of squared residuals."""
        return float((self.residuals**2).sum())


@dataclass(frozen=True)
class Problem:
    """A model and the points to fit; ``totals``, ``titrant`` and ``observed`` are as in `Points`."""

    model: BaseModel
    totals: np.ndarray
    titrant: int
    observed: np.ndarray
    scale: np.ndarray  # the root of each point's weight, as a column, or of each value's; about 1
    replicate: np.ndarray

    @classmethod
    def of(cls, model: BaseModel, points: Points) -> "Problem":
        observed = points.observed if points.is_mean else model.observe(points.observed, is_mean=False)
        scale = np.sqrt(points.weight / points.weight.mean())[:, None]
        return cls(model, points.totals, points.titrant, observed, scale, points.replicate)

    @property
    def ligand(self) -> np.ndarray:
        return self.totals[:, self.titrant]

    @property
    def is_mean(self) -> bool:
        """Whether the observations are mean occupancies."""
        return self.observed.shape[1] == 1

    @property
    def values_per_point(self) -> int:
        """Independent values in a point; fractions lose one to their sum."""
        return max(self.observed.shape[1] - 1, 1)

    @cached_property
    def informative(self) -> np.ndarray:
        """The points that bear on a parameter: those at which a complex can form, and with an offset all."""
        if any(term in OFFSETS for term in self.model.terms):
            return np.ones(len(self.ligand), dtype=bool)
        return self.model.can_bind(self.totals)

    @cached_property
    def n_values(self) -> int:
        """Independent values in those points."""
        return int(self.informative.sum()) * self.values_per_point

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Limits of ``theta``, far outside anything that the titration can measure."""
        titrated = self.ligand[self.ligand > 0]
        low, high = np.log(titrated.min() / _REACH), np.log(titrated.max() * _REACH)
        order = self.model.highest_order
        low, high = min(low, order * low), max(high, order * high)
        limits = {name: (-np.log(most), np.log(most)) for name, most in _FACTOR_LIMITS.items()}
        limits |= dict.fromkeys(self.model.response_names, (-np.log(_MOST_RESPONSE), np.log(_MOST_RESPONSE)))
        limits["Kn"] = (-high, -low)
        limits |= dict.fromkeys(TERMS, (np.log(LEAST_TERM), np.log(MOST_TERM)))
        limits["carried"] = (np.log(LEAST_TERM), np.log(_MOST_CARRIED * len(self.model.kd_names)))
        lows, highs = np.array([limits.get(name, (low, high)) for name in self.model.names]).T
        return lows, highs

    def equilibrium(self, theta: np.ndarray, guess: np.ndarray | None = None) -> Any:
        return self.model.equilibrium(theta, self.totals, guess)

    def residuals(self, theta: np.ndarray, state: Any) -> np.ndarray:
        """Observed less fitted, weighted."""
        return self.scale * (self.observed - self.model.observe(self.model.shown(theta, state), self.is_mean))

    def jacobian(self, theta: np.ndarray, state: Any) -> np.ndarray:
        """The derivative of the fitted values, weighted."""
        slopes = self.model.jacobian(theta, self.totals, state)
        return self.scale[..., None] * self.model.observe(slopes, self.is_mean)


def refine(
    problem: Problem, start: np.ndarray, constraint: Constraint | None = None, tolerance: float = 1e-10
) -> Solution:
    """Descend from ``start`` to the nearest optimum by Levenberg-Marquardt.

    MINPACK supports no bounds: beyond one, the model stays at the bound and a penalty pulls back.
    """
    low, high = problem.bounds
    start = np.clip(start, low, high)
    last_theta, last_state = start, problem.equilibrium(start)
    last_slopes: np.ndarray | None = None
    if constraint is None and problem.n_values == len(start):  # then the start may be the exact answer
        misfit = problem.residuals(start, last_state)
        if np.abs(misfit[problem.informative]).max() < _EXACT:
            return Solution(start, misfit, problem.jacobian(start, last_state), True, last_state)

    def evaluate(step: np.ndarray) -> tuple[np.ndarray, Any]:
        """The residuals and their Jacobian are asked for at the same place, so the last state is kept."""
        nonlocal last_theta, last_state, last_slopes
        theta = np.minimum(np.maximum(start + step, low), high)
        if (theta != last_theta).any():
            last_state = problem.equilibrium(theta, last_state.log_free)
            last_theta, last_slopes = theta, None
        return last_theta, last_state

    def slopes() -> np.ndarray:
        nonlocal last_slopes
        if last_slopes is None:
            last_slopes = problem.jacobian(last_theta, last_state)
        return last_slopes

    def residuals(step: np.ndarray) -> np.ndarray:
        theta, state = evaluate(step)
        misfit = -problem.residuals(theta, state)
        held = [constraint(theta)[0]] if constraint else []
        return np.concatenate([misfit.ravel(), held, start + step - theta])

    def jacobian(step: np.ndarray) -> np.ndarray:
        theta, _ = evaluate(step)
        outside = start + step != theta
        rows = slopes().reshape(-1, len(theta))
        if constraint:
            rows = np.vstack([rows, constraint(theta)[1]])
        return np.vstack([rows * ~outside, np.diag(outside)])

    # Steps are measured from the start and unscaled, so the path does not depend on the unit.
    with np.errstate(over="ignore", invalid="ignore"):  # in a covariance that is not used
        step, *_, status = leastsq(
            residuals,
            np.zeros(len(start)),
            Dfun=jacobian,
            diag=np.ones(len(start)),
            factor=1.0,
            ftol=tolerance,
            xtol=tolerance,
            maxfev=_MOST_EVALUATIONS,
            full_output=True,
        )
    theta, state = evaluate(step)
    misfit = problem.residuals(theta, state)
    return Solution(theta, misfit, slopes(), status != _OUT_OF_EVALUATIONS, state)


def solve(problem: Problem) -> Solution:
    """Return the best optimum from several starts."""
    starts, first_may_do = problem.model.starts(problem.totals, problem.observed)
    if first_may_do:
        first = refine(problem, starts[0], tolerance=1e-8)
        if first.converged and first.ssr < _CLOSE_FIT * (problem.ligand > 0).sum():
            return first
    rough = [refine(problem, start, tolerance=1e-3) for start in starts]
    return refine(problem, problem.model.in_standard_order(min(rough, key=lambda each: each.ssr).theta))
