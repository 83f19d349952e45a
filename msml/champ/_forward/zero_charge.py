"""From m/z to mass: each point's intensity is dealt out to the charges that the fit puts there."""

import numpy as np

from ..._core.masses import PROTON
from .conditions import TINY, Conditions, Floats
from .peaks import Ions

_CUTOFF = 1e-4  # of the tallest ion
_POINTS_PER_SD = 3
_MARGIN = 15  # standard deviations of a peak
# Between the peaks, where the fit has nothing, the charges of much wider peaks decide.
_WIDENING = 10
_WIDE_SHARE = 1e-3


def zero_charge(
    ions: Ions, sign: int, conditions: Conditions, mz: Floats, spectra: Floats
) -> tuple[Floats, Floats]:
    """Return ascending masses, with adducts, and each row of ``spectra`` on them."""
    least = _CUTOFF * ions.weight.max(initial=0)
    ions = ions.take((ions.weight > least) & (ions.mz >= mz[0]) & (ions.mz <= mz[-1]))
    if not len(ions.mz):
        return np.zeros(0), np.zeros((len(spectra), 0))
    wide = conditions._replace(resolution=max(conditions.resolution / _WIDENING, 10.0), tail=0.0)

    def signal(charge: float) -> Floats:
        these = ions.take(ions.charge == charge)
        sharp, blurred = (these.spectrum(mz, shape, _CUTOFF**2) for shape in (conditions, wide))
        return sharp + _WIDE_SHARE * blurred

    charges = np.unique(ions.charge)
    total = sum(map(signal, charges)) + TINY
    log_mass = np.log((ions.mz - sign * PROTON) * ions.charge)
    margin = _MARGIN / conditions.resolution
    mass = np.exp(
        np.arange(
            log_mass.min() - margin, log_mass.max() + margin, 1 / _POINTS_PER_SD / conditions.resolution
        )
    )
    summed = np.zeros((len(spectra), len(mass)))
    for charge in charges:
        for row, part in zip(summed, spectra * (signal(charge) / total), strict=True):
            row += np.interp(mass / charge + sign * PROTON, mz, part, left=0, right=0)
    return mass, summed
