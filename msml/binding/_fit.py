"""The global least-squares fit of a binding model to all points of a titration."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import leastsq

from ._equilibrium import Equilibrium, statistical_factors
from ._model import Model

# Maps theta to one more residual and its gradient.
Constraint = Callable[[np.ndarray], tuple[float, np.ndarray]]

# How far a concentration constant may stray from the titrated range, as a factor.
_REACH = 1e8
_FACTOR_LIMITS = {"Hill": 20.0, "L": 1e40, "response": 100.0, "protein": 1e4}


@dataclass(frozen=True)
class Solution:
    """A least-squares optimum.

    Attributes
    ----------
    theta : ndarray of shape (n_parameters,)
    residuals : ndarray of shape (n_points, n_values)
        Observed less fitted.
    jacobian : ndarray of shape (n_points, n_values, n_parameters)
        Derivative of the fitted values.
    converged : bool
    """

    theta: np.ndarray
    residuals: np.ndarray
    jacobian: np.ndarray
    converged: bool

    @property
    def ssr(self) -> float:
        """Sum of squared residuals."""
        return float((self.residuals**2).sum())


@dataclass(frozen=True)
class Problem:
    """A model and the points to fit.

    ``observed`` holds the peak fractions, of shape (n_points, n_peaks), or the mean number bound
    per site, of shape (n_points, 1).
    """

    model: Model
    protein: np.ndarray
    ligand: np.ndarray
    observed: np.ndarray

    @property
    def is_mean(self) -> bool:
        """Whether the observations are mean occupancies."""
        return self.observed.shape[1] == 1

    @property
    def values_per_point(self) -> int:
        """Independent values in a point; fractions lose one to their sum."""
        return max(self.observed.shape[1] - 1, 1)

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Limits of ``theta``, far outside anything that the titration can measure."""
        titrated = self.ligand[self.ligand > 0]
        low, high = np.log(titrated.min() / _REACH), np.log(titrated.max() * _REACH)
        limits = {name: (-np.log(most), np.log(most)) for name, most in _FACTOR_LIMITS.items()}
        limits["Kn"] = (-high, -low)
        lows, highs = zip(*(limits.get(name, (low, high)) for name in self.model.names), strict=True)
        return np.array(lows), np.array(highs)

    def _observe(self, peaks: np.ndarray) -> np.ndarray:
        """Reduce axis 1 from peaks to what was observed."""
        if not self.is_mean:
            return peaks
        per_site = np.arange(self.model.n_peaks) / self.model.n_sites
        return np.tensordot(peaks, per_site, axes=(1, 0))[:, None]

    def fitted(self, theta: np.ndarray, state: Equilibrium) -> np.ndarray:
        """Return the model's counterpart of ``observed``."""
        return self._observe(self.model.signal(theta, state).sum(axis=1))

    def jacobian(self, theta: np.ndarray, state: Equilibrium) -> np.ndarray:
        """Return the derivative of `fitted`."""
        return self._observe(self.model.jacobian(theta, self.protein, state))


def refine(
    problem: Problem,
    start: np.ndarray,
    constraint: Constraint | None = None,
    tolerance: float = 1e-10,
) -> Solution:
    """Descend from ``start`` to the nearest optimum by Levenberg-Marquardt.

    MINPACK knows no bounds: beyond one, the model stays at the bound and a penalty pulls back.
    """
    low, high = problem.bounds
    start = np.clip(start, low, high)
    solved: list[tuple[np.ndarray, Equilibrium]] = []

    def evaluate(step: np.ndarray) -> tuple[np.ndarray, Equilibrium]:
        theta = np.minimum(np.maximum(start + step, low), high)
        if not solved or (theta != solved[0][0]).any():
            guess = solved[0][1].log_free if solved else None
            state = problem.model.equilibrium(theta, problem.protein, problem.ligand, guess)
            solved[:] = [(theta, state)]
        return solved[0]

    def residuals(step: np.ndarray) -> np.ndarray:
        theta, state = evaluate(step)
        misfit = problem.fitted(theta, state) - problem.observed
        held = [constraint(theta)[0]] if constraint else []
        return np.concatenate([misfit.ravel(), held, start + step - theta])

    def jacobian(step: np.ndarray) -> np.ndarray:
        theta, state = evaluate(step)
        outside = start + step != theta
        rows = problem.jacobian(theta, state).reshape(-1, len(theta))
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
            maxfev=300,
            full_output=True,
        )
    theta, state = evaluate(step)
    misfit = problem.observed - problem.fitted(theta, state)
    return Solution(theta, misfit, problem.jacobian(theta, state), converged=status != 5)


def solve(problem: Problem) -> Solution:
    """Return the best optimum from several starts read off the data."""
    model, starts = problem.model, _starts(problem)
    if model.kind in ("stepwise", "identical") and not (problem.is_mean or model.fit_protein):
        # Here the peak ratios all but give the answer, and a close fit leaves no room for another optimum.
        first = refine(problem, starts[0])
        if first.converged and first.ssr < 0.005 * (problem.ligand > 0).sum():
            return first
    rough = [refine(problem, start, tolerance=1e-3) for start in starts]
    theta = min(rough, key=lambda solution: solution.ssr).theta
    if model.kind == "mwc" and theta[1] > theta[0]:
        # The two states can trade names; R is the one that binds more tightly.
        theta = np.concatenate([[theta[1], theta[0], -theta[2]], theta[3:]])
    return refine(problem, theta)


def _starts(problem: Problem) -> list[np.ndarray]:
    model, n = problem.model, problem.model.n_sites
    titrated = problem.ligand > 0
    protein, ligand = problem.protein[titrated], problem.ligand[titrated]
    observed = np.maximum(problem.observed[titrated], 0)
    bound = observed[:, 0] * n if problem.is_mean else observed @ np.arange(model.n_peaks)
    filled = np.clip(bound / n, 1e-3, 1 - 1e-3)

    # A fitted concentration also starts from the most protein that the ligand could have filled.
    scales = [1.0]
    if model.fit_protein:
        scales.append(0.8 * float(np.quantile(ligand / (protein * n * filled), 0.25)))

    starts = []
    for scale in scales:
        free = np.maximum(ligand - scale * protein * bound, 0.02 * ligand)
        typical = np.average(np.log(free * (1 - filled) / filled), weights=filled * (1 - filled))
        steps = np.full(n, typical)
        if not problem.is_mean:
            ratios = (free @ (observed[:, :n] + 1e-4)) / (observed[:, 1 : n + 1] + 1e-4).sum(axis=0)
            steps = np.log(ratios / statistical_factors(n))
        sites: dict[str, list[Any]] = {
            "stepwise": [steps, np.full(n, typical)],
            "identical": [[typical], [typical - 3]],
            "hill": [[typical, 0.0], [typical - 3, 0.0], [typical, 1.0]],
            "mwc": [
                [typical + tense, typical - relaxed, n * relaxed]
                for tense, relaxed in [(0.3, 0.3), (1.0, 1.0), (0.5, 3.0), (3.0, 1.0)]
            ],
        }
        others = {"Kn": np.log(0.2 / free.max()), "response": 0.0, "protein": np.log(scale)}
        rest = [others[name] for name in model.names[len(model.site_names) :]]
        starts += [np.concatenate([np.asarray(site), rest]) for site in sites[model.kind]]
    return starts
