"""scikit-learn's ``scoring`` in any of its forms."""

import inspect
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, Self

from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.metrics import check_scoring
from sklearn.pipeline import Pipeline

from .._core.errors import InputError, choices_text

ScoreParams = dict[str | None, dict[str, Any]]  # further arguments, such as weights, by metric
_NAMES = {"r2": "R²", "roc_auc": "ROC AUC", "f1": "F1"}


@dataclass
class Metrics:
    """The metrics of a search, and the name of the one that chooses."""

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

    def with_default(self, metric: str) -> Self:
        """With this metric wherever the estimator's own score would be used."""
        return replace(self, scorers={name: each or metric for name, each in self.scorers.items()})

    def name(self, model: Any) -> str:
        """The metric that chooses, in words."""
        scoring = self.scorers.get(self.chooser, self.chooser)
        if scoring is None:
            return _own_score_name(_last_step(model))
        if isinstance(scoring, str):
            return _NAMES.get(scoring, scoring.replace("neg_", "negative ").replace("_", " "))
        return self.chooser or getattr(getattr(scoring, "_score_func", scoring), "__name__", "score")

    def measure(self, model: Any, X: Any, y: Any, params: ScoreParams) -> tuple[float, dict[str, float]]:
        """The score that chooses, and all by name if there are several."""
        values: dict[Any, float] = {}
        for name, scoring in self.scorers.items():
            value = _scorer(model, scoring)(model, X, y, **params.get(name, {}))
            values |= value if isinstance(value, Mapping) else {name: value}
        if None in values:
            return float(values[None]), {}
        named = {name: float(value) for name, value in values.items()}
        return named[self.chooser or next(iter(named))], named

    def weighted(self, model: Any, sample_weight: Any) -> ScoreParams:
        """The weights for each metric that takes them."""
        if sample_weight is None:
            return {}
        takers = [name for name, scoring in self.scorers.items() if _takes(model, scoring, "sample_weight")]
        return {name: {"sample_weight": sample_weight} for name in takers}


def _last_step(model: Any) -> Any:
    return model[-1] if isinstance(model, Pipeline) else model


def _own_score_name(estimator: Any) -> str:
    inherited = {ClassifierMixin.score: "accuracy", RegressorMixin.score: "R²"}
    named = getattr(estimator, "_score_name", None) or inherited.get(getattr(type(estimator), "score", None))
    return named or f"{type(estimator).__name__}.score"


def _takes(model: Any, scoring: Any, parameter: str) -> bool:
    scorer = check_scoring(model, scoring)
    function = _last_step(model).score if scoring is None else getattr(scorer, "_score_func", scorer)
    return parameter in inspect.signature(function).parameters


def _scorer(model: Any, scoring: Any) -> Any:
    """A metric given by name, such as "f1", counts the model's own positive class as positive."""
    scorer = check_scoring(model, scoring)
    positive = getattr(_last_step(model), "pos_label_", None)
    classes = list(getattr(model, "classes_", ()))
    if positive is None and len(classes) == 2 and 1 not in classes:  # the class that high scores indicate
        positive = classes[1]
    if positive is not None and isinstance(scoring, str) and _takes(model, scoring, "pos_label"):
        scorer = deepcopy(scorer)
        scorer._kwargs = {"pos_label": positive} | scorer._kwargs  # no public way sets it on a named scorer
    return scorer
