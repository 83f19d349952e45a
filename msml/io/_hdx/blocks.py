"""Pages that hold several tables, side by side or one below another, or remarks among their rows."""

import re
from dataclasses import replace
from itertools import pairwise, takewhile

from ..._core.flags import note, warn
from .._numbers import is_number
from .._tables import Grid, Table, key
from . import names

LABEL_ROWS = 3  # above the header, and below it
# A lone cell that is a peptide without values, or a row with other separators, and so no remark.
_DATA = re.compile(r"[ACDEFGHIKLMNPQRSTVWY]{5,}|-?\d+\W-?\d+|(.*[,;\t]){3}.*")

Blocks = list[tuple[str, Grid]]  # each with its name, and its header in the same row as the page's


def padded(row: list[str], width: int) -> list[str]:
    return row + [""] * (width - len(row))


def side_by_side(grid: Grid, header: int) -> Blocks:
    """Tables that each have their own peptides, and the name above each; or just the one."""
    keys = [key(cell) for cell in grid.rows[header]]
    starts = [column for column, name in enumerate(keys) if name in names.START_KEYS]
    if len(starts) < 2 or grid.chosen or len({keys[column] for column in starts}) > 1:
        return [("", grid)]
    lead = 0  # the columns before "start" that every block has
    while lead < starts[0] and len({keys[column - lead - 1] for column in starts}) == 1:
        lead += 1
    if not all(names.is_header(keys[left:right]) for left, right in pairwise([*starts, len(keys)])):
        return [("", grid)]
    found = []
    for left, right in pairwise([*(column - lead for column in starts), len(keys)]):
        rows = [padded(row, len(keys))[left:right] for row in grid.rows]
        block = replace(grid, rows=rows, is_unended=False)
        kept = [at for at, row in enumerate(rows) if at <= header or any(row)]
        found.append(_take_title(_select(block, kept), header))
    return found


def stacked(grid: Grid, header: int) -> Blocks:
    """Tables that follow one another, each under a heading that names its state; or just the one.

    Footnotes, and headings in a table that has a column of states, are skipped with a note.
    """
    head = grid.rows[header]
    body = [at for at in range(header + 1, len(grid.rows)) if grid.rows[at] != head]
    remarks = [at for at in body if _is_remark(grid, at, head)]
    kept = sorted(set(body) - set(remarks))
    headings = [at for at in remarks if at + 1 not in remarks and at + 1 < len(grid.rows)]
    top = list(range(header + 1))
    has_states = Table(grid.path, head, [], [], grid.decimal, grid.chosen).find(*names.STATE) is not None
    is_divided = any(kept[0] < at < kept[-1] for at in headings) if kept else False
    if has_states or not is_divided:
        _warn_of_remarks(grid, remarks)
        return [("", _select(grid, top + kept))]

    _warn_of_remarks(grid, [at for at in remarks if at not in headings])
    position = names.peptide_column(head)
    labels_below = list(takewhile(lambda at: not padded(grid.rows[at], len(head))[position], kept))
    title = ""
    if set(range(header + 1, headings[0])).intersection(kept) - set(labels_below):  # its heading is the title
        title, grid = _take_title(grid, header)
    top += labels_below
    labels = [grid.rows[at] for at in top]
    found = []
    for above, below in pairwise([header, *headings, len(grid.rows)]):
        if own := [at for at in kept if above < at < below and grid.rows[at] not in labels]:
            name = title if above == header else "".join(grid.rows[above])
            found.append((name, _select(grid, top + own)))
    return found


def _is_remark(grid: Grid, at: int, head: list[str]) -> bool:
    """Whether a row is a single cell of text, not to the right of the peptides, or above a repeated header."""
    row = grid.rows[at]
    may_be_cut = grid.is_unended and at == len(grid.rows) - 1 and len(row) < len(head)
    if sum(map(bool, row)) != 1 or may_be_cut:
        return False
    text = "".join(row)
    is_placed = any(row[: names.peptide_column(head) + 1]) or grid.rows[at + 1 : at + 2] == [head]
    return is_placed and not (is_number(text) or _DATA.fullmatch(text) or text.partition(" ")[0] == "#")


def _warn_of_remarks(grid: Grid, remarks: list[int]) -> None:
    if remarks:
        text = (
            f"{grid.path}: skipped {len(remarks)} lines that hold only text, first line "
            f"{grid.lines[remarks[0]]}: {''.join(grid.rows[remarks[0]])[:60]!r}."
        )
        warn(note("io.skipped_rows", text))


def _take_title(grid: Grid, header: int) -> tuple[str, Grid]:
    """The nearest single cell above the header, and the grid without it."""
    for at in reversed(range(max(header - LABEL_ROWS, 0), header)):
        if sum(map(bool, row := grid.rows[at])) == 1:
            return "".join(row), replace(grid, rows=[*grid.rows[:at], [""] * len(row), *grid.rows[at + 1 :]])
    return "", grid


def _select(grid: Grid, kept: list[int]) -> Grid:
    return replace(
        grid,
        rows=[grid.rows[at] for at in kept],
        lines=[grid.lines[at] for at in kept],
        is_unended=grid.is_unended and kept[-1] == len(grid.rows) - 1,
    )
