"""The reports of detectors, searches and their results."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ... import ppant
from ..._core.errors import InputError, StrPath
from ..._core.steps import get_choices, get_flags
from .._analysis import Analysis
from .._fitted import Fitted
from .detect import combined_analysis, detection_analysis


def describe(
    fitted: Fitted,
    *,
    group: str | None = None,
    runs: Sequence[StrPath] | Mapping[StrPath, str] | None = None,
    list_cargo: bool = False,
    n_repeats: int | None = None,
) -> Analysis:
    """A detector gives a detection with spectra, and its cross-validation with labels too.

    A batch compares detections by their ``group``. For a search, ``runs`` are all that were searched, also those
    without a hit, or a dict of their groups. ``n_repeats`` are the rounds of a cross-validation.
    """
    result = _result(fitted, list_cargo, n_repeats)
    kind = type(result).__name__
    if isinstance(result, ppant.DetectionResult):
        analysis = detection_analysis(result, group)
    elif kind == "SearchResult":  # by name, so that a detection does not import the search
        from .search import search_analysis

        analysis = search_analysis(result, runs)
    elif kind == "TrainingResult":
        from .train import training_analysis

        analysis = training_analysis(result, is_tuned=fitted.search is not None)
    else:
        from .parts import part_analysis

        return part_analysis(fitted)
    analysis.flags += get_flags(result)
    analysis.choices = get_choices(result)
    return analysis


def _result(fitted: Fitted, list_cargo: bool, n_repeats: int | None) -> Any:
    """What the method's own function makes of an estimator and its data; anything else as it is."""
    if not hasattr(fitted.estimator, "fit"):
        return fitted.estimator
    if hasattr(fitted.last, "search"):
        return ppant.identify(fitted.last, _spectra(fitted, "to search"), list_cargo=list_cargo)
    if len(fitted.steps) == 1 or not hasattr(fitted.steps[0], "annotate"):
        return fitted.estimator
    X = _spectra(fitted, "to detect in, or with their labels y those that it was trained on")
    if fitted.y is None and not isinstance(X, Mapping):
        return ppant.detect_run(X, fitted.estimator)
    n_repeats = n_repeats or (30 if fitted.search is None else 1)
    return ppant.train_detector(
        fitted.estimator, X, fitted.y, fitted.groups, n_repeats=n_repeats, refit=False
    )


def _spectra(fitted: Fitted, purpose: str) -> Any:
    if fitted.X is None:
        raise InputError(f"the report of a {type(fitted.last).__name__} needs X, the spectra {purpose}")
    return fitted.X


def combine(folders: Mapping[Path, Path]) -> Analysis:
    """The detections of several runs."""
    return combined_analysis(folders)
