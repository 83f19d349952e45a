"""Dissociation constants from a titration's spectra or peak table."""

from ._compare import compare_models
from ._corrector import NonspecificCorrector
from ._extractor import BoundStateExtractor
from ._kd import KdEstimator
from ._plots import ChargeDisplay, CorrectionDisplay, TitrationDisplay, UnmixingDisplay
from ._screen import Screen, fit_screen, is_screen
from ._screen_plots import ScreenDisplay, VantHoffDisplay
from ._split import TitrationSplit

__all__ = [
    "BoundStateExtractor",
    "ChargeDisplay",
    "CorrectionDisplay",
    "KdEstimator",
    "NonspecificCorrector",
    "Screen",
    "ScreenDisplay",
    "TitrationDisplay",
    "TitrationSplit",
    "UnmixingDisplay",
    "VantHoffDisplay",
    "compare_models",
    "fit_screen",
    "is_screen",
]
