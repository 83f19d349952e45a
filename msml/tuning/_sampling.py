"""Which settings are tried next, and which trials are cut short."""

import math
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna
from optuna import pruners, samplers
from optuna.trial import FrozenTrial

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from ._space import Point, Space

MAX_TRIALS = 100_000
_USUAL_TRIALS = 30


@dataclass
class Sampling:
    """A list of points to try, or else a sampler and a number of trials."""

    n_trials: int
    seed: int
    sampler: Any = None
    points: list[Point] | None = None

    def remaining(self, known: list[FrozenTrial]) -> dict[int, Point | None]:
        """The number of each trial that a study has yet to begin or to finish, and its point unless it is drawn."""
        unfinished = [trial for trial in known if not trial.state.is_finished()]
        if self.points is None:
            numbers = [*(trial.number for trial in unfinished), *range(len(known), self.n_trials)]
            return dict.fromkeys(numbers)
        # The points that no trial has yet, so that a resumed study neither skips nor repeats one.
        tried = {_key(trial.params) for trial in known}
        all_keys = set(map(_key, self.points))
        untried = [point for point in self.points[: self.n_trials] if _key(point) not in tried]
        chosen: dict[int, Point | None] = {}
        for trial in unfinished:
            is_whole = _key(trial.params) in all_keys or not untried
            chosen[trial.number] = trial.params if is_whole else untried.pop(0)
        return chosen | dict(enumerate(untried, len(known)))

    def sampler_for(self, number: int, point: Point | None) -> samplers.BaseSampler:
        """The sampler of one trial. A seed for each makes it independent of where a search was resumed."""
        if point is not None:
            return _Fixed(point)
        if isinstance(self.sampler, samplers.BaseSampler):
            return self.sampler
        seed = (self.seed + number) % 2**32
        return samplers.RandomSampler(seed) if self.sampler == "random" else samplers.TPESampler(seed=seed)


def _key(point: Point) -> frozenset[tuple[str, Any]]:
    return frozenset(
        (name, f"{value:.10g}" if isinstance(value, float) else value) for name, value in point.items()
    )


class _Fixed(samplers.RandomSampler):
    """Gives the values of one point."""

    def __init__(self, point: Point) -> None:
        super().__init__(seed=0)
        self.point = point

    def sample_independent(self, study: Any, trial: Any, param_name: str, param_distribution: Any) -> Any:
        if param_name in self.point:
            return self.point[param_name]
        return super().sample_independent(study, trial, param_name, param_distribution)


def make_sampling(sampler: Any, space: Space, n_trials: int | None, seed: int) -> Sampling:
    if n_trials is not None:
        check_number("n_trials", n_trials, 1, MAX_TRIALS, integer=True)
    if isinstance(sampler, samplers.GridSampler):
        points = _points_of(sampler, space, n_trials)
    elif isinstance(sampler, samplers.BruteForceSampler):
        points = _all_points(space)
        if n_trials is not None and n_trials < len(points):  # it takes them in random order
            points = [points[index] for index in np.random.default_rng(seed).permutation(len(points))]
    elif isinstance(sampler, samplers.BaseSampler):
        return Sampling(n_trials or _USUAL_TRIALS, seed, deepcopy(sampler))
    else:
        check_choice("sampler", sampler, ("auto", "grid", "tpe", "random"))
        asks_for_grid = sampler == "grid" or (sampler == "auto" and space.is_listed and n_trials is None)
        if not asks_for_grid and space.size > (n_trials or _USUAL_TRIALS):
            return Sampling(n_trials or _USUAL_TRIALS, seed, sampler)
        points = _all_points(space)
    return Sampling(min(n_trials or MAX_TRIALS, len(points)), seed, points=points)


def _all_points(space: Space) -> list[Point]:
    if math.isinf(space.size):
        raise InputError("a grid needs a list or steps for every parameter; for ranges use sampler 'tpe'")
    if space.size > MAX_TRIALS:
        raise InputError(f"the grid has more than {MAX_TRIALS} points; use sampler 'tpe'")
    return space.points()


def _points_of(sampler: samplers.GridSampler, space: Space, n_trials: int | None) -> list[Point]:
    """The sampler's own grid. It can stop only a study that Optuna runs, so one is run on no data."""

    def visit(trial: optuna.Trial) -> float:
        space.suggest(trial)
        return 0.0

    study = optuna.create_study(sampler=deepcopy(sampler))
    try:
        study.optimize(visit, n_trials=n_trials or MAX_TRIALS)
    except ValueError as error:
        raise InputError(f"the GridSampler's grid does not suit param_space: {error}") from None
    return list({_key(trial.params): trial.params for trial in study.trials}.values())


def make_pruner(pruner: Any) -> pruners.BasePruner | None:
    if isinstance(pruner, pruners.BasePruner):
        return pruner
    check_choice("pruner", pruner, (None, "median", "halving"))
    if pruner == "median":
        return pruners.MedianPruner(n_startup_trials=4)
    return pruners.SuccessiveHalvingPruner(min_resource=1, reduction_factor=2) if pruner else None
