"""The time at which each peptide's uptake curve reaches a threshold."""

from typing import NamedTuple

import numpy as np

from ._curves import Curves

Z95 = 1.959964


class Midpoints(NamedTuple):
    """One entry a peptide; times in s."""

    time: np.ndarray  # NaN if the curve never crosses
    low: np.ndarray
    high: np.ndarray
    early: np.ndarray  # past the threshold at the first time
    late: np.ndarray  # never reaches it


def first_crossing(
    curves: Curves, uptake: np.ndarray, threshold: float, log_time: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The interpolated time of each curve's first upward crossing (inf if none), and the point after it.

    Before the first point the curve runs straight from (0, 0), also with ``log_time``.
    """
    index = np.arange(len(uptake))
    after = np.minimum.reduceat(np.where(uptake >= threshold, index, len(index)), curves.first)
    crosses = after < len(index)
    right, from_origin = after[crosses], (after == curves.first)[crosses]
    t0 = np.where(from_origin, 0.0, curves.time[right - 1])
    y0 = np.where(from_origin, 0.0, uptake[right - 1])
    t1, share = curves.time[right], (threshold - y0) / (uptake[right] - y0)
    linear = t0 + share * (t1 - t0)
    time = np.full(len(after), np.inf)
    time[crosses] = np.where(from_origin, linear, t0 ** (1 - share) * t1**share) if log_time else linear
    return time, np.where(crosses, after, curves.last + 1)


def midpoints(curves: Curves, threshold: float, log_time: bool) -> Midpoints:
    """Interpolate each midpoint, and bracket it.

    The bracket holds for any sum of first-order exchanges. Such a curve is concave, so it crosses no later
    than the straight line between two points; and after a point it rises no faster than the single
    exponential through that point. Both limits are taken from points moved by their 95% error.
    """
    time, after = first_crossing(curves, curves.uptake, threshold, log_time)
    late = np.isinf(time)
    early = (after == curves.first) & (curves.uptake[curves.first] > threshold)
    high, _ = first_crossing(curves, curves.uptake - Z95 * curves.error, threshold)

    raised = curves.uptake + Z95 * curves.error
    _, after = first_crossing(curves, raised, threshold)
    before = after - 1
    reach = np.log1p(-threshold) / np.log1p(-np.clip(raised[before], 0.1 * threshold, threshold))
    low = np.where(after == curves.first, 0.0, curves.time[before] * reach)
    return Midpoints(np.where(late, np.nan, time), np.minimum(low, time), np.maximum(high, time), early, late)
