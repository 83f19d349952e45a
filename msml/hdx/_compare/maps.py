"""Residue maps of several states that can be laid over one another."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._averager import ResidueAverager
from .._rate_fitter import ResidueRateFitter
from .matching import Samples, match_states


def average_states(
    states: Mapping[str, Samples], averager: ResidueAverager | None = None
) -> dict[str, ResidueAverager]:
    """Average each state onto residues, with the same peptides, times and weights in all.

    Maps that are made one by one cannot be compared: a peptide that no longer reaches 50% drops out of one,
    and its residues then look faster. Here it counts with its last time, and makes their t50 a lower bound.

    Parameters
    ----------
    states : dict of (X, y)
        By name, from `fractional_uptake`. The first is the reference, whose numbering all maps have.
    averager : ResidueAverager, default=None
        Gives the settings, but for those that drop a slow or a fast peptide. By default the paper's.

    Returns
    -------
    dict of ResidueAverager
        The fitted map of each state, by name.

    See Also
    --------
    fit_states : The same for fitted rates.
    compare_states : Test the peptides' differences.

    Examples
    --------
    >>> from msml.datasets import make_uptake
    >>> free, bound = make_uptake(random_state=0), make_uptake(protection=(4, 10), random_state=1)
    >>> maps = average_states({"free": (free.X, free.y), "bound": (bound.X, bound.y)})
    >>> bool(maps["bound"].residues_["t50"][35] > 2 * maps["free"].residues_["t50"][35])
    True
    """
    model = keeping_bounds(averager or ResidueAverager())
    return {name: clone(model).fit(X, y) for name, (X, y) in match_states(states).items()}


def fit_states(
    states: Mapping[str, Samples], fitter: ResidueRateFitter | None = None
) -> dict[str, ResidueRateFitter]:
    """Fit each state's rates to the same peptides and times, so that they can be compared with the first's.

    Between fits that are made one by one, a poorly determined amide can seem to speed up while all its
    peptides slow down, or the reverse. Here such an amide keeps the reference's rate, and is marked as
    ``held`` in ``residues_``. Any other rate has changed only if its intervals do not overlap.

    Parameters
    ----------
    states : dict of (X, y)
        By name, from `fractional_uptake`. The first is the reference, whose numbering all fits have.
    fitter : ResidueRateFitter, default=None
        Gives the settings. By default ``ResidueRateFitter()``.

    Returns
    -------
    dict of ResidueRateFitter
        The fit of each state, by name.

    See Also
    --------
    average_states : The same for averaged midpoints.
    compare_states : Test the peptides' differences.

    Examples
    --------
    >>> from msml.datasets import make_uptake
    >>> free, bound = make_uptake(random_state=0), make_uptake(protection=(4, 10), random_state=1)
    >>> fits = fit_states({"free": (free.X, free.y), "bound": (bound.X, bound.y)})
    >>> bool(fits["bound"].residues_["t50"][35] > 2 * fits["free"].residues_["t50"][35])
    True
    """
    model = fitter or ResidueRateFitter()
    fits: dict[str, ResidueRateFitter] = {}
    for name, (X, y) in match_states(states).items():
        fits[name] = clone(model).fit(with_own_sequence(X), y, reference=next(iter(fits.values()), None))
    return fits


def with_own_sequence(X: pd.DataFrame) -> pd.DataFrame:
    """Give matched samples their state's sequence again: a mutant has its own amides and intrinsic rates."""
    return X.assign(sequence=X.get("own_sequence", X["sequence"]))


def keeping_bounds(averager: ResidueAverager) -> ResidueAverager:
    """A copy that drops no peptide for being too slow or too fast."""
    too_fast = "origin" if averager.too_fast == "drop" else averager.too_fast
    return clone(averager).set_params(too_slow="last", too_fast=too_fast)


def t50_ratios(first: ResidueAverager, second: ResidueAverager) -> pd.DataFrame:
    """The second map's t50 over the first's, with limits that are open where the bounds leave them so."""
    one, other = first.residues_, second.residues_
    with np.errstate(divide="ignore"):
        ratios = {
            "t50_ratio": other["t50"] / one["t50"],
            "t50_ratio_low": other["t50_low"] / one["t50_high"],
            "t50_ratio_high": other["t50_high"] / one["t50_low"],
        }
    return pd.DataFrame(ratios)


def free_energy_changes(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """The second fit's ΔG less the first's (kJ/mol), from their ``residues_``, with the widest limits."""
    changes = {
        "delta_delta_g": second["delta_g"] - first["delta_g"],
        "delta_delta_g_low": second["delta_g_low"] - first["delta_g_high"],
        "delta_delta_g_high": second["delta_g_high"] - first["delta_g_low"],
    }
    return pd.DataFrame(changes)
