"""The rows of a file, among which the header is found."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from ..._core.errors import InputError, StrPath
from .._numbers import Decimal, decimal_marks, is_number
from .._text import check_size, iter_lines
from .ending import check_last_cell
from .rows import MAX_CELLS, MAX_ROWS, Rows, find_separator, split_rows
from .table import HINT, Table, key
from .workbook import is_workbook, read_sheet

UNIT = re.compile(r"[munpµ]?(m|mol/l)|m?s|sec|min|h|k?da|%|m/z|th|a\.?u\.?|counts?|cps|units?", re.IGNORECASE)
MAX_TITLE_ROWS = 1000


@dataclass(frozen=True)
class Grid:
    """Every non-empty row of a file as trimmed text cells, before a header is known."""

    path: StrPath
    rows: list[list[str]]
    lines: list[int]
    separator: str | None  # " " for any white space, None for a workbook
    is_unended: bool = False  # whether the last row lacks a line end, and so may have been cut
    header: int | None = None  # its index, if the user has named columns
    chosen: frozenset[int] = frozenset()  # those columns

    @cached_property
    def decimal(self) -> Decimal:
        """The file's decimal mark, or None if 1,234 and 1.234 cannot be settled."""
        if not any("," in cell and is_number(cell) for cell in chain.from_iterable(self.rows)):
            return "."
        marks = decimal_marks(chain.from_iterable(self.rows))
        if len(marks) == 1:
            return "." if "." in marks else ","
        return "," if not marks and self.separator == ";" else None

    def likely_header(self) -> str:
        """The widest of the first rows, for a message that says that no header was found."""
        widest = max(self.rows[:20], key=len)
        return ", ".join(widest)[:200]

    def find_header(self, is_header: Callable[[list[str]], bool]) -> int | None:
        """The index of the first row whose cells, as `key` gives them, pass the test."""
        if self.header is not None:
            return self.header
        for index, row in enumerate(self.rows[:MAX_TITLE_ROWS]):
            if is_header([key(cell) for cell in row]):
                return index
        return None

    def table(self, is_header: Callable[[list[str]], bool], wanted: str = "the expected columns") -> Table:
        """The table below the first header that passes the test; ``wanted`` describes it for the error."""
        index = self.find_header(is_header)
        if index is None:
            raise InputError(
                f"no header row with {wanted}; found {self.likely_header()!r}. {HINT}", self.path
            )
        return self.table_at(index + 1, self.rows[index])

    def table_at(
        self, start: int, header: Sequence[str], ragged: bool = False, comments: bool = True
    ) -> Table:
        """The rows from index ``start`` on as a table with these column names.

        A first row of units joins the names, as "name (unit)". Lines of "# comment" are skipped, if the
        file may have ``comments``. Unless ``ragged``, a row that is shorter than the others or has values beyond the
        header is an error.
        """
        names = list(header)
        numbered = zip(self.lines[start:], self.rows[start:], strict=True)
        body = [(line, row) for line, row in numbered if not (comments and is_comment(row))]
        if body and is_unit_row(body[0][1]):
            _, units = body.pop(0)
            _add_units(names, units)
        if not body:
            raise InputError("the table has a header but no rows", self.path, self.lines[max(start - 1, 0)])
        if not ragged:
            self._check_widths(names, body)
        width = len(names)
        if width * len(body) > MAX_CELLS:
            raise InputError(f"it has more than the limit of {MAX_CELLS:,} cells", self.path)
        rows = [row if len(row) >= width else row + [""] * (width - len(row)) for _, row in body]
        table = Table(self.path, names, rows, [line for line, _ in body], self.decimal, self.chosen)
        if self.is_unended and table.lines[-1] == self.lines[-1]:
            check_last_cell(table, column=len(self.rows[-1]) - 1)
        return table

    def _check_widths(self, names: list[str], body: Rows) -> None:
        lengths = Counter(len(row) for _, row in body)
        if set(lengths) == {len(names)}:
            return
        n_named = max((column + 1 for column, name in enumerate(names) if name), default=len(names))
        least = n_named
        if self.separator != " " and len(body) > 2:  # some programs leave out the empty cells that end a row
            usual_length, _ = lengths.most_common(1)[0]
            least = min(usual_length, n_named)
        for line, row in body:
            if len(row) < least or any(row[len(names) :]):
                hint = "is the file cut short?" if len(row) < least else "is there a stray separator?"
                raise InputError(f"{len(row)} cells where the header has {n_named}; {hint}", self.path, line)


def is_comment(row: list[str]) -> bool:
    return row[0].partition(" ")[0] == "#"


def is_unit_row(row: list[str]) -> bool:
    cells = [cell.strip("()[] ") for cell in row]
    return set(cells) - {""} == {"-"} or (not any(map(is_number, cells)) and any(map(UNIT.fullmatch, cells)))


def _add_units(names: list[str], units: list[str]) -> None:
    for column, cell in enumerate(units[: len(names)]):
        unit = cell.strip("()[] ")
        if unit and unit != "-" and not names[column].endswith(f"({unit})"):
            names[column] += f" ({unit})"


def read_grid(path: StrPath, sheet: str | int | None = None) -> Grid:
    """Read CSV, TSV, whitespace-separated text or a workbook, recognised by content."""
    if is_workbook(path):
        grid = _grid(path, read_sheet(path, sheet), None)
    else:
        refuse_sheet(path, sheet)
        check_size(path, MAX_ROWS)
        lines = list(iter_lines(path))
        grid = text_grid(path, lines, find_separator(lines))
    if not grid.rows:
        raise InputError("the file is empty" if sheet is None else f"the sheet {sheet!r} is empty", path)
    return grid


def refuse_sheet(path: StrPath, sheet: str | int | None) -> None:
    if sheet is not None:
        raise InputError(f"it is no workbook, so it has no sheet {sheet!r}", path)


def text_grid(path: StrPath, lines: list[str], separator: str, first_line: int = 1) -> Grid:
    rows = split_rows(lines, separator, path, first_line)
    last_line = first_line + len(lines) - 1
    is_unended = bool(rows) and rows[-1][0] == last_line and not lines[-1].endswith("\n")
    return _grid(path, rows, separator, is_unended)


def _grid(path: StrPath, rows: Rows, separator: str | None, is_unended: bool = False) -> Grid:
    return Grid(path, [row for _, row in rows], [line for line, _ in rows], separator, is_unended)
