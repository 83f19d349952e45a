"""`make_report`: find the method of an estimator, and add what all reports have."""

import inspect
from collections.abc import Callable
from numbers import Number
from pathlib import PurePath
from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator

from .._core.errors import InputError, choices_text
from .._core.flags import collect_flags, note, warn
from .._core.origin import origin_of, record_inputs
from .._core.registry import METHODS
from .._core.steps import get_choices, get_flags, join_choices
from ._analysis import Analysis, Section
from ._fitted import Fitted, method_reports
from ._references import MSML
from ._report import Report
from ._text import listing

_CHOICES = (
    "These were chosen from the data. To make a choice yourself, set the parameter or option of that name."
)


def make_report(
    estimator: Any,
    X: Any = None,
    y: Any = None,
    *,
    groups: Any = None,
    title: str | None = None,
    **options: Any,
) -> Report:
    """The tables, figures, flags, Methods paragraph and page of an analysis, as its command gives them.

    Parameters
    ----------
    estimator : estimator, Pipeline, search or result
        A fitted one. The report of a search is that of its best estimator, with the trials and the held-out score.
    X : table, array or list of Spectrum, optional
        The samples, as ``fit`` took them. A result that holds its data needs none.
    y : array-like, optional
        The target, if ``fit`` took one.
    groups : array-like, optional
        The groups of the samples, if ``fit`` took them.
    title : str, optional
        In place of the method's own.
    **options : dict
        What else to report; each method's page lists its own.

    Returns
    -------
    Report
        It shows itself in a notebook, and ``save`` writes its files.

    Examples
    --------
    >>> from msml import KdEstimator
    >>> from msml.datasets import make_titration
    >>> titration = make_titration(random_state=0).X
    >>> report = make_report(KdEstimator(n_sites=2).fit(titration), titration)
    >>> "constants" in report.tables, report.choices["setting"][0]
    (True, 'nonspecific')
    """
    origin = origin_of(estimator, X, y, options)
    known = origin.flags + get_flags(estimator)
    search = estimator if hasattr(estimator, "cv_results_") else None
    fitted = Fitted(getattr(search, "best_estimator_", estimator), X, y, groups, search)
    with collect_flags() as warned, record_inputs() as inputs:
        analysis = _describe(fitted, options) if search is None else _describe_search(fitted, options)
    analysis.flags = list(dict.fromkeys(known + warned + analysis.flags))
    for flag in analysis.flags[len(set(known)) :]:
        warn(flag)
    _add_choices(analysis, get_choices(estimator))
    analysis.title = title or analysis.title
    return Report._of(analysis, inputs | origin.inputs, _settings(fitted) | _simple(options))


def _describe(fitted: Fitted, options: dict[str, Any]) -> Analysis:
    describe = _describer(fitted)
    parameters = list(inspect.signature(describe).parameters.values())[1:]
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters):
        names = [parameter.name for parameter in parameters]
        for name in options.keys() - names:
            hint = choices_text(name, names) if names else "it has none"
            raise InputError(f"the report of {type(fitted.last).__name__} has no option {name!r}; {hint}")
    return describe(fitted, **options)


def _describer(fitted: Fitted) -> Callable[..., Analysis]:
    """That of the method to which the last of msml's steps belongs; a user's subclass counts as its base."""
    for step in reversed(fitted.steps):
        for base in type(step).__mro__:
            for method in METHODS:
                if f"{base.__module__}.".startswith(f"msml.{method.name}."):
                    return method_reports(method).describe
    return _describe_other


def _describe_other(fitted: Fitted) -> Analysis:
    """An estimator from another library has no tables of its own: give its settings."""
    names = listing(type(step).__name__ for step in fitted.steps)
    table = pd.DataFrame(_settings(fitted).items(), columns=["setting", "value"], dtype=object)
    return Analysis(
        names,
        {},
        sections=[Section("Settings", table=table)],
        tables={"settings.csv": table},
        methods=f"The data were analysed with {names}, and reported with {MSML}.",
        command="report",
    )


def _describe_search(fitted: Fitted, options: dict[str, Any]) -> Analysis:
    from ._tuning import search_analysis, with_best_estimator

    tuning = search_analysis(fitted.search)
    if fitted.estimator is fitted.search or _describer(fitted) is _describe_other:
        return tuning
    try:
        return with_best_estimator(tuning, _describe(fitted, options))
    except InputError as error:
        if options:
            raise
        warn(note("tuning.best_not_reported", f"The report has only the search, since {error.cause}."))
        return tuning


def _add_choices(analysis: Analysis, of_steps: pd.DataFrame) -> None:
    analysis.choices = join_choices([of_steps] if analysis.choices is None else [of_steps, analysis.choices])
    if len(analysis.choices):
        analysis.tables["choices.csv"] = analysis.choices
        analysis.sections.append(Section("Automatic choices", _CHOICES, table=analysis.choices))


def _settings(fitted: Fitted) -> dict[str, Any]:
    return {
        f"{type(step).__name__}.{name}": value
        for step in fitted.steps
        if isinstance(step, BaseEstimator)
        for name, value in _simple(step.get_params(deep=False)).items()
    }


def _simple(values: dict[str, Any]) -> dict[str, Any]:
    """A table or another large value is recorded by its type."""
    short = str | Number | PurePath | BaseEstimator | list | tuple | dict | range | None
    return {
        name: value if isinstance(value, short) else type(value).__name__ for name, value in values.items()
    }
