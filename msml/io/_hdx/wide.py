"""Tables as papers print them, with a column for each time, replicate or state, turned into a row a value."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from ..._core.errors import InputError
from ..._core.flags import note, warn
from .._numbers import MISSING, is_number
from .._tables import HINT, Grid, Table, key
from . import plain
from .labels import Label, read_label

_LABEL_ROWS = 3  # above the header, and below it
_PLUS_MINUS = re.compile(r"\s*(?:±|\+/-)\s*")


def blocks(grid: Grid, header: int) -> list[tuple[str, Grid]]:
    """Tables that stand side by side, each with its own peptides, and the name above each; or just the one."""
    keys = [key(cell) for cell in grid.rows[header]]
    starts = [column for column, name in enumerate(keys) if name in plain.START_KEYS]
    if len(starts) < 2 or grid.chosen or len({keys[column] for column in starts}) > 1:
        return [("", grid)]
    lead = 0  # the columns before "start" that every block has
    while lead < starts[0] and len({keys[column - lead - 1] for column in starts}) == 1:
        lead += 1
    if not all(plain.is_header(keys[left:right]) for left, right in pairwise([*starts, len(keys)])):
        return [("", grid)]
    found = []
    for left, right in pairwise([*(column - lead for column in starts), len(keys)]):
        rows = [_padded(row, len(keys))[left:right] for row in grid.rows]
        above = [row for row in rows[max(header - _LABEL_ROWS, 0) : header] if sum(map(bool, row)) == 1]
        name = "".join(above[-1]) if above else ""
        kept = [at for at, row in enumerate(rows) if at <= header or any(row)]
        rows = [[""] * len(rows[at]) if rows[at] in above[-1:] else rows[at] for at in kept]
        found.append(
            (name, replace(grid, rows=rows, lines=[grid.lines[at] for at in kept], is_unended=False))
        )
    return found


def lengthen(grid: Grid, header: int) -> Table | None:
    """The table with a row for each value; None if it has that shape already."""
    names = grid.rows[header]
    head = Table(grid.path, names, [], [], grid.decimal, grid.chosen)
    has_time = plain.time_column(head) is not None
    if has_time and len(plain.uptake_columns(head)[0]) == 1:
        return None
    shared = plain.describing_columns(head)
    position = next((column for column, name in enumerate(names) if key(name) in plain.POSITION_KEYS), 0)
    first_row = header + 1
    while (
        first_row < min(len(grid.rows), header + _LABEL_ROWS)
        and not _padded(grid.rows[first_row], len(names))[position]
    ):
        first_row += 1
    width = max(map(len, grid.rows[header:first_row]))
    stacks = _label_stacks(
        grid.rows[max(header - _LABEL_ROWS, 0) : first_row], min(header, _LABEL_ROWS), width, shared
    )
    labels = {column: label for column, cells in stacks.items() if (label := read_label(cells, has_time))}
    values = {column: label for column, label in labels.items() if _is_value(label, has_time)}
    if not any(label.time != "FD" for label in values.values()) or (has_time and len(values) < 2):
        return None

    table = grid.table_at(first_row, _padded(names, width))
    values = _preferred({column: label for column, label in values.items() if _holds_numbers(table, column)})
    if not values or (has_time and len(set(values.values())) < len(values)):
        return None
    values = _numbered(table, values)
    spreads = _spreads(labels, values)
    unread = [
        column
        for column in stacks
        if column not in {*values, *spreads.values()} and _holds_numbers(table, column)
    ]
    if unread:
        listed = ", ".join(repr(" ".join(stacks[column])) for column in unread)[:300]
        warn(note("io.unused_columns", f"{grid.path}: these columns were not read: {listed}."))
    return _long_table(table, shared, values, spreads, has_time)


def _padded(row: list[str], width: int) -> list[str]:
    return row + [""] * (width - len(row))


def _label_stacks(rows: list[list[str]], header: int, width: int, shared: list[int]) -> dict[int, list[str]]:
    """The labels of each column that may hold values. A label reaches to the right, up to the next one."""
    rows = [_padded(row, width) for row in rows]
    stacks = {}
    current = [""] * len(rows)
    for column in range(width):
        cells = [row[column] for row in rows]
        if column in shared or not any(cells[header:]):
            current = [""] * len(rows)
            continue
        top = next(level for level, cell in enumerate(cells) if cell)
        current = current[:top] + cells[top:]
        stacks[column] = [cell for cell in current if cell]
    return stacks


def _is_value(label: Label, has_time_column: bool) -> bool:
    if label.is_spread:
        return False
    if has_time_column:
        return not label.time and (label.names_uptake or bool(label.replicate))
    return bool(label.time)


def _holds_numbers(table: Table, column: int) -> bool:
    """Also with units or marks beside them, which are then refused rather than passed over."""
    return any(re.match(r"\W*\d", cell) for cell in table.text(column))


def _preferred(values: dict[int, Label]) -> dict[int, Label]:
    """Da rather than percent, and replicates rather than their mean."""
    units = {label.unit for label in values.values() if label.time != "FD"}
    unit = next((unit for unit in ("Da", "%", "fraction") if unit in units), None)
    values = {column: label for column, label in values.items() if label.unit == unit}
    single = {(label.state, label.time) for label in values.values() if not label.is_mean}
    numbered = {(label.state, label.time) for label in values.values() if label.replicate}
    return {
        column: label
        for column, label in values.items()
        if label.replicate or (label.state, label.time) not in (single if label.is_mean else numbered)
    }


def _numbered(table: Table, values: dict[int, Label]) -> dict[int, Label]:
    """Neighbouring columns with the same label are replicates. Apart, they may as well be states."""
    seen: Counter[Label] = Counter()
    numbered, previous = {}, None
    for column, label in values.items():
        if seen[label] and label != previous:
            raise table.error(
                f"column {column + 1} repeats the time {label.time}; write the state or the replicate "
                f"(such as 'rep 2') above each block of columns. {HINT}"
            )
        seen[label] += 1
        numbered[column] = label._replace(replicate=label.replicate or str(seen[label]))
        previous = label
    return numbered


def _spreads(labels: dict[int, Label], values: dict[int, Label]) -> dict[int, int]:
    """The column of each value's SD: the one with its state and time, or else the next one."""
    spreads = {}
    runs = Counter((label.state, label.time) for label in values.values())
    for column, label in values.items():
        if runs[label.state, label.time] > 1:  # the replicates give the spread themselves
            continue
        for other, spread in labels.items():
            if not spread.is_spread or (spread.unit != label.unit and other != column + 1):
                continue
            is_next = (
                other == column + 1 and spread.time in ("", label.time) and spread.state in ("", label.state)
            )
            if is_next and spread.unit in ("Da", label.unit):
                spreads[column] = other
                break
            if (spread.state, spread.time, spread.unit) == (label.state, label.time, label.unit):
                spreads.setdefault(column, other)
    return spreads


def _long_table(
    table: Table, shared: list[int], values: dict[int, Label], spreads: dict[int, int], has_time: bool
) -> Table:
    state, replicate = table.find(*plain.STATE), table.find(*plain.REPLICATE)
    shared = [column for column in shared if column not in (state, replicate)]
    unit = next(iter(values.values())).unit
    header = [table.header[column] for column in shared]
    header += ["state", "replicate", "fraction" if unit == "fraction" else f"uptake ({unit})", "sd"]
    rows, lines = [], []
    for cells, line in zip(table.rows, table.lines, strict=True):
        own_state, own_replicate = ("" if column is None else cells[column] for column in (state, replicate))
        for column, label in values.items():
            value, *spread = _PLUS_MINUS.split(cells[column], maxsplit=1)
            if value.lower() not in MISSING and not is_number(value.rstrip("% ")):
                raise InputError(
                    f"column {column + 1}: {cells[column][:60]!r} is not a number", table.path, line
                )
            row = [cells[other] for other in shared]
            row += [f"{own_state} {label.state}".strip(), f"{own_replicate} {label.replicate}".strip(), value]
            row.append(cells[spreads[column]] if column in spreads else "".join(spread))
            rows.append(row if has_time else [*row, label.time])
            lines.append(line)
    return Table(table.path, header if has_time else [*header, "time"], rows, lines, table.decimal)
