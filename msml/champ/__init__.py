"""CHAMP: the stoichiometries of a polydisperse assembly, from its native mass spectrum."""

from ._fitter import ChampFitter
from ._plots import (
    CompositionDisplay,
    DistributionMapDisplay,
    MarginalDisplay,
    SpectrumFitDisplay,
    SubpopulationDisplay,
)
from ._simulate import simulate_spectrum
from ._split import InterleavedBlocks

__all__ = [
    "ChampFitter",
    "CompositionDisplay",
    "DistributionMapDisplay",
    "InterleavedBlocks",
    "MarginalDisplay",
    "SpectrumFitDisplay",
    "SubpopulationDisplay",
    "simulate_spectrum",
]
