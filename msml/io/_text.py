"""Open a file as bytes or as lines, whatever its compression, encoding and line ends."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from .._core.errors import InputError, StrPath
from .._core.flags import note, warn

MAX_TEXT_BYTES = 512 * 2**20  # of a file that is read whole, after decompression
MAX_EXPANSION = 200  # of a gzip file; real spectra shrink less than twentyfold
_MAX_LINE = 16 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]+")


class _Inflated(io.RawIOBase):
    """A gzip stream that stops when it grows out of all proportion to its file."""

    def __init__(self, packed: IO[bytes], path: StrPath) -> None:
        self._stream, self._path = gzip.GzipFile(fileobj=packed), path
        self._left = max(MAX_EXPANSION * Path(path).stat().st_size, 64 * 2**20)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto(buffer)
        self._left -= count
        if self._left < 0:
            raise InputError(f"it unpacks to more than {MAX_EXPANSION} times its size", self._path)
        return count


@contextmanager
def open_bytes(path: StrPath) -> Iterator[Any]:
    """Open a buffered reader, through gzip if the file is packed; what goes wrong is an `InputError`."""
    if Path(path).is_dir():
        raise InputError("this is a folder, not a file", path)
    try:
        with io.BufferedReader(io.FileIO(path), 2**16) as stream:
            packed = stream.peek(2)[:2] == b"\x1f\x8b"
            yield io.BufferedReader(_Inflated(stream, path), 2**16) if packed else stream
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"the gzip file is cut short or damaged ({error})", path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}", path) from None


def detect_encoding(head: bytes) -> str:
    """The Unicode encoding that the first bytes of a file show."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte that goes with each Latin letter.
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > 0.7 * len(odd) and not even.count(0):
        return "utf-16-le"
    if even.count(0) > 0.7 * len(even) and not odd.count(0):
        return "utf-16-be"
    return "utf-8-sig"


def _is_binary(head: bytes) -> bool:
    """Whether control characters are too many to be strays in a text."""
    return len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > max(8, len(head) / 20)


def iter_lines(path: StrPath, max_bytes: int | None = None) -> Iterator[str]:
    """Yield the lines of a text file, each with "\\n" if it had any line end.

    Bytes that are not UTF-8 are read as Windows-1252. Other code pages cannot be told from it; they leave
    runs of such bytes, which are warned of. Numbers read the same in all of them.
    """
    with open_bytes(path) as stream:
        head = stream.peek(4096)[:4096]
        encoding = detect_encoding(head)
        if encoding == "utf-8-sig" and _is_binary(head):
            raise InputError("this is not a text file; export or convert it first", path)
        text = io.TextIOWrapper(stream, encoding, "surrogateescape" if encoding == "utf-8-sig" else "strict")
        number = size = 0
        warned = False
        try:
            while line := text.readline(_MAX_LINE):
                number += 1
                size += len(line)
                if len(line) == _MAX_LINE:
                    raise InputError(f"the line is longer than {_MAX_LINE >> 20} MB", path, number)
                if max_bytes is not None and size > max_bytes:
                    raise InputError(f"it holds more than the limit of {max_bytes >> 20} MB of text", path)
                if not line.isascii():
                    if not warned and any(len(run) > 1 for run in _UNDECODED.findall(line)):
                        warned = True
                        warn(
                            note(
                                "io.code_page",
                                f"{path}, line {number}: the text is not UTF-8 and was read as the Western code "
                                "page (Windows-1252). If names look wrong, save the file as UTF-8.",
                            )
                        )
                    line = _UNDECODED.sub(_as_windows_1252, line).replace("\ufeff", "")
                yield line
        except UnicodeError:
            raise InputError(f"the {encoding} text is cut short or damaged", path, number + 1) from None
        finally:
            text.detach()


def _as_windows_1252(run: re.Match[str]) -> str:
    return run[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def read_lines(path: StrPath) -> list[str]:
    """All lines of a text file, as `iter_lines` gives them."""
    if Path(path).is_file() and Path(path).stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_TEXT_BYTES >> 20} MB of text", path)
    return list(iter_lines(path, MAX_TEXT_BYTES))
