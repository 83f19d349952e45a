"""The default test: moderated t tests on stretches of each peptide's time course, combined by peptide."""

import numpy as np
import pandas as pd
from scipy import special

from .._prepare.correlation import Correlations
from .points import POWER, Points, adjust, beyond
from .shared_errors import common_shift, reference_share
from .variances import Variances, moderate

# For a table of means, which cannot show them: the upper end of what real studies with single runs have.
_ASSUMED = Correlations(within_run=0.8, within_replicate=0.4)


def moderated_test(points: Points, alpha: float) -> pd.DataFrame:
    """Test the mean difference at each time, in each stretch of times and over all of them.

    Simes' rule makes one p value of a peptide's, and the false discovery rate is held over the peptides.
    """
    _, row = np.unique(points.peptide, return_inverse=True)
    _, column = np.unique(points.time, return_inverse=True)

    def grid(values: np.ndarray) -> np.ndarray:
        filled = np.full((row.max() + 1, column.max() + 1), np.nan)
        filled[row, column] = values
        return filled

    n = points.n
    weight = (1 / n).sum(axis=0)  # a difference has so many times the variance of a run
    freedom = weight**2 / (1 / (n**2 * (n - 1))).sum(axis=0)
    within_run, within_replicate = np.where(np.isnan(points.correlations), _ASSUMED, points.correlations)
    variances = moderate(grid((points.variance / n).sum(axis=0) / weight), grid(freedom), within_replicate)
    # The offset between the undeuterated masses is known, and may or may not be in the labelled ones too.
    difference = grid(beyond(points.difference, -np.nan_to_num(points.mass_offset)))
    course = _TimeCourse(difference, variances.point * grid(weight), variances, within_run, within_replicate)
    hidden = np.where(np.isnan(points.mass_offset), (points.reference_se**2).sum(axis=0), 0)
    course.allow_for_references(np.nanmax(grid(hidden), axis=1))

    stretches = _stretches(difference.shape[1])
    p_values = np.column_stack([course.p_value(stretch) for stretch in stretches])
    _, length, count = np.unique(stretches.sum(axis=1), return_inverse=True, return_counts=True)
    weights = np.isfinite(p_values) / count[length]  # short and lasting changes get the same share
    weights /= weights.sum(axis=1, keepdims=True)
    peptide_p = _simes(p_values, weights)
    q_value = _two_stage(peptide_p, alpha)
    best = stretches[np.nanargmin(p_values / weights, axis=1)]
    mean = np.nanmean(np.where(best, difference, np.nan), axis=1, keepdims=True)
    p_value = p_values[row, column]  # the single times come first
    # A changed peptide's points are significant by themselves, or carry its most significant stretch.
    supports = (p_value <= alpha) | (best & (difference * mean >= mean**2 / 2))[row, column]
    single_finding = alpha / len(peptide_p) * weights[:, -1]
    return pd.DataFrame(
        {
            "se": np.sqrt(course.variance + course.offset[:, None])[row, column],
            "p_value": p_value,
            "peptide_p_value": peptide_p[row],
            "q_value": q_value[row],
            "significant": (q_value[row] <= alpha) & supports,
            "detectable": course.detectable(single_finding)[row],
        }
    )


class _TimeCourse:
    """The differences of all peptides, of shape (peptide, time), with their errors."""

    def __init__(
        self,
        difference: np.ndarray,
        variance: np.ndarray,
        variances: Variances,
        within_run: float,
        within_replicate: float,
    ) -> None:
        self.difference, self.variance, self._variances = difference, variance, variances
        self._shift_sd, self._within_replicate = np.sqrt(within_run), within_replicate
        self._all_times = np.ones(difference.shape[1], dtype=bool)
        self.offset = np.zeros(len(difference))  # the variance that all points of a peptide share

    def allow_for_references(self, variance: np.ndarray) -> None:
        _, mean, of_mean, _ = self._mean(self._all_times)
        self.offset = variance * reference_share(mean / np.sqrt(of_mean), variance / of_mean, self._shift_sd)

    def p_value(self, stretch: np.ndarray) -> np.ndarray:
        """Two-sided, of each peptide's mean over these times; NaN if it has none of them."""
        rows, mean, variance, freedom = self._mean(stretch)
        offset = self.offset[rows]
        se = np.sqrt(variance)
        shift = se * common_shift(mean / se, 1 + offset / variance, self._shift_sd)
        t = beyond(mean, shift) / np.sqrt(variance + offset)
        p_value = np.full(len(rows), np.nan)
        p_value[rows] = 2 * special.stdtr(freedom, -np.abs(t))
        return p_value

    def detectable(self, level: np.ndarray) -> np.ndarray:
        """The change (Da) at all times that would reach this p value with the usual power."""
        _, _, variance, freedom = self._mean(self._all_times)
        t = special.stdtrit(freedom, 1 - level / 2) + special.stdtrit(freedom, POWER)
        return t * np.sqrt(variance + self.offset)

    def _mean(self, stretch: np.ndarray) -> tuple[np.ndarray, ...]:
        """The peptides that have any of these times, and their mean, its variance and its degrees of freedom."""
        rows = np.isfinite(self.difference[:, stretch]).any(axis=1)
        cells = np.ix_(rows, stretch)
        count = np.isfinite(self.difference[cells]).sum(axis=1)
        total = np.nansum(self.variance[cells], axis=1)
        satterthwaite = total**2 / np.nansum(
            self.variance[cells] ** 2 / self._variances.point_freedom[cells], axis=1
        )
        freedom = np.minimum(satterthwaite, self._variances.peptide_freedom[rows])
        covariance = self._within_replicate * (np.nansum(np.sqrt(self.variance[cells]), axis=1) ** 2 - total)
        return (
            rows,
            np.nansum(self.difference[cells], axis=1) / count,
            (total + covariance) / count**2,
            freedom,
        )


def _stretches(n_times: int) -> np.ndarray:
    """Masks of the single times, of runs of 2, 4, 8... times that overlap by half, and of all times."""
    spans = [(first, first + 1) for first in range(n_times)]
    width = 2
    while width < n_times:
        firsts = [*range(0, n_times - width, width // 2), n_times - width]
        spans += [(first, first + width) for first in firsts]
        width *= 2
    index = np.arange(n_times)
    return np.array(
        [(first <= index) & (index < stop) for first, stop in dict.fromkeys([*spans, (0, n_times)])]
    )


def _simes(p_values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """One p value for each row, whose weights sum to 1."""
    order = np.argsort(p_values, axis=1)
    ranked, shares = (np.take_along_axis(values, order, axis=1) for values in (p_values, weights))
    return np.nanmin(ranked / shares.cumsum(axis=1), axis=1).clip(max=1)


def _two_stage(p_value: np.ndarray, alpha: float) -> np.ndarray:
    """The q values of Benjamini, Krieger and Yekutieli (2006), whose first stage counts the unchanged peptides."""
    q_value = adjust(p_value) * (1 + alpha)
    return np.minimum(q_value * max(np.mean(q_value > alpha), 1 / len(q_value)), 1)
