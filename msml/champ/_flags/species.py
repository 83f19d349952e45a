"""Flags and remarks on single species: at an edge, barely seen or not told apart."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from ..._core.flags import Flag, note, unsafe
from .._forward.model import UNSEEN
from .._input.species import species_labels
from .._solver.distribution import Distribution
from .._solver.sensitivity import NEIGHBOUR, share_beyond
from .._solver.stages import Outcome
from .words import ABUNDANCES, some

_NO_SIGNAL = "no signal"
_BARELY_SEEN = 0.1  # visibility
_EDGE_HEIGHT = 0.1  # of the marginal's top
_MOST_BEYOND_EDGE = 0.015
_MOST_BARELY_SEEN = 0.05
_MOST_CONFUSED = 0.08


def has_signal(abundances: pd.DataFrame) -> bool:
    """Whether a table like ``abundances_`` comes from a spectrum that was more than noise."""
    return not abundances["flag"].eq(_NO_SIGNAL).all()


def edge_flags(
    outcome: Outcome, lattice: pd.DataFrame, table: pd.DataFrame, masses: pd.Series
) -> Iterator[Flag]:
    """Flag a distribution that is high at an end of its range, unless the spectrum shows nothing beyond."""
    for name in masses.index:
        lowest, highest = table[name].min(), table[name].max()
        if lowest == highest:
            continue
        may_be_absent = (lattice["mass"] > lattice[name] * 1.1 * masses[name]).any()
        ends = {lowest: -1, highest: 1} if lowest > (0 if may_be_absent else 1) else {highest: 1}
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
    """Return the flags on species that are not told apart, and a remark for each species."""
    if not found.has_signal:
        return [], [_NO_SIGNAL] * len(counts)
    names = species_labels(counts, list(counts))
    faint = found.visibility < _BARELY_SEEN
    remarks = np.select([found.visibility < UNSEEN, faint], ["not seen", "barely seen"], "").tolist()
    flags = []

    partner = np.where(faint, 0, found.cosine).argmax(axis=1)
    likeness = found.cosine[np.arange(len(names)), partner]
    top = found.abundance.max()
    width = 4 * found.draws.std(axis=0)  # of a 95% interval
    pair_sum = found.abundance + found.abundance[partner]
    # Twins are nearly the same, matter together, and could be split in very different ways.
    twins = (likeness > 0.98) & (pair_sum > 0.1 * top) & (width > 0.5 * pair_sum)
    # Several species together can mimic one that none of them resembles closely.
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
            f"({some(list(dict.fromkeys(pairs)))}). Their sums are better known than their shares."
        )
        if np.median(moves[:, twins & ~faint].sum(axis=1)) / 2 > _MOST_CONFUSED:
            flags.append(unsafe("champ.not_told_apart", message, about=ABUNDANCES))
        else:
            message += " The shares assume a smooth distribution, and the intervals allow for a rough one."
            flags.append(note("champ.overlapping_species", message, about=ABUNDANCES))
    return flags, remarks


def visibility_flags(
    found: Distribution, table: pd.DataFrame, subunits: Sequence[str], is_cropped: bool
) -> Iterator[Flag]:
    faint, names = found.visibility < _BARELY_SEEN, species_labels(table, subunits)
    if not faint.any():
        return
    order = np.lexsort((-found.visibility, -found.abundance))
    listed = [names[species] for species in order if faint[species]]
    held = found.abundance[faint].sum()
    message = (
        f"For {len(listed)} of the {len(names)} species ({some(listed)}), under {_BARELY_SEEN:.0%} of the signal "
        f"lies in the m/z window. They hold {held:.1%} of the abundance; those with under {UNSEEN:.0%} are left "
        "out of it."
    )
    # A species that is left out may matter if the fit finds it all the same, or if it is next to an abundant one: in
    # a distribution, or where the user has cropped the spectrum.
    unseen, abundant = (
        table[found.visibility < UNSEEN],
        table[found.abundance > _EDGE_HEIGHT * found.abundance.max()],
    )
    is_next = cdist(unseen[subunits], abundant[subunits], "cityblock") <= 1
    ratio = np.abs(np.log(np.divide.outer(unseen["mass"].to_numpy(), abundant["mass"].to_numpy())))
    is_cut = (is_next & (ratio < (1.0 if is_cropped else NEIGHBOUR))).any()
    if is_cut or held + found.unseen.sum() > _MOST_BARELY_SEEN:
        message += " The spectrum does not show that they are rare: widen the window."
        yield unsafe("champ.much_barely_seen", message, about=ABUNDANCES)
    else:
        yield note("champ.barely_seen", message, about=ABUNDANCES)
