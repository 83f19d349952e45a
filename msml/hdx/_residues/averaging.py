"""Weighted averages from peptides to residues, and back."""

import numpy as np
from scipy import sparse

from .._prepare.curves import Curves

MAX_TIMES = 200  # columns of the averaged uptake; more distinct times are thinned out


def peptide_weights(n_amides: np.ndarray, exponent: float) -> np.ndarray:
    """w = n^-exponent (eq. 3), and 0 for a peptide without amides."""
    return np.where(n_amides > 0, np.maximum(n_amides, 1.0) ** -float(exponent), 0.0)


def residue_average(
    matrix: sparse.csr_array, weights: np.ndarray, values: np.ndarray, geometric: bool = False
) -> np.ndarray:
    """Σ E·w·v / Σ E·w over the peptides that have a weight and a value (eq. 2); NaN where none has.

    ``values`` has one row per peptide, and may have columns.
    """
    if values.ndim == 2:
        weights = weights[:, None]
    weights = np.where(np.isnan(values), 0.0, weights)
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = np.log(values) if geometric else values
        terms = np.where(weights > 0, weights * scaled, 0.0)
        mean = (matrix.T @ terms) / (matrix.T @ weights)
    return np.exp(mean) if geometric else mean


def interpolate(time: np.ndarray, times: np.ndarray, uptake: np.ndarray, log_time: bool) -> np.ndarray:
    """One curve at ``time``: straight from (0, 0) to its first point, and level after its last."""
    inside = np.clip(time, times[0], times[-1])
    scale = np.log if log_time else np.asarray
    return np.interp(scale(inside), scale(times), uptake) * np.minimum(time / times[0], 1)


def interpolate_rows(time: np.ndarray, times: np.ndarray, uptake: np.ndarray, log_time: bool) -> np.ndarray:
    """Like `interpolate`, for each row of ``uptake`` at its own ``time``."""
    inside = np.clip(time, times[0], times[-1])
    scale = np.log if log_time else np.asarray
    column = np.interp(scale(inside), scale(times), np.arange(len(times)))  # a fractional index
    left, right = np.floor(column).astype(int), np.ceil(column).astype(int)
    rows = np.arange(len(time))
    between = uptake[rows, left] + (column - left) * (uptake[rows, right] - uptake[rows, left])
    return between * np.minimum(time / times[0], 1)


def common_times(curves: Curves, log_time: bool) -> tuple[np.ndarray, np.ndarray]:
    """The distinct times, and every peptide's uptake at them; NaN outside the times it was measured at."""
    times = np.unique(curves.time)
    if len(times) > MAX_TIMES:
        times = times[np.linspace(0, len(times) - 1, MAX_TIMES).round().astype(int)]
    uptake = np.empty((len(curves.peptides), len(times)))
    for row, (first, stop) in enumerate(zip(curves.first, curves.last + 1, strict=True)):
        own = curves.time[first:stop]
        uptake[row] = interpolate(times, own, curves.uptake[first:stop], log_time)
        outside = (times < own[0]) | (times > own[-1])
        if outside.all():  # its times fell between two of those kept
            outside[np.abs(np.log(times / own[0])).argmin()] = False
        uptake[row, outside] = np.nan
    return times, uptake


def fill_times(times: np.ndarray, uptake: np.ndarray, log_time: bool) -> np.ndarray:
    """Complete the rows that lack some times from their other times."""
    filled = uptake.copy()
    for row in np.flatnonzero(np.isnan(uptake).any(axis=1)):
        known = ~np.isnan(uptake[row])
        filled[row] = interpolate(times, times[known], uptake[row, known], log_time)
    return filled


def fill_residues(wanted: np.ndarray, residues: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The rows of ``values`` at the residues ``wanted``, interpolated along the sequence."""
    return np.column_stack([np.interp(wanted, residues, column) for column in values.T])
