"""Fitted titrations as tables and a report."""

from dataclasses import replace

import pandas as pd

from ...binding import Screen, fit_by_charge
from ...binding._titration.table import has_competitor
from .._analysis import Analysis
from .._fitted import Fitted
from .fitted import FittedTitration
from .scheme import describe_scheme
from .screen import describe_screen
from .titration import describe_titration


def describe(fitted: Fitted, *, by_charge: pd.DataFrame | None = None) -> Analysis:
    """The analysis of a screen, or of the steps that were fitted to one titration.

    ``by_charge`` is the titration with a row for each charge state, if ``X`` has their sums.
    """
    if isinstance(fitted.estimator, Screen):
        return replace(describe_screen(fitted.estimator), command="kd")
    titration = FittedTitration.of(fitted)
    if titration.steps.is_scheme:
        analysis = describe_scheme(titration)
    else:
        rows = titration.spectra if by_charge is None else by_charge
        has_charges = titration.steps.fit and "charge" in rows and "I0" in rows and not has_competitor(rows)
        analysis = describe_titration(
            titration, fit_by_charge(fitted.estimator, rows) if has_charges else None
        )
    return replace(analysis, command="kd")
