"""Hydrogen/deuterium exchange: from the uptake of peptides to a map of residues."""

from ._averager import ResidueAverager
from ._difference import compare_states
from ._plots import PeptideMapDisplay, ResidueProfileDisplay, UptakeCurveDisplay, WoodsDisplay
from ._rate_fitter import ResidueRateFitter
from ._split import PeptideKFold
from ._uptake import fractional_uptake

__all__ = [
    "PeptideKFold",
    "PeptideMapDisplay",
    "ResidueAverager",
    "ResidueProfileDisplay",
    "ResidueRateFitter",
    "UptakeCurveDisplay",
    "WoodsDisplay",
    "compare_states",
    "fractional_uptake",
]
