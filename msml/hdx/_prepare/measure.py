"""Sort the runs of a table into one state's samples, its reference and its control."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.flags import note, unsafe, warn
from ..._core.numbers import exact
from .controls import control_hint, full_control, prefer_state, zero_reference, zero_time_controls
from .groups import find_points, group_mean, occurs
from .peptides import Peptides, find_peptides
from .replicates import Pooled, Runs, combine_charges, pool, pool_peptides
from .selection import choose_state, named_control, one_protein


@dataclass(frozen=True)
class Measured:
    """One state in Da. ``zero`` and ``full`` have an entry a peptide."""

    rows: pd.DataFrame  # of the protein, as they were read
    peptides: Peptides
    samples: Runs
    zero: Pooled
    full: Pooled  # NaN where nothing says what full exchange is
    names: dict[str, Any]  # "protein", "state", "control" ("" if there is none) and "has_control"
    hint: str  # at states that could be the control

    def table(self, kept: np.ndarray, control: np.ndarray) -> pd.DataFrame:
        """Pool the replicates of each point of the peptides ``kept``."""
        samples = self.samples.where(kept[self.samples.peptide])
        points = find_points(samples.peptide, samples.time)
        peptide = points.peptide
        uptake = pool(points.of_row, len(peptide), samples.uptake, samples.weight, samples.sd, samples.n)
        columns = self.peptides.columns(peptide) | {
            "time": points.time,
            "uptake": uptake.mean - self.zero.mean[peptide],
            "sd": uptake.sd,
            "n": uptake.n,
            "control": control[peptide],
            "control_se": self.full.se[peptide],
            "reference_se": self.zero.se[peptide],
        }
        if np.isfinite(samples.retention_time).any():
            retention = group_mean(samples.peptide, samples.retention_time, len(self.peptides))
            columns["retention_time"] = retention[peptide]
        return pd.DataFrame(columns)


def measure(
    table: Any,
    state: str | None,
    control: Any,
    protein: str | None,
    control_state: str | None,
    control_time: float | None,
    reference: str | float | None,
) -> Measured:
    """The arguments are those of `fractional_uptake`."""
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

    _warn_of_faults([samples, runs.where(is_zero), controls], peptides, occurs(samples.peptide, size))

    has_control = len(controls.time) > 0
    if has_control:
        full = pool_peptides(controls, size)
        if named.table is None and named.state is None:
            _warn_of_borrowing(controls, state, peptides, occurs(samples.peptide, size), named.time)
    else:
        unknown = np.full(size, np.nan)
        full = Pooled(group_mean(samples.peptide, samples.full_uptake, size), sd=unknown, n=unknown)
        described = "applied in the file" if np.isfinite(full.mean).any() else ""
    zero = pool_peptides(runs.where(is_zero), size)
    if reference is None:  # without undeuterated samples, the file's uptake is taken to start from 0
        zero = zero._replace(mean=np.nan_to_num(zero.mean))
    names = {"protein": protein, "state": state, "control": described, "has_control": has_control}
    return Measured(table, peptides, samples, zero, full, names, control_hint(runs, state))


def _from_undeuterated(runs: Runs, size: int) -> Runs:
    """Subtract each state's own level at time 0 or, failing that, the level of all states."""
    zero = runs.where(zero_reference(runs, None))
    level = np.nan_to_num(pool_peptides(zero, size).mean)[runs.peptide]
    for state in set(zero.state):
        own = pool_peptides(zero.where(zero.state == state), size).mean[runs.peptide]
        level = np.where((runs.state == state) & np.isfinite(own), own, level)
    return replace(runs, uptake=runs.uptake - level)


def _warn_of_faults(used: list[Runs], peptides: Peptides, present: np.ndarray) -> None:
    """Only the runs that make this result count, not those of the file's other proteins and states."""
    peptide = np.concatenate([runs.peptide for runs in used])

    def having(fault: list[np.ndarray]) -> np.ndarray:
        return present & occurs(peptide[np.concatenate(fault)], len(peptides))

    if (impossible := having([runs.impossible_uptake for runs in used])).any():
        text = f"More Da of uptake than the peptide has residues: {peptides.listing(impossible)}."
        warn(unsafe("io.impossible_uptake", text))
    if (wrong := having([runs.wrong_centroid for runs in used])).any():
        text = f"The centroid is not the m/z of a peptide of that mass: {peptides.listing(wrong)}."
        warn(unsafe("io.wrong_centroid", text))


def _warn_of_zero_time(runs: Runs) -> None:
    found = zero_time_controls(runs)
    if not found.any():
        return
    time = runs.time[found].max()
    if time > 0:
        fate = f"The samples at {exact(time)} s look like zero-time controls, but count as a time point"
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
