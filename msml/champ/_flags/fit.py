"""Flags on the fit as a whole: its quality, its conditions, and what was not as stated."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._core.flags import Flag, note, unsafe
from ..._core.numbers import number
from .._forward.conditions import TINY, mean_charge
from .._input import Fitter
from .._input.species import species_labels
from .._solver.measurement import Measurement
from .._solver.noise import white_variance
from .._solver.stages import STAGES, Outcome
from .words import ABUNDANCES, some

# Shares of the variation beyond white noise.
_NOTED_MISFIT = 0.15
_UNSAFE_MISFIT = 0.3
_MOST_UNLISTED_SIGNAL = 0.5
_CALIBRATION_ERROR = 3e-4  # of a mass
_SYMBOLS = {
    "charge_offset": "The charge offset",
    "adducts": "The size of the adducts",
    "resolution": "The resolution",
    "charge_width": "The width of the charges",
    "charge_scale": "The scale of the charges",
    "charge_exponent": "The exponent of the charges",
}


def no_signal() -> Flag:
    return unsafe(
        "champ.no_signal",
        "The spectrum is only noise to this model: no species fits significantly better than a "
        "baseline alone, and the abundances mean nothing. Check the m/z range and the masses.",
    )


def fit_flags(measured: Measurement, outcome: Outcome, stage: str) -> Iterator[Flag]:
    """Flag a poor fit, a stage that is too simple, and conditions at the end of their range."""
    chosen = outcome.stages[stage]
    white = white_variance(chosen.residual) * len(chosen.residual)
    variation = np.sum(measured.residual_without_species(outcome.problem.bins) ** 2)
    unexplained = (chosen.rss - white) / max(variation - white, TINY)
    if unexplained > _NOTED_MISFIT:
        # What is unexplained widens the intervals, but so much of it means that the model may be wrong altogether.
        message = f"The fit leaves {min(unexplained, 1):.0%} of the variation in the spectrum unexplained. "
        if unexplained > _UNSAFE_MISFIT:
            yield unsafe(
                "champ.poor_fit",
                f"{message}Check the masses and counts, and narrow the m/z range to the assembly.",
            )
        else:
            yield note("champ.misfit", f"{message}The intervals allow for that.")
    if STAGES.index(outcome.justified) > STAGES.index(stage):
        yield unsafe(
            "champ.stage_too_simple",
            f"The {outcome.justified} stage fits significantly better than the {stage} stage that was "
            "asked for.",
            about=ABUNDANCES,
        )
    for name, symbol in _SYMBOLS.items():
        value = getattr(chosen.fit.conditions, name)
        low, high = outcome.limits.of(name)
        no_adducts = name == "adducts" and value == low == 0 and name in measured.optional
        if low == high or low < value < high or no_adducts:
            continue
        too_sharp = name == "resolution" and value == high
        cause = "the spectrum may be centroided" if too_sharp else "check the masses"
        message = (
            f"{symbol} stopped at {number(value, 4)}, the end of its range: {cause}, or widen that of {name}."
        )
        if too_sharp or name == "adducts" or name not in measured.optional:
            yield unsafe("champ.condition_at_limit", message, about=(name, ABUNDANCES))
        else:  # the peaks are in place, and what the charges leave is misfit
            yield note("champ.charges_at_limit", message, about=name)


def departure_flags(fitted: Fitter, measured: Measurement, outcome: Outcome) -> Iterator[Flag]:
    """Say where the masses, the charges, the peaks or the baseline are not as stated."""
    fit, limits, masses = outcome.stages[fitted.stage_].fit, outcome.limits, fitted.masses_
    here = fit.conditions
    for index in np.flatnonzero(limits.free_masses):
        name, mass, error = masses.index[index], masses.iloc[index], here.mass_errors[index]
        if abs(error) >= 0.999 * limits.high.mass_errors[index]:
            message = (
                f"The mass of {name} stopped at {mass['found']:,.1f} Da, {error:+.1%} from that given and at the "
                "end of its search range. Check it, or raise mass_tolerance."
            )
            yield unsafe("champ.mass_at_limit", message, about=("masses", ABUNDANCES))
        else:
            message = (
                f"The mass of {name} is {mass['found']:,.1f} Da ({mass['low']:,.1f} to {mass['high']:,.1f}) by this "
                f"spectrum, {error:+.2%} from the {mass['given']:,.1f} Da given. The results use the mass found."
            )
            if error > 0:
                message += " Adducts that grow in proportion to the mass would look the same."
            yield note("champ.mass_refined", message, about="masses")
    excess = measured.model.excess(fit.amounts, here)
    if here.adducts < 0 and limits.varies("adducts") and excess < -_CALIBRATION_ERROR:
        message = (
            f"The complexes are {-excess:.2%} lighter than their subunits (Q = "
            f"{here.adducts:.3f}), which adducts cannot cause. Check the masses and the calibration."
        )
        yield note("champ.negative_adducts", message, about="adducts")
    if "charge_scale" in measured.optional and limits.varies("charge_scale"):
        mass = np.average(measured.model.masses_with_adducts(here), weights=fit.amounts + TINY)
        message = (
            "The charges do not follow the empirical law, so their own was fitted: they are "
            f"{here.charge(mass) / mean_charge(mass):.2f} times those of native ions."
        )
        yield note("champ.other_charge_law", message, about="charge_scale")
    if "second_share" in measured.optional and here.second_share:
        message = (
            f"{here.second_share:.0%} of the ions form a second population, with {here.second_scale:.2f} times the "
            "charge. It is taken to have the same abundances."
        )
        yield note("champ.second_charges", message, about="second_share")
    if len(own := fitted.own_charges_):
        named = some(list(dict.fromkeys(species_labels(own, fitted.subunit_names_))))
        yield note(
            "champ.own_charges", f"These species have charges of their own: {named}.", about="own_charges"
        )
    if here.satellites and "fine_structure" in measured.optional:
        tallest = sorted(here.satellites, key=lambda each: -each.height)
        named = some([f"{offset:+,.0f} Da ({height:.0%})" for offset, height in tallest])
        message = (
            f"Each peak has side peaks, at {named}. They count for their species, as adducts or glycoforms. If one is "
            "a ligand, list it as a subunit."
        )
        yield note("champ.fine_structure", message, about="fine_structure")
    if "baseline" in measured.optional and outcome.problem.baseline == "flexible":
        message = (
            "The spectrum has an unresolved hump or shoulder. It is unexplained: the fit puts it into a flexible "
            "baseline, and counts it for no species."
        )
        yield note("champ.unresolved_signal", message, about="baseline")


def unlisted_flags(unlisted: pd.DataFrame) -> Iterator[Flag]:
    """Name the unlisted species. Where they take over, the listed ones are more likely wrong."""
    if unlisted.empty:
        return
    signal = unlisted["signal"].sum()
    names = [
        f"{'a lone peak' if np.isnan(row.mass) else f'{row.mass:,.0f} Da'} near m/z {row.mz:.0f}"
        for row in unlisted.itertuples()
    ]
    message = (
        f"The spectrum has peaks of species that the counts do not allow for: {some(names)}. Their {signal:.0%} "
        "of the signal is kept out of the abundances."
    )
    if signal > _MOST_UNLISTED_SIGNAL:
        yield unsafe(
            "champ.much_unlisted", f"{message} Check the subunits and their counts.", about=ABUNDANCES
        )
    else:
        yield note("champ.unlisted_species", message, about="unlisted")
