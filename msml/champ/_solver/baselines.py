"""Choose the baseline under the free stage, and keep those that the spectrum allows too."""

from .._forward.baseline import BASELINES, FLEXIBLE_RESOLUTION
from .._forward.conditions import TINY
from .linear import Fit, Problem
from .measurement import Measurement
from .refine import Effort, refine
from .search import Minima
from .shrink import Shrunk, shrink

_BASELINE_LEVEL = 0.05
_BASELINE_DOUBT = 1e-4  # between the two levels a baseline is fitted, and the fit without one is kept too
_CLOSE_FIT = 1.1  # times the residual: a simpler baseline within it stays a choice, whatever the F-test says
# A species stands only for an unresolved hump if it holds this share, and keeps so little of it on a flexible
# baseline that takes this share of the misfit.
_LEAST_STAND_IN = 0.05
_MOST_KEPT = 0.3
_LEAST_GAIN = 0.1


def choose_baseline(
    measured: Measurement, minima: Minima, plain: Fit, free: Shrunk
) -> tuple[Problem, Shrunk, list[Fit]]:
    """Return the problem with the chosen baseline, its free stage, and that stage on the other baselines.

    ``plain`` and ``free`` are the fit before and after shrinking, on the baseline of the search.
    """
    problem, simplest, others = _simplify_baseline(measured, minima, plain, free)
    if not minima.misfit or measured.flexible or plain.conditions.resolution <= FLEXIBLE_RESOLUTION:
        return problem, simplest, others
    # On a flexible baseline, only resolved peaks support a species: an unresolved shoulder may be anything.
    flexible = measured.problem(minima.problem.bins, "flexible")
    fit = refine(flexible, plain, minima.limits, Effort(steps=10, tolerance=1e-3))
    resolved = shrink(flexible, fit, free.guide, minima.limits, minima.variance, like=free)
    if plain.rss - fit.rss > _LEAST_GAIN * minima.misfit and _loses_a_species(simplest.fit, fit):
        return flexible, resolved, [simplest.fit, *others]
    return problem, simplest, [*others, resolved.fit]


def _loses_a_species(before: Fit, after: Fit) -> bool:
    had, has = (fit.amounts / (fit.amounts.sum() + TINY) for fit in (before, after))
    return bool(((had > _LEAST_STAND_IN) & (has < _MOST_KEPT * had)).any())


def _simplify_baseline(
    measured: Measurement, minima: Minima, plain: Fit, free: Shrunk
) -> tuple[Problem, Shrunk, list[Fit]]:
    """Return the problem with the simplest baseline that fits, its free fit, and the fits on simpler ones in doubt."""
    limits, scatter = minima.limits, minima.problem.bins.scatter
    others: list[Fit] = []
    for kind in BASELINES[: BASELINES.index(minima.problem.baseline)]:
        simpler = measured.problem(minima.problem.bins, kind)
        fit = refine(simpler, plain, limits, Effort(steps=4, tolerance=1e-3))
        p_free = _p_of_simpler(simpler, minima, fit, plain)
        # Where misfit and not noise fills the residual, a significant gain can be a gain on the misfit.
        close = minima.noise.correlation > 2 and fit.rss + scatter < _CLOSE_FIT * (plain.rss + scatter)
        if p_free < _BASELINE_DOUBT and not close:
            continue
        guide = refine(simpler, free.guide, limits, Effort(steps=10, tolerance=1e-3))
        refit = shrink(simpler, fit, guide, limits, minima.variance, like=free)
        if min(p_free, _p_of_simpler(simpler, minima, guide, free.guide)) > _BASELINE_LEVEL:
            return simpler, refit, others
        others.append(refit.fit)
    return minima.problem, free, others


def _p_of_simpler(simpler: Problem, minima: Minima, fit: Fit, richer: Fit) -> float:
    """Test whether a fit on a simpler baseline is worse than one on the baseline of the search."""
    scatter = simpler.bins.scatter
    added = len(minima.problem.basis) - len(simpler.basis)
    return minima.noise.f_test(fit.rss + scatter, richer.rss + scatter, added, minima.n_parameters).p_value
