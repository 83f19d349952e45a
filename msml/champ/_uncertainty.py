"""Draws of the amounts that the spectrum allows, from which every interval is read."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from .._core.progress import progress
from ._model import Floats
from ._nnls import nnls, solve_positive_definite
from ._problem import CROWDED
from ._refine import slopes
from ._shrink import pooled
from ._stages import Outcome
from ._task import Task

TWINS = 0.9  # the cosine above which two species' spectra can largely stand in for each other


def similarity(gram: Floats) -> Floats:
    """Return the cosine between the spectra of each two different species."""
    norm = np.sqrt(gram.diagonal())
    cosine = gram / norm[:, None]
    cosine /= norm
    np.fill_diagonal(cosine, 0)
    return cosine


def draw_amounts(task: Task, outcome: Outcome, random: np.random.RandomState) -> tuple[Floats, Floats]:
    """Refit the free stage to its own spectrum with fresh noise (a parametric bootstrap).

    The noise has the local size and the correlation of the residual, so misfit widens the intervals. The
    conditions and the baseline are refitted too, to first order. The prior is several times wider than the
    one that steadies the estimate, and lets look-alike species exchange all of their abundance.

    Returns
    -------
    draws : ndarray of shape (n_draws, n_species)
    cosine : ndarray of shape (n_species, n_species)
        See `similarity`.
    """
    stage = outcome.stages["free"]
    fit, n = stage.fit, len(stage.fit.amounts)
    # With a baseline that was tested and left out, the intervals would ignore the one that slipped through.
    problem = task.problem(outcome.problem.bins, "smooth") if task.baseline == "auto" else outcome.problem
    system = problem.system(fit.conditions)
    level = (outcome.problem.floor - problem.floor) + (fit.baseline if len(fit.baseline) else 0.0)
    centre = np.append(fit.amounts, np.broadcast_to(level, len(system.basis)))
    cosine = similarity(system.gram[:n, :n])

    # The fit has absorbed part of the noise, the more the fewer independent points there are.
    per_point = outcome.variance / outcome.noise.concentration / (np.mean(stage.residual**2) + 1e-30)
    squares = ndimage.uniform_filter1d(stage.residual**2, max(25, len(task.mz) // 100))
    local = np.interp(problem.bins.mz, task.mz, np.maximum(squares, 0)) * per_point
    n_draws, rounds = (300, 6) if n <= CROWDED else (40, 2)
    noise = np.sqrt(local)[:, None] * random.standard_normal((len(local), n_draws))

    change = slopes(problem, replace(fit, baseline=centre[n:]), np.flatnonzero(np.less(*outcome.limits)))
    change /= np.linalg.norm(change, axis=0) + 1e-300
    cross = system.project(change)
    follow = solve_positive_definite(change.T @ change + 1e-6 * np.eye(change.shape[1]), cross.T).T
    gram = system.gram - follow @ cross.T
    shifts = system.project(noise) - follow @ (change.T @ noise)

    scale = 2 * outcome.departure + 0.2 * np.sqrt(pooled(fit.amounts**2, task.lattice))
    scale += np.where(cosine > TWINS, fit.amounts + fit.amounts[:, None], 0).max(axis=1)
    scale += 0.02 * fit.amounts.max() + 1e-12
    gram[np.arange(n), np.arange(n)] += outcome.variance / scale**2
    shifts[:n] += (outcome.variance / scale)[:, None] * random.standard_normal((n, n_draws))
    moment = gram @ centre
    draws = [
        nnls(gram, moment + shift, centre, rounds)[:n] for shift in progress(shifts.T, "Estimating intervals")
    ]
    return np.array(draws), cosine


def interval(estimate: Floats, draws: Floats, others: Floats) -> tuple[Floats, Floats]:
    """Return the ends of a 95% interval that also holds the estimates in the rows of ``others``.

    Noise that cannot make an amount negative pushes the draws to one side, and has pushed the estimate the
    same way. So the interval reaches as far on both sides of the first row of ``others``, the free fit around
    which the draws were made, as the draws do on either.
    """
    reach = np.abs(np.quantile(draws, [0.025, 0.975], axis=0) - others[0]).max(axis=0)
    ends = np.concatenate([[estimate, others[0] - reach, others[0] + reach], others])
    return ends.min(axis=0), ends.max(axis=0)
