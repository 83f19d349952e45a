"""Give a table's columns the roles that the user says they have."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..._core.errors import InputError, choices_text
from .._numbers import is_number
from .grid import MAX_TITLE_ROWS, UNIT, Grid, is_unit_row
from .table import BRACKETS, key

ColumnRoles = str | Sequence[str | None] | Mapping[str, str | int]

_SAMPLED = 50  # rows


@dataclass(frozen=True)
class Roles:
    """The roles that a reader knows."""

    names: tuple[str, ...]
    numbered: tuple[str, ...] = ()  # "I" stands for I0, I1...

    def check(self, role: str) -> None:
        bare = _bare(role)
        is_numbered = bare[-1:].isdecimal() and bare.rstrip("0123456789") in map(key, self.numbered)
        if not (is_numbered or bare in map(key, self.names)):
            choices = [*self.names, *(f"{stem}{number}" for stem in self.numbered for number in (1, 2))]
            raise InputError(f"a column cannot be {role!r}; {choices_text(role, choices)}")


def _bare(name: str) -> str:
    return key(BRACKETS.sub("", name))


def _parse(columns: ColumnRoles, known: Roles) -> dict[str, str | int]:
    """For each role, the name of its column or its number, from 1."""
    items = columns.split(",") if isinstance(columns, str) else columns
    pairs: list[tuple[str, str | int]] = []
    if isinstance(items, Mapping):
        pairs += items.items()
    elif isinstance(items, Sequence):
        for number, item in enumerate(items, 1):
            role, is_pair, given = str(item or "").partition("=")
            if is_pair:
                pairs.append((role, int(given) if given.strip().isdecimal() else given.strip()))
            elif role.strip() not in ("", "-"):
                pairs.append((role, number))
    if not pairs:
        raise InputError(
            f"columns must name roles, as 'ROLE=COLUMN,ROLE=COLUMN' or in order; not {columns!r}"
        )
    for role, column in pairs:
        known.check(str(role).strip())
        is_name = isinstance(column, str) and column.strip()
        is_number_from_1 = type(column) is int and column > 0
        if not (is_name or is_number_from_1):
            raise InputError(f"the column of {role!r} must be a name, or a number from 1, not {column!r}")
    if len({_bare(role) for role, _ in pairs}) < len(pairs):
        raise InputError(f"columns gives a role twice: {columns!r}")
    return {role.strip(): column for role, column in pairs}


def name_columns(
    grid: Grid, columns: ColumnRoles | None, known: Roles, first_data: int | None = None
) -> Grid:
    """The grid with these roles as names in its header, which is added if the file has none.

    ``first_data`` is the index of the first row of data, if the reader can tell it.
    """
    if columns is None:
        return grid
    wanted = _parse(columns, known)
    names = [column for column in wanted.values() if isinstance(column, str)]
    if names:
        index = _row_with(grid, names)
    else:
        grid, index = _header_by_position(grid, _first_data(grid) if first_data is None else first_data)
    own = grid.rows[index]
    # A column that had the name of a role makes way for the one that is given it.
    taken = {_bare(role) for role in wanted}
    header = [f"unused {name}" if _bare(name) in taken else name for name in own]
    chosen: set[int] = set()
    for role, column in wanted.items():
        position = _position(grid, index, column)
        if position in chosen:
            raise InputError(f"column {column!r} is given two roles", grid.path)
        chosen.add(position)
        header[position] = _with_unit(role, own[position])
    rows = [header if row == own and at >= index else row for at, row in enumerate(grid.rows)]
    return replace(grid, rows=rows, header=index, chosen=frozenset(chosen))


def _row_with(grid: Grid, names: list[str]) -> int:
    for index, row in enumerate(grid.rows[:MAX_TITLE_ROWS]):
        if all(_matches(row, name) for name in names):
            return index

    def likeness(row: list[str]) -> tuple[int, int]:
        return sum(bool(_matches(row, name)) for name in names), len(row)

    likely = max(grid.rows[:MAX_TITLE_ROWS], key=likeness)
    missing = next(name for name in names if not _matches(likely, name))
    choices = choices_text(missing, [cell[:60] for cell in likely[:40] if cell])
    raise InputError(f"there is no column {missing!r}; {choices}, or give its number", grid.path)


def _matches(row: list[str], name: str) -> list[int]:
    """The cells that spell a name: exactly, or else in any case and spacing, or else with a unit added."""
    for spelling in (str, key, _bare):
        wanted = name if spelling is str else key(name)
        if wanted and (found := [column for column, cell in enumerate(row) if spelling(cell) == wanted]):
            return found
    return []


def _position(grid: Grid, index: int, column: str | int) -> int:
    row = grid.rows[index]
    if isinstance(column, int):
        if column > len(row):
            raise InputError(
                f"there is no column {column}; the table has {len(row)}", grid.path, grid.lines[index]
            )
        return column - 1
    first, *others = _matches(row, column)
    if others:
        raise InputError(
            f"several columns are named {column!r}; give its number", grid.path, grid.lines[index]
        )
    return first


def _first_data(grid: Grid) -> int:
    """The first row that has a number in a column of numbers, and is about as wide as the table."""
    sample = grid.rows[:MAX_TITLE_ROWS][-_SAMPLED:]
    sample = sample[len(sample) // 2 :]  # the earlier half of a short file may be its title
    width = min(map(len, sample[:-1] or sample))
    counts = Counter(column for row in sample for column, cell in enumerate(row[:width]) if is_number(cell))
    numeric = [column for column, count in counts.items() if 2 * count >= len(sample)]
    for index, row in enumerate(grid.rows):
        if len(row) >= width and any(is_number(row[column]) for column in numeric):
            return index
    raise InputError(
        "the header cannot be found, since no row has numbers; give the columns by name", grid.path
    )


def _header_by_position(grid: Grid, first_data: int) -> tuple[Grid, int]:
    """The header's index. An empty one is inserted if the row above the data is missing or has another width."""
    index = first_data - 1
    width = max(len(row) for row in grid.rows[first_data : first_data + _SAMPLED])
    if index > 0 and is_unit_row(grid.rows[index]) and len(grid.rows[index - 1]) == len(grid.rows[index]):
        index -= 1
    n_names = len(grid.rows[index]) if index >= 0 else 0
    if n_names == width or (n_names > width and grid.separator != " "):
        return grid, index
    rows = [*grid.rows[:first_data], [""] * width, *grid.rows[first_data:]]
    lines = [*grid.lines[: first_data + 1], *grid.lines[first_data:]]
    return replace(grid, rows=rows, lines=lines), first_data


def _with_unit(role: str, name: str) -> str:
    """The role, with the unit that the column's own name ends with, unless the role states one."""
    if BRACKETS.search(role):
        return role
    brackets = BRACKETS.search(name)
    *words, last = re.split(r"[\s_]+", name)
    if "%" in name:
        return f"{role} (%)"
    if brackets and brackets.start():
        return f"{role} ({brackets[1]})"
    return f"{role} ({last})" if words and UNIT.fullmatch(last) else role
