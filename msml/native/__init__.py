"""Intact masses from a native or denatured spectrum, with no knowledge of what it holds."""

from ._deconvolver import MassDeconvolver
from ._plots import ChargeSeriesDisplay, ZeroChargeDisplay
from ._relations import find_ratios, find_spacings, match_species
from ._split import InterleavedBlocks
from ._stoichiometry import assign_stoichiometries, suggest_subunits

__all__ = [
    "ChargeSeriesDisplay",
    "InterleavedBlocks",
    "MassDeconvolver",
    "ZeroChargeDisplay",
    "assign_stoichiometries",
    "find_ratios",
    "find_spacings",
    "match_species",
    "suggest_subunits",
]
