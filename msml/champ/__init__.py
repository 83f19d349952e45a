"""CHAMP: the stoichiometries of a polydisperse assembly, from its native mass spectrum."""

from ._fitter import ChampFitter

# The names marked F401 are not public: they are for the command and its report.
from ._flags import ABUNDANCES, has_signal  # noqa: F401
from ._input.species import count_ranges, species_labels  # noqa: F401
from ._input.spectrum import points_in_range  # noqa: F401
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
from ._readouts import varied_subunits  # noqa: F401
from ._series import ChampSeries, fit_series, with_reference
from ._simulate import simulate_spectrum
from ._split import InterleavedBlocks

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
    "fit_series",
    "simulate_spectrum",
    "with_reference",
]
