"""The forward model: from the masses of species to the peaks of a spectrum."""

from dataclasses import dataclass

import numpy as np

from ..._core.masses import PROTON
from . import kernels
from .conditions import (
    ADDUCT_EXPONENT,
    Conditions,
    Floats,
    mean_charge,
    tof_efficiency,
    with_adducts,
)
from .peaks import Design, Ions

_FINEST_CUTOFF = 1e-11
_CHUNK = 1000  # ions sampled at once, which bounds the memory on a finely sampled spectrum
_SEEN_WITHIN = 1.5  # standard deviations from the centre of a peak to the nearest point


@dataclass(frozen=True)
class Model:
    """The species of an assembly in one kind of instrument."""

    masses: Floats  # in Da, without adducts
    tof: bool = False  # whether the response of a time-of-flight detector applies
    sign: int = 1  # of the charge

    def ions(self, conditions: Conditions, cutoff: float = 1e-6) -> Ions:
        """List the ions that hold more than ``cutoff`` of their species."""
        mass = with_adducts(self.masses, conditions.adducts)
        centre = mean_charge(mass) + conditions.charge_offset
        species, charge, weight = kernels.charge_states(centre, float(conditions.charge_width), cutoff)
        per_charge = mass[species] / charge
        if self.tof:
            weight *= tof_efficiency(per_charge)
        return Ions(species, charge, per_charge + self.sign * PROTON, weight)

    def spectrum(
        self,
        mz: Floats,
        amounts: Floats,
        conditions: Conditions,
        blur: float = 0.0,
        cutoff: float = _FINEST_CUTOFF,
    ) -> Floats:
        """Return the intensity at ascending ``mz``, without what lies under ``cutoff`` of the largest amount."""
        ions = self.ions(conditions, cutoff)
        ions = ions._replace(weight=ions.weight * amounts[ions.species])
        least = cutoff * ions.weight.max(initial=0)
        present = np.flatnonzero(ions.weight > least)
        total = np.zeros(len(mz))
        for start in range(0, len(present), _CHUNK):
            part = ions.take(present[start : start + _CHUNK])
            total += Design.of(part, len(amounts), mz, conditions, least, blur).spectrum(
                np.ones(len(amounts))
            )
        return total

    def visibility(self, mz: Floats, conditions: Conditions) -> Floats:
        """Return the share of each species' signal whose peaks have points on them."""
        ions = self.ions(conditions)
        margin = _SEEN_WITHIN * ions.mz / conditions.resolution
        seen = np.searchsorted(mz, ions.mz + margin) > np.searchsorted(mz, ions.mz - margin)
        seen &= (ions.mz >= mz[0]) & (ions.mz <= mz[-1])
        total = np.bincount(ions.species, ions.weight, len(self.masses))
        return np.bincount(ions.species, ions.weight * seen, len(self.masses)) / total

    def natural_steps(self, conditions: Conditions) -> Conditions:
        """Return for each condition a change that alters the spectrum markedly."""
        return Conditions(
            charge_offset=conditions.charge_width,
            # It moves the peaks of a middling species by one standard deviation.
            adducts=float(np.median(self.masses)) ** (1 - ADDUCT_EXPONENT) / conditions.resolution,
            resolution=0.4 * conditions.resolution,
            charge_width=0.4 * conditions.charge_width,
            tail=0.3,
            tail_length=0.5 * conditions.tail_length,
        )
