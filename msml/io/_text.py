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

import numpy as np

from .._core.errors import InputError, StrPath
from .._core.flags import note, warn
from .._core.origin import note_input

MAX_TEXT_BYTES = 512 * 2**20  # of a file that is read whole, after decompression
MAX_EXPANSION = 200  # of a gzip file; real spectra shrink less than twentyfold
MAX_LINES = 5_000_000  # of a file that is kept as lines; the largest structures have 2.5 million atoms
_MAX_LINE = 16 * 2**20
_BLOCK = 2**16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED_RUN = re.compile("[\udc80-\udcff]{2}")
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
    note_input(path)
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


def iter_blocks(path: StrPath) -> Iterator[str]:
    """Yield a text file in blocks of whole lines, each line with "\\n" if it had any line end.

    Bytes that are not UTF-8 are read as Windows-1252. Other code pages cannot be told from it; they leave
    runs of such bytes, which are warned of. Numbers read the same in all of them.
    """
    with open_bytes(path) as stream:
        head = stream.peek(4096)[:4096]
        encoding = detect_encoding(head)
        if encoding == "utf-8-sig" and _is_binary(head):
            raise InputError("this is not a text file; export or convert it first", path)
        text = io.TextIOWrapper(stream, encoding, "surrogateescape" if encoding == "utf-8-sig" else "strict")
        n_lines = 0
        warned = False
        try:
            while block := text.read(_BLOCK):
                rest = text.readline(_MAX_LINE)
                if len(rest) == _MAX_LINE:
                    line = n_lines + block.count("\n") + 1
                    raise InputError(f"the line is longer than {_MAX_LINE >> 20} MB", path, line)
                block += rest
                if not block.isascii():
                    if not warned and (run := _UNDECODED_RUN.search(block)):
                        warned = True
                        _warn_of_code_page(path, n_lines + block.count("\n", 0, run.start()) + 1)
                    block = _UNDECODED.sub(_as_windows_1252, block).replace("\ufeff", "")
                n_lines += block.count("\n")
                yield block
        except UnicodeError:
            raise InputError(f"the {encoding} text is cut short or damaged", path, n_lines + 1) from None
        finally:
            text.detach()


def _warn_of_code_page(path: StrPath, line: int) -> None:
    text = (
        f"{path}, line {line}: the text is not UTF-8 and was read as the Western code page (Windows-1252). "
        "If names look wrong, save the file as UTF-8."
    )
    warn(note("io.code_page", text))


def _as_windows_1252(run: re.Match[str]) -> str:
    return run[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def split_lines(block: str) -> list[str]:
    """The lines with their ends. `str.splitlines` would also split at form feeds and the like."""
    return io.StringIO(block, newline="\n").readlines()


def iter_lines(path: StrPath) -> Iterator[str]:
    for block in iter_blocks(path):
        yield from split_lines(block)


def check_size(path: StrPath, max_lines: int) -> None:
    """Refuse a file that is too large to be read whole, without keeping any of it."""
    too_large = InputError(f"it is larger than the limit of {MAX_TEXT_BYTES >> 20} MB of text", path)
    with open_bytes(path) as stream:
        if stream.seekable():  # it is not packed
            size = Path(path).stat().st_size
            if size > MAX_TEXT_BYTES:
                raise too_large
            if size <= max_lines:
                return
        size = n_feeds = n_returns = 0
        while block := stream.read(2**20):
            codes = np.frombuffer(block, np.uint8)
            size += len(block)
            n_feeds += int(np.count_nonzero(codes == ord("\n")))
            n_returns += int(np.count_nonzero(codes == ord("\r")))
            if size > MAX_TEXT_BYTES:
                raise too_large
            if max(n_feeds, n_returns) > max_lines:
                raise InputError(f"it has more than the limit of {max_lines:,} lines", path)


def read_lines(path: StrPath) -> list[str]:
    """All lines of a text file, as `iter_blocks` gives them."""
    check_size(path, MAX_LINES)
    return list(iter_lines(path))
