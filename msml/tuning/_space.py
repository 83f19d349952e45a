"""The settings to search, and their representation in an Optuna study."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.samplers import RandomSampler
from sklearn.model_selection import ParameterGrid

from .._core.errors import InputError

Point = dict[str, Any]  # the parameters of a trial as Optuna stores them

_WHICH = "grid"  # in a list of spaces, the parameter that chooses among them
_TAIL = 1e-6  # the share of a scipy distribution that is cut from each end, which may be infinite


@dataclass
class Dimension:
    """One searched parameter."""

    name: str
    options: Any  # as the user gave them
    distribution: BaseDistribution
    decode: Callable[[Any], Any] = lambda stored: stored

    def stored_values(self) -> Sequence[Any] | None:
        """All that Optuna can draw, or None for a continuous range."""
        each = self.distribution
        if isinstance(each, CategoricalDistribution):
            return each.choices
        if isinstance(each, IntDistribution):
            return range(each.low, each.high + 1, each.step)
        if isinstance(each, FloatDistribution) and each.step:
            count = round((each.high - each.low) / each.step) + 1
            return np.linspace(each.low, each.high, count).tolist()
        return None

    def suggest(self, trial: Any, key: str) -> None:
        each = self.distribution
        if isinstance(each, CategoricalDistribution):
            trial.suggest_categorical(key, each.choices)
        elif isinstance(each, FloatDistribution | IntDistribution):
            suggest = trial.suggest_int if isinstance(each, IntDistribution) else trial.suggest_float
            suggest(key, each.low, each.high, log=each.log, step=each.step)


class Space:
    """One mapping of parameters to their options, or a list of such mappings."""

    def __init__(self, space: Any) -> None:
        parts = list(space) if isinstance(space, list | tuple) else [space]
        if not all(isinstance(part, Mapping) for part in parts) or not any(parts):
            raise InputError("param_space must map at least one parameter to a list or a distribution")
        # A name has one distribution in a study, so each part of a list has names of its own there.
        self.parts = [
            {
                name if len(parts) == 1 else f"{number}/{name}": _dimension(name, options)
                for name, options in part.items()
            }
            for number, part in enumerate(parts)
        ]
        self.dimensions = {key: each for part in self.parts for key, each in part.items()}
        self.names = list(dict.fromkeys(each.name for each in self.dimensions.values()))

    @property
    def is_listed(self) -> bool:
        return all(
            isinstance(each.distribution, CategoricalDistribution) for each in self.dimensions.values()
        )

    def listed_values(self) -> list[Any]:
        lists = (each.options for each in self.dimensions.values() if isinstance(each.options, list | tuple))
        return [value for options in lists for value in options]

    @property
    def size(self) -> float:
        """The number of different settings; infinite if a range is continuous."""
        total: float = 0
        for part in self.parts:
            values = [each.stored_values() for each in part.values()]
            total += math.prod(math.inf if each is None else len(each) for each in values)
        return total

    def points(self) -> list[Point]:
        """All settings of a finite space, in scikit-learn's order."""
        points = []
        for number, part in enumerate(self.parts):
            which = {_WHICH: number} if len(self.parts) > 1 else {}
            grid = ParameterGrid({key: list(each.stored_values() or ()) for key, each in part.items()})
            points += [which | point for point in grid]
        return points

    def suggest(self, trial: Any) -> dict[str, Any]:
        """The settings of a trial; one that was interrupted keeps those it has."""
        number = trial.suggest_categorical(_WHICH, range(len(self.parts))) if len(self.parts) > 1 else 0
        for key, each in self.parts[number].items():
            each.suggest(trial, key)
        return self.decode(trial.params)

    def decode(self, point: Point) -> dict[str, Any]:
        return {each.name: each.decode(point[key]) for key, each in self.dimensions.items() if key in point}


def _dimension(name: str, options: Any) -> Dimension:
    if isinstance(options, BaseDistribution):
        return Dimension(name, options, options)
    if isinstance(options, list | tuple | range | np.ndarray) and len(options):
        values = options.tolist() if isinstance(options, np.ndarray) else options
        by_label: dict[Any, Any] = {}
        for index, value in enumerate(values):
            label = _label(value, index)
            if label in by_label and type(by_label[label]) is not type(
                value
            ):  # 1 and 1.0 may mean different things
                label = f"{index}: {value!r}"
            by_label[label] = value
        distribution = CategoricalDistribution(list(by_label))
        return Dimension(name, options, distribution, lambda label: by_label.get(label, label))
    if hasattr(options, "ppf") or hasattr(options, "icdf"):
        return _from_scipy(name, options)
    raise InputError(f"{name} needs a list of values, or a distribution of Optuna or scipy, not {options!r}")


def _label(value: Any, index: int) -> Any:
    """Optuna stores a listed value that is no plain scalar by its text."""
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return f"{index}: " + re.sub(r" at 0x\w+", "", " ".join(repr(value).split()))


def _from_scipy(name: str, law: Any) -> Dimension:
    """The same range in Optuna's terms if it has one; for any other distribution the trial draws a quantile."""
    family = getattr(law, "dist", None)
    kind = getattr(family, "name", "")
    low, high = law.support()
    if np.isnan([low, high]).any():
        raise InputError(f"the distribution of {name} has no values; check its arguments")
    if kind == "randint":
        return Dimension(name, law, IntDistribution(int(low), int(high)))
    if kind == "uniform" or (kind in ("loguniform", "reciprocal") and low > 0):
        return Dimension(name, law, FloatDistribution(float(low), float(high), log=kind != "uniform"))
    quantile = law.ppf if hasattr(law, "ppf") else law.icdf
    number = float if hasattr(family or law, "pdf") else int
    return Dimension(name, law, FloatDistribution(_TAIL, 1 - _TAIL), lambda share: number(quantile(share)))


class _InOrder(RandomSampler):
    """The study in a search that msml 0.1.0 pickled names this as its sampler."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__init__()
