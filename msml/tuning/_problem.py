"""An estimator with its data and scores: fit it with some settings, and score it on a fold."""

import inspect
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd
from joblib import parallel_config
from sklearn import get_config
from sklearn.base import clone
from sklearn.metrics import check_scoring
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing, get_tags
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter
from threadpoolctl import ThreadpoolController

from .._core.errors import InputError, choices_text
from .._core.estimator import Estimator
from .._core.flags import Flag, collect_flags
from ._folds import Fold

_thread_pools = cache(ThreadpoolController)  # finding the libraries takes longer than a small fit


@dataclass
class Outcome:
    """What one setting gave on one fold."""

    score: float = math.nan  # by the metric that chooses
    metrics: dict[str, float] = field(default_factory=dict)  # by name, if there are several
    fit_time: float = math.nan
    score_time: float = math.nan
    error: str = ""
    flags: list[Flag] = field(default_factory=list)  # about the folds; the refit gives those about the data


@dataclass
class Metrics:
    """scikit-learn's ``scoring`` in any of its forms, and the name of the metric that chooses."""

    scorers: dict[str | None, Any]  # under None if there is one, which may itself return several
    chooser: str | None

    @classmethod
    def of(cls, scoring: Any, refit: Any) -> Self:
        chooser = refit if isinstance(refit, str) else None
        if isinstance(scoring, set):
            scoring = sorted(scoring)
        if isinstance(scoring, list | tuple):
            if not all(isinstance(name, str) for name in scoring):
                raise InputError("a list of metrics holds their names; give functions in a dict, by name")
            scoring = {name: name for name in scoring}
        if not isinstance(scoring, Mapping):
            return cls({None: scoring}, chooser)
        if not scoring:
            raise InputError("scoring names no metric")
        if chooser is not None and chooser not in scoring:
            raise InputError(f"refit cannot be {chooser!r}; {choices_text(chooser, scoring)}")
        return cls(dict(scoring), chooser or next(iter(scoring)))

    def measure(
        self, model: Any, X: Any, y: Any, sample_weight: Any = None
    ) -> tuple[float, dict[str, float]]:
        """The score that chooses, and all by name if there are several."""
        values: dict[Any, float] = {}
        for name, scoring in self.scorers.items():
            scorer = check_scoring(model, scoring)
            if sample_weight is not None and _takes_weights(scorer, model, scoring):
                value = scorer(model, X, y, sample_weight=sample_weight)
            else:
                value = scorer(model, X, y)
            values |= value if isinstance(value, Mapping) else {name: value}
        if None in values:
            return float(values[None]), {}
        named = {name: float(value) for name, value in values.items()}
        return named[self.chooser or next(iter(named))], named


def _is_routing() -> bool:
    return get_config()["enable_metadata_routing"]


def _takes_weights(scorer: Any, model: Any, scoring: Any) -> bool:
    if _is_routing():
        return bool(get_routing_for_object(scorer).consumes("score", ["sample_weight"]))
    if scoring is None:
        function = (model[-1] if isinstance(model, Pipeline) else model).score
    else:
        function = getattr(scorer, "_score_func", scorer)
    return "sample_weight" in inspect.signature(function).parameters


def configured(estimator: Any, params: Mapping[str, Any]) -> Any:
    """An unfitted copy with these settings."""
    return clone(estimator).set_params(**clone(dict(params), safe=False))


def _addressed(model: Any, name: str, value: Any) -> dict[str, Any]:
    """The arguments of ``model.fit`` that bring a value to every part that takes one of this name."""
    if _is_routing():
        return {name: value} if get_routing_for_object(model).consumes("fit", [name]) else {}
    if isinstance(model, Pipeline):
        return {
            f"{step_name}__{key}": value
            for step_name, step in model.steps
            if hasattr(step, "fit")
            for key in _addressed(step, name, value)
        }
    return {name: value} if has_fit_parameter(model, name) else {}


def _length(values: Any) -> int:
    return values.shape[0] if getattr(values, "shape", None) else len(values)


@dataclass
class Problem:
    """An estimator, its data and its metrics."""

    estimator: Any
    X: Any
    y: Any
    groups: Any
    metrics: Metrics
    fit_params: dict[str, Any]

    def fit(self, params: Mapping[str, Any]) -> Any:
        """The estimator with these settings, fitted to all rows."""
        model = configured(self.estimator, params)
        return model.fit(self.X, self.y, **self._fit_arguments(model))

    def _fit_arguments(self, model: Any) -> dict[str, Any]:
        arguments = dict(self.fit_params)
        weights = arguments.get("sample_weight")
        if weights is not None and isinstance(model, Pipeline) and not _is_routing():
            del arguments["sample_weight"]
            weighted = _addressed(model, "sample_weight", weights)
            if not weighted:
                raise InputError("no step of the Pipeline takes sample_weight")
            arguments = weighted | arguments
        if self.groups is not None:
            arguments = _addressed(model, "groups", self.groups) | arguments
        return arguments

    def _rows(self, values: Any, rows: np.ndarray) -> Any:
        """These rows of anything that has one item a sample; anything else as it is."""
        is_sized = hasattr(values, "__len__") and not isinstance(values, str | Mapping)
        return _safe_indexing(values, rows) if is_sized and _length(values) == _length(self.X) else values

    def score_fold(self, params: Mapping[str, Any], fold: Fold) -> Outcome:
        """Fit and score, or say what went wrong. One thread gives the same sums everywhere."""
        with collect_flags() as flags, _thread_pools().limit(limits=1), parallel_config(backend="sequential"):
            try:
                outcome = self._fit_and_score(configured(self.estimator, params), fold)
            except Exception as error:  # a failing trial is recorded, and the rest go on
                return Outcome(error=f"{type(error).__name__}: {error}")
        if not math.isfinite(outcome.score):
            return Outcome(error=f"the score is {outcome.score}")
        outcome.flags = [flag for flag in flags if flag.code == "folds.unsuitable"]
        return outcome

    def _fit_and_score(self, model: Any, fold: Fold) -> Outcome:
        arguments = {
            name: value if isinstance(value, pd.DataFrame) else self._rows(value, fold.train)
            for name, value in self._fit_arguments(model).items()  # a table, as of proteins, is not by sample
        }
        seen, unseen = self._rows(self.X, fold.train), self._rows(self.X, fold.test)
        if get_tags(model).input_tags.pairwise:  # a precomputed kernel has a column a sample too
            seen, unseen = (_safe_indexing(part, fold.train, axis=1) for part in (seen, unseen))
        started = time.perf_counter()
        model.fit(seen, self._rows(self.y, fold.train), **arguments)
        fitted = time.perf_counter()
        weights = self._rows(self.fit_params.get("sample_weight"), fold.test)
        score, metrics = self.metrics.measure(model, unseen, self._rows(self.y, fold.test), weights)
        return Outcome(score, metrics, fitted - started, time.perf_counter() - fitted)

    def with_stateless_head_applied(self, varied: list[str]) -> "Problem":
        """Transform once by the first steps of a Pipeline that learn nothing and are not searched."""
        estimator, X = self.estimator, self.X
        touched = {name.split("__")[0] for name in [*varied, *self.fit_params]}
        if "steps" in touched or any(map(callable, self.metrics.scorers.values())):  # it may look at X
            return self
        while isinstance(estimator, Pipeline) and len(estimator) > 1:
            name, step = estimator.steps[0]
            # A function in a FunctionTransformer, which calls itself stateless too, may well mix the rows.
            if not isinstance(step, Estimator) or name in touched or get_tags(step).requires_fit:
                break
            estimator, X = estimator[1:], clone(step).fit_transform(X)
        return replace(self, estimator=estimator, X=X)
