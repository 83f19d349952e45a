"""Read numbers as spreadsheets in any country write them, and refuse those that can be read two ways."""

import math
import re
from collections.abc import Iterable
from typing import Literal

Decimal = Literal[".", ",", None]

MISSING = frozenset({"", "n/a", "na", "#n/a", "nan", "-", "--", "nd", "n.d.", "null", "none"})
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_PLAIN = re.compile(rf"[+-]?(?:\d+\.?\d*|\.\d+){_EXPONENT}")
_COMMA = re.compile(rf"[+-]?\d*,\d+{_EXPONENT}")
_GROUPED_BY_COMMA = re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?")
_GROUPED_BY_POINT = re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d+)?")
_GROUPED_BY_SPACE = re.compile(r"[+-]?[1-9]\d{0,2}(?:[ '’]\d{3})+(?:[.,]\d+)?")
_FORMS = (_PLAIN, _COMMA, _GROUPED_BY_COMMA, _GROUPED_BY_POINT, _GROUPED_BY_SPACE)


def is_number(cell: str) -> bool:
    """Whether the cell spells a finite number in some country's way."""
    cell = cell.replace("−", "-")
    return any(form.fullmatch(cell) for form in _FORMS)


def _readings(cell: str) -> dict[str, float]:
    """The cell's value if the decimal mark is a point, and if it is a comma, where it has one."""
    cell = cell.replace("−", "-")
    if _GROUPED_BY_SPACE.fullmatch(cell):
        cell = re.sub("[ '’]", "", cell)
    values = {}
    if _PLAIN.fullmatch(cell) or _GROUPED_BY_COMMA.fullmatch(cell):
        values["."] = float(cell.replace(",", ""))
    if _COMMA.fullmatch(cell) or _GROUPED_BY_POINT.fullmatch(cell):
        values[","] = float(cell.replace(".", "").replace(",", "."))
    return values


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks shown by cells that can be read in one way only."""
    marks: set[str] = set()
    for cell in cells:
        may_tell_more = "," in cell or ("." in cell and "." not in marks)
        if may_tell_more and len(values := _readings(cell)) == 1:
            marks.update(values)
            if len(marks) == 2:
                break
    return marks


def parse_number(cell: str, decimal: Decimal = ".") -> float:
    """The value of a cell; ``decimal`` settles 1,234 and 1.234, which are refused if it is None."""
    values = _readings(cell)
    if not values:
        raise ValueError("is not a number")
    if len(values) == 2 and decimal is None:
        raise ValueError(
            f"can be {values['.']:g} or {values[',']:g}; save the file with one decimal mark and without "
            "thousands separators"
        )
    value = values[decimal] if decimal in values else next(iter(values.values()))
    if not math.isfinite(value):
        raise ValueError("is too large")
    return value
