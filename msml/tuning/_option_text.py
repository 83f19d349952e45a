"""Read a value that is typed as on the command line, such as "7500-13000" or "24h", as its parameter takes it."""

import inspect
import re
from typing import Any

from .._core.units import NUMBER, RANGE, SECONDS, split_unit

_WHOLE_NUMBERS = re.compile(r"(\d{1,4})\s*(?:[-–:]\s*(\d{1,4}))?")
# The parameters whose numbers may carry a unit, with the factor of each unit.
_UNITS: dict[str, dict[str, float]] = {
    "control_time": SECONDS,
    "time_range": SECONDS,
    "mass_tolerance": {"%": 0.01},
}


def from_option_text(text: str, parameter: inspect.Parameter) -> Any:
    """The value that the text stands for; or the text, if it is a word or a name for the parameter to judge."""
    annotation, word = str(parameter.annotation), text.strip().lower()
    if "bool" in annotation and word in ("yes", "no"):
        return word == "yes"
    if re.search(r"(Sequence|list|tuple)\[int", annotation) and "Mapping" not in annotation:
        return _whole_numbers(word) or text
    if "float" not in annotation or re.search(r"\[str\b(?!, float)", annotation):  # a list of names
        return text
    units = {"": 1.0} | _UNITS.get(parameter.name, {})
    takes_list = bool(re.search(r"(Sequence|list|tuple)\[float", annotation))
    numbers, unit = split_unit(word)
    match = RANGE.fullmatch(numbers) if unit in units else None
    if match and not match["high"]:
        is_name = re.search(r"\bstr \|", annotation) and parameter.default is None and not takes_list
        return text if is_name else float(match["low"]) * units[unit]  # a state may be named "100"
    if match and takes_list:
        return [float(end) * units[unit] for end in match.groups()]
    if takes_list and all(re.fullmatch(NUMBER, part.strip()) for part in word.split(",")):
        return [float(part) for part in word.split(",")]
    return text


def _whole_numbers(text: str) -> list[int]:
    """ "8-10,12" gives 8, 9, 10 and 12; other text gives none."""
    matches = [_WHOLE_NUMBERS.fullmatch(part.strip()) for part in text.split(",")]
    ranges = [range(int(match[1]), int(match[2] or match[1]) + 1) for match in matches if match]
    return [number for each in ranges for number in each] if all(matches) else []
