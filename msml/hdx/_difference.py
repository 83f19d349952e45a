"""The difference in uptake between two states, and its test."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._core.checks import check_number
from .._core.errors import InputError
from .._core.flags import warn
from .._core.table_estimator import numbers
from ._averaging import peptide_weights, residue_average
from ._curves import check_times, check_uptake, group_mean
from ._peptides import count_amides, exchangeability, find_peptides
from ._replicates import ASSUMED_REPLICATES, Pooled, pool

_SAME_TIME = 0.025  # robots log the time that passed, so replicates differ by a second or so
_CONTROLS_DIFFER = 0.05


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
    tables = [first[0], second[0]]
    time = np.concatenate([check_times(X) for X in tables])
    fraction = np.concatenate([check_uptake(X, y) for X, y in (first, second)])
    peptides, peptide = find_peptides(*tables)
    sd, n, control, reference = (
        np.concatenate([numbers(X, name) for X in tables]) for name in ("sd", "n", "control", "reference_se")
    )
    control = np.where(np.isnan(control), np.maximum(count_amides(peptides, 2), 1)[peptide], control)
    n = _replicate_counts(sd, n, replicates)

    step, times = _match_times(time)
    points, point = np.unique(peptide * len(times) + step, return_inverse=True)
    in_first = np.arange(len(time)) < len(tables[0])
    shared = (np.bincount(point, in_first) > 0) & (np.bincount(point, ~in_first) > 0)
    if not shared.any():
        raise InputError("the two states share no peptide (start, end and sequence) at a common time")
    if not shared.all():
        warn(f"{np.sum(~shared)} of {len(shared)} points are in one state only and were not compared.")

    sides, variances, scales = [], [], []
    for rows in (in_first, ~in_first):
        pooled = pool(point[rows], len(points), *(v[rows] for v in (fraction * control, n, sd * control, n)))
        sides.append(Pooled(*(values[shared] for values in pooled)))
        offset = group_mean(point[rows], (reference * control)[rows], len(points))[shared]
        variances.append(_variance_of_mean(sides[-1]) + np.nan_to_num(offset) ** 2)
        scales.append(group_mean(point[rows], control[rows], len(points))[shared])
    if abs((ratio := np.median(scales[1] / scales[0])) - 1) > _CONTROLS_DIFFER:
        warn(f"The states' controls differ by {ratio - 1:+.0%}: differences in Da may be back exchange.")

    difference = sides[1].mean - sides[0].mean
    se, p_value = welch(difference, variances, [side.n for side in sides])
    if untested := np.sum(np.isnan(p_value)):
        warn(f"{untested} of {len(p_value)} differences have no replicate spread and were not tested.")
    q_value = benjamini_hochberg(p_value)
    return pd.DataFrame(
        peptides.columns(points[shared] // len(times))
        | {
            "time": times[points[shared] % len(times)],
            "uptake_first": sides[0].mean,
            "uptake_second": sides[1].mean,
            "difference": difference,
            "se": se,
            "fractional_difference": difference / np.mean(scales, axis=0),
            "p_value": p_value,
            "q_value": q_value,
            "significant": (q_value <= alpha) & (np.abs(difference) >= min_difference),
        }
    )


def _replicate_counts(sd: np.ndarray, n: np.ndarray, replicates: int | None) -> np.ndarray:
    # DynamX writes a spread of 0 for a point that was measured once.
    uncounted = np.isnan(n) & (sd > 0)
    if uncounted.any() and replicates is None:
        warn(
            f"The file gives no number of replicates, so the test assumes {ASSUMED_REPLICATES}; "
            "give the true number if it differs."
        )
    return np.where(uncounted, replicates or ASSUMED_REPLICATES, np.fmax(n, 1))


def _match_times(time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the times so that those just after a first one share its number; and each number's mean."""
    distinct, index = np.unique(time, return_inverse=True)
    number, opening = np.zeros(len(distinct), dtype=int), distinct[0]
    for position, value in enumerate(distinct[1:], 1):
        apart = value > opening * (1 + _SAME_TIME)
        number[position], opening = number[position - 1] + apart, value if apart else opening
    return number[index], group_mean(number, distinct, number[-1] + 1)


def _variance_of_mean(side: Pooled) -> np.ndarray:
    variance = side.sd**2
    known = variance[np.isfinite(variance)]
    return np.maximum(variance, np.median(known) if len(known) else 0) / side.n


def welch(
    difference: np.ndarray, variances: list[np.ndarray], counts: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The standard error and two-sided p value, from the variances of two means and their replicates."""
    total = variances[0] + variances[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        freedom = total**2 / sum(part**2 / (n - 1) for part, n in zip(variances, counts, strict=True))
        return np.sqrt(total), 2 * special.stdtr(freedom, -np.abs(difference) / np.sqrt(total))


def benjamini_hochberg(p_value: np.ndarray) -> np.ndarray:
    """Adjusted p values; NaN stays NaN and does not count as a test."""
    from scipy.stats import false_discovery_control

    tested = ~np.isnan(p_value)
    adjusted = np.full(len(p_value), np.nan)
    if tested.any():
        adjusted[tested] = false_discovery_control(p_value[tested])
    return adjusted


def residue_differences(comparison: pd.DataFrame, n_skipped: int, exponent: float) -> pd.DataFrame:
    """Average `compare_states`' table over the times and onto residues, as `ResidueAverager` weighs peptides.

    ``significant_weight`` is the share of a residue's weight from peptides with a significant difference.
    """
    peptides, peptide = find_peptides(comparison)
    matrix, residues = exchangeability(peptides, n_skipped)
    weights = peptide_weights(count_amides(peptides, n_skipped), exponent)
    by_peptide = {
        "fractional_difference": group_mean(
            peptide, numbers(comparison, "fractional_difference"), len(peptides)
        ),
        "significant_weight": 1.0 * (np.bincount(peptide, numbers(comparison, "significant")) > 0),
    }
    columns = {name: residue_average(matrix, weights, values) for name, values in by_peptide.items()}
    return pd.DataFrame(columns, pd.Index(residues, name="residue"))
