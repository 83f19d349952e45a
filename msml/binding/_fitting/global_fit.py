"""Fit all points of a titration at once, and give each constant its interval."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..._core.errors import InputError
from .._titration.table import Points
from .candidates import first_order_effects
from .constants import Outcome
from .least_squares import Problem, refine
from .model_choice import Candidate, Comparison
from .parameters import BaseModel
from .residuals import trend
from .uncertainty import Linearised, bootstrap, profile_limits
from .verdicts import outliers, replicates_differ

# Beyond a factor of two, a margin from the linearised fit is not to be trusted.
_LINEAR_RANGE = np.log(2)
# Profiles cost a dozen fits each; a fit with more undetermined constants is unusable anyway.
_MOST_PROFILES = 10
_NOTICEABLE = 0.05  # a change of a limit, as a logarithm


@dataclass(frozen=True)
class IntervalChoice:
    method: str  # "jackknife", "bootstrap" or "covariance"
    n_bootstrap: int
    random: Any  # a RandomState, for the bootstrap


def make_problem(model: BaseModel, points: Points) -> Problem:
    problem = Problem.of(model, points)
    if problem.n_values < len(model.names):
        raise InputError(
            f"the points at which a complex can form hold {problem.n_values} independent value(s), too few to fit "
            f"{len(model.names)} parameters ({', '.join(model.names)}). If this is a fold, use "
            "TitrationSplit with more splits"
        )
    return problem


def summarise(found: Comparison, points: Points, interval: IntervalChoice, unprofiled: np.ndarray) -> Outcome:
    """The chosen candidate's constants with their intervals. ``unprofiled`` marks the Kd that need none."""
    fit, by_covariance = found.chosen.fit, interval.method == "covariance"
    model, solution = fit.problem.model, fit.solution
    logs, gradients = model.log_constants(solution.theta)
    offsets, samples = _offsets(fit, gradients, interval, unprofiled)
    offsets = _add_shared(offsets, fit, gradients, points)
    rivals = [] if by_covariance else found.rivals
    spanned = [rival for rival in rivals if _widen(offsets, fit, rival.fit, points, unprofiled)]
    widened_for = [name for rival in spanned for name in rival.differences if name not in model.names]

    # A fitted protein concentration is reported for the mean point, not as a factor.
    names = model.constant_names
    scales = [points.totals[:, 0].mean() if name == "protein" else 1.0 for name in names]
    estimates = np.exp(logs) * scales
    with np.errstate(over="ignore"):
        limits = estimates[:, None] * np.exp(offsets)
    for term in model.terms:  # its error does not shrink with it, so the interval is symmetric
        row = names.index(term)
        limits[row] = np.clip(estimates[row] * (1 + offsets[row]), 0, np.inf if term == "carried" else 1)
    outcome = Outcome(
        model,
        solution.theta,
        solution.state,
        estimates,
        limits,
        errors=estimates * fit.standard_errors(gradients),
        outlying=outliers(fit),
        stalled=not solution.converged and bool(np.isfinite(offsets).all()),
        replicates_differ=replicates_differ(fit),
        allows_for_replicates=not by_covariance,
        samples=None if samples is None else np.exp(samples) * scales,
        trend=_uncovered_trend(found.chosen, spanned),
        widened_for=tuple(dict.fromkeys(widened_for)),
        candidates=found.rows,
    )
    best_model, best_theta = found.best.fit.problem.model, found.best.fit.solution.theta
    if best_model.fit_protein and not model.fit_protein:
        outcome.best_kd = np.exp(best_model.log_kd(best_theta)[0])
        outcome.best_protein = best_model.value(best_theta, "protein")
    return outcome


def _uncovered_trend(chosen: Candidate, spanned: list[Candidate]) -> float:
    """The intervals cover a trend in the model as it was given, if they span a candidate that has none.

    One with another concentration does not count: it shows that a stock may be off, but not which.
    """
    size = trend(chosen.fit)
    is_covered = (
        size
        and not chosen.differences
        and any(each.may_be_reported and not trend(each.fit) for each in spanned)
    )
    return 0.0 if is_covered else size


def response_effects(fit: Linearised, names: list[str]) -> dict[str, float]:
    """For each response factor that was not fitted: by what factor the most sensitive Kd changes if it is 2."""
    model = fit.problem.model
    if not (assumed := [name for name in names if name not in model.names]):
        return {}
    moves = model.log_kd(fit.solution.theta)[1] @ first_order_effects(fit, assumed)[0]
    return dict(zip(assumed, (2 ** np.minimum(np.abs(moves).max(axis=0), 30)).tolist(), strict=True))


def _add_shared(offsets: np.ndarray, fit: Linearised, gradients: np.ndarray, points: Points) -> np.ndarray:
    """Add the errors of an earlier step, which no resampling of points can see."""
    shared = points.errors
    if not shared.size:
        return offsets
    if not points.is_mean:
        shared = fit.problem.model.observe(shared.swapaxes(1, 2), is_mean=False).swapaxes(1, 2)
    added = np.minimum(fit.margins_from(shared, gradients), _LINEAR_RANGE)
    return np.hypot(offsets, added[:, None]) * [-1, 1]


def _widen(
    offsets: np.ndarray, fit: Linearised, rival: Linearised, points: Points, unprofiled: np.ndarray
) -> bool:
    """Stretch the offsets over the rival's intervals; say whether that of any Kd grew noticeably."""
    if not rival.has_intervals:
        return False
    model, before = fit.problem.model, offsets.copy()
    logs, _ = model.log_constants(fit.solution.theta)
    rival_logs, gradients = rival.problem.model.log_constants(rival.solution.theta)
    rival_limits = rival_logs[:, None] + _add_shared(
        _jackknife_offsets(rival, gradients, unprofiled), rival, gradients, points
    )
    by_name = dict(zip(rival.problem.model.constant_names, rival_limits, strict=True))
    for row, name in enumerate(model.constant_names):
        # Kn means something else in the other series.
        if name in by_name and name not in (*model.terms, "Kn"):
            low, high = by_name[name] - logs[row]
            offsets[row] = np.minimum(offsets[row, 0], low), np.maximum(offsets[row, 1], high)
    return bool((np.abs(offsets) > np.abs(before) + _NOTICEABLE)[: len(unprofiled)][~unprofiled].any())


def _offsets(
    fit: Linearised, gradients: np.ndarray, interval: IntervalChoice, unprofiled: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None]:
    """The two limits about each log constant, and the log constants of any bootstrap refits."""
    if interval.method == "covariance" and fit.spare_values > 0:
        return np.outer(fit.covariance_margins(gradients), [-1, 1]), None
    if not fit.has_intervals:
        return np.full((len(gradients), 2), np.nan), None
    offsets = _jackknife_offsets(fit, gradients, unprofiled)
    if interval.method != "bootstrap":
        return offsets, None
    refits = bootstrap(fit, interval.n_bootstrap, interval.random)
    samples = np.array([fit.problem.model.log_constants(theta)[0] for theta in refits])
    # Refits do not move along an undetermined direction, so only the profile shows it.
    keeps = np.isinf(offsets)
    keeps[len(keeps) - len(fit.problem.model.terms) :] = True  # a term's margin is no logarithm
    return np.where(keeps, offsets, _bootstrap_offsets(fit, samples)), samples


def _log_constant(model: BaseModel, row: int, theta: np.ndarray) -> tuple[float, np.ndarray]:
    values, gradients = model.log_constants(theta)
    return values[row], gradients[row]


def _jackknife_offsets(fit: Linearised, gradients: np.ndarray, unprofiled: np.ndarray) -> np.ndarray:
    """Plus and minus the jackknife's margin, or a profile where that is wide."""
    margins = fit.jackknife_margins(gradients)
    offsets = np.outer(margins, [-1, 1])
    profiled: dict[bytes, tuple[float, float]] = {}
    is_wide = margins[: len(margins) - len(fit.problem.model.terms)] > _LINEAR_RANGE
    is_wide[: len(unprofiled)] &= ~unprofiled
    for row in np.flatnonzero(is_wide).tolist():
        direction = gradients[row].tobytes()  # the steps of identical sites are one quantity
        if direction not in profiled and len(profiled) < _MOST_PROFILES:
            quantity = partial(_log_constant, fit.problem.model, row)
            profiled[direction] = profile_limits(fit, quantity, margins[row])
        offsets[row] = profiled.get(direction, offsets[row])
    return offsets


def _bootstrap_offsets(fit: Linearised, samples: np.ndarray) -> np.ndarray:
    """Percentile limits, stretched by t/z for the few points behind them."""
    values, gradients = fit.problem.model.log_constants(fit.solution.theta)
    stretch = fit.t_factors(gradients) / ndtri(0.975)
    low, high = np.percentile(samples - values, [2.5, 97.5], axis=0) * stretch
    between = fit.replicate_margins(gradients)
    return np.column_stack([np.minimum(low, -between), np.maximum(high, between)])


def fit_replicates(model: BaseModel, points: Points, theta: np.ndarray) -> dict[str, np.ndarray]:
    """The macroscopic Kd of each replicate alone, starting from the pooled fit; NaN if it is too short."""
    results = {}
    for label in np.unique(points.replicate):
        problem = Problem.of(model, points.take(points.replicate == label))
        log_kd = np.full(len(model.kd_names), np.nan)
        if problem.n_values >= len(theta):
            log_kd, _ = model.log_kd(refine(problem, theta, tolerance=1e-7).theta)
        results[str(label)] = np.exp(log_kd)
    return results
