"""A table that somebody made: one row per peptide and time, with the units in the header."""

import re
from dataclasses import replace

import numpy as np

from ..._core.flags import note, unsafe, warn
from ..._core.numbers import number
from ..._core.units import SECONDS
from .._numbers import is_number
from .._tables import HINT, PLUS_MINUS, Table, key
from . import names
from .common import (
    LEADING_COLUMNS,
    Columns,
    NoUptakeTable,
    amides,
    celsius,
    header_unit,
    optional,
    skip,
    text,
    times,
)
from .names import PERCENT, QUANTITY, SHARE
from .positions import peptides
from .repeats import warn_of_repeats

NOTHING_AVERAGED = "#DIV/0!"  # a spreadsheet's mean of no replicates, or its SD of one
_SPREAD = r"(sd|std|stdev|stddev|standarddeviation)"
_UNIT_WORDS = re.compile(rf"{PERCENT}|{SHARE}|da$")


def _times(table: Table, column: int, unit: str | None) -> np.ndarray:
    name = table.header[column]
    stated = header_unit(name)
    if stated and unit and SECONDS[stated] != SECONDS[unit]:
        raise table.error(f"the time unit is given as {unit}, but the column is named {name!r}")
    if not stated and table.unit(column):
        raise table.error(f"the unit of {name!r} is unknown; use ms, s, min or h")
    if (units := table.find(*names.TIME_UNIT)) is not None:
        cells = zip(table.text(column), table.text(units), strict=True)
        with_units = [f"{time} {own}".strip() if time[-1:].isdigit() else time for time, own in cells]
        return times(table.with_cells(column, with_units), 0, unit)
    # Two layouts that programs write define their times as seconds: hdxms-datasets' and read_hdx's own.
    written = {"start", "end", "sequence", "exposure", "uptake"} <= set(table.header)
    if not (stated or unit or column in table.chosen) and (
        written or set(LEADING_COLUMNS) <= set(table.header)
    ):
        unit = "s"
        if any(cell[-1:].isdigit() and cell != "0" for cell in table.text(column)):
            warn(
                note(
                    "io.assumed_seconds",
                    f"{table.path}: {name!r} has no unit and was read as seconds, as "
                    f"{'hdxms-datasets' if written else 'msml'} writes it; give the time unit if it is another.",
                )
            )
    return times(table, column, unit)


def _uptake_column(table: Table) -> tuple[int, str]:
    found, unit = names.uptake_columns(table)
    if len(found) > 1:
        raise table.error(f"several columns give the uptake ({table.names(found)}). {HINT}")
    if not found:
        raise NoUptakeTable(
            "no column 'uptake (Da)', 'uptake (%)' or 'fraction', and none named by a time such as '10 s'; "
            f"the columns are {table.names()[:400]}. {HINT}",
            table.path,
        )
    return found[0], unit


def _values(table: Table, column: int, unit: str) -> tuple[np.ndarray, str]:
    """A column's numbers and their unit, which is percent if the cells carry the sign."""
    cells = ["" if cell == NOTHING_AVERAGED else cell for cell in table.text(column)]
    signed = [cell.endswith("%") for cell in cells]
    bare = table.with_cells(column, [cell.removesuffix("%").strip() for cell in cells])
    values = bare.numbers(0, missing=True)
    if not any(signed):
        return values, unit
    unsigned = ~np.array(signed) & (np.abs(values) > 0)
    table.refuse(unsigned, f"column {table.header[column]!r} has cells with and without %")
    return values, "percent"


def _unit_in_name(name: str) -> str | None:
    for unit, pattern in (("Da", "da$"), ("percent", PERCENT), ("fraction", SHARE)):
        if re.search(pattern, name):
            return unit
    return None


def _spread(table: Table, unit: str) -> np.ndarray:
    """The standard deviation that is in the uptake's unit, or in none."""
    pattern = re.compile(rf"({QUANTITY})?(error)?{_SPREAD}d?(error)?|{_SPREAD}{QUANTITY}d?")
    for column in sorted(range(len(table.header)), key=lambda column: column not in table.chosen):
        name = key(table.header[column])
        if pattern.fullmatch(_UNIT_WORDS.sub("", name)):
            values, own = _values(table, column, _unit_in_name(name) or unit)
            if own == unit:
                table.refuse(values < 0, "a standard deviation cannot be negative")
                return values
            warn(
                note(
                    "io.unused_columns",
                    f"{table.path}: {table.header[column]!r} is not in the uptake's unit and was not read.",
                )
            )
    return np.full(len(table), np.nan)


def _check_scale(table: Table, name: str, unit: str, values: np.ndarray, n_amides: np.ndarray) -> None:
    if np.isnan(values).all():
        return
    top = np.nanquantile(values, 0.9)
    mostly_too_large = np.sum(values > n_amides + 3) > 0.5 * np.sum(values > 0)
    if (unit == "Da" and mostly_too_large) or (unit == "fraction" and top > 2):
        raise table.error(
            f"{name!r} reaches {number(np.nanmax(values))}; if it is in percent, name it 'uptake (%)', or "
            "write % above the times"
        )
    in_doubt = unit == "percent" or (unit == "Da" and not key(name).endswith("da") and n_amides.mean() > 4)
    if in_doubt and top <= 1.1:
        warn(
            unsafe(
                "io.uptake_scale",
                f"{table.path}: {name!r} was read as {unit} but stays near 1; name it 'fraction' if it is one.",
            )
        )


def _without_plus_minus(table: Table, column: int) -> Table:
    """Move what follows the ± of a column's cells into a column of SDs."""
    parts = [PLUS_MINUS.split(cell, maxsplit=1) for cell in table.text(column)]
    if max(map(len, parts)) == 1:
        return table
    width = len(table.header)
    rows = [
        [*row[:column], value, *row[column + 1 : width], "".join(spread)]
        for row, (value, *spread) in zip(table.rows, parts, strict=True)
    ]
    return replace(table, header=[*table.header, "± SD"], rows=rows)


def read(table: Table, time_unit: str | None, protein: str | None) -> Columns:
    uptake_column, unit = _uptake_column(table)
    table, columns = peptides(table, protein)
    table = _without_plus_minus(table, uptake_column)
    values, unit = _values(table, uptake_column, unit)
    n_amides = np.maximum(amides(columns["sequence"]), 1)
    _check_scale(table, table.header[uptake_column], unit, values, n_amides)
    scale = {"Da": 1.0, "percent": n_amides / 100, "fraction": n_amides}[unit]
    columns |= {
        "protein": text(table, *names.PROTEIN),
        "state": text(table, *names.STATE),
        "time": _time_or_control(table, columns, time_unit),
        "replicate": text(table, *names.REPLICATE),
        "uptake": values * scale,
        "modification": columns["modification"] + text(table, "modification"),
        "sd": _spread(table, unit) * scale,
        "n": optional(table, *names.COUNT),
        "charge": optional(table, *names.CHARGE),
        "retention_time": _retention(table),
        "full_uptake": optional(table, "full_uptake") if unit == "Da" else n_amides,
        "ph": _condition(table, *names.PH),
        "pd": _condition(table, "pd", "pd corr", "pd corrected"),
        "temperature": celsius(_condition(table, *names.TEMPERATURE)),
        "line": np.array(table.lines),
    }
    if set(LEADING_COLUMNS) <= set(table.header):
        columns |= {name: optional(table, name) for name in ("intensity", "d2o")}
        columns |= {name: text(table, name) for name in ("confidence", "fault")}
        columns["zero_control"] = np.array([cell.lower() == "true" for cell in text(table, "zero_control")])
    warn_of_repeats(table, columns)
    columns = _with_control_column(table, columns, unit, scale)
    return skip(table, columns, np.isnan(columns["uptake"]), "no uptake")


def _time_or_control(table: Table, columns: Columns, unit: str | None) -> np.ndarray:
    if (column := names.time_column(table)) is not None:
        return _times(table, column, unit)
    # A control in a file of its own has one uptake per peptide and no time.
    others = (text(table, name) for name in ("protein", "replicate", "charge"))
    if len(set(zip(columns["start"], columns["end"], *others, strict=True))) < len(table):
        table.require("time (s)", "time (min)")
    warn(
        note(
            "io.assumed_control",
            f"{table.path}: there is no time column, so the table was read as a fully deuterated control.",
        )
    )
    return np.full(len(table), np.inf)


def _condition(table: Table, *candidates: str) -> np.ndarray:
    """A column of the labelling's conditions. One that holds remarks, such as "on ice", is not read."""
    cells = text(table, *candidates)
    if all(cell == "" or is_number(cell) for cell in cells):
        return optional(table, *candidates)
    return np.full(len(table), np.nan)


def _retention(table: Table) -> np.ndarray:
    """In s. Minutes are usual, except in a table that `read_hdx` made."""
    column = table.find(*names.RETENTION)
    if column is None:
        return np.full(len(table), np.nan)
    name = table.header[column]
    unit = header_unit(name) or ("s" if name == "retention_time" else "min")
    return table.numbers(column, missing=True) * SECONDS[unit]


def _with_control_column(table: Table, columns: Columns, unit: str, scale: float | np.ndarray) -> Columns:
    """Turn a column of fully deuterated uptake into rows with time = inf, one for each distinct value."""
    column = table.find(
        "fd uptake", "fd", "control", "control uptake", "full deuteration", "fully deuterated"
    )
    if column is None:
        return columns
    if unit != "Da" and not re.search(f"{PERCENT}|{SHARE}", key(table.header[column])):
        warn(
            note(
                "io.unused_columns",
                f"{table.path}: the uptake is a {unit} already, so {table.header[column]!r} was not read.",
            )
        )
        return columns
    control = table.numbers(column, missing=True) * scale
    naming = ("protein", "state", "start", "sequence", "modification")
    identities = zip(*(columns[name] for name in naming), control.tolist(), strict=True)
    row_of = {identity: row for row, identity in enumerate(identities) if np.isfinite(control[row])}
    rows = list(row_of.values())
    unknown = np.full(len(table), np.nan)
    added = columns | {"time": np.full(len(table), np.inf), "uptake": control, "sd": unknown, "n": unknown}
    return {name: np.concatenate([values, added[name][rows]]) for name, values in columns.items()}
