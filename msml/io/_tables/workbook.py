"""One sheet of a workbook as rows of text cells."""

import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from ..._core.errors import InputError, StrPath, choices_text
from .._numbers import is_number
from .._text import MAX_TEXT_BYTES, open_bytes
from .rows import MAX_CELLS, Rows, clean, filled

_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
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
        with Path(path).open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
            names = book.sheet_names if sheet is None else [_sheet_name(book.sheet_names, sheet, path)]
            sheets = {name: _sheet_rows(book.get_sheet_by_name(name)) for name in names}
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError) as error:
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
        n_columns = max([n_columns, *map(_column_number, {letters for letters, _ in cells})])
        if n_rows * n_columns > MAX_CELLS:
            extent = f"{n_rows:,} rows and {n_columns:,} columns"
            raise InputError(f"a sheet spans {extent}, more than the limit of {MAX_CELLS:,} cells", path)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _holds_numbers(rows: Rows) -> bool:
    numeric_rows = [row for _, row in rows[:200] if sum(map(is_number, row)) > 1]
    return len(numeric_rows) > 1


def _sheet_rows(sheet: Any) -> Rows:
    return filled(list(map(_cell_text, values)) for values in sheet.to_python(skip_empty_area=False))


def _cell_text(value: object) -> str:
    if not isinstance(value, float):
        return clean(str(value))
    if value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    text = repr(value)
    # A stored number is never in doubt: keep 1.234 from looking like grouped thousands.
    return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
