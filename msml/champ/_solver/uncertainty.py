"""Draws of the amounts that the spectrum allows, from which every interval is read."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from .._forward.conditions import LAW, TINY, Conditions, Floats, Limits, positions
from .linear import CROWDED
from .measurement import Measurement
from .nnls import rough_nnls, solve_on, solve_positive_definite
from .prior import prior
from .refine import covariance, slopes
from .series import total_amounts
from .shrink import pooled
from .stages import Outcome

_LOOK_ALIKE = 0.9  # the cosine above which two species' spectra can largely stand in for each other
_ADDUCT_DOUBT = 0.3  # of their mass
_TAIL_DOUBT = 0.2  # a long tail looks like a baseline, and only its range of 0 to 1 limits it then
_DRAWS = 300
_CROWDED_DRAWS = 60
_QUANTILES = (0.025, 0.975)
_Z_95 = 1.96


def _similarity(gram: Floats) -> Floats:
    """Return the cosine between the spectra of each two different species."""
    norm = np.sqrt(gram.diagonal())
    cosine = gram / norm[:, None]
    cosine /= norm
    np.fill_diagonal(cosine, 0)
    return cosine


def draw_amounts(
    measured: Measurement, outcome: Outcome, random: np.random.RandomState
) -> tuple[Floats, Floats]:
    """Refit the free stage to its own spectrum with fresh noise (a parametric bootstrap).

    The noise has the local size and the correlation of the residual, so misfit widens the intervals. The
    baseline, the conditions, the charge law and the masses are refitted too, to first order. The prior is
    several times wider than the one that steadies the estimate, and lets look-alike species exchange all of
    their abundance.

    Returns
    -------
    draws : ndarray of shape (n_draws, n_rows)
        The amounts, the baseline and the series.
    cosine : ndarray of shape (n_species, n_species)
        See `_similarity`.
    """
    fit = outcome.stages["free"].fit
    n_species = len(fit.amounts)
    species = slice(n_species)
    problem = replace(outcome.problem, model=measured.model)
    if "baseline" in measured.optional and problem.baseline in ("none", "constant"):
        # With a baseline that was tested and left out, the intervals would ignore one that slipped through.
        problem = replace(measured, baseline="smooth").problem(problem.bins)
        level = np.full(len(problem.basis), outcome.problem.floor - problem.floor + fit.background.sum())
        fit = replace(fit, baseline=np.append(level, fit.series_amounts))
    system = problem.system(fit.conditions)
    cosine = _similarity(system.gram[species, species])

    n_draws = _CROWDED_DRAWS if n_species > CROWDED else _DRAWS
    noise_sd = np.sqrt(_local_variance(measured, outcome))
    noise = noise_sd * random.standard_normal((n_draws, len(noise_sd)))

    # Take out of the normal equations what a change of the conditions would absorb.
    limits = measured.model.around(
        fit.conditions, _doubted(measured, outcome)._replace(local=measured.limits.local)
    )
    change = slopes(problem, fit, limits.varied)
    firmness = prior(limits)[1]
    firmness[positions("tail")] = 1 / _TAIL_DOUBT
    hold = np.sqrt(outcome.variance) * firmness[limits.varied]
    size = np.hypot(np.linalg.norm(change, axis=1), hold) + TINY
    change, hold = change / size[:, None], hold / size
    cross = system.project(change)
    follow = solve_positive_definite(change @ change.T + np.diag(hold**2 + 1e-8), cross)
    gram = system.gram - cross.T @ follow
    pull = noise @ change.T + np.sqrt(outcome.variance) * hold * random.standard_normal((n_draws, len(hold)))
    shifts = system.project(noise) - pull @ follow

    prior_sd = 2 * outcome.departure + 0.2 * np.sqrt(pooled(fit.amounts**2, measured.lattice))
    prior_sd += np.where(cosine > _LOOK_ALIKE, fit.amounts + fit.amounts[:, None], 0).max(axis=1)
    prior_sd += 0.02 * total_amounts(measured.model, fit).max() + 1e-12
    gram[np.diag_indices(n_species)] += outcome.variance / prior_sd**2
    shifts[:, species] += outcome.variance / prior_sd * random.standard_normal((n_draws, n_species))

    centre = fit.coefficients
    moment = gram @ centre
    # One factorisation gives every draw without the bounds, from where a few sweeps reach it within them.
    present = np.flatnonzero(centre)
    starts = np.tile(centre, (n_draws, 1))
    starts[:, present] += solve_on(gram, shifts.T, present).T
    draws = [rough_nnls(gram, moment + shift, start) for shift, start in zip(shifts, starts, strict=True)]
    return np.array(draws), cosine


def _doubted(measured: Measurement, outcome: Outcome) -> Limits:
    """Return limits that also free what kept its stated value only because the spectrum did not object."""
    return outcome.limits.taking(measured.limits, [*measured.weighing, *positions(*LAW, "tail")])


def mass_interval(measured: Measurement, outcome: Outcome, stage: str) -> tuple[Floats, Floats]:
    """Return the ends of a 95% interval for the relative error of each given mass, which spans the rival fits."""
    limits, fit = _doubted(measured, outcome), outcome.stages["free"].fit
    variance = np.zeros(len(fit.conditions.vector()))
    if limits.free_masses.any():
        variance[limits.varied] = covariance(outcome.problem, fit, limits, outcome.variance).diagonal()
    if limits.varies("adducts"):
        # The scale of the masses is told from Q by the exponent of the adduct law, which is only empirical.
        adducts = measured.model.excess(fit.amounts, fit.conditions._replace(mass_errors=()))
        variance[limits.varied] += (_ADDUCT_DOUBT * adducts) ** 2
    reach = _Z_95 * np.sqrt(variance[measured.weighing[1:]])
    fits = [
        outcome.stages[stage].fit,
        *outcome.others("mass_tolerance"),
        *(each.fit for each in outcome.rivals),
    ]
    errors = np.array([each.conditions.mass_errors for each in fits])
    return errors.min(axis=0) - reach, errors.max(axis=0) + reach


def condition_interval(measured: Measurement, outcome: Outcome, stage: str) -> tuple[Conditions, Conditions]:
    """Return the ends of a 95% interval for each condition, which spans the rival minima and the other baselines.

    The masses may be off, since the adducts would make up for that. The charge law and the kind of peak are taken
    as they were used, since F and R have a meaning only within them.
    """
    limits = outcome.limits.taking(measured.loose_limits, measured.weighing)
    free = outcome.stages["free"].fit
    variance = np.zeros(len(limits.low.vector()))
    if len(limits.varied) and free.amounts.any():
        variance[limits.varied] = covariance(outcome.problem, free, limits, outcome.variance).diagonal()
    if limits.varies("adducts") and limits.free_masses.any():
        variance[positions("adducts")] += (_ADDUCT_DOUBT * free.conditions.adducts) ** 2
    reach = _Z_95 * np.sqrt(variance)
    fits = [
        free,
        outcome.stages[stage].fit,
        *outcome.others("baseline"),
        *(each.fit for each in outcome.rivals),
    ]
    values = np.array([fit.conditions.vector()[: len(reach)] for fit in fits])
    lowest, highest = values.min(axis=0), values.max(axis=0)
    # A range that was searched ends the interval, unless a fit lies beyond it.
    floor = np.minimum(limits.low.vector(), lowest)
    ceiling = np.maximum(limits.high.vector(), highest)
    low, high = np.maximum(lowest - reach, floor), np.minimum(highest + reach, ceiling)
    return limits.low.with_vector(low), limits.low.with_vector(high)


def _local_variance(measured: Measurement, outcome: Outcome) -> Floats:
    """Return the variance of the noise at each bin, from the residual around it."""
    squares = outcome.stages["free"].residual ** 2
    # The fit has absorbed part of the noise, the more the fewer independent points there are.
    inflation = outcome.variance / outcome.noise.concentration / (np.mean(squares) + 1e-30)
    local = ndimage.uniform_filter1d(squares, size=max(25, len(squares) // 100))
    return np.interp(outcome.problem.bins.mz, measured.mz, np.maximum(local, 0)) * inflation


def interval(estimate: Floats, draws: Floats, others: Floats) -> tuple[Floats, Floats]:
    """Return the ends of a 95% interval that spans the fits in the rows of ``others``, each with its noise.

    Noise that cannot make an amount negative pushes the draws to one side, and has pushed the estimate the
    same way. So the interval reaches as far on both sides as the draws do on either side of the first row
    of ``others``, the free fit around which they were made.
    """
    free = others[0]
    reach = np.abs(np.quantile(draws, _QUANTILES, axis=0) - free).max(axis=0)
    return np.minimum(estimate, others.min(axis=0) - reach), np.maximum(estimate, others.max(axis=0) + reach)
