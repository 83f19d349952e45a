"""Draws of the amounts that the spectrum allows, from which every interval is read."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from .._forward.conditions import TINY, Floats
from .linear import CROWDED
from .measurement import Measurement
from .nnls import rough_nnls, solve_on, solve_positive_definite
from .refine import slopes
from .shrink import pooled
from .stages import Outcome

_LOOK_ALIKE = 0.9  # the cosine above which two species' spectra can largely stand in for each other
_DRAWS = 300
_CROWDED_DRAWS = 60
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
    conditions and the baseline are refitted too, to first order. The prior is several times wider than the
    one that steadies the estimate, and lets look-alike species exchange all of their abundance.

    Returns
    -------
    draws : ndarray of shape (n_draws, n_species)
    cosine : ndarray of shape (n_species, n_species)
        See `_similarity`.
    """
    fit = outcome.stages["free"].fit
    n_species = len(fit.amounts)
    species = slice(n_species)
    problem = outcome.problem
    if measured.baseline == "auto":
        # With a baseline that was tested and left out, the intervals would ignore one that slipped through.
        problem = measured.problem(problem.bins, "smooth")
    system = problem.system(fit.conditions)
    level = (outcome.problem.floor - problem.floor) + (fit.baseline if len(fit.baseline) else 0.0)
    fit = replace(fit, baseline=np.broadcast_to(level, len(system.basis)))
    cosine = _similarity(system.gram[species, species])

    n_draws = _CROWDED_DRAWS if n_species > CROWDED else _DRAWS
    noise_sd = np.sqrt(_local_variance(measured, outcome))
    noise = noise_sd * random.standard_normal((n_draws, len(noise_sd)))

    # Take out of the normal equations what a change of the conditions would absorb.
    change = slopes(problem, fit, outcome.limits.varied)
    change /= np.linalg.norm(change, axis=1, keepdims=True) + TINY
    cross = system.project(change)
    follow = solve_positive_definite(change @ change.T + 1e-6 * np.eye(len(change)), cross)
    gram = system.gram - cross.T @ follow
    shifts = system.project(noise) - noise @ change.T @ follow

    prior_sd = 2 * outcome.departure + 0.2 * np.sqrt(pooled(fit.amounts**2, measured.lattice))
    prior_sd += np.where(cosine > _LOOK_ALIKE, fit.amounts + fit.amounts[:, None], 0).max(axis=1)
    prior_sd += 0.02 * fit.amounts.max() + 1e-12
    gram[np.diag_indices(n_species)] += outcome.variance / prior_sd**2
    shifts[:, species] += outcome.variance / prior_sd * random.standard_normal((n_draws, n_species))

    centre = fit.coefficients
    moment = gram @ centre
    # One factorisation gives every draw without the bounds, from where a few sweeps reach it within them.
    present = np.flatnonzero(centre)
    starts = np.tile(centre, (n_draws, 1))
    starts[:, present] += solve_on(gram, shifts.T, present).T
    draws = [rough_nnls(gram, moment + shift, start) for shift, start in zip(shifts, starts, strict=True)]
    return np.array(draws)[:, species], cosine


def _local_variance(measured: Measurement, outcome: Outcome) -> Floats:
    """Return the variance of the noise at each bin, from the residual around it."""
    squares = outcome.stages["free"].residual ** 2
    # The fit has absorbed part of the noise, the more the fewer independent points there are.
    inflation = outcome.variance / outcome.noise.concentration / (np.mean(squares) + 1e-30)
    local = ndimage.uniform_filter1d(squares, size=max(25, len(squares) // 100))
    return np.interp(outcome.problem.bins.mz, measured.mz, np.maximum(local, 0)) * inflation


def interval(estimate: Floats, draws: Floats, others: Floats) -> tuple[Floats, Floats]:
    """Return the ends of a 95% interval that also holds the estimates in the rows of ``others``.

    Noise that cannot make an amount negative pushes the draws to one side, and has pushed the estimate the
    same way. So the interval reaches as far on both sides of the first row of ``others``, the free fit around
    which the draws were made, as the draws do on either.
    """
    free = others[0]
    reach = np.abs(np.quantile(draws, _QUANTILES, axis=0) - free).max(axis=0)
    ends = np.concatenate([[estimate, free - reach, free + reach], others])
    return ends.min(axis=0), ends.max(axis=0)
