"""Add the file's name to errors, and the states' names to flags."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..._core.errors import InputError
from ..._core.flags import Flag, collect_flags
from .._prepare.choice import AmbiguousChoice
from .._quantities import of_state

_HOW_TO_CHOOSE = {
    "protein": " with --protein (protein= in Python)",
    "state": " with --state (states= in Python), again for each state to compare",
    "control state": " with --control (control= in Python)",
}
_MOST_TEXTS, _MOST_NAMES = 2, 6  # in one flag


@contextmanager
def step_in(path: Path | None, flags: list[Flag]) -> Iterator[None]:
    """Add what a block warns of to ``flags``, and name the file in its errors."""
    try:
        with collect_flags() as warned:
            yield
    except AmbiguousChoice as error:
        raise InputError(error.cause + _HOW_TO_CHOOSE[error.kind], path) from None
    except InputError as error:
        raise InputError(error.cause, error.path or path, error.line) from None
    flags += warned


def merge_flags(by_state: Mapping[str, Sequence[Flag]], reference: str) -> list[Flag]:
    """One flag for each cause. It names its states, unless it says the same of all."""
    by_code: dict[str, list[tuple[str, Flag]]] = {}
    for name, flags in by_state.items():
        for flag in flags:
            by_code.setdefault(flag.code, []).append((name, flag))
    merged = []
    for code, found in by_code.items():
        states_of_text: dict[str, list[str]] = {}
        for name, flag in found:
            states_of_text.setdefault(str(flag), []).append(name)
        groups = list(states_of_text.items())
        parts = [
            text if len(names) == len(by_state) else f"{list_states(names)}: {text}"
            for text, names in groups[:_MOST_TEXTS]
        ]
        if others := [name for _, names in groups[_MOST_TEXTS:] for name in names]:
            parts.append(f"Likewise: {list_states(others)}.")
        about = [
            each if name == reference else of_state(each, name) for name, flag in found for each in flag.about
        ]
        merged.append(Flag(" ".join(parts), code, found[0][1].level, dict.fromkeys(about)))
    return merged


def list_states(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _MOST_NAMES} more" if len(distinct) > _MOST_NAMES else ""
    return ", ".join(distinct[:_MOST_NAMES]) + more
