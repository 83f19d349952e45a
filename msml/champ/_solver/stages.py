"""The three stages at the minima that the search found, and the tests that choose between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._forward.conditions import Floats, Limits
from .._forward.shapes import Shape
from .candidates import Candidate
from .ladder import CLOSE_MATCH, Ladder, ladders, on_same_steps
from .linear import CROWDED, Fit, Problem
from .noise import Noise
from .prior import prior_penalty
from .refine import EFFORT, fit_shape, refine
from .search import Minima, same_basin, smooth_minima
from .series import moved_share
from .shrink import Shrunk, shrink

STAGES = ("surface", "set", "free")

_STAGE_LEVEL = 0.01
_MOST_RIVALS = 3
_LIKELY_ADDUCTS = 0.25  # Q
# A set may guide the free stage if it is clearly smoother than the data.
_MOST_GROUPS = 30
_SHORTEST_GROUP = 6
_LEAST_MOVED = 0.02  # of the abundance: another model that moves less is not followed up
_DECISIVE_EVIDENCE = 30.0  # in chi-square: a minimum whose distribution is so much rougher is no rival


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
class Rival:
    """Another minimum of the free fit, and its excess chi-square over the one reported."""

    fit: Fit
    excess: float
    ladder: int | None = None  # the subunit, if this is the same fit with its counts shifted by whole steps


@dataclass(frozen=True)
class Outcome:
    """All stages at the best minimum."""

    problem: Problem
    limits: Limits
    noise: Noise
    variance: float  # of the noise, counting its correlation
    stages: dict[str, Stage]
    rivals: list[Rival]
    departure: Floats  # how far each amount of the free stage may lie from a smooth distribution
    other_models: list[
        tuple[str, Fit]
    ]  # the setting and the free stage of the candidates that fit about as well

    def others(self, setting: str) -> list[Fit]:
        return [fit for each, fit in self.other_models if each == setting]

    @property
    def justified(self) -> str:
        """The richest stage that was accepted."""
        return [name for name, stage in self.stages.items() if stage.accepted][-1]


def fit_stages(minima: Minima, close: Sequence[Candidate] = ()) -> Outcome:
    """Choose among the minima of the selected model, and fit and test the three stages."""
    minima = replace(minima, limits=minima.limits._replace(local=frozenset()))
    measured, problem, limits = minima.measured, minima.problem, minima.limits
    plain, free, rivals = _choose_minimum(minima)
    for ladder, steps, fit in _other_steps(minima, plain):
        moved = ladder.climb(free.fit, limits, steps).moved_to(fit.conditions)
        rivals.append(Rival(moved, (fit.rss - plain.rss) / minima.variance, ladder.subunit))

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
        (each.setting, _fit_free(each.model, each.model.best).fit)
        for each in close
        if moved_share(minima, each.model) > _LEAST_MOVED
        and on_same_steps(measured, plain, [each.model.best])
    ]
    tested = _climb(stages, minima.noise)
    return Outcome(problem, limits, minima.noise, minima.variance, tested, rivals, free.departure, others)


def _other_steps(minima: Minima, plain: Fit) -> Iterator[tuple[Ladder, int, Fit]]:
    """Yield the shifts of a ladder that are physical and fit as well: the ladder, the steps and the fit."""
    measured, here = minima.measured, plain.conditions
    for ladder in ladders(measured, plain):
        if not measured.limits.free_masses.any() and abs(ladder.excess(plain)) < CLOSE_MATCH:
            continue  # the masses are known, and adducts would hardly weigh whole steps
        first = ladder.abrupt_start(plain)
        for steps in {-first, *range(-_MOST_RIVALS, _MOST_RIVALS + 1)} - {0}:
            limits = minima.limits.taking(measured.loose_limits, measured.weighing if steps == -first else [])
            start = ladder.climb(plain, limits, steps)
            is_physical = (
                min(here.adducts, 0) <= start.conditions.adducts <= max(here.adducts, _LIKELY_ADDUCTS)
            )
            if (is_physical or steps == -first) and (
                ladder.excess(start) > -CLOSE_MATCH or not ladder.abrupt_start(start)
            ):
                fit = refine(minima.problem, start, limits, EFFORT)
                if (
                    round(ladder.excess(plain) - ladder.excess(fit)) == steps
                    and fit.rss < plain.rss + minima.margin
                ):
                    yield ladder, steps, fit


def _tied_minima(minima: Minima) -> list[Fit]:
    """Return the best minimum, and those that fit about as well."""
    best = minima.fits[0]
    margin = minima.margin
    n_rivals = 1 if len(best.amounts) > CROWDED else _MOST_RIVALS
    tied = [
        fit
        for fit in on_same_steps(minima.measured, best, minima.fits)[: 1 + n_rivals]
        if fit.rss < best.rss + margin
    ]
    if len(tied) > 1 and not ladders(minima.measured, best):
        # Free abundances can hardly tell these minima apart, and may have slid past the true one.
        tied += [fit for fit in smooth_minima(minima) if fit.rss < best.rss + 2 * margin]
    return tied


def _choose_minimum(minima: Minima) -> tuple[Fit, Shrunk, list[Rival]]:
    """Return the most plausible minimum before and after shrinking, and its rivals."""
    model, tied = minima.measured.model, _tied_minima(minima)
    shrunk = [_fit_free(minima, fit) for fit in tied]
    costs = [each.cost + prior_penalty(minima.measured, each.fit) for each in shrunk]
    winner = int(np.argmin(costs))
    known = [shrunk[winner].fit]
    rivals = []
    for index in np.argsort(costs):
        fit = shrunk[index].fit
        close = costs[index] < costs[winner] + _DECISIVE_EVIDENCE
        if close and not any(same_basin(model, other, fit) for other in known):
            known.append(fit)
            rivals.append(Rival(fit, excess=(tied[index].rss - tied[winner].rss) / minima.variance))
    return tied[winner], shrunk[winner], rivals


def _fit_free(minima: Minima, plain: Fit) -> Shrunk:
    """Shrink towards a surface or a set, whichever has the greater evidence.

    Both get an even-odd factor: without it they would bend to imitate a saw-tooth.
    """
    problem, lattice = minima.problem, minima.measured.lattice
    limits = minima.limits._replace(local=frozenset())
    surface = fit_shape(problem, Shape("surface", lattice, toothed=True), plain, limits)
    by_surface = shrink(problem, plain, surface, limits, minima.variance)
    set_shape = Shape("set", lattice, toothed=True)
    if not 1 < set_shape.n_groups <= _MOST_GROUPS or lattice[0] < _SHORTEST_GROUP:
        return by_surface
    groups = fit_shape(problem, set_shape, by_surface.fit, limits, surface)
    by_set = shrink(problem, plain, groups, limits, minima.variance)
    return by_set if by_set.cost < by_surface.cost else by_surface


def _climb(stages: list[Stage], noise: Noise) -> dict[str, Stage]:
    """Test each stage against the last accepted one.

    A stage that fails does not end the climb: a set gains nothing on a saw-tooth, but the free stage does.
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
