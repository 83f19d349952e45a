"""What a fit cannot support, as flags and as a remark on each species."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .._core.flags import Flag, note, unsafe
from ._forward.conditions import TINY, mean_charge, without_adducts
from ._forward.model import UNSEEN
from ._input.species import species_labels
from ._solver.distribution import Distribution, Doubt
from ._solver.edges import share_beyond
from ._solver.ladder import excess
from ._solver.leftovers import MOST_UNLISTED
from ._solver.measurement import Measurement
from ._solver.noise import white_variance
from ._solver.stages import STAGES, Outcome

# In a flag's `about`: the abundances, and all that is read off them. A condition goes by its parameter.
ABUNDANCES = "abundances"

_NO_SIGNAL = "no signal"
_BARELY_SEEN = 0.1  # visibility
_MOST_UNEXPLAINED = 0.15
_EDGE_HEIGHT = 0.1  # of the marginal's top
# Shares of the abundance that may be in doubt before the distribution is.
_MOST_MOVED_BY_RIVALS = 0.05
_MOST_MOVED_BY_A_STEP = 0.2  # of a ladder; a distribution with an SD over 2 counts moves less
_MOST_MOVED_BY_BASELINE = 0.1
_MOST_MOVED_BY_MODEL = 0.1
_MOST_MOVED_BY_SUSPECTS = 0.03
_MOST_MOVED_BY_CHANCE = 0.15
_MOST_MOVED_BY_CLIPPING = 0.04
_LEAST_UNPROVEN = 0.05
_MOST_BEYOND_EDGE = 0.015
_MOST_BARELY_SEEN = 0.05
_MOST_CONFUSED = 0.08
_MOST_UNLISTED_SIGNAL = 0.5
_MUCH_UNLISTED_SIGNAL = 0.15
_CALIBRATION_ERROR = 3e-4  # of a mass
_MOST_NAMED = 4
_SYMBOLS = {
    "charge_offset": "F",
    "adducts": "Q",
    "resolution": "R",
    "charge_width": "Z_W",
    "charge_scale": "The scale of the charges",
    "charge_exponent": "The exponent of the charges",
}


def has_signal(abundances: pd.DataFrame) -> bool:
    """Whether a table like ``abundances_`` comes from a spectrum that was more than noise."""
    return not abundances["flag"].eq(_NO_SIGNAL).all()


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
    variation = np.sum(measured.residual_without_species(outcome.problem.bins, outcome.null_baseline) ** 2)
    unexplained = (chosen.rss - white) / max(variation - white, TINY)
    if unexplained > _MOST_UNEXPLAINED:
        yield unsafe(
            "champ.poor_fit",
            f"The fit leaves {min(unexplained, 1):.0%} of the variation in the spectrum unexplained. "
            "Check the masses and counts, and narrow the m/z range to the assembly.",
        )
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
        yield unsafe(
            "champ.condition_at_limit",
            f"{symbol} stopped at {value:.4g}, the end of its search range: {cause}, or give "
            f"{name} a wider range.",
            about=(name, ABUNDANCES),
        )


def departure_flags(
    measured: Measurement, outcome: Outcome, stage: str, masses: pd.DataFrame
) -> Iterator[Flag]:
    """Say where the masses, the charges or the baseline are not as stated."""
    fit, limits = outcome.stages[stage].fit, outcome.limits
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
            yield note("champ.mass_refined", message, about="masses")
    if here.adducts < 0 and limits.varies("adducts") and excess(measured.model, fit) < -_CALIBRATION_ERROR:
        message = (
            f"The complexes are {-excess(measured.model, fit):.2%} lighter than their subunits (Q = "
            f"{here.adducts:.3f}), which adducts cannot cause. Check the masses and the calibration."
        )
        yield note("champ.negative_adducts", message, about="adducts")
    if "charge_scale" in measured.optional and limits.varies("charge_scale"):
        mass = np.average(measured.model.flying_masses(here), weights=fit.amounts)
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
    if measured.baseline == "auto" and outcome.problem.baseline == "flexible":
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
    names = [f"{row.mass:,.0f} Da near m/z {row.mz:.0f}" for row in unlisted.itertuples()]
    message = (
        f"The spectrum has peaks of species that the counts do not allow for: {_some(names)}. Their {signal:.0%} "
        "of the signal is kept out of the abundances."
    )
    if signal > (_MUCH_UNLISTED_SIGNAL if len(unlisted) >= MOST_UNLISTED else _MOST_UNLISTED_SIGNAL):
        yield unsafe(
            "champ.much_unlisted", f"{message} Check the subunits and their counts.", about=ABUNDANCES
        )
    else:
        yield note("champ.unlisted_species", message, about="unlisted")


def rival_flags(outcome: Outcome, found: Distribution, names: Sequence[str]) -> Iterator[Flag]:
    """Flag other minima that fit as well and give another distribution."""
    rivals = list(zip(outcome.rivals, found.distances(Doubt.RIVAL), strict=True))
    serious = [pair for pair in rivals if pair[0].ladder is None and pair[1] > _MOST_MOVED_BY_RIVALS]
    for subunit in dict.fromkeys(rival.ladder for rival in outcome.rivals if rival.ladder is not None):
        shifts = [pair for pair in rivals if pair[0].ladder == subunit]
        if min(distance for _, distance in shifts) > _MOST_MOVED_BY_A_STEP:
            serious += shifts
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
            f"({_some(places)}) and move up to {max(distance for _, distance in serious):.0%} of the abundance to "
            "other species. The intervals include them; fix the masses, or the adducts from a reference "
            "spectrum, to decide.",
            about=(ABUNDANCES, "adducts", "charge_offset"),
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
            f"The peaks of {_some([f'{mass:,.0f} Da' for mass in masses])} stand out of the distribution, and fit "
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


def edge_flags(
    outcome: Outcome,
    lattice: pd.DataFrame,
    table: pd.DataFrame,
    ranges: Mapping[str, range],
    masses: pd.Series,
) -> Iterator[Flag]:
    """Flag a distribution that is high at an end of its range, unless the spectrum shows nothing beyond."""
    for name, counts in ranges.items():
        if len(counts) == 1:
            continue
        may_be_absent = any(max(other) > 0 for other_name, other in ranges.items() if other_name != name)
        fewest_possible = 0 if may_be_absent else 1
        ends = {min(counts): -1, max(counts): 1} if min(counts) > fewest_possible else {max(counts): 1}
        marginal = table.groupby(name)["abundance"].sum()
        for end, outwards in ends.items():
            if marginal[end] <= _EDGE_HEIGHT * marginal.max():
                continue
            at_edge = lattice[name].to_numpy() == end
            if share_beyond(outcome, at_edge, outwards * masses[name]) > _MOST_BEYOND_EDGE:
                yield unsafe(
                    "champ.range_edge",
                    f"The distribution touches the edge of the range of {name}: {marginal[end]:.1%} of it "
                    f"has the count {end}, and the spectrum does not rule out {end + outwards}. Widen the range.",
                    about=ABUNDANCES,
                )


def judge_species(found: Distribution, counts: pd.DataFrame) -> tuple[list[Flag], list[str]]:
    """Return the flags on species that are barely seen or not told apart, and a remark for each species."""
    if not found.has_signal:
        return [], [_NO_SIGNAL] * len(counts)
    names = species_labels(counts, list(counts))
    faint = found.visibility < _BARELY_SEEN
    remarks = np.select([found.visibility < UNSEEN, faint], ["not seen", "barely seen"], "").tolist()
    flags = [_visibility_flag(found, faint, names, counts.to_numpy())] if faint.any() else []

    partner = np.where(faint, 0, found.cosine).argmax(axis=1)
    likeness = found.cosine[np.arange(len(names)), partner]
    top = found.abundance.max()
    width = 4 * found.draws.std(axis=0)  # of a 95% interval
    pair_sum = found.abundance + found.abundance[partner]
    # Twins are nearly the same, matter together, and could be split in very different ways.
    twins = (likeness > 0.98) & (pair_sum > 0.1 * top) & (width > 0.5 * pair_sum)
    # Several species together can imitate one that none of them resembles closely.
    imitated = (likeness > 0.5) & (width > np.maximum(found.abundance, 0.4 * top))
    by_abundance = np.argsort(-found.abundance, kind="stable")
    confused = by_abundance[((twins | imitated) & ~faint)[by_abundance]]

    pairs = []
    for species in confused:
        remarks[species] = f"not told apart from {names[partner[species]]}"
        first, second = sorted((species, partner[species]))
        pairs.append(f"{names[first]} from {names[second]}")
    held = found.abundance[confused].sum()
    # Halved, these are what a typical draw moves among all of them, and among the twins.
    moves = np.abs(found.draws - found.others[0])
    if np.median(moves[:, confused].sum(axis=1)) / 2 > _MOST_CONFUSED:
        message = (
            f"{len(confused)} species, with {held:.0%} of the abundance, cannot be told apart from others "
            f"({_some(list(dict.fromkeys(pairs)))}). Their sums are better known than their shares."
        )
        if np.median(moves[:, twins & ~faint].sum(axis=1)) / 2 > _MOST_CONFUSED:
            flags.append(unsafe("champ.not_told_apart", message, about=ABUNDANCES))
        else:
            message += " The shares lean on a smooth distribution, and the intervals allow for a rough one."
            flags.append(note("champ.overlapping_species", message, about=ABUNDANCES))
    return flags, remarks


def unproven_flags(outcome: Outcome, table: pd.DataFrame, names: Sequence[str]) -> Iterator[Flag]:
    """Name the species that take up part of a misfit, though no resolved peaks show them."""
    unproven = table[(table["abundance"] > _LEAST_UNPROVEN) & (table["low"] == 0) & table["flag"].eq("")]
    if outcome.noise.misfit and not outcome.rivals and len(unproven):
        message = (
            f"The spectrum does not show that {_some(species_labels(unproven, names))} is present, though the fit "
            f"gives it {unproven['abundance'].sum():.0%}: that signal may be anything that is unresolved."
        )
        yield note("champ.unproven_species", message, about=ABUNDANCES)


def _visibility_flag(
    found: Distribution, faint: np.ndarray, names: Sequence[str], counts: np.ndarray
) -> Flag:
    order = np.lexsort((-found.visibility, -found.abundance))
    listed = [names[species] for species in order if faint[species]]
    held = found.abundance[faint].sum()
    message = (
        f"The m/z window barely sees {len(listed)} of the {len(names)} species ({_some(listed)}): under "
        f"{_BARELY_SEEN:.0%} of their signal is in it. They hold {held:.1%} of the abundance; those under "
        f"{UNSEEN:.0%} visible are left out of it."
    )
    # A species that is left out may matter if the fit finds it all the same, or if its neighbours are abundant.
    unseen = counts[found.visibility < UNSEEN]
    abundant = counts[found.abundance > _EDGE_HEIGHT * found.abundance.max()]
    cut_off = len(unseen) > 0 and KDTree(abundant).query(unseen, p=1)[0].min() <= 1
    if cut_off or found.unseen.sum() > _MOST_BARELY_SEEN:
        message += " The spectrum does not show that they are rare: widen the window."
    if cut_off or held + found.unseen.sum() > _MOST_BARELY_SEEN:
        return unsafe("champ.much_barely_seen", message, about=ABUNDANCES)
    return note("champ.barely_seen", message, about=ABUNDANCES)


def _some(names: Sequence[str]) -> str:
    named = ", ".join(names[:_MOST_NAMED])
    return named if len(names) <= _MOST_NAMED else f"{named} and {len(names) - _MOST_NAMED} more"
