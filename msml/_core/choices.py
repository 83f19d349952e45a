"""What an analysis decided for itself, and why."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from .numbers import number


class Choice(NamedTuple):
    """One automatic choice."""

    setting: str  # the parameter with which a user can make the choice instead, if there is one
    value: Any
    reason: str  # a sentence


def choice_table(choices: Iterable[Choice] = ()) -> pd.DataFrame:
    """The ``choices_`` of an estimator, or the ``choices`` of a result. Every cell is text."""
    rows = [(choice.setting, _text(choice.value), choice.reason) for choice in choices]
    return pd.DataFrame(rows, columns=Choice._fields, dtype=object)


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    if isinstance(value, float):
        return number(value, 6)
    return "none" if value is None else str(value)
