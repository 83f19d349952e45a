"""Find a protein's charge states in an m/z spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks, peak_widths

from ..._core.masses import PROTON
from ..._core.spectrum import Spectrum
from .._titration.fractions import TINY
from .zero_charge import BASELINE_QUANTILE, MAX_CHARGE, bin_areas, centres, noise_level, to_axis

# Peaks are looked for on a grid of this relative step, which blurs isotopes but not ligands.
_SEARCH_STEP = 5e-5
_BLUR = 2  # in bins
# The peaks that may anchor a series: how many, their least share of the tallest, and their relative distance.
_MOST_SUMMITS, _LEAST_SUMMIT, _SUMMIT_DISTANCE = 8, 0.1, 0.01
# Any two peaks fit some pair of charges; it takes three to make a series. Their least shares of the summit:
_LEAST_OWN, _LEAST_SECOND, _LEAST_THIRD = 0.3, 0.1, 0.02
# Where the tallest peaks are no protein's, so many peaks of this many times the noise are tried, this far apart.
_MOST_PEAKS, _LEAST_PEAK, _PEAK_DISTANCE = 400, 5, 0.003
# A folded protein carries up to about 0.078 times the root of its mass in charges (Rayleigh's limit). Twice that
# leaves room for supercharging.
_MOST_CHARGE_PER_ROOT_MASS = 2 * 0.078
# The charge states of one protein have the same shape: their profiles correlate by more than the first value.
# Below the second they are surely unrelated.
_ALIKE, _UNLIKE = 0.75, 0.4
# Small ions crowd the axis below this m/z. There a series is chance if more than so many other peaks lie between
# its three tallest and reach this share of the third.
_SMALL_IONS, _MOST_BYSTANDERS, _LEAST_BYSTANDER = 1500, 2, 0.2
# The even charges of a dimer stand this many times above its odd ones if they are really a monomer's.
_ALTERNATION = 1.3
_LONGEST_RUN = 40  # charges on either side of the tallest
# Shares of the tallest charge state: below the first a run has faded, and below the second it has ended.
_FADED, _ENDED = 0.1, 0.005


@dataclass(frozen=True)
class Series:
    """A run of consecutive charge states."""

    mass: float
    charge: int  # the tallest
    strength: float
    likeness: (
        float  # of its peaks' shapes; -1 if it has too many charges for a folded protein, or may be chance
    )

    @property
    def position(self) -> float:
        return self.mass / self.charge


@dataclass(frozen=True)
class Skyline:
    """A lightly smoothed spectrum above its baseline, to read heights from."""

    axis: np.ndarray
    height: np.ndarray
    noise: float

    @classmethod
    def of(cls, spectrum: Spectrum) -> "Skyline":
        top = spectrum.mz[-1]
        edges = np.exp(np.arange(np.log(max(spectrum.mz[0], top / 100)), np.log(top), _SEARCH_STEP))
        height = gaussian_filter1d(bin_areas(spectrum, edges) / np.diff(edges), _BLUR)
        return cls(centres(edges), height - np.quantile(height, 0.1), noise_level(spectrum.intensity))

    def at(self, position: np.ndarray) -> np.ndarray:
        return np.interp(position, self.axis, self.height, left=0, right=0)

    def contrast(self, mass: np.ndarray, charge: np.ndarray, sign: int) -> np.ndarray:
        """By how much a charge state rises above the points halfway to its neighbours; 0 if it does not."""

        def height_at(offset: float) -> np.ndarray:
            return self.at(mass / np.maximum(charge + offset, 0.5) + sign * PROTON)

        rise = height_at(0) - np.maximum(height_at(-0.5), height_at(0.5))
        return np.where(charge >= 1, np.maximum(rise, 0), 0)

    def summits(self, count: int) -> list[float]:
        """The positions of the tallest distinct peaks."""
        height = self.height.copy()
        found: list[float] = []
        while len(found) < count and height.max() > _LEAST_SUMMIT * self.height.max():
            found.append(float(self.axis[height.argmax()]))
            height[np.abs(self.axis / found[-1] - 1) < _SUMMIT_DISTANCE] = 0
        return found

    def peaks(self) -> list[float]:
        """The positions of all peaks that stand clear of the noise, or of the most prominent."""
        least = max(_LEAST_PEAK * self.noise, 1e-4 * self.height.max())
        found, about = find_peaks(self.height, prominence=least, distance=_PEAK_DISTANCE / _SEARCH_STEP)
        return self.axis[found[np.argsort(-about["prominences"])[:_MOST_PEAKS]]].tolist()

    def bystanders(self, mass: float, charges: np.ndarray, sign: int) -> int:
        """How many peaks lie between these charge states, clear of their adducts."""
        positions = mass / charges + sign * PROTON
        span = slice(*np.searchsorted(self.axis, [positions.min(), positions.max()]))
        least = _LEAST_BYSTANDER * self.at(positions).min()
        found, _ = find_peaks(self.height[span], prominence=least, distance=_PEAK_DISTANCE / _SEARCH_STEP)
        ratios = (self.axis[span][found] - sign * PROTON) / mass
        excess = ratios * np.rint(1 / ratios) - 1
        return int((np.abs(excess) > _SUMMIT_DISTANCE).sum())

    def likeness(self, mass: float, charge: int, others: np.ndarray, sign: int) -> float:
        """The lowest correlation between the profile of this charge state and those of the others."""
        summit = int(
            np.clip(np.searchsorted(self.axis, mass / charge + sign * PROTON), 0, len(self.axis) - 1)
        )
        whole = np.array([self.height[summit]]), np.array([0]), np.array([len(self.axis) - 1])
        width = peak_widths(self.height, [summit], prominence_data=whole)[0][0] * _SEARCH_STEP
        reach = min(
            max(3 * width, 2.5 * charge / mass), 0.4 / charge
        )  # as far as the isotopes of a single charge
        masses = mass * (1 + np.linspace(-reach, reach, 121))
        profiles = self.at(masses / np.array([charge, *others])[:, None] + sign * PROTON)
        profiles -= profiles.mean(axis=1, keepdims=True)
        profiles /= np.linalg.norm(profiles, axis=1, keepdims=True) + TINY
        return float((profiles[1:] @ profiles[0]).min())


def _most_native_charge(position: float) -> float:
    return _MOST_CHARGE_PER_ROOT_MASS**2 * position


def _series_at(skyline: Skyline, summit: float, sign: int, most_charge: int) -> Series | None:
    """The strongest run of consecutive charge states that has this peak."""
    charges = np.arange(3, most_charge + 1)[:, None]  # one row for each charge that the summit may have
    steps = np.arange(1, 4)
    masses = (summit - sign * PROTON) * charges
    own = skyline.contrast(masses, charges, sign)[:, 0]
    below, above = (
        skyline.contrast(masses, charges - steps, sign),
        skyline.contrast(masses, charges + steps, sign),
    )
    # A run ends at its first gap: a multiple of the true charge would otherwise score as well.
    run = np.hstack([np.minimum.accumulate(side, axis=1) for side in (below, above)])
    *_, third, second = np.sort(run, axis=1).T
    height = float(skyline.at(np.array(summit)))
    is_run = (own > _LEAST_OWN * height) & (second > _LEAST_SECOND * height)
    is_run &= third > max(_LEAST_THIRD * height, 2 * skyline.noise)
    if not is_run.any():
        return None
    scores = np.where(is_run, own + np.minimum(run, own[:, None]).sum(axis=1), 0)
    row = scores.argmax()
    mass, charge = float(masses[row, 0]), int(charges[row, 0])
    neighbours = charge + np.concatenate([-steps, steps])[np.argsort(-run[row], kind="stable")[:2]]
    is_native = charge <= _most_native_charge(summit)
    likeness = skyline.likeness(mass, charge, neighbours, sign) if is_native else -1.0
    if (
        summit < _SMALL_IONS
        and skyline.bystanders(mass, np.append(neighbours, charge), sign) > _MOST_BYSTANDERS
    ):
        likeness = -1.0
    odd, even = np.array([below[row, :2], above[row, :2]]).T
    if charge % 2 == 0 and own[row] > _ALTERNATION * odd.max() and (even > _ALTERNATION * odd).any():
        mass, charge = mass / 2, charge // 2
    return Series(mass, charge, float(scores[row]), likeness)


def protein_series(skyline: Skyline, sign: int) -> list[Series]:
    """Every series that looks like a folded protein's, however low it is beside other ions; strongest first."""
    found = [
        _series_at(skyline, peak, sign, int(np.clip(_most_native_charge(peak), 3, MAX_CHARGE)))
        for peak in skyline.peaks()
    ]
    return sorted(
        (each for each in found if each and each.likeness > _ALIKE), key=lambda each: -each.strength
    )


def find_series(skyline: Skyline, sign: int) -> Series | None:
    """The strongest run of consecutive charge states, if there is one.

    Tall small ions and salt clusters form runs by chance, but not of peaks that are alike.
    """
    found = [_series_at(skyline, summit, sign, MAX_CHARGE) for summit in skyline.summits(_MOST_SUMMITS)]
    tallest = max(filter(None, found), key=lambda each: each.strength, default=None)
    if tallest and tallest.likeness > _ALIKE:
        return tallest
    for series in protein_series(skyline, sign)[:1]:
        if not tallest or tallest.likeness < _UNLIKE or tallest.position < series.position:
            return series
    return tallest


def find_apex(
    skyline: Skyline, masses: np.ndarray, charges: Sequence[int], sign: int
) -> tuple[float, int, float]:
    """The mass that stands out most, its tallest charge, and its height relative to the tallest peak."""
    if list(charges) == [0]:
        heights = skyline.at(masses)[None]
    else:
        heights = skyline.contrast(masses, np.array(charges)[:, None], sign)
    # Neighbouring charge states vouch for one another, which one stray peak cannot do.
    padded = np.pad(heights, ((1, 1), (0, 0)))
    taller_neighbour = np.maximum(padded[:-2], padded[2:])
    support = heights + 2 * np.minimum(heights, taller_neighbour)
    row, column = np.unravel_index(support.argmax(), support.shape)
    return float(masses[column]), charges[row], float(heights[row, column] / skyline.height.max())


def _height_within(spectrum: Spectrum, edges: np.ndarray) -> float:
    """The height above the baseline among these bins of the spectrum's axis; 0 if it may be noise."""
    if edges[-1] <= spectrum.mz[0] or edges[0] >= spectrum.mz[-1]:
        return 0.0
    areas = bin_areas(spectrum, edges)
    smooth = gaussian_filter1d(areas, _BLUR)
    height = smooth.max() - np.quantile(smooth, BASELINE_QUANTILE)
    return height if height > 2.5 * noise_level(areas) else 0.0


def charge_run(spectra: Sequence[Spectrum], edges: np.ndarray, tallest: int, sign: int) -> dict[int, float]:
    """The consecutive charge states around ``tallest`` with signal among these mass bins in any spectrum.

    Binding can shift the charges, so all spectra have a say. The values are heights relative to the tallest.
    """
    charges = np.arange(max(tallest - _LONGEST_RUN, 1), min(tallest + _LONGEST_RUN, MAX_CHARGE) + 1)
    near_tallest = np.abs(charges - tallest) <= max(2, tallest // 5)
    strength = np.zeros(len(charges))
    for spectrum in spectra:
        heights = np.array(
            [_height_within(spectrum, to_axis(edges, charge, sign)) for charge in charges.tolist()]
        )
        strength = np.maximum(strength, heights / max(heights[near_tallest].max(), TINY))

    found = dict(zip(charges.tolist(), strength.tolist(), strict=True))
    run = {tallest: found[tallest]}
    for direction in (-1, 1):
        charge = tallest + direction
        while found.get(charge, 0) > _ENDED:
            previous = found[charge - direction]
            if previous <= _FADED and found[charge] >= previous:
                break  # signal that rises again belongs to another species
            run[charge] = found[charge]
            charge += direction
    return dict(sorted(run.items()))
