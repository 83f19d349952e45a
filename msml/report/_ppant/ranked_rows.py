"""A table of detections that is sorted on disk, so that memory does not grow with the run."""

import heapq
import re
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import IO

import pandas as pd

from .._text import inert, table_text

_MOST_FILES = 100
_LINES_AT_ONCE = 1000
_NEEDS_QUOTES = re.compile('[,"\r\n]')


def _spill(pieces: Iterable[str] = ()) -> IO[str]:
    """A temporary file that holds these pieces of text."""
    stream = tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace", newline="")  # noqa: SIM115
    stream.writelines(pieces)
    return stream


def _lines(stream: IO[str]) -> Iterator[str]:
    stream.seek(0)
    return iter(stream)


def _close(files: list[IO[str]]) -> None:
    while files:
        files.pop().close()


def rows_text(table: pd.DataFrame) -> str:
    """What `table_text` gives below its header, in a third of the time, for columns of numbers or of text."""
    columns = []
    for _, column in table.items():
        cells = column.to_numpy(object, na_value="").tolist()
        if column.dtype.kind == "f":
            columns.append(list(map(str, cells)))
        else:  # most such columns have few values
            write = str if column.dtype.kind in "biu" else _text_cell
            written = {cell: write(cell) for cell in set(cells)}
            columns.append([written[cell] for cell in cells])
    return "".join([",".join(row) + "\r\n" for row in zip(*columns, strict=True)])


def _text_cell(text: str) -> str:
    text = inert(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _order(line: str) -> tuple[bool, float]:
    called, score, _ = line.split(",", 2)
    return called != "True", -float(score or "-inf")


class RankedRows:
    """Collects blocks that begin with ``called`` and ``score``, each sorted by them, and merges them."""

    def __init__(self) -> None:
        self._header = ""
        self._files: list[IO[str]] = []
        weakref.finalize(self, _close, self._files)

    def add(self, table: pd.DataFrame) -> None:
        self._header = table_text(table.head(0))
        self._add([rows_text(table)])

    def add_file(self, path: Path) -> None:
        """Add a table that was saved earlier."""
        with path.open(encoding="utf-8", newline="") as stream:
            unranked = (line.split(",", 1)[1] for line in stream)
            self._header = next(unranked)
            self._add(unranked)

    def _add(self, pieces: Iterable[str]) -> None:
        self._files.append(_spill(pieces))
        if len(self._files) == _MOST_FILES:
            merged = _spill(self._merged())
            _close(self._files)
            self._files.append(merged)

    def _merged(self) -> Iterator[str]:
        return heapq.merge(*map(_lines, self._files), key=_order)

    def __iter__(self) -> Iterator[str]:
        """The CSV, with a rank before each row."""
        yield f"rank,{self._header}"
        ranked = enumerate(self._merged(), 1)
        while piece := "".join([f"{rank},{line}" for rank, line in islice(ranked, _LINES_AT_ONCE)]):
            yield piece
