"""Set the points of two states side by side, and find those that cannot be trusted."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.flags import note, unsafe, warn
from ..._core.samples import as_pandas
from ..._core.table_estimator import numbers
from .._prepare.conditions import conditions_text, differing
from .._prepare.curves import COLUMNS, check_times, check_uptake
from .._prepare.extras import with_extras
from .._prepare.groups import find_points, group_mean, occurs
from .._prepare.peptides import Peptides, count_amides, find_peptides, require_columns, texts
from .._prepare.replicates import pool
from .._quantities import DIFFERENCE
from .matching import Partners, find_partners, match_times

_CONTROLS_DIFFER = 0.05  # a share of the uptake that could be mistaken for a difference
_MASSES_DIFFER = 0.5  # Da, between undeuterated masses; ten times their usual error
_AVERAGED = ("control", "scale", "reference", "reference_se", "undeuterated")


class Pairs(NamedTuple):
    """The points that two states share, row against row."""

    peptides: Peptides  # of the first state
    one: pd.DataFrame
    other: pd.DataFrame
    variant: np.ndarray  # how the second state's peptide differs; "" if it does not
    mass_offset: np.ndarray
    disagreement: np.ndarray  # "" where there is none
    median_variance: np.ndarray  # of each state, over all its points


def pair_points(tables: list[pd.DataFrame], replicates: int, n_skipped: int) -> Pairs:
    """``replicates`` is the number behind an SD that comes without one."""
    times = match_times(*map(check_times, tables))
    (peptides, one), (others, other) = (
        _points(table, time, replicates, n_skipped) for table, time in zip(tables, times, strict=True)
    )
    partners = find_partners(peptides, others)
    median_variance = np.array([state["variance"].median() for state in (one, other)])
    one, other = _shared(one, other, partners)
    _warn_of_variants(others, partners, occurs(other["peptide"].to_numpy(), len(others)))
    is_alike = partners.variant[other["peptide"]] == ""
    _warn_of_unlike_samples(one[is_alike], other[is_alike], tables)
    one, other = _from_one_reference(one, other)
    mass_offset = _mass_offset(one, other, is_alike)
    disagreement = _disagreement(one, other, mass_offset, peptides)
    variant = partners.variant[other["peptide"]]
    return Pairs(peptides, one, other, variant, mass_offset, disagreement, median_variance)


def in_daltons(state: Any, n_skipped: int) -> pd.DataFrame:
    """A state as `absolute_uptake` gives it, and its ``scale``: the uptake that stands for 1, if known."""
    if not isinstance(state, tuple | list):
        table = as_pandas(state)
        require_columns(table, (*COLUMNS, "uptake"), "a state that is not (X, y)")
        if not np.isfinite(numbers(table, "uptake")).all():
            raise InputError("a state has missing or infinite uptake")
        if len(set(texts(table, "state"))) > 1 or np.isinf(check_times(table)).any():
            raise InputError(
                "a table holds several states or a control; take each state from absolute_uptake"
            )
        return table.assign(scale=numbers(table, "control"))
    X, y = as_pandas(state[0]), state[1]
    check_times(X)
    peptides, peptide = find_peptides(X)
    control = numbers(X, "control")
    scale = np.where(np.isnan(control), np.maximum(count_amides(peptides, n_skipped), 1)[peptide], control)
    table = X.assign(
        uptake=check_uptake(X, y) * scale,
        sd=numbers(X, "sd") * scale,
        reference_se=numbers(X, "reference_se") * scale,
        control=control if X.attrs.get("has_control", True) else np.nan,
        scale=scale,
    )
    return with_extras(table)


def is_uncounted(table: pd.DataFrame) -> np.ndarray:
    """Mark the means that come without their count. DynamX writes a spread of 0 for a single run."""
    return np.isnan(numbers(table, "n")) & (numbers(table, "sd") > 0)


def _points(
    table: pd.DataFrame, time: np.ndarray, replicates: int, n_skipped: int
) -> tuple[Peptides, pd.DataFrame]:
    """A state's peptides, and a row for each of them at each time, with the variance of its replicates."""
    peptides, peptide = find_peptides(table)
    points = find_points(peptide, time)
    point, size = points.of_row, len(points.time)
    n = np.where(is_uncounted(table), replicates, np.fmax(numbers(table, "n"), 1))
    pooled = pool(point, size, numbers(table, "uptake"), weights=n, sd=numbers(table, "sd"), n=n)
    disagreement = np.full(size, "", dtype=object)
    np.maximum.at(disagreement, point, np.array(texts(table, "disagreement"), dtype=object))
    means = {name: group_mean(point, numbers(table, name), size) for name in _AVERAGED}
    columns = means | {
        "peptide": points.peptide,
        "time": points.time,
        "mean": pooled.mean,
        "variance": pooled.sd**2,
        "n": pooled.n,
        "reference_se": np.nan_to_num(means["reference_se"]),
        "reference": np.nan_to_num(means["reference"]),
        "amides": count_amides(peptides, n_skipped)[points.peptide],
        "disagreement": disagreement,
    }
    return peptides, pd.DataFrame(columns)


def _shared(one: pd.DataFrame, other: pd.DataFrame, partners: Partners) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The points that both states have, row against row."""
    wanted = pd.MultiIndex.from_arrays([partners.row[other["peptide"]], other["time"]])
    rows = pd.MultiIndex.from_frame(one[["peptide", "time"]]).get_indexer(wanted)
    found = rows >= 0
    if not found.any():
        raise InputError("the two states share no peptide at a common time")
    n_alone = np.sum(~found) + len(one) - len(set(rows[found]))
    if n_alone:
        text = f"{n_alone} of {n_alone + found.sum()} points are in one state only and were not compared."
        warn(note("hdx.points_unshared", text))
    return one.iloc[rows[found]].reset_index(drop=True), other[found].reset_index(drop=True)


def _from_one_reference(one: pd.DataFrame, other: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Count both states from the mean of their zero-time controls, whose errors then cancel."""
    if not (one["reference"].any() or other["reference"].any()):
        return one, other
    common = (one["reference"] + other["reference"]) / 2
    one, other = (
        state.assign(mean=state["mean"] + state["reference"] - common, reference_se=0.0)
        for state in (one, other)
    )
    return one, other


def _mass_offset(one: pd.DataFrame, other: pd.DataFrame, is_alike: np.ndarray) -> np.ndarray:
    """Between the undeuterated masses of the same peptide, which would be equal but for their errors.

    They are unknown if most differ, as with a heavy-isotope label.
    """
    offset = (other["undeuterated"] - one["undeuterated"]).where(is_alike)
    return offset.to_numpy() if offset.dropna().abs().median() < _MASSES_DIFFER else np.full(len(one), np.nan)


def _disagreement(
    one: pd.DataFrame, other: pd.DataFrame, mass_offset: np.ndarray, peptides: Peptides
) -> np.ndarray:
    differs = np.abs(mass_offset) > _MASSES_DIFFER
    if differs.any():
        listing = peptides.listing(occurs(one["peptide"].to_numpy()[differs], len(peptides)))
        text = (
            f"The states' undeuterated masses disagree by over {_MASSES_DIFFER} Da, which shifts every "
            f"difference of the peptide, so not tested: {listing}."
        )
        warn(note("hdx.undeuterated_disagree", text))
    within = one["disagreement"].where(one["disagreement"] != "", other["disagreement"])
    return np.where(differs, "undeuterated masses", within.to_numpy(dtype=str))


def _warn_of_unlike_samples(one: pd.DataFrame, other: pd.DataFrame, tables: list[pd.DataFrame]) -> None:
    ratios = ((other["control"] + other["reference"]) / (one["control"] + one["reference"])).dropna()
    if len(ratios) and abs(excess := ratios.median() - 1) > _CONTROLS_DIFFER:
        text = f"The states' controls differ by {excess:+.0%}: differences in Da may be back exchange."
        warn(unsafe("hdx.controls_differ", text, about=DIFFERENCE))
    conditions = [table.attrs.get("conditions", {}) for table in tables]
    if differing(conditions):
        text = (
            f"The states were labelled under different conditions ({'; '.join(map(conditions_text, conditions))}), "
            "so their uptake differs without any change in protection. Compare their protection factors or ΔG."
        )
        warn(note("hdx.conditions_differ", text, about=DIFFERENCE))


def _warn_of_variants(peptides: Peptides, partners: Partners, compared: np.ndarray) -> None:
    offsets = np.unique(partners.offset[compared])
    if offsets.any():
        listed = " or ".join(f"{offset:+d}" for offset in offsets)
        text = f"The numbering differs from the reference's by {listed}; the results have the reference's."
        warn(note("hdx.renumbered", text))
    differing = compared & (partners.variant != "")
    if differing.any():
        text = (
            f"Compared across a mutation or modification: {peptides.listing(differing)}. Their intrinsic "
            "rates and back exchange can differ too."
        )
        warn(note("hdx.variants", text))
