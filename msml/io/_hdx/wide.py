"""Tables as papers print them, with a column for each time, replicate or state, turned into one row per value."""

import re
from collections import Counter

from ..._core.errors import InputError
from ..._core.flags import note, warn
from .._numbers import MISSING, is_number
from .._tables import HINT, PLUS_MINUS, Grid, Table
from . import names
from .blocks import LABEL_ROWS, padded
from .labels import DALTONS, Label, read_label
from .plain import NOTHING_AVERAGED
from .repeats import fill_merged

_ENOUGH_PEPTIDES = 3  # to tell whole numbers from measured ones


def lengthen(grid: Grid, header: int) -> Table | None:
    """The table with one row per value; None if it has that shape already."""
    own = grid.rows[header]
    head = Table(grid.path, own, [], [], grid.decimal, grid.chosen)
    has_time = names.time_column(head) is not None
    if has_time and len(names.uptake_columns(head)[0]) == 1:
        return None
    shared = names.describing_columns(head)
    position = names.peptide_column(own)
    first_row = header + 1
    while (
        first_row < min(len(grid.rows), header + LABEL_ROWS)
        and not padded(grid.rows[first_row], len(own))[position]
    ):
        first_row += 1
    width = max(map(len, grid.rows[header:first_row]))
    stacks = _label_stacks(
        grid.rows[max(header - LABEL_ROWS, 0) : first_row], min(header, LABEL_ROWS), width, shared
    )
    labels = {column: label for column, cells in stacks.items() if (label := read_label(cells, has_time))}
    labels = _with_numbers_placed(labels)
    values = {column: label for column, label in labels.items() if _is_value(label, has_time)}
    if not any(label.time != "FD" for label in values.values()) or (has_time and len(values) < 2):
        return None

    table = grid.table_at(first_row, padded(own, width))
    values = {column: label for column, label in values.items() if _is_measured(table, column, label)}
    for column, label in values.items():
        if label.has_several_times:
            cause = (
                f"column {column + 1} has several times in its labels ({' | '.join(stacks[column])[:200]})"
            )
            raise table.error(f"{cause}; leave one, with one unit")
    values = _preferred(values)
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
    unit = next(iter(values.values())).unit
    is_stated = unit != "Da" or any(DALTONS.search(" ".join(stacks[column])) for column in values)
    name = "fraction" if unit == "fraction" else f"uptake ({unit})" if is_stated else "uptake"
    return _long_table(fill_merged(table), shared, values, spreads, name)


def _label_stacks(rows: list[list[str]], header: int, width: int, shared: list[int]) -> dict[int, list[str]]:
    """The labels of each column that may hold values. A label reaches to the right, up to the next one."""
    rows = [padded(row, width) for row in rows]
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


def _with_numbers_placed(labels: dict[int, Label]) -> dict[int, Label]:
    """Bare numbers are replicates if they count from 1. Others, as concentrations are, name states."""
    numbers = {label.number for label in labels.values()} - {""}
    are_replicates = numbers == {str(count + 1) for count in range(len(numbers))}
    placed = {}
    for column, label in labels.items():
        if are_replicates and not label.replicate:
            placed[column] = label._replace(replicate=label.number)
        else:
            placed[column] = label._replace(state=f"{label.state} {label.number}".strip())
    return placed


def _is_value(label: Label, has_time_column: bool) -> bool:
    if label.is_spread:
        return False
    if has_time_column:
        return not label.time and (label.names_uptake or bool(label.replicate))
    return bool(label.time)


def _holds_numbers(table: Table, column: int) -> bool:
    """Also with units or marks beside them, which are then refused rather than skipped."""
    return any(re.match(r"\W*\d", cell) for cell in table.text(column))


def _is_measured(table: Table, column: int, label: Label) -> bool:
    """A column of whole numbers under a name like maxD counts the amides, and is no control."""
    cells = [cell for cell in table.text(column) if cell]
    is_count = len(cells) >= _ENOUGH_PEPTIDES and all(re.fullmatch(r"\d+([.,]0*)?", cell) for cell in cells)
    return _holds_numbers(table, column) and not (label.time == "FD" and is_count)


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
    table: Table, shared: list[int], values: dict[int, Label], spreads: dict[int, int], uptake: str
) -> Table:
    state, replicate = table.find(*names.STATE), table.find(*names.REPLICATE)
    shared = [column for column in shared if column not in (state, replicate)]
    has_time = names.time_column(table) is not None
    # Columns that are not read may show that repeated rows are different states.
    others = sorted(set(range(len(table.header))) - {*shared, *values, *spreads.values(), state, replicate})
    header = [table.header[column] for column in shared]
    header += [f"unused {table.header[column]}" for column in others] + ["state", "replicate", uptake, "sd"]
    rows, lines = [], []
    for cells, line in zip(table.rows, table.lines, strict=True):
        own_state, own_replicate = ("" if column is None else cells[column] for column in (state, replicate))
        for column, label in values.items():
            value, *spread = PLUS_MINUS.split(cells[column], maxsplit=1)
            is_missing = value.lower() in MISSING or value == NOTHING_AVERAGED
            if not (is_missing or is_number(value.rstrip("% "))):
                raise InputError(
                    f"column {column + 1}: {cells[column][:60]!r} is not a number", table.path, line
                )
            row = [cells[other] for other in shared + others]
            row += [f"{own_state} {label.state}".strip(), f"{own_replicate} {label.replicate}".strip(), value]
            row.append(cells[spreads[column]] if column in spreads else "".join(spread))
            rows.append(row if has_time else [*row, label.time])
            lines.append(line)
    return Table(table.path, header if has_time else [*header, "time"], rows, lines, table.decimal)
