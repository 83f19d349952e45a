"""The steps of ``msml hdx``: read, scale, fit, compare."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError
from .._core.flags import collect_flags, warn
from ..hdx import ResidueAverager, ResidueRateFitter, compare_states, fractional_uptake
from ..io import SECONDS
from ..io._hdx import read_hdx
from ..report._analysis import Analysis
from ..report._hdx import State, hdx_analysis

Samples = tuple[pd.DataFrame, np.ndarray]


def _seconds(text: str) -> float | None:
    """The time in "24h" or "0.001 min"; None if the text is none."""
    parts = re.fullmatch(r"(\d*[.,]?\d+)\s*([a-z]+)", text.strip().lower())
    return float(parts[1].replace(",", ".")) * SECONDS[parts[2]] if parts and parts[2] in SECONDS else None


def _state_or_time(text: str | None, tables: Sequence[pd.DataFrame]) -> str | float | None:
    if text is None or any(text in set(table["state"]) for table in tables):
        return text
    return text if (time := _seconds(text)) is None else time


@contextmanager
def _about(path: Path, name: str | None = None) -> Iterator[None]:
    """Name the file in errors, and the state in warnings."""
    try:
        with collect_flags() as texts:
            yield
    except InputError as error:
        hint = ""
        if found := re.match(r"there are several (protein|state|control) ?(state)?s;", error.cause):
            hint = f" with --{found[1]}" + " (twice, to compare two)" * (found[1] == "state")
        raise InputError(error.cause + hint, error.path or path, error.line) from None
    for text in texts:
        warn(text if name is None else text.within(name))


def _second_file(
    table: pd.DataFrame, first: pd.DataFrame, state: str | None, scaling: dict[str, Any]
) -> Samples:
    """Scale a state from another file by a control of its own or, failing that, by the first file's."""
    protein = scaling["protein"] if scaling["protein"] in set(table["protein"]) else None
    own: dict[str, Any] = scaling | {"protein": protein}
    try:
        with collect_flags():
            has_control = fractional_uptake(table, state, **own)[0].attrs["has_control"]
    except InputError:
        has_control = False
    if not has_control and own["control"] is None and "full_uptake" not in table:
        own["control"] = first
    return fractional_uptake(table, state, **own)


def _read_states(
    path: Path,
    names: Sequence[str],
    compare_file: Path | None,
    time_unit: str | None,
    scaling: dict[str, Any],
) -> list[tuple[str, Path, Samples]]:
    """The name, the file and the samples of each state."""
    if len(names) > 2:
        raise InputError("--state can be given twice at most; compare states in pairs")
    table = read_hdx(path, time_unit)
    other = None if (file := scaling.pop("control_file")) is None else read_hdx(file, time_unit)
    tables = [table] if other is None else [table, other]
    named, time = _state_or_time(scaling["control"], tables), scaling["control_time"]
    if time is not None and (time := _seconds(time)) is None:
        raise InputError("--control-time needs a number and a unit, such as 600s, 10min or 24h")
    if isinstance(named, float):
        if time is not None:
            raise InputError("--control and --control-time both give a time; leave one out")
        named, time = None, named
    scaling |= {"control": other, "control_state": named, "control_time": time}
    scaling["reference"] = _state_or_time(scaling["reference"], [table])

    first, second = [*names, None, None][:2]
    paired = second is not None or compare_file is not None
    with _about(path, (first or path.stem) if paired else None):
        found = [(path, fractional_uptake(table, first, **scaling))]
    X = found[0][1][0]
    if compare_file is not None:
        compared = read_hdx(compare_file, time_unit)
        with _about(compare_file, second or compare_file.stem):
            if X.attrs["has_control"]:
                lender = table[table["protein"] == X.attrs["protein"]]
                found.append((compare_file, _second_file(compared, lender, second, scaling)))
            else:
                found.append((compare_file, fractional_uptake(compared, second, **scaling)))
    elif second is not None:
        with _about(path, second):
            found.append((path, fractional_uptake(table, second, **scaling)))

    labels = [samples[0].attrs["state"] or file.stem for file, samples in found]
    if paired and labels[0] == labels[1]:
        if path.resolve() == found[1][0].resolve():
            raise InputError(f"the state {labels[0]!r} cannot be compared with itself", path)
        labels = [f"{labels[0]} (first file)", f"{labels[1]} (second file)"]
    return [(label, *source) for label, source in zip(labels, found, strict=True)]


def analyse_file(
    path: Path,
    *,
    state: Sequence[str] | None = None,
    compare_file: Path | None = None,
    time_unit: str | None = None,
    rates: bool = True,
    alpha: float = 0.05,
    min_difference: float = 0.0,
    replicates: int | None = None,
    structure: Path | None = None,
    chain: list[str] | None = None,
    structure_offset: int | None = None,
    **settings: Any,
) -> Analysis:
    """Run the analysis; ``settings`` go to `fractional_uptake` and the estimators by name."""
    names = ("protein", "control", "control_file", "control_time", "reference", "d2o")
    scaling = {name: settings.get(name) for name in names} | {"n_skipped": settings.get("n_skipped", 2)}
    if not rates and (settings.get("ph"), settings.get("temperature")) != (None, None):
        raise InputError("--ph and --temperature are for the rate fit, which --no-rates turns off")
    if structure is None and (chain or structure_offset is not None):
        raise InputError("--chain and --structure-offset need --structure")

    def configured(estimator: Any) -> Any:
        given = {name: settings[name] for name in estimator.get_params() if settings.get(name) is not None}
        return estimator.set_params(**given)

    states = []
    sources = _read_states(path, state or [], compare_file, time_unit, scaling)
    for name, file, (X, y) in sources:
        with _about(file, name if len(sources) > 1 else None):
            averager = configured(ResidueAverager()).fit(X, y)
            fitter = configured(ResidueRateFitter()).fit(X, y) if rates else None
        states.append(State(name, X, y, averager, fitter))
    differences = model = None
    if len(states) == 2:
        with _about(path):
            differences = compare_states(
                sources[0][2],
                sources[1][2],
                alpha=alpha,
                min_difference=min_difference,
                replicates=replicates,
            )
    if structure is not None:
        from ..io._structure import read_structure

        averager = states[0].averager
        first = int(averager.peptides_["start"].min())
        model = read_structure(structure, averager.sequence_, first, chain, structure_offset)
    return hdx_analysis(states, differences, model)
