"""Named columns of text, read as numbers with errors that name the line."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._core.errors import InputError, StrPath
from .._numbers import MISSING, Decimal, parse_number

HINT = "Say which is which with --columns"
_SAYS_PERCENT = re.compile("%|percent|pct", re.IGNORECASE)
BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")


@lru_cache(maxsize=1024)
def key(name: str) -> str:
    """A name without case, spaces or punctuation (# and % stay), with u for µ.

    >>> key("Deut Time (sec)"), key("# Deut"), key("ADP_total_µM")
    ('deuttimesec', '#deut', 'adptotalum')
    """
    folded = unicodedata.normalize("NFKC", name).casefold().replace("μ", "u")
    return re.sub(r"[^\w#%]|_", "", folded)


@dataclass(frozen=True)
class Table:
    """Named columns of text cells. Columns and rows are addressed by position."""

    path: StrPath
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    decimal: Decimal
    chosen: frozenset[int] = frozenset()  # the columns that the user has named

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that occurs, in any spelling, with or without "(unit)"."""
        if self.chosen and (column := self.only_chosen()._find(names)) is not None:
            return column
        return self._find(names)

    def _find(self, names: Sequence[str]) -> int | None:
        exact = [key(name) for name in self.header]
        bare = [key(BRACKETS.sub("", name)) for name in self.header]
        for wanted in map(key, names):
            for keys in (exact, bare):
                columns = [column for column, found in enumerate(keys) if found == wanted]
                if any(self.text(column) != self.text(columns[0]) for column in columns[1:]):
                    raise self.error(f"several columns are named {self.header[columns[0]]!r}; keep one")
                if columns:
                    return columns[0]
        return None

    def prefer_chosen(self, columns: list[int]) -> list[int]:
        """Of the candidates for one role, those that the user has named, if any."""
        return [column for column in columns if column in self.chosen] or columns

    def only_chosen(self) -> "Table":
        """The table with no names but those that the user gave."""
        names = [name if column in self.chosen else "" for column, name in enumerate(self.header)]
        return replace(self, header=names)

    def require(self, *names: str) -> int:
        """As `find`, but a missing column is an error."""
        column = self.find(*names)
        if column is None:
            found = ", ".join(repr(name) for name in self.header if name)[:400]
            raise self.error(f"no column {' or '.join(map(repr, names))}; the columns are {found}. {HINT}")
        return column

    def names(self, columns: Sequence[int] | None = None) -> str:
        """The names of these columns, or of all, for a message."""
        names = self.header if columns is None else [self.header[column] for column in columns]
        return ", ".join(map(repr, names))

    def unit(self, column: int) -> str | None:
        """What the column's name ends with in brackets."""
        match = BRACKETS.search(self.header[column])
        return match[1].strip() if match else None

    def text(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int, missing: bool = False) -> np.ndarray:
        """A column of finite numbers; with ``missing``, empty and n/a cells are NaN instead of an error."""
        cells = self.text(column)
        if self._is_share_in_percent(column, cells):
            return self.with_cells(column, [cell.rstrip("% ") for cell in cells]).numbers(0, missing) / 100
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

    def _is_share_in_percent(self, column: int, cells: list[str]) -> bool:
        """Whether all numbers have the sign %, under a name without a unit. In a spreadsheet, 15% is then 0.15."""
        if self.unit(column) or _SAYS_PERCENT.search(self.header[column]):
            return False
        filled = (cell for cell in cells if cell.lower() not in MISSING)
        return next(filled, "").endswith("%") and all(cell.endswith("%") for cell in filled)

    def number(self, row: int, column: int, cell: str | None = None) -> float:
        """One finite number: the cell's, or that of ``cell``, a part of it such as the 10 of "10 min"."""
        cell = self.rows[row][column] if cell is None else cell
        unit = self.unit(column)
        if unit and not unit[0].isdecimal():  # the column's own unit may be typed beside its numbers
            cell = cell.removesuffix(unit).rstrip() or cell
        if cell.endswith("%") and _SAYS_PERCENT.search(self.header[column]):
            cell = cell[:-1].rstrip() or cell
        try:
            return parse_number(cell, self.decimal)
        except ValueError as error:
            cause = f"{cell[:60]!r} {error}" if cell else "the cell is empty"
            raise self.error(f"column {self.header[column] or column + 1!r}: {cause}", row) from None

    def integers(self, column: int) -> np.ndarray:
        values = self.numbers(column)
        self.refuse(
            (values != np.round(values)) | (np.abs(values) > 2**53),  # beyond that, floats skip whole numbers
            lambda row: f"column {self.header[column]!r}: {self.rows[row][column]!r} is not a whole number",
        )
        return values.astype(np.int64)

    def select(self, keep: Sequence[bool] | np.ndarray) -> "Table":
        """The rows where ``keep`` is true."""
        kept = np.flatnonzero(keep)
        return replace(self, rows=[self.rows[row] for row in kept], lines=[self.lines[row] for row in kept])

    def with_cells(self, column: int, cells: list[str]) -> "Table":
        """A table of one column that has this column's name, and other cells."""
        return replace(
            self, header=[self.header[column]], rows=[[cell] for cell in cells], chosen=frozenset()
        )

    def refuse(self, wrong: np.ndarray, cause: str | Callable[[int], str]) -> None:
        """Raise an error at the first row that is ``wrong``, if any; ``cause`` may depend on that row."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(cause if isinstance(cause, str) else cause(row), row)

    def error(self, cause: str, row: int | None = None) -> InputError:
        """An error, to be raised, that names the file and the row's line."""
        return InputError(cause, self.path, None if row is None else self.lines[row])
