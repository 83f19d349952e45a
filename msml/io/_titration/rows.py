"""Find a titration's header, and the rows below it that are measurements."""

import re
import unicodedata
from dataclasses import replace

from ..._core.errors import InputError, StrPath
from ..._core.flags import note, warn
from .._numbers import is_number
from .._tables import ColumnRoles, Roles, Table, is_comment, key, name_columns, read_grid
from .conditions import heads_compounds
from .layouts import MEASUREMENTS, PEAKS, WANTED, recognised
from .peaks import KEYS

_ROLES = Roles((*KEYS, "unit", "charge", "ligand mass", "IC", *MEASUREMENTS), PEAKS)
_NUMBERED_NAME = re.compile(r"# \d\S*")
# What a spreadsheet puts below a table, or below a group of its rows.
_SUMMARY = re.compile(r"(grand|sub)?totals?|sum|mean|average|median|st(andar)?d?dev(iation)?")
_LAST_SUMMARY = re.compile(r"avg|sd|std|sem|cv|min|max|count")  # elsewhere these may be names
_MOST_LISTED = 8


def find_table(path: StrPath, sheet: str | int | None, columns: ColumnRoles | None) -> Table:
    grid = name_columns(read_grid(path, sheet), columns, _ROLES)
    index = grid.header
    if index is None:
        scores = [recognised(row) for row in grid.rows[:100]]
        if not max(scores):
            raise InputError(f"no header was found in {grid.likely_header()!r}; {WANTED}", path)
        index = scores.index(max(scores))
    header = [unicodedata.normalize("NFKC", name).replace("μ", "µ") for name in grid.rows[index]]
    body = dict(zip(grid.lines[index + 1 :], grid.rows[index + 1 :], strict=True))
    has_names = heads_compounds(header[0])
    comments = [
        line
        for line, row in body.items()
        if is_comment(row) and not (has_names and _NUMBERED_NAME.fullmatch(row[0]) and _has_numbers(row))
    ]
    _warn_of_skipped(
        path, [line for line in comments if _has_numbers(body[line])], "start with '# ', as comments do"
    )
    body = {line: body[line] for line in sorted(body.keys() - comments)}
    summaries = _summaries(body)
    _warn_of_skipped(path, summaries, "sum up other rows")
    lines = sorted(body.keys() - summaries)
    kept = replace(
        grid,
        rows=grid.rows[: index + 1] + [body[line] for line in lines],
        lines=grid.lines[: index + 1] + lines,
        is_unended=grid.is_unended and lines[-1:] == grid.lines[-1:],
    )
    return kept.table_at(index + 1, header, comments=False)


def _has_numbers(row: list[str]) -> bool:
    return sum(map(is_number, row[1:])) > 1


def _summaries(body: dict[int, list[str]]) -> list[int]:
    """The lines whose first text is such as "Total"."""
    found, is_last = [], True
    for line, row in reversed(body.items()):
        label = key(next(cell for cell in row if cell))
        if _SUMMARY.fullmatch(label) or (is_last and _LAST_SUMMARY.fullmatch(label)):
            found.append(line)
        else:
            is_last = False
    return found[::-1]


def _warn_of_skipped(path: StrPath, lines: list[int], reason: str) -> None:
    if lines:
        listed = ", ".join(map(str, lines[:_MOST_LISTED])) + ("…" if len(lines) > _MOST_LISTED else "")
        warn(
            note(
                "io.skipped_rows",
                f"{path}: {len(lines)} row(s) were left out, since they {reason}: line {listed}.",
            )
        )
