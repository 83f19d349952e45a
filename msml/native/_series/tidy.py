"""Of the series that were found, keep one for each species."""

from itertools import compress

import numpy as np

from .._signal.isotopes import ENVELOPE_SD
from .._signal.peaks import Peaks
from .search import Series

_FINER = 1.6  # times narrower, for a peak to be part of another


def without_isotopes(series: list[Series], peaks: Peaks) -> list[Series]:
    """Leave out each series that is one isotope of another: within its peak, and too narrow to be a species."""
    log_mass, width = np.array([(each.log_mass, each.width(peaks)) for each in series]).reshape(-1, 2).T
    relative = width * np.exp(log_mass / 2) / ENVELOPE_SD
    envelope = (relative > 0.7) & (relative < 1.5)
    is_within = np.abs(log_mass[:, None] - log_mass[envelope]) < 3 * width[envelope]
    return list(compress(series, (relative > 0.5) | ~is_within.any(axis=1)))


def without_composites(series: list[Series], peaks: Peaks) -> list[Series]:
    """Leave out each series whose peaks are mostly groups of finer peaks that have series of their own."""
    if not series:
        return series
    assigned = peaks.take(np.unique(np.concatenate([each.peaks for each in series])))
    kept = []
    for each in series:
        own = peaks.take(each.peaks[:, None])
        is_part = (np.abs(assigned.position - own.position) < 1.5 * own.width) & (
            _FINER * assigned.width < own.width
        )
        is_group = (is_part * assigned.height).max(axis=1) > 0.25 * own.height[:, 0]
        if each.heights @ is_group < 0.5 * each.heights.sum():
            kept.append(each)
    return kept


def merge_duplicates(series: list[Series], peaks: Peaks) -> list[Series]:
    """Join series of one mass, as those of an envelope with two humps. The surer one gives mass and odds."""
    merged: list[Series] = []
    for each in series:
        width = each.width(peaks)
        same = next(
            (k for k, other in enumerate(merged) if abs(other.log_mass - each.log_mass) < width), None
        )
        if same is None:
            merged.append(each)
            continue
        first = merged[same]
        charges, index, place = np.unique(np.append(first.charges, each.charges), True, True)
        heights = np.bincount(place, np.append(first.heights, each.heights))
        # The rivals are other charges of the tallest peak, which may now be another.
        rivals = first.rivals * [charges[heights.argmax()] / first.charges[first.heights.argmax()], 1]
        members = np.append(first.peaks, each.peaks)[index]
        merged[same] = first._replace(charges=charges, peaks=members, heights=heights, rivals=rivals)
    return merged
