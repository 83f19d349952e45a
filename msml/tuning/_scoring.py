"""Fit and score one setting on one fold, and make the folds."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from joblib import parallel_config
from sklearn import model_selection
from sklearn.base import clone, is_classifier
from sklearn.metrics import check_scoring
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing, get_tags
from threadpoolctl import ThreadpoolController

from .._core.errors import InputError
from .._core.flags import DataWarning

Fold = tuple[np.ndarray, np.ndarray]


@dataclass
class Problem:
    """An estimator, its data and its score."""

    estimator: Any
    X: Any
    y: Any
    scoring: Any
    fit_params: dict[str, Any]

    def rows(self, values: Any, rows: np.ndarray) -> Any:
        """These rows of anything that has one item a sample; anything else as it is."""
        sized = hasattr(values, "__len__") and not isinstance(values, str | Mapping)
        return _safe_indexing(values, rows) if sized and n_samples(values) == n_samples(self.X) else values


def n_samples(X: Any) -> int:
    return X.shape[0] if getattr(X, "shape", None) else len(X)


def configured(estimator: Any, params: Mapping[str, Any]) -> Any:
    return clone(estimator).set_params(**clone(dict(params), safe=False))


_thread_pools = cache(ThreadpoolController)  # finding the libraries takes longer than a small fit


def score_fold(problem: Problem, params: Mapping[str, Any], fold: Fold) -> float | str:
    """The score on the fold's test rows, or what went wrong. One thread gives the same sums everywhere."""
    train, test = fold
    try:
        with (
            warnings.catch_warnings(),
            _thread_pools().limit(limits=1),
            parallel_config(backend="sequential"),
        ):
            warnings.simplefilter("ignore", DataWarning)  # the refit on all data gives those that matter
            model = configured(problem.estimator, params)
            extra = {
                name: value if isinstance(value, pd.DataFrame) else problem.rows(value, train)
                for name, value in problem.fit_params.items()  # a table, such as the proteins, is not by sample
            }
            seen, unseen = problem.rows(problem.X, train), problem.rows(problem.X, test)
            if get_tags(model).input_tags.pairwise:  # a precomputed kernel has a column a sample too
                seen, unseen = (_safe_indexing(part, train, axis=1) for part in (seen, unseen))
            model.fit(seen, problem.rows(problem.y, train), **extra)
            scorer = check_scoring(model, problem.scoring)
            score = float(scorer(model, unseen, problem.rows(problem.y, test)))
    except Exception as error:  # a failing trial is recorded, and the rest go on
        return f"{type(error).__name__}: {error}"
    return score if math.isfinite(score) else f"the score is {score}"


def with_stateless_head_applied(problem: Problem, varied: list[str]) -> Problem:
    """Transform once by the first steps of a Pipeline that learn nothing and are not searched."""
    estimator, X = problem.estimator, problem.X
    touched = {name.split("__")[0] for name in [*varied, *problem.fit_params]}
    while isinstance(estimator, Pipeline) and len(estimator) > 1 and not callable(problem.scoring):
        name, step = estimator.steps[0]
        # A function in a FunctionTransformer, which calls itself stateless too, may well mix the rows.
        ours = type(step).__module__.startswith("msml.")
        if not ours or name in touched or "steps" in touched or get_tags(step).requires_fit:
            break
        estimator, X = estimator[1:], clone(step).fit_transform(X)
    return Problem(estimator, X, problem.y, problem.scoring, problem.fit_params)


def make_splitter(cv: Any, estimator: Any, groups: Any, seed: int) -> Any:
    if not isinstance(cv, Integral):
        return model_selection.check_cv(cv)
    name = "Stratified" * is_classifier(estimator) + "Group" * (groups is not None) + "KFold"
    return getattr(model_selection, name)(cv, shuffle=True, random_state=seed)


def _positions(rows: Any) -> np.ndarray:
    rows = np.asarray(rows)
    return np.flatnonzero(rows) if rows.dtype == bool else rows


def split(splitter: Any, X: Any, y: Any, groups: Any) -> list[Fold]:
    try:
        folds = [(_positions(train), _positions(test)) for train, test in splitter.split(X, y, groups)]
    except ValueError as error:
        raise InputError(f"the data cannot be split into folds: {error}") from None
    if not folds:
        raise InputError("the splitter gave no fold")
    return folds


def inner_folds(problem: Problem, folds: list[Fold], outer: int, splitter: Any, groups: Any) -> list[Fold]:
    """Folds within the training rows of an outer fold: the other folds cut to them, or else a new split."""
    rows = folds[outer][0]
    cut = [(np.intersect1d(train, rows), np.intersect1d(test, rows)) for train, test in folds]
    if usable := [(train, test) for train, test in cut if train.size and test.size]:
        return usable
    parts = split(splitter, *(problem.rows(values, rows) for values in (problem.X, problem.y, groups)))
    if any(max(train.max(), test.max()) >= rows.size for train, test in parts):
        raise InputError("a held-out score needs at least three fixed folds; give more, or set n_outer=0")
    return [(rows[train], rows[test]) for train, test in parts]
