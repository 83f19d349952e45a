"""Hydrogen/deuterium exchange: from the uptake of peptides to a map of residues."""

from ._averager import ResidueAverager
from ._compare.maps import average_states, fit_states
from ._compare.states import compare_states
from ._plots import (
    ButterflyDisplay,
    HeatMapDisplay,
    PeptideMapDisplay,
    ResidueProfileDisplay,
    StateMapDisplay,
    TrackDisplay,
    UptakeCurveDisplay,
    UptakeMapDisplay,
    VolcanoDisplay,
    WoodsDisplay,
)
from ._prepare.uptake import absolute_uptake, fractional_uptake
from ._rate_fitter import ResidueRateFitter
from ._split import PeptideKFold
from ._structure import match_structure
from ._study.analysis import analyse_states
from ._study.reading import read_states
from ._study.result import Study
from ._study.state import ProteinState
from ._summary import median_t50, median_t50_interval

__all__ = [
    "ButterflyDisplay",
    "HeatMapDisplay",
    "PeptideKFold",
    "PeptideMapDisplay",
    "ProteinState",
    "ResidueAverager",
    "ResidueProfileDisplay",
    "ResidueRateFitter",
    "StateMapDisplay",
    "Study",
    "TrackDisplay",
    "UptakeCurveDisplay",
    "UptakeMapDisplay",
    "VolcanoDisplay",
    "WoodsDisplay",
    "absolute_uptake",
    "analyse_states",
    "average_states",
    "compare_states",
    "fit_states",
    "fractional_uptake",
    "match_structure",
    "median_t50",
    "median_t50_interval",
    "read_states",
]
