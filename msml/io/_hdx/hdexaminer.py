"""HDExaminer's three layouts: all results, the uptake summary, and the peptide pool."""

from collections import Counter
from dataclasses import replace

import numpy as np

from .._tables import Grid, Table, key
from .common import (
    Columns,
    format_times,
    named_peptides,
    optional,
    parse_time,
    singly_charged,
    skip,
    table_below,
    text,
    unit_of_format,
)

_PEPTIDE = {"start", "end", "sequence"}
_BIMODAL = "two populations, whose shares the file does not give"


def _has_time(keys: list[str]) -> bool:
    return any(name.startswith("deuttime") for name in keys)


def is_results_header(keys: list[str]) -> bool:
    return _PEPTIDE | {"#deut"} <= set(keys) and _has_time(keys)


def is_summary_header(keys: list[str]) -> bool:
    return _PEPTIDE | {"#d"} <= set(keys) and _has_time(keys)


def is_pool_header(keys: list[str]) -> bool:
    return _PEPTIDE | {"#d"} <= set(keys) and (keys.count("#d") > 1 or "searchrt" in keys)


def _shared_columns(table: Table) -> Columns:
    columns = named_peptides(table) | {
        "protein": text(table, "Protein"),
        "state": text(table, "Protein State", "State"),
        "retention_time": 60 * optional(table, "Search RT", "RT"),
        "line": np.array(table.lines),
    }
    if (charge := table.find("Charge")) is not None:
        columns["charge"] = table.integers(charge)
    return columns


def _time_column(table: Table) -> int:
    return next(column for column, name in enumerate(table.header) if key(name).startswith("deuttime"))


def read_results(grid: Grid, header: int, time_unit: str | None) -> Columns:
    """One row per run and charge. "0s" is undeuterated and has no uptake; "0.00s" was labelled and has one."""
    table = table_below(grid, header)
    time, uptake = format_times(table, _time_column(table), "s", time_unit), optional(table, "# Deut")
    written_whole = np.array([not {".", ","} & set(cell) for cell in table.text(_time_column(table))])
    undeuterated = (time == 0) & (np.isnan(uptake) | (written_whole & (uptake == 0)))
    second, left = optional(table, "# Deut 2"), optional(table, "Left %") / 100
    columns = _shared_columns(table) | {
        "time": time,
        "replicate": text(table, "Experiment"),
        "uptake": np.where(np.isnan(second), uptake, left * uptake + (1 - left) * second),
        "mass": singly_charged(optional(table, "Exp Cent"), optional(table, "Charge")),
        "confidence": text(table, "Confidence"),
        "zero_control": (time == 0) & ~undeuterated,
    }
    columns["uptake"][undeuterated] = 0.0
    # The program can scale "# Deut" up to 100% D2O, which shows against the shift of the centroid.
    shift = optional(table, "Cent Diff") * optional(table, "Charge")
    clear = (uptake > 0.5) & (shift > 0.5)  # Da; the ratio of smaller values is noise
    if clear.any() and np.median(uptake[clear] / shift[clear]) > 1.02:
        columns["d2o"] = np.ones(len(table))
    columns = skip(table, columns, np.isfinite(second) & np.isnan(left), _BIMODAL)
    return skip(table, columns, np.isnan(columns["uptake"]), "no uptake")


def read_summary(grid: Grid, header: int, time_unit: str | None) -> Columns:
    """One row per mean of replicates."""
    table = table_below(grid, header)
    columns = _shared_columns(table) | {
        "time": format_times(table, _time_column(table), "s", time_unit),
        "uptake": optional(table, "#D"),
        "sd": optional(table, "Stddev"),
        "n": optional(table, "#Rep"),
        "confidence": text(table, "Confidence"),
    }
    columns["retention_time"][columns["retention_time"] == 0] = np.nan
    return skip(table, columns, np.isnan(columns["uptake"]), "no uptake")


def read_pool(grid: Grid, header: int, time_unit: str | None) -> Columns:
    """One row per peptide and charge, and a block of columns per run, whose time stands in the row above."""
    table = table_below(grid, header)
    keys = [key(name) for name in table.header]
    uptakes = [column for column, name in enumerate(keys) if name == "#d"]
    above = grid.rows[header - 1] if header else []
    labels = replace(table, rows=[above], lines=[grid.lines[max(header - 1, 0)]])
    unit = unit_of_format(grid.path, above, "s", time_unit, is_sure=False)
    shared, blocks = _shared_columns(table), []
    seen: Counter[float] = Counter()
    bounds = [-1, *uptakes, len(keys)]
    for run, column in enumerate(uptakes):
        previous, following = bounds[run], bounds[run + 2]
        cells = [cell for cell in above[previous + 1 : column + 1] if cell]
        if not cells:
            raise labels.error(f"no time stands above the '#D' in column {column + 1}", 0)
        time = parse_time(labels, 0, column, cells[-1], unit)
        seen[time] += 1
        own = {keys[other]: other for other in range(column, following)}
        uptake = table.numbers(column, missing=True)
        second = table.numbers(own["#dright"], missing=True) if "#dright" in own else uptake * np.nan
        confidence = own.get("conf", own.get("confidence"))
        block = shared | {
            "time": np.full(len(table), time),
            "replicate": np.full(len(table), str(seen[time]), dtype=object),
            "uptake": uptake,
            "confidence": np.array(table.text(confidence) if confidence else [""] * len(table), dtype=object),
            "zero_control": (time == 0) & (uptake != 0),
            "bimodal": np.isfinite(second),
        }
        blocks.append(block)
    columns = {name: np.column_stack([block[name] for block in blocks]).ravel() for name in blocks[0]}
    columns = skip(table, columns, np.isnan(columns["uptake"]), "the peptide was not measured in that run")
    return skip(table, columns, columns["bimodal"], _BIMODAL)
