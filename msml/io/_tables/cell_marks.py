"""What calamine does not tell of a workbook's cells: it gives an error value as empty, and 15% as 0.15.

Each format has a function that gives the marks of one sheet, by row and column from 0. A mark is `PERCENT`, or
else the text that a spreadsheet shows in place of a number.
"""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, fromstring, iterparse

from ..._core.errors import InputError
from .rows import MAX_CELLS

Marks = dict[tuple[int, int], str]

PERCENT = "%"
_BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}
_LITERAL_TEXT = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_OTHER_ERROR = "#ERROR!"


def cell_marks(content: bytes, sheet: str) -> Marks:
    """The marks of a sheet of an xlsx, xlsb, ods or xls file."""
    if not content.startswith(b"PK"):
        return _xls_marks(content, sheet)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        if "content.xml" in parts:
            return _ods_marks(archive.open(parts["content.xml"]), sheet)
        package = _Package(archive, parts)
        return (
            _xlsb_marks(package, sheet) if package.workbook.endswith(".bin") else _xlsx_marks(package, sheet)
        )


def column_number(letters: str) -> int:
    """1 for A, 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _percent_styles(format_of_style: list[int], formats: dict[int, str]) -> set[int]:
    """The styles whose number format multiplies by 100. A % in quotes is only text."""
    codes = _BUILT_IN_FORMATS | formats
    return {
        style for style, key in enumerate(format_of_style) if "%" in _LITERAL_TEXT.sub("", codes.get(key, ""))
    }


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.attrib.items()}


class _Package:
    """The parts of an xlsx or xlsb file."""

    def __init__(self, archive: zipfile.ZipFile, parts: dict[str, str]) -> None:
        self._archive, self._parts = archive, parts
        self.workbook = next(name for name in parts if re.search(r"(^|/)workbook\.(xml|bin)$", name))
        self._folder, self._name = posixpath.split(self.workbook)

    def read(self, name: str) -> bytes:
        return self._archive.read(self._parts[name.lower()])

    def styles(self) -> bytes:
        name = posixpath.join(self._folder, self._name.replace("workbook", "styles"))
        return self.read(name) if name in self._parts else b""

    def linked(self, key: str) -> bytes:
        links = fromstring(self.read(posixpath.join(self._folder, "_rels", f"{self._name}.rels")))
        target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
        return self.read(posixpath.normpath(posixpath.join(self._folder, target)).lstrip("/"))


def _xlsx_marks(package: _Package, sheet: str) -> Marks:
    styles = fromstring(package.styles() or b"<none/>")
    percent = _percent_styles(
        [int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf")],
        {
            int(each.attrib["numFmtId"]): each.get("formatCode", "")
            for each in styles.iterfind("{*}numFmts/*")
        },
    )
    sheets = map(_attributes, fromstring(package.read(package.workbook)).iterfind("{*}sheets/*"))
    content = package.linked(next(each["id"] for each in sheets if each["name"] == sheet))
    if not percent and not re.search(rb"""t=["']e["']|<(\w+:)?f[ >/]""", content):
        return {}  # as for most sheets, which then need no second parsing
    marks = {}
    for place, cell in _xlsx_cells(content):
        value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
        if cell.get("t") == "e":
            marks[place] = value or _OTHER_ERROR
        elif (
            formula is not None and not value and cell.get("t") != "str"
        ):  # a program wrote it, and none ran it
            marks[place] = f"={formula}"
        elif int(cell.get("s", 0)) in percent:
            marks[place] = PERCENT
    return marks


def _xlsx_cells(content: bytes) -> Iterator[tuple[tuple[int, int], Element]]:
    """A row or a cell that does not name its place follows the one before it."""
    row = 0
    for _, element in iterparse(io.BytesIO(content)):
        if _local(element.tag) == "row":
            row, column = int(element.get("r", row + 1)), 0
            for cell in element.iterfind("{*}c"):
                column = column_number(cell.get("r", "").rstrip("0123456789").upper()) or column + 1
                yield (row - 1, column - 1), cell
            element.clear()


def _xlsb_marks(package: _Package, sheet: str) -> Marks:
    """The numbers of the records are those of Microsoft's specification MS-XLSB."""
    row_start, errors, numbers = 0, (3, 11), (2, 5, 9)
    number_format, style, sheet_entry, cell_styles_start = 44, 47, 156, 617
    formats: dict[int, str] = {}
    format_of_style: list[int] = []
    for kind, data in _records(package.styles()):
        if kind == number_format:
            formats[int.from_bytes(data[:2], "little")] = _wide_texts(data[2:], 1)[0]
        elif kind == cell_styles_start:  # the styles before it are named ones, to which no cell points
            format_of_style = []
        elif kind == style:
            format_of_style.append(int.from_bytes(data[2:4], "little"))
    percent = _percent_styles(format_of_style, formats)
    entries = (
        _wide_texts(data[8:], 2)
        for kind, data in _records(package.read(package.workbook))
        if kind == sheet_entry
    )
    marks, row = {}, 0
    for kind, data in _records(package.linked(next(key for key, name in entries if name == sheet))):
        if kind == row_start:
            row = int.from_bytes(data[:4], "little")
        elif kind in errors:
            marks[row, int.from_bytes(data[:4], "little")] = _ERRORS.get(data[8], _OTHER_ERROR)
        elif kind in numbers and int.from_bytes(data[4:7], "little") in percent:
            marks[row, int.from_bytes(data[:4], "little")] = PERCENT
    return marks


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    stream = io.BytesIO(content)
    while stream.tell() < len(content):
        kind = _varint(stream)
        yield kind, stream.read(_varint(stream))


def _varint(stream: IO[bytes]) -> int:
    value = 0
    for shift in range(0, 28, 7):
        (byte,) = stream.read(1)
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return value


def _wide_texts(data: bytes, count: int) -> list[str]:
    texts = []
    for _ in range(count):
        end = 4 + 2 * max(struct.unpack_from("<i", data)[0], 0)
        texts.append(data[4:end].decode("utf-16-le", "replace"))
        data = data[end:]
    return texts


def _ods_marks(stream: IO[bytes], sheet: str) -> Marks:
    marks: Marks = {}
    row, is_wanted = 0, False
    for event, element in iterparse(stream, ("start", "end")):
        if event == "start" and _local(element.tag) == "table":
            is_wanted = _attributes(element).get("name") == sheet
        elif event == "end" and _local(element.tag) == "table-row":
            if is_wanted:
                rows = range(row, row + int(_attributes(element).get("number-rows-repeated", 1)))
                for columns, mark in _ods_row_marks(element):
                    if len(marks) + len(rows) * len(columns) > MAX_CELLS:
                        raise InputError(f"it has more than the limit of {MAX_CELLS:,} cells")
                    marks |= {(each, column): mark for each in rows for column in columns}
                row = rows.stop
            element.clear()
    return marks


def _ods_row_marks(row: Element) -> Iterator[tuple[range, str]]:
    columns = range(0)
    for cell in row:
        columns = range(columns.stop, columns.stop + int(_attributes(cell).get("number-columns-repeated", 1)))
        kinds = {value for name, value in cell.attrib.items() if _local(name) == "value-type"}
        if "error" in kinds:
            yield columns, "".join(cell.itertext()).strip() or _OTHER_ERROR
        elif "percentage" in kinds:
            yield columns, PERCENT


def _xls_marks(content: bytes, sheet: str) -> Marks:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            on_demand=True,
            logfile=io.StringIO(),
            ragged_rows=True,
        )
        rows = list(book.sheet_by_name(sheet).get_rows())
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, AssertionError) as error:
        raise ValueError(error) from None
    formats = {key: each.format_str or "" for key, each in book.format_map.items()}
    percent = _percent_styles([style.format_key for style in book.xf_list], formats)
    marks = {}
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                marks[row, column] = _ERRORS.get(cell.value, _OTHER_ERROR)
            elif cell.xf_index in percent:
                marks[row, column] = PERCENT
    return marks
