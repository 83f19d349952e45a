"""Check a spectrum, and pick the points to fit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.checks import check_number
from .._core.errors import InputError
from .._core.numbers import number
from .._core.samples import check_sample_weight

Floats = NDArray[np.float64]

MIN_POINTS = 20


def _numbers(name: str, values: Any) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise TypeError("complex numbers")
        array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers ({error})") from None
    if not array.size or array.shape not in ((array.size,), (array.size, 1)):
        raise InputError(f"{name} must have the shape (n_points, 1) or (n_points,), not {array.shape}")
    finite = np.isfinite(array.ravel())
    if not finite.all():
        raise InputError(f"{name} is NaN or infinite at position {np.argmin(finite)}")
    return array.ravel()


def check_mz(X: Any) -> Floats:
    """Return m/z as a flat array."""
    mz = _numbers("m/z (X)", X)
    if (mz <= 0).any():
        raise InputError(f"m/z (X) must be above 0, but is {number(mz.min(), 6)} at position {mz.argmin()}")
    return mz


def check_spectrum(X: Any, y: Any, mz_range: Any) -> tuple[Floats, Floats, np.ndarray]:
    """Return m/z and intensity as flat arrays, and which points lie in ``mz_range``."""
    if y is None:
        raise InputError(
            "the estimator requires y to be passed, but the target y is None; give the intensities"
        )
    mz, intensity = check_mz(X), _numbers("the intensity (y)", y)
    if len(mz) != len(intensity):
        raise InputError(f"there are {len(mz)} m/z values but {len(intensity)} intensities")
    if mz_range is None:
        return mz, intensity, np.ones(len(mz), dtype=bool)
    if np.shape(mz_range) != (2,):
        raise InputError(f"mz_range must be (lowest, highest) or None, not {mz_range!r}")
    check_number("the start of mz_range", mz_range[0], 0)
    check_number("the end of mz_range", mz_range[1], mz_range[0], strict=True)
    inside = (mz >= mz_range[0]) & (mz <= mz_range[1])
    if not inside.any():
        raise InputError(
            f"no point lies in mz_range; the spectrum runs from {number(mz.min(), 6)} to {number(mz.max(), 6)}. "
            "If this is a fold, cross-validate with cv=InterleavedBlocks()"
        )
    return mz, intensity, inside


def points_in_range(X: Any, y: Any, mz_range: Any) -> tuple[Floats, Floats]:
    """Return the m/z and the intensities within ``mz_range``, in the order given."""
    mz, intensity, inside = check_spectrum(X, y, mz_range)
    return mz[inside], intensity[inside]


def weighted_points(X: Any, y: Any, sample_weight: Any, mz_range: Any) -> tuple[Floats, Floats, Floats]:
    """Return the m/z, intensities and weights of the points in ``mz_range`` whose weight is not 0."""
    mz, intensity, inside = check_spectrum(X, y, mz_range)
    weight = check_sample_weight(sample_weight, len(mz))
    inside &= weight > 0
    if not inside.any():
        raise InputError("sample_weight is zero for every point in mz_range")
    return mz[inside], intensity[inside], weight[inside]


def points_to_fit(mz: Floats, intensity: Floats, weight: Floats) -> tuple[Floats, Floats, Floats]:
    """Return ascending, distinct m/z with their mean intensities, and weights whose mean is 1."""
    points, mean, total = mz, intensity, weight
    if not (mz[1:] > mz[:-1]).all():
        order = np.lexsort((weight, intensity, mz))
        points, position = np.unique(mz[order], return_inverse=True)
        total = np.bincount(position, weight[order]).astype(float)
        mean = np.bincount(position, (weight * intensity)[order]) / total
    if len(points) < MIN_POINTS:
        raise InputError(f"a fit needs at least {MIN_POINTS} points with different m/z, not {len(points)}")
    if mean.max() <= 0 or np.ptp(mean) <= 1e-12 * mean.max():
        raise InputError(f"there is no signal from m/z {number(points[0], 6)} to {number(points[-1], 6)}")
    return points, mean, total / total.mean()
