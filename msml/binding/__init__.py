"""Dissociation constants from a titration's spectra or peak table."""

from ._compare import compare_models
from ._corrector import NonspecificCorrector
from ._extractor import BoundStateExtractor
from ._kd import KdEstimator
from ._plots import CorrectionDisplay, TitrationDisplay, UnmixingDisplay
from ._split import TitrationSplit

# isort: split
# For the rest of msml. They are not in __all__, so they are private and may change.
from ._fitting.model import SERIES  # noqa: F401
from ._fitting.selection import shows_adducts  # noqa: F401
from ._plots import curve_grids  # noqa: F401
from ._spectra.reading import EXTRACTION_METHODS  # noqa: F401
from ._titration.fractions import statistical_factors  # noqa: F401
from ._titration.table import MAX_BOUND, check_sites, count_peaks, peak_names  # noqa: F401

__all__ = [
    "BoundStateExtractor",
    "CorrectionDisplay",
    "KdEstimator",
    "NonspecificCorrector",
    "TitrationDisplay",
    "TitrationSplit",
    "UnmixingDisplay",
    "compare_models",
]
