"""The flags of the two estimators. docs/hdx.md lists them with those of the functions."""

import numpy as np
import pandas as pd

from .._core.flags import Flag, note, unsafe
from ._prepare.curves import Curves
from ._prepare.screen import Screen, are_many
from ._quantities import DIFFERENCE, FROM_ALL_UPTAKE, MEDIAN_T50, PROTECTION, RATE
from ._residues.midpoints import Midpoints

_LEAST_UPTAKE, _MOST_UPTAKE = -0.2, 1.25  # that noise and an imperfect control can explain
_FALL = 0.15  # uptake cannot fall; noise seldom makes it fall by this much
_POOR_FIT = 0.1  # root mean square of a peptide's residuals
_FEWEST_TIMES = 3  # that give a curve a shape


def screen_flags(curves: Curves, screen: Screen, drop_y_ions: bool) -> list[Flag]:
    """What is wrong with the samples, whichever estimator takes them."""
    flags = []
    listing = curves.peptides.listing
    no_amides = screen.n_amides == 0
    if no_amides.any():
        flags.append(note("hdx.no_amides", f"No amide to report on, so left out: {listing(no_amides)}."))
    if screen.y_ion.any():
        fate = "left out" if drop_y_ions else "kept"
        text = f"Possible in-source y ions of longer peptides, {fate}: {listing(screen.y_ion)}."
        flags.append(note("hdx.y_ions", text))

    out_of_range = curves.any_point((curves.uptake < _LEAST_UPTAKE) | (curves.uptake > _MOST_UPTAKE))
    text = f"Uptake far outside 0 to 100% (check the control): {listing(out_of_range)}."
    if are_many(out_of_range):
        flags.append(unsafe("hdx.many_out_of_range", text, about=FROM_ALL_UPTAKE))
    elif out_of_range.any():
        flags.append(note("hdx.few_out_of_range", text))

    below_previous = np.r_[False, np.diff(curves.uptake) < -_FALL]
    below_previous[curves.first] = False  # the point before is another peptide's
    falls = curves.any_point(below_previous)
    text = f"Uptake falls by over {_FALL:.0%} with time: {listing(falls)}."
    if are_many(falls):
        flags.append(unsafe("hdx.many_falling", text, about=(*FROM_ALL_UPTAKE, DIFFERENCE)))
    elif falls.any():
        flags.append(note("hdx.few_falling", text))

    if len(screen.disputed):
        text = (
            f"Peptides disagree on the amino acid at {len(screen.disputed)} positions, first at "
            f"{screen.disputed[0]}: are several chains or numberings mixed?"
        )
        flags.append(unsafe("hdx.sequence_conflict", text))
    return flags


def midpoint_flags(
    curves: Curves, found: Midpoints, used: np.ndarray, *, threshold: float, too_fast: str, too_slow: str
) -> list[Flag]:
    """The peptides that do not cross the threshold between their first and last time."""
    flags = []
    level = f"{100 * threshold:g}%"
    early, late = found.early & used, found.late & used
    if early.any():
        fate = "left out" if too_fast == "drop" else "their t50 is an upper bound"
        text = f"Past {level} at the first time, so {fate}: {curves.peptides.listing(early)}."
        flags.append(note("hdx.too_fast", text))
    if late.any():
        fate = "left out" if too_slow == "drop" else "their t50 is a lower bound"
        text = f"Below {level} at every time, so {fate}: {curves.peptides.listing(late)}."
        flags.append(note("hdx.too_slow", text))
    return flags


def average_flags(residues: pd.DataFrame) -> list[Flag]:
    """The table marks each bound, but a median over the residues hides them."""
    n_bounds = (residues["bound"] != "").sum()
    if not n_bounds:
        return []
    text = f"The average is only a bound for {n_bounds} of {len(residues)} residues"
    # The limits take in the peptides that the average leaves out, so their medians bracket the true one.
    low, median, high = residues[["t50_low", "t50", "t50_high"]].median()
    if 0 < low <= median <= high < np.inf:
        return [note("hdx.t50_bounds", f"{text}.")]
    return [unsafe("hdx.median_unmeasured", f"{text}, so the median t50 is not measured.", about=MEDIAN_T50)]


def rate_flags(curves: Curves, rmse: np.ndarray, residues: pd.DataFrame, converged: bool) -> list[Flag]:
    """What the rate fit cannot support; ``rmse`` has an entry a peptide."""
    flags = []
    fitted = (RATE, PROTECTION)
    if not converged:
        text = "The rate fit did not converge; try more smoothing."
        flags.append(unsafe("hdx.not_converged", text, about=fitted))
    missed = rmse > _POOR_FIT
    text = f"The rate fit misses by over {_POOR_FIT:.0%}: {curves.peptides.listing(missed)}."
    if are_many(missed):
        flags.append(unsafe("hdx.many_missed", text, about=fitted))
    elif missed.any():
        flags.append(note("hdx.few_missed", text))
    short = np.bincount(curves.peptide) < _FEWEST_TIMES
    if 2 * short.sum() > len(short):
        text = f"Too few times (under {_FEWEST_TIMES}) to fix rates: {curves.peptides.listing(short)}."
        flags.append(unsafe("hdx.too_few_times", text, about=fitted))
    n_bounds = (residues["bound"] != "").sum()
    if n_bounds:
        text = (
            f"{n_bounds} of {len(residues)} amides exchange before the first time or after the last: "
            "their fitted rates are only bounds."
        )
        flags.append(note("hdx.rate_bounds", text))
    n_fast = (residues["protection_factor_high"] < 1).sum() if "protection_factor" in residues else 0
    if n_fast:
        text = f"{n_fast} amides are faster than their intrinsic rates: check pH and temperature."
        flags.append(unsafe("hdx.faster_than_intrinsic", text, about=PROTECTION))
    return flags
