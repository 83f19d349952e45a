"""Plots of uptake curves, peptide maps, residue profiles and differences."""

from .curves import UptakeCurveDisplay
from .differences import ButterflyDisplay, HeatMapDisplay, VolcanoDisplay, WoodsDisplay
from .peptide_map import PeptideMapDisplay
from .profile import ResidueProfileDisplay
from .residue_maps import StateMapDisplay, UptakeMapDisplay
from .tracks import TrackDisplay

__all__ = [
    "ButterflyDisplay",
    "HeatMapDisplay",
    "PeptideMapDisplay",
    "ResidueProfileDisplay",
    "StateMapDisplay",
    "TrackDisplay",
    "UptakeCurveDisplay",
    "UptakeMapDisplay",
    "VolcanoDisplay",
    "WoodsDisplay",
]
