"""The steps of an analysis, by their roles."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from ..._core.errors import InputError
from ..._core.steps import fitted_steps
from ...binding import BoundStateExtractor, KdEstimator, NonspecificCorrector
from ...binding._titration.table import as_table
from .._fitted import Fitted


@dataclass(frozen=True)
class Steps:
    """Any of them may be absent."""

    extractor: BoundStateExtractor | None
    corrector: NonspecificCorrector | None  # a step of its own, or that within the fit
    fit: KdEstimator | None

    @classmethod
    def of(cls, estimator: Any) -> Self:
        steps = fitted_steps(estimator)
        extractor, corrector, fit = (
            next((step for step in steps if isinstance(step, kind)), None)
            for kind in (BoundStateExtractor, NonspecificCorrector, KdEstimator)
        )
        return cls(extractor, corrector or (fit.corrector_ if fit else None), fit)  # type: ignore[arg-type]


@dataclass(frozen=True)
class FittedTitration:
    """The steps, and the table that each of them was given."""

    steps: Steps
    spectra: pd.DataFrame
    peaks: pd.DataFrame
    fit_input: pd.DataFrame

    @classmethod
    def of(cls, fitted: Fitted) -> Self:
        if fitted.X is None:
            raise InputError("the report needs the titration that was fitted: make_report(estimator, X)")
        steps = Steps.of(fitted.estimator)
        spectra = peaks = table = as_table(fitted.X)
        for step in fitted.steps:
            if step is steps.fit:
                break
            if step is steps.extractor:
                spectra = table
            elif step is steps.corrector:
                peaks = table
            table = step.transform(table)
        has_own_step = any(step is steps.corrector for step in fitted.steps)
        return cls(steps, spectra, peaks if has_own_step else table, table)
