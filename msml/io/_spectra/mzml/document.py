"""The XML parser's side of reading mzML: bytes go in, and spectrum elements come out."""

from xml.etree.ElementTree import Element, TreeBuilder

from ...._core.errors import InputError, StrPath
from ..._xml import local_name, new_parser

_KEPT = ("spectrum", "referenceableParamGroup")


class Document:
    """Parses a file piece by piece, and builds trees only of its spectra and parameter groups."""

    def __init__(self, path: StrPath) -> None:
        self.path = path
        self.version = ""
        self.n_declared = 0
        self.groups: dict[str, Element] = {}
        self.spectra: list[Element] = []  # finished, for the caller to take
        # Positions in the bytes that were fed.
        self.n_fed = 0
        self.first_spectrum_at: int | None = None
        self.last_end_tag_at: int | None = None

        self._tree: TreeBuilder | None = None
        self._depth = 0
        self.parser = new_parser(path)
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        if hasattr(self.parser, "SetReparseDeferralEnabled"):  # else an error may come a piece late
            self.parser.SetReparseDeferralEnabled(False)

    def feed(self, piece: bytes, is_last: bool = False) -> None:
        self.n_fed += len(piece)
        self.parser.Parse(piece, is_last)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = local_name(tag)
        if self._tree is None:
            if name not in _KEPT:
                self._note(name, attributes)
                return
            if name == "spectrum" and self.first_spectrum_at is None:
                self.first_spectrum_at = self.parser.CurrentByteIndex
            self._tree = TreeBuilder()
            self.parser.CharacterDataHandler = self._tree.data
        elif name == "spectrumDescription":  # 1.1 has no such element
            version = self.version if self.version.startswith("0.") else "1.0"
            cause = f"this is mzML {version}, which msml does not read; convert it to mzML 1.1 with msconvert"
            raise InputError(cause, self.path)
        self._depth += 1
        self._tree.start(name, attributes)

    def _note(self, name: str, attributes: dict[str, str]) -> None:
        if name == "mzML":
            self.version = attributes.get("version", "").strip()
        elif name == "spectrumList" and attributes.get("count", "").strip().isdecimal():
            self.n_declared = int(attributes["count"])
        elif name == "indexList":
            # It ends the file with an element for each spectrum, and need only be well-formed.
            self.parser.StartElementHandler = self.parser.EndElementHandler = None

    def _end(self, tag: str) -> None:
        if self._tree is None:
            return
        element = self._tree.end(local_name(tag))
        self._depth -= 1
        if self._depth:
            return
        self._tree = self.parser.CharacterDataHandler = None
        if element.tag == "spectrum":
            self.spectra.append(element)
            self.last_end_tag_at = self.parser.CurrentByteIndex
        else:
            self.groups[element.get("id", "").strip()] = element
