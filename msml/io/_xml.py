"""What the XML readers share: no entities, no cut files, and errors that name the line."""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from xml.parsers import expat

from .._core.errors import InputError, StrPath
from ._text import open_bytes

BLOCK_BYTES = 2**18
_MULTI_BYTE = re.compile(
    rb"""(<\?xml[^>]*encoding\s*=\s*["'])"""
    rb"""(gbk|gb2312|gb18030|big5|shift[-_]jis|euc-jp|euc-kr|cp(?:932|936|949|950))(?=["'])""",
    re.IGNORECASE,
)
_CLOSED_ROOT = re.compile(rb"</([^<>:]+:)?(indexedmzML|mzML|mzXML|msRun)\s*>\s*$")


class _AsUtf8:
    """A stream in an encoding that expat lacks, such as GBK or Shift JIS, as UTF-8."""

    def __init__(self, stream: Any, declaration: re.Match[bytes], path: StrPath) -> None:
        stream.read(declaration.end())
        self._stream, self._path = stream, path
        self._encoding = declaration[2].decode()
        self._decoder = codecs.getincrementaldecoder(self._encoding)()
        self._start = declaration[1] + b"utf-8"

    def read(self, size: int) -> bytes:
        block = self._stream.read(size)
        start, self._start = self._start, b""
        try:
            return start + self._decoder.decode(block, final=not block).encode()
        except UnicodeError:
            raise InputError(f"the {self._encoding} text is cut short or damaged", self._path) from None


@contextmanager
def open_xml(path: StrPath) -> Iterator[Any]:
    """Open a file as bytes that expat can read."""
    with open_bytes(path) as stream:
        declaration = _MULTI_BYTE.match(stream.peek(200))
        yield _AsUtf8(stream, declaration, path) if declaration else stream


def local_name(tag: str) -> str:
    """An element's name without its namespace prefix."""
    return tag.rpartition(":")[2]


def new_parser(path: StrPath) -> expat.XMLParserType:
    """A parser that refuses a document type, which could declare entities."""
    parser = expat.ParserCreate()
    parser.buffer_text = True

    def refuse(*_: object) -> None:
        raise InputError("XML with a DOCTYPE is not read; export it again", path, parser.CurrentLineNumber)

    parser.StartDoctypeDeclHandler = refuse
    return parser


@contextmanager
def xml_errors(parser: expat.XMLParserType, path: StrPath) -> Iterator[None]:
    """Turn what a parser or its handlers raise into `InputError`."""
    try:
        yield
    except InputError:
        raise
    except expat.ExpatError as error:
        cause = f"the XML is cut short or damaged ({expat.ErrorString(error.code)})"
        raise InputError(cause, path, error.lineno) from None
    except (LookupError, ValueError) as error:
        raise InputError(f"the XML cannot be read ({error})", path, parser.CurrentLineNumber) from None


def feed_file(parser: expat.XMLParserType, path: StrPath) -> Iterator[None]:
    """Parse a file, pausing after each block so that the caller can take what the handlers gathered."""
    with open_xml(path) as stream:
        at_end = False
        while not at_end:
            block = stream.read(BLOCK_BYTES)
            at_end = not block
            with xml_errors(parser, path):
                parser.Parse(block, at_end)
            yield


def parse_xml(
    path: StrPath,
    start: Callable[[str, dict[str, str]], None] | None = None,
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Stream a whole file through the handlers."""
    parser = new_parser(path)
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    for _ in feed_file(parser, path):
        pass


def refuse_if_cut(path: StrPath) -> None:
    """Refuse a cut run before any work is spent on it. The end of a gzip file shows only when it is reached."""
    with open_bytes(path) as stream:
        if not stream.seekable():
            return
        stream.seek(max(stream.seek(0, 2) - 4096, 0))
        tail = stream.read()
    if not _CLOSED_ROOT.search(tail):
        parse_xml(path)
