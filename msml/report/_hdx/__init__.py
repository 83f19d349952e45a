"""The tables and the report of an HDX analysis."""

from os import PathLike
from typing import Any

from sklearn.pipeline import Pipeline

from ..._core.errors import InputError
from ...hdx import Study, match_structure
from ...hdx._base import ResidueEstimator
from ...hdx._study.analysis import study_of_fit
from ...hdx._tracks import join_tracks
from .._analysis import Analysis
from .._fitted import Fitted
from .analysis import hdx_analysis


def describe(fitted: Fitted, *, structure: Any = None, tracks: Any = None) -> Analysis:
    """Report a study, or one estimator with its samples.

    ``structure`` is from `match_structure` and ``tracks`` from `read_tracks`; either may be a path instead.
    """
    study = _study(fitted)
    first = study.states[0].name
    if isinstance(structure, str | PathLike):
        structure = match_structure(structure, study.states)
    joined = join_tracks(study.averagers.get(first) or study.fitters[first], structure, tracks)
    return hdx_analysis(study, structure, None if joined.empty else joined)


def _study(fitted: Fitted) -> Study:
    if isinstance(fitted.last, Study):
        return fitted.last
    if not isinstance(fitted.last, ResidueEstimator):
        raise InputError("an HDX report needs what analyse_states returns, or a fitted estimator")
    if fitted.X is None or fitted.y is None:
        raise InputError(
            f"the report of a {type(fitted.last).__name__} needs the X and y that it was fitted to"
        )
    X = fitted.X
    if isinstance(fitted.estimator, Pipeline) and len(fitted.estimator) > 1:
        X = fitted.estimator[:-1].transform(X)
    return study_of_fit(fitted.last, X, fitted.y)
