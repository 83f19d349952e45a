"""Tell a table that stops within its last cell, where the count of cells cannot show it."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from .._core.flags import warn
from ._numbers import is_number
from ._text import read_lines

if TYPE_CHECKING:
    from ._table import Grid, Table

_DECIMALS = re.compile(r"[+-]?\d*[.,](\d*(?:[eE][+-]?\d+)?)")
_ENOUGH = 5  # cells that show how a column is written


def check_last_cell(grid: Grid, table: Table) -> None:
    """Refuse a text file whose last line has no end and whose last cell is clipped; warn if it may be."""
    column = len(grid.rows[-1]) - 1
    if grid.separator is None or table.lines[-1] != grid.lines[-1] or column >= len(table.header):
        return
    last = table.rows[-1][column]
    others = [row[column] for row in table.rows[-500:-1] if column < len(row)]
    if not others or any(row[column : column + 1] == [last] for row in table.rows[:-1]):
        return
    if is_number(last):
        written = [cell for cell in others if is_number(cell) and cell != "0"]
        certain = last[-1] in ".," or _lacks_decimals(last, written)
        possible = bool(written) and len(last) < min(map(len, written))
    else:
        possible = any(cell.startswith(last) for cell in others)
        certain = possible and len(others) >= _ENOUGH
    if not (certain or possible):
        return
    lines = read_lines(grid.path)
    if len(lines) > grid.lines[-1] or lines[-1].endswith("\n"):
        return
    cause = f"the last line has no end and stops at {last[:60]!r}"
    if certain:
        raise table.error(f"{cause}: the file is cut short (if it is whole, end the line)", -1)
    warn(f"{grid.path}: {cause}, which is shorter than the cells above. Is the file cut short?")


def _lacks_decimals(last: str, others: list[str]) -> bool:
    """Whether the others have a fixed format, as a trailing zero or an exponent proves, and ``last`` less."""
    own, *usual = (match[1] if (match := _DECIMALS.fullmatch(cell)) else "" for cell in (last, *others))
    fixed = len(set(map(len, usual))) == 1 and any(re.search("0$|[eE]", part) for part in usual)
    return len(usual) >= _ENOUGH and fixed and len(own) < len(usual[0])
