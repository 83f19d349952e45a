"""An estimator with its data and scores: fit it with some settings, and score it on a fold."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from joblib import parallel_config
from sklearn import get_config
from sklearn.base import clone, is_classifier
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing, get_tags
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter
from threadpoolctl import ThreadpoolController

from .._core.errors import InputError
from .._core.estimator import Estimator
from .._core.flags import Flag, collect_flags
from ._folds import Fold, own_parts
from ._metrics import Metrics, ScoreParams

_PLAIN = (type(None), int, float, str)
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


def is_routing() -> bool:
    return bool(get_config()["enable_metadata_routing"])


def configured(estimator: Any, params: Mapping[str, Any]) -> Any:
    """An unfitted copy with these settings."""
    return clone(estimator).set_params(**clone(dict(params), safe=False))


def _addressed(model: Any, name: str, value: Any) -> dict[str, Any]:
    """The arguments of ``model.fit`` that bring a value to every part that takes one of this name."""
    if is_routing():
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
    score_params: ScoreParams
    # By class: values for parameters that a resumed study does not know, which score as its trials were scored.
    former_values: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def n_samples(self) -> int:
        return _length(self.X)

    @property
    def metric_name(self) -> str:
        return self.metrics.name(self.estimator)

    def with_default_metric(self) -> "Problem":
        """A detector is judged by average precision: at 1% positives, one that never calls has an accuracy of 0.99."""
        is_detector = is_classifier(self.estimator) and own_parts([self.estimator]) and self.y is not None
        can_rank = any(hasattr(self.estimator, name) for name in ("decision_function", "predict_proba"))
        if not (is_detector and can_rank and np.unique(self.y).size == 2):
            return self
        return replace(self, metrics=self.metrics.with_default("average_precision"))

    def configured(self, params: Mapping[str, Any]) -> Any:
        model = configured(self.estimator, params)
        for part in own_parts([model]):
            part.set_params(**self.former_values.get(type(part).__name__, {}))
        return model

    def is_untuned(self, params: Mapping[str, Any]) -> bool:
        """Whether these settings are those that the estimator has anyway. An object counts as a change."""
        given = self.estimator.get_params()
        return all(
            name in given
            and isinstance(value, _PLAIN)
            and type(value) is type(given[name])
            and value == given[name]
            for name, value in params.items()
        )

    def fit(self, params: Mapping[str, Any]) -> Any:
        """The estimator with these settings, fitted to all rows."""
        model = self.configured(params)
        return model.fit(self.X, self.y, **self._fit_arguments(model))

    def _fit_arguments(self, model: Any) -> dict[str, Any]:
        arguments = dict(self.fit_params)
        weights = arguments.get("sample_weight")
        if weights is not None and isinstance(model, Pipeline) and not is_routing():
            del arguments["sample_weight"]
            weighted = _addressed(model, "sample_weight", weights)
            if not weighted:
                raise InputError("no step of the Pipeline takes sample_weight")
            arguments = weighted | arguments
        if self.groups is not None:
            arguments = _addressed(model, "groups", self.groups) | arguments
        return arguments

    def _rows(self, values: Any, rows: np.ndarray) -> Any:
        """These rows of anything that has one item per sample; anything else as it is."""
        is_sized = hasattr(values, "__len__") and not isinstance(values, str | Mapping)
        return _safe_indexing(values, rows) if is_sized and _length(values) == self.n_samples else values

    def score_fold(self, params: Mapping[str, Any], fold: Fold) -> Outcome:
        """Fit and score, or say what went wrong. One thread gives the same sums everywhere."""
        with collect_flags() as flags, _thread_pools().limit(limits=1), parallel_config(backend="sequential"):
            try:
                outcome = self._fit_and_score(self.configured(params), fold)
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
        if get_tags(model).input_tags.pairwise:  # a precomputed kernel has one column per sample too
            seen, unseen = (_safe_indexing(part, fold.train, axis=1) for part in (seen, unseen))
        started = time.perf_counter()
        model.fit(seen, self._rows(self.y, fold.train), **arguments)
        fitted = time.perf_counter()
        params = {
            metric: {name: self._rows(value, fold.test) for name, value in given.items()}
            for metric, given in self.score_params.items()
        }
        score, metrics = self.metrics.measure(model, unseen, self._rows(self.y, fold.test), params)
        return Outcome(score, metrics, fitted - started, time.perf_counter() - fitted)

    def with_stateless_head_applied(self, varied: list[str]) -> "Problem":
        """Transform once by the first steps of a Pipeline that learn nothing and are not searched."""
        estimator, X = self.configured({}), self.X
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
