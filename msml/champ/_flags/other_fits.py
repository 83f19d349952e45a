"""Flags on other fits that the spectrum allows, and that give another distribution. The intervals span them all."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._core.flags import Flag, note, unsafe
from .._solver.distribution import Distribution
from .._solver.stages import Outcome
from .words import ABUNDANCES

# Shares of the abundance that another fit moves. It is unsafe if it also puts another species on top or leaves only
# one, since no interval says that.
_NOTED = 0.04
_UNSAFE = 0.15

_OTHER_MODEL = unsafe(
    "champ.doubtful_model", "A model with other charges or peaks fits about as well; see models_."
)
_DOUBTS = {
    "rival": unsafe(
        "champ.rival_minima", "Other conditions fit about as well. Fix the masses, or give a reference."
    ),
    "baseline": unsafe(
        "champ.doubtful_baseline",
        "The baseline may be unresolved species: a fit with another one is nearly as good.",
    ),
    "mass_tolerance": unsafe(
        "champ.doubtful_masses",
        "Other masses fit about as well. Fix those that you know, with mass_tolerance.",
    ),
    "unlisted": unsafe(
        "champ.possible_contaminant",
        "Some peaks may or may not be of an unlisted species; see its mass in models_.",
    ),
    "off step": unsafe(
        "champ.peaks_between_steps",
        "There are peaks between the steps of the ladder, and its weaker steps may be more of the same.",
    ),
    "clipping": unsafe(
        "champ.clipped", "A background seems to have been subtracted and cut off at 0. Fit the raw spectrum."
    ),
}


def other_fit_flags(outcome: Outcome, found: Distribution, names: Sequence[str]) -> Iterator[Flag]:
    free, others = found.others[0], found.others[1:]
    doubts = [_DOUBTS.get(kind, _OTHER_MODEL) for kind in found.doubts]
    moved = np.abs(others - free).sum(axis=1) / 2
    changes_finding = (others.argmax(axis=1) != free.argmax()) | (others.max(axis=1) > 1 - _NOTED)
    is_unsafe = (moved > _UNSAFE) & changes_finding
    is_unsafe |= np.array([kind == "clipping" for kind in found.doubts], bool)  # that refit is only rough
    for subunit in {rival.ladder for rival in outcome.rivals if rival.ladder is not None}:
        shifts = [
            index for index, rival in enumerate(outcome.rivals) if rival.ladder == subunit
        ]  # rivals come first
        text = (
            f"The spectrum fits as well with all counts of {names[subunit]} shifted by whole steps. Fix the masses and "
            "the adducts, or give a spectrum of the bare protein as the reference."
        )
        is_broad = moved[shifts].min() < _UNSAFE
        for index in shifts:
            doubts[index] = (
                note("champ.ladder_assumed", text) if is_broad else unsafe("champ.rival_minima", text)
            )
    for doubt in dict.fromkeys(doubts):
        these = np.array([each == doubt for each in doubts])
        message = (
            f"{doubt} The intervals include that fit, which moves {moved[these].max():.0%} of the abundance."
        )
        if moved[these].max() > _NOTED and (doubt.level == "note" or is_unsafe[these].any()):
            yield Flag(message, doubt.code, doubt.level, ABUNDANCES)
        elif moved[these].max() > _NOTED:
            yield note("champ.other_fit", message, about=ABUNDANCES)
