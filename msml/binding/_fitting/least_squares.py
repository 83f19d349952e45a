"""The global least-squares fit of a binding model to all points of a titration."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import leastsq

from .._titration.fractions import mean_count, occupancy, statistical_factors
from .._titration.table import Points
from .equilibrium import Equilibrium
from .model import Model
from .terms import LEAST_TERM, MOST_TERM, OFFSETS, TERMS

# Maps theta to one more residual and its gradient.
Constraint = Callable[[np.ndarray], tuple[float, np.ndarray]]

# How far a concentration constant may stray from the titrated range, as a factor.
_REACH = 1e8
_FACTOR_LIMITS = {"Hill": 20.0, "L": 1e40, "response": 100.0, "protein": 1e4}
_MOST_CARRIED = 5  # ligands per site
_MOST_EVALUATIONS = 300
_OUT_OF_EVALUATIONS = 5  # MINPACK's status
# A sum of squares per point below this leaves no room for a better optimum.
_CLOSE_FIT = 0.005
# How far the MWC model starts above the typical log Kd for the tense state, and below it for the relaxed.
_MWC_STARTS = ((0.3, 0.3), (1.0, 1.0), (0.5, 3.0), (3.0, 1.0))


@dataclass(frozen=True)
class Solution:
    """A least-squares optimum. Each point's residuals and derivatives are multiplied by `Problem.scale`."""

    theta: np.ndarray
    residuals: np.ndarray  # observed less fitted, of shape (n_points, n_values)
    jacobian: np.ndarray  # of the fitted values, of shape (n_points, n_values, n_parameters)
    converged: bool
    state: Equilibrium

    @property
    def ssr(self) -> float:
        """Sum of squared residuals."""
        return float((self.residuals**2).sum())


@dataclass(frozen=True)
class Problem:
    """A model and the points to fit; ``observed`` is as in `Points`."""

    model: Model
    protein: np.ndarray
    ligand: np.ndarray
    observed: np.ndarray
    scale: np.ndarray  # the root of each point's weight, as a column; the weights average 1
    replicate: np.ndarray
    competitor: np.ndarray | None = None

    @classmethod
    def of(cls, model: Model, points: Points) -> "Problem":
        """Hill's equation describes only the mean occupancy, so it gets only that."""
        observed = points.observed
        if model.kind == "hill" and not points.is_mean:
            observed = occupancy(observed, model.n_sites)
        scale = np.sqrt(points.weight / points.weight.mean())[:, None]
        return cls(model, points.protein, points.ligand, observed, scale, points.replicate, points.competitor)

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
        """The points that bear on a parameter: those with any ligand, and with an offset all."""
        if any(term in OFFSETS for term in self.model.terms):
            return np.ones(len(self.ligand), dtype=bool)
        return (self.ligand if self.competitor is None else self.ligand + self.competitor) > 0

    @property
    def n_values(self) -> int:
        """Independent values in those points."""
        return int(self.informative.sum()) * self.values_per_point

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Limits of ``theta``, far outside anything that the titration can measure."""
        titrated = self.ligand[self.ligand > 0]
        low, high = np.log(titrated.min() / _REACH), np.log(titrated.max() * _REACH)
        limits = {name: (-np.log(most), np.log(most)) for name, most in _FACTOR_LIMITS.items()}
        limits["Kn"] = (-high, -low)
        limits |= dict.fromkeys(TERMS, (np.log(LEAST_TERM), np.log(MOST_TERM)))
        limits["carried"] = (np.log(LEAST_TERM), np.log(_MOST_CARRIED * self.model.n_sites))
        lows, highs = np.array([limits.get(name, (low, high)) for name in self.model.names]).T
        return lows, highs

    def _observe(self, peaks: np.ndarray) -> np.ndarray:
        """Reduce axis 1 from peaks to what was observed."""
        if not self.is_mean:
            return peaks
        per_site = np.arange(self.model.n_peaks) / self.model.n_sites
        return np.tensordot(peaks, per_site, axes=(1, 0))[:, None]

    def equilibrium(self, theta: np.ndarray, guess: np.ndarray | None = None) -> Equilibrium:
        return self.model.equilibrium(theta, self.protein, self.ligand, self.competitor, guess)

    def residuals(self, theta: np.ndarray, state: Equilibrium) -> np.ndarray:
        """Observed less fitted, weighted."""
        return self.scale * (self.observed - self._observe(self.model.shown(theta, state)))

    def jacobian(self, theta: np.ndarray, state: Equilibrium) -> np.ndarray:
        """The derivative of the fitted values, weighted."""
        return self.scale[..., None] * self._observe(self.model.jacobian(theta, self.protein, state))


def refine(
    problem: Problem, start: np.ndarray, constraint: Constraint | None = None, tolerance: float = 1e-10
) -> Solution:
    """Descend from ``start`` to the nearest optimum by Levenberg-Marquardt.

    MINPACK knows no bounds: beyond one, the model stays at the bound and a penalty pulls back.
    """
    low, high = problem.bounds
    start = np.clip(start, low, high)
    last_theta, last_state = start, problem.equilibrium(start)
    last_slopes: np.ndarray | None = None

    def evaluate(step: np.ndarray) -> tuple[np.ndarray, Equilibrium]:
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
    """Return the best optimum from several starts read off the data."""
    model, starts = (
        problem.model,
        _starts(problem) if problem.competitor is None else _competition_starts(problem),
    )
    if model.kind in ("stepwise", "identical") and not (
        problem.is_mean or model.fit_protein or len(starts) > 2
    ):
        # Here the peak ratios all but give the answer.
        first = refine(problem, starts[0], tolerance=1e-8)
        if first.converged and first.ssr < _CLOSE_FIT * (problem.ligand > 0).sum():
            return first
    rough = [refine(problem, start, tolerance=1e-3) for start in starts]
    theta = min(rough, key=lambda solution: solution.ssr).theta
    if model.kind == "mwc":
        log_kt, log_kr, log_l, *others = theta
        if log_kr > log_kt:  # the two states can trade names; R is the one that binds more tightly
            theta = np.array([log_kr, log_kt, -log_l, *others])
    return refine(problem, theta)


def _starts(problem: Problem) -> list[np.ndarray]:
    """Rough values of theta. The small numbers here only keep logarithms finite."""
    model, n_sites = problem.model, problem.model.n_sites
    titrated = problem.ligand > 0
    protein, ligand = problem.protein[titrated], problem.ligand[titrated]
    observed = np.maximum(problem.observed[titrated], 0)
    bound = observed[:, 0] * n_sites if problem.is_mean else mean_count(observed)
    filled = np.clip(bound / n_sites, 1e-3, 1 - 1e-3)

    # A fitted concentration also starts from a little below the most protein that the ligand could have filled.
    scales = [1.0]
    if model.fit_protein:
        scales.append(0.8 * float(np.quantile(ligand / (protein * n_sites * filled), 0.25)))

    starts = []
    for scale in scales:
        free = np.maximum(ligand - scale * protein * bound, 0.02 * ligand)
        typical = np.average(np.log(free * (1 - filled) / filled), weights=filled * (1 - filled))
        steps = np.full(n_sites, typical)
        if not problem.is_mean:
            before, after = observed[:, :n_sites] + 1e-4, observed[:, 1 : n_sites + 1] + 1e-4
            step_kd = (free @ before) / after.sum(axis=0)
            steps = np.log(step_kd / statistical_factors(n_sites))
        others = {"Kn": np.log(0.2 / free.max()), "response": 0.0, "protein": np.log(scale)}
        others |= dict.fromkeys(TERMS, np.log(0.1))
        rest = [others[name] for name in model.names if name in others]
        starts += [np.array([*sites, *rest]) for sites in _site_starts(model, typical, list(steps))]
    return starts


def _competition_starts(problem: Problem) -> list[np.ndarray]:
    """Each Kd from the ratio of its complex to the free protein, and both much tighter."""
    assert problem.competitor is not None
    model, peaks = problem.model, np.maximum(problem.observed, 0) + 1e-4
    totals = np.column_stack([problem.ligand, problem.competitor])
    free = np.maximum(totals - problem.protein[:, None] * peaks[:, 1:], 0.02 * totals)
    log_kd = np.log(peaks[:, 0] @ free / peaks[:, 1:].sum(axis=0))[: len(model.site_names)]
    rest = [np.log(0.1) if name in TERMS else 0.0 for name in model.names[len(log_kd) :]]
    return [np.array([*(log_kd - tighter), *rest]) for tighter in (0, 3, 6)]


def _site_starts(model: Model, typical: float, steps: list[float]) -> list[list[float]]:
    """Starts for the sites' parameters, from the typical per-site log Kd and that of each step."""
    tighter = typical - 3  # twentyfold, since noise makes tight binding look weaker
    if model.kind == "stepwise":
        return [steps, [typical] * model.n_sites]
    if model.kind == "identical":
        return [[typical], [tighter]]
    if model.kind == "hill":
        return [[typical, 0.0], [tighter, 0.0], [typical, 1.0]]
    return [[typical + above, typical - below, model.n_sites * below] for above, below in _MWC_STARTS]
