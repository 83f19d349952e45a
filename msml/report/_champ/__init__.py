"""CHAMP fits as tables and a report."""

from collections.abc import Sequence

from ..._core.errors import InputError
from ...champ import ChampFitter, ChampSeries
from .._analysis import Analysis
from .._fitted import Fitted
from .series import describe_series
from .spectrum import combine, describe_spectrum

__all__ = ["combine", "describe"]


def describe(fitted: Fitted, *, peaks: Sequence[float] = (), reference: bool = False) -> Analysis:
    """The analysis of a `ChampFitter`, with the composition under ``peaks``, or of a `ChampSeries`."""
    result, X = fitted.last, fitted.X
    if isinstance(result, ChampSeries):
        if len(peaks):
            raise InputError("the report of a series has no peaks; make a report of one of its fits")
        return describe_series(result, reference)
    if not isinstance(result, ChampFitter) or X is None or fitted.y is None:
        raise InputError("this report needs a ChampFitter and its spectrum: make_report(fit, X, y)")
    if len(fitted.steps) > 1:
        X = fitted.estimator[:-1].transform(X)
    return describe_spectrum(result, X, fitted.y, peaks, reference)
