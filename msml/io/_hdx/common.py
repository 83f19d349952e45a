"""The columns that every format has, in the shape that `read_hdx` returns."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._core.errors import InputError, StrPath
from ..._core.flags import note, warn
from ..._core.masses import PROTON
from ..._core.units import SECONDS
from .._numbers import is_number
from .._tables import BRACKETS, Grid, Table, key

Columns = dict[str, np.ndarray]

FULL = re.compile(r"fd|td|full(d|y?deut.*)?|max(d|deut.*)?|dmax|inf(inity)?|100%")
UNDEUTERATED = re.compile(r"nd|und|(un|non)d(eut.*)?")
_TIME = re.compile(r"(.*?[\d.])\s*([a-z]*)\.?")
_MARK = re.compile(r"\[[^\[\]]*\]|\([^()]*\)|[*#@^~$]")
_FLANKED = re.compile(r"[A-Z-]\.([A-Z]+)\.[A-Z-]")
_MOST_MISFITS = 0.2  # of the peptides
LEADING_COLUMNS = ("protein", "state", "start", "end", "sequence", "time", "replicate", "uptake")


class NoUptakeTable(InputError):
    """Nothing in a file or a sheet has the columns of an uptake table."""


def table_below(grid: Grid, header: int, ragged: bool = False) -> Table:
    """The table under a header. Where exports were joined, the header is repeated, and is skipped."""
    table = grid.table_at(header + 1, grid.rows[header], ragged)
    repeats = np.array([row == grid.rows[header] for row in table.rows])
    return table.select(~repeats) if repeats.any() else table


def text(table: Table, *names: str) -> np.ndarray:
    """The first of these columns that exists, or "" throughout."""
    column = table.find(*names)
    return np.array([""] * len(table) if column is None else table.text(column), dtype=object)


def optional(table: Table, *names: str) -> np.ndarray:
    """The first of these columns that exists, as numbers, with NaN for whatever is missing."""
    column = table.find(*names)
    return np.full(len(table), np.nan) if column is None else table.numbers(column, missing=True)


def letters_of(sequence: str) -> str:
    """A sequence without its marks of modification, and without its neighbours as in K.MKTAY.L."""
    letters = _MARK.sub("", sequence).upper()
    flanked = _FLANKED.fullmatch(letters)
    return flanked[1] if flanked else letters


def peptide_columns(table: Table, first: np.ndarray, last: np.ndarray, sequence: int) -> Columns:
    """Positions and plain sequences. Marks such as N* or M[+16] move to ``modification``."""
    written = table.text(sequence)
    letters = {cell: letters_of(cell) for cell in set(written)}
    plain = [letters[cell] for cell in written]
    not_letters = np.array([not (cell.isascii() and cell.isalpha()) for cell in plain])
    table.refuse(not_letters, lambda row: f"{written[row][:60]!r} is not a sequence of amino acids")
    # A few peptides may span a tag or an insertion that the numbering leaves out. More show a wrong numbering.
    misfits = last - first + 1 != [len(cell) for cell in plain]
    peptides = np.array(
        [f"{start} {end} {cell}" for start, end, cell in zip(first, last, plain, strict=True)]
    )
    table.refuse(
        misfits & (len(set(peptides[misfits])) > _MOST_MISFITS * len(set(peptides))),
        lambda row: (
            f"{plain[row][:60]} has {len(plain[row])} residues, but {first[row]} to {last[row]} are "
            f"{last[row] - first[row] + 1}; start and end must both lie in the peptide"
        ),
    )
    marked = [cell if _MARK.search(cell) else "" for cell in written]
    return {
        "start": first,
        "end": last,
        "sequence": np.array(plain, dtype=object),
        "modification": np.array(marked, dtype=object),
    }


def named_peptides(table: Table) -> Columns:
    """`peptide_columns` of a table with the columns Start, End and Sequence."""
    first, last = (table.integers(table.require(name)) for name in ("Start", "End"))
    return peptide_columns(table, first, last, table.require("Sequence"))


def singly_charged(mz: np.ndarray, charge: np.ndarray) -> np.ndarray:
    """The mass of MH+; NaN where the m/z is missing or 0."""
    return np.where(mz > 0, mz * charge - (charge - 1) * PROTON, np.nan)


def celsius(temperature: np.ndarray) -> np.ndarray:
    """From °C or K, which no liquid buffer leaves in doubt."""
    return np.where(temperature > 200, np.round(temperature - 273.15, 6), temperature)


def amides(sequences: Sequence[str] | np.ndarray) -> np.ndarray:
    """The residues after the second that are not proline."""
    return np.array([len(sequence[2:]) - sequence[2:].count("P") for sequence in sequences], dtype=float)


def header_unit(name: str) -> str | None:
    """The unit of time that a column's name ends with, as in "Time (min)" or "exposure_s"."""
    words = re.findall(r"[^\W_]+", name.lower())
    brackets = BRACKETS.search(name)
    if brackets and key(brackets[1]).removeprefix("in") not in SECONDS:  # as in "Time (log s)"
        return None
    return words[-1] if len(words) > 1 and words[-1] in SECONDS else None


def parse_time(table: Table, row: int, column: int, cell: str, unit: str | None) -> float:
    """Seconds from "10.00s", "2 min" or a number in ``unit``; inf from a fully deuterated control's label."""
    if FULL.fullmatch(key(cell)) or cell == "∞":
        return np.inf
    if UNDEUTERATED.fullmatch(key(cell)):
        return 0.0
    parts = _TIME.fullmatch(cell.lower())
    if not parts or (parts[2] and parts[2] not in SECONDS):
        raise table.error(f"{cell[:60]!r} is not a time such as 10 s or 2 min, nor FD for a control", row)
    value, unit = table.number(row, column, parts[1]), parts[2] or unit
    if value < 0:
        raise table.error(f"the time {cell} is negative", row)
    if unit is None and value:
        raise table.error(
            f"the times have no unit; name the column '{table.header[column]} (s)', or with ms, min or h, "
            "or give the time unit as an option (--time-unit)",
            row,
        )
    return value * SECONDS[unit or "s"]


def times(table: Table, column: int, unit: str | None) -> np.ndarray:
    """A column of times in s. A unit in a cell overrules one in the header, and that overrules ``unit``."""
    unit = header_unit(table.header[column]) or unit
    known: dict[str, float] = {}
    cells = table.text(column)
    for row, cell in enumerate(cells):
        if cell not in known:
            known[cell] = parse_time(table, row, column, cell, unit)
    return np.array([known[cell] for cell in cells])


def unit_of_format(path: StrPath, cells: list[str], usual: str, given: str | None, is_sure: bool) -> str:
    """The unit of a format's bare times: the one ``given``, or else the ``usual`` one, with a warning if in doubt."""
    if not any(is_number(cell) and cell.strip("0.,") for cell in cells):
        if given is not None:
            warn(
                note(
                    "io.unused_setting",
                    f"{path}: the time unit {given!r} was not used: the times have their own.",
                )
            )
    elif given is None and not is_sure:
        text = (
            f"{path}: the times have no unit and were read as seconds; give the time unit if it is another."
        )
        warn(note("io.assumed_seconds", text))
    elif given is not None and is_sure and SECONDS[given] != SECONDS[usual]:
        text = f"{path}: the times were read in {given}, as asked, though this format has them in {usual}."
        warn(note("io.unusual_time_unit", text))
    return given or usual


def format_times(
    table: Table, column: int, usual: str, given: str | None, is_sure: bool = False
) -> np.ndarray:
    """`times` of a format that writes them in its ``usual`` unit."""
    without_unit = [] if header_unit(table.header[column]) else table.text(column)
    return times(table, column, unit_of_format(table.path, without_unit, usual, given, is_sure))


def skip(table: Table, columns: Columns, unwanted: np.ndarray, reason: str) -> Columns:
    """Drop measurements and say so. ``columns["line"]`` holds their lines."""
    if not unwanted.any():
        return columns
    first = columns["line"][unwanted].min()
    warn(
        note(
            "io.skipped_rows",
            f"{table.path}: skipped {unwanted.sum()} of {len(unwanted)} entries (from line {first}): {reason}.",
        )
    )
    return {name: values[~unwanted] for name, values in columns.items()}


def uptake_from_mass(table: Table, columns: Columns) -> Columns:
    """Subtract the undeuterated mass: the state's own mean at time 0 or, failing that, that of all states."""
    frame = pd.DataFrame(
        {name: columns[name] for name in ("protein", "state", "start", "sequence", "modification")}
    )
    weight = columns.get("intensity", np.ones(len(frame))) * (columns["time"] == 0)
    level = np.full(len(frame), np.nan)
    for keys in (list(frame), list(frame.drop(columns="state"))):
        group = frame.groupby(keys, sort=False).ngroup().to_numpy()
        total = np.bincount(group, weight)
        mean = np.bincount(group, weight * columns["mass"]) / np.where(total, total, np.nan)
        level = np.where(np.isnan(level), mean[group], level)
    columns = columns | {"uptake": columns["mass"] - level}
    return skip(table, columns, np.isnan(level), "the peptide has no undeuterated mass (time 0)")


def _warn_of_faults(columns: Columns, lines: np.ndarray, path: StrPath) -> None:
    """A note, since the rows may be another protein's. What is computed from them is flagged as unsafe."""
    for fault in sorted(set(columns["fault"]) - {""}):
        rows = columns["fault"] == fault
        samples = zip(columns["protein"][rows], columns["state"][rows], strict=True)
        whose = ", ".join(sorted({repr(" ".join(filter(None, names))) for names in samples if any(names)}))
        text = f"{path}: {rows.sum()} rows (from line {lines[rows].min()}) have the fault {fault!r}"
        warn(note("io.faulty_rows", f"{text}, all of {whose[:200]}." if whose else f"{text}."))


def _without_misfits(columns: Columns, path: StrPath) -> Columns:
    misfits = columns["end"] - columns["start"] + 1 != [len(sequence) for sequence in columns["sequence"]]
    if not misfits.any():
        return columns
    peptides = dict.fromkeys(
        zip(*(columns[name][misfits] for name in ("sequence", "start", "end")), strict=True)
    )
    listed = ", ".join(f"{sequence} ({start} to {end})" for sequence, start, end in peptides)
    text = (
        f"{path}: left out {len(peptides)} of the peptides (from line {columns['line'][misfits].min()}), whose "
        f"length is not that of their residue numbers, as across a tag: {listed[:300]}."
    )
    warn(note("io.skipped_rows", text))
    return {name: values[~misfits] for name, values in columns.items()}


def to_frame(columns: Columns, path: StrPath) -> pd.DataFrame:
    """Put the columns in order, without the optional ones that are empty."""
    columns = _without_misfits(columns, path)
    lines = columns.pop("line")
    if not len(lines):
        raise InputError("the file holds no measured uptake", path)
    lengths = columns["end"] - columns["start"] + 1
    faults = columns.get("fault", np.full(len(lines), "", dtype=object))
    is_impossible = (np.abs(columns["uptake"]) > lengths + 1) & (faults == "")
    columns["fault"] = np.where(is_impossible, "impossible uptake", faults)
    _warn_of_faults(columns, lines, path)
    for kind in ("protein", "state"):
        spellings: dict[str, str] = {}
        for name in sorted(set(columns[kind])):
            other = spellings.setdefault("".join(name.casefold().split()).rstrip("."), name)
            if other != name:
                warn(
                    note(
                        "io.similar_names",
                        f"{path}: {other!r} and {name!r} count as two {kind}s; spell them alike if they are one.",
                    )
                )
    columns.setdefault("replicate", np.full(len(lines), "", dtype=object))
    c_terminus = columns.pop("c_terminus", None)
    ordered = {name: columns[name] for name in LEADING_COLUMNS}
    for name, values in columns.items():
        filled = np.isfinite(values) if values.dtype == float else values.astype(bool)
        if filled.any():
            ordered[name] = values
    frame = pd.DataFrame(ordered)
    if c_terminus is not None:
        frame.attrs["c_terminus"] = int(c_terminus[0])
    return frame
