"""Dissociation constants from a titration's spectra or peak table."""

from ._amounts import fit_by_charge, specific_amounts
from ._compare import compare_models
from ._corrector import NonspecificCorrector
from ._equilibrium import EquilibriumEstimator
from ._extractor import BoundStateExtractor
from ._kd import KdEstimator
from ._paper_plots import RatioDisplay, SaturationDisplay
from ._plots import ChargeDisplay, CorrectionDisplay, TitrationDisplay, UnmixingDisplay
from ._screen import Screen, fit_screen, is_screen
from ._screen_plots import ScreenDisplay, VantHoffDisplay
from ._species import SpeciesExtractor
from ._species_plots import SpeciesDisplay
from ._split import TitrationSplit

__all__ = [
    "BoundStateExtractor",
    "ChargeDisplay",
    "CorrectionDisplay",
    "EquilibriumEstimator",
    "KdEstimator",
    "NonspecificCorrector",
    "RatioDisplay",
    "SaturationDisplay",
    "Screen",
    "ScreenDisplay",
    "SpeciesDisplay",
    "SpeciesExtractor",
    "TitrationDisplay",
    "TitrationSplit",
    "UnmixingDisplay",
    "VantHoffDisplay",
    "compare_models",
    "fit_by_charge",
    "fit_screen",
    "is_screen",
    "specific_amounts",
]
