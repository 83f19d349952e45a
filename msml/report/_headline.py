"""The headline of an analysis: as values for programs, and as text for people."""

import re
from collections.abc import Mapping
from typing import Any

from ._estimate import Estimate
from ._text import show

_DIGITS = 3  # of a number that has no interval


def headline_values(headline: Mapping[str, Any]) -> dict[str, Any]:
    """An estimate gives two entries: its number, and then its interval."""
    values = {}
    for label, value in headline.items():
        if isinstance(value, Estimate):
            values[label] = value.interval_text if value.is_limit and value.stores_limit else value.value
            remark = "" if value.determined else " (not determined)"
            values[interval_label(label)] = value.interval_text + remark
        else:
            values[label] = value
    return values


def headline_texts(headline: Mapping[str, Any]) -> dict[str, str]:
    return {label: show(value, _DIGITS) for label, value in headline.items()}


def interval_label(label: str) -> str:
    """ "Kd1 (µM)" gives "Kd1, 95% interval"."""
    return re.sub(r" \((?:[^()]|\([^()]*\))*\)$", "", label) + ", 95% interval"
