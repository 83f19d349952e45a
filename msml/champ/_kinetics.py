"""One first-order rate for the change of all abundances along a series of times."""

import re
from typing import NamedTuple

import numpy as np
from scipy import stats

from ._forward.conditions import TINY, Floats

_RATE_REACH = 30.0  # times faster than the first interval, and slower than the whole series
_LEAST_SD = 1e-4  # of an abundance


class Relaxation(NamedTuple):
    rate: float  # this and the next two in 1/s; an open end is 0 or infinite
    low: float
    high: float
    progress: Floats  # of each spectrum: 0 at the first time, and 1 at the fitted end state
    sd: Floats  # of the progress
    p_value: float  # of the scatter around the curve, given those standard deviations


def time_unit(variable: str) -> str | None:
    """Return the unit of time that a name such as "time (min)" ends with."""
    match = re.search(
        r"[\s_(\[/](ms|sec|s|min|hr|h|d)(?:onds?|utes?|ours?|ays?|s)?[)\]]?\s*$", variable.lower()
    )
    return match[1] if match else None


def fit_relaxation(seconds: Floats, abundances: Floats, sds: Floats) -> Relaxation:
    """Fit ``end + (start - end) exp(-rate t)`` to abundances that have one row per spectrum.

    The species of one spectrum share its errors, so each spectrum counts once: by its position along the direction
    in which the abundances change most. The interval is that of the profile likelihood, and widens with the scatter.
    """
    direction = np.linalg.svd(abundances - abundances.mean(axis=0), full_matrices=False)[2][0]
    position, sd = abundances @ direction, np.hypot(np.sqrt(sds**2 @ direction**2), _LEAST_SD)
    elapsed = seconds - seconds.min()
    rates = np.geomspace(1 / (_RATE_REACH * elapsed.max()), _RATE_REACH / elapsed[elapsed > 0].min(), 8000)
    curves = -np.expm1(-np.outer(rates, elapsed))
    weight = sd**-2
    centred = curves - np.average(curves, axis=1, weights=weight)[:, None]
    deviation = position - np.average(position, weights=weight)
    change = centred @ (weight * deviation) / (centred**2 @ weight + TINY)
    chi2 = (deviation - change[:, None] * centred) ** 2 @ weight

    best, dof = int(chi2.argmin()), len(seconds) - 3
    limit = stats.chi2.ppf(0.95, 1)
    if dof:
        limit = max(limit, stats.f.ppf(0.95, 1, dof) * chi2[best] / dof)
    allowed = chi2 <= chi2[best] + limit
    low = 0.0 if allowed[0] else rates[allowed.argmax() - 1]
    high = np.inf if allowed[-1] else rates[len(rates) - allowed[::-1].argmax()]
    size = change[best] + TINY
    progress = deviation / size + np.average(curves[best], weights=weight)
    p_value = stats.chi2.sf(chi2[best], dof) if dof else np.nan
    return Relaxation(rates[best], low, high, progress, sd / abs(size), p_value)
