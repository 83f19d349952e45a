"""Sort the runs of a table into one state's samples, its reference and its control."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._core.choices import Choice
from ..._core.errors import InputError
from ..._core.flags import note, unsafe, warn
from ..._core.numbers import exact
from ..._core.table_estimator import numbers
from .conditions import FROM_FILE, Conditions, file_conditions
from .controls import control_hint, full_control, prefer_state, zero_reference, zero_time_controls
from .correlation import error_correlations
from .disagreement import find_disagreements
from .groups import find_points, group_mean, occurs
from .peptides import Peptides, find_peptides, texts
from .replicates import Pooled, Runs, combine_charges, pool, pool_peptides
from .selection import choose_state, named_control, one_protein


@dataclass(frozen=True)
class Measured:
    """One state in Da. ``zero``, ``full`` and ``undeuterated`` have one entry per peptide."""

    rows: pd.DataFrame  # of the protein, as they were read
    peptides: Peptides
    samples: Runs
    zero: Pooled
    full: Pooled  # NaN where nothing says what full exchange is
    undeuterated: np.ndarray  # the mass, or the file's value, that uptake counts from; NaN if that is hidden
    names: dict[str, Any]  # "protein", "state", "control" ("" if there is none) and "has_control"
    hint: str  # at states that could be the control
    conditions: Conditions
    choices: tuple[Choice, ...]
    has_reference: bool  # other than the undeuterated samples

    @cached_property
    def points(self) -> pd.DataFrame:
        """The replicates of each point pooled. Empty columns are left out."""
        samples, size = self.samples, len(self.peptides)
        points = find_points(samples.peptide, samples.time)
        peptide = points.peptide
        uptake = pool(points.of_row, len(peptide), samples.uptake, samples.weight, samples.sd, samples.n)
        charge_sd = pd.Series(samples.charge_sd).groupby(points.of_row).median().to_numpy()
        columns = {
            "peptide": peptide,
            "time": points.time,
            "uptake": uptake.mean - self.zero.mean[peptide],
            "sd": uptake.sd,
            "n": uptake.n,
            "control": np.nan,
            "control_se": self.full.se[peptide],
            "reference_se": self._reference_se(peptide, uptake.sd)[peptide],
        }
        retention = group_mean(samples.peptide, samples.retention_time, size)
        for name, values in (("retention_time", retention), ("undeuterated", self.undeuterated)):
            if np.isfinite(values).any():
                columns[name] = values[peptide]
        if self.has_reference:
            columns["reference"] = self.zero.mean[peptide]
        if (disagreement := find_disagreements(peptide, uptake.sd, charge_sd)).any():
            columns["disagreement"] = disagreement
        return pd.DataFrame(columns)

    @cached_property
    def attrs(self) -> dict[str, Any]:
        """What the tables of this state carry beside their columns."""
        return self.names | {"conditions": self.conditions, "correlations": error_correlations(self.samples)}

    def table(self, kept: np.ndarray, control: np.ndarray) -> pd.DataFrame:
        """The points of the peptides ``kept``."""
        points = self.points[kept[self.points["peptide"]]].reset_index(drop=True)
        peptide = points.pop("peptide").to_numpy()
        return pd.DataFrame(self.peptides.columns(peptide)).join(points.assign(control=control[peptide]))

    def _reference_se(self, peptide: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """A reference that was measured once has the error of one of the peptide's runs."""
        run_sd = np.sqrt(group_mean(peptide, np.where(sd > 0, sd**2, np.nan), len(self.peptides)))
        return np.where(self.zero.n == 1, run_sd, self.zero.se)


class Experiment:
    """The runs of one protein and its named control. The arguments are those of `fractional_uptake`."""

    def __init__(
        self,
        table: Any,
        control: Any,
        protein: str | None,
        control_state: str | None,
        control_time: float | None,
    ) -> None:
        self.protein, self.rows = one_protein(table, protein)
        self._named = named = named_control(self.rows, self.protein, control, control_state, control_time)
        self.peptides, peptide = find_peptides(self.rows, *([] if named.table is None else [named.table]))
        self._peptide_of_rows, size = peptide[: len(self.rows)], len(self.peptides)
        self._state_of_rows = np.array(texts(self.rows, "state"), dtype=object)
        runs = combine_charges(self.rows, self._peptide_of_rows)
        self._runs, self._undeuterated_runs = (
            _from_undeuterated(runs, size),
            runs.where(zero_reference(runs, None)),
        )
        self._other_runs = None
        if named.table is not None:
            self._other_runs = _from_undeuterated(
                combine_charges(named.table, peptide[len(self.rows) :]), size
            )

    def measure(self, state: str | None, reference: str | float | None, d2o: float | None) -> Measured:
        runs, named, peptides, size = self._runs, self._named, self.peptides, len(self.peptides)
        choices = []
        given, state = state, choose_state(runs, state, named, reference)
        if given is None and state:
            choices.append(Choice("state", state, "It is the only labelled state that is no control."))
        is_own = runs.state == state
        is_zero = prefer_state(runs, zero_reference(runs, reference), state, size)
        is_sample = is_own & ~is_zero & runs.is_time_point
        if (others := self._other_runs) is None:
            is_full, described = full_control(runs, state, named.state, named.time)
            is_full = prefer_state(runs, is_full, state, size)
            controls = runs.where(is_full)
            is_sample &= ~is_full
        else:
            is_full, described = full_control(others, None, named.state, named.time)
            controls = others.where(prefer_state(others, is_full, state, size))
            described += ", in another table"
        if reference is None:
            is_sample &= ~_unused_zero_time(runs, is_sample | (is_own & runs.zero_control))
        if not is_sample.any():
            whose = f" of {state!r}" if state else ""
            raise InputError(f"there are no labelled samples{whose} besides the controls")
        samples = runs.where(is_sample)
        present = occurs(samples.peptide, size)
        _warn_of_faults([samples, runs.where(is_zero), controls], peptides, present)

        has_control = len(controls.time) > 0
        if has_control:
            full = pool_peptides(controls, size)
            if named.table is None and named.state is None:
                _warn_of_borrowing(controls, state, peptides, present, named.time)
        else:
            unknown = np.full(size, np.nan)
            full = Pooled(group_mean(samples.peptide, samples.full_uptake, size), sd=unknown, n=unknown)
            described = "applied in the file" if np.isfinite(full.mean).any() else ""
        zero = pool_peptides(runs.where(is_zero), size)
        if not reference:  # without undeuterated samples, the file's uptake is taken to start from 0
            zero = zero._replace(mean=np.nan_to_num(zero.mean))
        if all(part is None for part in named):
            reason = "The file marks or names it" if has_control else "No samples are marked or named"
            choices.append(Choice("control", described or None, f"{reason} as fully deuterated."))
        conditions = file_conditions(self.rows[self._is_labelled(state, samples)], d2o)
        if conditions["d2o"].origin == FROM_FILE:
            choices.append(Choice("d2o", conditions["d2o"].value, "The file states it."))
        measured = Measured(
            self.rows,
            peptides,
            samples,
            zero,
            full,
            undeuterated=self._undeuterated_level(state),
            names={"protein": self.protein, "state": state, "control": described, "has_control": has_control},
            hint=control_hint(runs, state),
            conditions=conditions,
            choices=tuple(choices),
            has_reference=bool(reference),
        )
        _warn_of_disagreement(measured)
        return measured

    def measurements(self, measured: Measured) -> pd.DataFrame:
        """The single runs and charges behind a state's points, with their uptake counted as that of the points is."""
        state = measured.names["state"]
        is_used = self._is_labelled(state, measured.samples) & np.isnan(numbers(self.rows, "sd"))
        rows, peptide = self.rows[is_used], self._peptide_of_rows[is_used]
        start = measured.zero.mean + np.nan_to_num(self._at_time_zero(state).mean)
        uptake = numbers(rows, "uptake") - start[peptide]
        kept = rows.filter(["time", "replicate", "charge"]).reset_index(drop=True)
        return pd.DataFrame(self.peptides.columns(peptide)).join(kept).assign(uptake=uptake)

    def _at_time_zero(self, state: str, of_mass: bool = False) -> Pooled:
        runs, size = self._undeuterated_runs, len(self.peptides)
        runs = runs.where(prefer_state(runs, np.ones(len(runs.time), dtype=bool), state, size))
        return pool_peptides(replace(runs, uptake=runs.mass) if of_mass else runs, size)

    def _undeuterated_level(self, state: str) -> np.ndarray:
        """A table that has 0 for each undeuterated sample hides how their masses differ."""
        mass, value = (self._at_time_zero(state, of_mass).mean for of_mass in (True, False))
        return mass if np.isfinite(mass).any() or not np.nan_to_num(value).any() else value

    def _is_labelled(self, state: str, samples: Runs) -> np.ndarray:
        return (self._state_of_rows == state) & np.isin(numbers(self.rows, "time"), np.unique(samples.time))


def _from_undeuterated(runs: Runs, size: int) -> Runs:
    """Subtract each state's own level at time 0 or, failing that, the level of all states."""
    zero = runs.where(zero_reference(runs, None))
    level = np.nan_to_num(pool_peptides(zero, size).mean)[runs.peptide]
    for state in set(zero.state):
        own = pool_peptides(zero.where(zero.state == state), size).mean[runs.peptide]
        level = np.where((runs.state == state) & np.isfinite(own), own, level)
    return replace(runs, uptake=runs.uptake - level)


def _warn_of_disagreement(measured: Measured) -> None:
    points = measured.points
    if "disagreement" in points:
        faulty = points[points["disagreement"] != ""]
        listing = measured.peptides.listing(occurs(faulty["peptide"].to_numpy(), len(measured.peptides)))
        kinds = " or ".join(np.unique(faulty["disagreement"]))
        text = (
            f"The {kinds} disagree at {len(faulty)} of {len(points)} points, in {listing}. Check their "
            "spectra; a comparison does not test these points."
        )
        warn(note("hdx.disagreement", text))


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


def _unused_zero_time(runs: Runs, candidates: np.ndarray) -> np.ndarray:
    """Mark the zero-time controls among the candidates. Their uptake is from the quench, and is no time point."""
    found = candidates.copy()
    found[candidates] = zero_time_controls(runs.where(candidates))
    if found.any():
        text = "The zero-time controls are not used; to make them 0%, give 'zero-time' as the reference."
        if (time := runs.time[found].max()) > 0:
            text = (
                f"The samples at {exact(time)} s look like zero-time controls, and are not used. To make them "
                "0%, give 'zero-time' as the reference; to keep them as a time point, give '0s'."
            )
        warn(note("hdx.zero_time_controls", text))
    return found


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
