"""From the points of a spectrum to its species, as a flat list of steps."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._core.masses import PROTON
from ._points import Floats
from ._series.fit import Fit, Start, fit_series
from ._series.scoring import HIGHEST_CHARGE, Limits
from ._series.search import Series, find_series
from ._series.species import Species, measure_species, opposes_polarity
from ._series.tidy import is_new, tidy
from ._signal.baseline import running_quantile
from ._signal.gaps import is_centroided, spread_centroids
from ._signal.grid import Grid, make_grid
from ._signal.isotopes import are_isotopes, isotope_charges
from ._signal.peaks import CLEAR, Peaks, distinct_peaks, find_peaks

LIMITS = Limits(2000.0, 1e8, 1, HIGHEST_CHARGE, 0.002)
_WIDEST_ION, _WIDEST_MASS = 0.02, 0.1  # standard deviations in ln(m/z), and on an axis of mass
_ROUGH_BASELINE = 0.02  # its length in ln(m/z)
_LEAST_OVERLAPPED = 0.04  # of the tallest ion, for a series in the residual
_HUMP = 4.0  # times the width of the tallest ion; wider peaks of the residual are baseline
_MOST_PEAKS = 500  # on an axis of mass, or left unassigned
# Megadalton ions lie below the first m/z, and those of viruses below the second. Beyond it the axis is mass, and
# between the two it is if most of the peaks are in no charge series.
_USUAL_MZ, _HIGHEST_MZ = 15_000, 80_000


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


AUTOMATIC = Settings()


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


def deconvolve(mz: Floats, intensity: Floats, sign: int = 1, settings: Settings = AUTOMATIC) -> Deconvolution:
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
    peaks, charges, noise = peaks.take(is_envelope), charges[is_envelope], _noise(peaks)
    signal = grid.intensity - running_quantile(grid.intensity, _ROUGH_BASELINE / grid.step, 0.2)
    series = tidy(find_series(grid, signal, peaks, charges, settings.limits), peaks)
    isotopes = np.array([charges[each.peaks].any() for each in series], dtype=bool)
    opposed = opposes_polarity(series, peaks, carrier)
    starts = _starts(series, peaks, settings)
    fit = fit_series(grid, starts, settings.baseline, bool(settings.width))

    # The residual shows what the species overlapped; but where isotopes are resolved, it is mostly those.
    searches_again = bool(series) and not isotopes.any()
    if searches_again:
        peaks = find_peaks(replace(grid, intensity=fit.residual), _WIDEST_ION).within(
            settings.width, settings.noise
        )
        is_narrow = peaks.width < _HUMP * fit.ions["above"][fit.ions["height"].argmax()]
        peaks = peaks.take(is_narrow & (_at(fit.residual, grid, peaks) > 0.5 * peaks.height))
    if searches_again and (more := _overlapped_series(fit, signal, peaks, settings.limits)):
        series, isotopes = series + more, np.append(isotopes, [False] * len(more))
        fit = fit_series(
            grid, starts + _starts(more, peaks, settings), settings.baseline, bool(settings.width)
        )
    species = measure_species(fit, series, isotopes)
    return Deconvolution(species, fit, _unassigned(fit, peaks), noise, are_centroids, isotopes, opposed)


def _overlapped_series(fit: Fit, signal: Floats, left: Peaks, limits: Limits) -> list[Series]:
    """Return the series that lie among the peaks of the residual and are species of their own."""
    least = max(_LEAST_OVERLAPPED, limits.least_height) * fit.ions["height"].max()
    if np.count_nonzero((left.height > least) & (left.height > CLEAR * left.scatter)) < 2:
        return []
    limits = limits._replace(least_height=least / left.height.max())
    series = tidy(find_series(fit.grid, signal, left, np.zeros(len(left), dtype=np.int64), limits), left)
    return [each for each in series if is_new(each, left, fit)]


def _from_masses(mass: Floats, intensity: Floats, settings: Settings) -> Deconvolution:
    grid, peaks, are_centroids = _survey(mass, intensity, 0.0, _WIDEST_MASS, settings)
    limits, masses, noise = settings.limits, np.exp(peaks.position), _noise(peaks)
    is_wanted = (masses >= limits.lowest_mass) & (masses <= limits.highest_mass)
    is_wanted &= peaks.height >= limits.least_height * peaks.height.max(initial=0)
    peaks = distinct_peaks(peaks.take(is_wanted), grid, _MOST_PEAKS)
    series = [
        Series(peaks.position[k], np.array([1]), np.array([k]), peaks.height[[k]], np.inf, np.empty((0, 2)))
        for k in range(len(peaks))
    ]
    fit = fit_series(grid, _starts(series, peaks, settings), settings.baseline, bool(settings.width))
    none = np.zeros(len(peaks), dtype=bool)
    return Deconvolution(
        measure_species(fit, series, none), fit, peaks.take(none), noise, are_centroids, none
    )


def _starts(series: list[Series], peaks: Peaks, settings: Settings) -> list[Start]:
    return [
        Start(each.log_mass, settings.width or each.width(peaks), each.charges, each.heights)
        for each in series
    ]


def _noise(peaks: Peaks) -> float:
    return float(peaks.noise[peaks.height.argmax()]) if len(peaks) else np.nan


def _at(values: Floats, grid: Grid, peaks: Peaks) -> Floats:
    return values[np.rint((peaks.position - grid.start) / grid.step).astype(int)]


def _unassigned(fit: Fit, peaks: Peaks) -> Peaks:
    """Return the distinct peaks that the fit has left at more than half their height."""
    grid = fit.grid
    is_left = (_at(fit.residual, grid, peaks) > 0.5 * peaks.height) & (
        _at(fit.peaks, grid, peaks) < 0.25 * peaks.height
    )
    return distinct_peaks(
        peaks.take(is_left & (peaks.height > 0.01 * np.ptp(grid.intensity))), grid, _MOST_PEAKS
    )
