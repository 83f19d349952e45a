"""Check the spectrum and the settings of a fit, and turn them into the limits of the search."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.checks import check_number
from .._core.errors import InputError
from ._model import Conditions, Floats, Model, mean_charge
from ._problem import Limits
from ._signal import LOWEST_RESOLUTION, finest_resolution

MIN_POINTS = 20

_ALLOWED = {
    "charge_offset": (-1000.0, 1000.0),
    "adducts": (-0.5, 5.0),
    "resolution": (10.0, 1e7),
    "charge_width": (0.1, 50.0),
    "tail": (0.0, 1.0),
    "tail_length": (0.5, 100.0),
}


def check_condition(name: str, value: Any) -> None:
    """Refuse a value of F, Q, R, Z_W or the tail that the model cannot take."""
    check_number(name, value, *_ALLOWED[name])


def _numbers(name: str, values: Any) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise TypeError("complex numbers")
        array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers ({error})") from None
    if array.ndim not in (1, 2) or array.shape[1:] not in ((), (1,)) or not array.size:
        raise InputError(f"{name} must have the shape (n_points, 1) or (n_points,), not {array.shape}")
    if not (finite := np.isfinite(array.ravel())).all():
        raise InputError(f"{name} is NaN or infinite at position {np.argmin(finite)}")
    return array.ravel()


def check_mz(X: Any) -> Floats:
    """Return m/z as a flat array."""
    mz = _numbers("m/z (X)", X)
    if (mz <= 0).any():
        raise InputError(f"m/z (X) must be above 0, but is {mz.min():g} at position {mz.argmin()}")
    return mz


def check_spectrum(X: Any, y: Any, mz_range: Any) -> tuple[Floats, Floats, np.ndarray]:
    """Return m/z and intensity as flat arrays, and which points lie in ``mz_range``."""
    if y is None:
        raise InputError(
            "ChampFitter requires y to be passed, but the target y is None; give the intensities"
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
        raise InputError(f"no point lies in mz_range; the spectrum runs from {mz.min():g} to {mz.max():g}")
    return mz, intensity, inside


def points_to_fit(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """Return ascending, distinct m/z with their mean intensities."""
    order = np.lexsort((intensity, mz))
    points, position, repeats = np.unique(mz[order], return_inverse=True, return_counts=True)
    mean = np.bincount(position, intensity[order]) / repeats
    if len(points) < MIN_POINTS:
        raise InputError(f"a fit needs at least {MIN_POINTS} points with different m/z, not {len(points)}")
    if mean.max() <= 0 or np.ptp(mean) == 0:
        raise InputError(f"there is no signal from m/z {points[0]:g} to {points[-1]:g}")
    return points, mean


def search_limits(settings: Mapping[str, Any], model: Model, mz: Floats, intensity: Floats) -> Limits:
    """Return the lowest and highest conditions; each setting is "auto", a value or a range."""
    charge = float(np.median(mean_charge(model.masses)))
    automatic = {
        # Charge-reducing additives and negative mode lower the charge far more than anything raises it.
        "charge_offset": (-max(16.0, 0.45 * charge), max(7.0, 0.2 * charge)),
        "adducts": (-0.06, 0.5),
        "resolution": (LOWEST_RESOLUTION, finest_resolution(mz, intensity)),
        "charge_width": (0.3, max(5.0, 0.1 * charge)),
        "tail": (0.0, 1.0),
        "tail_length": (0.5, 30.0),
    }
    ends = []
    for name, default in automatic.items():
        value = settings[name]
        if isinstance(value, str) and value == "auto":
            ends.append(default)
            continue
        pair = tuple(value) if isinstance(value, tuple | list | np.ndarray) else (value, value)
        if len(pair) != 2 or isinstance(value, str | None):
            raise InputError(f"{name} must be 'auto', a number or (lowest, highest), not {value!r}")
        for end in pair:
            check_condition(name, end)
        if pair[0] > pair[1]:
            raise InputError(f"the range of {name} must ascend, not {value!r}")
        ends.append((float(pair[0]), float(pair[1])))
    low, high = (Conditions(*side) for side in zip(*ends, strict=True))
    _check_reach(model, mz, low, high)
    return low, high


def _check_reach(model: Model, mz: Floats, low: Conditions, high: Conditions) -> None:
    """Refuse a window that no species can reach, as when masses are given in kDa."""
    masses = model.masses[model.masses > 1] if model.masses.max() > 1 else model.masses
    least = masses / np.maximum(mean_charge(masses) + high.charge_offset + 3, 1)
    most = masses / np.maximum(mean_charge(masses) + low.charge_offset - 3, 1)
    if not ((most >= mz[0]) & (least <= mz[-1])).any():
        usual = masses / np.maximum(mean_charge(masses), 1)
        raise InputError(
            f"no species can appear between m/z {mz[0]:g} and {mz[-1]:g}: masses of {masses.min():g} to "
            f"{masses.max():g} Da are expected near m/z {usual.min():.0f} to {usual.max():.0f}. Check the "
            "masses (Da, not kDa), the counts and the m/z range"
        )
