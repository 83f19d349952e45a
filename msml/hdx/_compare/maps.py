"""Residue maps of several states that can be laid over one another."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._averager import ResidueAverager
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
    averager : ResidueAverager, optional
        Gives the settings, but for those that drop a slow or a fast peptide.

    Returns
    -------
    dict of ResidueAverager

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
