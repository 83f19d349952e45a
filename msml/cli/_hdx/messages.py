"""Say which file and state an error or a flag comes from."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..._core.errors import InputError
from ..._core.flags import Flag, collect_flags, warn
from ...hdx import AmbiguousChoice
from ...report._hdx import of_second_state

_HOW_TO_CHOOSE = {
    "protein": " with --protein",
    "state": " with --state (twice, to compare two)",
    "control state": " with --control",
}


@contextmanager
def naming(path: Path, state: str | None = None, is_second: bool = False) -> Iterator[None]:
    """Name the file in errors, and the state in flags."""
    try:
        with collect_flags() as flags:
            yield
    except AmbiguousChoice as error:
        raise InputError(error.cause + _HOW_TO_CHOOSE[error.kind], path) from None
    except InputError as error:
        raise InputError(error.cause, error.path or path, error.line) from None
    for flag in flags:
        if is_second:
            flag = Flag(flag, flag.code, flag.level, map(of_second_state, flag.about))
        warn(flag if state is None else flag.within(state))
