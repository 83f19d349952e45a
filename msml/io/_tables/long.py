"""Read a long text table of numbers for little more than the cost of its arrays.

Its first block is read as a `Grid`, which settles the header and the dialect. numpy reads the later blocks. The last
one, and any that numpy does not take, go through the `Grid` too, so every form and error is as in a short table.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise

import numpy as np

from ..._core.errors import InputError, StrPath
from .._numbers import Decimal
from .._text import iter_blocks, split_lines
from .grid import Grid, text_grid
from .rows import find_separator
from .table import Table

_SHORT = 4  # blocks; a file of no more is read whole
_KNOWN_ROWS = 500  # the last of the head, which go before a later block to show how rows are written


@dataclass
class LongText:
    head: Grid
    separator: str
    rest: Iterator[str]  # in blocks
    next_line: int

    def iter_columns(
        self, table: Table, columns: Sequence[int], read: Callable[[Table], np.ndarray]
    ) -> Iterator[np.ndarray]:
        """These columns, block by block, of what follows the head's ``table``.

        ``read`` gets the blocks that are not plain numbers, or are negative in the first of the columns.
        """
        width = len(self.head.rows[-1])
        for block, following in pairwise(chain(self.rest, [""])):
            lines = _with_points(block, self.separator, table.decimal).split("\n")
            values = _numbers(lines, self.separator, columns, width) if following else None
            if values is None or (values[:, 0] < 0).any():
                values = read(self._table(split_lines(block), table))
            yield values
            self.next_line += len(lines) - 1

    def _table(self, lines: list[str], head: Table) -> Table:
        own = text_grid(head.path, lines, self.separator, self.next_line)
        known = slice(-min(_KNOWN_ROWS, len(head)), None)
        grid = replace(own, rows=self.head.rows[known] + own.rows, lines=self.head.lines[known] + own.lines)
        table = grid.table_at(0, head.header)
        if table.decimal != head.decimal and any("." in cell for row in head.rows for cell in row):
            cause = "decimal commas begin about here, after points; save the file with one decimal mark"
            raise InputError(cause, head.path, self.next_line)
        return table.select([line >= self.next_line for line in table.lines])


def open_long_text(path: StrPath) -> LongText | None:
    """None if the file is short."""
    blocks = iter_blocks(path)
    first = list(islice(blocks, _SHORT + 1))
    if len(first) <= _SHORT:
        return None
    separator = find_separator(split_lines("".join(first)))
    head = split_lines(first[0])
    return LongText(text_grid(path, head, separator), separator, chain(first[1:], blocks), len(head) + 1)


def _with_points(block: str, separator: str, decimal: Decimal) -> str:
    """The block with decimal points. If a point may group thousands, numpy is made to reject the block."""
    if decimal == ".":
        return block
    if decimal == "," and separator != ",":
        return block.replace(".", "?").replace(",", ".")
    return block.replace(".", "?")


def _numbers(lines: list[str], separator: str, columns: Sequence[int], width: int) -> np.ndarray | None:
    """The columns, if each line has ``width`` cells and these hold plain numbers that are finite."""
    if not any(lines) or lines[0].isspace():
        return None
    delimiter = None if separator == " " else separator
    # Only if it reads every column does numpy refuse a row of another width. One letter of the others will do.
    dtype = [(f"column{column}", "f8" if column in columns else "U1") for column in range(width)]
    try:
        rows = np.loadtxt(lines, dtype, delimiter=delimiter, comments=None, quotechar='"', ndmin=1)
    except ValueError:
        return None
    values = np.column_stack([rows[f"column{column}"] for column in columns])
    is_comment = 0 not in columns and (rows["column0"] == "#").any()
    return values if np.isfinite(values).all() and not is_comment else None
