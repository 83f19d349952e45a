"""HXMS: tagged lines. METADATA holds the sequence, TP a measurement, and PTM what a modification is."""

from dataclasses import replace

import numpy as np

from ..._core.errors import InputError
from ..._core.flags import note, warn
from .._numbers import MISSING, is_number, parse_number
from .._tables import Grid, Table, key
from .common import Columns, celsius, format_times, skip, text

_TAGS = ("METADATA", "TITLE_TP", "TP", "TITLE_PTM", "PTM", "TITLE_MATCH", "MATCH", "REMARK", "HEADER")


def is_header(keys: list[str]) -> bool:
    return keys[0].startswith("titletp")


def read(grid: Grid, header: int, time_unit: str | None) -> Columns:
    # The commas in the isotope envelopes may have been taken for the separator, so split again.
    rows = [" ".join(row).split() for row in grid.rows]
    tags = [row[0].upper() for row in rows]
    for index in range(header, len(rows)):
        if tags[index] not in _TAGS and not tags[index].startswith("#"):
            raise InputError(
                f"an HXMS line cannot begin with {rows[index][0][:60]!r}", grid.path, grid.lines[index]
            )
    metadata, ptm = {}, {}
    for tag, row in zip(tags, rows, strict=True):
        if tag == "METADATA" and len(row) > 2:
            _, name, *words = row
            metadata[key(name)] = words
        elif tag == "PTM" and len(row) > 1:
            _, number, *words = row
            ptm[number.lstrip("0")] = words
    points = [index for index, tag in enumerate(tags) if tag == "TP"]
    names = [name for name in rows[header] if key(name) != "envelope"]
    for index in points:
        if len(rows[index]) < len(names):
            raise InputError("the line is incomplete; is the file cut short?", grid.path, grid.lines[index])
    cells = [rows[index][: len(names)] for index in points]
    resplit = replace(grid, rows=[names, *cells], lines=[grid.lines[index] for index in (header, *points)])
    table = resplit.table_at(1, names)
    if not ptm and table.find("PTM_ID") is not None:
        _check_ending(grid, table, [len(" ".join(rows[index][len(names) :])) for index in points])

    sequence = "".join(metadata.get("proteinsequence", [])).upper()
    if not (sequence.isascii() and sequence.isalpha()):
        raise InputError("a line 'METADATA PROTEIN_SEQUENCE' must give the amino acids", grid.path)
    start, end = table.integers(table.require("START")), table.integers(table.require("END"))
    table.refuse(
        (start < 1) | (end < start) | (end > len(sequence)),
        lambda row: (
            f"peptide {start[row]}–{end[row]} does not lie in the sequence of {len(sequence)} residues"
        ),
    )
    peptides = [sequence[first - 1 : last] for first, last in zip(start, end, strict=True)]

    def everywhere(name: str) -> np.ndarray:
        return np.full(len(table), " ".join(metadata.get(name, [])), dtype=object)

    def stated(*names: str) -> np.ndarray:
        cell = next((metadata[key(name)][0] for name in names if key(name) in metadata), "")
        return np.full(len(table), parse_number(cell) if is_number(cell) else np.nan)

    numbers = [cell.lstrip("0") for cell in text(table, "PTM_ID")]
    modifications = [" ".join(ptm.get(number, [number])) for number in numbers]
    modifications = ["" if name.lower() in MISSING else name for name in modifications]
    columns = {
        "protein": everywhere("proteinname"),
        "state": everywhere("proteinstate"),
        "start": start,
        "end": end,
        "sequence": np.array(peptides, dtype=object),
        "time": format_times(table, table.require("TIME"), "s", time_unit, is_sure=True),
        "replicate": text(table, "REP"),
        "uptake": table.numbers(table.require("UPTAKE"), missing=True),
        "modification": np.array(modifications, dtype=object),
        "d2o": stated("D2O_SATURATION"),
        "ph": stated("pH(READ)", "pH"),
        "temperature": celsius(stated("TEMPERATURE(K)", "TEMPERATURE")),
        "c_terminus": np.full(len(table), len(sequence)),
        "line": np.array(table.lines),
    }
    samples = list(zip(start, end, columns["time"], columns["replicate"], numbers, strict=True))
    modes = text(table, "MOD")
    split = {sample for sample, mode in zip(samples, modes, strict=True) if mode.upper() not in ("A", "")}
    multimodal = np.array([sample in split for sample in samples])
    columns = skip(table, columns, multimodal, "several populations, whose shares the file does not give")
    return skip(table, columns, np.isnan(columns["uptake"]), "no uptake")


def _check_ending(grid: Grid, table: Table, envelopes: list[int]) -> None:
    """Without the PTM lines that can close a file, see whether it stops within an envelope or a peptide."""
    if 0 < envelopes[-1] < min((length for length in envelopes[:-1] if length), default=0):
        raise InputError("the file is cut short within this line", grid.path, grid.lines[-1])
    peptides = zip(text(table, "START"), text(table, "END"), strict=True)
    *last_times, final = dict(zip(peptides, text(table, "TIME"), strict=True)).values()
    needs_ptm = any(cell.strip("0") for cell in text(table, "PTM_ID"))
    if final in last_times and not needs_ptm:  # the last peptide ends as others do
        return
    warn(
        note(
            "io.maybe_cut_short",
            f"{grid.path}: the PTM lines that end an HXMS file are missing; is it cut short?",
        )
    )
