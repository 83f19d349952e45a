"""Check the settings of the conditions, and turn them into the limits of the search."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._core.checks import check_number
from ..._core.errors import InputError
from .._forward.conditions import Conditions, Floats, Limits, mean_charge
from .._forward.model import Model
from .._solver.signal import LOWEST_RESOLUTION, finest_resolution
from .species import EMPTY_MASS, as_ends

_ALLOWED = Limits(
    Conditions(charge_offset=-1000, adducts=-0.5, resolution=10, charge_width=0.1, tail=0, tail_length=0.5),
    Conditions(charge_offset=1000, adducts=5, resolution=1e7, charge_width=50, tail=1, tail_length=100),
)
_CHARGE_REACH = 3  # charges on each side of the mean at which a species surely shows


def check_condition(name: str, value: Any) -> None:
    """Refuse a value of F, Q, R, Z_W or the tail that the model cannot take."""
    check_number(name, value, *_ALLOWED.of(name))


def search_limits(parameters: Mapping[str, Any], model: Model, mz: Floats, intensity: Floats) -> Limits:
    """Return the limits that the parameters of a `ChampFitter` set."""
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
    low, high = {}, {}
    for name, default in automatic.items():
        low[name], high[name] = _ends(name, parameters[name], default)
    limits = Limits(Conditions(**low), Conditions(**high))
    _check_reach(model.masses, mz, limits)
    return limits


def _ends(name: str, value: Any, automatic: tuple[float, float]) -> tuple[float, float]:
    if isinstance(value, str) and value == "auto":
        return automatic
    ends = as_ends(value)
    if len(ends) != 2 or isinstance(value, str | None):
        raise InputError(f"{name} must be 'auto', a number or (lowest, highest), not {value!r}")
    low, high = ends
    check_condition(name, low)
    check_condition(name, high)
    if low > high:
        raise InputError(f"the range of {name} must ascend, not {value!r}")
    return float(low), float(high)


def _check_reach(masses: Floats, mz: Floats, limits: Limits) -> None:
    """Refuse a window that no species can reach, as when masses are given in kDa."""
    if masses.max() > EMPTY_MASS:
        masses = masses[masses > EMPTY_MASS]
    charge = mean_charge(masses)
    lowest_mz = masses / np.maximum(charge + limits.high.charge_offset + _CHARGE_REACH, 1)
    highest_mz = masses / np.maximum(charge + limits.low.charge_offset - _CHARGE_REACH, 1)
    if not ((highest_mz >= mz[0]) & (lowest_mz <= mz[-1])).any():
        usual = masses / np.maximum(charge, 1)
        raise InputError(
            f"no species can appear between m/z {mz[0]:g} and {mz[-1]:g}: masses of {masses.min():g} to "
            f"{masses.max():g} Da are expected near m/z {usual.min():.0f} to {usual.max():.0f}. Check the "
            "masses (Da, not kDa), the counts and the m/z range"
        )
