"""How much of their error the peptides of a run share, and the times of a replicate."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .groups import find_points, group_mean
from .replicates import Runs

_MOST_RESIDUAL = 3.0  # in SDs of the peptide; a stray value says nothing of the others


class Correlations(NamedTuple):
    """Between the errors of single runs; NaN if a table has only means."""

    within_run: float = np.nan  # of two peptides
    within_replicate: float = np.nan  # of two times of a peptide


def error_correlations(samples: Runs) -> Correlations:
    """The n-th replicate of each time, in the order of their names, is taken for one preparation."""
    points = find_points(samples.peptide, samples.time)
    is_used = (samples.n == 1) & (np.bincount(points.of_row)[points.of_row] > 1)
    if not is_used.any():
        return Correlations()
    runs, point = samples.where(is_used), points.of_row[is_used]
    residual = runs.uptake - group_mean(point, runs.uptake, len(points.time))[point]
    sd = np.sqrt(group_mean(runs.peptide, residual**2, runs.peptide.max() + 1))[runs.peptide]
    residual = np.clip(residual / np.where(sd > 0, sd, 1), -_MOST_RESIDUAL, _MOST_RESIDUAL)
    replicate = pd.Series(runs.replicate).groupby(runs.time).rank(method="dense").to_numpy(dtype=int)
    return Correlations(
        within_run=_intraclass(residual, find_points(replicate, runs.time).of_row),
        within_replicate=_intraclass(residual, find_points(runs.peptide, replicate).of_row),
    )


def _intraclass(residual: np.ndarray, group: np.ndarray) -> float:
    """The mean product of two residuals of a group, over their mean square."""
    squares = np.bincount(group, residual**2)
    most = (np.bincount(group) - 1) @ squares
    products = np.sum(np.bincount(group, residual) ** 2 - squares)
    return float(np.clip(products / most, 0, 1)) if most > 0 else np.nan
