"""The one table reader: find the header among the rows, and read columns with errors that name the line."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from .._core.errors import InputError, StrPath
from ._ending import check_last_cell
from ._grid import read_rows
from ._numbers import MISSING, Decimal, decimal_marks, is_number, parse_number

_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_UNIT = re.compile(
    r"[munpµ]?(m|mol/l)|m?s|sec|min|h|k?da|%|m/z|th|a\.?u\.?|counts?|cps|units?", re.IGNORECASE
)


def key(name: str) -> str:
    """A name without case, spaces or punctuation (# and % stay), with u for µ.

    >>> key("Deut Time (sec)"), key("# Deut"), key("ADP_total_µM")
    ('deuttimesec', '#deut', 'adptotalum')
    """
    folded = unicodedata.normalize("NFKC", name).casefold().replace("μ", "u")
    return re.sub(r"[^\w#%]|_", "", folded)


@dataclass(frozen=True)
class Grid:
    """Every non-empty row of a file as trimmed text cells, before a header is known."""

    path: StrPath
    rows: list[list[str]]
    lines: list[int]
    separator: str | None  # " " for any white space, None for a workbook

    @cached_property
    def decimal(self) -> Decimal:
        """The file's decimal mark, or None if 1,234 and 1.234 cannot be settled."""
        if not any("," in "".join(row) and any("," in c and is_number(c) for c in row) for row in self.rows):
            return "."
        marks = decimal_marks(chain.from_iterable(self.rows))
        if len(marks) == 1:
            return "." if "." in marks else ","
        return "," if not marks and self.separator == ";" else None

    def find_header(self, is_header: Callable[[list[str]], bool]) -> int | None:
        """The index of the first row whose cells, as `key` gives them, pass the test."""
        for index, row in enumerate(self.rows[:1000]):
            if is_header([key(cell) for cell in row]):
                return index
        return None

    def table(
        self,
        is_header: Callable[[list[str]], bool],
        wanted: str = "the expected columns",
        ragged: bool = False,
    ) -> "Table":
        """The table below the first header that passes the test; ``wanted`` describes it for the error."""
        index = self.find_header(is_header)
        if index is None:
            widest = max(self.rows[:20], key=len)
            raise InputError(f"no header row with {wanted}; found {', '.join(widest)[:200]!r}", self.path)
        return self.table_at(index + 1, self.rows[index], ragged)

    def table_at(self, start: int, header: Sequence[str], ragged: bool = False) -> "Table":
        """The rows from index ``start`` on as a table with these column names.

        A first row of units joins the names, as "name (unit)". Lines of "# comment" are passed over. Unless
        ``ragged``, a row that is shorter than the others or has values beyond the header is an error.
        """
        names = list(header)
        body = [
            (line, row)
            for line, row in zip(self.lines[start:], self.rows[start:], strict=True)
            if not (row[0] == "#" or row[0].startswith("# "))
        ]
        if body and _is_unit_row(body[0][1]):
            for column, cell in enumerate(body.pop(0)[1][: len(names)]):
                unit = cell.strip("()[] ")
                if unit and unit != "-" and not names[column].endswith(f"({unit})"):
                    names[column] += f" ({unit})"
        if not body:
            raise InputError("the table has a header but no rows", self.path, self.lines[max(start - 1, 0)])
        width = len(names)
        lengths = Counter(len(row) for _, row in body)
        if not ragged and set(lengths) != {width}:
            named = max((column + 1 for column, name in enumerate(names) if name), default=width)
            usual = lengths.most_common(1)[0][0]
            least = named if self.separator == " " or len(body) < 3 else min(usual, named)
            for line, row in body:
                if len(row) < least or any(row[width:]):
                    hint = "is the file cut short?" if len(row) < least else "is there a stray separator?"
                    raise InputError(
                        f"{len(row)} cells where the header has {named}; {hint}", self.path, line
                    )
        rows = [row if len(row) >= width else row + [""] * (width - len(row)) for _, row in body]
        table = Table(self.path, names, rows, [line for line, _ in body], self.decimal)
        check_last_cell(self, table)
        return table


def _is_unit_row(row: list[str]) -> bool:
    cells = [cell.strip("()[] ") for cell in row]
    return set(cells) == {"-"} or (not any(map(is_number, cells)) and any(map(_UNIT.fullmatch, cells)))


def read_grid(path: StrPath) -> Grid:
    """Read CSV, TSV, whitespace-separated text or a workbook, told apart by content."""
    rows, separator = read_rows(path)
    return Grid(path, [row for _, row in rows], [line for line, _ in rows], separator)


@dataclass(frozen=True)
class Table:
    """Named columns of text cells. Columns and rows are addressed by position."""

    path: StrPath
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    decimal: Decimal

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that occurs, in any spelling, with or without "(unit)"."""
        exact = [key(name) for name in self.header]
        bare = [key(_BRACKETS.sub("", name)) for name in self.header]
        for name in names:
            for keys in (exact, bare):
                columns = [column for column, found in enumerate(keys) if found == key(name)]
                if any(self.text(column) != self.text(columns[0]) for column in columns[1:]):
                    raise self.error(f"several columns are named {self.header[columns[0]]!r}; keep one")
                if columns:
                    return columns[0]
        return None

    def require(self, *names: str) -> int:
        """As `find`, but a missing column is an error."""
        column = self.find(*names)
        if column is None:
            found = ", ".join(repr(name) for name in self.header if name)[:400]
            raise self.error(f"no column {' or '.join(map(repr, names))}; the columns are {found}")
        return column

    def unit(self, column: int) -> str | None:
        """What the column's name ends with in brackets."""
        match = _BRACKETS.search(self.header[column])
        return match[1].strip() if match else None

    def text(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int, missing: bool = False) -> np.ndarray:
        """A column of finite numbers; with ``missing``, empty and n/a cells are NaN instead of an error."""
        cells = self.text(column)
        if self.decimal == "." and "_" not in "".join(cells):
            try:
                values = np.array(cells, dtype=float)
                if np.isfinite(values).all():
                    return values
            except ValueError:
                pass
        known: dict[str, float] = {}
        for row, cell in enumerate(cells):
            if cell not in known:
                known[cell] = np.nan if missing and cell.lower() in MISSING else self.number(row, column)
        return np.array([known[cell] for cell in cells], dtype=float)

    def number(self, row: int, column: int, cell: str | None = None) -> float:
        """One finite number: the cell's, or that of ``cell``, a part of it such as the 10 of "10 min"."""
        cell = self.rows[row][column] if cell is None else cell
        try:
            return parse_number(cell, self.decimal)
        except ValueError as error:
            cause = f"{cell[:60]!r} {error}" if cell else "the cell is empty"
            raise self.error(f"column {self.header[column] or column + 1!r}: {cause}", row) from None

    def integers(self, column: int) -> np.ndarray:
        values = self.numbers(column)
        for row in np.flatnonzero((values != np.round(values)) | (np.abs(values) > 2**53))[:1]:
            cause = f"column {self.header[column]!r}: {self.rows[row][column]!r} is not a whole number"
            raise self.error(cause, int(row))
        return values.astype(np.int64)

    def select(self, keep: Sequence[bool] | np.ndarray) -> "Table":
        """The rows where ``keep`` is true."""
        kept = np.flatnonzero(keep)
        return replace(self, rows=[self.rows[row] for row in kept], lines=[self.lines[row] for row in kept])

    def error(self, cause: str, row: int | None = None) -> InputError:
        """An error, to be raised, that names the file and the row's line."""
        return InputError(cause, self.path, None if row is None else self.lines[row])
