"""The difference in uptake between two states, and its test."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..._core.checks import check_number
from ..._core.errors import InputError
from ..._core.flags import note, unsafe, warn
from ..._core.samples import as_pandas
from ..._core.table_estimator import numbers
from .._prepare.curves import COLUMNS, check_times, check_uptake
from .._prepare.groups import find_points, group_mean, occurs
from .._prepare.peptides import MAX_SKIPPED, Peptides, count_amides, find_peptides, require_columns, texts
from .._prepare.replicates import ASSUMED_REPLICATES, pool
from .._quantities import DIFFERENCE, SIGNIFICANCE
from .matching import Partners, Samples, find_partners, match_times

_CONTROLS_DIFFER = 0.05  # a share of the uptake that could pass for a difference


def compare_states(
    first: Samples | pd.DataFrame,
    second: Samples | pd.DataFrame,
    *,
    alpha: float = 0.05,
    min_difference: float = 0.0,
    replicates: int | None = None,
    n_skipped: int = 2,
) -> pd.DataFrame:
    """Test every peptide and time that two states share for a difference in uptake.

    The test is Welch's, on uptake in Da, so the controls' errors play no part. Two or three replicates can
    agree by luck, so no variance counts as less than its state's median. Benjamini and Hochberg's procedure
    then holds the false discovery rate over all the tests.

    Peptides are matched by their place in the protein, across mutations, modifications and another
    numbering. If a proline changes the number of amides, the second uptake is scaled to the first's number,
    and only what the gained or lost amides cannot explain is tested.

    Parameters
    ----------
    first, second : DataFrame or (X, y)
        From `absolute_uptake`, or from `fractional_uptake`, which leaves out peptides without a control.
        Times within 2.5% of each other count as one.
    alpha : float, default=0.05
        The false discovery rate.
    min_difference : float, default=0
        A smaller difference (Da) is never significant. Replicates from one day hide how much days differ.
        Points without replicates are classified by this alone, if it is given.
    replicates : int, optional
        The number behind standard deviations that come without one, as in DynamX's state export. By default
        3, with a warning.
    n_skipped : int, default=2
        N-terminal residues that do not count as amides.

    Returns
    -------
    DataFrame
        A row a peptide (named as in the first state) and time (s): ``uptake_first``, ``uptake_second``, their
        ``difference`` (second less first: negative where the second is protected) and its ``se``, all in Da;
        ``fractional_difference``, over the mean of the two controls; ``p_value`` and ``q_value``, NaN without
        replicates; ``significant``; and its ``basis``: "test", "threshold" or "not tested". ``variant`` says
        how the second state's peptide differs, if any does.

    Examples
    --------
    >>> from msml.datasets import make_uptake
    >>> free = make_uptake(random_state=0)
    >>> bound = make_uptake(protection=(4, 10), random_state=1)
    >>> table = compare_states((free.X, free.y), (bound.X, bound.y))
    >>> table[table["significant"]].groupby("start")["difference"].sum().idxmin() in (29, 33)
    True
    """
    check_number("alpha", alpha, 0, 1, strict=True)
    check_number("min_difference", min_difference, 0)
    check_number("n_skipped", n_skipped, 0, MAX_SKIPPED, integer=True)
    if replicates is not None:
        check_number("replicates", replicates, 2, integer=True)
    tables = [in_daltons(state, n_skipped) for state in (first, second)]
    if replicates is None and any(is_uncounted(table).any() for table in tables):
        text = (
            f"The file gives no number of replicates, so the test assumes {ASSUMED_REPLICATES}; "
            "give the true number if it differs."
        )
        warn(unsafe("hdx.replicates_assumed", text, about=SIGNIFICANCE))
    times = match_times(*map(check_times, tables))
    (peptides, one), (others, other) = (
        _points(table, time, replicates or ASSUMED_REPLICATES, n_skipped)
        for table, time in zip(tables, times, strict=True)
    )
    partners = find_partners(peptides, others)
    one, other = _shared(one, other, partners)
    _warn_of_variants(others, partners, occurs(other["peptide"].to_numpy(), len(others)))
    is_alike = partners.variant[other["peptide"]] == ""
    ratios = (other["control"] / one["control"])[is_alike].dropna()
    if len(ratios) and abs(excess := ratios.median() - 1) > _CONTROLS_DIFFER:
        text = f"The states' controls differ by {excess:+.0%}: differences in Da may be back exchange."
        warn(unsafe("hdx.controls_differ", text, about=DIFFERENCE))

    unexplained = _unexplained(one, other)
    se, p_value = _welch(one, other, unexplained)
    q_value = _benjamini_hochberg(p_value)
    basis = np.where(np.isnan(p_value), "threshold" if min_difference else "not tested", "test")
    _warn_of_untested(basis, min_difference)
    is_large = np.abs(unexplained) >= min_difference
    stretch = np.maximum(one["amides"], 1) / np.maximum(other["amides"], 1)
    difference = stretch * other["mean"] - one["mean"]
    variant = {} if is_alike.all() else {"variant": partners.variant[other["peptide"]].tolist()}
    return pd.DataFrame(
        {
            **peptides.columns(one["peptide"].to_numpy()),
            **variant,
            "time": one["time"],
            "uptake_first": one["mean"],
            "uptake_second": stretch * other["mean"],
            "difference": difference,
            "se": se,
            "fractional_difference": difference / _full_uptake(one, stretch * other["scale"]),
            "p_value": p_value,
            "q_value": q_value,
            "significant": is_large & ((q_value <= alpha) | (basis == "threshold")),
            "basis": basis,
        }
    )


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
    return X.assign(
        uptake=check_uptake(X, y) * scale,
        sd=numbers(X, "sd") * scale,
        reference_se=numbers(X, "reference_se") * scale,
        control=control if X.attrs.get("has_control", True) else np.nan,
        scale=scale,
    )


def is_uncounted(table: pd.DataFrame) -> np.ndarray:
    """Mark the means that come without their count. DynamX writes a spread of 0 for a single run."""
    return np.isnan(numbers(table, "n")) & (numbers(table, "sd") > 0)


def _points(
    table: pd.DataFrame, time: np.ndarray, replicates: int, n_skipped: int
) -> tuple[Peptides, pd.DataFrame]:
    """A state's peptides, and a row for each of them at each time, with the variance of its mean."""
    peptides, peptide = find_peptides(table)
    points = find_points(peptide, time)
    point, size = points.of_row, len(points.time)
    n = np.where(is_uncounted(table), replicates, np.fmax(numbers(table, "n"), 1))
    pooled = pool(point, size, numbers(table, "uptake"), weights=n, sd=numbers(table, "sd"), n=n)
    variance = pd.Series(pooled.sd**2)
    if variance.notna().any():
        variance = variance.clip(lower=variance.median())
    reference_se = group_mean(point, numbers(table, "reference_se"), size)
    columns = {
        "peptide": points.peptide,
        "time": points.time,
        "mean": pooled.mean,
        "variance": variance / pooled.n + np.nan_to_num(reference_se) ** 2,
        "n": pooled.n,
        "amides": count_amides(peptides, n_skipped)[points.peptide],
        **{name: group_mean(point, numbers(table, name), size) for name in ("control", "scale")},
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


def _warn_of_untested(basis: np.ndarray, min_difference: float) -> None:
    count = np.sum(basis != "test")
    text = f"{count} of {len(basis)} differences have no replicate spread"
    if count and min_difference:
        text += f" and were classified by their size alone ({min_difference:g} Da). That is no test."
        warn(note("hdx.threshold_only", text, about=SIGNIFICANCE))
    elif count:
        warn(note("hdx.points_untested", f"{text} and were not tested; a least difference classifies them."))


def _unexplained(one: pd.DataFrame, other: pd.DataFrame) -> np.ndarray:
    """The difference, less as much as amides that only one state has could account for, at up to 1 Da each."""
    difference = other["mean"] - one["mean"]
    gained = other["amides"] - one["amides"]
    uptake = other["mean"].where(gained > 0, one["mean"])  # of the peptide with more amides
    most = np.clip(uptake, 0, gained.abs())
    least = np.clip(uptake - np.minimum(one["amides"], other["amides"]), 0, most)
    low, high = np.sort([np.sign(gained) * least, np.sign(gained) * most], axis=0)
    return (difference - np.clip(difference, low, high)).to_numpy()


def _full_uptake(one: pd.DataFrame, other_scale: pd.Series) -> pd.Series:
    """The mean of the states' scales; without any, the amides times what the other peptides' amides hold."""
    scale = pd.concat([one["scale"], other_scale], axis=1).mean(axis=1)
    amides = one["amides"].clip(lower=1)
    return scale.fillna(amides * ((scale / amides).median() if scale.notna().any() else 1))


def _welch(one: pd.DataFrame, other: pd.DataFrame, difference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The standard error of the difference, and its two-sided p value."""
    variance = one["variance"] + other["variance"]
    se = np.sqrt(variance)
    freedom = variance**2 / sum(side["variance"] ** 2 / (side["n"] - 1) for side in (one, other))
    return se.to_numpy(), 2 * special.stdtr(freedom, -np.abs(difference) / se).to_numpy()


def _benjamini_hochberg(p_value: np.ndarray) -> np.ndarray:
    """Adjusted p values; NaN stays NaN and does not count as a test."""
    from scipy.stats import false_discovery_control

    tested = ~np.isnan(p_value)
    adjusted = np.full(len(p_value), np.nan)
    if tested.any():
        adjusted[tested] = false_discovery_control(p_value[tested])
    return adjusted
