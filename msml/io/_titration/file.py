"""Read one file of a titration: what each of its columns holds."""

import re

import numpy as np
import pandas as pd

from ..._core.numbers import exact
from .._tables import Table
from .concentrations import (
    MOST_LIGAND,
    MOST_PROTEIN,
    find_competitor,
    find_concentrations,
    micromolar,
    read_concentrations,
    split_unit,
    states_unit,
    unit_in_column,
)
from .conditions import (
    find_compound,
    find_conditions,
    find_mass,
    find_proteins,
    find_temperature,
    read_names,
    read_temperatures,
)
from .layouts import SpectrumChoice, find_labels, find_layout, intensities, note_unused, read_labels
from .peaks import PASSED_ON, one_row_per_spectrum

_COMPETITOR_PEAK = ("IC", "PC", "competitor bound", "competitor complex")
_POOL = ("pool", "mixture", "mix", "cocktail")


def read_table(
    table: Table, protein: float | None, unit: str | None, choice: SpectrumChoice, by_charge: bool
) -> pd.DataFrame:
    layout, labels = find_layout(table, choice), find_labels(table)
    pool = table.find(*_POOL)
    passed_on = [column for column, name in enumerate(table.header) if re.match(PASSED_ON, name)]
    taken = (*layout.columns, *labels.columns, pool, *passed_on)
    rest = [column for column in range(len(table.header)) if column not in taken and any(table.text(column))]
    if labels.units is not None:
        unit = unit_in_column(table, labels.units, unit)
    columns = _read_other_columns(table, rest, protein, unit)
    if pool is not None and "compound" in columns:
        columns["pool"] = np.array(table.text(pool), dtype=object)
    elif pool is not None:
        rest.append(pool)
    columns |= read_labels(table, labels)
    measured = layout.read()
    if "competitor" in columns and "I0" in measured:
        peak = table.find(*_COMPETITOR_PEAK)
        if peak in rest:
            rest.remove(peak)
            measured["IC"] = intensities(table, peak)
    mass = find_mass(table, rest) if "spectrum" in measured and "compound" in columns else None
    if mass is not None:
        rest.remove(mass)
        columns["ligand_mass"] = table.numbers(mass, missing=True)
    measured |= {table.header[column]: table.numbers(column, missing=True) for column in passed_on}
    note_unused(table, rest)

    frame = pd.DataFrame(columns | measured)  # its index is the row of `table`
    if choice.scans is not None and "spectrum" not in frame:
        raise table.error("it lists no runs; leave the choice of scans out")
    return one_row_per_spectrum(table, frame, by_charge)


def _read_other_columns(
    table: Table, rest: list[int], protein: float | None, unit: str | None
) -> dict[str, np.ndarray]:
    """The concentrations, and what tells titrations apart. Each column that is used leaves ``rest``."""

    def take(column: int | None) -> int | None:
        if column is not None:
            rest.remove(column)
        return column

    temperature = take(find_temperature(table, rest))
    competitor = take(find_competitor(table, rest))
    compound = take(find_compound(table, rest))
    not_totals = (table.find(*_COMPETITOR_PEAK), find_mass(table, rest), table.find("pH"))
    protein_column, ligand_column = find_concentrations(
        table, [each for each in rest if each not in not_totals]
    )
    take(ligand_column)
    columns = _read_totals(table, take(protein_column), ligand_column, protein, unit)
    if competitor is not None and (totals := read_concentrations(table, competitor, unit, MOST_LIGAND)).any():
        columns["competitor"] = totals
    if compound is not None:
        columns["compound"] = read_names(table, [compound], columns["ligand"])
    conditions = find_proteins(table, rest) + find_conditions(
        table, rest, columns["ligand"], columns.get("compound")
    )
    if conditions:
        columns["condition"] = read_names(table, conditions, columns["ligand"])
        rest[:] = [column for column in rest if column not in conditions]
    if temperature is not None and (celsius := read_temperatures(table, temperature)) is not None:
        columns["temperature"] = celsius
    return columns


def _read_totals(
    table: Table, protein_column: int | None, ligand_column: int, protein: float | None, unit: str | None
) -> dict[str, np.ndarray]:
    ligand = read_concentrations(table, ligand_column, unit, most=MOST_LIGAND)
    stated = split_unit(table.header[ligand_column])[1]
    needed = protein_column is not None and not states_unit(table, protein_column)
    if unit and stated and not needed and micromolar(unit) != micromolar(stated):
        raise table.error(
            f"the unit was given as {unit}, but the header says {table.header[ligand_column]!r}"
        )
    if protein_column is None:
        if protein is None:
            raise table.error(
                "the protein concentration is missing; add a column 'protein (µM)', or give it in µM "
                "(--protein)"
            )
        return {"protein": np.full(len(table), float(protein)), "ligand": ligand}
    totals = read_concentrations(table, protein_column, unit, most=MOST_PROTEIN)
    table.refuse(totals == 0, "the protein concentration is 0")
    if protein is not None and not np.allclose(totals, protein, rtol=1e-6, atol=0):
        raise table.error(
            f"the protein concentration was given as {exact(protein)} µM, but the column "
            f"{table.header[protein_column]!r} says otherwise; leave one out"
        )
    return {"protein": totals, "ligand": ligand}
