"""Select the rows, the state and the control that the arguments of `fractional_uptake` name."""

from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.flags import note, warn
from ..._core.samples import as_pandas
from ..._core.table_estimator import numbers
from .choice import choose
from .curves import COLUMNS
from .peptides import require_columns, texts
from .replicates import Runs

_COLUMNS = (*COLUMNS, "uptake")


class NamedControl(NamedTuple):
    """The fully deuterated control as the user specified it."""

    table: pd.DataFrame | None  # None if it is in the table of the samples
    state: str | None
    time: float | None


def one_protein(table: Any, protein: str | None) -> tuple[str, pd.DataFrame]:
    """The name of one protein, and its rows that hold a usable measurement."""
    table = as_pandas(table)
    require_columns(table, _COLUMNS, "the table")
    proteins = np.array(texts(table, "protein"), dtype=object)
    protein = choose("protein", protein, proteins)
    keep = proteins == protein
    if not (numbers(table, "time")[keep] >= 0).all():
        raise InputError("every time must be a number of seconds, and not negative")
    doubts = {
        "have no uptake": ~np.isfinite(numbers(table, "uptake")),
        "are marked as of low confidence": np.char.lower(texts(table, "confidence")) == "low",
    }
    for reason, rows in doubts.items():
        count = np.sum(keep & rows)
        if count:
            warn(note("hdx.rows_left_out", f"Over all states, {count} rows {reason} and were left out."))
        keep &= ~rows
    if not keep.any():
        raise InputError("no row of the table can be used")
    return protein, table if keep.all() else table[keep]


def named_control(
    table: pd.DataFrame, protein: str, control: Any, state: str | None, time: float | None
) -> NamedControl:
    """Tell whether ``control`` is a file, a table, a state or a time."""
    control = as_pandas(control)
    is_file = isinstance(control, str) and control not in texts(table, "state") and Path(control).is_file()
    if is_file or isinstance(control, PathLike):
        from ...io import read_hdx

        control = read_hdx(control)
    if isinstance(control, pd.DataFrame):
        require_columns(control, _COLUMNS, "the control table")
        _, rows = one_protein(control, protein if protein in texts(control, "protein") else None)
        return NamedControl(rows, state, time)
    if control is None:
        return NamedControl(None, state, time)
    if isinstance(control, str) and state is None:
        return NamedControl(None, control, time)
    if not isinstance(control, str) and time is None:
        return NamedControl(None, state, control)
    raise InputError("the control is named twice; leave out control_state or control_time")


def choose_state(runs: Runs, state: str | None, control: NamedControl, reference: str | float | None) -> str:
    """The state that was named, or else the only labelled one that is neither control nor reference."""
    if state is not None:
        return choose("state", state, runs.state)
    named = [reference, control.state] if control.table is None else [reference]
    taken = {name.casefold() for name in named if isinstance(name, str)}
    labelled = set(runs.state[runs.is_time_point])
    free = {name for name in labelled if name.casefold() not in taken}
    return choose("state", None, free or labelled or runs.state)
