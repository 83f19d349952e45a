"""Numbers and ranges as they are typed in the options of the commands that read spectra."""

import re

from .._core.errors import InputError
from .._core.units import NUMBER, RANGE, SECONDS, split_unit

# NAME:MASS, with or without :COUNT or :LOWEST-HIGHEST.
SUBUNIT = re.compile(rf"(.+?)\s*[:=]\s*({NUMBER})\s*(?::\s*(\d+)\s*(?:[-–]\s*(\d+))?)?\s*")

Window = tuple[float, float]


def window(option: str, text: str) -> Window:
    match = RANGE.fullmatch(text)
    if not match or not match["high"] or float(match["low"]) > float(match["high"]):
        raise InputError(f"{option} must be two ascending numbers, as LOW-HIGH, not {text!r}")
    return float(match["low"]), float(match["high"])


def seconds(text: str | None) -> Window | None:
    """The value of --time-range."""
    if text is None:
        return None
    numbers, unit = split_unit(text)
    start, end = window("--time-range", numbers if unit in SECONDS else text)
    return SECONDS.get(unit, 1.0) * start, SECONDS.get(unit, 1.0) * end
