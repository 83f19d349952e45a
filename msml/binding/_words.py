"""Parameters written as the options of ``msml kd`` write them, such as "no" or "8-11".

Each function passes on a value that is no such text, for its caller to check.
"""

import re
from typing import Any

from .._core.errors import InputError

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
