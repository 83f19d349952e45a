"""Find a titration's two concentration columns, and read them in µM."""

import re

import numpy as np

from ..._core.errors import InputError
from .._numbers import is_number
from .._tables import Table, key

_MICROMOLAR = {"": 1e6, "m": 1e3, "u": 1.0, "n": 1e-3, "p": 1e-6}
_PREFIXES = {"milli": "m", "micro": "u", "nano": "n", "pico": "p"}
# A prefix may stand apart, as in "u M" or "(m M)"; taking it for a word would be wrong a million-fold.
_UNIT = (
    r"((?:(?:milli|micro|nano|pico|[uµμ]|(?<=[(\[])[mnp])[\s_-]?|[mnp])?(?:molar|mol\s*/\s*l|mol\s*l-1|m))"
)
_IN_NAME = re.compile(rf"(.*?)(?:^|[\s_(\[/,.:-]|\bin\s)+{_UNIT}[\s)\]]*", re.IGNORECASE)
_IN_CELL = re.compile(rf"(.*\d)\s*{_UNIT}", re.IGNORECASE)
_OTHER_UNIT = re.compile(
    r"g\s*/\s*[mµu]?l|%|[(\[_\s](eq|equiv\w*|[munpµ]?mol|[munpµ]l|ratio)\W*$", re.IGNORECASE
)
_RESCALED = re.compile(r"10\s*[\^*−-]+\s*\d|\de-?\d|(?<![a-z])(log|ln(?![a-z]))", re.IGNORECASE)
_FILLER = re.compile(r"concentration|conc|total|tot|initial|added|final")
_ROLES = {
    "protein": re.compile(r"(protein|prot|receptor|enzyme|host|p|e)[t0]?"),
    "ligand": re.compile(r"(ligand|lig|titrant|inhibitor|substrate|guest|compound|l|s|)[t0]?"),
}
_COMPETITOR = re.compile(r"(competitor|competingligand|referenceligand)[t0]?")
_COMPONENT = re.compile(r"total[\s_]+\[?([^\s\[\]()]+)\]?|\[?([^\s\[\]()]+?)\]?[\s_]+total", re.IGNORECASE)
MOST_LIGAND, MOST_PROTEIN = 2e7, 1e5  # µM; more cannot be dissolved, so it shows a wrong unit
_CHOICES = "M, mM, µM, nM or pM"


def micromolar(unit: str) -> float:
    """How many µM one of this unit is."""
    if not isinstance(unit, str) or not re.fullmatch(rf"\({_UNIT}", f"({unit.strip()}", re.IGNORECASE):
        raise InputError(f"the unit cannot be {unit!r}; choose from {_CHOICES} (uM will do for µM)")
    prefix = re.sub(r"(molar|moll1?|m)$", "", key(unit))
    return _MICROMOLAR[_PREFIXES.get(prefix, prefix)]


def split_unit(name: str) -> tuple[str, str | None]:
    """A column's name as a `key` without its concentration unit, and that unit.

    >>> split_unit("ADP_total_uM"), split_unit("[L] (mM)"), split_unit("Entry")
    (('adptotal', 'uM'), ('l', 'mM'), ('entry', None))
    """
    match = _IN_NAME.fullmatch(name) or re.fullmatch(r"(.*[a-z])([µμ]M|[UNM][Mm])", name)
    return (key(match[1]), match[2]) if match else (key(name), None)


def role_of(name: str) -> str | None:
    """Whether a name by itself means the "protein" or the "ligand" concentration."""
    stem = split_unit(name)[0]
    if not key(name) or stem in ("t", "0"):
        return None
    return next((role for role, form in _ROLES.items() if form.fullmatch(_FILLER.sub("", stem))), None)


def component_of(name: str) -> str | None:
    """The component whose total a column names.

    >>> component_of("total P (uM)"), component_of("Brd4_total"), component_of("total M"), component_of("P2")
    ('P', 'Brd4', 'M', None)
    """
    without_unit = _IN_NAME.fullmatch(name)
    match = (without_unit and _COMPONENT.fullmatch(without_unit[1])) or _COMPONENT.fullmatch(name)
    return match[1] or match[2] if match else None


def holds_amounts(table: Table, column: int) -> bool:
    cells = [cell for cell in table.text(column) if cell]
    amounts = [cell for cell in cells if is_number(cell) or _IN_CELL.fullmatch(cell)]
    return bool(cells) and 2 * len(amounts) >= len(cells)


def find_concentrations(table: Table, columns: list[int]) -> tuple[int | None, int]:
    """Which of these columns hold the total protein, if any, and the total ligand."""
    amounts = [column for column in columns if column in table.chosen or holds_amounts(table, column)]
    with_unit = [column for column in amounts if split_unit(table.header[column])[1]]

    def named(role: str) -> list[int]:
        exact = [column for column in amounts if role_of(table.header[column]) == role]
        # "ligand ADP (µM)" is a concentration, "ligand mass" is not.
        return table.prefer_chosen(exact) or [
            column for column in with_unit if role in key(table.header[column])
        ]

    proteins = named("protein")
    rest = [column for column in amounts if column not in proteins and table.header[column]]
    ligands = named("ligand") or [column for column in rest if column in with_unit] or rest
    totals = [column for column in ligands if "free" not in key(table.header[column])]
    if len(proteins) > 1 or len(totals) != 1:
        role, found = ("protein", proteins) if len(proteins) > 1 else ("ligand", ligands)
        candidates = table.names(found or None)[:300]
        raise table.error(
            f"cannot tell which column is the total {role} concentration among {candidates}; name just one "
            f"'{role} (µM)', with its unit, in the file or with --columns"
        )
    return (proteins[0] if proteins else None), totals[0]


def find_competitor(table: Table, columns: list[int]) -> int | None:
    """The column of a competing ligand's total concentration."""
    named = [
        column
        for column in columns
        if _COMPETITOR.fullmatch(_FILLER.sub("", split_unit(table.header[column])[0]))
        and holds_amounts(table, column)
    ]
    named = table.prefer_chosen(named)
    if len(named) > 1:
        raise table.error(f"the columns {table.names(named)} both give a competitor; keep one")
    return named[0] if named else None


def unit_in_column(table: Table, column: int, given: str | None) -> str | None:
    """The one concentration unit that a column of units holds; ``given`` if it holds none."""
    cells = sorted({cell for cell in table.text(column) if _IN_CELL.fullmatch(f"1 {cell}")})
    if len({micromolar(cell) for cell in cells}) > 1:
        raise table.error(
            f"the column {table.header[column]!r} mixes {' and '.join(cells)}; write the unit into each "
            f"concentration's cell, as '5 {cells[0]}', and delete the column"
        )
    if cells and given and micromolar(given) != micromolar(cells[0]):
        raise table.error(
            f"the unit was given as {given}, but the column {table.header[column]!r} says {cells[0]}"
        )
    return cells[0] if cells else given


def states_unit(table: Table, column: int) -> bool:
    """Whether the file gives this column's unit."""
    return bool(split_unit(table.header[column])[1]) or any(map(_IN_CELL.fullmatch, table.text(column)))


def read_concentrations(table: Table, column: int, unit: str | None, most: float) -> np.ndarray:
    """A column in µM. A unit in the cell counts first, then one in the header, then ``unit``."""
    name = table.header[column]
    own = split_unit(name)[1]
    if _RESCALED.search(name) or (_OTHER_UNIT.search(name) and not own):
        raise table.error(f"the column {name!r} is not a plain molar concentration; convert it to {_CHOICES}")
    values = np.zeros(len(table))
    for row, cell in enumerate(table.text(column)):
        match = _IN_CELL.fullmatch(cell)
        value = table.number(row, column, match[1] if match else None)
        cell_unit = match[2] if match else own or unit
        if value < 0:
            raise table.error(f"column {name!r}: the concentration {cell} is negative", row)
        if cell_unit is None and value:
            raise table.error(
                f"the column {name!r} has no unit; name it '{name} (µM)' or the like, or give the unit "
                f"(--unit): {_CHOICES}"
            )
        # Rounded, so that 0.000005 M and 5 µM are the same concentration.
        values[row] = float(f"{value * micromolar(cell_unit or 'uM'):.13g}")
        if values[row] > most:
            raise table.error(f"column {name!r}: {values[row] / 1e6:g} M is impossible; check the unit", row)
    return values
