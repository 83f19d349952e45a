"""The three stages at the minima that the search found, and the tests that choose between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._forward.conditions import Floats, Limits
from .._forward.shapes import Shape
from .candidates import Candidate, likely_shifts
from .ladder import CLOSE_MATCH, ladders, on_same_steps
from .linear import LARGE_FIT, Fit, Problem
from .noise import Noise
from .prior import prior_penalty
from .refine import fit_shape, refine
from .search import Minima, same_basin, smooth_minima
from .selection import CLOSE
from .series import moved_share
from .shrink import Shrunk, shrink

STAGES = ("surface", "set", "free")

_STAGE_LEVEL = 0.01
_MOST_RIVALS = 3
_LEAST_MOVED = 0.02  # of the abundance: another model that moves less is not followed up


@dataclass(frozen=True)
class Stage:
    """One stage's fit, and its F-test against the richest stage accepted before it."""

    name: str
    fit: Fit
    residual: Floats
    n_parameters: int
    against: str | None = None
    f_value: float = np.nan
    p_value: float = np.nan
    accepted: bool = True

    @property
    def rss(self) -> float:
        return float(self.residual @ self.residual)


@dataclass(frozen=True)
class OtherFit:
    """A free stage that the spectrum allows besides the one reported. The intervals span all of them."""

    cause: str  # "rival" for another minimum, or else the setting or the assumption in which it differs
    fit: Fit
    excess: float = np.nan  # a rival's chi-square over that of the reported fit
    ladder: int | None = None  # the subunit, if this is the same fit with its counts shifted by whole steps


@dataclass(frozen=True)
class Outcome:
    """All stages at the best minimum."""

    problem: Problem
    limits: Limits
    noise: Noise
    variance: float  # of the noise, counting its correlation
    stages: dict[str, Stage]
    departure: Floats  # how far each amount of the free stage may lie from a smooth distribution
    others: list[OtherFit]

    @property
    def justified(self) -> str:
        """The richest stage that was accepted."""
        return [name for name, stage in self.stages.items() if stage.accepted][-1]


def fit_stages(minima: Minima, close: Sequence[Candidate] = ()) -> Outcome:
    """Choose among the minima of the selected model, and fit and test the three stages."""
    minima = replace(minima, limits=minima.limits._replace(local=frozenset()))
    measured, problem, limits = minima.measured, minima.problem, minima.limits
    plain, free, rivals = _choose_minimum(minima)
    rivals += _shifted_counts(replace(minima, fits=[plain]), free.fit)

    surface_shape, set_shape = Shape("surface", measured.lattice), Shape("set", measured.lattice)
    surface = fit_shape(problem, surface_shape, free.fit, limits)
    if measured.lattice[0] > 2:
        groups = fit_shape(problem, set_shape, free.fit, limits, surface)
    else:  # A skewed Gaussian passes through any two values.
        groups = refine(problem, plain, limits)

    def stage(name: str, fit: Fit, n_distribution: int) -> Stage:
        n_parameters = n_distribution + len(fit.baseline) + len(limits.varied)
        return Stage(name, fit, measured.residual(problem, fit, measured.peaks(fit)), n_parameters)

    stages = [
        stage("surface", surface, surface_shape.n_parameters),
        stage("set", groups, set_shape.n_parameters),
        stage("free", free.fit, free.n_parameters),
    ]
    others = [
        OtherFit(each.setting, _fit_free(each.model, each.model.best).fit)
        for each in close
        if moved_share(minima, each.model) > _LEAST_MOVED
        and on_same_steps(measured, plain, [each.model.best])
    ]
    tested = _test_stages(stages, minima.noise)
    return Outcome(problem, limits, minima.noise, minima.variance, tested, free.departure, rivals + others)


def _shifted_counts(minima: Minima, free: Fit) -> Iterator[OtherFit]:
    """Yield the free stage with the counts of a ladder shifted, where that is likely and fits as well."""
    for *_, model, _, ladder in likely_shifts(minima, slack=CLOSE):
        assert ladder is not None
        excess, heavier = model.rss - minima.rss, ladder.excess(minima.best)
        steps = round(heavier - ladder.excess(model.best))
        # If the masses are known and match the ladder, adducts would hardly weigh whole steps.
        is_certain = not minima.measured.limits.free_masses.any() and abs(heavier) < CLOSE_MATCH
        if steps and excess < minima.margin and not is_certain:
            moved = ladder.shift(free, model.limits, steps).moved_to(model.best.conditions)
            yield OtherFit("rival", moved, excess / minima.variance, ladder.subunit)


def _tied_minima(minima: Minima) -> list[Fit]:
    """Return the best minimum, and those that fit about as well."""
    best = minima.fits[0]
    margin = minima.margin
    n_rivals = 1 if len(best.amounts) > LARGE_FIT else _MOST_RIVALS
    distinct = on_same_steps(minima.measured, best, minima.fits)
    tied = [fit for fit in distinct[: 1 + n_rivals] if fit.rss < best.rss + margin]
    if len(tied) > 1 and not ladders(minima.measured, best):
        # Free abundances fit these minima almost equally, and the descent may have passed the true one.
        tied += [fit for fit in smooth_minima(minima) if fit.rss < best.rss + 2 * margin]
    return tied


def _choose_minimum(minima: Minima) -> tuple[Fit, Shrunk, list[OtherFit]]:
    """Return the most plausible minimum before and after shrinking, and its rivals."""
    model, tied = minima.measured.model, _tied_minima(minima)
    shrunk = [_fit_free(minima, fit) for fit in tied]
    costs = [each.cost + prior_penalty(minima.measured, each.fit) for each in shrunk]
    winner = int(np.argmin(costs))
    known = [shrunk[winner].fit]
    rivals = []
    for index in np.argsort(costs):
        fit = shrunk[index].fit
        close = costs[index] < costs[winner] + CLOSE
        if close and not any(same_basin(model, other, fit) for other in known):
            known.append(fit)
            excess = (tied[index].rss - tied[winner].rss) / minima.variance
            rivals.append(OtherFit("rival", fit, excess))
    return tied[winner], shrunk[winner], rivals


def _fit_free(minima: Minima, plain: Fit) -> Shrunk:
    """Shrink the free amounts towards a smooth distribution."""
    problem, limits = minima.problem, minima.limits._replace(local=frozenset())
    surface = fit_shape(problem, minima.measured.smooth_shape, plain, limits)
    return shrink(problem, plain, surface, limits, minima.variance)


def _test_stages(stages: list[Stage], noise: Noise) -> dict[str, Stage]:
    """Test each stage against the last accepted one.

    A stage that fails does not end the tests: a set gains nothing on an even-odd preference, but the free stage does.
    """
    current, *richer = stages
    tested = {current.name: current}
    for stage in richer:
        added = stage.n_parameters - current.n_parameters
        f_value, p_value = noise.f_test(current.rss, stage.rss, added, stage.n_parameters)
        accepted = p_value < _STAGE_LEVEL or (added <= 0 and f_value > 1)
        tested[stage.name] = replace(
            stage, against=current.name, f_value=f_value, p_value=p_value, accepted=accepted
        )
        if accepted:
            current = stage
    return tested
