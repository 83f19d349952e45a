"""Flags on other fits that the spectrum allows, and that give another distribution."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._core.flags import Flag, note, unsafe
from .._forward.conditions import without_adducts
from .._solver.distribution import Distribution, Doubt
from .._solver.stages import Outcome
from .words import ABUNDANCES, some

# Shares of the abundance that may move before the distribution is in doubt.
_MOST_MOVED_BY_RIVALS = 0.05
_MOST_MOVED_BY_A_STEP = 0.2  # of a ladder; a distribution with an SD over 2 counts moves less
_MOST_MOVED_BY_BASELINE = 0.1
_MOST_MOVED_BY_MODEL = 0.1
_MOST_MOVED_BY_SUSPECTS = 0.03
_MOST_MOVED_BY_CHANCE = 0.15
_MOST_MOVED_BY_CLIPPING = 0.04


def rival_flags(outcome: Outcome, found: Distribution, names: Sequence[str]) -> Iterator[Flag]:
    """Flag other minima that fit as well and give another distribution."""
    rivals = list(zip(outcome.rivals, found.distances(Doubt.RIVAL), strict=True))
    serious = [pair for pair in rivals if pair[0].ladder is None and pair[1] > _MOST_MOVED_BY_RIVALS]
    for subunit in dict.fromkeys(rival.ladder for rival in outcome.rivals if rival.ladder is not None):
        shifts = [pair for pair in rivals if pair[0].ladder == subunit]
        if min(distance for _, distance in shifts) > _MOST_MOVED_BY_A_STEP:
            message = (
                f"The spectrum fits as well with all counts of {names[subunit]} shifted by whole steps, and other "
                f"adducts or masses to make up for it. That moves up to {max(distance for _, distance in shifts):.0%} "
                "of the abundance, and the intervals include it. Fix the masses and the adducts, or give a spectrum "
                "of the bare protein as the reference, to decide."
            )
            yield unsafe(
                "champ.rival_minima", message, about=(ABUNDANCES, "adducts", "adduct_mass", "masses")
            )
        else:
            message = (
                f"The counts of {names[subunit]} are those that need the least adducts. The spectrum fits as well "
                "with all of them shifted by whole steps, and the intervals include that."
            )
            yield note("champ.ladder_assumed", message, about=ABUNDANCES)
    if serious:
        others = [rival.fit.conditions for rival, _ in serious]
        places = [f"Q = {each.adducts:.3f} with F = {each.charge_offset:.1f}" for each in others]
        yield unsafe(
            "champ.rival_minima",
            f"Rival minima fit about as well as Q = {outcome.stages['free'].fit.conditions.adducts:.3f} "
            f"({some(places)}) and move up to {max(distance for _, distance in serious):.0%} of the abundance to "
            "other species. The intervals include them; fix the masses, or the adducts from a reference "
            "spectrum, to decide.",
            about=(ABUNDANCES, "adducts", "adduct_mass", "charge_offset"),
        )


def other_fit_flags(outcome: Outcome, found: Distribution) -> Iterator[Flag]:
    """Flag the choices of model that the spectrum does not settle, and that move the distribution."""
    moved = {doubt: float(found.distances(doubt).max(initial=0)) for doubt in Doubt}
    if moved[Doubt.BASELINE] >= _MOST_MOVED_BY_BASELINE:
        yield unsafe(
            "champ.doubtful_baseline",
            "The baseline may be unresolved species: a fit with another baseline is nearly as good, and moves "
            f"{moved[Doubt.BASELINE]:.0%} of the abundance. The intervals include that fit.",
            about=ABUNDANCES,
        )
    if moved[Doubt.MODEL] >= _MOST_MOVED_BY_MODEL:
        yield unsafe(
            "champ.doubtful_masses",
            "The spectrum does not settle whether the masses and charges are as stated: the two fits differ in "
            f"{moved[Doubt.MODEL]:.0%} of the abundance, and by less than what neither explains. The intervals "
            "include both. Fix the masses that you know, with mass_tolerance.",
            about=(ABUNDANCES, "masses"),
        )
    if moved[Doubt.SUSPECT] >= _MOST_MOVED_BY_SUSPECTS:
        adducts = outcome.stages["free"].fit.conditions.adducts
        masses = without_adducts(np.array([each.mass for each in outcome.suspects]), adducts)
        yield unsafe(
            "champ.possible_contaminant",
            f"The peaks of {some([f'{mass:,.0f} Da' for mass in masses])} stand out of the distribution, and fit "
            "better as an unlisted species than as the listed ones that they lie on. If they are a contaminant, "
            f"{moved[Doubt.SUSPECT]:.0%} of the abundance moves. The intervals include that fit.",
            about=ABUNDANCES,
        )
    if moved[Doubt.OFF_STEP] >= _MOST_MOVED_BY_CHANCE:
        yield unsafe(
            "champ.peaks_between_steps",
            "There are peaks between the steps of the ladder, such as adducts or glycoforms, and the weaker steps may "
            f"be more of the same. Allowing for that moves {moved[Doubt.OFF_STEP]:.0%} of the abundance, and the "
            "intervals include it. Compare with a spectrum that has no ligand, or desalt the sample.",
            about=ABUNDANCES,
        )
    if moved[Doubt.CLIPPING] >= _MOST_MOVED_BY_CLIPPING:
        yield unsafe(
            "champ.clipped",
            "A background seems to have been subtracted, which has cut off the feet of the peaks. Allowing for that "
            f"moves {moved[Doubt.CLIPPING]:.0%} of the abundance, and the intervals include it. Fit the raw spectrum.",
            about=ABUNDANCES,
        )
