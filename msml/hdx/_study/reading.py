"""Read the states of a study, each with its controls."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core.errors import InputError, StrPath
from ..._core.flags import Flag, collect_flags, note, warn
from ..._core.origin import reader
from ..._core.units import SECONDS
from .._prepare.conditions import differing, with_given
from .._prepare.measure import Experiment
from .._prepare.uptake import as_daltons, as_fractions, check_parameters, fractional_uptake
from .naming import merge_flags, step_in
from .state import ProteinState

Arguments = dict[str, Any]  # of `fractional_uptake`


class _Source(NamedTuple):
    path: Path
    table: pd.DataFrame


@reader
def read_states(
    path: StrPath,
    states: str | Sequence[str] | None = None,
    *,
    all_states: bool = False,
    compare_files: Sequence[StrPath] | None = None,
    protein: str | None = None,
    control: str | float | None = None,
    control_file: StrPath | None = None,
    control_time: str | float | None = None,
    reference: str | float | None = None,
    d2o: float | None = None,
    ph: float | Sequence[float] | None = None,
    pd: float | Sequence[float] | None = None,
    temperature: float | Sequence[float] | None = None,
    n_terminus: int | None = None,
    c_terminus: int | None = None,
    n_skipped: int = 2,
    time_unit: str | None = None,
    fasta: StrPath | None = None,
    sheet: str | int | None = None,
    columns: Any = None,
) -> list[ProteinState]:
    """Read one state, or several to compare, and scale each with its controls.

    Parameters
    ----------
    path : path
        An export or a table that `msml.io.read_hdx` reads.
    states : str or list of str, optional
        The first is the one that the others are compared with. Needed if the file has several.
    all_states : bool, default=False
        Add every other labelled state of the file that is no control.
    compare_files : list of path, optional
        The file that holds the other states, or one file for each, in order. A file without a control
        borrows that of the first.
    protein : str, optional
        Needed if the file has several.
    control : str or float, optional
        The fully deuterated control: a state, or a time (in s, or as "24h"). By default as in
        `fractional_uptake`.
    control_file : path, optional
        The file that holds the control.
    control_time : str or float, optional
        The control's time (in s, or as "1440min"), if its state has several.
    reference : str or float, optional
        What stands for no exchange: a state, a time or "zero-time". By default the undeuterated samples.
    d2o : float, optional
        The fraction of D2O in the labelling. By default the file's, or 1.
    ph, pd, temperature : float or list of float, optional
        The pH meter's reading or else the corrected pD, and the temperature (°C) of labelling: one value for
        all states, or one for each. By default the file's. A value that contradicts the file is flagged; it is
        used, unless it is one value for states whose files differ.
    n_terminus, c_terminus : int, optional
        The numbers of the protein's first and last residue, for their intrinsic rates.
    n_skipped : int, default=2
        N-terminal residues that do not count as amides.
    time_unit, fasta, sheet, columns : optional
        As in `msml.io.read_hdx`, for all the files.

    Returns
    -------
    list of ProteinState
        For `analyse_states`. Each has the ``X`` and ``y`` that the estimators take.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "uptake.csv")
    ...     rows = ["apo,1,6,MKTAYI,10,1.5", "holo,1,6,MKTAYI,10,0.6", "apo,1,6,MKTAYI,FD,3.0"]
    ...     _ = path.write_text("\\n".join(["state,start,end,sequence,time (s),uptake (Da)", *rows, ""]))
    ...     (apo,) = read_states(path, "apo")
    >>> apo.name, apo.y
    ('apo', array([0.5]))
    """
    from ...io import read_hdx

    named = [states] if isinstance(states, str) else list(states or [])
    files = [Path(file) for file in _as_list(compare_files)]
    if all_states and (len(named) != 1 or files):
        raise InputError(
            "--all-states (all_states=) needs one --state (states=), the reference, and no file to compare"
        )
    check_parameters(d2o, n_skipped)
    read = partial(read_hdx, time_unit=time_unit, fasta=fasta, sheet=sheet, columns=columns)
    main, *others = (_Source(file, read(file)) for file in (Path(path), *files))
    controls = None if control_file is None else read(control_file)
    arguments = _control_arguments(main.table, controls, control, control_time, reference) | {
        "protein": protein
    }
    loader = _Loader(arguments.pop("reference"), d2o, n_skipped)

    first = loader.load(main, named[0] if named else None, arguments)
    names = _other_states(main.table, first, arguments, loader.reference) if all_states else named[1:]
    for number, (source, name) in enumerate(_places(main, others, names), 2):
        own = arguments
        if source.path != main.path:
            own = _for_other_file(source, name, arguments, loader.reference, first, main)
        state = loader.load(source, name, own)
        earlier = list(loader.flags)[:-1]
        if any(_is_same(state, other) for other in earlier):
            raise InputError(f"the state {state.name!r} cannot be compared with itself", path)
        if state.name in [other.name for other in earlier]:
            state.name += " (second file)" if len(files) == 1 else f" (file {number})"
    if f"{first.name} (second file)" in [state.name for state in loader.flags]:
        first.name += " (first file)"

    termini = {"n_terminus": n_terminus, "c_terminus": c_terminus}
    _give_conditions(loader.flags, {"ph": ph, "pd": pd, "temperature": temperature}, termini)
    for flag in merge_flags({state.name: flags for state, flags in loader.flags.items()}, first.name):
        warn(_in_comparison(flag) if len(loader.flags) > 1 else flag)
    return list(loader.flags)


@dataclass
class _Loader:
    """Takes states from their tables, whose rows it sorts into runs only once."""

    reference: str | float | None
    d2o: float | None
    n_skipped: int
    flags: dict[ProteinState, list[Flag]] = field(default_factory=dict)  # of the states so far
    _experiments: dict[tuple[Path, bool], Experiment] = field(default_factory=dict)

    def load(self, source: _Source, name: str | None, arguments: Arguments) -> ProteinState:
        key = (source.path, arguments["control"] is None)
        if key not in self._experiments:
            of_file: list[Flag] = []
            with step_in(source.path, of_file):
                self._experiments[key] = Experiment(source.table, **arguments)
            for flag in of_file:
                warn(flag)
        experiment = self._experiments[key]
        flags: list[Flag] = []
        with step_in(source.path, flags):
            measured = experiment.measure(name, self.reference, self.d2o)
            X, y = as_fractions(measured, self.n_skipped)
            uptake = as_daltons(measured, self.n_skipped)
        measurements = experiment.measurements(measured) if "disagreement" in uptake else None
        state = ProteinState(X.attrs["state"] or source.path.stem, X, y, uptake, source.path, measurements)
        self.flags[state] = flags
        return state


def _give_conditions(flags: dict[ProteinState, list[Flag]], given: Arguments, termini: Arguments) -> None:
    """Put what the user gave into each state's tables, and add to its flags what contradicts its file."""
    values = {name: np.ravel(value).tolist() for name, value in given.items() if value is not None}
    for name, each in values.items():
        if len(each) not in (1, len(flags)):
            raise InputError(f"give one {name} for all states, or one for each of the {len(flags)}")
    varying = differing([state.X.attrs["conditions"] for state in flags])
    varying += ["pd"] if "ph" in varying else []
    overrule = not any(len(each) == 1 for name, each in values.items() if name in varying)
    for index, state in enumerate(flags):
        own = {name: each[index % len(each)] for name, each in values.items()} | termini
        conditions, contradictions = with_given(state.X.attrs["conditions"], own, overrule)
        state.X.attrs["conditions"] = state.uptake.attrs["conditions"] = conditions
        flags[state] += contradictions


def _in_comparison(flag: Flag) -> Flag:
    """States are compared in Da, which needs no control."""
    if flag.code != "hdx.no_control":
        return flag
    return note("hdx.maps_uncorrected", f"{flag} The differences in Da do not need a control.", flag.about)


def _as_list(paths: Any) -> list[StrPath]:
    return [paths] if isinstance(paths, str | Path) else list(paths or [])


def _is_same(one: ProteinState, other: ProteinState) -> bool:
    places = {(state.X.attrs["state"], state.path and state.path.resolve()) for state in (one, other)}
    return len(places) == 1


def _places(main: _Source, others: list[_Source], names: list[str]) -> list[tuple[_Source, str | None]]:
    """The file and the name of each state that is compared with the reference."""
    if not names:
        return [(source, None) for source in others]
    if len(others) <= 1:
        return [(others[0] if others else main, name) for name in names]
    if len(others) != len(names):
        raise InputError("with several files to compare, name the reference and a state for each, or none")
    return list(zip(others, names, strict=True))


def _other_states(
    table: pd.DataFrame, first: ProteinState, arguments: Arguments, reference: Any
) -> list[str]:
    """The labelled states of the protein that serve neither as reference nor as control."""
    about = first.X.attrs
    time = table["time"]
    labelled = table[(table["protein"] == about["protein"]) & (time > 0) & np.isfinite(time)]
    taken = [about["state"], about["control"], arguments["control_state"], reference]
    names = [
        name
        for name in labelled["state"].unique()
        if name.casefold() not in [str(each).casefold() for each in taken]
    ]
    if not names:
        raise InputError(f"there is no other state to compare with {first.name!r}", first.path)
    return names


def _for_other_file(
    source: _Source,
    name: str | None,
    arguments: Arguments,
    reference: Any,
    first: ProteinState,
    main: _Source,
) -> Arguments:
    """Another file may name its protein otherwise, and borrows the first file's control if it has none."""
    if arguments["protein"] not in set(source.table["protein"]):
        arguments = arguments | {"protein": None}
    can_lend = first.X.attrs["has_control"] and arguments["control"] is None
    if can_lend and not _has_control(source.table, name, arguments | {"reference": reference}):
        return arguments | {"control": main.table[main.table["protein"] == first.X.attrs["protein"]]}
    return arguments


def _has_control(table: pd.DataFrame, state: str | None, arguments: Arguments) -> bool:
    """Whether a second file can be scaled without the first file's control."""
    if "full_uptake" in table:  # it is scaled already
        return True
    try:
        with collect_flags():
            X, _ = fractional_uptake(table, state, **arguments)
    except InputError:
        return False
    return X.attrs["has_control"]


def _control_arguments(
    table: pd.DataFrame, controls: pd.DataFrame | None, control: Any, time: Any, reference: Any
) -> Arguments:
    """Tell the names of states from times."""
    states = set(table["state"])
    reference = _state_or_time(reference, states)
    control = _state_or_time(control, states if controls is None else states | set(controls["state"]))
    if isinstance(time := _state_or_time(time, set()), str):
        raise InputError("the control's time needs a number and a unit, such as 600s, 10min or 24h")
    if control is not None and not isinstance(control, str):
        if time is not None:
            raise InputError("--control and --control-time (control_time=) both give a time; leave one out")
        control, time = None, control
    return {"control": controls, "control_state": control, "control_time": time, "reference": reference}


def _state_or_time(given: Any, states: set[str]) -> Any:
    """Text such as "24h" or "0.001 min" as seconds, unless a state has that name."""
    if not isinstance(given, str) or given in states:
        return given
    parts = re.fullmatch(r"(?P<number>\d*[.,]?\d+)\s*(?P<unit>[a-z]+)", given.strip().lower())
    if parts is None or parts["unit"] not in SECONDS:
        return given
    return float(parts["number"].replace(",", ".")) * SECONDS[parts["unit"]]
