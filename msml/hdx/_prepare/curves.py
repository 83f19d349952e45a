"""Check the samples that the estimators take, and arrange them as one uptake curve per peptide."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.numbers import number
from ..._core.samples import check_sample_weight
from ..._core.table_estimator import numbers
from .groups import find_points, group_mean
from .peptides import Peptides, find_peptides, require_columns, texts

COLUMNS = ("start", "end", "sequence", "time")
_NO_FRACTION = 1.75  # with a quarter of its values above this, y is on another scale


@dataclass(frozen=True)
class Curves:
    """Points at positive times, sorted by peptide and time. Every peptide has at least one."""

    peptides: Peptides
    peptide: np.ndarray
    time: np.ndarray
    uptake: np.ndarray
    error: np.ndarray  # standard error; 0 where the samples give none
    weight: np.ndarray  # from sample_weight, with a mean of 1
    control: np.ndarray  # of each peptide, in Da; NaN where unknown
    retention: np.ndarray  # of each peptide, in s; NaN where unknown

    @cached_property
    def first(self) -> np.ndarray:
        """The index of each peptide's first point."""
        return np.searchsorted(self.peptide, np.arange(len(self.peptides)))

    @cached_property
    def last(self) -> np.ndarray:
        return np.r_[self.first[1:], len(self.peptide)] - 1

    @property
    def peptide_weight(self) -> np.ndarray:
        return group_mean(self.peptide, self.weight, len(self.peptides))

    def any_point(self, marked: np.ndarray) -> np.ndarray:
        """Mark the peptides that have a marked point."""
        return np.logical_or.reduceat(marked, self.first)

    def table(self) -> pd.DataFrame:
        """The points, with ``peptide`` as the position in ``peptides_``."""
        return pd.DataFrame({name: getattr(self, name) for name in ("peptide", "time", "uptake", "error")})


def check_times(X: Any) -> np.ndarray:
    """The times of the samples, in s."""
    require_columns(X, COLUMNS, "X")
    time = numbers(X, "time")
    if not (time >= 0).all():
        raise InputError("every time must be a number of seconds, and not negative")
    return time


def check_uptake(X: pd.DataFrame, y: Any) -> np.ndarray:
    """The fractional uptake of the samples, which must be of one protein in one state."""
    if y is None:
        raise InputError("fit requires y to be passed, but the target y is None; see fractional_uptake")
    try:
        uptake = np.asarray(y, dtype=float)
    except (TypeError, ValueError):
        raise InputError("y must hold numbers") from None
    if uptake.shape not in ((len(X),), (len(X), 1)):
        raise InputError(f"y must hold one value for each of the {len(X)} rows of X, not {uptake.shape}")
    if not np.isfinite(uptake).all():
        raise InputError(f"y has {np.sum(~np.isfinite(uptake))} missing or infinite values")
    if np.quantile(uptake, 0.75) > _NO_FRACTION:
        raise InputError(
            f"the fractional uptake reaches {number(uptake.max())} but should run from 0 to about 1: "
            "is it in percent or Da, or is the control wrong?"
        )
    for name in ("protein", "state"):
        found = sorted(set(texts(X, name)))
        if len(found) > 1:
            raise InputError(f"X holds several {name}s ({', '.join(found)}); fit one at a time")
    return uptake.ravel()


def _standard_error(X: pd.DataFrame, uptake: np.ndarray) -> np.ndarray:
    """From replicates, reference and control. A few replicates may agree by luck: the median is a floor."""
    replicates = numbers(X, "sd") / np.sqrt(np.fmax(numbers(X, "n"), 1))
    if np.isfinite(replicates).any():
        replicates = np.fmax(replicates, np.nanmedian(replicates))
    parts = [replicates, numbers(X, "reference_se"), uptake * numbers(X, "control_se")]
    return np.sqrt(np.nansum(np.square(parts), axis=0))


def make_curves(X: Any, y: Any, sample_weight: Any = None) -> Curves:
    """Check the samples and average those of the same peptide and time."""
    time = check_times(X)
    uptake = check_uptake(X, y)
    if np.isinf(time).any():
        raise InputError("X holds controls (time = inf); fractional_uptake turns them into the scale of y")
    weight = check_sample_weight(sample_weight, len(X))
    kept = (time > 0) & (weight > 0)  # every curve starts at (0, 0) by definition
    if not kept.any():
        raise InputError("no sample has a time above 0")
    if not kept.all():
        X, time, uptake, weight = X[kept], time[kept], uptake[kept], weight[kept]
    peptides, peptide = find_peptides(X)
    points = find_points(peptide, time)
    point = points.of_row
    count = np.bincount(point)
    point_weight = np.bincount(point, weight) / count
    mean = np.bincount(point, weight * uptake) / (point_weight * count)
    scatter = np.bincount(point, (uptake - mean[point]) ** 2) / np.maximum(count - 1, 1)
    stated = np.bincount(point, _standard_error(X, uptake) ** 2) / count
    return Curves(
        peptides,
        peptide=points.peptide,
        time=points.time,
        uptake=mean,
        error=np.sqrt(np.maximum(stated, scatter) / count),
        weight=point_weight / point_weight.mean(),
        control=group_mean(peptide, numbers(X, "control"), len(peptides)),
        retention=group_mean(peptide, numbers(X, "retention_time"), len(peptides)),
    )
