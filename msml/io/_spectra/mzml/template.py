"""The quick path: read a spectrum element that differs only in its values from one that the XML parser has read.

A template is the text of an element with holes for its values. It is accepted only if the parser, given that text
with a mark in each hole, finds every mark as a whole attribute or a whole text. Another element fits only if it is
the same, character by character, outside the holes, and has nothing in them that XML treats specially. So the
parser would give the same tree for it, with the holes' contents in place of the marks.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter
from xml.parsers.expat import ExpatError

from .document import Document
from .layout import STRUCTURAL, Groups, Layout, describe

# These could be holes too, but never vary, and fixed text is matched faster.
_FIXED = "|".join([*STRUCTURAL, "cvRef", "unitCvRef", "type", "count", "xmlns"])
_HOLE = re.compile(
    rf"""\s(?!(?:{_FIXED})[\s=:])[\w:]+\s*=\s*(?:"([^"<]*)"|'([^'<]*)')|<(?:\w+:)?binary\s*>([^<]*)"""
)
_MARK = "\ue000{}"  # a private-use character, which cannot come from the file: its fixed text is ASCII
_MAX_FIXED_TEXT = 50_000  # characters; longer elements list hundreds of scans, and seldom repeat
_MAX_ATTEMPTS = 60  # for one file; real ones have a handful of layouts

Match = tuple[Layout, tuple[str, ...], int]  # an element's layout and texts, and where it ends


@dataclass(frozen=True, slots=True)
class Template:
    holes: re.Pattern[str]  # steps over the fixed text by its length, and takes what is in the holes
    parts: list[
        str
    ]  # a hole and the fixed text after it, in turn; the first hole is the space before the element
    layout: Layout
    constants: tuple[str, ...]  # the texts that come from no hole
    arrange: Callable[[tuple[str, ...]], tuple[str, ...]]  # from the holes and the constants to the texts

    def match(self, text: str, start: int) -> Match | None:
        found = self.holes.match(text, start)
        if found is None:
            return None
        # Comparing the filled template is twice as fast as a pattern that spells out the fixed text.
        self.parts[::2] = contents = found.groups()
        if not text.startswith("".join(self.parts), start):
            return None
        return self.layout, self.arrange(contents + self.constants), found.end()


class Templates:
    """The templates of one file."""

    def __init__(self) -> None:
        self._known: list[Template] = []  # the one that was last used comes first
        self._n_attempts = 0

    def match(self, text: str, start: int) -> Match | None:
        for rank, template in enumerate(self._known):
            if found := template.match(text, start):
                if rank:
                    self._known.insert(0, self._known.pop(rank))
                return found
        return None

    def learn(self, element: str, groups: Groups) -> None:
        if self._n_attempts < _MAX_ATTEMPTS and not self.match(element, 0):
            self._n_attempts += 1
            template = _template_of(element.lstrip(" \t\r\n"), groups)
            if template and template.match(element, 0):
                self._known.insert(0, template)


def _template_of(element: str, groups: Groups) -> Template | None:
    spans = [hole.span(hole.lastindex or 0) for hole in _HOLE.finditer(element)]
    edges = [0, *(edge for start, end in spans if start < end for edge in (start, end)), len(element)]
    fixed = [element[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]
    marks = [_MARK.format(number) for number in range(len(fixed) - 1)]
    marked = "".join(text + mark for text, mark in zip(fixed, [*marks, ""], strict=True))
    skeleton = "".join(fixed)
    if len(skeleton) > _MAX_FIXED_TEXT or not skeleton.isascii() or "&#" in skeleton:
        return None
    document = Document("")
    try:
        document.feed(marked.encode(), is_last=True)
        (tree,) = document.spectra
        layout, texts = describe(tree, groups)
    except (ExpatError, ValueError):
        return None
    values = {value for node in tree.iter() for value in (node.text, *node.attrib.values())}
    if not values.issuperset(marks):
        return None

    pattern = r"([ \t\r\n]*+)"
    for before, mark in zip(fixed, marks, strict=False):
        pattern += f".{{{len(before)}}}({_hole_pattern(before[-1], is_used=mark in texts)})"
    pattern += f".{{{len(fixed[-1])}}}"
    constants = tuple(text for text in texts if text not in marks)
    sources = [None, *marks, *constants]
    parts = [part for text in fixed for part in ("", text)]
    return Template(
        re.compile(pattern, re.DOTALL), parts, layout, constants, itemgetter(*map(sources.index, texts))
    )


def _hole_pattern(opener: str, is_used: bool) -> str:
    if opener == ">":  # what is no base64 fails to decode, and the element then goes to the parser
        return "[^<]*+" if is_used else "[^<&]*+"
    if is_used:  # ASCII that the parser would hand over as it stands
        return rf"[^{opener}<&\x00-\x1f\x7f-\xff]*+"
    plain = rf"[^{opener}<&\x00-\x08\x0b\x0c\x0e-\x1f]*+"
    return rf"{plain}(?:&(?:quot|amp|apos|lt|gt);{plain})*+"
