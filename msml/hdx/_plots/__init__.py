"""Plots of uptake curves, peptide maps, residue profiles and differences."""

from .curves import UptakeCurveDisplay
from .differences import ButterflyDisplay, HeatMapDisplay, VolcanoDisplay, WoodsDisplay
from .peptide_map import PeptideMapDisplay
from .profile import ResidueProfileDisplay

__all__ = [
    "ButterflyDisplay",
    "HeatMapDisplay",
    "PeptideMapDisplay",
    "ResidueProfileDisplay",
    "UptakeCurveDisplay",
    "VolcanoDisplay",
    "WoodsDisplay",
]
