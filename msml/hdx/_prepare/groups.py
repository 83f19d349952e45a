"""Group the rows of a table by integer codes."""

from typing import NamedTuple

import numpy as np


class Points(NamedTuple):
    """The distinct pairs of peptide and time, sorted by both."""

    peptide: np.ndarray
    time: np.ndarray
    of_row: np.ndarray  # the point that each row belongs to


def find_points(peptide: np.ndarray, time: np.ndarray) -> Points:
    times, step = np.unique(time, return_inverse=True)
    codes, of_row = np.unique(peptide * len(times) + step, return_inverse=True)
    return Points(codes // len(times), times[codes % len(times)], of_row)


def group_mean(groups: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """The mean of the finite values of each of ``size`` groups; NaN if it has none."""
    known = np.isfinite(values)
    count = np.bincount(groups[known], minlength=size)
    return np.bincount(groups[known], values[known], size) / np.where(count, count, np.nan)


def occurs(groups: np.ndarray, size: int) -> np.ndarray:
    """Mark which of ``size`` groups have a row."""
    return np.bincount(groups, minlength=size) > 0
