"""Waters DynamX: the state export (means) and the cluster export (one row per run and charge). Times in min."""

import numpy as np

from ..._core.errors import InputError
from ..._core.flags import unsafe, warn
from .._tables import Grid, Table
from .common import (
    Columns,
    format_times,
    named_peptides,
    optional,
    singly_charged,
    skip,
    table_below,
    text,
    times,
    uptake_from_mass,
)

_SHARED = {"start", "end", "sequence", "exposure"}
_LATE_START, _LONG_TIME = 3, 3000  # min


def is_cluster_header(keys: list[str]) -> bool:
    return _SHARED | {"z", "center"} <= set(keys)


def is_state_header(keys: list[str]) -> bool:
    # A plain table may have the other columns too, with times in another unit.
    return _SHARED | {"uptake"} <= set(keys) and bool({"mhp", "maxuptake", "center"} & set(keys))


def _times(table: Table, unit: str | None) -> np.ndarray:
    """Papers keep some of DynamX's column names, with times in any unit; only its own export has the masses."""
    column = table.require("Exposure")
    if table.find("Center") is None or table.find("MHP", "z") is None:
        return times(table, column, unit)
    seconds = format_times(table, column, "min", unit, is_sure=True)
    if unit is None and _look_like_seconds(set(table.text(column))):
        text = (
            f"{table.path}: the times were read as minutes, as DynamX writes them, but look like seconds. "
            "Give the time unit."
        )
        warn(unsafe("io.doubtful_time_unit", text))
    return seconds


def _look_like_seconds(cells: set[str]) -> bool:
    """DynamX's own times begin within a minute or two, and its long ones have stray decimals."""
    whole = [int(cell) for cell in cells if cell.isdecimal() and cell.strip("0")]
    begin_late = len(whole) == len(cells - {"0"}) > 1 and min(whole) >= _LATE_START
    return begin_late or max(whole, default=0) >= _LONG_TIME


def _shared_columns(table: Table, time_unit: str | None) -> Columns:
    columns = named_peptides(table)
    return columns | {
        "protein": text(table, "Protein"),
        "state": text(table, "State"),
        "time": _times(table, time_unit),
        "modification": columns["modification"] + text(table, "Modification"),
        "retention_time": 60 * optional(table, "RT"),
        "fragment": text(table, "Fragment"),
        "line": np.array(table.lines),
    }


def _without_fragments(table: Table, columns: Columns) -> Columns:
    is_fragment = columns["fragment"] != ""
    if is_fragment.all():
        raise InputError(
            "the file holds only fragment ions (ETD), which are not analysed; export the intact peptides too",
            table.path,
        )
    return skip(table, columns, is_fragment, "fragment ions (ETD) are not analysed")


def read_state(grid: Grid, header: int, time_unit: str | None) -> Columns:
    table = table_below(grid, header)
    columns = _shared_columns(table, time_unit) | {
        "uptake": optional(table, "Uptake"),
        "sd": optional(table, "Uptake SD"),
        "mass": optional(table, "Center"),
    }
    columns = _without_fragments(table, columns)
    return skip(table, columns, np.isnan(columns["uptake"]) | (columns["mass"] == 0), "no uptake")


def read_cluster(grid: Grid, header: int, time_unit: str | None) -> Columns:
    table = table_below(grid, header)
    charge = table.integers(table.require("z"))
    table.refuse(charge < 1, lambda row: f"the charge z cannot be {charge[row]}")
    columns = _shared_columns(table, time_unit) | {
        "replicate": text(table, "File"),
        "charge": charge,
        "mass": singly_charged(optional(table, "Center"), charge),
        "monoisotopic": optional(table, "MHP"),
    }
    if table.find("Inten") is not None:
        columns["intensity"] = optional(table, "Inten")
    columns = _without_fragments(table, columns)
    empty = np.isnan(columns["mass"]) | ~(columns.get("intensity", columns["mass"]) > 0)
    columns = skip(table, columns, empty, "no centroid or no intensity")

    shift = columns["mass"] - columns.pop("monoisotopic")
    length = columns["end"] - columns["start"] + 1
    # Deuterium and the heavy isotopes together add less than 2 Da per residue.
    odd = (np.abs(shift) > 2 * length + 2) & (columns["modification"] == "")
    columns["fault"] = np.where(odd, "wrong centroid", "").astype(object)
    return uptake_from_mass(table, columns)
