"""What a file says of the resolution of its mass analysers: True for high, False for low, None for nothing."""

import re
from collections.abc import Iterator

from ..._core.errors import StrPath
from ..._core.spectrum import Spectrum
from .._text import detect_encoding, open_bytes
from . import iter_scans
from .centroid import as_peaks

_BY_FILTER = {"FTMS": True, "ASTMS": True, "TOFMS": True, "ITMS": False, "TQMS": False, "SQMS": False}
_ANALYSER = re.compile(r"<(?:[\w.-]+:)?(?:analyzer\b.*?analyzer>|msMassAnalyzer\b.*?>)", re.DOTALL)
_HIGH = re.compile(r"(?i)orbitrap|astral|time-of-flight|tof\b|cyclotron|ft-?icr|ftms")
_LOW = re.compile(r"(?i)ion ?trap|itms")
_HEAD = 2**18  # bytes, which hold the description of the instrument


def iter_with_resolution(path: StrPath) -> Iterator[tuple[Spectrum, bool | None]]:
    """Each MS2 and MS3 spectrum, with the resolution of the analyser that begins its Thermo scan filter."""
    for scan in iter_scans(path, (2, 3)):
        yield as_peaks(scan), _BY_FILTER.get(scan.series.strip().partition(" ")[0])


def instrument_resolution(path: StrPath) -> bool | None:
    """That of the analysers which an mzML or mzXML file lists, if they are of one kind."""
    with open_bytes(path) as stream:
        head = stream.read(_HEAD)
    named = " ".join(_ANALYSER.findall(head.decode(detect_encoding(head), "replace")))
    has_high, has_low = bool(_HIGH.search(named)), bool(_LOW.search(named))
    return has_high if has_high != has_low else None
