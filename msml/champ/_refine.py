"""Local least squares: amounts are solved for exactly, the rest by Levenberg-Marquardt."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from ._model import Conditions, Floats, Model
from ._nnls import nnls, solve_positive_definite
from ._shapes import Shape
from ._signal import Bins, baseline_basis

Limits = tuple[Conditions, Conditions]

# Far below any noise; it only keeps identical or unseen species from being singular.
RIDGE = 1e-7


@dataclass(frozen=True)
class Problem:
    """A model, the bins it is to match, and the kind of baseline under it.

    The baseline is ``floor`` plus a non-negative sum of its basis over ``span``. A ``penalty`` matrix P adds
    ``amounts' P amounts`` to the sum of squares.
    """

    model: Model
    bins: Bins
    baseline: str
    span: tuple[float, float]
    floor: float = 0.0
    penalty: Floats | None = None

    @cached_property
    def root_weight(self) -> Floats:
        """The factor on each bin's residual."""
        return np.sqrt(self.bins.weight)

    @cached_property
    def target(self) -> Floats:
        """The weighted intensities."""
        return (self.bins.intensity - self.floor) * self.root_weight

    @cached_property
    def basis(self) -> Floats:
        """The weighted rows of the baseline."""
        return baseline_basis(self.bins.mz, self.span, self.baseline) * self.root_weight

    def system(self, conditions: Conditions, cutoff: float = 1e-5) -> System:
        """Return the linear problem that is left when the conditions are given."""
        design = self.model.design(self.bins.mz, conditions, self.bins.blur, cutoff)
        if isinstance(design, np.ndarray):
            design *= self.root_weight
        else:
            design.data *= self.root_weight[design.indices]
        return System(conditions, design, self.basis, self.target, self.penalty)


@dataclass(frozen=True)
class System:
    """Weighted rows for the species and the baseline, and their normal equations."""

    conditions: Conditions
    design: Floats | sparse.csr_matrix
    basis: Floats
    target: Floats
    penalty: Floats | None = None
    ridge: float = RIDGE

    @cached_property
    def gram(self) -> Floats:
        """The products of all rows, species first, with the small ridge."""
        n = self.design.shape[0]
        gram = np.empty((n + len(self.basis),) * 2)
        block = self.design @ self.design.T
        gram[:n, :n] = block if isinstance(block, np.ndarray) else block.toarray()
        gram[:, n:] = self.project(self.basis.T)
        gram[n:, :n] = gram[:n, n:].T
        diagonal = np.einsum("ii->i", gram)
        diagonal[:n] += self.ridge * diagonal[:n].max()
        diagonal += 1e-12
        if self.penalty is not None:
            gram[:n, :n] += self.penalty
        return gram

    @cached_property
    def moment(self) -> Floats:
        """The products of all rows with the target."""
        return self.project(self.target)

    def project(self, vectors: Floats) -> Floats:
        """Multiply all rows with vectors over the bins."""
        return np.concatenate([self.design @ vectors, self.basis @ vectors])

    def residual(self, coefficients: Floats) -> Floats:
        """Return the weighted residual of the bins."""
        n = self.design.shape[0]
        return self.target - self.design.T @ coefficients[:n] - coefficients[n:] @ self.basis


@dataclass(frozen=True)
class Fit:
    """The best amounts and baseline for given conditions and, if any, a given shape.

    ``linear`` holds what was solved for (amounts or amplitudes, then the baseline), and
    ``rss`` the residual sum of squares of the bins, with any penalty.
    """

    conditions: Conditions
    amounts: Floats
    baseline: Floats
    linear: Floats
    rss: float
    shape: Shape | None = None
    parameters: Floats | None = None

    @property
    def coefficients(self) -> Floats:
        """The amounts followed by the baseline."""
        return np.concatenate([self.amounts, self.baseline])


def solve(
    system: System,
    start: Floats | None = None,
    shape: Shape | None = None,
    parameters: Floats | None = None,
    rounds: int = 200,
) -> Fit:
    """Find the non-negative amounts, or amplitudes of a shape, and the baseline."""
    n = system.design.shape[0]
    if shape is None or parameters is None:
        if start is not None and len(start) != len(system.moment):
            start = np.concatenate([start[:n], np.ones(len(system.basis))])
        coefficients = linear = nnls(system.gram, system.moment, start, rounds)
    else:
        spread = _spread(shape, parameters, len(system.basis))
        linear = nnls(spread.T @ system.gram @ spread, system.moment @ spread)
        coefficients = spread @ linear
    rss = float(np.sum(system.residual(coefficients) ** 2))
    amounts, baseline = coefficients[:n], coefficients[n:]
    if system.penalty is not None:
        rss += float(amounts @ system.penalty @ amounts)
    return Fit(system.conditions, amounts, baseline, linear, rss, shape, parameters)


def _spread(shape: Shape, parameters: Floats, n_baseline: int) -> Floats:
    """Return the matrix that turns amplitudes and baseline into amounts and baseline."""
    return linalg.block_diag(shape.columns(shape.profile(parameters)), np.eye(n_baseline))


def natural_steps(model: Model, conditions: Conditions) -> Floats:
    """Return for each condition a change that alters the spectrum markedly."""
    shift = float(np.median(model.masses)) ** 0.24 / conditions.resolution
    c = conditions
    return np.array(
        [c.charge_width, shift, 0.4 * c.resolution, 0.4 * c.charge_width, 0.3, 0.5 * c.tail_length]
    )


def slopes(problem: Problem, fit: Fit, varied: Floats) -> Floats:
    """Return the weighted spectrum's change with the ``varied`` conditions, as columns."""
    bins, model = problem.bins, problem.model
    if not len(varied):
        return np.zeros((len(bins.mz), 0))
    steps = 2e-3 * natural_steps(model, fit.conditions)
    present = fit.amounts > 1e-6 * fit.amounts.max()
    model = replace(model, masses=model.masses[present])

    def spectrum(values: Floats) -> Floats:
        return model.spectrum(bins.mz, fit.amounts[present], Conditions(*values), bins.blur)

    here = np.array(fit.conditions)
    base = spectrum(here)
    columns = [(spectrum(here + np.diag(steps)[k]) - base) / steps[k] for k in varied]
    return (np.array(columns) * problem.root_weight).T


def linearise(system: System, fit: Fit, change: Floats) -> tuple[Floats, Floats]:
    """Return the normal equations of a step in the linear, shape and other parameters.

    ``change`` holds the columns of :func:`slopes`. The order of the unknowns is that
    of ``fit.linear``, then the shape's parameters, then the conditions.
    """
    gram, cross = system.gram, system.project(change)
    residual = system.residual(fit.coefficients)
    gradient = system.moment - gram @ fit.coefficients
    if fit.shape is not None and fit.parameters is not None:
        moved = fit.shape.derivatives(fit.parameters, fit.linear[: fit.shape.n_groups])
        moved = np.vstack([moved, np.zeros((len(fit.baseline), moved.shape[1]))])
        spread = np.hstack([_spread(fit.shape, fit.parameters, len(fit.baseline)), moved])
        gram, cross, gradient = spread.T @ gram @ spread, spread.T @ cross, gradient @ spread
    curvature = np.vstack([np.hstack([gram, cross]), np.hstack([cross.T, change.T @ change])])
    return curvature, np.concatenate([gradient, residual @ change])


def eliminate(curvature: Floats, gradient: Floats, inner: Floats, outer: Floats) -> Floats:
    """Return the equations of the ``outer`` unknowns when the ``inner`` ones follow them.

    The result is the reduced curvature with the reduced gradient as a last column.
    """
    table = np.column_stack([curvature[:, outer], gradient])
    block = curvature.take(inner, 0).take(inner, 1)
    return table[outer] - table[inner, :-1].T @ solve_positive_definite(block, table[inner])


def refine(
    problem: Problem,
    start: Fit,
    limits: Limits,
    steps: int = 30,
    tolerance: float = 1e-4,
    system: System | None = None,
) -> Fit:
    """Descend from ``start`` to the nearest minimum within ``limits``.

    It stops after ``steps`` steps, or when one gains less than the share ``tolerance``
    of the residual. ``system`` saves building the first linear problem again.
    """
    varied = np.flatnonzero(np.less(*limits))
    low, high = np.array(limits)[:, varied]
    if start.shape is not None:
        shape_low, shape_high = start.shape.bounds()
        low, high = np.append(shape_low, low), np.append(shape_high, high)
    n_shape = len(low) - len(varied)
    system = system or problem.system(Conditions(*np.clip(start.conditions, *limits)))
    fit = solve(system, start.linear, start.shape, start.parameters)
    damping = 1e-3
    for _ in range(steps if len(low) else 0):
        if not fit.amounts.any():
            break
        curvature, gradient = linearise(system, fit, slopes(problem, fit, varied))
        outer = len(fit.linear) + np.arange(len(low))
        reduced = eliminate(curvature, gradient, np.flatnonzero(fit.linear), outer)
        here, scale = np.array(fit.conditions), natural_steps(problem.model, fit.conditions)
        position = np.append([] if fit.parameters is None else fit.parameters, here[varied])
        scale = np.append(np.ones(n_shape), scale[varied])
        reach = np.append(np.full(n_shape, 3.0), np.full(len(varied), 1.5))
        pull = reduced[:, -1] * scale
        moving = ~((position <= low) & (pull < 0) | (position >= high) & (pull > 0))
        matrix = (reduced[:, :-1] * np.outer(scale, scale))[np.ix_(moving, moving)]
        stiffness = np.diag(np.abs(matrix.diagonal()) + 1e-2 * fit.rss + 1e-300)
        for _ in range(6):
            step = np.zeros(len(low))
            step[moving] = solve_positive_definite(matrix + damping * stiffness, pull[moving])
            if step @ pull < 0.3 * tolerance * fit.rss:
                return fit
            step /= max(1.0, np.max(np.abs(step[n_shape:]) / reach[n_shape:], initial=0))
            moved = np.clip(position + np.clip(step, -reach, reach) * scale, low, high)
            here[varied] = moved[n_shape:]
            trial_system = problem.system(Conditions(*here.tolist())) if len(varied) else system
            parameters = None if fit.parameters is None else moved[:n_shape].reshape(shape_low.shape)
            trial = solve(trial_system, fit.linear, fit.shape, parameters)
            if trial.rss < fit.rss:
                break
            damping = max(10 * damping, 1e-2)
        else:
            break
        gain, fit, system, damping = fit.rss - trial.rss, trial, trial_system, damping / 8
        if gain < tolerance * fit.rss:
            break
    return fit
