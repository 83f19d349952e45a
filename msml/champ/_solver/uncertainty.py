"""Draws of the amounts that the spectrum allows, from which every interval is read."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..._core.numbers import Z_95
from .._forward.conditions import LAW, TINY, Conditions, Floats, positions
from .linear import LARGE_FIT
from .measurement import Measurement
from .nnls import rough_nnls, solve_on, solve_positive_definite
from .prior import prior
from .refine import covariance, slopes
from .series import total_amounts
from .shrink import pooled
from .stages import Outcome

_LOOK_ALIKE = 0.9  # the cosine above which two species' spectra are largely interchangeable
_ADDUCT_DOUBT = 0.3  # of their mass
_TAIL_DOUBT = 0.2  # a long tail looks like a baseline, and only its range of 0 to 1 limits it then
_DRAWS = 300
_LARGE_FIT_DRAWS = 60
_QUANTILES = (0.025, 0.975)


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
    several times wider than the one that regularises the estimate, and lets look-alike species exchange all of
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

    n_draws = _LARGE_FIT_DRAWS if n_species > LARGE_FIT else _DRAWS
    noise_sd = np.sqrt(_local_variance(measured, outcome))
    noise = noise_sd * random.standard_normal((n_draws, len(noise_sd)))

    # Take out of the normal equations what a change of the conditions would absorb.
    # That includes what kept its stated value only because no other fitted better.
    wider = outcome.limits.taking(measured.limits, [*measured.mass_positions, *positions(*LAW, "tail")])
    limits = measured.model.around(fit.conditions, wider._replace(local=measured.limits.local))
    change = slopes(problem, fit, limits.varied)
    inverse_sd = prior(limits)[1]
    inverse_sd[positions("tail")] = 1 / _TAIL_DOUBT
    hold = np.sqrt(outcome.variance) * inverse_sd[limits.varied]
    size = np.hypot(np.linalg.norm(change, axis=1), hold) + TINY
    change, hold = change / size[:, None], hold / size
    cross = system.design.project(change)
    follow = solve_positive_definite(change @ change.T + np.diag(hold**2 + 1e-8), cross)
    gram = system.gram - cross.T @ follow
    pull = noise @ change.T + np.sqrt(outcome.variance) * hold * random.standard_normal((n_draws, len(hold)))
    shifts = system.design.project(noise) - pull @ follow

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


def condition_interval(measured: Measurement, outcome: Outcome, stage: str) -> tuple[Conditions, Conditions]:
    """Return the ends of a 95% interval for each condition and each mass, which spans the other fits.

    The masses may be off, since the adducts would make up for that. The charge law and the kind of peak are taken
    as they were used, since F and R have a meaning only within them.
    """
    limits, free = (
        outcome.limits.taking(measured.loose_limits, measured.mass_positions),
        outcome.stages["free"].fit,
    )
    variance = np.zeros(len(limits.low.vector()))
    if len(limits.varied) and free.amounts.any():
        variance[limits.varied] = covariance(outcome.problem, free, limits, outcome.variance).diagonal()
    if limits.varies("adducts") and limits.free_masses.any():
        # The scale of the masses is told from Q by the exponent of the adduct law, which is only empirical.
        share = measured.model.excess(free.amounts, free.conditions._replace(mass_errors=()))
        adducts = np.append(free.conditions.adducts, share * limits.free_masses)
        variance[measured.mass_positions] += (_ADDUCT_DOUBT * adducts) ** 2
    fits = [free, outcome.stages[stage].fit, *(each.fit for each in outcome.others)]
    values = np.array([fit.conditions.vector()[: len(variance)] for fit in fits])
    lowest, highest, reach = values.min(axis=0), values.max(axis=0), Z_95 * np.sqrt(variance)
    # A range that was searched ends the interval, unless a fit lies beyond it.
    low = np.maximum(lowest - reach, np.minimum(limits.low.vector(), lowest))
    high = np.minimum(highest + reach, np.maximum(limits.high.vector(), highest))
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
