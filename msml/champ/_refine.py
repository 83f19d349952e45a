"""Local least squares: amounts are solved for exactly, the rest by Levenberg-Marquardt."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ._model import Conditions, Floats, Integers, Model
from ._nnls import solve_positive_definite
from ._problem import CROWDED, Fit, Limits, Problem, System, solve, spread_matrix
from ._shapes import Shape


def natural_steps(model: Model, conditions: Conditions) -> Floats:
    """Return for each condition a change that alters the spectrum markedly."""
    shift = float(np.median(model.masses)) ** 0.24 / conditions.resolution
    c = conditions
    return np.array(
        [c.charge_width, shift, 0.4 * c.resolution, 0.4 * c.charge_width, 0.3, 0.5 * c.tail_length]
    )


def slopes(problem: Problem, fit: Fit, varied: Integers) -> Floats:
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
    cross, residual = system.project(change), system.residual(fit.coefficients)
    if fit.shape is None or fit.parameters is None:
        gram, gradient = system.gram, system.moment - system.gram @ fit.coefficients
    else:
        moved = fit.shape.derivatives(fit.parameters, fit.linear[: fit.shape.n_groups])
        moved = np.vstack([moved, np.zeros((len(fit.baseline), moved.shape[1]))])
        spread = np.hstack([spread_matrix(fit.shape, fit.parameters, len(fit.baseline)), moved])
        gram, cross, gradient = (
            system.combined_gram(spread),
            spread.T @ cross,
            system.project(residual) @ spread,
        )
    curvature = np.vstack([np.hstack([gram, cross]), np.hstack([cross.T, change.T @ change])])
    return curvature, np.concatenate([gradient, residual @ change])


def eliminate(curvature: Floats, gradient: Floats, inner: Integers, outer: Integers) -> Floats:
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
    if len(fit.amounts) > CROWDED and fit.shape is None:
        steps, tolerance = min(steps, 6), max(tolerance, 3e-3)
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


def fit_shape(problem: Problem, shape: Shape, like: Fit, limits: Limits, surface: Fit | None = None) -> Fit:
    """Fit a shape, starting from the amounts and conditions of ``like``, and from a fitted ``surface``."""
    system = problem.system(like.conditions)
    seen = like.amounts * problem.model.visibility(problem.bins.mz, like.conditions)
    fixed = like.conditions, like.conditions
    trials = [
        refine(problem, solve(system, None, shape, start), fixed, 12, 1e-3, system)
        for start in shape.starts(seen, problem.model.masses)
    ]
    if surface is not None and surface.parameters is not None:
        # A surface is a set whose groups are all alike.
        alike = np.tile(surface.parameters[:, [0, 1, 2] + [-1] * shape.toothed], (shape.n_groups, 1))
        trials.append(
            refine(problem, solve(problem.system(surface.conditions), None, shape, alike), limits, 6)
        )
    return refine(problem, min(trials, key=lambda fit: fit.rss), limits, 25, 2e-4)
