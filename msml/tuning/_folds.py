"""Make the folds of a search."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from sklearn import model_selection
from sklearn.base import BaseEstimator, is_classifier
from sklearn.utils import _safe_indexing

from .._core.errors import InputError
from .._core.estimator import Estimator


class Fold(NamedTuple):
    train: np.ndarray
    test: np.ndarray


def own_parts(estimators: list[Any]) -> list[Estimator]:
    """msml's estimators among these and within them, such as the steps of a Pipeline."""
    parts = []
    for each in estimators:
        if isinstance(each, BaseEstimator):
            parts += [each, *each.get_params().values()]
    return [part for part in parts if isinstance(part, Estimator)]


def own_groups(estimators: list[Any], X: Any) -> Any:
    """The groups that one of msml's estimators can read from X, or None."""
    found = (part._groups(X) for part in own_parts(estimators))
    return next((groups for groups in found if groups is not None), None)


def make_splitter(cv: Any, estimators: list[Any], groups: Any, seed: int) -> Any:
    """A number of folds means those of the groups, or else of the method, or else shuffled rows."""
    if not isinstance(cv, Integral):
        return model_selection.check_cv(cv)
    if groups is None:
        for part in own_parts(estimators):
            if splitter := part._splitter(int(cv)):
                return splitter
    return shuffled_splitter(int(cv), estimators[0], groups, seed)


def shuffled_splitter(n_splits: int, estimator: Any, groups: Any, seed: int) -> Any:
    if is_classifier(estimator):
        kind = model_selection.StratifiedKFold if groups is None else model_selection.StratifiedGroupKFold
    else:
        kind = model_selection.KFold if groups is None else model_selection.GroupKFold
    try:
        return kind(n_splits, shuffle=True, random_state=seed)
    except ValueError as error:
        raise InputError(f"cv cannot be {n_splits}: {error}") from None


def split(splitter: Any, X: Any, y: Any, groups: Any) -> list[Fold]:
    try:
        folds = [Fold(_positions(train), _positions(test)) for train, test in splitter.split(X, y, groups)]
    except ValueError as error:
        raise InputError(f"the data cannot be split into folds: {error}") from None
    if not folds:
        raise InputError("the splitter gave no fold")
    return folds


def _positions(rows: Any) -> np.ndarray:
    rows = np.asarray(rows)
    return np.flatnonzero(rows) if rows.dtype == bool else rows


def inner_folds(outer: Fold, folds: list[Fold], splitter: Any, X: Any, y: Any, groups: Any) -> list[Fold]:
    """Folds within the training rows of an outer fold: the other folds cut to them, or else a new split."""
    rows = outer.train
    cut = [Fold(np.intersect1d(fold.train, rows), np.intersect1d(fold.test, rows)) for fold in folds]
    if usable := [fold for fold in cut if fold.train.size and fold.test.size]:
        return usable
    X, y, groups = (None if values is None else _safe_indexing(values, rows) for values in (X, y, groups))
    parts = split(splitter, X, y, groups)
    if any(max(part.train.max(), part.test.max()) >= rows.size for part in parts):
        raise InputError("a held-out score needs at least three fixed folds; give more, or set n_outer=0")
    return [Fold(rows[part.train], rows[part.test]) for part in parts]
