"""CHAMP fits as tables and a report."""

from collections.abc import Sequence

import pandas as pd

from ..._core.errors import InputError
from ...champ import ChampFitter, ChampSeries
from .._analysis import Analysis
from .._fitted import Fitted
from .series import describe_series
from .spectrum import combine, describe_spectrum
from .tandem import add_tandem

__all__ = ["combine", "describe"]


def describe(fitted: Fitted, *, peaks: Sequence[float] = (), tandem: pd.DataFrame | None = None) -> Analysis:
    """The analysis of a `ChampFitter` or a `ChampSeries`; docs/reference/champ.md describes the options."""
    result, X = fitted.last, fitted.X
    if isinstance(result, ChampSeries):
        if len(peaks) or tandem is not None:
            raise InputError(
                "the report of a series has no peaks and no tandem; make a report of one of its fits"
            )
        return describe_series(result)
    if not isinstance(result, ChampFitter) or X is None or fitted.y is None:
        raise InputError("this report needs a ChampFitter and its spectrum: make_report(fit, X, y)")
    if len(fitted.steps) > 1:
        X = fitted.estimator[:-1].transform(X)
    analysis = describe_spectrum(result, X, fitted.y, peaks)
    if tandem is not None:
        add_tandem(analysis, result, tandem)
    return analysis
