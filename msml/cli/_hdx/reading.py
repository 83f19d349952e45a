"""Read the states that the options name, as fractional uptake."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.flags import Flag, collect_flags, warn
from ...hdx import AmbiguousChoice, absolute_uptake, fractional_uptake
from ...io import SECONDS, read_hdx
from ...report._hdx import of_state
from .settings import States

_HOW_TO_CHOOSE = {
    "protein": " with --protein",
    "state": " with --state (again for each state to compare)",
    "control state": " with --control",
}


@contextmanager
def naming(path: Path, state: str | None = None, is_reference: bool = True) -> Iterator[None]:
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
            flag = Flag(
                flag, flag.code, flag.level, [of_state(quantity, str(state)) for quantity in flag.about]
            )
        warn(flag if state is None else flag.within(state))


@dataclass
class Source:
    """The samples of one state, and where they come from."""

    path: Path
    name: str
    X: pd.DataFrame
    y: np.ndarray
    uptake: pd.DataFrame  # in Da
    c_terminus: int | None  # if the file says


def read_states(path: Path, options: States, n_skipped: int) -> list[Source]:
    """The reference, then the states to compare with it."""
    table = _read(path, options)
    arguments = _arguments(table, options, n_skipped)
    named = options.state or []
    first_name, names = named[0] if named else None, named[1:]
    files = options.compare_file or []
    is_alone = not (names or files or options.all_states)
    with naming(path, None if is_alone else first_name or path.stem):
        first = _source(path, table, first_name, arguments)
    if options.all_states:
        names = _other_states(table, first, arguments)

    sources = [first]
    tables = {path: table} | {file: _read(file, options) for file in files}
    for number, (file, name) in enumerate(_places(path, files, names), 2):
        own = arguments if file == path else _for_other_file(tables[file], name, arguments, first, table)
        with naming(file), collect_flags() as flags:
            source = _source(file, tables[file], name, own)
        for other in sources:
            if (other.uptake.attrs["state"], other.path.resolve()) == (
                source.uptake.attrs["state"],
                file.resolve(),
            ):
                raise InputError(f"the state {source.name!r} cannot be compared with itself", path)
        if source.name in [other.name for other in sources]:
            source.name += " (second file)" if len(files) == 1 else f" (file {number})"
        with naming(file, source.name, is_reference=False):
            for flag in flags:
                warn(flag)
        sources.append(source)
    if f"{first.name} (second file)" in [source.name for source in sources]:
        first.name += " (first file)"
    return sources


def _source(path: Path, table: pd.DataFrame, state: str | None, arguments: dict[str, Any]) -> Source:
    X, y = fractional_uptake(table, state, **arguments)
    uptake = absolute_uptake(table, state, **arguments)
    return Source(path, X.attrs["state"] or path.stem, X, y, uptake, table.attrs.get("c_terminus"))


def _places(path: Path, files: list[Path], names: Sequence[str | None]) -> list[tuple[Path, str | None]]:
    """The file and the name of each state that is compared with the reference."""
    if not names:
        return [(file, None) for file in files]
    if len(files) <= 1:
        return [(files[0] if files else path, name) for name in names]
    if len(files) != len(names):
        raise InputError(
            "with several --compare-file, give a --state for the reference and for each, or none"
        )
    return list(zip(files, names, strict=True))


def _other_states(table: pd.DataFrame, first: Source, arguments: dict[str, Any]) -> list[str]:
    """The labelled states of the protein that serve neither as reference nor as control."""
    about = first.X.attrs
    time = table["time"]
    labelled = table[(table["protein"] == about["protein"]) & (time > 0) & np.isfinite(time)]
    taken = [about["state"], about["control"], arguments["control_state"], arguments["reference"]]
    names = [
        name
        for name in labelled["state"].unique()
        if name.casefold() not in [str(each).casefold() for each in taken]
    ]
    if not names:
        raise InputError(f"there is no other state to compare with {first.name!r}", first.path)
    return names


def _for_other_file(
    table: pd.DataFrame,
    state: str | None,
    arguments: dict[str, Any],
    first: Source,
    first_table: pd.DataFrame,
) -> dict[str, Any]:
    """Another file may name its protein otherwise, and borrows the first file's control if it has none."""
    if arguments["protein"] not in set(table["protein"]):
        arguments = arguments | {"protein": None}
    if (
        first.X.attrs["has_control"]
        and arguments["control"] is None
        and not _has_control(table, state, arguments)
    ):
        return arguments | {"control": first_table[first_table["protein"] == first.X.attrs["protein"]]}
    return arguments


def _read(path: Path, options: States) -> pd.DataFrame:
    return read_hdx(path, options.time_unit, fasta=options.fasta, **vars(options.table))


def _arguments(table: pd.DataFrame, options: States, n_skipped: int) -> dict[str, Any]:
    """The options as `fractional_uptake` takes them."""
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
    return {
        "control": control_table,
        "protein": options.protein,
        "control_state": control,
        "control_time": control_time,
        "reference": reference,
        "d2o": options.d2o,
        "n_skipped": n_skipped,
    }


def _has_control(table: pd.DataFrame, state: str | None, arguments: dict[str, Any]) -> bool:
    """Whether a second file can be scaled without the first file's control."""
    if "full_uptake" in table:  # it is scaled already
        return True
    try:
        with collect_flags():
            X, _ = fractional_uptake(table, state, **arguments)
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
