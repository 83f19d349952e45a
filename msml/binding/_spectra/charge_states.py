"""The apex and the charge states of a protein whose mass is about known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..._core.masses import PROTON
from ..._core.spectrum import Spectrum
from .._titration.fractions import TINY
from .zero_charge import BASELINE_QUANTILE, MAX_CHARGE, bin_areas, centres, noise_level, to_axis

# Peaks are looked for on a grid of this relative step, which blurs isotopes but not ligands.
_SEARCH_STEP = 5e-5
_BLUR = 2  # in bins
_LONGEST_RUN = 40  # charges on either side of the tallest
# Shares of the tallest charge state: below the first a run has faded, and below the second it has ended.
_FADED, _ENDED = 0.1, 0.005


@dataclass(frozen=True)
class Smoothed:
    """A lightly smoothed spectrum above its baseline, to read heights from."""

    axis: np.ndarray
    height: np.ndarray

    @classmethod
    def of(cls, spectrum: Spectrum) -> "Smoothed":
        top = spectrum.mz[-1]
        edges = np.exp(np.arange(np.log(max(spectrum.mz[0], top / 100)), np.log(top), _SEARCH_STEP))
        height = gaussian_filter1d(bin_areas(spectrum, edges) / np.diff(edges), _BLUR)
        return cls(centres(edges), height - np.quantile(height, 0.1))

    def at(self, position: np.ndarray) -> np.ndarray:
        return np.interp(position, self.axis, self.height, left=0, right=0)

    def contrast(self, mass: np.ndarray, charge: np.ndarray, sign: int) -> np.ndarray:
        """By how much a charge state rises above the points halfway to its neighbours; 0 if it does not."""

        def height_at(offset: float) -> np.ndarray:
            return self.at(mass / np.maximum(charge + offset, 0.5) + sign * PROTON)

        rise = height_at(0) - np.maximum(height_at(-0.5), height_at(0.5))
        return np.where(charge >= 1, np.maximum(rise, 0), 0)


def find_apex(
    smoothed: Smoothed, masses: np.ndarray, charges: Sequence[int], sign: int
) -> tuple[float, int, float]:
    """The mass that stands out most, its tallest charge, and its height relative to the tallest peak."""
    if list(charges) == [0]:
        heights = smoothed.at(masses)[None]
    else:
        heights = smoothed.contrast(masses, np.array(charges)[:, None], sign)
    # Neighbouring charge states vouch for one another, which one stray peak cannot do.
    padded = np.pad(heights, ((1, 1), (0, 0)))
    taller_neighbour = np.maximum(padded[:-2], padded[2:])
    support = heights + 2 * np.minimum(heights, taller_neighbour)
    row, column = np.unravel_index(support.argmax(), support.shape)
    return float(masses[column]), charges[row], float(heights[row, column] / smoothed.height.max())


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
