"""Numbers, ranges and units of time as people type them."""

import re

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
# One number, or two.
RANGE = re.compile(rf"\s*(?P<low>{NUMBER})\s*(?:(?:[-–:]|to)\s*(?P<high>{NUMBER}))?\s*")
SECONDS = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}


def split_unit(text: str) -> tuple[str, str]:
    """Return what comes before the unit at the end of a text, and that unit in lower case.

    >>> split_unit("2-4 min"), split_unit("1e3")
    (('2-4', 'min'), ('1e3', ''))
    """
    match = re.fullmatch(r"(.*?)\s*([a-z%]*)", text.strip().lower(), re.DOTALL)
    assert match is not None
    return match[1], match[2]
