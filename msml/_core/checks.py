"""Refuse a parameter that cannot be used."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError, choices_text


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Refuse a parameter that is not among ``choices``."""
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame) or value not in list(choices):
        raise InputError(f"{name} cannot be {value!r}; {choices_text(value, choices)}")


def check_number(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    integer: bool = False,
    strict: bool = False,
) -> None:
    """Refuse a parameter that is no finite number from ``low`` to ``high`` (ends excluded if ``strict``)."""
    number: Any = value
    valid = isinstance(value, Integral if integer else Real) and not isinstance(value, bool)
    if valid and math.isfinite(number) and (low < number < high if strict else low <= number <= high):
        return
    words = ("above", "below") if strict else ("at least", "at most")
    bounds = [f"{word} {end:g}" for word, end in zip(words, (low, high), strict=True) if math.isfinite(end)]
    wanted = ", ".join(["a whole number" if integer else "a number", *bounds])
    raise InputError(f"{name} must be {wanted}, not {value!r}")
