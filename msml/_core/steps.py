"""Look into Pipelines, searches and other meta-estimators, for the steps that were fitted."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .choices import choice_table
from .errors import InputError
from .estimator import Estimator
from .flags import Flag


def get_flags(estimator: Any) -> list[Flag]:
    """The flags of a fitted estimator and of every step within it.

    Parameters
    ----------
    estimator : estimator, Pipeline, search or result
        A fitted one. Of a search, the flags are its own and those of its best estimator.

    Returns
    -------
    list of Flag
        Each once, in the order of the steps.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from msml import KdEstimator, NonspecificCorrector
    >>> from msml.datasets import make_titration
    >>> pipeline = make_pipeline(NonspecificCorrector(n_sites=2), KdEstimator(n_sites=2))
    >>> flags = get_flags(pipeline.fit(make_titration(random_state=0).X))
    >>> set(flags) == {*pipeline[0].flags_, *pipeline[1].flags_}
    True
    """
    flags = (flag for part in _checked_parts(estimator) for flag in _own(part, "flags", ()))
    return list(dict.fromkeys(flags))


def get_choices(estimator: Any) -> pd.DataFrame:
    """What a fitted estimator and the steps within it chose automatically, and why.

    Parameters
    ----------
    estimator : estimator, Pipeline, search or result
        A fitted one. Of a search, the choices are those of its best estimator.

    Returns
    -------
    DataFrame
        One row per choice, with the columns ``step``, ``setting``, ``value`` and ``reason``.
    """
    return join_choices(
        [with_step(_own(part, "choices", None), type(part).__name__) for part in _checked_parts(estimator)]
    )


def with_step(choices: pd.DataFrame | None, step: str) -> pd.DataFrame:
    """A table of choices that names their step; a result that holds several steps has named them already."""
    table = choice_table() if choices is None else choices
    return table if "step" in table else table.assign(step=step)[["step", *table]]


def join_choices(tables: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)]
    return pd.concat(filled).drop_duplicates(ignore_index=True) if filled else with_step(None, "")


def fitted_steps(estimator: Any) -> list[Any]:
    """The innermost estimators, in the order in which they act."""
    return [part for part in _parts(estimator) if not _inner(part)]


def _own(part: Any, name: str, default: Any) -> Any:
    """An estimator's ``flags_``, or a result's ``flags``."""
    return getattr(part, f"{name}_" if isinstance(part, BaseEstimator) else name, default)


def _checked_parts(estimator: Any) -> list[Any]:
    """No flags must never be the answer for what was not fitted at all."""
    if not isinstance(estimator, BaseEstimator) and not type(estimator).__module__.startswith("msml."):
        raise InputError(f"expected a fitted estimator or a result of msml, not {type(estimator).__name__}")
    parts = list(_parts(estimator))
    for part in parts:
        if isinstance(part, Estimator) or (part is estimator and isinstance(part, BaseEstimator)):
            check_is_fitted(part)
    return parts


def _parts(estimator: Any) -> Iterator[Any]:
    yield estimator
    for inner in _inner(estimator):
        yield from _parts(inner)


def _inner(estimator: Any) -> list[Any]:
    """A meta-estimator fits copies of its parameters, as a search does, or else the parameters themselves."""
    if isinstance(estimator, Estimator) or not isinstance(estimator, BaseEstimator):
        return []
    state = vars(estimator)
    copies = _estimators([value for name, value in state.items() if name.endswith("_")])
    if copies or hasattr(estimator, "cv_results_"):  # a search without a refit keeps no estimator
        return copies
    return _estimators(list(estimator.get_params(deep=False).values()))


def _estimators(value: Any) -> list[Any]:
    if isinstance(value, BaseEstimator):
        return [value]
    if isinstance(value, list | tuple):
        return [estimator for item in value for estimator in _estimators(item)]
    # CalibratedClassifierCV keeps each copy in a plain object.
    return _estimators(value.estimator) if hasattr(value, "estimator") else []
