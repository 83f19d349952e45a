"""Intervals for the logarithm of any function of a fit's parameters.

The peaks of one spectrum share its errors, so the unit of resampling is always the whole point.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import fdtrc, stdtrit

from ..._core.progress import progress
from .._titration.fractions import TINY
from .least_squares import Problem, Solution, refine

# Maps theta to a logarithm and its gradient.
Quantity = Callable[[np.ndarray], tuple[float, np.ndarray]]

# No peak fraction is known better than this; without a floor, exact data would determine anything.
_LEAST_NOISE = 1e-7
# A peak given as 0 is only below some detection limit, which is taken to be this fraction.
DETECTION_LIMIT = 0.005
# Added to the effective number of points. It is empirical: it centres the coverage of simulated titrations on 95%.
_EXTRA_FREEDOM = 0.75
_REPLICATE_RISK = 0.05  # the p-value below which the scatter between replicates counts

# A profile works on logarithms. It tries these distances from the estimate until one is too far.
_PROFILE_STEPS = 2.0 ** np.arange(-1, 7)
_HOLDING_WEIGHT = 10  # of the residual that holds the quantity in place
_FAR_OUT = 8  # a factor of 3000


def _inverse(information: np.ndarray) -> np.ndarray:
    """Invert symmetric matrices; a direction without information gets a huge variance, not none."""
    values, vectors = np.linalg.eigh(information)
    values = np.maximum(values, np.maximum(1e-15 * values[..., -1:], 1e-24))
    return (vectors / values[..., None, :]) @ np.swapaxes(vectors, -1, -2)


def _quadratic(gradients: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return np.maximum(((gradients @ matrix) * gradients).sum(axis=-1), 0)


def _jackknife_variances(shifts: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    return (len(shifts) - 1) * np.var(shifts @ gradients.T, axis=0)


class Linearised:
    """A fit near its optimum, where leaving points out has a closed form.

    Methods take ``gradients`` of shape (n_quantities, n_parameters). Only the points that bear on a parameter
    (`titrated`) are resampled.
    """

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem, self.solution = problem, solution
        self.titrated = problem.informative
        self.jacobian, self.residuals = solution.jacobian[self.titrated], solution.residuals[self.titrated]
        self.n_points, _, self.n_parameters = self.jacobian.shape
        # Each point's terms in the normal equations: J'J and J'r.
        self.information = self.jacobian.transpose(0, 2, 1) @ self.jacobian
        self.pull = (self.residuals[:, None, :] @ self.jacobian)[:, 0]
        self.inverse = _inverse(self.information.sum(axis=0))
        self.spare_values = problem.n_values - self.n_parameters
        labels = problem.replicate[self.titrated]
        self.membership = np.unique(labels)[:, None] == labels  # of shape (n_replicates, n_points)

    @property
    def has_intervals(self) -> bool:
        """Whether the fit stays determined without one point."""
        return self.n_points > 1 and self.spare_values >= self.problem.values_per_point

    @cached_property
    def _degrees_of_freedom(self) -> int:
        return len(self.titrated) * self.problem.values_per_point - self.n_parameters

    @cached_property
    def noise(self) -> float:
        """The residual variance of ordinary least squares."""
        if self.spare_values < 1:
            return np.nan
        return max(self.solution.ssr / self._degrees_of_freedom, _LEAST_NOISE**2)

    def _shifts(self, information: np.ndarray, pull: np.ndarray) -> np.ndarray:
        """How theta moves when each of these parts of the data is left out."""
        return -(_inverse(information.sum(axis=0) - information) @ pull[..., None])[..., 0]

    @cached_property
    def point_shifts(self) -> np.ndarray:
        return self._shifts(self.information, self.pull)

    @cached_property
    def held_out_residuals(self) -> np.ndarray:
        """Each titrated point less its prediction from the others."""
        return self.residuals - (self.jacobian @ self.point_shifts[..., None])[..., 0]

    def standard_errors(self, gradients: np.ndarray) -> np.ndarray:
        """Those of ordinary least squares, which suppose equal, independent noise."""
        return np.sqrt(self.noise * _quadratic(gradients, self.inverse))

    def covariance_margins(self, gradients: np.ndarray, level: float = 0.95) -> np.ndarray:
        return stdtrit(self._degrees_of_freedom, (1 + level) / 2) * self.standard_errors(gradients)

    def t_factors(self, gradients: np.ndarray, level: float = 0.95) -> np.ndarray:
        """Student's t, with degrees of freedom from the number of points that really carry each quantity.

        Kn, for one, rests on the last two or three points, and ``n - 1`` would make its interval too narrow.
        """
        shares = _quadratic(gradients @ self.inverse, self.information) + TINY
        shares /= shares.sum(axis=0)
        effective = 1 / (shares**2).sum(axis=0)
        return stdtrit(np.minimum(effective + _EXTRA_FREEDOM, self.n_points - 1), (1 + level) / 2)

    def _point_variances(self, gradients: np.ndarray) -> np.ndarray:
        floor = _LEAST_NOISE**2 * _quadratic(gradients, self.inverse)
        return np.maximum(_jackknife_variances(self.point_shifts, gradients), floor)

    def correlation_factor(self) -> float:
        """By how much least squares underrates a variance, because a point's peaks have correlated errors."""
        if self.problem.values_per_point == 1 or not self.has_intervals:
            return 1.0
        direction = self.problem.model.all_kd_direction @ self.information.sum(axis=0)
        ratio = self._point_variances(direction[None])[0] / (self.standard_errors(direction) ** 2 + TINY)
        return float(np.clip(ratio, 1, self.problem.values_per_point))

    def _replicate_variances(self, gradients: np.ndarray) -> np.ndarray:
        information = np.tensordot(self.membership, self.information, axes=1)
        shifts = self._shifts(information, self.membership @ self.pull)
        return _jackknife_variances(shifts, gradients)

    def replicate_p_values(self, gradients: np.ndarray) -> np.ndarray:
        """The chance that replicates would differ this much if only their points scattered."""
        count = len(self.membership)
        if not 1 < count < self.n_points:
            return np.ones(len(gradients))
        ratios = self._replicate_variances(gradients) / np.maximum(self._point_variances(gradients), TINY)
        return fdtrc(count - 1, self.n_points - 1, ratios)

    def replicate_margins(self, gradients: np.ndarray, level: float = 0.95) -> np.ndarray:
        """Half-widths from leaving out whole replicates, where those differ; elsewhere 0."""
        if len(self.membership) == 1:
            return np.zeros(len(gradients))
        differ = self.replicate_p_values(gradients) < _REPLICATE_RISK
        if not differ.any():
            return np.zeros(len(gradients))
        factor = stdtrit(len(self.membership) - 1, (1 + level) / 2)
        return np.where(differ, factor * np.sqrt(self._replicate_variances(gradients)), 0.0)

    def jackknife_margins(self, gradients: np.ndarray, level: float = 0.95) -> np.ndarray:
        """Half-widths from leaving out each point in turn, or each replicate where those differ."""
        margins = self.t_factors(gradients, level) * np.sqrt(self._point_variances(gradients))
        return np.maximum(margins, self.replicate_margins(gradients, level))

    def margins_from(self, modes: np.ndarray, gradients: np.ndarray) -> np.ndarray:
        """The root sum of squares of the effects of these changes, (n_points, n_modes, n_values)."""
        weighted = self.problem.scale[..., None] * modes
        pulls = np.einsum("rvp,rmv->pm", self.jacobian, weighted[self.titrated])
        return np.linalg.norm(gradients @ self.inverse @ pulls, axis=1)


def bootstrap(fit: Linearised, n_samples: int, random: np.random.RandomState) -> np.ndarray:
    """Refit ``n_samples`` wild-bootstrap titrations; returns theta of shape (n_samples, n_parameters).

    Each point keeps its concentration and its own held-out residuals, times one normal deviate. Drawing
    points instead would often lose the one that pins a constant.
    """
    problem, solution = fit.problem, fit.solution
    residuals = np.zeros_like(solution.residuals)
    residuals[fit.titrated] = np.clip(fit.held_out_residuals / problem.scale[fit.titrated], -1, 1)
    fitted = problem.observed - solution.residuals / problem.scale
    samples = []
    for weights in progress(random.standard_normal((n_samples, len(fitted), 1)), "Bootstrap", n_samples):
        sample = replace(problem, observed=fitted + weights * residuals)
        samples.append(refine(sample, solution.theta, tolerance=1e-4).theta)
    return np.array(samples)


def profile_limits(fit: Linearised, quantity: Quantity, margin: float) -> tuple[float, float]:
    """Follow the sum of squares down and up from the estimate, refitting all else.

    A wide interval is rarely symmetric: binding too tight to measure has an upper limit and no lower one.
    The allowed rise is that which gives ``margin`` in a linear problem. Returns offsets from the estimate,
    infinite where the data set no limit.
    """
    estimate, gradient = quantity(fit.solution.theta)
    has_zeros = (fit.problem.observed[fit.titrated] == 0).any()
    noise = max(fit.noise, DETECTION_LIMIT**2 if has_zeros else 0.0)
    least = noise * stdtrit(fit.n_points - 1, 0.975) ** 2
    rise = np.clip(margin**2 / max(float(_quadratic(gradient, fit.inverse)), TINY), least, 10 * least)

    def held_at(offset: float, start: np.ndarray) -> Solution:
        def hold(theta: np.ndarray) -> tuple[float, np.ndarray]:
            value, slope = quantity(theta)
            return _HOLDING_WEIGHT * (value - estimate - offset), _HOLDING_WEIGHT * slope

        return refine(fit.problem, start, hold, tolerance=1e-5)

    def excess(held: Solution) -> float:
        return held.ssr - fit.solution.ssr - rise

    def at_bound(solution: Solution) -> np.ndarray:
        return (np.abs(solution.theta - np.array(fit.problem.bounds)) < 0.01).any(axis=0)

    def crossing(inside: float, outside: float, start: np.ndarray) -> float:
        def excess_at(offset: float) -> float:
            return -rise if offset == inside else excess(held_at(offset, start))

        found = brentq(excess_at, inside, outside, xtol=0.02)
        # A rise that comes from another parameter running into its bound is no limit set by the data.
        just_beyond = held_at(found + 0.05 * np.sign(found), start)
        stopped = at_bound(just_beyond) & ~at_bound(fit.solution)
        return np.copysign(np.inf, found) if stopped.any() and abs(found) > _FAR_OUT else found

    def limit(sign: int) -> float:
        inside, start = 0.0, fit.solution.theta
        for offset in sign * _PROFILE_STEPS:
            held = held_at(offset, start)
            if excess(held) > 0:
                return crossing(inside, offset, start)
            inside, start = offset, held.theta
        return sign * np.inf

    return limit(-1), limit(1)
