"""From a table of uptake in Da to the fractional uptake of one state."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._core.checks import check_number
from ..._core.errors import InputError, StrPath
from ..._core.flags import note, unsafe, warn
from ..._core.table_estimator import numbers
from .._quantities import FROM_ALL_UPTAKE, FROM_SOME_UPTAKE
from .controls import control_hint, full_control, prefer_state, zero_reference, zero_time_controls
from .groups import find_points, group_mean, occurs
from .peptides import MAX_SKIPPED, Peptides, count_amides, find_peptides
from .replicates import Pooled, Runs, combine_charges, pool, pool_peptides
from .screen import are_many
from .selection import choose_state, named_control, one_protein

LEAST_D2O = 0.01  # as a fraction of the labelling buffer
_SAME_D2O = 0.02  # allows for a rounded fraction
_LEAST_CONTROL = 0.2  # Da; about four times the noise of a centroid
_LEAST_RECOVERY = 0.05  # Da an amide; a control with less scales nothing
_LOW_RECOVERY = 0.2  # Da an amide; a control with less magnifies noise over fivefold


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
    check_number("n_skipped", n_skipped, 0, MAX_SKIPPED, integer=True)
    if d2o is not None:
        check_number("d2o (a fraction)", d2o, LEAST_D2O, 1)
    protein, table = one_protein(table, protein)
    named = named_control(table, protein, control, control_state, control_time)
    tables = [table] if named.table is None else [table, named.table]
    peptides, peptide = find_peptides(*tables)
    size = len(peptides)
    runs = _from_undeuterated(combine_charges(table, peptide[: len(table)]), size)
    state = choose_state(runs, state, named, reference)
    is_own = runs.state == state

    is_zero = prefer_state(runs, zero_reference(runs, reference), state, size)
    is_sample = is_own & ~is_zero & runs.is_time_point
    if named.table is None:
        is_full, described = full_control(runs, state, named.state, named.time)
        is_full = prefer_state(runs, is_full, state, size)
        controls = runs.where(is_full)
        is_sample &= ~is_full
    else:
        others = _from_undeuterated(combine_charges(named.table, peptide[len(table) :]), size)
        is_full, described = full_control(others, None, named.state, named.time)
        controls = others.where(prefer_state(others, is_full, state, size))
        described += ", in another table"
    if reference is None:
        _warn_of_zero_time(runs.where(is_own))
    if not is_sample.any():
        whose = f" of {state!r}" if state else ""
        raise InputError(f"there are no labelled samples{whose} besides the controls")
    samples = runs.where(is_sample)
    present = occurs(samples.peptide, size)

    amides = count_amides(peptides, n_skipped)
    has_control = len(controls.time) > 0
    if has_control:
        full = pool_peptides(controls, size)
        if named.table is None and named.state is None:
            _warn_of_borrowing(controls, state, peptides, present, named.time)
    else:
        full, described = _without_control(table, samples, amides, d2o, control_hint(runs, state))
    zero = pool_peptides(runs.where(is_zero), size)
    if reference is None:  # without undeuterated samples, the file's uptake is taken to start from 0
        zero = zero._replace(mean=np.nan_to_num(zero.mean))
    usable = _usable(peptides, present, full.mean - zero.mean, amides)
    X, y = _scale(peptides, samples.where(usable[samples.peptide]), zero, full)
    X.attrs = {"protein": protein, "state": state, "control": described, "has_control": has_control}
    return X, y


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
    if not found.any():
        return
    time = runs.time[found].max()
    if time > 0:
        fate = f"The samples at {time:g} s look like zero-time controls, but count as a time point"
    else:
        fate = "The zero-time controls are not used"
    warn(note("hdx.zero_time_controls", f"{fate}; to make them 0%, give 'zero-time' as the reference."))


def _warn_of_borrowing(
    controls: Runs, state: str, peptides: Peptides, present: np.ndarray, named_time: float | None
) -> None:
    """Say when a control marked or timed in one state serves another."""
    borrowed = controls.where(controls.state != state)
    if named_time is None and np.isfinite(borrowed.time).all():  # a state that is nothing but a control
        return
    served = present & occurs(borrowed.peptide, len(peptides))
    if served.any():
        lenders = ", ".join(map(repr, sorted(set(borrowed.state))))
        text = f"The control of {lenders} serves where {state!r} has none: {peptides.listing(served)}."
        warn(note("hdx.control_borrowed", text))


def _without_control(
    table: pd.DataFrame, samples: Runs, amides: np.ndarray, d2o: float | None, hint: str
) -> tuple[Pooled, str]:
    """The uptake that stands for 100% where no control was measured, and its description."""
    unknown = np.full(len(amides), np.nan)
    if np.isfinite(samples.full_uptake).any():
        stated = group_mean(samples.peptide, samples.full_uptake, len(amides))
        return Pooled(stated, sd=unknown, n=unknown), "applied in the file"
    d2o, origin = _d2o_fraction(table, d2o)
    described = f"the theoretical maximum in {d2o:.0%} D2O ({origin})"
    text = (
        f"No fully deuterated control: uptake is relative to {described}. Back exchange is not corrected, "
        f"so fractions come out too low and t50 too long.{hint}"
    )
    warn(unsafe("hdx.no_control", text, about=FROM_ALL_UPTAKE))
    return Pooled(amides * d2o, sd=unknown, n=unknown), described


def _d2o_fraction(table: pd.DataFrame, given: float | None) -> tuple[float, str]:
    """The fraction of D2O in the labelling, and where it comes from."""
    stated = numbers(table, "d2o")
    stated = stated[np.isfinite(stated)]
    if not len(stated):
        return (1.0, "assumed") if given is None else (given, "as given")
    in_file = float(np.median(stated))
    if given is None:
        return in_file, "from the file"
    if abs(in_file - given) > _SAME_D2O:
        text = f"The D2O fraction {given:g} was used, but the file's uptake is for {in_file:.3g}."
        warn(note("hdx.d2o_differs", text))
    return given, "as given"


def _usable(peptides: Peptides, present: np.ndarray, control: np.ndarray, amides: np.ndarray) -> np.ndarray:
    """Mark the peptides whose ``control`` (Da) can scale them, and say what is wrong with the others."""
    missing = present & np.isnan(control)
    empty = present & (control < np.maximum(_LEAST_CONTROL, _LEAST_RECOVERY * amides))
    usable = present & ~missing & ~empty
    if not usable.any():
        cause = "holds no deuterium" if empty.any() else "matches no peptide's start, end and sequence"
        raise InputError(f"the control {cause}")
    if missing.any():
        text = f"Missing from the control or the reference, so left out: {peptides.listing(missing)}."
        warn(note("hdx.control_missing", text))
    if empty.any():
        text = f"Next to no deuterium in the control, so left out: {peptides.listing(empty)}."
        warn(note("hdx.control_empty", text))
    weak = usable & (control < _LOW_RECOVERY * amides)
    if weak.any():
        text = f"Little deuterium in the control, so fractions are unstable: {peptides.listing(weak)}."
        about = FROM_ALL_UPTAKE if are_many(weak[usable]) else FROM_SOME_UPTAKE
        warn(unsafe("hdx.control_weak", text, about=about))
    return usable


def _scale(peptides: Peptides, samples: Runs, zero: Pooled, full: Pooled) -> tuple[pd.DataFrame, np.ndarray]:
    """Pool the replicates of each point, and scale them between their peptide's ``zero`` and ``full``."""
    points = find_points(samples.peptide, samples.time)
    peptide = points.peptide
    uptake = pool(points.of_row, len(peptide), samples.uptake, samples.weight, samples.sd, samples.n)
    control = (full.mean - zero.mean)[peptide]
    columns = peptides.columns(peptide) | {
        "time": points.time,
        "sd": uptake.sd / control,
        "n": uptake.n,
        "control": control,
        "control_se": full.se[peptide] / control,
        "reference_se": zero.se[peptide] / control,
    }
    if np.isfinite(samples.retention_time).any():
        retention = group_mean(samples.peptide, samples.retention_time, len(peptides))
        columns["retention_time"] = retention[peptide]
    return pd.DataFrame(columns), (uptake.mean - zero.mean[peptide]) / control
