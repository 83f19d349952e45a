"""Dissociation constants from a titration's spectra or peak table."""

from ._compare import compare_models
from ._corrector import NonspecificCorrector
from ._display import CorrectionDisplay, TitrationDisplay, UnmixingDisplay
from ._extractor import BoundStateExtractor
from ._kd import KdEstimator
from ._split import TitrationSplit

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
