"""Refits that show how far the abundances rest on assumptions that the selection cannot test."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from .._forward.conditions import LAW, TINY, Floats, positions
from .ladder import ladders
from .linear import LARGE_FIT, Fit, solve_free
from .measurement import Measurement
from .refine import EFFORT, refine
from .series import RESOLVED, total_amounts, without_unlisted
from .signal import BINS_PER_SD, Bins, bin_points
from .stages import OtherFit, Outcome

NEIGHBOUR = 0.2  # of a mass: species this close belong to one distribution
_WELL_SEEN = 0.5  # visibility
_DECOYS = (1 / 3, 1 / 2, 2 / 3)  # of a step of a ladder
_LEAST_ZEROS = 0.03  # of the points
_NEIGHBOURS = 9  # points; near a 0, only the noise that happened to be positive is left
_DEEPEST = -0.3  # of the base peak
_LEAST_GAIN = 0.1  # of the sum of squares that is left


def share_beyond(outcome: Outcome, at_edge: np.ndarray, mass_step: float) -> float:
    """Return the abundance that species would take which are ``mass_step`` heavier than those ``at_edge``.

    If the window would not show them, it is 1 for a small step, since the distribution would go on, and else 0.
    """
    fit, problem = outcome.stages["free"].fit, outcome.problem
    masses = problem.model.masses
    wider = problem.model.with_heavier(np.flatnonzero(at_edge), mass_step, fit.conditions)
    visibility = wider.visibility(problem.bins.mz, fit.conditions)
    if np.average(visibility[len(masses) :], weights=fit.amounts[at_edge] + TINY) < _WELL_SEEN:
        return float(abs(mass_step) < NEIGHBOUR * masses[at_edge].max())
    # An unlisted species may be just what lies beyond.
    beyond = solve_free(replace(problem, model=wider).system(without_unlisted(problem.model, fit)))
    seen: Floats = beyond.amounts * visibility
    return float(seen[len(masses) :].sum() / (seen.sum() + beyond.series_amounts.sum() + TINY))


def other_assumptions(measured: Measurement, outcome: Outcome) -> list[OtherFit]:
    """Return the free stage under each other assumption that makes a difference."""
    fits = {
        "widths": _by_areas(outcome.stages["free"].fit),
        "off step": _less_chance_peaks(measured, outcome),
        "clipping": _below_zero(measured, outcome),
    }
    return [
        OtherFit(cause, fit)
        for cause, fit in fits.items()
        if fit is not None and total_amounts(measured.model, fit).any()
    ]


def _by_areas(fit: Fit) -> Fit | None:
    """Return the fit with amounts from the areas of the peaks, which differ from the heights in a wider series."""
    widths = [fit.conditions.resolution / each.resolution for each in fit.conditions.series]
    return replace(fit, baseline=np.append(fit.background, fit.series_amounts * widths)) if widths else None


def _less_chance_peaks(measured: Measurement, outcome: Outcome) -> Fit | None:
    """Return the free stage less what a step of a ladder may hold by chance, if the fit leaves peaks.

    Detergent, salts and glycoforms that fall on a step count as ligands. Decoy species between the steps measure how
    tall such peaks are, and a step may hold twice their root mean square.
    """
    fit, problem = outcome.stages["free"].fit, outcome.problem
    resolved = [each for each in ladders(measured, fit) if each.step * fit.conditions.resolution > RESOLVED]
    if not resolved or not outcome.noise.misfit or 2 * len(fit.amounts) > LARGE_FIT:
        return None
    masses = problem.model.bare_masses(fit.conditions)
    step = resolved[0].step * np.average(masses, weights=fit.amounts)
    plain = without_unlisted(problem.model, fit)
    # Where side peaks reach beyond a step, there may be more of them on the steps.
    if any(abs(each.offset) > step for each in plain.satellites):
        plain = plain._replace(satellites=())
    decoys = []
    for fraction in _DECOYS:
        model = problem.model.with_heavier(np.arange(len(masses)), fraction * step, fit.conditions)
        amounts = solve_free(replace(problem, model=model).system(plain)).amounts
        decoys.append((amounts * model.visibility(measured.mz, fit.conditions))[len(masses) :])
    chance = 2 * np.sqrt(np.mean(np.square(decoys))) * fit.conditions.total_height / plain.total_height
    return replace(fit, amounts=np.maximum(fit.amounts - chance, 0.0))


def _below_zero(measured: Measurement, outcome: Outcome) -> Fit | None:
    """Return the fit to the points above 0 on a baseline under 0, as if a background had been subtracted."""
    is_zero = measured.intensity == 0
    kept = ~ndimage.maximum_filter1d(is_zero, _NEIGHBOURS)
    free = outcome.stages["free"].fit
    if is_zero.mean() < _LEAST_ZEROS or kept.sum() < 3 * np.count_nonzero(free.linear):
        return None
    points = Bins(measured.mz[kept], measured.intensity[kept], measured.weight[kept])
    bins = bin_points(points, free.conditions.resolution, BINS_PER_SD)
    level = replace(outcome.problem, bins=bins, baseline="constant", floor=0.0)
    lowered = replace(level, floor=_DEEPEST)
    limits = outcome.limits.taking(measured.limits, positions(*LAW))
    on_zero, fit = (refine(problem, free, limits, EFFORT) for problem in (level, lowered))
    significant = on_zero.rss - fit.rss > _LEAST_GAIN * fit.rss
    if not significant or _DEEPEST + fit.baseline[0] >= 0:
        return None
    # A species whose peaks were cut off altogether is not known any better than before.
    seen = measured.model.visibility(points.mz, fit.conditions) > _WELL_SEEN
    return replace(fit, amounts=np.where(seen, fit.amounts, free.amounts))
