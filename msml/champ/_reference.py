"""What one spectrum can fix for another: the masses, the conditions of the spray, and the shape of the peaks."""

from typing import Any

from numpy.typing import ArrayLike
from sklearn.base import clone

from .._core.errors import InputError
from .._core.flags import Flag, collect_flags, note
from ._flags import ABUNDANCES
from ._forward.conditions import ADDUCT_EXPONENT, LAW, SECOND
from ._input import Fitter
from ._input.limits import mass_tolerances
from ._input.species import count_ranges

# How far one spray may lie from another.
_CHARGE_DRIFT = 5.0
_ADDUCT_DRIFT = 6.0  # standard deviations of a peak
_MOST_OF_A_STEP = 0.4  # of the lightest subunit, so that no ladder can shift


def quiet_fit(fitter: Fitter, X: ArrayLike, y: ArrayLike, place: str, **changes: Any) -> Fitter:
    """Fit a changed copy without warnings. An error names the ``place``."""
    try:
        with collect_flags():
            return clone(fitter).set_params(**changes).fit(X, y)
    except InputError as error:
        raise InputError(f"{place}: {error.cause}") from None


def found_masses(fitter: Fitter, known: Fitter) -> dict[str, Any]:
    """Return the parameters that fix the masses of the subunits in ``known``."""
    found = known.masses_["found"].to_dict()
    tolerances = dict(
        zip(fitter.subunits, mass_tolerances(fitter.mass_tolerance, fitter.subunits), strict=True)
    )
    return {
        "subunits": dict(fitter.subunits) | found,
        "mass_tolerance": tolerances | dict.fromkeys(found, 0.0),
    }


def similar_spray(fitter: Fitter, known: Fitter) -> dict[str, Any]:
    """Return the parameters for a spray like that of ``known``, where the user has not fixed them."""
    mass = float(known.abundances_["abundance"] @ known.abundances_["mass"])
    drift = min(_ADDUCT_DRIFT * mass / known.resolution_, _MOST_OF_A_STEP * min(fitter.subunits.values()))
    drift /= mass**ADDUCT_EXPONENT
    similar: dict[str, Any] = {name: getattr(known, f"{name}_") for name in (*LAW, *SECOND)}
    similar["adducts"] = (known.adducts_ - drift, known.adducts_ + drift)
    similar["charge_offset"] = (known.charge_offset_ - _CHARGE_DRIFT, known.charge_offset_ + _CHARGE_DRIFT)
    if len(known.fine_structure_):
        similar["fine_structure"] = known.fine_structure_.to_numpy().tolist()
    return {name: value for name, value in similar.items() if isinstance(getattr(fitter, name), str)}


def reference_settings(fitter: Fitter) -> tuple[dict[str, Any], list[Flag]]:
    """Return the parameters that the fitter's ``reference`` sets, and the flags on it."""
    if fitter.reference is None:
        return {}, []
    if not isinstance(fitter.reference, tuple | list) or len(fitter.reference) != 2:
        raise InputError("reference must be the (X, y) of a spectrum, as read_profile returns it, or None")
    ranges = count_ranges(fitter.subunits, fitter.counts)
    names = [name for name, counts in ranges.items() if min(counts) > 0] or list(ranges)
    tolerances = dict(zip(ranges, mass_tolerances(fitter.mass_tolerance, fitter.subunits), strict=True))
    given = {"subunits": fitter.subunits, "counts": fitter.counts, "mass_tolerance": tolerances}
    bare: dict[str, Any] = {
        parameter: {name: each[name] for name in names} for parameter, each in given.items()
    }
    if len(names) < len(ranges):
        bare |= {"total": None, "exclude": None}
    if all(len(ranges[name]) == 1 for name in names):
        bare["own_charges"] = False  # whatever goes with the one species is to become its side peaks
    reference = quiet_fit(
        fitter, fitter.reference[0], fitter.reference[1], "the reference", **bare, reference=None
    )
    if not reference.has_signal_:
        raise InputError(f"the reference shows no {':'.join(names)}; check its masses and the m/z range")
    flags = []
    for flag in reference.flags_:
        if flag.code == "champ.misfit":
            message = (
                f"The reference has other peaks than those of {':'.join(names)}. They do not affect the "
                "conditions, but where the sample has them on a species, they count for it."
            )
            flags.append(note("champ.impure_reference", message, about=(ABUNDANCES, "reference")))
        elif flag.level == "unsafe" or flag.code in ("champ.mass_refined", "champ.fine_structure"):
            about = (*(flag.about or [ABUNDANCES]), "reference")
            flags.append(Flag(f"The reference: {flag}", flag.code, flag.level, about))
    return found_masses(fitter, reference) | similar_spray(fitter, reference), flags
