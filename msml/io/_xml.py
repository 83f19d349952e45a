"""What the XML readers share: no entities, no cut files, and errors that name the line."""

import re
from collections.abc import Callable
from xml.parsers import expat

from .._core.errors import InputError, StrPath
from .._core.spectrum import Spectrum
from ._text import open_bytes

Record = tuple[Spectrum, bool | None]  # with whether the file calls it a profile

_SCAN = re.compile(r"\b(?:scan|scanId|spectrum)=(\d+)")


def scan_number(native_id: str) -> int | None:
    match = _SCAN.search(native_id)
    return int(match[1]) if match else None


def parse_xml(
    path: StrPath,
    start: Callable[[str, dict[str, str]], None] | None = None,
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
    root_only: bool = False,
) -> None:
    """Stream a file through the handlers. A document type, which could declare entities, is refused."""
    parser = expat.ParserCreate()
    parser.buffer_text = True

    def refuse(*_: object) -> None:
        raise InputError("XML with a DOCTYPE is not read; export it again", path, parser.CurrentLineNumber)

    def stop(*_: object) -> None:
        raise StopIteration

    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = stop if root_only else start
    parser.EndElementHandler, parser.CharacterDataHandler = end, text
    try:
        with open_bytes(path) as stream:
            while block := stream.read(2**18):
                parser.Parse(block)
        parser.Parse(b"", True)
    except StopIteration:
        return
    except expat.ExpatError as error:
        cause = f"the XML is cut short or damaged ({expat.ErrorString(error.code)})"
        raise InputError(cause, path, error.lineno) from None
    except (LookupError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"the XML cannot be read ({error})", path, parser.CurrentLineNumber) from None


def check_xml(path: StrPath) -> None:
    """Refuse at once a spectrum file that declares entities, is cut short, or fails its gzip checksum."""
    parse_xml(path, root_only=True)
    with open_bytes(path) as stream:
        if stream.seekable():
            stream.seek(max(stream.seek(0, 2) - 4096, 0))
        tail = b""
        while block := stream.read(2**20):
            tail = (tail + block)[-4096:]
    if not re.search(rb"</(\w+:)?(indexedmzML|mzML|mzXML|msRun)>\s*$", tail):
        parse_xml(path)
