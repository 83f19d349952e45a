"""Check the settings of the conditions, and turn them into the limits of the search."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._core.checks import check_choice, check_number
from ..._core.errors import InputError, choices_text
from ..._core.numbers import number
from .._forward.conditions import LAW, NAMES, SECOND, USUAL, Floats, Limits, Satellite, mean_charge
from .._forward.model import Model
from .._solver.prior import MASS_REACH
from .._solver.signal import LOWEST_RESOLUTION, finest_resolution
from .species import EMPTY_MASS, as_ends

_ALLOWED = {
    "charge_offset": (-1000, 1000),
    "adducts": (-0.5, 5),
    "resolution": (8, 1e7),
    "charge_width": (0.1, 50),
    "tail": (0, 1),
    "tail_length": (0.5, 100),
    "charge_scale": (0.05, 10),
    "charge_exponent": (0.1, 1.2),
    "second_share": (0, 1),
    "second_scale": (0.05, 10),
    "second_width": (0.1, 50),
    "ligand_charge": (0, 1),
}
MASS_TOLERANCE = 0.015  # a tag, or a retained methionine on a small protein
_LARGEST_TOLERANCE = 0.1
_UNFOLDED_MZ = 2500  # unfolded proteins appear below it, with more charges and a wider spread of them
_CHARGE_REACH = 3  # charges on each side of the mean at which a species surely shows


def check_condition(name: str, value: Any) -> None:
    """Refuse the value of a condition that the model cannot take."""
    check_number(name, value, *_ALLOWED[name])


def search_limits(parameters: Mapping[str, Any], model: Model, mz: Floats, intensity: Floats) -> Limits:
    """Return the limits that the parameters of a `ChampFitter` set."""
    charge = float(np.median(mean_charge(model.masses)))
    may_be_unfolded = mz[0] < _UNFOLDED_MZ and charge < 40
    automatic = {
        # Charge-reducing additives and negative mode lower the charge far more than anything raises it.
        "charge_offset": (-max(min(16.0, 0.8 * charge), 0.45 * charge), max(7.0, 0.2 * charge)),
        "adducts": (-0.06, 0.5),
        "resolution": (LOWEST_RESOLUTION, finest_resolution(mz, intensity)),
        "charge_width": (0.3, max(5.0, (0.4 if may_be_unfolded else 0.1) * charge)),
        "tail": (0.0, 1.0),
        "tail_length": (0.5, 30.0),
        "charge_scale": (0.35, 3.0 if may_be_unfolded else 1.7),
        "charge_exponent": (0.35, 0.75),
        "second_share": (0.0, 0.9),
        "second_scale": (0.4, 1.8),
        "second_width": (0.4, max(5.0, 0.1 * charge)),
        "ligand_charge": (1.0 if model.ligands is None else 0.0, 1.0),
    }
    if "charge_offset" not in automatic_terms(parameters) or not model.sign:
        # Another law or population would undo the offset that was asked for.
        automatic |= {name: (getattr(USUAL, name),) * 2 for name in (*LAW, SECOND[0])}
    if not model.sign:
        # A mass axis has no charges, and its peaks may be as wide as charge detection gives them.
        automatic |= {
            name: (getattr(USUAL, name),) * 2 for name in ("charge_offset", "charge_width", "ligand_charge")
        }
        automatic["resolution"] = _ALLOWED["resolution"][0], automatic["resolution"][1]
    ends = [_ends(name, parameters[name], automatic[name]) for name in NAMES]
    reach = MASS_REACH * mass_tolerances(parameters["mass_tolerance"], parameters["subunits"])
    reach *= model.mass_shares.any(axis=0)
    low, high = np.transpose(ends)
    layout = USUAL._replace(mass_errors=tuple(reach))
    local = frozenset(
        {"series", "heights"} if "fine_structure" in automatic_terms(parameters) else {"series"}
    )
    limits = Limits(
        layout.with_vector(np.append(low, -reach)), layout.with_vector(np.append(high, reach)), local
    )
    if model.sign:
        _check_reach(model.masses, mz, limits)
    return limits


def automatic_terms(parameters: Mapping[str, Any]) -> frozenset[str]:
    """Return the parts of the model that are left to the selection."""
    switches = {name for name in ("unlisted", "own_charges") if parameters[name]}
    settings = (*NAMES, "baseline", "fine_structure")
    return frozenset(
        switches
        | {name for name in settings if isinstance(parameters[name], str) and parameters[name] == "auto"}
    )


def given_satellites(fine_structure: Any) -> tuple[Satellite, ...]:
    """Return the side peaks that the parameter ``fine_structure`` fixes."""
    if fine_structure is None or isinstance(fine_structure, str):
        check_choice("fine_structure, unless a list of (offset, height),", fine_structure, ("auto", None))
        return ()
    pairs = np.asarray(fine_structure, dtype=object)
    if pairs.size and pairs.shape[1:] != (2,):
        raise InputError(
            f"fine_structure must be 'auto', None or a list of (offset, height), not {fine_structure!r}"
        )
    for offset, height in pairs.reshape(-1, 2):
        check_number("an offset in fine_structure (Da)", offset)
        check_number("a height in fine_structure", height, 0)
    return tuple(Satellite(float(offset), float(height)) for offset, height in pairs.reshape(-1, 2))


def mass_tolerances(value: Any, subunits: Mapping[str, float]) -> Floats:
    """Return the tolerance of each subunit's mass."""
    by_name = value if isinstance(value, Mapping) else dict.fromkeys(subunits, value)
    for name, tolerance in by_name.items():
        if name not in subunits:
            raise InputError(
                f"mass_tolerance names {name!r}, which is no subunit; {choices_text(name, subunits)}"
            )
        check_number("mass_tolerance, a share such as 0.015,", tolerance, 0, _LARGEST_TOLERANCE)
    return np.array([by_name.get(name, MASS_TOLERANCE) for name in subunits], dtype=float)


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
    highest = limits.high.charge_scale * charge + limits.high.charge_offset
    lowest = limits.low.charge_scale * charge + limits.low.charge_offset
    lowest_mz = masses / np.maximum(highest + _CHARGE_REACH, 1)
    highest_mz = masses / np.maximum(lowest - _CHARGE_REACH, 1)
    if not ((highest_mz >= mz[0]) & (lowest_mz <= mz[-1])).any():
        usual = masses / np.maximum(charge, 1)
        raise InputError(
            f"no species can appear between m/z {number(mz[0], 6)} and {number(mz[-1], 6)}: masses of "
            f"{number(masses.min(), 6)} to {number(masses.max(), 6)} Da are expected near m/z {usual.min():.0f} "
            f"to {usual.max():.0f}. Check the masses (Da, not kDa), the counts and the m/z range"
        )
