"""The settings to search, and the samplers and pruners that Optuna searches them with."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna import pruners, samplers
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from sklearn.model_selection import ParameterGrid

from .._core.checks import check_choice
from .._core.errors import InputError

SAMPLERS = ("auto", "grid", "tpe", "random")
PRUNERS = (None, "median", "halving")
MAX_TRIALS = 100_000


class Space:
    """Distributions by parameter name. Optuna stores a listed value that is no plain scalar by its text."""

    def __init__(self, space: Mapping[str, Any]) -> None:
        if not isinstance(space, Mapping) or not space:
            raise InputError("param_space must map at least one parameter to a list or a distribution")
        self.distributions: dict[str, BaseDistribution] = {}
        self._values: dict[str, dict[Any, Any]] = {}
        for name, options in space.items():
            if isinstance(options, BaseDistribution):
                self.distributions[name] = options
            elif isinstance(options, list | tuple | range | np.ndarray) and len(options):
                values = options.tolist() if isinstance(options, np.ndarray) else options
                self._values[name] = {_label(value, index): value for index, value in enumerate(values)}
                self.distributions[name] = CategoricalDistribution(list(self._values[name]))
            else:
                raise InputError(f"{name} needs a list of values or an Optuna distribution, not {options!r}")

    @property
    def is_grid(self) -> bool:
        return all(isinstance(each, CategoricalDistribution) for each in self.distributions.values())

    def grid(self) -> ParameterGrid:
        if not self.is_grid:
            raise InputError(
                "a grid needs a list of values for every parameter; for ranges use sampler 'tpe'"
            )
        choices = {name: list(each.choices) for name, each in self.distributions.items()}  # type: ignore[attr-defined]
        if math.prod(map(len, choices.values())) > MAX_TRIALS:
            raise InputError(f"the grid has more than {MAX_TRIALS} points; use sampler 'tpe'")
        return ParameterGrid(choices)

    def suggest(self, trial: Any) -> dict[str, Any]:
        """The settings of a trial; one that was interrupted keeps those it has."""
        for name, each in self.distributions.items():
            if isinstance(each, CategoricalDistribution):
                trial.suggest_categorical(name, each.choices)
            elif isinstance(each, FloatDistribution | IntDistribution):
                suggest = trial.suggest_int if isinstance(each, IntDistribution) else trial.suggest_float
                suggest(name, each.low, each.high, log=each.log, step=each.step)
        return self.decode(trial.params)

    def decode(self, params: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self._values.get(name, {}).get(value, value) for name, value in params.items()}


def _label(value: Any, index: int) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return f"{index}: " + re.sub(r" at 0x\w+", "", " ".join(repr(value).split()))


class _InOrder(samplers.BaseSampler):
    """Trial n takes point n of the grid, so that a resumed search neither skips nor repeats one."""

    def __init__(self, grid: ParameterGrid) -> None:
        self.grid = grid

    def infer_relative_search_space(self, study: Any, trial: Any) -> dict[str, Any]:
        return {}

    def sample_relative(self, study: Any, trial: Any, search_space: Any) -> dict[str, Any]:
        return {}

    def sample_independent(self, study: Any, trial: Any, param_name: str, param_distribution: Any) -> Any:
        return self.grid[trial.number][param_name]


def make_sampler(sampler: Any, space: Space, seed: int) -> samplers.BaseSampler:
    """The sampler for one trial. A seed for each makes the trial independent of where a search was resumed."""
    if isinstance(sampler, samplers.BaseSampler):
        return sampler
    if sampler == "grid":
        return _InOrder(space.grid())
    return samplers.TPESampler(seed=seed) if sampler == "tpe" else samplers.RandomSampler(seed=seed)


def make_pruner(pruner: Any) -> pruners.BasePruner | None:
    if isinstance(pruner, pruners.BasePruner):
        return pruner
    check_choice("pruner", pruner, PRUNERS)
    if pruner == "median":
        return pruners.MedianPruner(n_startup_trials=4)
    return pruners.SuccessiveHalvingPruner(min_resource=1, reduction_factor=2) if pruner else None
