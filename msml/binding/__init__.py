"""Dissociation constants from a titration's spectra or peak table."""

from ._compare import compare_models
from ._corrector import NonspecificCorrector
from ._extractor import BoundStateExtractor
from ._kd import KdEstimator
from ._plots import ChargeDisplay, CorrectionDisplay, TitrationDisplay, UnmixingDisplay
from ._screen import Screen, fit_screen
from ._screen_plots import ScreenDisplay, VantHoffDisplay
from ._split import TitrationSplit

# isort: split
# For the rest of msml. They are not in __all__, so they are private and may change.
from ._fitting.model import SERIES  # noqa: F401
from ._fitting.selection import shows_adducts  # noqa: F401
from ._fitting.terms import OFFSETS, PLATEAUS, TERMS  # noqa: F401
from ._plots import curve_grids  # noqa: F401
from ._screen import screen_with, titration_name  # noqa: F401
from ._spectra.reading import EXTRACTION_METHODS  # noqa: F401
from ._titration.conditions import varying_columns  # noqa: F401
from ._titration.fractions import statistical_factors  # noqa: F401
from ._titration.table import (  # noqa: F401
    MAX_BOUND,
    check_sites,
    count_peaks,
    has_competitor,
    peak_names,
)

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
]
