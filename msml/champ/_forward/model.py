"""The forward model: from the masses of species to the peaks of a spectrum."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._core.masses import PROTON
from . import kernels
from .conditions import (
    ADDUCT_EXPONENT,
    LARGEST_LIGAND,
    PIVOT_MASS,
    TINY,
    ChargeSeries,
    Conditions,
    Floats,
    Integers,
    Limits,
    Satellite,
    mean_charge,
    tof_efficiency,
    with_adducts,
)
from .peaks import Ions

UNSEEN = 0.02  # the visibility under which a species is left out
_FINEST_CUTOFF = 1e-11
_SERIES_CUTOFF = 1e-7
_WIDTH_STEP = 0.4  # of a width
_SERIES_REACH = 2.0  # natural steps in one descent
NARROWEST_SERIES = 0.2  # charges
_SEEN_WITHIN = 1.5  # standard deviations from the centre of a peak to the nearest point


def has_points(mz: Floats, ions: Ions, resolution: float) -> np.ndarray:
    """Return whether the peak of each ion has some of the ascending ``mz`` on it."""
    margin = _SEEN_WITHIN * ions.mz / resolution
    seen = np.searchsorted(mz, ions.mz + margin) > np.searchsorted(mz, ions.mz - margin)
    return seen & (ions.mz >= mz[0]) & (ions.mz <= mz[-1])


@dataclass(frozen=True)
class Model:
    """The species of an assembly in one kind of instrument."""

    masses: Floats  # in Da, without adducts
    tof: bool = False  # whether the response of a time-of-flight detector applies
    sign: int = 1  # of the charge; 0 if the spectrum is on a mass axis
    parts: Floats | None = None  # the mass that each subunit (a column) gives to each species
    ligands: Floats | None = None  # the mass that small subunits give to each
    allowed: np.ndarray | None = None  # a species that is not allowed keeps its place, but has no ions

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
        columns = {name: getattr(self, name) for name in ("masses", "parts", "ligands", "allowed")}
        return replace(self, **{name: each[species] for name, each in columns.items() if each is not None})

    def with_heavier(self, species: Integers, step: float, conditions: Conditions) -> "Model":
        """Return these species, followed by copies of some that are heavier by ``step``."""
        n_species = len(self.masses)
        both = self.only(np.append(np.arange(n_species), species))
        added = step * (np.arange(len(both.masses)) >= n_species)
        ligands = None if both.ligands is None else both.ligands + added * (abs(step) < LARGEST_LIGAND)
        return replace(
            both, masses=np.maximum(both.bare_masses(conditions) + added, 1.0), parts=None, ligands=ligands
        )

    def bare_masses(self, conditions: Conditions) -> Floats:
        """Return the masses with the errors of the subunits put right."""
        if self.parts is None or not any(conditions.mass_errors):
            return self.masses
        return self.masses + self.parts @ conditions.mass_errors

    def masses_with_adducts(self, conditions: Conditions) -> Floats:
        return with_adducts(self.bare_masses(conditions), conditions.adducts)

    def excess(self, amounts: Floats, conditions: Conditions) -> float:
        """Return the share by which the ions are heavier than their given masses."""
        weights = amounts + 1e-100
        return float(weights @ self.masses_with_adducts(conditions) / (weights @ self.masses) - 1)

    def mean_charges(self, conditions: Conditions) -> Floats:
        mass = self.masses_with_adducts(conditions)
        if self.ligands is not None and conditions.ligand_charge != 1:
            mass = np.maximum(mass - (1 - conditions.ligand_charge) * self.ligands, 1.0)
        return conditions.charge(mass)

    def ions(self, conditions: Conditions, cutoff: float = 1e-6) -> Ions:
        """List the ions that hold more than ``cutoff`` of their species."""
        species, charge, weight = self._charge_states(conditions, cutoff)
        mass = self.masses_with_adducts(conditions)[species]
        if self.tof:
            weight *= tof_efficiency(mass / charge)
        if conditions.satellites:
            offsets, heights = np.transpose([(0.0, 1.0), *conditions.satellites])
            species, charge = np.repeat(species, len(offsets)), np.repeat(charge, len(offsets))
            mass = np.maximum(np.add.outer(mass, offsets).ravel(), 1.0)
            weight = np.outer(weight, heights / heights.sum()).ravel()
        ions = Ions(species, charge, mass / charge + self.sign * PROTON, weight)
        return ions if self.allowed is None else ions.take(self.allowed[species])

    def _charge_states(self, conditions: Conditions, cutoff: float) -> tuple[Integers, Floats, Floats]:
        """Return the species, the charge and the share of each ion."""
        if self.sign == 0:
            return np.arange(len(self.masses)), np.ones(len(self.masses)), np.ones(len(self.masses))
        centre = self.mean_charges(conditions)
        species, charge, weight = kernels.charge_states(centre, float(conditions.charge_width), cutoff)
        if share := conditions.second_share:
            more = kernels.charge_states(
                conditions.second_scale * centre, float(conditions.second_width), cutoff
            )
            species, charge = np.append(species, more[0]), np.append(charge, more[1])
            weight = np.append((1 - share) * weight, share * more[2])
            order = np.argsort(species, kind="stable")
            species, charge, weight = species[order], charge[order], weight[order]
        return species, charge, weight

    def series_ions(self, series: ChargeSeries, conditions: Conditions, cutoff: float = 1e-6) -> Ions:
        """List the ions of a series with the amount 1."""
        return Model(np.array([series.mass]), self.tof, self.sign).ions(conditions.of_series(series), cutoff)

    def series_spectrum(
        self, mz: Floats, series: ChargeSeries, conditions: Conditions, blur: float = 0.0
    ) -> Floats:
        """Return their intensity at ascending ``mz``."""
        return self.series_ions(series, conditions).spectrum(
            mz, conditions.of_series(series), _SERIES_CUTOFF, blur
        )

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
        return ions._replace(weight=ions.weight * amounts[ions.species]).spectrum(
            mz, conditions, cutoff, blur
        )

    def visibility(self, mz: Floats, conditions: Conditions) -> Floats:
        """Return the share of each species' signal whose peaks have points on them."""
        ions = replace(self, allowed=None).ions(conditions)
        total = np.bincount(ions.species, ions.weight, len(self.masses))
        seen = ions.weight * has_points(mz, ions, conditions.resolution)
        return np.bincount(ions.species, seen, len(self.masses)) / total

    def around(self, conditions: Conditions, limits: Limits) -> Limits:
        """Add limits for the satellites and the series: those that vary stay near their present values."""
        steps = self.natural_steps(conditions)
        vary = {name: float(name in limits.local) for name in ("offsets", "heights", "series")}

        def end(bound: Conditions, side: int) -> Conditions:
            satellites = [
                Satellite(
                    each.offset + side * vary["offsets"] * step.offset,
                    max(each.height + side * vary["heights"] * (each.height + step.height), 0.0),
                )
                for each, step in zip(conditions.satellites, steps.satellites, strict=True)
            ]
            reach = side * _SERIES_REACH * vary["series"]
            series = [
                ChargeSeries(
                    each.mass + reach * step.mass,
                    1.0 if each.is_lone_peak else max(each.charge + reach * step.charge, 1.5),
                    max(
                        each.charge_width * np.exp(reach * _WIDTH_STEP * (not each.is_lone_peak)),
                        NARROWEST_SERIES,
                    ),
                    each.resolution * np.exp(reach * _WIDTH_STEP),
                )
                for each, step in zip(conditions.series, steps.series, strict=True)
            ]
            return bound._replace(satellites=tuple(satellites), series=tuple(series))

        return Limits(end(limits.low, -1), end(limits.high, 1), limits.local)

    def natural_steps(self, conditions: Conditions) -> Conditions:
        """Return for each condition a change that alters the spectrum markedly."""
        mass = self._middling_mass
        by_scale = conditions.charge_width / mean_charge(mass)
        return Conditions(
            charge_offset=conditions.charge_width,
            # This and the mass errors move the peaks of a middling species by one standard deviation.
            adducts=mass ** (1 - ADDUCT_EXPONENT) / conditions.resolution,
            resolution=_WIDTH_STEP * conditions.resolution,
            charge_width=_WIDTH_STEP * conditions.charge_width,
            tail=0.3,
            tail_length=0.5 * conditions.tail_length,
            charge_scale=by_scale,
            charge_exponent=by_scale / max(abs(np.log(mass / PIVOT_MASS)), 0.3),
            second_share=0.2,
            second_scale=conditions.second_width / max(conditions.charge(mass), 1.0),
            second_width=_WIDTH_STEP * conditions.second_width,
            ligand_charge=1.0,
            mass_errors=tuple(1 / (conditions.resolution * self._mean_shares)),
            satellites=tuple(Satellite(mass / conditions.resolution, 0.2) for _ in conditions.satellites),
            series=tuple(
                ChargeSeries(centre / resolution, width, _WIDTH_STEP * width, _WIDTH_STEP * resolution)
                for centre, _, width, resolution in conditions.series
            ),
        )

    def separation(self, first: Conditions, second: Conditions, amounts: Floats) -> float:
        """Return how far the peaks or the charges of the species move, in their standard deviations.

        Unlike a difference in each condition, this is small where a change of one makes up for another.
        """
        weights = (amounts + TINY) / (amounts + TINY).sum()
        before, after = self.masses_with_adducts(first), self.masses_with_adducts(second)
        of_peaks = (after / before - 1) * first.resolution
        of_charges = (self.mean_charges(second) - self.mean_charges(first)) / first.charge_width
        return float(np.sqrt(max(weights @ of_peaks**2, weights @ of_charges**2)))
