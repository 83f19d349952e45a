"""Non-negative least squares on the normal equations, from a warm start.

``scipy.optimize.nnls`` starts from zero and moves one variable per step. The search
solves hundreds of neighbouring problems, and each takes only a few factorisations when
it starts from the last solution and moves many variables at once.
"""

import numpy as np
from scipy.linalg import lapack

from .._forward.conditions import TINY, Floats, Integers
from .._forward.kernels import sweep_coordinates

_SWEEPS = 12  # together they cost less than one factorisation, and find nearly all the variables that are 0


def solve_positive_definite(matrix: Floats, target: Floats) -> Floats:
    """Solve a symmetric system, by least squares if rounding has made it singular."""
    if not len(target):
        return np.zeros(target.shape)
    _, solution, failed = lapack.dposv(matrix.T, target, lower=1)
    if failed:
        solution = np.linalg.lstsq(matrix, target, rcond=1e-12)[0]
    return np.asarray(solution, dtype=float)


def rough_nnls(gram: Floats, target: Floats, start: Floats | None, sweeps: int = _SWEEPS) -> Floats:
    """Approach the solution of `nnls` one variable at a time, which needs no factorisation."""
    x = np.zeros(len(target)) if start is None else np.maximum(start, 0.0)
    sweep_coordinates(np.ascontiguousarray(gram), target - gram @ x, x, sweeps)
    return x


def nnls(
    gram: Floats, target: Floats, start: Floats | None = None, rounds: int = 200, tolerance: float = 0.0
) -> Floats:
    """Minimise ``x' gram x - 2 target' x`` over ``x >= 0``.

    Parameters
    ----------
    gram : ndarray of shape (n, n)
        Positive definite.
    target : ndarray of shape (n,)
    start : ndarray of shape (n,), optional
        The solution of a similar problem.
    rounds : int
        The most rounds of adding variables. Each lowers the objective, so stopping
        early gives a feasible approximation.
    tolerance : float
        Stop when a round lowers the objective by less than this share of it; variables that promise
        far less are not added.
    """
    guess = rough_nnls(gram, target, start)
    x = _drop_negative(gram, target, np.flatnonzero(guess > 0))
    scale = np.sqrt(np.maximum(gram.diagonal(), TINY))
    for _ in range(rounds):
        gain = float(target @ x)  # How far the objective lies below 0, at any subspace's optimum.
        slope = (target - gram @ x) / scale
        wanted = (x == 0) & (slope > np.sqrt(max(gain, 0.0) * (1e-14 + tolerance / 1000)))
        if not wanted.any():
            break
        free = np.flatnonzero((x > 0) | wanted)
        trial = _drop_negative(gram, target, free)
        if target @ trial <= gain:
            # Adding all at once went uphill, so add the steepest quarter with care.
            n_added = 1 + np.count_nonzero(wanted) // 4
            steepest = np.argsort(np.where(wanted, -slope, np.inf))[:n_added]
            free = np.union1d(np.flatnonzero(x), steepest)
            trial = _walk(gram, target, x, free)
            if target @ trial <= gain:
                break
        x = trial
        if target @ x < gain * (1 + tolerance):
            break
    return x


def solve_on(gram: Floats, target: Floats, free: Integers) -> Floats:
    """Solve for the variables ``free``, with the others at 0."""
    return solve_positive_definite(gram.take(free, 0).take(free, 1), target[free])


def _drop_negative(gram: Floats, target: Floats, free: Integers) -> Floats:
    """Solve on ``free``, dropping all negative variables at once: fast, but may go uphill."""
    solution = solve_on(gram, target, free)
    while not (solution > 0).all():
        free = free[solution > 0]
        solution = solve_on(gram, target, free)
    x = np.zeros(len(target))
    x[free] = solution
    return x


def _walk(gram: Floats, target: Floats, x: Floats, free: Integers) -> Floats:
    """Lawson and Hanson's inner loop, which stops at each bound and never goes uphill."""
    current = x[free]
    solution = solve_on(gram, target, free)
    while not (solution > 0).all():
        blocked = solution <= 0
        room = np.full(len(free), np.inf)
        room[blocked] = current[blocked] / (current[blocked] - solution[blocked] + TINY)
        step = room.min()
        kept = room > step
        current = np.maximum(current + step * (solution - current), 0)[kept]
        free = free[kept]
        solution = solve_on(gram, target, free)
    x = np.zeros(len(target))
    x[free] = solution
    return x
