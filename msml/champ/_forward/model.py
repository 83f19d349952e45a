"""The forward model: from the masses of species to the peaks of a spectrum."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._core.masses import PROTON
from . import kernels
from .conditions import (
    ADDUCT_EXPONENT,
    PIVOT_MASS,
    TINY,
    Conditions,
    Floats,
    mean_charge,
    tof_efficiency,
    with_adducts,
)
from .peaks import Design, Ions

UNSEEN = 0.02  # the visibility under which a species is left out
_FINEST_CUTOFF = 1e-11
_MOST_SAMPLES = 10**8  # ions times points at once, which bounds the memory on a finely sampled spectrum
_SEEN_WITHIN = 1.5  # standard deviations from the centre of a peak to the nearest point


@dataclass(frozen=True)
class Model:
    """The species of an assembly in one kind of instrument."""

    masses: Floats  # in Da, without adducts
    tof: bool = False  # whether the response of a time-of-flight detector applies
    sign: int = 1  # of the charge
    parts: Floats | None = None  # the mass that each subunit (a column) gives to each species

    @cached_property
    def mass_shares(self) -> Floats:
        """``parts`` over the masses."""
        assert self.parts is not None
        return self.parts / self.masses[:, None]

    @cached_property
    def _middling_mass(self) -> float:
        return float(np.median(self.masses))

    @cached_property
    def _mean_shares(self) -> Floats:
        return np.zeros(0) if self.parts is None else np.maximum(self.mass_shares.mean(axis=0), 1e-3)

    def only(self, species: np.ndarray) -> "Model":
        return replace(
            self, masses=self.masses[species], parts=None if self.parts is None else self.parts[species]
        )

    def bare_masses(self, conditions: Conditions) -> Floats:
        """Return the masses with the errors of the subunits put right."""
        if self.parts is None or not any(conditions.mass_errors):
            return self.masses
        return self.masses + self.parts @ conditions.mass_errors

    def flying_masses(self, conditions: Conditions) -> Floats:
        return with_adducts(self.bare_masses(conditions), conditions.adducts)

    def ions(self, conditions: Conditions, cutoff: float = 1e-6) -> Ions:
        """List the ions that hold more than ``cutoff`` of their species."""
        mass = self.flying_masses(conditions)
        centre = conditions.charge(mass)
        species, charge, weight = kernels.charge_states(centre, float(conditions.charge_width), cutoff)
        if share := conditions.second_share:
            more = kernels.charge_states(
                conditions.second_scale * centre, float(conditions.second_width), cutoff
            )
            species, charge = np.append(species, more[0]), np.append(charge, more[1])
            weight = np.append((1 - share) * weight, share * more[2])
            order = np.argsort(species, kind="stable")
            species, charge, weight = species[order], charge[order], weight[order]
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
        at_once = max(_MOST_SAMPLES // len(mz), 1)
        total = np.zeros(len(mz))
        for start in range(0, len(present), at_once):
            part = ions.take(present[start : start + at_once])
            total += Design.of(part, len(amounts), mz, conditions, least, blur).total()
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
        mass = self._middling_mass
        by_scale = conditions.charge_width / mean_charge(mass)
        return Conditions(
            charge_offset=conditions.charge_width,
            # This and the mass errors move the peaks of a middling species by one standard deviation.
            adducts=mass ** (1 - ADDUCT_EXPONENT) / conditions.resolution,
            resolution=0.4 * conditions.resolution,
            charge_width=0.4 * conditions.charge_width,
            tail=0.3,
            tail_length=0.5 * conditions.tail_length,
            charge_scale=by_scale,
            charge_exponent=by_scale / max(abs(np.log(mass / PIVOT_MASS)), 0.3),
            second_share=0.2,
            second_scale=conditions.second_width / max(conditions.charge(mass), 1.0),
            second_width=0.4 * conditions.second_width,
            mass_errors=tuple(1 / (conditions.resolution * self._mean_shares)),
        )

    def separation(self, first: Conditions, second: Conditions, amounts: Floats) -> float:
        """Return how far the peaks or the charges of the species move, in their standard deviations.

        Unlike a difference in each condition, this is small where a change of one makes up for another.
        """
        weights = (amounts + TINY) / (amounts + TINY).sum()
        before, after = self.flying_masses(first), self.flying_masses(second)
        of_peaks = (after / before - 1) * first.resolution
        of_charges = (second.charge(after) - first.charge(before)) / first.charge_width
        return float(np.sqrt(max(weights @ of_peaks**2, weights @ of_charges**2)))
