"""Hydrogen/deuterium exchange: from the uptake of peptides to a map of residues."""

# ruff: noqa: F401

from . import _quantities as quantities
from ._averager import ResidueAverager
from ._base import ResidueEstimator
from ._compare.maps import average_states, fit_states, keeping_bounds, t50_ratios, with_own_sequence
from ._compare.matching import match_states, overlay_states
from ._compare.states import compare_states, is_uncounted
from ._compare.summaries import largest_differences, residue_differences
from ._plots import (
    ButterflyDisplay,
    HeatMapDisplay,
    PeptideMapDisplay,
    ResidueProfileDisplay,
    UptakeCurveDisplay,
    VolcanoDisplay,
    WoodsDisplay,
)
from ._plots.peptide_map import stack_peptides
from ._prepare.choice import AmbiguousChoice
from ._prepare.peptides import span
from ._prepare.uptake import absolute_uptake, fractional_uptake
from ._rate_fitter import ResidueRateFitter
from ._residues.bounds import value_or_limit
from ._split import PeptideKFold
from ._summary import describe_data, median_t50, median_t50_interval

# The names above that are not listed here serve msml's commands and reports. They are private and may change.
__all__ = [
    "ButterflyDisplay",
    "HeatMapDisplay",
    "PeptideKFold",
    "PeptideMapDisplay",
    "ResidueAverager",
    "ResidueProfileDisplay",
    "ResidueRateFitter",
    "UptakeCurveDisplay",
    "VolcanoDisplay",
    "WoodsDisplay",
    "absolute_uptake",
    "average_states",
    "compare_states",
    "fit_states",
    "fractional_uptake",
]
