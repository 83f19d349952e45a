"""Of the series that were found, keep one for each species."""

from itertools import compress

import numpy as np

from .._signal.isotopes import ENVELOPE_SD
from .._signal.peaks import Peaks
from .fit import Fit
from .search import Series

_APART = -3.0  # the log odds that a species has other charges than its neighbours in mass
_HUMP_ODDS = 3.5  # the log odds that a series needs for each factor of e in its width
_CURVED = 15  # lower charge states are spaced too unevenly for a ladder to match them
_MORE_EVEN = 8.0  # times less squared error, from which peaks are taken for a ladder
_NEARLY_ALL = 0.75  # of the height of a series
_NEW_ODDS = 4.0  # the log odds that a series of the residual needs
_FLANK = 5.0  # standard deviations
_FINER = 1.6  # times narrower, for a peak to be part of another


def tidy(series: list[Series], peaks: Peaks) -> list[Series]:
    filters = without_ladders, without_isotopes, without_composites, without_humps, without_remainders
    for keep in filters:
        series = keep(series, peaks)
    return pool_rivals(merge_duplicates(series, peaks))


def without_ladders(series: list[Series], peaks: Peaks) -> list[Series]:
    """Leave out each series whose peaks mostly belong to an even ladder."""
    in_ladder = np.zeros(len(peaks), dtype=bool)
    for each in series:
        in_ladder[each.peaks] |= _is_ladder(each, peaks)
    return [
        each for each in series if each.heights @ in_ladder[each.peaks] < _NEARLY_ALL * each.heights.sum()
    ]


def _is_ladder(series: Series, peaks: Peaks) -> bool:
    """Whether the peaks are evenly spaced, as those of a polymer are, rather than ever wider, as charge states are."""
    if len(series.charges) < 3 or series.charges[0] < _CURVED:
        return False
    weight = series.heights**2 / (series.heights @ series.heights)
    values = np.array([np.exp(peaks.position[series.peaks]), series.charges, 1 / series.charges])
    values -= values @ weight[:, None]
    covariance = (values * weight) @ values.T
    even, widening = (
        covariance[0, 0] - covariance[0, 1:] ** 2 / covariance.diagonal()[1:]
    )  # what each line leaves
    return bool(_MORE_EVEN * even < widening)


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


def without_humps(series: list[Series], peaks: Peaks) -> list[Series]:
    """Leave out doubtful series of peaks far wider than the tallest: they would take much area from the baseline."""
    if not series:
        return series
    usual = max(series, key=lambda each: each.heights.max()).width(peaks)
    return [each for each in series if each.log_odds > _HUMP_ODDS * np.log(each.width(peaks) / usual)]


def without_remainders(series: list[Series], peaks: Peaks) -> list[Series]:
    """Leave out each series that is only the residual of shared peaks, as happens among oligomers.

    It is the lesser part of the peaks of several others, or another charge explains its peaks better.
    """
    n_owners = np.bincount(
        np.concatenate([np.zeros(0, int), *(each.peaks for each in series)]), minlength=len(peaks)
    )
    kept = []
    for each in series:
        is_lesser = (n_owners[each.peaks] > 1) & (each.heights < 0.5 * peaks.height[each.peaks])
        is_remainder = each.heights @ is_lesser > _NEARLY_ALL * each.heights.sum()
        is_beaten = each.rivals[:, 1].max(initial=0) > _NEW_ODDS / 2 and (n_owners[each.peaks] > 1).any()
        is_remainder = is_remainder and sum(np.isin(each.peaks, other.peaks).any() for other in series) > 2
        if not (is_beaten or is_remainder):
            kept.append(each)
    return kept


def is_new(series: Series, peaks: Peaks, fit: Fit) -> bool:
    """Whether a series of the residual is surely a species, and neither a hump nor the flank of a fitted one."""
    widths = np.exp(fit.species["log_width"])
    same, half, double = (
        np.abs(series.log_mass - fit.species["log_mass"] - np.log(ratio)) / widths for ratio in (1, 0.5, 2)
    )
    harmonic = np.minimum(half, double)  # exactly there it is an oligomer
    is_flank = (same < _FLANK) | ((harmonic > 1) & (harmonic < _FLANK))
    if is_flank.any() or (series.rivals[:, 1] > _APART).any():
        return False
    wider = series.width(peaks) / widths[fit.ions["species"][fit.ions["height"].argmax()]]
    return series.log_odds > _NEW_ODDS + 2 * _HUMP_ODDS * max(np.log(wider), 0)


def merge_duplicates(series: list[Series], peaks: Peaks) -> list[Series]:
    """Join series of one mass, as those of an envelope with two humps. The likelier gives mass and odds."""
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
        heights = np.bincount(place, np.append(first.heights, each.heights)).astype(float)
        # The rivals are other charges of the tallest peak, which may now be another.
        rivals = first.rivals * [charges[heights.argmax()] / first.charges[first.heights.argmax()], 1]
        members = np.append(first.peaks, each.peaks)[index]
        merged[same] = first._replace(charges=charges, peaks=members, heights=heights, rivals=rivals)
    return merged


def pool_rivals(series: list[Series]) -> list[Series]:
    """Pool the evidence on charge among related species, which usually have similar charges."""
    log_mass = np.array([each.log_mass for each in series])
    top = np.array([each.charges[each.heights.argmax()] for each in series])
    by_shift = [
        {charge - own: odds for charge, odds in each.rivals.tolist()}
        for each, own in zip(series, top.tolist(), strict=True)
    ]
    pooled = []
    for k, each in enumerate(series):
        rivals = each.rivals.copy()
        for row, charge in enumerate(rivals[:, 0].tolist()):
            near = np.flatnonzero(
                (np.abs(log_mass - log_mass[k]) * top[k] < 0.5) & (np.abs(top - top[k]) <= 1)
            )
            shift = charge - int(top[k])
            support = sum(by_shift[other].get(shift, _APART) for other in near.tolist() if other != k)
            rivals[row, 1] += max(support, _APART - np.log(len(near)))
        pooled.append(each._replace(rivals=rivals))
    return pooled
