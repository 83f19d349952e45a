"""A spectrum from which a background was subtracted, and whose negative points were then set to 0."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from .._forward.conditions import LAW, positions
from .linear import Fit
from .measurement import Measurement
from .refine import Effort, refine
from .signal import BINS_PER_SD, Bins, bin_points
from .stages import Outcome

_LEAST_ZEROS = 0.03  # of the points
_NEIGHBOURS = 9  # points; near a 0, only the noise that happened to be positive is left
_DEEPEST = -0.3  # of the base peak
_LEAST_DEPTH = 0.005
_LEAST_VISIBILITY = 0.3
_LEAST_GAIN = 0.1  # of the sum of squares that is left


def below_zero(measured: Measurement, outcome: Outcome) -> Fit | None:
    """Return the fit to the points above 0 on a baseline that lies under 0, if those points call for one."""
    is_zero = measured.intensity == 0
    kept = ~ndimage.maximum_filter1d(is_zero, _NEIGHBOURS)
    free = outcome.stages["free"].fit
    if is_zero.mean() < _LEAST_ZEROS or kept.sum() < 3 * np.count_nonzero(free.linear):
        return None
    points = Bins(measured.mz[kept], measured.intensity[kept], measured.weight[kept])
    bins = bin_points(points, free.conditions.resolution, BINS_PER_SD)
    level = replace(outcome.problem, bins=bins, baseline="constant", floor=0.0)
    sunken = replace(level, floor=_DEEPEST)
    limits = outcome.limits.taking(measured.limits, positions(*LAW))
    on_zero, fit = (
        refine(problem, free, limits, Effort(steps=8, tolerance=1e-3)) for problem in (level, sunken)
    )
    significant = on_zero.rss - fit.rss > _LEAST_GAIN * fit.rss
    if not significant or _DEEPEST + fit.baseline[0] > -_LEAST_DEPTH:
        return None
    # A species whose peaks were cut off altogether is not known any better than before.
    seen = measured.model.visibility(points.mz, fit.conditions) > _LEAST_VISIBILITY
    return replace(fit, amounts=np.where(seen, fit.amounts, free.amounts))
