"""From m/z to mass: each point's intensity is dealt out to the charges that the fit puts there."""

import numpy as np

from ..._core.masses import PROTON
from .conditions import TINY, Conditions, Floats
from .model import Model
from .peaks import Design

_CUTOFF = 1e-4  # of the tallest ion
_POINTS_PER_SD = 3
_MARGIN = 15  # standard deviations of a peak
# Between the peaks, where the fit has nothing, the charges of much wider peaks decide.
_WIDENING = 10
_WIDE_SHARE = 1e-3


def zero_charge(
    model: Model, amounts: Floats, conditions: Conditions, mz: Floats, spectra: Floats
) -> tuple[Floats, Floats]:
    """Return ascending masses, with adducts, and each row of ``spectra`` on them."""
    ions = model.ions(conditions, _CUTOFF)
    ions = ions._replace(weight=ions.weight * amounts[ions.species])
    least = _CUTOFF * ions.weight.max(initial=0)
    ions = ions.take((ions.weight > least) & (ions.mz >= mz[0]) & (ions.mz <= mz[-1]))
    if not len(ions.mz):
        return np.zeros(0), np.zeros((len(spectra), 0))
    wide = conditions._replace(resolution=max(conditions.resolution / _WIDENING, 10.0), tail=0.0)

    def claim(charge: float) -> Floats:
        these = ions.take(ions.charge == charge)
        sharp, blurred = (
            Design.of(these, len(amounts), mz, shape, _CUTOFF * least).total() for shape in (conditions, wide)
        )
        return sharp + _WIDE_SHARE * blurred

    charges = np.unique(ions.charge)
    total = sum(map(claim, charges)) + TINY
    flying = np.log(model.flying_masses(conditions)[ions.species])
    margin = _MARGIN / conditions.resolution
    mass = np.exp(
        np.arange(flying.min() - margin, flying.max() + margin, 1 / _POINTS_PER_SD / conditions.resolution)
    )
    summed = np.zeros((len(spectra), len(mass)))
    for charge in charges:
        for row, part in zip(summed, spectra * (claim(charge) / total), strict=True):
            row += np.interp(mass / charge + model.sign * PROTON, mz, part, left=0, right=0)
    return mass, summed
