"""Flags: what a result cannot be trusted for, and what was done to the input on the way to it."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, Literal, Self

Level = Literal["unsafe", "note"]

# Packages that stand between the user's line and a warning of msml.
_LIBRARIES = {"msml", "sklearn", "joblib", "optuna", "pandas", "numpy", "scipy", "contextlib", "functools"}


class Flag(str):
    """The text of a flag, with what a program needs to act on it.

    Parameters
    ----------
    message : str
        The text, for people. The other three are also attributes.
    code : str
        Names the kind of flag, as "binding.too_tight". It is stable; the text is not.
    level : {"unsafe", "note"}
        "unsafe" means: do not publish this number as it stands. All else is a note.
    about : tuple of str, default=()
        The quantities that it concerns, as "Kd1". Empty if it concerns the whole result.
    """

    code: str
    level: Level
    about: tuple[str, ...]

    def __new__(cls, message: str, code: str, level: Level, about: Iterable[str] = ()) -> Self:
        flag = super().__new__(cls, message)
        flag.code = code
        flag.level = level
        flag.about = (about,) if isinstance(about, str) else tuple(about)
        return flag

    def __reduce__(self) -> tuple[Any, ...]:
        return Flag, (str(self), self.code, self.level, self.about)

    def as_dict(self) -> dict[str, Any]:
        """The flag as plain data; ``Flag(**fields)`` gives it back.

        Returns
        -------
        dict
            With ``code``, ``level``, ``message`` and ``about``.
        """
        return {"code": self.code, "level": self.level, "message": str(self), "about": list(self.about)}

    def within(self, place: str) -> "Flag":
        """The same flag, saying where it comes from.

        Parameters
        ----------
        place : str
            The name of a state or a file, to put before the text.

        Returns
        -------
        Flag
            A new one, with the same code and level.
        """
        return Flag(f"{place}: {self}", self.code, self.level, self.about)


def unsafe(code: str, message: str, about: Iterable[str] = ()) -> Flag:
    """A flag that says: do not publish this number as it stands."""
    return Flag(message, code, "unsafe", about)


def note(code: str, message: str, about: Iterable[str] = ()) -> Flag:
    """A flag that is worth knowing, and leaves the numbers fit to publish."""
    return Flag(message, code, "note", about)


def as_flag(message: str) -> Flag:
    """A flag for text that may lack a code, as in what msml 0.1 stored. Nobody judged it, so it is unsafe."""
    return message if isinstance(message, Flag) else unsafe("unclassified", message)


class DataWarning(UserWarning):
    """Some input was skipped, or the data do not support a result.

    Attributes
    ----------
    flag : Flag
        The message, with its ``code`` and ``level``.
    """

    @property
    def flag(self) -> Flag:
        """The message as a flag."""
        if self.args and isinstance(self.args[0], Flag):
            return self.args[0]
        return as_flag(str(self))


def warn(flag: Flag) -> None:
    """Issue a `DataWarning` at the line that called msml; commands repeat it in the report and the summary."""
    warn_caller(DataWarning(flag))


def warn_caller(warning: Warning) -> None:
    """Issue a warning at the nearest line outside msml and the libraries that call it."""
    frame: FrameType = sys._getframe()
    level = 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def collect_flags() -> Iterator[list[Flag]]:
    """Gather the distinct flags that a block warns of, in place of showing them. Other warnings pass."""
    flags: list[Flag] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        show_other = warnings.showwarning

        def keep(message: Warning | str, *place: Any, **more: Any) -> None:
            if not isinstance(message, DataWarning):
                show_other(message, *place, **more)
            elif message.flag not in flags:
                flags.append(message.flag)

        warnings.showwarning = keep
        yield flags
