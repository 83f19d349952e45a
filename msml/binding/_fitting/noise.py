"""Weights for peaks whose noise grows with their height.

Among many species, the tall peaks would otherwise dominate the fit. The variance of a peak is taken as
proportional to ``floor² + fraction²``, which has an equal and a proportional part.
"""

from dataclasses import replace

import numpy as np

from .least_squares import Problem, solve

FEWEST_PEAKS = 4  # with fewer, the peaks of a point share all their noise through their sum
_FLOORS = (0.3, 0.1, 0.03, 0.01, 0.003)
_FEWEST_SPARE_VALUES = 12
_LEAST_DEVIANCE = 8.0  # by which it must beat equal noise; chance gives that once in 200 titrations


def weighted_by_noise(problem: Problem) -> tuple[Problem, float | None]:
    """The problem with the weights of the likeliest floor, and that floor; None if all peaks are equally noisy."""
    if problem.n_values - len(problem.model.names) < _FEWEST_SPARE_VALUES:
        return problem, None
    solution = solve(problem)
    fitted = problem.observed - solution.residuals / problem.scale
    is_there = (fitted > 0) & problem.informative[:, None]
    squares = solution.residuals[is_there] ** 2
    if not squares.any():
        return problem, None

    def deviance(variance: np.ndarray) -> float:
        return len(squares) * np.log((squares / variance).mean()) + np.log(variance).sum()

    gains = [
        deviance(np.ones(len(squares))) - deviance(floor**2 + fitted[is_there] ** 2) for floor in _FLOORS
    ]
    if max(gains) < _LEAST_DEVIANCE:
        return problem, None
    floor = _FLOORS[int(np.argmax(gains))]
    weights = 1 / np.hypot(floor, fitted)
    weights *= np.sqrt(
        squares.sum() / (squares * weights[is_there] ** 2).sum()
    )  # the residuals keep their size
    return replace(problem, scale=problem.scale * weights), floor
