"""The difference in uptake between two states, and its test."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..._core.checks import check_number
from ..._core.errors import InputError
from ..._core.flags import note, unsafe, warn
from ..._core.samples import as_pandas
from ..._core.table_estimator import numbers
from .._prepare.curves import check_times, check_uptake
from .._prepare.groups import find_points, group_mean, occurs
from .._prepare.peptides import count_amides, find_peptides
from .._prepare.replicates import ASSUMED_REPLICATES, pool
from .._quantities import DIFFERENCE, SIGNIFICANCE

_SAME_TIME = 0.025  # robots log the time that passed, so replicates differ by a second or so
_CONTROLS_DIFFER = 0.05  # a share of the uptake that could pass for a difference


class _Side(NamedTuple):
    """One state at the points that both have, in Da."""

    mean: np.ndarray
    variance: np.ndarray  # of the mean
    n: np.ndarray
    control: np.ndarray


def compare_states(
    first: tuple[pd.DataFrame, Any],
    second: tuple[pd.DataFrame, Any],
    *,
    alpha: float = 0.05,
    min_difference: float = 0.0,
    replicates: int | None = None,
) -> pd.DataFrame:
    """Test every peptide and time that two states share for a difference in uptake.

    The test is Welch's, on uptake in Da, so the controls' errors play no part. Two or three replicates can
    agree by luck, so no variance counts as less than its state's median. Benjamini and Hochberg's procedure
    then holds the false discovery rate over all the tests.

    Parameters
    ----------
    first, second : (X, y)
        From `fractional_uptake`. Times within 2.5% of each other count as one.
    alpha : float, default=0.05
        The false discovery rate.
    min_difference : float, default=0
        A smaller difference (Da) is never significant. Replicates from one day hide how much days differ.
    replicates : int, optional
        The number behind standard deviations that come without one, as in DynamX's state export. By default
        3, with a warning.

    Returns
    -------
    DataFrame
        A row a peptide and time (s): ``uptake_first``, ``uptake_second``, their ``difference`` (second less
        first: negative where the second is protected) and its ``se``, all in Da; ``fractional_difference``,
        over the mean of the two controls; ``p_value`` and ``q_value``, NaN without replicates; and
        ``significant``.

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
    if replicates is not None:
        check_number("replicates", replicates, 2, integer=True)
    (X_first, y_first), (X_second, y_second) = first, second
    X_first, X_second = as_pandas(X_first), as_pandas(X_second)
    time = np.r_[check_times(X_first), check_times(X_second)]
    fraction = np.r_[check_uptake(X_first, y_first), check_uptake(X_second, y_second)]
    peptides, peptide = find_peptides(X_first, X_second)
    points = find_points(peptide, _match_times(time))
    rows = _in_daltons(X_first, X_second, fraction, count_amides(peptides, n_skipped=2)[peptide])
    rows["n"] = _replicate_counts(rows["sd"].to_numpy(), rows["n"].to_numpy(), replicates)
    rows["point"] = points.of_row
    rows_first, rows_second = rows.iloc[: len(X_first)], rows.iloc[len(X_first) :]

    size = len(points.time)
    shared = occurs(rows_first["point"].to_numpy(), size) & occurs(rows_second["point"].to_numpy(), size)
    if not shared.any():
        raise InputError("the two states share no peptide (start, end and sequence) at a common time")
    if not shared.all():
        text = f"{np.sum(~shared)} of {size} points are in one state only and were not compared."
        warn(note("hdx.points_unshared", text))
    one, other = _side(rows_first, shared), _side(rows_second, shared)
    excess = np.median(other.control / one.control) - 1
    if abs(excess) > _CONTROLS_DIFFER:
        text = f"The states' controls differ by {excess:+.0%}: differences in Da may be back exchange."
        warn(unsafe("hdx.controls_differ", text, about=DIFFERENCE))

    difference = other.mean - one.mean
    se, p_value = _welch(one, other)
    untested = np.sum(np.isnan(p_value))
    if untested:
        text = f"{untested} of {len(p_value)} differences have no replicate spread and were not tested."
        warn(note("hdx.points_untested", text))
    q_value = _benjamini_hochberg(p_value)
    return pd.DataFrame(
        {
            **peptides.columns(points.peptide[shared]),
            "time": points.time[shared],
            "uptake_first": one.mean,
            "uptake_second": other.mean,
            "difference": difference,
            "se": se,
            "fractional_difference": difference / ((one.control + other.control) / 2),
            "p_value": p_value,
            "q_value": q_value,
            "significant": (q_value <= alpha) & (np.abs(difference) >= min_difference),
        }
    )


def _in_daltons(
    first: pd.DataFrame, second: pd.DataFrame, fraction: np.ndarray, amides: np.ndarray
) -> pd.DataFrame:
    """The rows of both states, scaled back by their control or, without one, by 1 Da an amide."""

    def column(name: str) -> np.ndarray:
        return np.r_[numbers(first, name), numbers(second, name)]

    control = np.where(np.isnan(column("control")), np.maximum(amides, 1), column("control"))
    return pd.DataFrame(
        {
            "uptake": fraction * control,
            "sd": column("sd") * control,
            "n": column("n"),
            "reference_se": column("reference_se") * control,
            "control": control,
        }
    )


def _replicate_counts(sd: np.ndarray, n: np.ndarray, replicates: int | None) -> np.ndarray:
    # DynamX writes a spread of 0 for a point that was measured once.
    uncounted = np.isnan(n) & (sd > 0)
    if uncounted.any() and replicates is None:
        text = (
            f"The file gives no number of replicates, so the test assumes {ASSUMED_REPLICATES}; "
            "give the true number if it differs."
        )
        warn(unsafe("hdx.replicates_assumed", text, about=SIGNIFICANCE))
    return np.where(uncounted, replicates or ASSUMED_REPLICATES, np.fmax(n, 1))


def _match_times(time: np.ndarray) -> np.ndarray:
    """Join each time with those just after it, and give them all their mean."""
    distinct, index = np.unique(time, return_inverse=True)
    group = np.empty(len(distinct), dtype=int)
    openings = [distinct[0]]  # the first time of each group
    for position, value in enumerate(distinct):
        if value > openings[-1] * (1 + _SAME_TIME):
            openings.append(value)
        group[position] = len(openings) - 1
    return group_mean(group, distinct, len(openings))[group[index]]


def _side(rows: pd.DataFrame, shared: np.ndarray) -> _Side:
    point, n = rows["point"].to_numpy(), numbers(rows, "n")
    pooled = pool(point, len(shared), numbers(rows, "uptake"), weights=n, sd=numbers(rows, "sd"), n=n)
    variance = pooled.sd[shared] ** 2
    known = variance[np.isfinite(variance)]
    if len(known):
        variance = np.maximum(variance, np.median(known))
    reference_se = group_mean(point, numbers(rows, "reference_se"), len(shared))[shared]
    return _Side(
        mean=pooled.mean[shared],
        variance=variance / pooled.n[shared] + np.nan_to_num(reference_se) ** 2,
        n=pooled.n[shared],
        control=group_mean(point, numbers(rows, "control"), len(shared))[shared],
    )


def _welch(one: _Side, other: _Side) -> tuple[np.ndarray, np.ndarray]:
    """The standard error of the difference, and its two-sided p value."""
    variance = one.variance + other.variance
    se = np.sqrt(variance)
    with np.errstate(divide="ignore", invalid="ignore"):
        freedom = variance**2 / (one.variance**2 / (one.n - 1) + other.variance**2 / (other.n - 1))
        return se, 2 * special.stdtr(freedom, -np.abs(other.mean - one.mean) / se)


def _benjamini_hochberg(p_value: np.ndarray) -> np.ndarray:
    """Adjusted p values; NaN stays NaN and does not count as a test."""
    from scipy.stats import false_discovery_control

    tested = ~np.isnan(p_value)
    adjusted = np.full(len(p_value), np.nan)
    if tested.any():
        adjusted[tested] = false_discovery_control(p_value[tested])
    return adjusted
