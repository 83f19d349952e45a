"""The species that subunit masses and ranges of counts allow."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._core.checks import check_choice, check_number
from ..._core.errors import InputError, choices_text
from .._forward.conditions import LARGEST_LIGAND, Floats
from .._forward.model import Model

MAX_SPECIES = 5000
_LIGAND_SHARE = 0.1  # of the heaviest subunit, at most
# The combination of no subunits keeps its place on the lattice, at a mass outside every window.
EMPTY_MASS = 1.0
# The other columns of the tables in which each subunit has one.
_RESERVED = ("mass", "abundance", "low", "high", "visibility", "flag", "share", "charge", "mz")


def as_ends(value: Any) -> tuple[Any, ...]:
    """Return a range as a tuple, and one value as the range that holds only it."""
    return tuple(value) if isinstance(value, tuple | list | np.ndarray) else (value, value)


def check_subunits(subunits: Any) -> None:
    """Refuse anything but names with masses in Da."""
    if not isinstance(subunits, Mapping) or not subunits:
        raise InputError(f"subunits must map names to masses in Da, as {{'HSP': 17985}}, not {subunits!r}")
    for name, mass in subunits.items():
        if not isinstance(name, str) or not name.strip() or name in _RESERVED:
            raise InputError(
                f"a subunit cannot be named {name!r}; use text other than {', '.join(_RESERVED)}"
            )
        check_number(f"the mass of {name} (Da)", mass, 1, 1e9)


def count_ranges(subunits: Any, counts: Any) -> dict[str, range]:
    """Return the checked counts of each subunit, in the order of ``subunits``."""
    check_subunits(subunits)
    if not isinstance(counts, Mapping):
        raise InputError(f"counts must map each subunit to (lowest, highest) or one count, not {counts!r}")
    for name in counts:
        if name not in subunits:
            raise InputError(f"counts names {name!r}, which is no subunit; {choices_text(name, subunits)}")
    ranges = {}
    for name in subunits:
        if name not in counts:
            raise InputError(f"counts lacks the subunit {name!r}")
        ends = as_ends(counts[name])
        if len(ends) != 2:
            raise InputError(
                f"the counts of {name} must be (lowest, highest) or one count, not {counts[name]!r}"
            )
        lowest, highest = ends
        check_number(f"the lowest count of {name}", lowest, 0, 1e6, integer=True)
        check_number(f"the highest count of {name}", highest, lowest, 1e6, integer=True)
        ranges[name] = range(lowest, highest + 1)
    total = math.prod(map(len, ranges.values()))
    if total > MAX_SPECIES:
        raise InputError(f"the counts allow {total:,} species and the limit is {MAX_SPECIES:,}; narrow them")
    if not any(max(each) for each in ranges.values()):
        raise InputError("every count is 0, so there is no species")
    return ranges


def species_table(subunits: Mapping[str, float], ranges: Mapping[str, range]) -> pd.DataFrame:
    """Return the counts and the mass of every combination, the last subunit varying fastest."""
    table = pd.MultiIndex.from_product(list(ranges.values()), names=list(ranges)).to_frame(index=False)
    return table.astype(np.int64).assign(mass=table.to_numpy(float) @ [subunits[name] for name in ranges])


def allowed_species(table: pd.DataFrame, total: Any, exclude: Any) -> np.ndarray:
    """Return which rows of `species_table` have a mass, have the ``total`` count, and are not excluded."""
    counts = table.drop(columns="mass")

    def within(parameter: str, names: Sequence[str], wanted: Any) -> np.ndarray:
        for name in names:
            if name not in counts:
                raise InputError(
                    f"{parameter} names {name!r}, which is no subunit; {choices_text(name, list(counts))}"
                )
        ends = as_ends(wanted)
        if len(ends) != 2:
            raise InputError(f"{parameter} needs a count or (lowest, highest), not {wanted!r}")
        for end in ends:
            check_number(f"a count in {parameter}", end, 0, integer=True)
        return counts[list(names)].sum(axis=1).between(*ends).to_numpy()

    allowed = table["mass"].to_numpy() > 0
    for names, wanted in total_counts(total, list(counts)):
        allowed &= within("total", names, wanted)
    for combination in [exclude] if isinstance(exclude, Mapping | str | int) else exclude or ():
        if not isinstance(combination, Mapping) or not combination:
            raise InputError(
                f"exclude must list combinations of counts, as [{{'A': 0, 'B': 1}}], not {exclude!r}"
            )
        allowed &= ~np.all(
            [within("exclude", [name], wanted) for name, wanted in combination.items()], axis=0
        )
    if not allowed.any():
        raise InputError("total and exclude leave none of the species that the counts allow")
    return allowed


def total_counts(total: Any, names: Sequence[str]) -> list[tuple[Sequence[str], Any]]:
    """Return the groups of subunits whose counts the parameter ``total`` adds up, each with its total."""
    if isinstance(total, Mapping):
        return [([name.strip() for name in str(key).split("+")], wanted) for key, wanted in total.items()]
    return [] if total is None else [(names, total)]


def ligand_masses(table: pd.DataFrame, subunits: Mapping[str, float]) -> Floats | None:
    """Return the mass that small subunits give to each species, or None if that is the same for all."""
    largest = min(LARGEST_LIGAND, _LIGAND_SHARE * max(subunits.values()))
    masses = table[list(subunits)].to_numpy(float) @ [mass * (mass < largest) for mass in subunits.values()]
    return masses if np.ptp(masses) else None


def make_model(masses: Floats, detector: str | None, polarity: str, axis: str = "mz") -> Model:
    """Return the forward model of species in the named instrument."""
    check_choice("detector", detector, (None, "tof"))
    check_choice("polarity", polarity, ("positive", "negative"))
    sign = 0 if axis == "mass" else 1 if polarity == "positive" else -1
    return Model(np.maximum(masses, EMPTY_MASS), tof=detector == "tof" and axis == "mz", sign=sign)


def species_labels(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """Return a name for each row, such as "18:1"."""
    return [":".join(map(str, row)) for row in table[list(names)].to_numpy()]
