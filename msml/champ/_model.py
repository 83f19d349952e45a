"""The forward model: from the masses of species to the peaks of a spectrum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from .._core.masses import PROTON

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

_PEAK_REACH = 5.0  # standard deviations
_TAIL_REACH = 7.0  # decay lengths
_TABLE_STEP = 0.01  # standard deviations
_CHUNK = 1_000_000  # peak samples held at once


class Conditions(NamedTuple):
    """What the spray and the instrument add to the masses; the same for all species."""

    charge_offset: float = 0.0
    adducts: float = 0.0
    resolution: float = 600.0
    charge_width: float = 1.4
    tail: float = 0.0
    tail_length: float = 3.0


class Ions(NamedTuple):
    """One entry for each charge state of each species."""

    species: Integers
    charge: Floats
    mz: Floats
    weight: Floats


def mean_charge(mass: Floats) -> Floats:
    """Return the empirical mean charge of native ions, ``0.0467 m^0.533``."""
    return 0.0467 * mass**0.533


def tof_efficiency(mass_per_charge: Floats) -> Floats:
    """Return the response of a microchannel plate behind 9.1 kV."""
    return -60.0 * np.expm1(-1620.0 * (9.1 / mass_per_charge) ** 1.75)


def peak_shape(t: Floats, conditions: Conditions, blur: float = 0.0) -> Floats:
    """Return the peak at ``t`` standard deviations above its centre.

    The peak is a Gaussian of height 1. A share ``tail`` of its area is smeared to
    higher m/z by an exponential decay. ``blur`` is a variance, in the units of ``t``
    squared, that averaging the points into bins has added. ``t`` is overwritten.
    """
    variance = 1.0 + blur
    if conditions.tail == 0:
        t *= t
        t *= -0.5 / variance
        np.maximum(t, -60.0, out=t)  # Denormal numbers would slow every later product.
        t -= 0.5 * np.log(variance)
        return np.exp(t, out=t)
    # The closed form costs ten times as much as a look-up in a table of it.
    length, sd = conditions.tail_length, np.sqrt(variance)
    low = -_PEAK_REACH - 1.0
    grid = np.arange(low, _PEAK_REACH + 2 * _TAIL_REACH * length, _TABLE_STEP)
    smeared = np.exp(0.5 * variance / length**2 - grid / length) * special.ndtr(grid / sd - sd / length)
    table = conditions.tail * np.sqrt(2 * np.pi) / length * smeared
    core = grid < -2 * low
    table[core] += (1 - conditions.tail) / sd * np.exp(-0.5 * grid[core] ** 2 / variance)
    t -= low
    t /= _TABLE_STEP
    np.clip(t, 0, len(grid) - 2, out=t)
    cell = t.astype(np.intp)
    t -= cell
    t *= np.diff(table)[cell]
    t += table[cell]
    return t


@dataclass(frozen=True)
class Model:
    """The species of an assembly in one kind of instrument.

    Attributes
    ----------
    masses : ndarray of shape (n_species,)
        Masses without adducts, in Da.
    tof : bool
        Whether the response of a time-of-flight detector applies.
    sign : int
        1 for positive ions and -1 for negative ions.
    """

    masses: Floats
    tof: bool = False
    sign: int = 1

    def ions(self, conditions: Conditions, cutoff: float = 1e-6) -> Ions:
        """List the ions that hold more than ``cutoff`` of their species."""
        mass = self.masses + conditions.adducts * self.masses**0.76
        centre = mean_charge(mass) + conditions.charge_offset
        reach = int(np.ceil(np.sqrt(-2 * np.log(cutoff)) * conditions.charge_width))
        lowest = np.maximum(np.rint(centre) - reach, 1)
        charge = lowest[:, None] + np.arange(2 * reach + 1)
        exponent = -0.5 * ((charge - centre[:, None]) / conditions.charge_width) ** 2
        share = np.exp(exponent - exponent.max(axis=1, keepdims=True))
        share /= share.sum(axis=1, keepdims=True)
        kept = share > cutoff
        species = np.nonzero(kept)[0]
        charge, weight = charge[kept], share[kept]
        per_charge = mass[species] / charge
        if self.tof:
            weight *= tof_efficiency(per_charge)
        return Ions(species, charge, per_charge + self.sign * PROTON, weight)

    def spectrum(self, mz: Floats, amounts: Floats, conditions: Conditions, blur: float = 0.0) -> Floats:
        """Return the intensity at ascending ``mz`` of the given amounts of species."""
        ions = self.ions(conditions)
        height = ions.weight * amounts[ions.species]
        present = np.flatnonzero(height)
        kept, first, width = _windows(mz, ions.mz[present], conditions)
        centre, height = ions.mz[present][kept], height[present][kept]
        total = np.zeros(len(mz))
        step = max(1, _CHUNK // width)
        for start in range(0, len(centre), step):
            part = slice(start, start + step)
            index, values = _peaks(mz, centre[part], first[part], width, conditions, blur)
            values *= height[part, None]
            total += np.bincount(index.ravel(), values.ravel(), len(mz))
        return total

    def design(
        self, mz: Floats, conditions: Conditions, blur: float = 0.0, cutoff: float = 1e-6
    ) -> Floats | sparse.csr_matrix:
        """Return each species' spectrum as a row, of shape (n_species, len(mz)).

        Only the points near a peak are evaluated. The matrix is dense where that makes
        its products faster, and sparse otherwise.
        """
        ions = self.ions(conditions, cutoff)
        kept, first, width = _windows(mz, ions.mz, conditions)
        index, values = _peaks(mz, ions.mz[kept], first, width, conditions, blur)
        values *= ions.weight[kept, None]
        species = ions.species[kept]
        shape = len(self.masses), len(mz)
        size = shape[0] * shape[1]
        if size < 50_000 or size < min(25 * values.size, 5_000_000):
            index += species[:, None] * len(mz)
            dense = np.bincount(index.ravel(), values.ravel(), size)
            return dense.astype(float, copy=False).reshape(shape)
        ends = np.searchsorted(species, np.arange(shape[0] + 1)) * width
        return sparse.csr_matrix((values.ravel(), index.ravel(), ends), shape=shape)

    def visibility(self, mz: Floats, conditions: Conditions) -> Floats:
        """Return the share of each species' signal whose peaks have points on them."""
        ions = self.ions(conditions)
        margin = 1.5 * ions.mz / conditions.resolution
        seen = np.searchsorted(mz, ions.mz + margin) > np.searchsorted(mz, ions.mz - margin)
        seen &= (ions.mz >= mz[0]) & (ions.mz <= mz[-1])
        n = len(self.masses)
        total = np.bincount(ions.species, ions.weight, n)
        return np.bincount(ions.species, ions.weight * seen, n) / total


def _windows(mz: Floats, centre: Floats, conditions: Conditions) -> tuple[Integers, Integers, int]:
    """Return the peaks that touch ``mz``, their first points and their common width."""
    above = _PEAK_REACH + (_TAIL_REACH * conditions.tail_length if conditions.tail else 0)
    first = np.searchsorted(mz, centre * (1 - _PEAK_REACH / conditions.resolution))
    last = np.searchsorted(mz, centre * (1 + above / conditions.resolution))
    kept = np.flatnonzero(last > first)
    width = int((last - first).max(initial=1))
    return kept, np.minimum(first[kept], len(mz) - width), width


def _peaks(
    mz: Floats, centre: Floats, first: Integers, width: int, conditions: Conditions, blur: float
) -> tuple[Integers, Floats]:
    """Sample each peak on ``width`` points; ``blur`` is a variance of ln(m/z)."""
    index = first[:, None] + np.arange(width)
    t = mz[index]
    t *= (conditions.resolution / centre)[:, None]
    t -= conditions.resolution
    return index, peak_shape(t, conditions, blur * conditions.resolution**2)
