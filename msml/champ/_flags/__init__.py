"""What a fit cannot support, as flags and as a remark on each species.

A flag is unsafe only if its cause could move a reported number outside that number's interval.
"""

import pandas as pd

from ..._core.flags import Flag
from .._input import Fitter
from .._input.species import total_counts
from .._solver.distribution import Distribution
from .._solver.measurement import Measurement
from .._solver.stages import Outcome
from . import fit, other_fits, species
from .species import has_signal, judge_species
from .words import ABUNDANCES

__all__ = ["ABUNDANCES", "all_flags", "has_signal", "judge_species"]


def all_flags(
    fitted: Fitter, lattice: pd.DataFrame, measured: Measurement, outcome: Outcome, found: Distribution
) -> list[Flag]:
    """``lattice`` has every combination of the counts, also those that the fit does not allow."""
    if not found.has_signal:
        return [fit.no_signal(), *fit.unlisted_flags(fitted.unlisted_)]
    names, table = fitted.subunit_names_, fitted.abundances_
    bounded = {name for group, _ in total_counts(fitted.total, names) for name in group}
    return [
        *fit.fit_flags(measured, outcome, fitted.stage_),
        *other_fits.other_fit_flags(found, names),
        *species.edge_flags(outcome, lattice, table, fitted.masses_["found"].drop(list(bounded))),
        *species.visibility_flags(found, table, names, fitted.mz_range is not None),
        *judge_species(found, table[names])[0],
        *fit.departure_flags(fitted, measured, outcome),
        *fit.unlisted_flags(fitted.unlisted_),
    ]
