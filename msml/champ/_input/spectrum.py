"""Make a spectrum ready for the fit: tell its axis, fill in what the export left out, and merge its isotopes."""

import numpy as np

from ...native._signal.gaps import fill_gaps, is_centroided, spread_centroids
from .._forward.conditions import Floats, mean_charge
from .._solver.signal import Bins, blur_points, usual_spacing

_ISOTOPE_BLUR = 0.6  # Da: a Gaussian of this standard deviation levels peaks that lie 1 Da apart
_MASS_RANGE = (0.7, 1.3)  # times the lightest and the heaviest species


def is_mass_axis(x: Floats, intensity: Floats, masses: Floats) -> bool:
    """Whether the signal lies among the masses of the species, and far beyond any m/z that their ions could have."""
    middle = np.average(x, weights=np.maximum(intensity, 0) ** 2)
    highest_mz = np.max(masses / np.maximum(mean_charge(masses) / 2, 1))
    return bool(
        middle > highest_mz and _MASS_RANGE[0] * masses.min() < middle < _MASS_RANGE[1] * masses.max()
    )


def prepare(points: Bins, axis: str, lightest: float) -> tuple[Bins, bool]:
    """Return a profile without omissions, and whether centroids, or isotopes of ``lightest`` Da, were merged."""
    are_centroids = axis == "mz" and is_centroided(points.mz, points.intensity)
    mz, intensity = (spread_centroids if are_centroids else fill_gaps)(points.mz, points.intensity)
    profile = Bins(mz, intensity, np.interp(mz, points.mz, points.weight))
    resolution = lightest / _ISOTOPE_BLUR
    if usual_spacing(mz, intensity) > 0.5 / resolution:
        return profile, are_centroids
    merged = blur_points(profile, np.inf, resolution)
    kept = merged.weight > 0.5 * np.interp(merged.mz, mz, profile.weight)  # not in a hole of the spectrum
    weight = merged.weight[kept]
    return Bins(merged.mz[kept], merged.intensity[kept], weight / weight.mean()), True
