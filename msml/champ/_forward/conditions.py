"""What the spray and the instrument add to the masses, and the empirical laws of Stengel et al. (2012)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

ADDUCT_EXPONENT = 0.76
CHARGE_EXPONENT = 0.533
PIVOT_MASS = 500e3  # Da: the charge of this mass does not depend on the exponent
TINY = 1e-300  # keeps a divisor from being 0


class Conditions(NamedTuple):
    """The same for all species."""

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
    mass_errors: tuple[float, ...] = ()  # of each subunit: its true mass over the given one, less 1

    def vector(self) -> Floats:
        """Return the conditions as the solver sees them: in this order, with the mass errors last."""
        return np.array([*self[:-1], *self.mass_errors], dtype=float)

    @classmethod
    def of(cls, vector: Floats) -> "Conditions":
        values: list[Any] = vector.tolist()
        return cls._make([*values[: len(NAMES)], tuple(values[len(NAMES) :])])

    def named(self) -> dict[str, float]:
        """Return all but the mass errors."""
        return {name: float(getattr(self, name)) for name in NAMES}

    def charge(self, mass: Any) -> Any:
        """Return the mean charge of ions of this mass, which includes the adducts."""
        bend = (mass / PIVOT_MASS) ** (self.charge_exponent - CHARGE_EXPONENT)
        return self.charge_scale * mean_charge(mass) * bend + self.charge_offset


USUAL = Conditions()
NAMES = Conditions._fields[:-1]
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
        return Conditions.of(np.clip(conditions.vector(), self.low.vector(), self.high.vector()))

    def fixing(self, **values: float) -> "Limits":
        return Limits(self.low._replace(**values), self.high._replace(**values))  # type: ignore[arg-type]

    def taking(self, other: "Limits", places: Sequence[int]) -> "Limits":
        """Return these limits with those of ``other`` at some places of the vector."""
        taken = np.isin(np.arange(len(self.low.vector())), places)
        low = np.where(taken, other.low.vector(), self.low.vector())
        high = np.where(taken, other.high.vector(), self.high.vector())
        return Limits(Conditions.of(low), Conditions.of(high))


def with_adducts(mass: Any, adducts: float) -> Any:
    """Return the mass with which a species flies."""
    return mass + adducts * mass**ADDUCT_EXPONENT


def without_adducts(flying: Floats, adducts: float) -> Floats:
    """Undo `with_adducts`."""
    mass = flying
    for _ in range(8):  # each round gains about two digits
        mass = flying - adducts * mass**ADDUCT_EXPONENT
    return mass


def mean_charge(mass: Any) -> Any:
    """Return the empirical mean charge of native ions."""
    return 0.0467 * mass**CHARGE_EXPONENT


def tof_efficiency(mass_per_charge: Floats) -> Floats:
    """Return the response of a microchannel plate behind 9.1 kV."""
    return -60.0 * np.expm1(-1620.0 * (9.1 / mass_per_charge) ** 1.75)
