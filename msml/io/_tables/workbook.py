"""One sheet of a workbook as rows of text cells."""

import io
import re
import struct
import zipfile
import zlib
from decimal import Decimal
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import ParseError

from ..._core.errors import InputError, StrPath, choices_text
from .._numbers import is_number
from .._text import MAX_TEXT_BYTES, open_bytes
from .cell_marks import PERCENT, Marks, cell_marks, column_number
from .rows import MAX_CELLS, Rows, clean, filled

_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    ParseError,
    EOFError,
    LookupError,
    StopIteration,
    ValueError,
)
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')


def is_workbook(path: StrPath) -> bool:
    with open_bytes(path) as stream:
        return stream.peek(4)[:4] in _MARKS


def _read_sheets(path: StrPath, sheet: str | int | None) -> dict[str, Rows]:
    """The sheet that is asked for or else all, without those that hold no data."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(path):
            _check_size(path)
        content = Path(path).read_bytes()
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names if sheet is None else [_sheet_name(book.sheet_names, sheet, path)]
        sheets = {
            name: _sheet_rows(book.get_sheet_by_name(name), cell_marks(content, name)) for name in names
        }
    except InputError as error:
        raise InputError(error.cause, path) from None
    except (CalamineError, *_DAMAGE) as error:
        raise InputError(f"the workbook is cut short, damaged or locked ({error})", path) from None
    used = {name: rows for name, rows in sheets.items() if rows}
    return {name: rows for name, rows in used.items() if _holds_numbers(rows)} or used


def sheet_names(path: StrPath) -> list[str]:
    """The sheets that hold data; none if the file is no workbook."""
    return list(_read_sheets(path, None)) if is_workbook(path) else []


def read_sheet(path: StrPath, sheet: str | int | None) -> Rows:
    """The sheet with this name or number, from 1; by default the only one that holds data."""
    numeric = _read_sheets(path, sheet)
    if len(numeric) > 1:
        listed = ", ".join(map(repr, numeric))
        raise InputError(f"several sheets hold data ({listed}); choose one with --sheet", path)
    return next(iter(numeric.values()), [])


def _sheet_name(names: list[str], sheet: str | int, path: StrPath) -> str:
    if isinstance(sheet, str):
        for name in names:
            if name.strip().casefold() == sheet.strip().casefold():
                return name
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(f"there is no sheet {sheet!r}; {choices_text(sheet, names)}", path)


def _check_size(path: StrPath) -> None:
    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_TEXT_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_TEXT_BYTES >> 20} MB", path)
        for part in archive.infolist():
            if "worksheets/" in part.filename and part.filename.endswith(".xml"):
                with archive.open(part) as stream:
                    _check_extent(stream, path)


def _check_extent(stream: IO[bytes], path: StrPath) -> None:
    """A sheet is loaded as the whole rectangle up to its last cell, however few are filled."""
    n_rows = n_columns = 0
    tail = b""
    while block := stream.read(2**20):
        cells = _FILLED_CELL.findall(tail + block)
        tail = block[-200:]  # a cell's tag may lie across two blocks
        n_rows = max([n_rows, *(int(row) for _, row in cells)])
        n_columns = max([n_columns, *map(column_number, {letters.decode() for letters, _ in cells})])
        if n_rows * n_columns > MAX_CELLS:
            extent = f"{n_rows:,} rows and {n_columns:,} columns"
            raise InputError(f"a sheet spans {extent}, more than the limit of {MAX_CELLS:,} cells", path)


def _holds_numbers(rows: Rows) -> bool:
    numeric_rows = [
        row for _, row in rows[:200] if sum(is_number(cell.removesuffix("%")) for cell in row) > 1
    ]
    return len(numeric_rows) > 1


def _sheet_rows(sheet: Any, marks: Marks) -> Rows:
    """The cells as they would stand in a CSV file, but with all their digits."""
    values = sheet.to_python(skip_empty_area=False)
    rows = [list(map(_cell_text, row)) for row in values]
    for (row, column), mark in marks.items():
        is_inside = row < len(values) and column < len(values[row])
        if mark != PERCENT:
            _put(rows, row, column, clean(mark))
        elif is_inside and type(values[row][column]) in (int, float):
            rows[row][column] = _cell_text(float(Decimal(repr(values[row][column])).scaleb(2))) + "%"
    return filled(rows)


def _put(rows: list[list[str]], row: int, column: int, text: str) -> None:
    """A formula without a value may lie beyond the cells that have one."""
    height, width = max(len(rows), row + 1), max(len(rows[0]) if rows else 0, column + 1)
    if height * width > MAX_CELLS:
        raise InputError(f"it has more than the limit of {MAX_CELLS:,} cells")
    if rows and len(rows[0]) < width:
        for cells in rows:
            cells.extend([""] * (width - len(cells)))
    rows.extend([""] * width for _ in range(height - len(rows)))
    rows[row][column] = text


def _cell_text(value: object) -> str:
    if not isinstance(value, float):
        return clean(str(value))
    if value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    text = repr(value)
    # A stored number is never in doubt: keep 1.234 from looking like grouped thousands.
    return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
