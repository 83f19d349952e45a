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


def shift_axis(model: Model, here: Conditions, limits: Limits, sds: float) -> Floats:
    """Return the shifts for `shifted` that span the limits, and move the peaks by ``sds`` each."""
    by_adducts, _ = _leverage(model, limits, None)
    shares = model.mass_shares.mean(axis=0)
    low, high = (
        (end.adducts - here.adducts) * by_adducts + shares @ np.subtract(end.mass_errors, here.mass_errors)
        for end in (limits.low, limits.high)
    )
    # The largest adducts and the largest errors are too rare to come together.
    high -= min(shares @ limits.high.mass_errors, (limits.high.adducts - limits.low.adducts) * by_adducts)
    return axis(low, max(low, high), max(sds / here.resolution, (high - low) / _MOST_SHIFTS))


def mass_lines(
    model: Model, here: Conditions, limits: Limits, sds: float, amounts: Floats
) -> list[list[Conditions]]:
    """Return for each free mass the conditions over its range, with the mean species held in place."""
    weights = amounts + TINY
    lines = []
    for subunit in np.flatnonzero(limits.free_masses):
        shares = model.mass_shares[:, subunit]
        mean = np.average(shares, weights=weights)
        spread = np.sqrt(np.average((shares - mean) ** 2, weights=weights))
        step = sds / (here.resolution * spread + TINY)
        line = []
        for error in axis(limits.low.mass_errors[subunit], limits.high.mass_errors[subunit], step):
            errors = list(here.mass_errors)
            change, errors[subunit] = error - errors[subunit], error
            line.append(
                shifted(model, here._replace(mass_errors=tuple(errors)), limits, -change * mean, amounts)
            )
        if len(line) > 3:  # a shorter one lies within the reach of a descent
            lines.append(line)
    return lines
