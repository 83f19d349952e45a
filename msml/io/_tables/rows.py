"""Split CSV, TSV or whitespace-separated text into rows of text cells."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Sequence

from ..._core.errors import InputError, StrPath
from .._numbers import is_number

Rows = list[tuple[int, list[str]]]  # each with the number of its line

# A row costs about 300 bytes as text and a cell 60, so a table within these limits needs at most 2.3 GB.
MAX_ROWS = 1_100_000  # a spreadsheet has 1,048,576
MAX_CELLS = 15_000_000

PLUS_MINUS = re.compile(r"\s*(?:±|\+/-)\s*")
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_SUPERSCRIPTS = re.compile("([⁰¹²³⁴⁵⁶⁷⁸⁹]+)")  # they stay: 10³ is not 103, and C² is not C2
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[ ,;\t]*\n?', re.IGNORECASE)
_FENCE = "```"  # around a table that was copied from Markdown
_MAX_CELL_LINES = 21  # a quoted cell of more lines has lost its closing mark


def clean(cell: str) -> str:
    """One spelling for text that looks the same: no hidden characters, composed accents, plain digits."""
    parts = _SUPERSCRIPTS.split(_INVISIBLE.sub("", cell))
    parts[::2] = [unicodedata.normalize("NFKC", part) for part in parts[::2]]
    return "".join(parts).replace("μ", "µ").strip()


def find_separator(lines: Sequence[str]) -> str:
    """The separator that the first line declares, or that the lines show; " " for any white space."""
    if lines and (declared := _SEPARATOR_LINE.fullmatch(lines[0])):
        return declared[1]
    return _likeliest_separator([line for line in lines if not line.startswith(_FENCE)])


def split_rows(lines: Sequence[str], separator: str, path: StrPath, first_line: int = 1) -> Rows:
    """The non-empty rows of these lines, of which the first has the number ``first_line``."""
    _check_cell_count(lines, separator, path)
    lines = ["\n" if line.startswith(_FENCE) else line for line in lines]
    if lines and _SEPARATOR_LINE.fullmatch(lines[0]):
        lines[0] = "\n"
    is_plain = all(map(str.isascii, lines)) and not any(map(_INVISIBLE.search, lines))
    tidy = str.strip if is_plain else clean
    if separator == " ":
        if not any('"' in line for line in lines):
            return filled((tidy(line).split() for line in lines), first_line)
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: Rows = []
    done = 0  # lines
    try:
        for cells in reader:
            row, n_lines = list(map(tidy, cells)), reader.line_num - done
            runs_to_the_end = n_lines > 1 and reader.line_num == len(lines) and _has_open_quote(lines[done:])
            if runs_to_the_end or n_lines > _MAX_CELL_LINES:
                raise InputError("a quotation mark is never closed", path, first_line + done)
            if any(row):
                rows.append((first_line + done, row))
            done = reader.line_num
    except csv.Error as error:
        raise InputError(f"cannot be split into cells ({error})", path, first_line + done) from None
    return rows


def _check_cell_count(lines: Sequence[str], separator: str, path: StrPath) -> None:
    count = 0
    for line in lines:
        count += len(line.split(maxsplit=MAX_CELLS)) if separator == " " else line.count(separator) + 1
        if count > MAX_CELLS:
            raise InputError(f"it has more than the limit of {MAX_CELLS:,} cells", path)


def filled(rows: Iterable[list[str]], first_line: int = 1) -> Rows:
    return [(line, row) for line, row in enumerate(rows, first_line) if any(row)]


def _has_open_quote(lines: Sequence[str]) -> bool:
    return sum(line.count('"') for line in lines) % 2 == 1


def _likeliest_separator(lines: Sequence[str]) -> str:
    """The separator that splits most lines and leaves most digits in cells that are numbers."""
    sample = [line for line in lines[:: max(1, len(lines) // 100)] if line.strip()]
    sample = [line[:2000].rstrip("\n").replace("\xa0", "").replace("\u202f", "") for line in sample or lines]
    digits, is_regular = {}, {}
    for separator in ("\t", ";", ",", " "):
        if separator == " " and ("\t" in digits or ";" in digits):
            continue
        rows = [
            line.split() if separator == " " else next(csv.reader([line], delimiter=separator), [])
            for line in sample
        ]
        is_regular[separator] = len(set(map(len, rows))) == 1 and len(rows[0]) > 1
        if separator == " " and is_regular[","] and not is_regular[" "]:  # the spaces lie within cells
            continue
        split = [row for row in rows if len(row) > 1]
        # Title rows and comments may outnumber the data, so the last line also counts as evidence.
        if split and (2 * len(split) >= len(rows) or (len(rows[-1]) > 1 and separator != " ")):
            # A value with its spread is two numbers, however it is spaced.
            cells = (part.strip() for row in split for cell in row for part in PLUS_MINUS.split(cell))
            digits[separator] = sum(len(cell) for cell in cells if is_number(cell))
    return max(digits, key=digits.__getitem__, default=",")
