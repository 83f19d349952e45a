"""CHAMP: the stoichiometries of a polydisperse assembly, from its native mass spectrum."""

from ._fitter import ChampFitter
from ._plots import (
    CompositionDisplay,
    DistributionMapDisplay,
    MarginalDisplay,
    MassSpectrumDisplay,
    SeriesAbundanceDisplay,
    SeriesMeanDisplay,
    SpectrumFitDisplay,
    SubpopulationDisplay,
)
from ._series import ChampSeries, fit_series, with_reference
from ._simulate import simulate_spectrum
from ._split import InterleavedBlocks
from ._tandem import compare_tandem

__all__ = [
    "ChampFitter",
    "ChampSeries",
    "CompositionDisplay",
    "DistributionMapDisplay",
    "InterleavedBlocks",
    "MarginalDisplay",
    "MassSpectrumDisplay",
    "SeriesAbundanceDisplay",
    "SeriesMeanDisplay",
    "SpectrumFitDisplay",
    "SubpopulationDisplay",
    "compare_tandem",
    "fit_series",
    "simulate_spectrum",
    "with_reference",
]
