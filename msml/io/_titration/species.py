"""A titration for a reaction scheme: a total for each component, and an intensity for each species."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._core.flags import note, warn
from .._tables import BRACKETS, Table
from .concentrations import (
    MOST_LIGAND,
    component_of,
    holds_amounts,
    read_concentrations,
    role_of,
    split_unit,
    unit_in_column,
)
from .conditions import find_compound, find_conditions, find_temperature, read_names, read_temperatures
from .layouts import (
    SPECTRUM,
    SpectrumChoice,
    find_labels,
    intensities,
    note_unused,
    read_labels,
    read_spectra,
)

TOTAL = "total "


def _components(table: Table) -> dict[str, int]:
    found: dict[str, int] = {}
    for column, name in enumerate(table.header):
        if (component := component_of(name)) and holds_amounts(table, column):
            if component in found:
                raise table.error(
                    f"the columns {table.names([found[component], column])} are one total; keep one"
                )
            found[component] = column
    return found


def _species_name(header: str) -> str:
    return BRACKETS.sub("", header) or header


def has_species(table: Table, is_expected: bool) -> bool:
    """Whether it names totals and species, and is not just one protein with one ligand under such names."""
    components = _components(table)
    if not components:
        return False
    roles = [role_of(table.header[column]) for column in components.values()]
    if is_expected:
        has_roles = {"protein", "ligand"} & {name.lower() for name in components} or table.find(
            "protein"
        ) is not None
        return not has_roles and table.find("I0", "R1") is None
    if table.find(*SPECTRUM) is not None:
        others = [column for column in range(len(table.header)) if column not in components.values()]
        has_other_totals = any(
            split_unit(table.header[column])[1] or role_of(table.header[column]) for column in others
        )
        return not has_other_totals and (len(roles) > 2 or roles == ["protein"] or roles == [None, None])
    spelt = "|".join(map(re.escape, components))
    names = [
        name
        for name in map(_species_name, table.header)
        if re.fullmatch(rf"(?:(?:{spelt})\d*[·.:_-]?)+", name)
    ]
    if roles == ["ligand"] or "competitor" in components:
        return False
    is_ladder = set(roles) == {"protein", "ligand"} and len(roles) == 2
    return len(names) > 1 and not (
        is_ladder and all(re.fullmatch(r"P(L\d*)?", name, re.IGNORECASE) for name in names)
    )


def read_species(
    table: Table, protein: float | None, unit: str | None, choice: SpectrumChoice
) -> pd.DataFrame:
    """``total P``... in µM, and every other column of numbers, or ``spectrum``."""
    if protein is not None:
        raise table.error(
            "its columns give the total of each component; leave the protein's concentration out"
        )
    components, labels = _components(table), find_labels(table)
    if labels.units is not None:
        unit = unit_in_column(table, labels.units, unit)
    columns = {}
    for name, column in components.items():
        # In "total M" the letter is no unit.
        named = replace(
            table, header=[f"{name} total" if each == TOTAL + name else each for each in table.header]
        )
        columns[TOTAL + name] = read_concentrations(named, column, unit, MOST_LIGAND)
    files = table.find(*SPECTRUM)
    taken = {*components.values(), *labels.columns, files}
    rest = [
        column
        for column in range(len(table.header))
        if column not in taken and (table.header[column] or any(table.text(column)))
    ]
    totals = np.column_stack(list(columns.values()))
    level = np.unique(totals, axis=0, return_inverse=True)[1].ravel() + 1.0
    level[(totals > 0).sum(axis=1) < min(len(components), 2)] = 0

    if (temperature := find_temperature(table, rest)) is not None:
        rest.remove(temperature)
        if (celsius := read_temperatures(table, temperature)) is not None:
            columns["temperature"] = celsius
    if (compound := find_compound(table, [each for each in rest if len(table.header[each]) > 2])) is not None:
        rest.remove(compound)
        columns["compound"] = read_names(table, [compound], level)
    if conditions := find_conditions(table, rest, level, columns.get("compound")):
        columns["condition"] = read_names(table, conditions, level)
    columns |= read_labels(table, labels)

    rest = [column for column in rest if column not in conditions]
    measured = [each for each in rest if files is None and table.header[each] and holds_amounts(table, each)]
    names = [_species_name(table.header[column]) for column in measured]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise table.error(f"several columns are named {repeated[0]!r}; keep one, and put replicates in rows")
    peaks = pd.DataFrame(
        {name: intensities(table, column) for name, column in zip(names, measured, strict=True)}
    )
    if files is not None:
        peaks["spectrum"] = read_spectra(table, files, choice)
    else:
        table.refuse(~(peaks > 0).any(axis=1).to_numpy(), "the row has no peaks; fill it in or delete it")
    if missing := int(peaks.isna().to_numpy().sum()):
        text = f"{table.path}: {missing} peak(s) have no value and were taken as not detected (0)."
        warn(note("io.missing_peaks", text))
    note_unused(table, [column for column in rest if column not in measured])
    return pd.concat([pd.DataFrame(columns), peaks.fillna(0)], axis=1)
