"""Find a protein's charge states in an m/z spectrum, and sum them on one mass axis.

Throughout, ``sign`` is +1 for protonated and -1 for deprotonated ions, and the charge 0 stands for a spectrum
whose axis is mass already.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from .._core.masses import PROTON
from .._core.spectrum import Spectrum

MAX_CHARGE = 200
# Peaks are looked for on a grid of this relative step, which blurs isotopes but not ligands.
_SEARCH_STEP = 5e-5


def to_axis(mass: np.ndarray, charge: int, sign: int) -> np.ndarray:
    """Where these masses lie on the spectrum's own axis."""
    return mass / charge + sign * PROTON if charge else mass


def close_gaps(spectrum: Spectrum) -> Spectrum:
    """Put back the zeros beside each gap that an export left out, so that no area is drawn across it."""
    steps = np.diff(spectrum.mz)
    beside = np.pad(steps, 1, mode="edge")
    usual = np.minimum(beside[:-2], beside[2:])
    gaps = np.flatnonzero((steps > 5 * usual) & (usual > 0))
    if not len(gaps):
        return spectrum
    zeros = np.concatenate([spectrum.mz[gaps] + usual[gaps], spectrum.mz[gaps + 1] - usual[gaps]])
    intensity = np.pad(spectrum.intensity, (0, len(zeros)))
    return replace(spectrum, mz=np.concatenate([spectrum.mz, zeros]), intensity=intensity)


def bin_areas(spectrum: Spectrum, edges: np.ndarray) -> np.ndarray:
    """The area under the spectrum between neighbouring edges; beyond its ends it goes on at its baseline."""
    first, last = np.searchsorted(spectrum.mz, [edges[0], edges[-1]])
    part = slice(max(first - 1, 0), last + 1)
    x, y = spectrum.mz[part], spectrum.intensity[part]
    area = np.interp(edges, x, cumulative_trapezoid(y, x, initial=0))
    if edges[0] < x[0] or edges[-1] > x[-1]:
        usual = np.median(spectrum.intensity)
        area += np.minimum(edges - x[0], 0) * min(y[:20].mean(), usual)
        area += np.maximum(edges - x[-1], 0) * min(y[-20:].mean(), usual)
    return np.diff(area)


def zero_charge(spectrum: Spectrum, edges: np.ndarray, charges: Sequence[int], sign: int) -> np.ndarray:
    """Area per Da in each mass bin, summed over the charge states.

    Areas are kept, so every charge state counts with its share of the ions.
    """
    return np.sum([bin_areas(spectrum, to_axis(edges, z, sign)) for z in charges], axis=0) / np.diff(edges)


def noise_level(values: np.ndarray) -> float:
    """The standard deviation of the point-to-point noise, undisturbed by peaks."""
    return float(np.median(np.abs(np.diff(values, 2))) / (0.6745 * np.sqrt(6))) if len(values) > 2 else 0.0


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
        height = gaussian_filter1d(bin_areas(spectrum, edges) / np.diff(edges), 2)
        return cls(
            (edges[1:] + edges[:-1]) / 2, height - np.quantile(height, 0.1), noise_level(spectrum.intensity)
        )

    def at(self, position: np.ndarray) -> np.ndarray:
        return np.interp(position, self.axis, self.height, left=0, right=0)

    def contrast(self, mass: np.ndarray, charge: np.ndarray, sign: int) -> np.ndarray:
        """The height at a charge state, less that halfway to its neighbours."""
        own, *between = (self.at(mass / np.maximum(charge + d, 0.5) + sign * PROTON) for d in (0, -0.5, 0.5))
        return np.where(charge >= 1, own - np.maximum(*between), 0)

    def summits(self, count: int) -> list[float]:
        """The positions of the tallest peaks that are at least 1% apart."""
        height = self.height.copy()
        found: list[float] = []
        while len(found) < count and height.max() > 0.1 * self.height.max():
            found.append(float(self.axis[height.argmax()]))
            height[np.abs(self.axis / found[-1] - 1) < 0.01] = 0
        return found


def find_series(skyline: Skyline, sign: int) -> tuple[float, int] | None:
    """The mass and tallest charge of the strongest run of consecutive charge states, if there is one."""
    best, found = 0.0, None
    charges = np.arange(3, MAX_CHARGE + 1)[:, None]
    for summit in skyline.summits(8):
        masses = (summit - sign * PROTON) * charges
        own = skyline.contrast(masses, charges, sign)[:, 0]
        # A run ends at its first gap: a multiple of the true charge would otherwise score as well.
        below, above = (
            np.minimum.accumulate(np.maximum(skyline.contrast(masses, charges + steps, sign), 0), axis=1)
            for steps in (-np.arange(1, 4), np.arange(1, 4))
        )
        tall = float(skyline.at(np.array(summit)))
        # Any two peaks fit some pair of charges; it takes three to make a series.
        second, third = np.sort(np.hstack([below, above]), axis=1)[:, :-3:-1].T
        is_run = (own > 0.3 * tall) & (second > 0.1 * tall) & (third > max(0.02 * tall, 2 * skyline.noise))
        scores = np.where(is_run, own + below.sum(axis=1) + above.sum(axis=1), 0)
        if scores.max() > best:
            best, found = scores.max(), (float(masses[scores.argmax(), 0]), int(charges[scores.argmax(), 0]))
    return found


def find_apex(
    skyline: Skyline, masses: np.ndarray, charges: Sequence[int], sign: int
) -> tuple[float, int, float]:
    """The mass that stands out most, its tallest charge, and its height relative to the tallest peak."""
    if list(charges) == [0]:
        heights = skyline.at(masses)[None]
    else:
        heights = np.maximum(skyline.contrast(masses, np.array(charges)[:, None], sign), 0)
    # Neighbouring charge states vouch for one another, which one stray peak cannot do.
    padded = np.pad(heights, ((1, 1), (0, 0)))
    support = heights + 2 * np.minimum(heights, np.maximum(padded[:-2], padded[2:]))
    charge, mass = np.unravel_index(support.argmax(), support.shape)
    return float(masses[mass]), charges[charge], float(heights[charge, mass] / skyline.height.max())


def charge_run(spectra: Sequence[Spectrum], edges: np.ndarray, tallest: int, sign: int) -> dict[int, float]:
    """The consecutive charge states around ``tallest`` with signal among these mass bins in any spectrum.

    Binding can shift the charges, so all spectra have a say. The values are heights relative to the tallest.
    """
    charges = np.arange(max(tallest - 40, 1), min(tallest + 40, MAX_CHARGE) + 1)
    strength = np.zeros(len(charges))
    for spectrum in spectra:
        heights = np.zeros(len(charges))
        for row, charge in enumerate(charges.tolist()):
            positions = to_axis(edges, charge, sign)
            if positions[-1] > spectrum.mz[0] and positions[0] < spectrum.mz[-1]:
                fine = bin_areas(spectrum, positions)
                smooth = gaussian_filter1d(fine, 2)
                height = smooth.max() - np.quantile(smooth, 0.2)
                heights[row] = height * (height > 2.5 * noise_level(fine))
        nearby = heights[np.abs(charges - tallest) <= max(2, tallest // 5)].max()
        strength = np.maximum(strength, heights / max(nearby, 1e-300))

    found = dict(zip(charges.tolist(), strength.tolist(), strict=True))
    run = {tallest: found[tallest]}
    for direction in (-1, 1):
        charge = tallest
        # Signal that rises again after the run has faded belongs to another species.
        while (step := found.get(charge + direction, 0)) > 0.005 and (
            run[charge] > 0.1 or step < run[charge]
        ):
            charge += direction
            run[charge] = step
    return dict(sorted(run.items()))
