"""Find the same peptides and times in several states, across mutations, modifications and tags."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.flags import Flag, note, warn
from ..._core.samples import as_pandas
from ..._core.table_estimator import numbers
from .._prepare.curves import check_times, check_uptake
from .._prepare.groups import group_mean
from .._prepare.peptides import Peptides, find_peptides, texts
from .._prepare.screen import protein_sequence

Samples = tuple[pd.DataFrame, Any]

_SAME_TIME = 0.025  # robots log the time that passed, so replicates differ by a second or so
_MOST_MUTATED = 1 / 3  # of a peptide's residues; with more it is another stretch


class Partners(NamedTuple):
    """An entry for each peptide of the other state."""

    row: np.ndarray  # of the reference's peptide at its place; -1 if there is none
    offset: np.ndarray  # its residue numbers less the partner's
    variant: np.ndarray  # how it differs from the partner, as "S20A"; "" if it does not


def find_partners(reference: Peptides, other: Peptides) -> Partners:
    """Pair each peptide with the reference's peptide over the same residues, alike in modification if any is.

    Peptides with the same sequence show how the numberings differ. An insertion gives a second offset, which
    counts only where the reference's sequence contradicts the first, so that repeats are not confused.
    """
    protein, _ = protein_sequence(reference)
    known = {reference.start[0] + at: letter for at, letter in enumerate(protein) if letter != "X"}
    at_span, starts_of = defaultdict(list), defaultdict(set)
    for row, (start, sequence) in enumerate(zip(reference.start, reference.sequence, strict=True)):
        at_span[start, len(sequence)].append(row)
        starts_of[sequence].add(start)
    votes = Counter(
        start - own for start, sequence in zip(other.start, other.sequence, strict=True)
        for own in starts_of[sequence]
    )  # fmt: skip
    offsets = sorted(votes, key=lambda offset: (-votes[offset], abs(offset))) or [0]

    def fits(start: int, sequence: str) -> bool:
        if start < reference.start[0] or start + len(sequence) > reference.start[0] + len(protein):
            return False
        differing = sum(known.get(at, letter) != letter for at, letter in enumerate(sequence, start))
        return differing <= max(1, _MOST_MUTATED * len(sequence))

    found = Partners(
        np.full(len(other), -1), np.zeros(len(other), dtype=int), np.full(len(other), "", object)
    )
    for row, (start, sequence) in enumerate(zip(other.start, other.sequence, strict=True)):
        offset = next((offset for offset in offsets if fits(start - offset, sequence)), None)
        if offset is None:
            continue
        variants = {
            each: _changes(reference, each, other, row) for each in at_span[start - offset, len(sequence)]
        }
        if variants:
            partner = min(variants, key=lambda each: (len(variants[each]), reference.modification[each]))
            found.row[row], found.offset[row] = partner, offset
            found.variant[row] = " ".join(variants[partner])
    return found


def _changes(reference: Peptides, partner: int, other: Peptides, row: int) -> list[str]:
    pairs = zip(reference.sequence[partner], other.sequence[row], strict=True)
    changes = [
        f"{old}{at}{new}" for at, (old, new) in enumerate(pairs, reference.start[partner]) if old != new
    ]
    if reference.modification[partner] != other.modification[row]:
        changes.append(other.modification[row] or "unmodified")
    return changes


def match_times(*times: np.ndarray) -> list[np.ndarray]:
    """Join each time with those just after it, in all the arrays, and give them all their mean."""
    distinct, index = np.unique(np.concatenate(times), return_inverse=True)
    group = np.empty(len(distinct), dtype=int)
    openings = [distinct[0]]  # the first time of each group
    for position, value in enumerate(distinct):
        if value > openings[-1] * (1 + _SAME_TIME):
            openings.append(value)
        group[position] = len(openings) - 1
    matched = group_mean(group, distinct, len(openings))[group[index]]
    return np.split(matched, np.cumsum([len(each) for each in times[:-1]]))


def match_states(
    states: Mapping[str, Samples], flags: Mapping[str, list[Flag]] | None = None
) -> dict[str, Samples]:
    """The points that all states have, named as in the first; ``own_sequence`` keeps each state's.

    What is left out is added to each state's ``flags``, or else warned of.
    """
    tables = [as_pandas(X) for X, _ in states.values()]
    times = match_times(*map(check_times, tables))
    reference, own = find_peptides(tables[0])
    retention = group_mean(own, numbers(tables[0], "retention_time"), len(reference))
    partners = [_closest_partners(reference, X) for X in tables]
    points = [list(zip(*pair, strict=True)) for pair in zip(partners, times, strict=True)]
    shared = set.intersection(*map(set, points))
    if not shared:
        raise InputError("the states share no peptide at a common time")

    matched = {}
    for (name, (_, y)), X, partner, time, its_points in zip(
        states.items(), tables, partners, times, points, strict=True
    ):
        kept = np.array([point in shared for point in its_points])
        if not kept.all():
            text = f"{np.sum(~kept)} of {len(X)} points are not in every state, and are left out of the maps."
            flag = note("hdx.maps_trimmed", text)
            if flags is None:
                warn(flag.within(name))
            else:
                flags[name].append(flag)
        renamed = X[kept].drop(columns="modification", errors="ignore")
        renamed = renamed.assign(own_sequence=texts(renamed, "sequence"), **reference.columns(partner[kept]))
        renamed = renamed.assign(time=time[kept], retention_time=retention[partner[kept]])
        renamed.attrs = renamed.attrs | {"conditions": _with_termini_of(tables[0].attrs, X.attrs)}
        matched[name] = renamed, check_uptake(X, y)[kept]
    return matched


def _with_termini_of(reference: Mapping[Any, Any], own: Mapping[Any, Any]) -> dict[str, Any]:
    """A state's conditions, with the termini of the reference, whose numbering it takes."""
    termini = ("n_terminus", "c_terminus")
    kept = {name: each for name, each in own.get("conditions", {}).items() if name not in termini}
    return kept | {name: each for name, each in reference.get("conditions", {}).items() if name in termini}


def _closest_partners(reference: Peptides, X: pd.DataFrame) -> np.ndarray:
    """The reference's peptide for each row, or -1. Of several forms of a peptide, the most alike is taken."""
    peptides, peptide = find_peptides(X)
    index, _, variant = find_partners(reference, peptides)
    taken = set()
    for row in sorted(range(len(peptides)), key=lambda row: len(variant[row])):
        if index[row] in taken:
            index[row] = -1
        taken.add(index[row])
    return index[peptide]


def overlay_states(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """All rows of all states, with their ``state`` and a ``panel`` that a peptide shares with its partners."""
    reference, _ = find_peptides(next(iter(tables.values())))
    parts = []
    for name, table in tables.items():
        partner = _closest_partners(reference, table)
        names = zip(
            table["start"], table["end"], table["sequence"], texts(table, "modification"), strict=True
        )
        panel = [
            own
            if at < 0
            else (reference.start[at], reference.end[at], reference.sequence[at], reference.modification[at])
            for own, at in zip(names, partner, strict=True)
        ]
        parts.append(table.assign(state=name, panel=panel))
    return pd.concat(parts, ignore_index=True)
