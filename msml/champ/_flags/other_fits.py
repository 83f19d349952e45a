"""Flags on other fits that the spectrum allows, and that give another distribution. The intervals span them all."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._core.flags import Flag, note, unsafe
from .._solver.distribution import Distribution
from .._solver.stages import OtherFit
from .words import ABUNDANCES

# Shares of the abundance that another fit moves. It is unsafe if it also puts another species on top or leaves only
# one, since no interval says that. The refit for clipping is only rough, so that it is always unsafe.
_NOTED = 0.04
_UNSAFE = 0.15

_OTHER_MODEL = unsafe(
    "champ.doubtful_model", "A model with other charges or peaks fits about as well; see models_."
)
_CAUSES = {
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


def other_fit_flags(found: Distribution, names: Sequence[str]) -> Iterator[Flag]:
    """Yield one flag for each cause of doubt."""
    free, others, moved = found.others[0], found.others[1:], found.distances
    changes_finding = (others.argmax(axis=1) != free.argmax()) | (others.max(axis=1) > 1 - _NOTED)
    changes_finding &= moved > _UNSAFE
    causes = [_cause(each, names) for each in found.other_fits]
    for cause in dict.fromkeys(causes):
        these = np.array([each == cause for each in causes])
        first, most = found.other_fits[these.argmax()], moved[these].max()
        message = f"{cause} The intervals include that fit, which moves {most:.0%} of the abundance."
        if most <= _NOTED:
            continue
        if first.ladder is not None and moved[these].min() < _UNSAFE:  # a broad ladder changes little
            yield note("champ.ladder_assumed", message, about=ABUNDANCES)
        elif first.ladder is not None or first.cause == "clipping" or changes_finding[these].any():
            yield Flag(message, cause.code, "unsafe", ABUNDANCES)
        else:
            yield note("champ.other_fit", message, about=ABUNDANCES)


def _cause(other: OtherFit, names: Sequence[str]) -> Flag:
    if other.ladder is None:
        return _CAUSES.get(other.cause, _OTHER_MODEL)
    return unsafe(
        "champ.rival_minima",
        f"The spectrum fits as well with all counts of {names[other.ladder]} shifted by whole steps. Fix the masses "
        "and the adducts, or give a spectrum of the bare protein as the reference.",
    )
