"""Say of which file an error is, and of which state a flag."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..._core.errors import InputError
from ..._core.flags import Flag, collect_flags, warn
from .._prepare.choice import AmbiguousChoice
from .._quantities import of_state

_HOW_TO_CHOOSE = {
    "protein": " with --protein (protein= in Python)",
    "state": " with --state (states= in Python), again for each state to compare",
    "control state": " with --control (control= in Python)",
}


@contextmanager
def naming(path: Path | None, state: str | None = None, is_reference: bool = True) -> Iterator[None]:
    """Name the file in errors, and the state in flags."""
    try:
        with collect_flags() as flags:
            yield
    except AmbiguousChoice as error:
        raise InputError(error.cause + _HOW_TO_CHOOSE[error.kind], path) from None
    except InputError as error:
        raise InputError(error.cause, error.path or path, error.line) from None
    for flag in flags:
        if not is_reference:
            about = [of_state(quantity, str(state)) for quantity in flag.about]
            flag = Flag(flag, flag.code, flag.level, about)
        warn(flag if state is None else flag.within(state))
