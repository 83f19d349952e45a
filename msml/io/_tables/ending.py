"""Tell a table that stops within its last cell, where the count of cells cannot show it."""

import re

from ..._core.flags import note, warn
from .._numbers import is_number
from .table import Table

_DECIMALS = re.compile(r"[+-]?\d*[.,](\d*(?:[eE][+-]?\d+)?)")
_ENOUGH = 5  # cells that show how a column is written
_COMPARED = 500  # the last rows, whose way of writing the last cell should share


def check_last_cell(table: Table, column: int) -> None:
    """For a file whose last line has no end: refuse it if its last cell is clipped, and warn if it may be."""
    if column >= len(table.header):
        return
    *above, last = table.text(column)
    if not above or last in above:
        return
    others = above[1 - _COMPARED :]
    if is_number(last):
        written = [cell for cell in others if is_number(cell) and cell != "0"]
        certain = last[-1] in ".," or _lacks_decimals(last, written)
        possible = bool(written) and len(last) < min(map(len, written))
    else:
        possible = any(cell.startswith(last) for cell in others)
        certain = possible and len(others) >= _ENOUGH
    if not (certain or possible):
        return
    cause = f"the last line has no end and stops at {last[:60]!r}"
    if certain:
        raise table.error(f"{cause}: the file is cut short (if it is whole, end the line)", -1)
    doubt = f"{table.path}: {cause}, which is shorter than the cells above. Is the file cut short?"
    warn(note("io.maybe_cut_short", doubt))


def _decimals(cell: str) -> str:
    match = _DECIMALS.fullmatch(cell)
    return match[1] if match else ""


def _lacks_decimals(last: str, others: list[str]) -> bool:
    """Whether the others have a fixed format, as a trailing zero or an exponent proves, and ``last`` less."""
    usual = [_decimals(cell) for cell in others]
    fixed = len(set(map(len, usual))) == 1 and any(re.search("0$|[eE]", part) for part in usual)
    return len(usual) >= _ENOUGH and fixed and len(_decimals(last)) < len(usual[0])
