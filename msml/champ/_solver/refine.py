"""Local least squares: amounts are solved for exactly, the rest by Levenberg-Marquardt."""

from dataclasses import dataclass

import numpy as np

from .._forward.conditions import TINY, Conditions, Floats, Integers, Limits, positions
from .._forward.shapes import Shape
from .linear import LARGE_FIT, Fit, Problem, System, lowest, shape_directions, solve_free, solve_shape
from .nnls import solve_positive_definite
from .prior import prior

_DIFFERENCE_STEP = 2e-3  # natural steps
_CONDITION_REACH = 1.5  # natural steps: the most that one step may change a condition
_SHAPE_REACH = 3.0  # the same for a parameter of a shape, in its own unit
_INDEPENDENT_BINS = 500  # at most; the prior is weighed against the residual over this number
# The conditions that `Model.separation` does not measure.
_SHAPING = positions(
    "resolution", "charge_width", "tail", "tail_length", "second_share", "second_scale", "second_width"
)
_MOST_TRIALS = 6  # of one step, each with more damping


@dataclass(frozen=True)
class Effort:
    """A descent ends after ``steps``, or when one gains less than the share ``tolerance`` of the residual."""

    steps: int = 30
    tolerance: float = 1e-4


FULL_EFFORT = Effort()
EFFORT = Effort(steps=10, tolerance=1e-3)
ROUGH_EFFORT = Effort(steps=3, tolerance=1e-2)


def slopes(problem: Problem, fit: Fit, varied: Integers) -> Floats:
    """Return the weighted spectrum's change with the ``varied`` conditions, as rows."""
    bins = problem.bins
    if not len(varied):
        return np.zeros((0, len(bins.mz)))
    steps = _DIFFERENCE_STEP * problem.model.natural_steps(fit.conditions).vector()
    present = fit.amounts > 1e-6 * fit.amounts.max()
    model = problem.model.only(present)

    def spectrum(conditions: Conditions) -> Floats:
        return model.spectrum(bins.mz, fit.amounts[present], conditions, bins.blur, problem.cutoff)

    here, vector = fit.conditions, fit.conditions.vector()
    base, series = (
        spectrum(here),
        [model.series_spectrum(bins.mz, each, here, bins.blur) for each in here.series],
    )
    rows = np.zeros((len(varied), len(bins.mz)))
    for row, index in zip(rows, varied, strict=True):
        moved = here.with_vector(vector + steps * (np.arange(len(steps)) == index))
        if moved.series == here.series:
            row += spectrum(moved) - base
        for old, new, before, amount in zip(
            here.series, moved.series, series, fit.series_amounts, strict=True
        ):
            if old != new or here.of_series(old) != moved.of_series(new):
                row += amount * (model.series_spectrum(bins.mz, new, moved, bins.blur) - before)
        row *= problem.root_weight / steps[index]
    return rows


def _step_equations(system: System, fit: Fit, change: Floats) -> tuple[Floats, Floats]:
    """Return the curvature and the gradient in the shape's parameters and then the conditions.

    ``change`` holds the rows of `slopes`. The linear unknowns that are not 0 follow the others.
    """
    cross = system.design.project(change).T
    residual = system.residual(fit.coefficients)
    used = fit.linear != 0
    if fit.shape is None:
        gram, cross = system.gram[np.ix_(used, used)], cross[used]
        gradient = (system.moment - system.gram @ fit.coefficients)[used]
    else:
        spread = shape_directions(fit)
        gram = system.combined_gram(spread)
        cross = spread.T @ cross
        gradient = system.design.project(residual) @ spread

    # Eliminate the linear unknowns from both at once, with the gradient as a last column.
    n_used = np.count_nonzero(used)
    upper = np.column_stack([gram[:, n_used:], cross, gradient])
    lower = np.column_stack([cross[n_used:].T, change @ change.T, change @ residual])
    followed = solve_positive_definite(gram[:n_used, :n_used], upper[:n_used])
    both = np.vstack([upper[n_used:], lower]) - upper[:n_used, :-1].T @ followed
    return both[:, :-1], both[:, -1]


def covariance(problem: Problem, fit: Fit, limits: Limits, variance: float) -> Floats:
    """Return that of the varied conditions of a free fit, given the noise's ``variance`` and the prior."""
    limits = problem.model.around(fit.conditions, limits._replace(local=frozenset()))
    varied = limits.varied
    curvature, _ = _step_equations(problem.system(fit.conditions), fit, slopes(problem, fit, varied))
    scale = problem.model.natural_steps(fit.conditions).vector()[varied]
    precision = (curvature / variance + np.diag(prior(limits)[1][varied] ** 2)) * np.outer(scale, scale)
    values, vectors = np.linalg.eigh(precision)
    return (vectors / np.maximum(values, 1e-4)) @ vectors.T * np.outer(scale, scale)


class _Descent:
    """A fit on its way downhill. Its position is the shape's parameters, then the varied conditions."""

    def __init__(self, problem: Problem, start: Fit, limits: Limits, system: System) -> None:
        self.problem = problem
        self.system = system
        self.fit = _solve_like(start, system, start.parameters)
        self.damping = 1e-3
        limits = problem.model.around(system.conditions, limits)
        self.varied = limits.varied
        self.shaping = np.isin(self.varied, _SHAPING)
        shape_low, shape_high = start.shape.bounds() if start.shape else (np.zeros(0), np.zeros(0))
        self.n_shape = shape_low.size
        self.low = self._join(shape_low, limits.low.vector())
        self.high = self._join(shape_high, limits.high.vector())
        self.usual, self.inverse_sd = (self._join(np.zeros(self.n_shape), each) for each in prior(limits))

    def _join(self, of_shape: Floats | None, of_conditions: Floats) -> Floats:
        return np.append([] if of_shape is None else of_shape, of_conditions[self.varied])

    def step(self, tolerance: float) -> bool:
        """Move downhill if that is possible, and return whether another step is worth taking."""
        fit = self.fit
        if not (len(self.low) and fit.linear.any()):
            return False
        curvature, gradient = _step_equations(self.system, fit, slopes(self.problem, fit, self.varied))
        position = self._join(fit.parameters, fit.conditions.vector())
        scale = self._join(np.ones(self.n_shape), self.problem.model.natural_steps(fit.conditions).vector())
        hold = self.inverse_sd**2 * fit.rss / min(len(self.system.target), _INDEPENDENT_BINS)
        curvature += np.diag(hold)
        gradient -= hold * (position - self.usual)
        cost = fit.rss + hold @ (position - self.usual) ** 2
        pull = gradient * scale
        held = ((position <= self.low) & (pull < 0)) | ((position >= self.high) & (pull > 0))
        matrix = (curvature * np.outer(scale, scale))[np.ix_(~held, ~held)]
        # Conditions with a prior trade against each other along narrow valleys, which damping would block.
        softness = np.where(hold > 0, 1e-2, 1.0)[~held]
        stiffness = np.diag(softness * (np.abs(matrix.diagonal()) + 1e-2 * fit.rss) + TINY)
        for _ in range(_MOST_TRIALS):
            step = np.zeros(len(position))
            step[~held] = solve_positive_definite(matrix + self.damping * stiffness, pull[~held])
            expected_gain = step @ pull
            if expected_gain < 0.3 * tolerance * fit.rss:
                return False
            moved = np.clip(position + self._within_reach(step, scale) * scale, self.low, self.high)
            trial, system = self._try(moved)
            gain = cost - trial.rss - hold @ (moved - self.usual) ** 2
            if gain > 0:
                self.fit, self.system = trial, system
                self.damping /= 8
                return bool(gain >= tolerance * trial.rss)
            self.damping = max(10 * self.damping, 1e-2)
        return False

    def _within_reach(self, step: Floats, scale: Floats) -> Floats:
        """Shorten the whole step for the conditions' sake, then cut each parameter of the shape."""
        if len(self.varied):
            here, of_conditions = self.fit.conditions, step[self.n_shape :]
            nearby = here.vector()
            nearby[self.varied] += _DIFFERENCE_STEP * of_conditions * scale[self.n_shape :]
            length = self.problem.model.separation(here, here.with_vector(nearby), self.fit.amounts)
            length = np.abs(of_conditions[self.shaping]).max(initial=length / _DIFFERENCE_STEP)
            step = step / max(length / _CONDITION_REACH, 1.0)
        step[: self.n_shape] = np.clip(step[: self.n_shape], -_SHAPE_REACH, _SHAPE_REACH)
        return step

    def _try(self, position: Floats) -> tuple[Fit, System]:
        system = self.system
        if len(self.varied):
            conditions = self.fit.conditions.vector()
            conditions[self.varied] = position[self.n_shape :]
            system = self.problem.system(self.fit.conditions.with_vector(conditions))
        return _solve_like(self.fit, system, position[: self.n_shape]), system


def _solve_like(fit: Fit, system: System, parameters: Floats | None) -> Fit:
    """Solve ``system`` for free amounts or for a shape, whichever ``fit`` has."""
    if fit.shape is None or parameters is None:
        return solve_free(system, fit.linear)
    return solve_shape(system, fit.shape, parameters.reshape(fit.shape.n_groups, -1))


def refine(
    problem: Problem, start: Fit, limits: Limits, effort: Effort = FULL_EFFORT, system: System | None = None
) -> Fit:
    """Descend from ``start`` to the nearest minimum. ``system`` saves building the first one again."""
    if len(start.amounts) > LARGE_FIT and start.shape is None:
        effort = Effort(steps=min(effort.steps, 6), tolerance=max(effort.tolerance, 3e-3))
    descent = _Descent(problem, start, limits, system or problem.system(limits.clip(start.conditions)))
    for _ in range(effort.steps):
        if not descent.step(effort.tolerance):
            break
    return descent.fit


def fit_shape(problem: Problem, shape: Shape, like: Fit, limits: Limits, surface: Fit | None = None) -> Fit:
    """Fit a shape, starting from the amounts and conditions of ``like``, and from a fitted ``surface``."""
    system = problem.system(like.conditions)
    # A start that is far off explains less of an unresolved hump than a free baseline does. It would lose its
    # amplitude to that baseline, and with it every slope to follow. So the baseline is held at first.
    held = system.holding(like.baseline)
    seen = like.amounts * problem.model.visibility(problem.bins.mz, like.conditions)
    fixed = Limits(like.conditions, like.conditions)
    trials = []
    for parameters in shape.starts(seen):
        rough = refine(problem, solve_shape(held, shape, parameters), fixed, ROUGH_EFFORT, held)
        trials.append(refine(problem, rough, fixed, ROUGH_EFFORT, system))
    if surface is not None and surface.parameters is not None:
        parameters = shape.copy_to_groups(surface.parameters)
        start = solve_shape(problem.system(surface.conditions), shape, parameters)
        trials.append(refine(problem, start, limits, ROUGH_EFFORT))
    return refine(problem, lowest(trials), limits, Effort(steps=25, tolerance=4e-4))
