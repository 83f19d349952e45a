"""What a file says of its mass analysers."""

import re

from ..._core.errors import StrPath
from .._text import detect_encoding, open_bytes

_ANALYSER = re.compile(r"<(?:[\w.-]+:)?(?:analyzer\b.*?analyzer>|msMassAnalyzer\b.*?>)", re.DOTALL)
_KINDS = {
    "orbitrap": re.compile(r"(?i)orbitrap|ftms"),
    "time-of-flight": re.compile(r"(?i)astral|time-of-flight|tof(?:ms)?\b"),
    "cyclotron": re.compile(r"(?i)cyclotron|ft-?icr"),
    "ion trap": re.compile(r"(?i)ion ?trap|itms"),
}
_HEAD = 2**18  # bytes, which hold the description of the instrument


def listed_analysers(path: StrPath) -> str | None:
    """Those that an mzML or mzXML file lists, with commas."""
    with open_bytes(path) as stream:
        head = stream.read(_HEAD)
    named = " ".join(_ANALYSER.findall(head.decode(detect_encoding(head), "replace")))
    return ", ".join(kind for kind, pattern in _KINDS.items() if pattern.search(named)) or None
