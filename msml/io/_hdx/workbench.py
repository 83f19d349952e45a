"""HDX Workbench: settings, a summary row for each peptide, then a row for each run and charge."""

import numpy as np

from ..._core.errors import InputError
from ..._core.flags import note, warn
from ..._core.numbers import exact
from .._numbers import MISSING, is_number, parse_number
from .._tables import Grid, Table, key
from .common import (
    Columns,
    amides,
    format_times,
    optional,
    peptide_columns,
    singly_charged,
    skip,
    table_below,
    text,
    uptake_from_mass,
)

_CONTROL_TIME = 999999  # the program's mark of a fully deuterated control


def is_header(keys: list[str]) -> bool:
    return {"peptide", "start", "end", "timepoint"} <= set(keys) and bool(
        {"percentdreplicate", "discardedreplicate"} & set(keys)
    )


def _setting(grid: Grid, header: int, name: str) -> float:
    for row in grid.rows[:header]:
        if len(row) > 1 and key(row[0]) == key(name) and is_number(row[1]):
            return parse_number(row[1], grid.decimal or ".")
    return np.nan


def _share(value: float) -> float:
    """A fraction from a setting that may be in percent."""
    return value / 100 if value > 1 else value


def _replicate_rows(grid: Grid, header: int) -> Table:
    """The rows of single runs. The summary rows repeat them, and show whether any peptide's are missing."""
    table = table_below(grid, header, ragged=True)
    needed = max(table.find(name) or 0 for name in ("timepoint", "percentd_replicate", "discarded_replicate"))
    widths = {line: len(row) for line, row in zip(grid.lines, grid.rows, strict=True)}
    timepoint = table.require("timepoint")
    is_run = np.array([cell.lower() not in MISSING for cell in table.text(timepoint)])
    usual = np.median([widths[line] for line in np.array(table.lines)[is_run]] or [0])
    for row, line in enumerate(table.lines):
        if widths[line] <= needed or (row == len(table) - 1 and is_run[row] and widths[line] < usual):
            raise table.error(f"the row has only {widths[line]} cells; is the file cut short?", row)
    peptides = np.array([cell.upper() for cell in text(table, "peptide")])
    if missing := sorted(set(peptides[~is_run]) - set(peptides[is_run])):
        raise InputError(
            f"{len(missing)} peptides, such as {missing[0]}, have a summary but no replicates; is the file "
            "cut short, or exported without replicates?",
            table.path,
        )
    return table.select(is_run)


def read(grid: Grid, header: int, time_unit: str | None) -> Columns:
    table = _replicate_rows(grid, header)
    time = format_times(table, table.require("timepoint"), "s", time_unit, is_sure=True)
    d2o = _share(_setting(grid, header, "Deuterium solution concentration"))
    charge = table.integers(table.require("charge"))
    start, end = (table.integers(table.require(name)) for name in ("start", "end"))
    columns = peptide_columns(table, start, end, table.require("peptide"))
    features = text(table, "features")
    features[[cell.lower() in MISSING or cell == "&nbsp;" for cell in features]] = ""
    middle_minute = (optional(table, "rt_start_replicate") + optional(table, "rt_end_replicate")) / 2
    columns |= {
        "protein": np.full(len(table), "", dtype=object),
        "state": text(table, "sample"),
        "time": np.where(time == _CONTROL_TIME, np.inf, time),
        "replicate": text(table, "replicate"),
        "charge": charge,
        "modification": columns["modification"] + features,
        "retention_time": 60 * middle_minute,
        "d2o": np.full(len(table), d2o),
        "line": np.array(table.lines),
    }
    centroid = optional(table, "centroid")
    has_centroids = (centroid > 0).any()
    if has_centroids:
        columns["mass"] = singly_charged(centroid, charge)
    else:
        # The percentages are of the control or, without one, of the deuterium that was expected back.
        has_control = np.isinf(columns["time"]).any()
        recovery = 1.0 if has_control else _share(_setting(grid, header, "Recovery estimate"))
        percent = table.numbers(table.require("percentd_replicate"), missing=True)
        columns["uptake"] = percent / 100 * amides(columns["sequence"]) * np.nanprod([d2o, recovery])
        warn(
            note(
                "io.nominal_uptake",
                f"{table.path}: the export has percentages but no centroids, so its uptake in Da is nominal.",
            )
        )
    if abs(offset := _setting(grid, header, "Offset")) > 0:
        warn(
            note(
                "io.unused_setting",
                f"{table.path}: residues keep the numbers in the table; the offset of {exact(offset)} is not added.",
            )
        )

    columns = skip(table, columns, _discarded(table), "marked as discarded")
    columns = skip(table, columns, np.isnan(columns["mass" if has_centroids else "uptake"]), "no uptake")
    return uptake_from_mass(table, columns) if has_centroids else columns


def _discarded(table: Table) -> np.ndarray:
    """Which rows are marked as discarded; a spreadsheet may have put the marks into its own language."""
    words = dict.fromkeys(("wahr", "vrai", "waar", "verdadero", "vero", "yes", "1", "true"), True)
    words |= dict.fromkeys(("falsch", "faux", "onwaar", "falso", "no", "0", "false", *MISSING), False)
    cells = [cell.lower() for cell in text(table, "discarded_replicate")]
    for row, cell in enumerate(cells):
        if cell not in words:
            raise table.error(f"discarded_replicate must be true or false, not {cell[:60]!r}", row)
    return np.array([words[cell] for cell in cells])
