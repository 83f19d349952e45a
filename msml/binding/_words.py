"""Parameters written as the options of ``msml kd`` write them, such as "no" or "8-11".

Each function passes on a value that is no such text, for its caller to check.
"""

import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from .._core.checks import check_number
from .._core.errors import InputError, choices_text

_SWITCHES = {"yes": True, "no": False, "none": False}


def switch(value: Any) -> Any:
    """True or False for "yes", "no" and "none"."""
    return False if value is None else _SWITCHES.get(value, value) if isinstance(value, str) else value


def optional(value: Any) -> Any:
    """None for "none" and "no"."""
    return None if switch(value) is False else value


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def number_list(name: str, value: Any, separator: str = ",") -> Any:
    if not isinstance(value, str):
        return value
    try:
        return [float(part) for part in re.split(separator, value)]
    except ValueError:
        option = "--" + name.replace("_", "-")
        raise InputError(f"{name} ({option}) cannot be {value!r}; see msml kd --help") from None


def number_range(name: str, value: Any) -> Any:
    """The ends of "2000-6000"."""
    return number_list(name, optional(value), "[-:,]")


def response_setting(value: Any) -> Any:
    """One factor for "0.9", and several for "1,0.9,0.8"."""
    value = optional(value)
    if not isinstance(value, str) or value in ("auto", "fit"):
        return value
    factors = number_list("response", value)
    return factors[0] if len(factors) == 1 else factors


def positive_by_name(parameter: str, setting: Any, names: Sequence[str]) -> dict[str, float] | None:
    """A parameter that gives positive numbers for some of these names: by name, or in their order."""
    if isinstance(setting, list | tuple) and all(isinstance(each, Real) for each in setting):
        setting = dict(zip(names, setting, strict=False))
    values = _named_numbers(parameter, setting)
    for name, value in (values or {}).items():
        if name not in names:
            raise InputError(f"{parameter} names {name!r}; {choices_text(name, names)}")
        check_number(f"{parameter} of {name}", value, 0, strict=True)
    return None if values is None else {name: float(value) for name, value in values.items()}


def _named_numbers(name: str, value: Any) -> Any:
    """A dict from "P=29000,L=14300", or from a list of such texts."""
    value = optional(value)
    if value is None or isinstance(value, Mapping):
        return value
    try:
        items = [item for text in ([value] if isinstance(value, str) else value) for item in text.split(",")]
        return {key.strip(): float(number) for key, number in (item.split("=") for item in items)}
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{name} cannot be {value!r}; give numbers by name, as NAME=1.5,OTHER=2") from None


def charge_list(value: Any) -> Any:
    """The charges of "8-11" or "8,9"."""
    if not isinstance(value, str):
        return value
    charges: list[int] = []
    for part in value.split(","):
        match = re.fullmatch(r"\s*(\d{1,3})\s*(?:[-:]\s*(\d{1,3})\s*)?", part)
        if not match:
            raise InputError(f"charges (--charges) cannot be {value!r}; write 8-11 or 8,9,10, without signs")
        first, last = match.groups()
        charges += range(int(first), int(last or first) + 1)
    return charges
