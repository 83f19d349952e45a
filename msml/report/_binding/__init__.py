"""Fitted titrations as tables and a report."""

from dataclasses import replace

from ...binding import Screen
from .._analysis import Analysis
from .._fitted import Fitted
from .fitted import FittedTitration
from .screen import describe_screen
from .titration import describe_titration


def describe(fitted: Fitted) -> Analysis:
    """The analysis of a screen, or of the steps that were fitted to one titration."""
    if isinstance(fitted.estimator, Screen):
        analysis = describe_screen(fitted.estimator)
    else:
        analysis = describe_titration(FittedTitration.of(fitted))
    return replace(analysis, command="kd")
