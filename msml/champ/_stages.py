"""The three stages at the minima that the search found, and the tests that choose between them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ._model import Floats
from ._problem import CROWDED, Fit, Limits, Problem
from ._refine import fit_shape, refine
from ._search import Minima, same_basin, smooth_minima
from ._shapes import Shape
from ._shrink import Shrunk, shrink
from ._task import Noise, Task

STAGES = ("surface", "set", "free")

_STAGE_LEVEL = 0.01
_BASELINE_LEVEL = 0.05
_BASELINE_DOUBT = 1e-4  # between the two levels a baseline is fitted, and the fit without one is kept too
_MOST_RIVALS = 3
_MOST_GROUPS = 30  # of a set that may guide the free stage; with more it is hardly smoother than the data
# Among minima that fit equally, the one nearest to the empirical laws is reported.
_USUAL_ADDUCTS = 0.1
_USUAL_OFFSET = 8.0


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


@dataclass(frozen=True)
class Rival:
    """Another minimum of the free fit, and its excess chi-square over the one reported."""

    fit: Fit
    excess: float


@dataclass(frozen=True)
class Outcome:
    """All stages at the best minimum. ``variance`` is that of the noise, counting its correlation.

    ``departure`` is how far each amount of the free stage may lie from a smooth distribution.
    ``without_baseline`` is the free stage with no baseline, if there is one but the data allow for none.
    """

    problem: Problem
    limits: Limits
    noise: Noise
    variance: float
    stages: dict[str, Stage]
    rivals: list[Rival]
    departure: Floats
    without_baseline: Fit | None

    @property
    def justified(self) -> str:
        """The richest stage that was accepted."""
        return [name for name, stage in self.stages.items() if stage.accepted][-1]


def fit_stages(task: Task, minima: Minima) -> Outcome:
    """Choose among the minima, settle the baseline, and fit and test the three stages."""
    problem, limits, noise = minima.problem, minima.limits, minima.noise
    best = minima.fits[0]
    n_conditions = int(np.less(*limits).sum())
    n_free = int(np.count_nonzero(best.linear)) + n_conditions
    variance = noise.variance(best.rss + problem.bins.scatter, n_free)
    # Two minima use different species, so by chance alone their chi-squares differ by about sqrt(4 n).
    margin = (12 + 4 * np.sqrt(n_free)) * variance
    crowded = len(best.amounts) > CROWDED
    tied = [fit for fit in minima.fits if fit.rss < best.rss + margin][: 1 + (1 if crowded else _MOST_RIVALS)]
    if len(tied) > 1:
        # Free abundances can hardly tell these minima apart, and may have slid past the true one.
        tied += [fit for fit in smooth_minima(task, minima) if fit.rss < best.rss + 2 * margin]

    shrunk = [_fit_free(problem, fit, task.lattice, limits, variance) for fit in tied]
    costs = [
        each.cost
        + (each.fit.conditions.adducts / _USUAL_ADDUCTS) ** 2
        + (each.fit.conditions.charge_offset / _USUAL_OFFSET) ** 2
        for each in shrunk
    ]
    winner = int(np.argmin(costs))
    plain, free = tied[winner], shrunk[winner]
    rivals: list[Rival] = []
    for k in np.argsort(costs):
        known = [free.fit, *(rival.fit for rival in rivals)]
        if not any(same_basin(task.model, other.conditions, shrunk[k].fit.conditions) for other in known):
            rivals.append(Rival(shrunk[k].fit, (tied[k].rss - plain.rss) / variance))

    without_baseline = None
    for kind in ("none", "constant") if task.baseline == "auto" else ():
        simpler = task.problem(problem.bins, kind)
        p_free, p_guide = (
            _p_value(simpler, problem, fit, limits, noise, n_free) for fit in (plain, free.guide)
        )
        if p_free < _BASELINE_DOUBT:
            continue
        refits = refine(simpler, plain, limits), refine(simpler, free.guide, limits)
        other = shrink(simpler, *refits, task.lattice, limits, variance)
        if min(p_free, p_guide) > _BASELINE_LEVEL:
            problem, free = simpler, other
            break
        if kind == "none":
            without_baseline = other.fit

    surface = fit_shape(problem, Shape("surface", task.lattice), free.fit, limits)
    sets = Shape("set", task.lattice)
    if task.lattice[0] > 2:
        groups = fit_shape(problem, sets, free.fit, limits, surface)
    else:  # A skewed Gaussian passes through any two values.
        groups = replace(refine(problem, plain, limits), shape=sets)
    stages = []
    for name, fit in zip(STAGES, (surface, groups, free.fit), strict=True):
        count = (fit.shape or free).n_parameters + len(fit.baseline) + n_conditions
        stages.append(Stage(name, fit, task.residual(problem, fit), count))
    return Outcome(
        problem, limits, noise, variance, _climb(stages, noise), rivals, free.departure, without_baseline
    )


def _climb(stages: list[Stage], noise: Noise) -> dict[str, Stage]:
    """Test each stage against the last accepted one.

    A stage that fails does not end the climb: a set gains nothing on a saw-tooth, but the free stage does.
    """
    current = stages[0]
    tested = {current.name: current}
    for stage in stages[1:]:
        added = stage.n_parameters - current.n_parameters
        simple, rich = (float(each.residual @ each.residual) for each in (current, stage))
        f_value, p_value = noise.f_test(simple, rich, added, stage.n_parameters)
        accepted = p_value < _STAGE_LEVEL or (added <= 0 and f_value > 1)
        tested[stage.name] = replace(
            stage, against=current.name, f_value=f_value, p_value=p_value, accepted=accepted
        )
        if accepted:
            current = stage
    return tested


def _p_value(simple: Problem, rich: Problem, fit: Fit, limits: Limits, noise: Noise, n_free: int) -> float:
    """Test whether ``fit``, made on the ``rich`` baseline, does worse on the ``simple`` one."""
    rss = refine(simple, fit, limits, steps=2).rss + rich.bins.scatter
    return noise.f_test(rss, fit.rss + rich.bins.scatter, len(rich.basis) - len(simple.basis), n_free)[1]


def _fit_free(
    problem: Problem, plain: Fit, lattice: tuple[int, ...], limits: Limits, variance: float
) -> Shrunk:
    """Shrink towards a surface or a set, whichever has the greater evidence.

    Both get an even-odd factor: without it they would bend to imitate a saw-tooth.
    """
    surface = fit_shape(problem, Shape("surface", lattice, toothed=True), plain, limits)
    best = shrink(problem, plain, surface, lattice, limits, variance)
    if len(lattice) == 1 or lattice[0] < 6 or len(plain.amounts) > _MOST_GROUPS * lattice[0]:
        return best
    groups = fit_shape(problem, Shape("set", lattice, toothed=True), best.fit, limits, surface)
    return min(best, shrink(problem, plain, groups, lattice, limits, variance), key=lambda each: each.cost)
