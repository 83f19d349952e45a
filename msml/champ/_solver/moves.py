"""Lines through the conditions, along which the residual has more than one minimum."""

import numpy as np

from .._forward.conditions import ADDUCT_EXPONENT, TINY, Conditions, Floats, Limits
from .._forward.model import Model

_MOST_CHARGES = 36  # points on a line
_MOST_SHIFTS = 400


def axis(low: float, high: float, step: float) -> Floats:
    return np.linspace(low, high, 1 + int(np.ceil((high - low) / step)))


def charge_axis(model: Model, here: Conditions, limits: Limits, charges: float) -> tuple[str, Floats]:
    """Return the condition that sets the level of the charge, and its values about ``charges`` apart."""
    name = "charge_scale" if limits.varies("charge_scale") else "charge_offset"
    step = charges * getattr(model.natural_steps(here), name) / here.charge_width
    low, high = limits.of(name)
    return name, axis(low, high, max(step, (high - low) / _MOST_CHARGES))


def _leverage(model: Model, limits: Limits, amounts: Floats | None) -> tuple[float, float]:
    """Return the relative change of the mean species' mass with Q, and with an error of all free masses."""
    weights = None if amounts is None else amounts + TINY
    mass = float(np.average(model.masses, weights=weights))
    shares = np.average(model.mass_shares, axis=0, weights=weights)
    return mass ** (ADDUCT_EXPONENT - 1), float(shares[limits.free_masses].sum())


def shifted(
    model: Model, here: Conditions, limits: Limits, shift: float, amounts: Floats | None = None
) -> Conditions:
    """Make the species heavier by the share ``shift``: by adducts as far as they may, then by the masses."""
    by_adducts, by_masses = _leverage(model, limits, amounts)
    adducts = float(np.clip(here.adducts + shift / by_adducts, *limits.of("adducts")))
    left = shift - (adducts - here.adducts) * by_adducts
    errors = here.mass_errors + limits.free_masses * (left / by_masses if by_masses else 0.0)
    return here._replace(adducts=adducts, mass_errors=tuple(errors.tolist()))


def shift_line(model: Model, here: Conditions, limits: Limits, sds: float) -> list[Conditions]:
    """Return the `shifted` conditions that span the limits, with the peaks ``sds`` standard deviations apart."""
    by_adducts, _ = _leverage(model, limits, None)
    shares = model.mass_shares.mean(axis=0)
    low, high = (
        (end.adducts - here.adducts) * by_adducts + shares @ np.subtract(end.mass_errors, here.mass_errors)
        for end in (limits.low, limits.high)
    )
    # The largest adducts and the largest errors are too rare to come together.
    high -= min(shares @ limits.high.mass_errors, (limits.high.adducts - limits.low.adducts) * by_adducts)
    shifts = axis(low, max(low, high), max(sds / here.resolution, (high - low) / _MOST_SHIFTS))
    return [shifted(model, here, limits, shift) for shift in shifts]
