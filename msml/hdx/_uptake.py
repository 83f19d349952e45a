"""From a table of uptake in Da to the fractional uptake of one state."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.checks import check_number
from .._core.errors import InputError, StrPath
from .._core.flags import warn
from .._core.table_estimator import numbers
from ._controls import choose, control_hint, full_control, prefer_state, zero_reference, zero_time_controls
from ._curves import group_mean
from ._peptides import Peptides, count_amides, find_peptides, require_columns, texts
from ._replicates import Pooled, Runs, combine_charges, pool, pool_peptides

_COLUMNS = ("start", "end", "sequence", "time", "uptake")
_LEAST_CONTROL = 0.2  # Da; about four times the noise of a centroid
_LEAST_RECOVERY, _LOW_RECOVERY = 0.05, 0.2  # Da an amide


def fractional_uptake(
    table: pd.DataFrame,
    state: str | None = None,
    control: str | float | pd.DataFrame | StrPath | None = None,
    protein: str | None = None,
    *,
    control_state: str | None = None,
    control_time: float | None = None,
    reference: str | float | None = None,
    d2o: float | None = None,
    n_skipped: int = 2,
) -> tuple[pd.DataFrame, np.ndarray]:
    """Combine replicates and charges, and scale each peptide's uptake between its two controls.

    y = (uptake - reference) / (control - reference), not clipped. Means are weighted by intensity where the
    table has one, as in DynamX. Whatever is left out or assumed is warned of.

    Parameters
    ----------
    table : DataFrame
        As from `msml.io.read_hdx`.
    state, protein : str, optional
        Needed if the table has several.
    control : str, float, DataFrame or path, optional
        The fully deuterated control: a state, a time in s, or another table or file. By default the samples
        that the format marks (the state's own, else another state's), or else the one state with a name like
        "Full deuteration control". Without any, the number of amides times ``d2o``.
    control_state, control_time : optional
        Narrow the control down, such as to one state and time of the other file.
    reference : str or float, optional
        What stands for no exchange: a state, a time in s, or "zero-time" for the controls that were quenched
        as they were labelled. By default the undeuterated samples at time 0.
    d2o : float, optional
        The fraction of D2O in the labelling, used only without a control. By default the file's, or 1.
    n_skipped : int, default=2
        N-terminal residues that do not count as amides, used only without a control.

    Returns
    -------
    X : DataFrame
        A row for each peptide and time above 0: ``start``, ``end``, ``sequence``, ``time`` (s); ``sd`` and
        ``n`` of the replicates; ``control``, the uptake in Da that stands for 1; ``control_se`` and
        ``reference_se``; and, where known, ``modification`` and ``retention_time`` (s). Errors are on the
        scale of y, and NaN if unknown. ``X.attrs`` names the protein, the state and the control.
    y : ndarray of shape (n_samples,)

    Examples
    --------
    >>> table = pd.DataFrame({"time": [10, 10, np.inf], "uptake": [1.9, 2.1, 5.0]})
    >>> X, y = fractional_uptake(table.assign(start=1, end=8, sequence="MKTAYIAK"))
    >>> y, X["n"].tolist()
    (array([0.4]), [2.0])
    """
    check_number("n_skipped", n_skipped, 0, 10, integer=True)
    if d2o is not None:
        check_number("d2o (a fraction)", d2o, 0.01, 1)
    protein, table = _one_protein(table, protein)
    other, control_state, control_time = _named_control(table, protein, control, control_state, control_time)
    peptides, peptide = find_peptides(*([table] if other is None else [table, other]))
    size, amides = len(peptides), count_amides(peptides, n_skipped)
    runs = _from_undeuterated(combine_charges(table, peptide[: len(table)]), size)
    state = _choose_state(runs, state, [control_state if other is None else None, reference])
    own = runs.state == state

    zero = prefer_state(runs, zero_reference(runs, reference), state, size)
    reference_level = pool_peptides(runs.where(zero), size)
    if other is None:
        source = runs
        full, described = full_control(runs, state, control_state, control_time)
        full = prefer_state(runs, full, state, size)
        measured = own & ~full & ~zero
    else:
        source = _from_undeuterated(combine_charges(other, peptide[len(table) :]), size)
        full, described = full_control(source, None, control_state, control_time)
        full, described = prefer_state(source, full, state, size), f"{described}, in another table"
        measured = own & ~zero
    if reference is None:
        _warn_of_zero_time(runs.where(own))
    data = runs.where(measured & (runs.time > 0) & np.isfinite(runs.time))
    if not len(data.time):
        raise InputError(
            f"there are no labelled samples{f' of {state!r}' * bool(state)} besides the controls"
        )
    present = np.bincount(data.peptide, minlength=size) > 0

    if full.any():
        top = pool_peptides(source.where(full), size)
        if other is None and control_state is None:
            _warn_of_borrowing(runs.where(full & ~own), state, peptides, present, control_time)
    else:
        top, described = _without_control(table, data, amides, d2o, control_hint(runs, state))
    bottom = np.nan_to_num(reference_level.mean) if reference is None else reference_level.mean
    span = top.mean - bottom
    usable = _usable(peptides, present, span, amides)
    X, y = _samples(peptides, data.where(usable[data.peptide]), bottom, span, top, reference_level)
    X.attrs = {"protein": protein, "state": state, "control": described, "has_control": bool(full.any())}
    return X, y


def _one_protein(table: Any, protein: str | None) -> tuple[str, pd.DataFrame]:
    """The rows of one protein that hold a measurement worth using."""
    require_columns(table, _COLUMNS, "the table")
    proteins = np.array(texts(table, "protein"), dtype=object)
    protein = choose("protein", protein, proteins)
    keep = proteins == protein
    if not (numbers(table, "time")[keep] >= 0).all():
        raise InputError("every time must be a number of seconds, and not negative")
    doubts = {
        "have no uptake": ~np.isfinite(numbers(table, "uptake")),
        "are marked as of low confidence": np.array([c.lower() == "low" for c in texts(table, "confidence")]),
    }
    for reason, rows in doubts.items():
        if count := np.sum(keep & rows):
            warn(f"Over all states, {count} rows {reason} and were left out.")
        keep &= ~rows
    if not keep.any():
        raise InputError("no row of the table can be used")
    return protein, table if keep.all() else table[keep]


def _named_control(
    table: pd.DataFrame, protein: str, control: Any, state: str | None, time: float | None
) -> tuple[pd.DataFrame | None, str | None, float | None]:
    """Sort the control into another table, a state and a time."""
    is_file = isinstance(control, str) and control not in texts(table, "state") and Path(control).is_file()
    if is_file or isinstance(control, PathLike):
        from ..io import read_hdx

        control = read_hdx(control)
    if isinstance(control, pd.DataFrame):
        require_columns(control, _COLUMNS, "the control table")
        return (
            _one_protein(control, protein if protein in texts(control, "protein") else None)[1],
            state,
            time,
        )
    if control is None:
        return None, state, time
    if (state if isinstance(control, str) else time) is not None:
        raise InputError("the control is named twice; leave out control_state or control_time")
    return (None, control, time) if isinstance(control, str) else (None, state, control)


def _choose_state(runs: Runs, state: str | None, controls: list[Any]) -> str:
    if state is not None:
        return choose("state", state, runs.state)
    labelled = set(runs.state[(runs.time > 0) & np.isfinite(runs.time)])
    named = {name.casefold() for name in controls if isinstance(name, str)}
    return choose("state", None, {s for s in labelled if s.casefold() not in named} or labelled or runs.state)


def _from_undeuterated(runs: Runs, size: int) -> Runs:
    """Subtract each state's own level at time 0 or, failing that, the level of all states."""
    zero = runs.where(zero_reference(runs, None))
    level = np.nan_to_num(pool_peptides(zero, size).mean)[runs.peptide]
    for state in set(zero.state):
        own = pool_peptides(zero.where(zero.state == state), size).mean[runs.peptide]
        level = np.where((runs.state == state) & np.isfinite(own), own, level)
    return replace(runs, uptake=runs.uptake - level)


def _warn_of_zero_time(runs: Runs) -> None:
    found = zero_time_controls(runs)
    if found.any():
        time = runs.time[found].max()
        fate = f"The samples at {time:g} s look like zero-time controls, but count as a time point"
        warn(
            f"{fate if time else 'The zero-time controls are not used'}; "
            "to make them 0%, give 'zero-time' as the reference."
        )


def _warn_of_borrowing(
    borrowed: Runs, state: str, peptides: Peptides, present: np.ndarray, time: float | None
) -> None:
    """Say when a control marked or timed in one state serves another."""
    if time is None and np.isfinite(borrowed.time).all():
        return
    served = present & (np.bincount(borrowed.peptide, minlength=len(peptides)) > 0)
    if served.any():
        lenders = ", ".join(map(repr, sorted(set(borrowed.state))))
        warn(f"The control of {lenders} serves where {state!r} has none: {peptides.listing(served)}.")


def _without_control(
    table: pd.DataFrame, data: Runs, amides: np.ndarray, d2o: float | None, hint: str
) -> tuple[Pooled, str]:
    unknown = np.full(len(amides), np.nan)
    if np.isfinite(data.full_uptake).any():
        stated = group_mean(data.peptide, data.full_uptake, len(amides))
        return Pooled(stated, unknown, unknown), "applied in the file"
    in_file = numbers(table, "d2o")
    in_file = in_file[np.isfinite(in_file)]
    if d2o is None:
        d2o, origin = (float(np.median(in_file)), "from the file") if len(in_file) else (1.0, "assumed")
    else:
        origin = "as given"
        if len(in_file) and abs(np.median(in_file) - d2o) > 0.02:
            warn(f"The D2O fraction {d2o:g} was used, but the file's uptake is for {np.median(in_file):.3g}.")
    described = f"the theoretical maximum in {d2o:.0%} D2O ({origin})"
    warn(
        f"No fully deuterated control: uptake is relative to {described}. Back exchange is not corrected, "
        f"so fractions come out too low and t50 too long.{hint}"
    )
    return Pooled(amides * d2o, unknown, unknown), described


def _usable(peptides: Peptides, present: np.ndarray, span: np.ndarray, amides: np.ndarray) -> np.ndarray:
    """Mark the peptides whose controls can scale them, and say what is wrong with the others."""
    lacking = present & np.isnan(span)
    tiny = present & (span < np.maximum(_LEAST_CONTROL, _LEAST_RECOVERY * amides))
    usable = present & ~lacking & ~tiny
    if not usable.any():
        cause = "matches no peptide's start, end and sequence" if not tiny.any() else "holds no deuterium"
        raise InputError(f"the control {cause}")
    findings = {
        "Missing from the control or the reference, so left out": lacking,
        "Next to no deuterium in the control, so left out": tiny,
        "Little deuterium in the control, so fractions are unstable": usable
        & (span < _LOW_RECOVERY * amides),
    }
    for text, found in findings.items():
        if found.any():
            warn(f"{text}: {peptides.listing(found)}.")
    return usable


def _samples(
    peptides: Peptides, data: Runs, bottom: np.ndarray, span: np.ndarray, top: Pooled, zero: Pooled
) -> tuple[pd.DataFrame, np.ndarray]:
    times, step = np.unique(data.time, return_inverse=True)
    points, point = np.unique(data.peptide * len(times) + step, return_inverse=True)
    uptake = pool(point, len(points), data.uptake, data.weight, data.sd, data.n)
    peptide = points // len(times)
    scale = span[peptide]
    columns = peptides.columns(peptide) | {
        "time": times[points % len(times)],
        "sd": uptake.sd / scale,
        "n": uptake.n,
        "control": scale,
        "control_se": top.se[peptide] / scale,
        "reference_se": zero.se[peptide] / scale,
    }
    if np.isfinite(data.retention_time).any():
        columns["retention_time"] = group_mean(data.peptide, data.retention_time, len(peptides))[peptide]
    return pd.DataFrame(columns), (uptake.mean - bottom[peptide]) / scale
