"""The time at which each peptide's uptake curve reaches a threshold."""

from typing import NamedTuple

import numpy as np

from .._prepare.curves import Curves
from .bounds import Z95

_LEAST_SHARE = 0.1  # of the threshold; a lower point counts as this, since near 0 it is mostly noise


class Midpoints(NamedTuple):
    """One entry per peptide; times in s."""

    time: np.ndarray  # NaN if the curve never crosses
    low: np.ndarray
    high: np.ndarray
    early: np.ndarray  # past the threshold at the first time
    late: np.ndarray  # never reaches it


def _first_crossing(
    curves: Curves, uptake: np.ndarray, threshold: float, log_time: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The interpolated time of each curve's first upward crossing (inf if none), and the point after it.

    Before the first point the curve runs straight from (0, 0), also with ``log_time``.
    """
    index = np.arange(len(uptake))
    after = np.minimum.reduceat(np.where(uptake >= threshold, index, len(index)), curves.first)
    crosses = after < len(index)
    right = after[crosses]
    from_origin = right == curves.first[crosses]
    time_before = np.where(from_origin, 0.0, curves.time[right - 1])
    uptake_before = np.where(from_origin, 0.0, uptake[right - 1])
    time_after = curves.time[right]
    share = (threshold - uptake_before) / (uptake[right] - uptake_before)
    crossing = time_before + share * (time_after - time_before)
    if log_time:
        crossing = np.where(from_origin, crossing, time_before ** (1 - share) * time_after**share)
    time = np.full(len(after), np.inf)
    time[crosses] = crossing
    return time, np.where(crosses, after, curves.last + 1)


def midpoints(curves: Curves, threshold: float, log_time: bool) -> Midpoints:
    """Interpolate each midpoint, and bracket it.

    The bracket holds for any sum of first-order exchanges. Such a curve is concave, so it crosses no later
    than the straight line between two points; and after a point it rises no faster than the single
    exponential through that point. Both limits are taken from points moved by their 95% error.
    """
    time, after = _first_crossing(curves, curves.uptake, threshold, log_time)
    late = np.isinf(time)
    early = (after == curves.first) & (curves.uptake[curves.first] > threshold)
    high, _ = _first_crossing(curves, curves.uptake - Z95 * curves.error, threshold)

    raised = curves.uptake + Z95 * curves.error
    _, after = _first_crossing(curves, raised, threshold)
    before = after - 1
    uptake_before = np.clip(raised[before], _LEAST_SHARE * threshold, threshold)
    stretch = np.log1p(-threshold) / np.log1p(-uptake_before)  # of the time, along that single exponential
    low = np.where(after == curves.first, 0.0, curves.time[before] * stretch)
    return Midpoints(
        time=np.where(late, np.nan, time),
        low=np.minimum(low, time),
        high=np.maximum(high, time),
        early=early,
        late=late,
    )


def no_midpoints(curves: Curves) -> Midpoints:
    """For curves that are no time course of exchange."""
    unknown, never = np.full(len(curves.peptides), np.nan), np.zeros(len(curves.peptides), dtype=bool)
    return Midpoints(unknown, unknown, unknown, early=never, late=never)
