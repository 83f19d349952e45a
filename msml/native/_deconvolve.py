"""From the points of a spectrum to its species, as a flat list of steps."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._core.masses import PROTON
from ._points import Floats
from ._series.fit import Fit, Start, fit_series, mass_errors
from ._series.scoring import HIGHEST_CHARGE, Limits
from ._series.search import Series, find_series
from ._series.tidy import tidy
from ._signal.baseline import running_quantile
from ._signal.gaps import is_centroided, spread_centroids
from ._signal.grid import Grid, make_grid
from ._signal.isotopes import ENVELOPE_SD, are_isotopes, isotope_charges
from ._signal.peaks import Peaks, distinct_peaks, find_peaks

LIMITS = Limits(2000.0, 1e8, 1, HIGHEST_CHARGE, 0.002)
_WIDEST_ION, _WIDEST_MASS = 0.02, 0.1  # standard deviations in ln(m/z), and on an axis of mass
_ROUGH_BASELINE = 0.02  # its length in ln(m/z)
_MOST_PEAKS = 500  # on an axis of mass, or left unassigned
# Megadalton ions lie below the first m/z, and those of viruses below the second. Beyond it the axis is mass, and
# between the two it is if most of the peaks are in no charge series.
_USUAL_MZ, _HIGHEST_MZ = 15_000, 80_000
_ISOTOPE_LEAN = 0.35  # Da, by which the mean of an isotope envelope lies above the middle of its upper half
_CENTRE_ERROR = 0.04  # of a tall peak, in standard deviations
_STUDENT = 2.2  # standard errors in half a 95% interval; they rest on about a dozen stretches of residual


@dataclass(frozen=True)
class Species:
    """One mass with its charge states. On an axis of mass, there is the one charge 1."""

    mass: float  # Da, at the middle of the upper half of its peak
    margin: float  # half of the 95% interval, in Da
    width: float  # the standard deviation of its peak, over its mass
    charges: np.ndarray  # ascending, without a sign
    areas: Floats  # of each charge state, over ln(m/z)
    heights: Floats
    log_odds: float  # against chance
    rivals: Floats  # rows of a mass that another charge would give, and its log odds against this one

    @property
    def area(self) -> float:
        return float(self.areas.sum())

    @property
    def mean_charge(self) -> float:
        return float(self.charges @ self.areas / self.area)

    @property
    def confidence(self) -> float:
        """The probability that the series is real, and has this charge."""
        return float(np.exp(-np.logaddexp.reduce([0.0, -self.log_odds, *self.rivals[:, 1]])))


@dataclass(frozen=True)
class Settings:
    """What a user may fix; see `MassDeconvolver`."""

    axis: str = "auto"
    limits: Limits = LIMITS
    width: float | None = None  # the standard deviation of a peak over its m/z
    baseline: float | None = None
    noise: float | None = None

    def scaled(self, factor: float) -> Self:
        """Return the settings for intensities that were multiplied by ``factor``."""
        baseline, noise = (level and level * factor for level in (self.baseline, self.noise))
        return replace(self, baseline=baseline, noise=noise)


@dataclass(frozen=True)
class Deconvolution:
    species: list[Species]  # in the order of ``fit.species``: the most abundant is not always first
    fit: Fit
    unassigned: Peaks  # those that stand out and belong to no species
    noise: float  # of the height of a peak as wide as the tallest
    are_centroids: bool
    isotopes: np.ndarray  # for each species, whether its isotopes are resolved
    opposes_polarity: bool = False  # whether the charge states are spaced as those of the other polarity

    @property
    def axis(self) -> str:
        return "mz" if self.fit.grid.carrier else "mass"

    @property
    def unassigned_share(self) -> float:
        """Of the area of all peaks."""
        area = self.unassigned.area.sum()
        return float(area and area / (area + self.fit.ion_areas.sum()))


def deconvolve(
    mz: Floats, intensity: Floats, sign: int = 1, settings: Settings = Settings()
) -> Deconvolution:
    """Find the species of a spectrum whose ``mz`` ascends strictly. ``sign`` is 1 or −1, the polarity."""
    tallest_at = mz[intensity.argmax()]
    if settings.axis == "mass" or (settings.axis == "auto" and tallest_at > _HIGHEST_MZ):
        return _from_masses(mz, intensity, settings)
    found = _from_ions(mz, intensity, sign * PROTON, settings)
    if found.unassigned_share <= 0.5:
        return found
    if settings.axis == "auto" and tallest_at > _USUAL_MZ:
        return _from_masses(mz, intensity, settings)
    if _from_ions(mz, intensity, -sign * PROTON, settings).unassigned_share < found.unassigned_share / 4:
        return replace(found, opposes_polarity=True)
    return found


def _survey(
    mz: Floats, intensity: Floats, carrier: float, widest: float, settings: Settings
) -> tuple[Grid, Peaks, bool]:
    are_centroids = is_centroided(mz, intensity)
    grid = make_grid(*(spread_centroids(mz, intensity) if are_centroids else (mz, intensity)), carrier)
    return grid, find_peaks(grid, widest).within(settings.width, settings.noise), are_centroids


def _from_ions(mz: Floats, intensity: Floats, carrier: float, settings: Settings) -> Deconvolution:
    grid, peaks, are_centroids = _survey(mz, intensity, carrier, _WIDEST_ION, settings)
    charges = isotope_charges(mz, intensity, peaks, carrier, are_centroids)
    is_envelope = ~are_isotopes(peaks, charges)
    peaks, charges = peaks.take(is_envelope), charges[is_envelope]
    signal = grid.intensity - running_quantile(grid.intensity, _ROUGH_BASELINE / grid.step, 0.2)
    series = tidy(find_series(grid, signal, peaks, charges, settings.limits), peaks)
    fit = fit_series(
        grid, [_start(each, peaks, settings) for each in series], settings.baseline, bool(settings.width)
    )
    isotopes = np.array([charges[each.peaks].any() for each in series], dtype=bool)
    species, opposed = _species(fit, series, isotopes), _opposes_polarity(series, peaks, carrier)
    return Deconvolution(
        species, fit, _unassigned(fit, peaks), _noise(peaks), are_centroids, isotopes, opposed
    )


def _from_masses(mass: Floats, intensity: Floats, settings: Settings) -> Deconvolution:
    grid, peaks, are_centroids = _survey(mass, intensity, 0.0, _WIDEST_MASS, settings)
    limits, masses = settings.limits, np.exp(peaks.position)
    is_wanted = (masses >= limits.lowest_mass) & (masses <= limits.highest_mass)
    is_wanted &= peaks.height >= limits.least_height * peaks.height.max(initial=0)
    peaks = distinct_peaks(peaks.take(is_wanted), grid, _MOST_PEAKS)
    series = [
        Series(peaks.position[k], np.array([1]), np.array([k]), peaks.height[[k]], np.inf, np.empty((0, 2)))
        for k in range(len(peaks))
    ]
    fit = fit_series(
        grid, [_start(each, peaks, settings) for each in series], settings.baseline, bool(settings.width)
    )
    none = np.zeros(len(peaks), dtype=bool)
    return Deconvolution(
        _species(fit, series, none), fit, peaks.take(none), _noise(peaks), are_centroids, none
    )


def _start(series: Series, peaks: Peaks, settings: Settings) -> Start:
    width = settings.width or series.width(peaks)
    return Start(series.log_mass, width, series.charges, series.heights)


def _species(fit: Fit, series: list[Series], has_isotopes: np.ndarray) -> list[Species]:
    records, areas = fit.species, fit.ion_areas
    widths = np.exp(records["log_width"])
    # The middle of a skewed peak is a convention; the interval reaches to its apex and to its mean.
    lean = widths * np.sinh(records["skew"])
    masses = np.exp(records["log_mass"] + lean)
    # Isotopes skew a peak too little for the fit to see, as far as they make up its width.
    isotopic = _ISOTOPE_LEAN * np.minimum(ENVELOPE_SD**2 / masses / widths**2, 1)
    errors = np.minimum(mass_errors(fit), widths)
    margins = np.hypot(masses * _STUDENT * errors, np.maximum(masses * np.abs(lean), isotopic))
    masses += has_isotopes * isotopic
    found = []
    for k, each in enumerate(series):
        own = slice(records["first_ion"][k], records["end_ion"][k])
        rivals = each.rivals * [masses[k] / each.charges[each.heights.argmax()], 1]
        ions = fit.ions[own]
        width = widths[k] * np.cosh(records["skew"][k])
        found.append(
            Species(
                masses[k],
                margins[k],
                width,
                ions["charge"],
                areas[own],
                ions["height"],
                each.log_odds,
                rivals,
            )
        )
    return found


def _noise(peaks: Peaks) -> float:
    return float(peaks.noise[peaks.height.argmax()]) if len(peaks) else np.nan


def _unassigned(fit: Fit, peaks: Peaks) -> Peaks:
    """Return the distinct peaks that the fit has left at more than half their height."""
    cell = np.rint((peaks.position - fit.grid.start) / fit.grid.step).astype(int)
    peaks = peaks.take((fit.residual[cell] > 0.5 * peaks.height) & (fit.peaks[cell] < 0.25 * peaks.height))
    return distinct_peaks(peaks.take(peaks.height > 0.01 * np.ptp(fit.grid.intensity)), fit.grid, _MOST_PEAKS)


def _opposes_polarity(series: list[Series], peaks: Peaks, carrier: float) -> bool:
    """Whether the largest series shows clearly that each charge removes what it was taken to add, or the reverse."""
    largest = max(series, key=lambda each: each.heights.sum(), default=None)
    if largest is None or len(largest.charges) < 2:
        return False
    centres = np.exp(peaks.position[largest.peaks])
    errors = (
        _CENTRE_ERROR
        * centres
        * peaks.width[largest.peaks]
        * np.sqrt(largest.heights.max() / largest.heights)
    )
    (_, shift), covariance = np.polyfit(1 / largest.charges, centres, 1, w=1 / errors, cov="unscaled")
    error = np.sqrt(covariance[1, 1])
    return bool(error < 0.2 and abs(shift + 2 * carrier) < max(2 * error, 0.2))
