"""Turn a titration into constants by either route: the global fit, or the papers' single points."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._core.errors import InputError
from . import _single_points
from ._constants import bootstrap_offsets, constant_names, linear_offsets, log_constants
from ._diagnostics import cooperativity, outliers, site_verdict
from ._equilibrium import statistical_factors
from ._fit import Problem, refine, solve
from ._model import Model
from ._table import Points, list_values, mean_count
from ._uncertainty import Linearised, bootstrap


@dataclass
class Outcome:
    """What either route finds. ``estimates``, ``limits`` and ``errors`` follow `constant_names`."""

    theta: np.ndarray
    estimates: np.ndarray
    limits: np.ndarray
    errors: np.ndarray
    outlying: np.ndarray
    cooperativity: str = "not tested"
    flags: list[str] = field(default_factory=list)
    samples: np.ndarray | None = None
    single: _single_points.Estimate | None = None


def make_problem(model: Model, points: Points) -> Problem:
    """The least-squares problem; Hill's equation describes only the mean occupancy, so it gets only that."""
    observed = points.observed
    if model.kind == "hill" and not points.is_mean:
        observed = mean_count(observed)[:, None] / model.n_sites
    return Problem(model, points.protein, points.ligand, observed)


def fit_globally(
    model: Model,
    points: Points,
    interval: str,
    n_bootstrap: int,
    random: np.random.RandomState,
    doubt: np.ndarray | None = None,
) -> Outcome:
    """Fit all points at once.

    ``doubt``, of shape (n_points, n_modes, n_values), holds errors that an earlier step gives to all points
    at once and that no resampling of points can see. Each mode is an independent change of the observations,
    at its 95% limit.
    """
    problem = make_problem(model, points)
    n_values = int((points.ligand > 0).sum()) * problem.values_per_point
    if n_values < len(model.names):
        raise InputError(
            f"the points with ligand hold {n_values} independent value(s), too few to fit "
            f"{len(model.names)} parameters ({', '.join(model.names)})"
        )
    solution = solve(problem)
    fit = Linearised(problem, solution, points.replicate)
    logs, gradients = log_constants(model, solution.theta)
    offsets, samples = np.full((len(logs), 2), np.nan), None
    if interval == "covariance" and fit.spare_values > 0:
        margins = fit.covariance_margins(gradients)
        offsets = np.column_stack([-margins, margins])
    elif fit.has_intervals:
        margins = fit.jackknife_margins(gradients)
        offsets = linear_offsets(fit, margins)
        if interval == "bootstrap":
            samples = np.array(
                [log_constants(model, theta)[0] for theta in bootstrap(fit, n_bootstrap, random)]
            )
            # Refits stay put along a direction that the data leave free, so only the profile shows it.
            offsets = np.where(np.isinf(offsets), offsets, bootstrap_offsets(fit, samples))
    if doubt is not None:
        change = doubt
        if problem.is_mean:
            change = (doubt if points.is_mean else mean_count(doubt)[..., None]) / model.n_sites
        added = np.minimum(fit.margins_from(change, gradients), np.log(2))
        offsets = np.hypot(offsets, added[:, None]) * [-1, 1]

    # A fitted protein concentration is reported for the mean point, not as a factor.
    scales = [points.protein.mean() if name == "protein" else 1.0 for name in constant_names(model)]
    estimates = np.exp(logs) * scales
    with np.errstate(over="ignore"):
        limits = estimates[:, None] * np.exp(offsets)
    outcome = Outcome(
        solution.theta, estimates, limits, estimates * fit.standard_errors(gradients), outliers(fit)
    )
    outcome.samples = None if samples is None else np.exp(samples) * scales
    outcome.cooperativity = cooperativity(fit, limits, interval == "covariance")

    if not solution.converged and np.isfinite(offsets).all():
        outcome.flags.append("The fit did not converge; try a model with fewer parameters.")
    steps = np.unique(gradients[: model.n_sites], axis=0)
    if fit.has_intervals and fit.replicate_p_values(steps).min() < 0.02 / len(steps):
        outcome.flags.append(
            "The replicates differ by more than their points scatter"
            + ("." if interval == "covariance" else ", so the intervals were widened to match.")
        )
    return outcome


def fit_replicates(model: Model, points: Points, theta: np.ndarray) -> dict[str, np.ndarray]:
    """The macroscopic Kd of each replicate alone, starting from the pooled fit; NaN if it is too short."""
    results = {}
    for label in np.unique(points.replicate):
        problem = make_problem(model, points.take(points.replicate == label))
        enough = (problem.ligand > 0).sum() * problem.values_per_point >= len(theta)
        log_kd = model.log_kd(refine(problem, theta, tolerance=1e-7).theta)[0] if enough else np.nan
        results[str(label)] = np.exp(log_kd) * np.ones(model.n_sites)
    return results


def fit_single_points(model: Model, points: Points, method: str) -> Outcome:
    """Wendt's mean of points or Shimon's regression."""
    n, identical = model.n_sites, model.kind == "identical" or model.n_sites == 1
    if model.response is not None:
        if points.is_mean:
            raise InputError(f"method={method!r} cannot apply response factors to a mean occupancy")
        amounts = points.observed / model.response
        points = replace(points, observed=amounts / amounts.sum(axis=1, keepdims=True))
    route = _single_points.mean_of_points if method == "pointwise" else _single_points.regression
    single = route(points, n, identical)
    factors = statistical_factors(n)
    theta = np.log(single.kd / factors)[: len(model.names)]
    outcome = Outcome(
        theta, single.kd, single.limits, single.stderr, np.zeros(len(points.ligand), dtype=bool)
    )
    outcome.single = single
    if not identical:
        outcome.cooperativity = site_verdict(single.kd / factors, single.limits / factors[:, None])
    silent = (points.ligand > 0) & np.isnan(single.point_kd).any(axis=1)
    if silent.any():
        outcome.flags.append(
            f"{silent.sum()} point(s), at {list_values(points.ligand[silent])} µM ligand, give no positive "
            "Kd of their own for some step: a peak is missing, or no ligand is left free."
        )
    return outcome
