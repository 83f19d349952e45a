"""Hydrogen/deuterium exchange: from the uptake of peptides to a map of residues."""

# ruff: noqa: F401

from . import _quantities as quantities
from ._averager import ResidueAverager
from ._base import ResidueEstimator
from ._compare.states import compare_states
from ._compare.summaries import largest_differences, most_different, residue_differences
from ._plots import PeptideMapDisplay, ResidueProfileDisplay, UptakeCurveDisplay, WoodsDisplay
from ._plots.differences import draw_both_states
from ._plots.peptide_map import stack_peptides
from ._prepare.choice import AmbiguousChoice
from ._prepare.uptake import fractional_uptake
from ._rate_fitter import ResidueRateFitter
from ._residues.bounds import value_or_limit
from ._split import PeptideKFold

# The names above that are not listed here serve msml's commands and reports. They are private and may change.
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
