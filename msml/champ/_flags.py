"""What a fit cannot support, as flags and as a remark on each species."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from .._core.flags import Flag, note, unsafe
from ._forward.conditions import TINY
from ._input.species import species_labels
from ._solver.distribution import UNSEEN, Distribution
from ._solver.measurement import Measurement
from ._solver.stages import STAGES, Outcome

# In a flag's `about`: the abundances, and all that is read off them. A condition goes by its parameter.
ABUNDANCES = "abundances"

_NO_SIGNAL = "no signal"
_BARELY_SEEN = 0.1  # visibility
_MOST_UNEXPLAINED = 0.15
_EDGE_HEIGHT = 0.1  # of the marginal's top
# Shares of the abundance that may be in doubt before the distribution is.
_MOST_MOVED_BY_RIVALS = 0.05
_MOST_MOVED_BY_BASELINE = 0.1
_MOST_BARELY_SEEN = 0.05
_MOST_CONFUSED = 0.1
_MOST_NAMED = 4
_SYMBOLS = {"charge_offset": "F", "adducts": "Q", "resolution": "R", "charge_width": "Z_W"}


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
    # Second differences remove all but white noise, and multiply its variance by 6.
    white = np.sum(np.diff(chosen.residual, 2) ** 2) / 6
    variation = np.sum(measured.residual_without_species(outcome.problem.bins) ** 2)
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
        if low == high or low < value < high:
            continue
        too_sharp = name == "resolution" and value == high
        cause = "the spectrum may be centroided" if too_sharp else "check the masses"
        yield unsafe(
            "champ.condition_at_limit",
            f"{symbol} stopped at {value:.4g}, the end of its search range: {cause}, or give "
            f"{name} a wider range.",
            about=(name, ABUNDANCES),
        )


def other_fit_flags(rivals: pd.DataFrame, adducts: float, baseline_distance: float) -> Iterator[Flag]:
    """Flag fits that are as good and give another distribution: at other minima, or without a baseline."""
    serious = rivals[rivals["distance"] > _MOST_MOVED_BY_RIVALS]
    if not serious.empty:
        places = [f"Q = {row.adducts:.3f} with F = {row.charge_offset:.1f}" for row in serious.itertuples()]
        yield unsafe(
            "champ.rival_minima",
            f"Rival minima fit about as well as Q = {adducts:.3f} ({_some(places)}) and move up to "
            f"{serious['distance'].max():.0%} of the abundance to other species. The intervals include them; "
            "fix the adducts from a spectrum of a known complex to decide.",
            about=(ABUNDANCES, "adducts", "charge_offset"),
        )
    if baseline_distance >= _MOST_MOVED_BY_BASELINE:
        yield unsafe(
            "champ.doubtful_baseline",
            "The baseline may be unresolved species: a fit without it is nearly as good, and moves "
            f"{baseline_distance:.0%} of the abundance. The intervals include that fit.",
            about=ABUNDANCES,
        )


def edge_flags(table: pd.DataFrame, ranges: Mapping[str, range]) -> Iterator[Flag]:
    """Flag a distribution that has not fallen off at an end of its range, if there are counts beyond."""
    for name, counts in ranges.items():
        if len(counts) == 1:
            continue
        may_be_absent = any(max(other) > 0 for other_name, other in ranges.items() if other_name != name)
        fewest_possible = 0 if may_be_absent else 1
        ends = [min(counts), max(counts)] if min(counts) > fewest_possible else [max(counts)]
        marginal = table.groupby(name)["abundance"].sum()
        for end in ends:
            if marginal[end] > _EDGE_HEIGHT * marginal.max():
                yield unsafe(
                    "champ.range_edge",
                    f"The distribution touches the edge of the range of {name}: {marginal[end]:.1%} of it "
                    f"has the count {end}. Widen the range.",
                    about=ABUNDANCES,
                )


def judge_species(found: Distribution, counts: pd.DataFrame) -> tuple[list[Flag], list[str]]:
    """Return the flags on species that are barely seen or not told apart, and a remark for each species."""
    if not found.has_signal:
        return [], [_NO_SIGNAL] * len(counts)
    names = species_labels(counts, list(counts))
    faint = found.visibility < _BARELY_SEEN
    remarks = np.select([found.visibility < UNSEEN, faint], ["not seen", "barely seen"], "").tolist()
    flags = [_visibility_flag(found, faint, names)] if faint.any() else []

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
    if twins[confused].any() or held > _MOST_CONFUSED:
        message = (
            f"{len(confused)} species, with {held:.0%} of the abundance, cannot be told apart from others "
            f"({_some(list(dict.fromkeys(pairs)))}). Their sums are better known than their shares."
        )
        flags.append(unsafe("champ.not_told_apart", message, about=ABUNDANCES))
    return flags, remarks


def _visibility_flag(found: Distribution, faint: np.ndarray, names: Sequence[str]) -> Flag:
    order = np.lexsort((-found.visibility, -found.abundance))
    listed = [names[species] for species in order if faint[species]]
    held = found.abundance[faint].sum()
    message = (
        f"The m/z window barely sees {len(listed)} of the {len(names)} species ({_some(listed)}): under "
        f"{_BARELY_SEEN:.0%} of their signal is in it. They hold {held:.1%} of the abundance; those under "
        f"{UNSEEN:.0%} visible are left out of it."
    )
    if held > _MOST_BARELY_SEEN:
        return unsafe("champ.much_barely_seen", message, about=ABUNDANCES)
    return note("champ.barely_seen", message, about=ABUNDANCES)


def _some(names: Sequence[str]) -> str:
    named = ", ".join(names[:_MOST_NAMED])
    return named if len(names) <= _MOST_NAMED else f"{named} and {len(names) - _MOST_NAMED} more"
