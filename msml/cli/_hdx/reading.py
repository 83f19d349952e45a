"""Read the one or two states that the options name, as fractional uptake."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.flags import Flag, collect_flags, warn
from ...hdx import AmbiguousChoice, fractional_uptake
from ...io import SECONDS, read_hdx
from ...report._hdx import of_second_state
from .settings import States

Samples = tuple[pd.DataFrame, np.ndarray]
Scale = Callable[..., Samples]  # `fractional_uptake` with the options filled in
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


@dataclass
class Source:
    """The samples of one state, and where they come from."""

    path: Path
    X: pd.DataFrame
    y: np.ndarray

    def __post_init__(self) -> None:
        self.name: str = self.X.attrs["state"] or self.path.stem


def read_states(path: Path, options: States, n_skipped: int) -> list[Source]:
    table = _read(path, options)
    scale = _scaling(table, options, n_skipped)
    names = options.state or []
    first_name = names[0] if names else None
    second_name = names[1] if len(names) > 1 else None
    if second_name is None and options.compare_file is None:
        with naming(path):
            return [Source(path, *scale(table, first_name))]

    with naming(path, first_name or path.stem):
        first = Source(path, *scale(table, first_name))
    second_path = options.compare_file or path
    second_table = table if options.compare_file is None else _read(second_path, options)
    with naming(second_path, second_name or second_path.stem, is_second=True):
        if options.compare_file is not None and first.X.attrs["has_control"]:
            if options.protein not in set(second_table["protein"]):
                scale = partial(scale, protein=None)
            if options.control_file is None and not _has_control(second_table, second_name, scale):
                scale = partial(scale, control=table[table["protein"] == first.X.attrs["protein"]])
        second = Source(second_path, *scale(second_table, second_name))

    if first.name == second.name:
        if path.resolve() == second_path.resolve():
            raise InputError(f"the state {first.name!r} cannot be compared with itself", path)
        first.name += " (first file)"
        second.name += " (second file)"
    return [first, second]


def _read(path: Path, options: States) -> pd.DataFrame:
    return read_hdx(path, options.time_unit, **vars(options.table))


def _scaling(table: pd.DataFrame, options: States, n_skipped: int) -> Scale:
    states = set(table["state"])
    reference = _state_or_time(options.reference, states)
    control_table = None
    if options.control_file is not None:
        control_table = _read(options.control_file, options)
        states |= set(control_table["state"])
    control = _state_or_time(options.control, states)
    control_time = None
    if options.control_time is not None:
        control_time = _seconds(options.control_time)
        if control_time is None:
            raise InputError("--control-time needs a number and a unit, such as 600s, 10min or 24h")
    if isinstance(control, float):
        if control_time is not None:
            raise InputError("--control and --control-time both give a time; leave one out")
        control, control_time = None, control
    return partial(
        fractional_uptake,
        control=control_table,
        protein=options.protein,
        control_state=control,
        control_time=control_time,
        reference=reference,
        d2o=options.d2o,
        n_skipped=n_skipped,
    )


def _has_control(table: pd.DataFrame, state: str | None, scale: Scale) -> bool:
    """Whether a second file can be scaled without the first file's control."""
    if "full_uptake" in table:  # it is scaled already
        return True
    try:
        with collect_flags():
            X, _ = scale(table, state)
    except InputError:
        return False
    return X.attrs["has_control"]


def _state_or_time(text: str | None, states: set[str]) -> str | float | None:
    if text is None or text in states:
        return text
    time = _seconds(text)
    return text if time is None else time


def _seconds(text: str) -> float | None:
    """The time in "24h" or "0.001 min"; None if the text is none."""
    parts = re.fullmatch(r"(?P<number>\d*[.,]?\d+)\s*(?P<unit>[a-z]+)", text.strip().lower())
    if parts is None or parts["unit"] not in SECONDS:
        return None
    return float(parts["number"].replace(",", ".")) * SECONDS[parts["unit"]]
