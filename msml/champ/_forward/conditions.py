"""What the spray and the instrument add to the masses, and the empirical laws of Stengel et al. (2012)."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

ADDUCT_EXPONENT = 0.76
CHARGE_EXPONENT = 0.533
PIVOT_MASS = 500e3  # Da: the charge of this mass does not depend on the exponent
LARGEST_LIGAND = 5000.0  # Da
TINY = 1e-300  # keeps a divisor from being 0


class Satellite(NamedTuple):
    """A side peak that every species has, such as a salt adduct or a glycoform."""

    offset: float  # from the main peak, in Da
    height: float  # over that of the main peak


class ChargeSeries(NamedTuple):
    """The ions of one mass, with a charge envelope and a peak width of their own. The order is stored."""

    mass: float  # with adducts
    charge: float  # the mean
    charge_width: float
    resolution: float

    @property
    def is_lone_peak(self) -> bool:
        """One peak gives no mass. It is kept as an ion with one charge."""
        return self.charge == 1


class Conditions(NamedTuple):
    """Everything that a spectrum depends on, except the amounts and the baseline."""

    charge_offset: float = 0.0
    adducts: float = 0.0
    resolution: float = 600.0
    charge_width: float = 1.4
    tail: float = 0.0
    tail_length: float = 3.0
    charge_scale: float = 1.0
    charge_exponent: float = CHARGE_EXPONENT
    # A second population of ions: its share, its mean charge over that of the first, and its width.
    second_share: float = 0.0
    second_scale: float = 0.7
    second_width: float = 1.4
    ligand_charge: float = 1.0  # the share of the ligands' mass that counts in the charge law
    mass_errors: tuple[float, ...] = ()  # of each subunit: its true mass over the given one, less 1
    satellites: tuple[Satellite, ...] = ()
    series: tuple[ChargeSeries, ...] = ()

    def vector(self) -> Floats:
        """Return all numbers, in the order of the fields."""
        return np.array(
            [*self[: len(NAMES)], *self.mass_errors, *chain(*self.satellites, *self.series)], float
        )

    def with_vector(self, vector: Floats) -> "Conditions":
        """Return conditions with as many masses, satellites and series as these, and the values of ``vector``."""
        values: Any = iter(vector.tolist())
        numbers: Any = [next(values) for _ in NAMES]
        errors = tuple(next(values) for _ in self.mass_errors)
        satellites = tuple(Satellite(*(next(values) for _ in each)) for each in self.satellites)
        series = tuple(ChargeSeries(*(next(values) for _ in each)) for each in self.series)
        return Conditions._make([*numbers, errors, satellites, series])

    def named(self) -> dict[str, float]:
        """Return the conditions that are one number each."""
        return {name: float(getattr(self, name)) for name in NAMES}

    @property
    def finest_resolution(self) -> float:
        return max([self.resolution, *(each.resolution for each in self.series)])

    @property
    def total_height(self) -> float:
        """That of a peak and its side peaks, over that of the peak."""
        return 1 + sum(each.height for each in self.satellites)

    def of_series(self, series: ChargeSeries) -> "Conditions":
        """Return the conditions under which a species of the series' mass gives its peaks."""
        return Conditions(
            charge_scale=0.0,
            charge_offset=series.charge,
            charge_width=series.charge_width,
            resolution=series.resolution,
            tail=self.tail,
            tail_length=self.tail_length,
            satellites=() if series.is_lone_peak else self.satellites,
        )

    def charge(self, mass: Any) -> Any:
        """Return the mean charge of ions of this mass, which includes the adducts."""
        bend = (mass / PIVOT_MASS) ** (self.charge_exponent - CHARGE_EXPONENT)
        return self.charge_scale * mean_charge(mass) * bend + self.charge_offset


USUAL = Conditions()
NAMES = Conditions._fields[: Conditions._fields.index("mass_errors")]
TAIL = ("tail", "tail_length")
PEAK_SHAPE = ("resolution", "charge_width", *TAIL)
LAW = ("charge_scale", "charge_exponent")
SECOND = ("second_share", "second_scale", "second_width")


def positions(*names: str) -> list[int]:
    """Return the places of conditions in `Conditions.vector`."""
    return [NAMES.index(name) for name in names]


class Limits(NamedTuple):
    """The ends of the search. A condition whose ends are equal is fixed."""

    low: Conditions
    high: Conditions
    local: frozenset[str] = frozenset()  # which of "offsets", "heights" and "series" vary; see `Model.around`

    @property
    def varied(self) -> Integers:
        """The positions of the conditions that are not fixed."""
        return np.flatnonzero(self.low.vector() < self.high.vector())

    @property
    def free_masses(self) -> np.ndarray:
        """Whether the mass of each subunit varies."""
        return np.less(self.low.mass_errors, self.high.mass_errors)

    def of(self, name: str) -> tuple[float, float]:
        return getattr(self.low, name), getattr(self.high, name)

    def varies(self, name: str) -> bool:
        return bool(getattr(self.low, name) < getattr(self.high, name))

    def clip(self, conditions: Conditions) -> Conditions:
        return conditions.with_vector(np.clip(conditions.vector(), *self._ends_for(conditions)))

    def _ends_for(self, conditions: Conditions) -> tuple[Floats, Floats]:
        low, high = (
            end._replace(satellites=conditions.satellites, series=conditions.series).vector()
            for end in (self.low, self.high)
        )
        return low, high

    def fixing(self, **values: Any) -> "Limits":
        return Limits(self.low._replace(**values), self.high._replace(**values), self.local)

    def taking(self, other: "Limits", places: Sequence[int]) -> "Limits":
        """Return these limits with those of ``other`` at some places of the vector."""
        low, high = self.low.vector(), self.high.vector()
        low[places], high[places] = other.low.vector()[places], other.high.vector()[places]
        return Limits(self.low.with_vector(low), self.high.with_vector(high), self.local)


def with_adducts(mass: Any, adducts: float) -> Any:
    """Return the mass of a species with its adducts."""
    return mass + adducts * mass**ADDUCT_EXPONENT


def without_adducts(measured: float, adducts: float) -> float:
    """Undo `with_adducts`."""
    mass = measured
    for _ in range(8):  # each round gains about two digits
        mass = measured - adducts * mass**ADDUCT_EXPONENT
    return mass


def mean_charge(mass: Any) -> Any:
    """Return the empirical mean charge of native ions."""
    return 0.0467 * mass**CHARGE_EXPONENT


def tof_efficiency(mass_per_charge: Floats) -> Floats:
    """Return the response of a microchannel plate behind 9.1 kV."""
    return -60.0 * np.expm1(-1620.0 * (9.1 / mass_per_charge) ** 1.75)
