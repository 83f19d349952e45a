"""Separate specific binding from adducts, spectrum by spectrum (Shimon et al. 2010).

The measured peaks are the specific populations convolved with an adduct series, which depends on the load
``Kn S``. Shimon's series is geometric, ``load^m``; Daubenfeld's is Poisson, ``load^m / m!``.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit
from scipy.stats import linregress

from .._titration.fractions import TINY, widen
from .equilibrium import log_adduct_series

_BISECTIONS = 48  # enough for the precision of a float
# Successive ratios that differ by less than the first factor agree. Noise above the threshold hardly gives the
# second, for one pair of ratios.
_HARMLESS_FACTOR, _UNLIKELY_FACTOR = 1.25, 1.75
# Signal beyond the last site is noise below the first share of a spectrum, and never above the last. The middle one
# serves where there are too few spectra to show their noise.
_TRACE, _USUAL_NOISE, _MOST_NOISE = 0.005, 0.03, 0.2
_GROWTH_RISK = 0.005
_FEWEST_SPECTRA = 5


def grows_like_adducts(peaks: np.ndarray, ligand: np.ndarray, n_sites: int) -> bool:
    """Whether the signal beyond the last site is more than noise.

    Adducts grow with the ligand and with the peak before them. Noise is level, or follows the tallest peak if its
    negative half was cut off.
    """
    if peaks.shape[1] <= n_sites + 1 or peaks[:, n_sites + 1 :].sum(axis=1).max() < _TRACE:
        return False
    first = peaks[:, n_sites + 1]
    if peaks[:, n_sites + 1 :].max() > _MOST_NOISE:
        return True
    if len(np.unique(ligand)) < _FEWEST_SPECTRA:
        return bool(first.max() > _USUAL_NOISE)
    level = peaks.max(axis=1)
    growth = ligand * peaks[:, n_sites] / level
    if not (np.ptp(growth) and np.ptp(peaks[:, n_sites] / level)):
        return False
    # Adducts may also level off, as a further site does.
    chances = [
        linregress(cause, first / level, alternative="greater").pvalue
        for cause in (growth, peaks[:, n_sites] / level)
    ]
    return bool(np.fmin(*chances) < _GROWTH_RISK / 2)


def adduct_series(series: str, load: np.ndarray, n_terms: int) -> np.ndarray:
    """The weights of 0, 1, 2... adducts, of shape (n_points, n_terms)."""
    counts = np.arange(n_terms)
    return load[:, None] ** counts * np.exp(log_adduct_series(series, 0.0, counts))


def convolve(specific: np.ndarray, adducts: np.ndarray, n_peaks: int) -> np.ndarray:
    """The fractions of the first ``n_peaks`` peaks, given each point's populations and adduct weights."""
    peaks = widen(
        np.array([np.convolve(*pair)[:n_peaks] for pair in zip(specific, adducts, strict=True)]), n_peaks
    )
    return peaks / peaks.sum(axis=1, keepdims=True)


def deconvolve(peaks: np.ndarray, adducts: np.ndarray, n_sites: int) -> np.ndarray:
    """The specific populations, unscaled, given each point's adduct weights.

    With the geometric series this is ``I_N - Kn S I_(N-1)``: Shimon's eq. 8, whose sum is the same for every
    ``N`` and cancels in eq. 9.
    """
    specific = np.zeros((len(peaks), n_sites + 1))
    adducts = np.pad(adducts, ((0, 0), (0, n_sites))) / adducts[:, :1]
    for count in range(n_sites + 1):
        specific[:, count] = peaks[:, count] - (specific[:, :count] * adducts[:, count:0:-1]).sum(axis=1)
    return specific


@dataclass(frozen=True)
class Ratios:
    """Estimates of Kn, one for each pair of neighbouring peaks from the last site on.

    ``weight`` is inversely proportional to the variance of ``kn`` if all peaks are equally noisy.
    """

    point: np.ndarray
    peak: np.ndarray
    kn: np.ndarray
    weight: np.ndarray


def peak_ratios(
    relative: np.ndarray, free: np.ndarray, n_sites: int, series: str, threshold: float
) -> Ratios:
    """Kn from each ratio ``I_N / I_(N-1)`` with ``N > n_sites`` whose two peaks are detected (eq. 1).

    ``relative`` holds the peaks as shares of the tallest in their spectrum.
    """
    detected = (relative >= threshold) & (relative > 0) & (free > 0)[:, None]
    # A peak beyond a gap is noise, however tall.
    unbroken = np.logical_and.accumulate(detected[:, n_sites:], axis=1)
    point, peak = np.nonzero(unbroken[:, 1:])
    peak = peak + n_sites + 1
    ratio = relative[point, peak] / relative[point, peak - 1]
    load, slope = ratio, np.ones(len(ratio))
    if series == "poisson":
        load, slope = _poisson_loads(relative[point], peak, ratio, n_sites)
    weight = (free[point] * slope * relative[point, peak - 1]) ** 2 / (1 + ratio**2)
    return Ratios(point, peak, load / free[point], weight)


def _poisson_loads(
    peaks: np.ndarray, peak: np.ndarray, ratio: np.ndarray, n_sites: int
) -> tuple[np.ndarray, np.ndarray]:
    """The loads at which the Poisson series gives these ratios, and the ratios' slopes there.

    A Poisson ratio depends on the specific populations as well, and those on the load. It lies between
    ``load / N`` and ``load / (N - n_sites)``, which brackets the root; the first root is the true one, since
    beyond it the correction overshoots.
    """
    rows = np.arange(len(peak))[:, None]
    adducts_in_peak = peak[:, None] - np.arange(n_sites + 1)

    def predicted(load: np.ndarray) -> np.ndarray:
        adducts = adduct_series("poisson", load, peaks.shape[1])
        specific = np.maximum(deconvolve(peaks, adducts, n_sites), 0) + TINY
        upper = (specific * adducts[rows, adducts_in_peak]).sum(axis=1)
        lower = (specific * adducts[rows, adducts_in_peak - 1]).sum(axis=1)
        return upper / np.maximum(lower, TINY)

    # Scan down the bracket for the lowest load that is high enough, then bisect the interval below it.
    low, high = ratio * (peak - n_sites), ratio * peak
    n_intervals = 4 * n_sites + 1
    for load in np.linspace(high, low, n_intervals + 1):
        high = np.where(predicted(load) >= ratio, load, high)
    low = np.maximum(low, high - ratio * n_sites / n_intervals)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        above = predicted(middle) >= ratio
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    slope = (ratio - predicted(0.99 * high)) / (0.01 * high)
    return high, slope


def pool(values: np.ndarray, weights: np.ndarray) -> tuple[float, float, float]:
    """The weighted mean, the weighted SD, and the half-width of the mean's 95% interval."""
    mean = float(np.average(values, weights=weights))
    if len(values) < 2:
        return mean, np.nan, np.nan
    shares = weights / weights.sum()
    scatter = float(shares @ (values - mean) ** 2)
    sd = np.sqrt(scatter / max(1 - (shares**2).sum(), 1e-12))
    return mean, sd, stdtrit(len(values) - 1, 0.975) * np.sqrt(scatter / (len(values) - 1))


def successive_ratios(ratios: Ratios, n_sites: int) -> tuple[float, bool | None]:
    """Kn from the later ratios over Kn from the first, and whether they agree; None if there is no later one.

    Ratios are compared within a spectrum. They disagree if they differ by more than a harmless factor, and by
    more than either their scatter or the noise allows.
    """
    later = ratios.peak > n_sites + 1
    if not later.any():
        return np.nan, None
    first = dict(zip(ratios.point[~later], ratios.kn[~later], strict=True))
    logs = np.log(ratios.kn[later] / [first[point] for point in ratios.point[later]])
    mean, _, margin = pool(logs, ratios.weight[later] + TINY)
    allowed = max(np.log(_HARMLESS_FACTOR), np.fmin(margin, np.log(_UNLIKELY_FACTOR) / np.sqrt(len(logs))))
    return float(np.exp(mean)), bool(abs(mean) <= allowed)
