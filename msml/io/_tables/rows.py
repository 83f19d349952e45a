"""Split CSV, TSV, whitespace-separated text or a workbook into rows of text cells."""

import csv
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..._core.errors import InputError, StrPath
from .._numbers import is_number
from .._text import MAX_TEXT_BYTES, open_bytes, read_lines

Rows = list[tuple[int, list[str]]]  # each with the number of its line

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[ ,;\t]*\n?', re.IGNORECASE)
_MAX_CELL_LINES = 20  # a quoted cell of more lines has lost its closing mark


def read_rows(path: StrPath) -> tuple[Rows, str | None]:
    """The non-empty rows with their line numbers, and the separator (" " for any space; None: workbook)."""
    with open_bytes(path) as stream:
        is_workbook = stream.peek(4)[:4] in _WORKBOOK_MARKS
    rows, separator = (_workbook_rows(path), None) if is_workbook else _text_rows(path)
    if not rows:
        raise InputError("the file is empty", path)
    return rows, separator


def _clean(cell: str) -> str:
    """One spelling for text that looks the same: no hidden characters, composed accents, plain digits."""
    return unicodedata.normalize("NFKC", _INVISIBLE.sub("", cell)).replace("μ", "µ").strip()


def _text_rows(path: StrPath) -> tuple[Rows, str]:
    lines = ["\n" if line.startswith("```") else line for line in read_lines(path)]
    if lines and (declared := _SEPARATOR_LINE.fullmatch(lines[0])):
        separator, lines[0] = declared[1], "\n"
    else:
        separator = _find_separator(lines)
    whole = "".join(lines)
    tidy = str.strip if whole.isascii() and not _INVISIBLE.search(whole) else _clean
    rows: Rows = []
    if separator == " " and '"' not in whole:
        return _filled(tidy(line).split() for line in lines), separator
    if separator == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            row = list(map(tidy, cells))
            runs_to_the_end = reader.line_num == len(lines) > first and _has_open_quote(lines[first - 1 :])
            if runs_to_the_end or reader.line_num - first > _MAX_CELL_LINES:
                raise InputError("a quotation mark is never closed", path, first)
            if any(row):
                rows.append((first, row))
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"cannot be split into cells ({error})", path, first) from None
    return rows, separator


def _filled(rows: Iterable[list[str]]) -> Rows:
    return [(line, row) for line, row in enumerate(rows, 1) if any(row)]


def _has_open_quote(lines: Sequence[str]) -> bool:
    return sum(line.count('"') for line in lines) % 2 == 1


def _find_separator(lines: Sequence[str]) -> str:
    """The separator that splits most lines and leaves most digits in cells that are numbers."""
    sample = [line for line in lines[:: max(1, len(lines) // 100)] if line.strip()]
    sample = [line[:2000].rstrip("\n").replace("\xa0", "").replace("\u202f", "") for line in sample or lines]
    digits = {}
    for separator in ("\t", ";", ",", " "):
        if separator == " " and ("\t" in digits or ";" in digits):
            continue
        rows = [
            line.split() if separator == " " else next(csv.reader([line], delimiter=separator), [])
            for line in sample
        ]
        split = [row for row in rows if len(row) > 1]
        # Title rows and comments may outnumber the data, so the last line speaks for a separator too.
        if split and (2 * len(split) >= len(rows) or (len(rows[-1]) > 1 and separator != " ")):
            cells = (cell.strip() for row in split for cell in row)
            digits[separator] = sum(len(cell) for cell in cells if is_number(cell))
    return max(digits, key=digits.__getitem__, default=",")


def _workbook_rows(path: StrPath) -> Rows:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(part.file_size for part in archive.infolist()) > MAX_TEXT_BYTES:
                    raise InputError(f"it unpacks to more than the limit of {MAX_TEXT_BYTES >> 20} MB", path)
        with Path(path).open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
            sheets = {name: _sheet_rows(book.get_sheet_by_name(name)) for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"the workbook is cut short, damaged or locked ({error})", path) from None
    filled = {name: rows for name, rows in sheets.items() if rows}
    numeric = {name: rows for name, rows in filled.items() if _holds_numbers(rows)} or filled
    if len(numeric) > 1:
        names = ", ".join(map(repr, numeric))
        raise InputError(f"several sheets hold data ({names}); save the one you want as its own file", path)
    return next(iter(numeric.values()), [])


def _holds_numbers(rows: Rows) -> bool:
    numeric_rows = [row for _, row in rows[:200] if sum(map(is_number, row)) > 1]
    return len(numeric_rows) > 1


def _sheet_rows(sheet: Any) -> Rows:
    return _filled(list(map(_cell_text, values)) for values in sheet.to_python(skip_empty_area=False))


def _cell_text(value: object) -> str:
    if not isinstance(value, float):
        return _clean(str(value))
    if value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    text = repr(value)
    # A stored number is never in doubt: keep 1.234 from looking like grouped thousands.
    return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
