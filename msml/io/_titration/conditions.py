"""The columns that tell the titrations of one file apart: compounds, conditions and temperatures."""

import re

import numpy as np
import pandas as pd
from scipy.constants import convert_temperature

from ..._core.flags import note, warn
from .._numbers import MISSING, is_number
from .._tables import Table, key
from .concentrations import holds_amounts, role_of, split_unit

ROOM_TEMPERATURE = 25.0
_COMPOUND = re.compile(r"(compound|cmpd|cpd|fragment|drug)(id|name|no|number)?|(ligand|inhibitor)(id|name)")
_CONDITIONS = ("condition", "state", "sample", "variant", "mutant", "construct", "buffer", "pH")
_SPACING = re.compile(r"(?<!\d)[\s_-]+|[\s_-]+(?!\d)")  # between digits it counts
_PH_DRIFT = 0.3  # within one titration
_MASS = ("ligand mass", "compound mass", "mass", "MW", "molecular weight")

_SCALE = r"(?:deg(?:rees?)?|o)?(c|k|f)(?:elsius|elvin|ahrenheit)?"
_TEMPERATURE = re.compile(rf"temp(?:erature)?(?:in)?(?:{_SCALE})?|t(?:in)?{_SCALE}")  # a bare T may be a time
_READING = re.compile(r"(.*\d)\s*[°º]?\s*([CKF])", re.IGNORECASE)
_COLDEST, _HOTTEST = -30, 100  # °C, of a liquid buffer
_LEAST_KELVIN = 200  # a reading without a unit is in kelvin above this
TEMPERATURE_DRIFT = 2.0  # °C, within one titration


def _distinct(table: Table, column: int) -> set[str]:
    return set(table.text(column)) - {""}


def _is_reading(cell: str) -> bool:
    return is_number(cell) or bool(_READING.fullmatch(cell))


def find_temperature(table: Table, columns: list[int]) -> int | None:
    found = table.prefer_chosen(
        [column for column in columns if _TEMPERATURE.fullmatch(key(table.header[column]))]
    )
    if len(found) > 1:
        raise table.error(f"the columns {table.names(found)} both give a temperature; keep one")
    return found[0] if found else None


def read_temperatures(table: Table, column: int) -> np.ndarray | None:
    """In °C; None if the column only says something like "RT" throughout."""
    name, cells = table.header[column], table.text(column)
    if len(_distinct(table, column) - set(MISSING)) <= 1 and not any(map(_is_reading, cells)):
        return None
    header = _TEMPERATURE.fullmatch(key(name))
    stated = next(filter(None, header.groups()), None) if header else None
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if cell and cell.lower() not in MISSING:
            match = _READING.fullmatch(cell)
            value = table.number(row, column, match[1] if match else None)
            scale = match[2] if match else stated or ("K" if value > _LEAST_KELVIN else "C")
            values[row] = round(float(convert_temperature(value, scale, "C")), 6)
    if np.isnan(values).all():
        return None
    impossible = (values < _COLDEST) | (values > _HOTTEST)
    table.refuse(
        impossible, lambda row: f"column {name!r}: no buffer is liquid at {values[row]:g} °C; check the unit"
    )
    if np.nanmax(values) - np.nanmin(values) > TEMPERATURE_DRIFT:
        table.refuse(
            np.isnan(values), f"column {name!r}: the value is missing; give every row its temperature"
        )
    return np.where(np.isnan(values), np.nanmean(values), values)


def heads_compounds(name: str) -> bool:
    return bool(_COMPOUND.fullmatch(key(name))) or (role_of(name) == "ligand" and not split_unit(name)[1])


def find_compound(table: Table, columns: list[int]) -> int | None:
    """The column that names the ligand. Numbers are names too, if another column has the concentrations."""

    def has_unit(column: int) -> bool:
        return role_of(table.header[column]) != "protein" and bool(split_unit(table.header[column])[1])

    def names_it(column: int) -> bool:
        if _COMPOUND.fullmatch(key(table.header[column])):
            return not holds_amounts(table, column) or column in table.chosen or any(map(has_unit, columns))
        return (
            role_of(table.header[column]) == "ligand"
            and not has_unit(column)
            and not holds_amounts(table, column)
        )

    found = table.prefer_chosen(list(filter(names_it, columns)))
    return max(found, key=lambda column: len(_distinct(table, column)), default=None)


def find_mass(table: Table, columns: list[int]) -> int | None:
    column = table.find(*_MASS)
    return column if column in columns else None


def find_proteins(table: Table, columns: list[int]) -> list[int]:
    """Columns that name several proteins."""
    named = [column for column in columns if role_of(table.header[column]) == "protein"]
    return [
        column for column in named if not holds_amounts(table, column) and len(_distinct(table, column)) > 1
    ]


def find_conditions(
    table: Table, columns: list[int], ligand: np.ndarray, compound: np.ndarray | None
) -> list[int]:
    """The columns by which rows differ that would otherwise be taken for replicates.

    A column that merely gives each point of a titration its own name is none.
    """
    found = []
    for name in _CONDITIONS:
        column = table.find(name)
        if column is None or column not in columns:
            continue
        cells = pd.Series(table.text(column))
        if name == "pH" and all(map(is_number, cells)) and np.ptp(table.numbers(column)) <= _PH_DRIFT:
            continue
        if compound is not None and cells.groupby(compound).nunique().max() == 1:
            continue
        sizes = pd.Series(ligand).groupby(cells).nunique().drop("", errors="ignore")
        at_one_concentration = len(np.unique(ligand[ligand > 0])) == 1 and name != "sample"
        if (sizes > 1).sum() > 1 or (len(sizes) > 1 and (at_one_concentration or column in table.chosen)):
            found.append(column)
    return found


def read_names(table: Table, columns: list[int], ligand: np.ndarray) -> np.ndarray:
    """The cells of these columns, joined. Only a row without ligand may lack a name."""
    parts = []
    for column in columns:
        cells = np.array(table.text(column), dtype=object)
        if len(_distinct(table, column)) == 1:
            cells[:] = max(cells)
        cause = f"column {table.header[column]!r}: the cell is empty; give every row its name"
        table.refuse((cells == "") & (ligand > 0), cause)
        parts.append("pH " + cells if key(table.header[column]) == "ph" else cells)
    return np.array([", ".join(row) for row in zip(*parts, strict=True)], dtype=object)


def note_similar_names(frame: pd.DataFrame) -> None:
    """Names that differ only in case or spacing stay apart, though they are probably one."""
    for column in ("compound", "condition"):
        spellings: dict[str, list[str]] = {}
        for name in frame[column].unique() if column in frame else ():
            spellings.setdefault(_SPACING.sub("", name.casefold()), []).append(name)
        if similar := [" and ".join(map(repr, names)) for names in spellings.values() if len(names) > 1]:
            text = f"The {column}s {'; '.join(similar)[:300]} differ only in case or spacing, and are fitted apart."
            warn(note("io.similar_names", f"{text} Spell them alike if they are one."))
