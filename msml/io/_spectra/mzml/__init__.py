"""Read mzML 1.1.

An XML parser reads the file. Only where it stands between two spectra, and the next fits a template that it has
checked, is that spectrum read without it; see `template`.
"""

import re
from collections.abc import Collection, Iterator
from typing import IO
from xml.parsers.expat import ErrorString, ExpatError

from ...._core.errors import InputError, StrPath
from ...._core.flags import note, warn
from ..._xml import BLOCK_BYTES, open_xml, parse_xml, xml_errors
from ..scan import Scan, Tally, Unsupported
from .document import Document
from .layout import Layout, describe
from .template import Templates
from .values import Texts, is_multiplexed, level_of, make_scan

_END_TAG = re.compile(r"</(?:[\w.-]+:)?spectrum\s*>")
_START_TAG = re.compile(r"<(?:[\w.-]+:)?spectrum\s")
_ID = re.compile(r"""\sid\s*=\s*["']([^"']*)""")
_MAX_PENDING = 2**22  # bytes; a longer spectrum goes to the parser in parts


def iter_mzml(path: StrPath, levels: Collection[int] | None, quick: bool = True) -> Iterator[Scan]:
    """Yield the scans of these levels. Unless ``quick``, the XML parser reads every one."""
    reader = _Reader(path, levels, quick)
    try:
        with open_xml(path) as stream:
            yield from reader.scans(stream)
    except Unsupported as error:
        raise InputError(
            f"{error}, which msml does not read; convert the run again with msconvert", path
        ) from None
    reader.report()


class _Reader:
    """Holds the file's bytes as Latin-1 text, one character per byte, whatever their true encoding."""

    def __init__(self, path: StrPath, levels: Collection[int] | None, quick: bool) -> None:
        self.path, self.levels, self.quick = path, levels, quick
        self.document = Document(path)
        self.templates = Templates()
        self.header = b""  # all before the first spectrum
        self.between_spectra = False
        self.tally = Tally(path)
        self.n_other_levels = self.n_optical = 0
        self.lacks_time_unit = False

    def scans(self, stream: IO[bytes]) -> Iterator[Scan]:
        text, at = "", 0
        while True:
            if self.between_spectra and (found := self.templates.match(text, at)):
                layout, texts, end = found
                try:
                    scan = self._scan(layout, texts)
                except ValueError:
                    pass  # the parser judges what is damage
                else:
                    at = end
                    if scan:
                        yield scan
                    continue
            if end_tag := _END_TAG.search(text, at):
                yield from self._parse_to_end_tag(text[at : end_tag.end()], len(end_tag[0]))
                at = end_tag.end()
                continue
            block = stream.read(max(BLOCK_BYTES, len(text) - at))
            if not block or len(text) - at > _MAX_PENDING:
                self.between_spectra = False
                yield from self._parse(text[at:], is_last=not block)
                if not block:
                    return
                at = len(text)
            text, at = text[at:] + block.decode("latin-1"), 0

    def _parse_to_end_tag(self, piece: str, tag_length: int) -> Iterator[Scan]:
        began_between = self.between_spectra
        yield from self._parse(piece, may_skip=True)
        # What looked like an end tag may stand in a comment; then the parser has not ended a spectrum there.
        self.between_spectra = self.document.last_end_tag_at == self.document.n_fed - tag_length
        if self.quick and began_between and self.between_spectra:
            self.templates.learn(piece, self.document.groups)

    def _parse(self, piece: str, may_skip: bool = False, is_last: bool = False) -> Iterator[Scan]:
        """Give a piece to the parser. If it ``may_skip``, XML that is broken within a spectrum is passed over."""
        document, data = self.document, piece.encode("latin-1")
        is_first = not document.n_fed
        broken = None
        with xml_errors(document.parser, self.path):
            try:
                document.feed(data, is_last)
            except ExpatError as error:
                broken = ErrorString(error.code)
        if is_first and document.first_spectrum_at is not None:
            self.header = data[: document.first_spectrum_at]
        n_whole = len(document.spectra)
        yield from self._parsed_scans()
        if broken is None:
            return
        if not (may_skip and self.header):
            parse_xml(self.path)  # names the line, which a parser that was spared some spectra cannot
            raise InputError(f"the XML is cut short or damaged ({broken})", self.path)
        spectra = _START_TAG.split(piece)[1:]
        name = _ID.search(" " + spectra[-1]) if spectra else None
        self.tally.add_damaged(name[1] if name else "?", f"XML {broken}", max(len(spectra) - n_whole, 1))
        self.document = Document(self.path)
        self.document.feed(self.header)

    def _parsed_scans(self) -> Iterator[Scan]:
        elements, self.document.spectra = self.document.spectra, []
        for element in elements:
            try:
                scan = self._scan(*describe(element, self.document.groups))
            except ValueError as error:
                self.tally.add_damaged(element.get("id", "?"), error)
                continue
            if scan:
                yield scan

    def _scan(self, layout: Layout, texts: Texts) -> Scan | None:
        if layout.is_optical:
            self.n_optical += 1
            return None
        level = level_of(layout, texts)
        if self.levels is not None and level not in self.levels:
            self.n_other_levels += 1
            return None
        scan = make_scan(layout, texts, level)
        if level == 2 and len(layout.ions) > 1 and is_multiplexed(layout, texts):
            self.tally.n_multiplexed += 1
        if layout.time and not layout.time_unit:
            self.lacks_time_unit = True
        self.tally.n_read += 1
        return scan

    def report(self) -> None:
        self.tally.report()
        n_seen = self.tally.n_read + self.tally.n_damaged + self.n_other_levels + self.n_optical
        if n_seen < self.document.n_declared:
            text = f"{self.path}: the file declares {self.document.n_declared} spectra but holds {n_seen}."
            warn(note("io.missing_spectra", text))
        if self.n_optical and (self.levels is None or 1 in self.levels):
            text = f"{self.path}: {self.n_optical} optical spectra, such as UV, were left out."
            warn(note("io.optical_spectra", text))
        if self.lacks_time_unit:
            warn(note("io.assumed_seconds", f"{self.path}: scan times without a unit were read as seconds."))
