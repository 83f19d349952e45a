"""What the MGF and MS2 readers share: peak lines, numbers and charges."""

import math
import re

import numpy as np

from ..._core.errors import InputError, StrPath
from .._numbers import MISSING, parse_number

PeakLines = dict[int, str]  # by the number of the line

_CHARGE = re.compile(r"([+-]?)(\d{1,4}(?:\.\d*)?)([+-]?)")
_COMMA_SEPARATED = re.compile(r"\d+\.\d*\s*,\s*\S+")


def parse_value(text: str, what: str, path: StrPath, line: int) -> float:
    """A finite number. These formats never group thousands, so a comma is a decimal mark."""
    try:
        return parse_number(text, "," if "," in text and "." not in text else ".")
    except ValueError as error:
        raise InputError(f"{what} {text[:60]!r} {error}", path, line) from None


def parse_precursor(text: str, what: str, path: StrPath, line: int) -> float | None:
    """A precursor's m/z; 0 and words such as NaN stand for unknown."""
    value = 0.0 if text.lower() in MISSING else parse_value(text, what, path, line)
    return value if value > 0 else None


def parse_charges(text: str, path: StrPath, line: int) -> tuple[int, ...]:
    """The charges in "2+", "2.0+", "+2", "2-", "2+ and 3+" or "1,2,3"; 0 and 2.5 stand for unknown."""
    if text.lower() in MISSING:
        return ()
    found = []
    for part in re.split(r"(?i)\s+|,|;|/|and|or", re.sub(r"(?<=\d),0+\b", "", text)):
        if not part or part.lower() in ("nan", "none", "null", "unknown", "?", "+"):
            continue
        if not (match := _CHARGE.fullmatch(part)):
            raise InputError(f"{text[:60]!r} is not a charge", path, line)
        value = float(match[2]) * (-1 if "-" in (match[1], match[3]) else 1)
        # An average over merged spectra, such as 2.4, leaves both neighbours possible.
        found += [math.floor(value), math.ceil(value)] if abs(value - round(value)) > 0.01 else [round(value)]
    return tuple(dict.fromkeys(charge for charge in found if charge))


def parse_peaks(lines: PeakLines, path: StrPath) -> tuple[np.ndarray, np.ndarray]:
    """The m/z and intensity of peak lines; further fields, such as a charge or a label, are passed over."""
    if not lines:
        return np.empty(0), np.empty(0)
    try:
        values = np.loadtxt(list(lines.values()), usecols=(0, 1), ndmin=2, comments=None)
    except ValueError:
        values = np.array([_peak(line, path, at) for at, line in lines.items()])
    wrong = ~np.isfinite(values).all(axis=1) | (values[:, 0] < 0)
    if wrong.any():
        at = list(lines)[wrong.argmax()]
        raise InputError(f"{lines[at][:60]!r} is not a peak", path, at)
    return values[:, 0].copy(), values[:, 1].copy()


def _peak(line: str, path: StrPath, at: int) -> tuple[float, float]:
    cells = line.replace("," if _COMMA_SEPARATED.match(line) else ";", " ").split()
    if len(cells) < 2:
        raise InputError(f"a peak needs an m/z and an intensity, not {line[:60]!r}", path, at)
    return parse_value(cells[0], "m/z", path, at), parse_value(cells[1], "intensity", path, at)
