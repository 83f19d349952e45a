"""The one error for bad input."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike
from typing import Any

StrPath = str | PathLike[str]


class InputError(ValueError):
    """A file, a table or a setting cannot be used.

    Parameters
    ----------
    cause : str
        What is wrong. This and the others are also attributes.
    path : str or path, optional
        The file at fault.
    line : int, optional
        Counted from 1, as an editor shows it.
    """

    def __init__(self, cause: str, path: StrPath | None = None, line: int | None = None) -> None:
        super().__init__(cause, path, line)
        self.cause, self.path, self.line = cause, path, line

    def __str__(self) -> str:
        place = [] if self.path is None else [str(self.path)]
        place += [] if self.line is None else [f"line {self.line}"]
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


def choices_text(given: Any, choices: Iterable[Any]) -> str:
    """List the choices for an error message, and point to the one nearest to ``given``."""
    options = list(choices)
    near = get_close_matches(str(given), [str(option) for option in options], n=1)
    listed = "choose from " + ", ".join(map(repr, options))
    return f"did you mean {near[0]!r}? {listed}" if near else listed


def without_password(text: str) -> str:
    """Text that may be shown or stored, though it holds the address of a server."""
    return re.sub(r"(?<=://)[^/@\s]*@", "", text)
