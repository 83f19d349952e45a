"""The prior on the masses and the laws, for where a spectrum does not determine them."""

import numpy as np

from .._forward.conditions import USUAL, Floats, Limits
from .ladder import CLOSE_MATCH, ladders
from .linear import Fit
from .measurement import Measurement

# A subunit's tolerance is two standard deviations, and its search reaches three.
MASS_REACH = 1.5  # tolerances
_MASS_SDS = 3.0
_STANDARD_DEVIATIONS = {"adducts": 0.1, "charge_offset": 4.0, "charge_scale": 0.3, "charge_exponent": 0.05}
# Adducts cannot weigh less than nothing, but a calibration can be off.
_CALIBRATION = 1e-4  # of a mass; the prior falls off ten times as steeply beyond it
_MOST_FOR_MISSING_MASS = 120.0  # in chi-square; enough to change the masses, if they may be changed
# The first step of a ladder that starts abruptly is more likely the bare protein, whose mass was given too low, than
# a site that is filled in every ion.
_ABRUPT_START = 100.0
_MOST_FOR_HEAVY_ADDUCTS = 20.0  # where a ladder is resolved, the adducts rarely outweigh its steps


def prior(limits: Limits) -> tuple[Floats, Floats]:
    """Return the usual conditions, and 1 over the standard deviation of each, to regularise a descent.

    Q is held only while it can trade against the masses.
    """
    zero = limits.low.with_vector(np.zeros(len(limits.low.vector())))
    free = limits.free_masses
    inverse_sd = zero._replace(
        mass_errors=tuple(np.divide(_MASS_SDS, limits.high.mass_errors, out=np.zeros(len(free)), where=free)),
        **{name: 1 / sd for name, sd in _STANDARD_DEVIATIONS.items()},  # type: ignore[arg-type]
    )
    inverse_sd = inverse_sd._replace(adducts=inverse_sd.adducts * free.any())
    return zero._replace(**USUAL.named()).vector(), inverse_sd.vector()  # type: ignore[arg-type]


def prior_penalty(measured: Measurement, fit: Fit) -> float:
    """Return the chi-square of a fit's conditions under the prior."""
    model, limits, here = measured.model, measured.limits, fit.conditions
    scores = [(getattr(here, name) - getattr(USUAL, name)) / sd for name, sd in _STANDARD_DEVIATIONS.items()]
    scores += [
        _MASS_SDS * error / reach
        for error, reach in zip(here.mass_errors, limits.high.mass_errors, strict=True)
        if reach
    ]
    adducts = model.excess(fit.amounts, here._replace(mass_errors=()))
    missing = 10 * min(adducts / _CALIBRATION + 1, 0.0)
    penalty = float(np.sum(np.square(scores)) + min(missing**2, _MOST_FOR_MISSING_MASS))
    for ladder in ladders(measured, fit)[:1]:
        if ladder.abrupt_start(fit) and abs(ladder.excess(fit)) > CLOSE_MATCH and limits.free_masses.any():
            penalty += _ABRUPT_START
        penalty += min((2 * max(adducts, 0.0) / ladder.step) ** 2, _MOST_FOR_HEAVY_ADDUCTS)
    return penalty
