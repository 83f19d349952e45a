"""The flags of the two estimators. docs/reference/hdx.md lists them with those of the functions."""

import numpy as np
import pandas as pd

from .._core.flags import Flag, note, unsafe
from ._prepare.curves import Curves
from ._prepare.screen import FALL, Screen, are_many
from ._quantities import DIFFERENCE, FROM_ALL_UPTAKE, MEDIAN_T50, PROTECTION, RATE, T50
from ._residues.midpoints import Midpoints
from ._residues.posterior import MOST_R_HAT

POOR_FIT = 0.1  # root mean square of a peptide's residuals
_MOST_MISSED = 1 / 3  # the share of missed peptides that the posterior's intervals allow for
_BY_CHANCE = 0.05  # the share of unprotected amides whose interval may lie below a protection of 1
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

    out_of_range, falls = screen.strays["out of range"], screen.strays["falling"]
    text = f"Uptake far outside 0 to 100% (check the control): {listing(out_of_range)}."
    if are_many(out_of_range):
        flags.append(unsafe("hdx.many_out_of_range", text, about=FROM_ALL_UPTAKE))
    elif out_of_range.any():
        flags.append(note("hdx.few_out_of_range", text))

    text = f"Uptake falls by over {FALL:.0%} with time: {listing(falls)}."
    if screen.is_pulsed:
        text = (
            "This is pulsed labelling, by its falling curves or as given: the times are not those of exchange, so "
            "there is no t50 and no rate. The uptake and its differences hold."
        )
        flags.append(unsafe("hdx.pulsed_labelling", text, about=(T50, MEDIAN_T50, RATE, PROTECTION)))
    elif are_many(falls):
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
    n_bounds = (residues["bound"] != "").sum()
    text = f"The average is only a bound for {n_bounds} of {len(residues)} residues."
    return [note("hdx.t50_bounds", text)] if n_bounds else []


def rate_flags(curves: Curves, rmse: np.ndarray, residues: pd.DataFrame, converged: bool) -> list[Flag]:
    """What the rate fit cannot support; ``rmse`` has one entry per peptide."""
    flags = []
    is_sampled = "r_hat" in residues
    fitted = (RATE, PROTECTION)
    if not converged:
        text = "The rate fit did not converge; leave out stray peptides, or try more smoothing."
        flags.append(unsafe("hdx.not_converged", text, about=fitted))
    elif is_sampled and (n_unsettled := (residues["r_hat"] > MOST_R_HAT).sum()):
        text = (
            f"The chains disagree on {n_unsettled} of {len(residues)} amides (r_hat above {MOST_R_HAT}): "
            "the data allow distinct arrangements of their rates, so rely on their intervals."
        )
        flags.append(note("hdx.chains_differ", text))
    missed = rmse > POOR_FIT
    text = f"The rate fit misses by over {POOR_FIT:.0%}: {curves.peptides.listing(missed)}."
    are_too_many = missed.mean() > _MOST_MISSED if is_sampled else are_many(missed)
    if are_too_many:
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
    if n_fast > _BY_CHANCE * len(residues):
        text = f"{n_fast} amides are faster than their intrinsic rates: check pH and temperature."
        flags.append(unsafe("hdx.faster_than_intrinsic", text, about=PROTECTION))
    return flags


def held_flags(alone: pd.DataFrame, compared: pd.DataFrame) -> list[Flag]:
    """Of the amides that were held at the reference's rate, those whose own interval leaves that rate out."""
    is_outside = compared["held"] & ~compared["rate"].between(alone["rate_low"], alone["rate_high"])
    if not is_outside.any():
        return []
    text = (
        f"{is_outside.sum()} amides, first {is_outside.idxmax()}, keep the reference's rate although their own "
        "fit excludes it, since all their peptides change the other way."
    )
    return [note("hdx.rates_held", text)]


def c_terminus_flag(residue: int, is_likely: bool) -> Flag:
    verdict = "taken" if is_likely else "not taken"
    return note(
        "hdx.c_terminus_unknown",
        f"Residue {residue} may be the C-terminus, whose intrinsic rate is far lower. By its neighbours' "
        f"protection it was {verdict} for it, and its interval allows for both; give c_terminus to be sure.",
        about=PROTECTION,
    )
