"""What is believed of the masses and the laws where a spectrum does not determine them."""

import numpy as np

from .._forward.conditions import USUAL, Conditions, Floats, Limits

# A subunit's tolerance is two standard deviations, and its search reaches three.
MASS_REACH = 1.5  # tolerances
_MASS_SDS = 3.0
USUAL_ADDUCTS = 0.1
USUAL_OFFSET = 8.0
_USUAL_SCALE = 0.3
_USUAL_EXPONENT = 0.05


def prior(limits: Limits) -> tuple[Floats, Floats]:
    """Return the usual conditions, and 1 over the standard deviation of each.

    F and Q are held only while they can trade against the charge law and the masses.
    """
    reach = np.array(limits.high.mass_errors)
    free = limits.free_masses
    firmness = Conditions.of(np.zeros(len(limits.low.vector())))._replace(
        adducts=1 / USUAL_ADDUCTS if free.any() else 0.0,
        charge_offset=2 / USUAL_OFFSET if limits.varies("charge_scale") else 0.0,
        charge_scale=1 / _USUAL_SCALE,
        charge_exponent=1 / _USUAL_EXPONENT,
        mass_errors=tuple(np.divide(_MASS_SDS, reach, out=np.zeros(len(reach)), where=free)),
    )
    return USUAL._replace(mass_errors=(0.0,) * len(reach)).vector(), firmness.vector()


def surprise(conditions: Conditions, limits: Limits) -> float:
    """Return the chi-square of the conditions under the prior."""
    usual, firmness = prior(limits)
    return float(np.sum((firmness * (conditions.vector() - usual)) ** 2))
