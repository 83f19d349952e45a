"""The three stages at the minima that the search found, and the tests that choose between them."""

from dataclasses import dataclass, replace

import numpy as np

from .._forward.conditions import Conditions, Floats, Limits
from .._forward.shapes import Shape
from .._forward.unlisted import Unlisted
from .baselines import choose_baseline
from .ladder import ladders, other_rungs
from .linear import CROWDED, Fit, Problem, lowest, solve_free
from .measurement import Measurement
from .noise import Noise
from .prior import USUAL_ADDUCTS, USUAL_OFFSET
from .refine import Effort, fit_shape, refine
from .search import Minima, same_basin, smooth_minima
from .shrink import Shrunk, shrink

STAGES = ("surface", "set", "free")

_STAGE_LEVEL = 0.01
_MOST_RIVALS = 3
# A set may guide the free stage if it is clearly smoother than the data.
_MOST_GROUPS = 30
_SHORTEST_GROUP = 6
_NEGATIVE_ADDUCTS = 0.01  # Q: the standard deviation of the prior below 0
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
    other_baselines: list[Fit]  # the free stage on those that the data allow too
    other_models: tuple[Fit, ...]  # this and the next as in `Minima`
    suspects: tuple[Unlisted, ...]
    without_suspects: list[Fit]  # if there are any, the free stage with their signal kept out

    @property
    def null_baseline(self) -> str:
        """The baseline that the species must improve on."""
        return "flexible" if self.problem.baseline == "flexible" else "smooth"

    @property
    def justified(self) -> str:
        """The richest stage that was accepted."""
        return [name for name, stage in self.stages.items() if stage.accepted][-1]


def fit_stages(measured: Measurement, minima: Minima) -> Outcome:
    """Choose among the minima, settle the baseline, and fit and test the three stages."""
    problem, limits = minima.problem, minima.limits
    plain, free, rivals = _choose_minimum(measured, minima)
    other_baselines: list[Fit] = []
    if measured.baseline == "auto":
        problem, free, other_baselines = choose_baseline(measured, minima, plain, free)
    for ladder, steps, fit in other_rungs(measured, minima, plain):
        moved = ladder.climb(measured, free.fit, limits, steps).moved_to(fit.conditions)
        rivals.append(Rival(moved, (fit.rss - plain.rss) / minima.variance, ladder.subunit))

    surface_shape, set_shape = Shape("surface", measured.lattice), Shape("set", measured.lattice)
    surface = fit_shape(problem, surface_shape, free.fit, limits)
    if measured.lattice[0] > 2:
        groups = fit_shape(problem, set_shape, free.fit, limits, surface)
    else:  # A skewed Gaussian passes through any two values.
        groups = refine(problem, plain, limits)

    def stage(name: str, fit: Fit, n_distribution: int) -> Stage:
        n_parameters = n_distribution + len(fit.baseline) + len(limits.varied)
        return Stage(name, fit, measured.residual(problem, fit), n_parameters)

    stages = [
        stage("surface", surface, surface_shape.n_parameters),
        stage("set", groups, set_shape.n_parameters),
        stage("free", free.fit, free.n_parameters),
    ]
    tested = _climb(stages, minima.noise)
    return Outcome(
        problem,
        limits,
        minima.noise,
        minima.variance,
        tested,
        rivals,
        free.departure,
        other_baselines,
        minima.other_models,
        minima.suspects,
        [_without_suspects(measured, minima, plain)] if minima.suspects else [],
    )


def _tied_minima(measured: Measurement, minima: Minima) -> list[Fit]:
    """Return the best minimum, and those that fit about as well."""
    best = minima.fits[0]
    margin = minima.margin
    n_rivals = 1 if len(best.amounts) > CROWDED else _MOST_RIVALS
    tied = [fit for fit in minima.fits[: 1 + n_rivals] if fit.rss < best.rss + margin]
    if len(tied) > 1 and not ladders(measured, best):
        # Free abundances can hardly tell these minima apart, and may have slid past the true one.
        tied += [fit for fit in smooth_minima(measured, minima) if fit.rss < best.rss + 2 * margin]
    return tied


def _choose_minimum(measured: Measurement, minima: Minima) -> tuple[Fit, Shrunk, list[Rival]]:
    """Return the most plausible minimum before and after shrinking, and its rivals."""
    tied = _tied_minima(measured, minima)
    shrunk = [_fit_free(minima, fit, measured.lattice) for fit in tied]
    if (missed := _missed_minimum(measured, minima, tied, shrunk)) is not None:
        tied.append(missed)
        shrunk.append(_fit_free(minima, missed, measured.lattice))
    costs = [each.cost + _strangeness(each.fit.conditions) for each in shrunk]
    winner = int(np.argmin(costs))
    known = [shrunk[winner].fit]
    rivals = []
    for index in np.argsort(costs):
        fit = shrunk[index].fit
        close = costs[index] < costs[winner] + _DECISIVE_EVIDENCE
        if close and not any(same_basin(measured.model, other, fit) for other in known):
            known.append(fit)
            rivals.append(Rival(fit, excess=(tied[index].rss - tied[winner].rss) / minima.variance))
    return tied[winner], shrunk[winner], rivals


def _missed_minimum(
    measured: Measurement, minima: Minima, tied: list[Fit], shrunk: list[Shrunk]
) -> Fit | None:
    """Return the free fit at the conditions of the best smooth shape, which the ``tied`` minima may have slid past."""
    if len(tied) == 1 or ladders(measured, tied[0]):
        return None
    guide = lowest(each.guide for each in shrunk)
    fit = solve_free(minima.problem.system(guide.conditions), guide.coefficients)
    return fit if fit.rss < tied[0].rss + 2 * minima.margin else None


def _strangeness(conditions: Conditions) -> float:
    """Among minima that fit equally, the one nearest to the empirical laws is reported."""
    adducts = conditions.adducts / (USUAL_ADDUCTS if conditions.adducts > 0 else _NEGATIVE_ADDUCTS)
    return adducts**2 + (conditions.charge_offset / USUAL_OFFSET) ** 2


def _fit_free(minima: Minima, plain: Fit, lattice: tuple[int, ...]) -> Shrunk:
    """Shrink towards a surface or a set, whichever has the greater evidence.

    Both get an even-odd factor: without it they would bend to imitate a saw-tooth.
    """
    problem, limits = minima.problem, minima.limits
    surface = fit_shape(problem, Shape("surface", lattice, toothed=True), plain, limits)
    by_surface = shrink(problem, plain, surface, limits, minima.variance)
    set_shape = Shape("set", lattice, toothed=True)
    if not 1 < set_shape.n_groups <= _MOST_GROUPS or lattice[0] < _SHORTEST_GROUP:
        return by_surface
    groups = fit_shape(problem, set_shape, by_surface.fit, limits, surface)
    by_set = shrink(problem, plain, groups, limits, minima.variance)
    return by_set if by_set.cost < by_surface.cost else by_surface


def _without_suspects(measured: Measurement, minima: Minima, plain: Fit) -> Fit:
    problem = measured.with_unlisted(*minima.suspects).problem(minima.problem.bins)
    fit = refine(problem, plain, minima.limits, Effort(steps=10, tolerance=1e-3))
    return _fit_free(replace(minima, problem=problem), fit, measured.lattice).fit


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
