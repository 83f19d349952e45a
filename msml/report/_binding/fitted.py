"""The steps of an analysis, by their roles."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from ..._core.errors import InputError
from ..._core.steps import fitted_steps
from ...binding import (
    BoundStateExtractor,
    EquilibriumEstimator,
    KdEstimator,
    NonspecificCorrector,
    SpeciesExtractor,
)
from ...binding._titration.table import as_table
from .._fitted import Fitted


@dataclass(frozen=True)
class Steps:
    """Any of them may be absent."""

    extractor: Any  # a BoundStateExtractor or a SpeciesExtractor
    corrector: NonspecificCorrector | None  # a step of its own, or that within the fit
    fit: Any  # a KdEstimator or an EquilibriumEstimator

    @property
    def is_scheme(self) -> bool:
        return isinstance(self.fit or self.extractor, EquilibriumEstimator | SpeciesExtractor)

    @classmethod
    def of(cls, estimator: Any) -> Self:
        steps = fitted_steps(estimator)
        extractor, corrector, fit = (
            next((step for step in steps if isinstance(step, kind)), None)
            for kind in (
                BoundStateExtractor | SpeciesExtractor,
                NonspecificCorrector,
                KdEstimator | EquilibriumEstimator,
            )
        )
        return cls(extractor, corrector or getattr(fit, "corrector_", None), fit)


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
