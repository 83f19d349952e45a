"""What the spray and the instrument add to the masses, and the empirical laws of Stengel et al. (2012)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

ADDUCT_EXPONENT = 0.76
TINY = 1e-300  # keeps a divisor from being 0


class Conditions(NamedTuple):
    """The same for all species. The solver treats them as a vector, in this order."""

    charge_offset: float = 0.0
    adducts: float = 0.0
    resolution: float = 600.0
    charge_width: float = 1.4
    tail: float = 0.0
    tail_length: float = 3.0


USUAL = Conditions()


class Limits(NamedTuple):
    """The ends of the search. A condition whose ends are equal is fixed."""

    low: Conditions
    high: Conditions

    @property
    def varied(self) -> Integers:
        """The positions of the conditions that are not fixed."""
        return np.flatnonzero(np.less(self.low, self.high))

    def of(self, name: str) -> tuple[float, float]:
        return getattr(self.low, name), getattr(self.high, name)

    def clip(self, values: ArrayLike) -> Conditions:
        return Conditions(*np.clip(values, self.low, self.high).tolist())

    def fixing(self, **values: float) -> "Limits":
        return Limits(self.low._replace(**values), self.high._replace(**values))


def with_adducts(mass: Floats, adducts: float) -> Floats:
    """Return the mass with which a species flies."""
    return mass + adducts * mass**ADDUCT_EXPONENT


def mean_charge(mass: Floats) -> Floats:
    """Return the empirical mean charge of native ions."""
    return 0.0467 * mass**0.533


def tof_efficiency(mass_per_charge: Floats) -> Floats:
    """Return the response of a microchannel plate behind 9.1 kV."""
    return -60.0 * np.expm1(-1620.0 * (9.1 / mass_per_charge) ** 1.75)
