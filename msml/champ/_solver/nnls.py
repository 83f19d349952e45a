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
_MOST_ROUNDS = 30
_TOLERANCE = 1e-8  # of the objective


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


def nnls(gram: Floats, target: Floats, start: Floats | None = None) -> Floats:
    """Minimise ``x' gram x - 2 target' x`` over ``x >= 0``; ``start`` is the solution of a similar problem.

    Each round finds the variables above 0 by sweeps, and solves for them exactly.
    """
    x, gain = np.zeros(len(target)) if start is None else start, 0.0  # how far the objective lies below 0
    for _ in range(_MOST_ROUNDS):
        x = rough_nnls(gram, target, x)
        free = np.flatnonzero(x)
        solution = solve_on(gram, target, free)
        while (blocked := solution <= 0).any():
            # Go as far towards the solution as the first bound, which never leads uphill.
            room = np.where(blocked, x[free] / (x[free] - solution + TINY), np.inf)
            x[free] = np.where(room > room.min(), x[free] + room.min() * (solution - x[free]), 0)
            free = np.flatnonzero(x)
            solution = solve_on(gram, target, free)
        x[free] = solution
        before, gain = gain, float(target @ x)
        slope = np.maximum(target - gram @ x, 0)
        if min(gain - before, np.max(slope**2 / gram.diagonal(), initial=0) * len(x)) <= _TOLERANCE * gain:
            break
    return x


def solve_on(gram: Floats, target: Floats, free: Integers) -> Floats:
    """Solve for the variables ``free``, with the others at 0."""
    return solve_positive_definite(gram.take(free, 0).take(free, 1), target[free])
