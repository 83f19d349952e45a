"""The forward model: from the masses of species to the peaks of a spectrum."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse, special

from ..._core.masses import PROTON
from .conditions import (
    ADDUCT_EXPONENT,
    Conditions,
    Floats,
    Integers,
    mean_charge,
    tof_efficiency,
    with_adducts,
)

Design: TypeAlias = Floats | sparse.csr_matrix

_PEAK_REACH = 5.0  # standard deviations
_TAIL_REACH = 7.0  # decay lengths
_TABLE_STEP = 0.01  # standard deviations
_CHUNK = 1_000_000  # peak samples held at once
_LEAST_EXPONENT = -60.0  # denormal numbers would slow every later product
_SEEN_WITHIN = 1.5  # standard deviations from the centre of a peak to the nearest point
# Dense products are faster for a small design, and for a larger one that is well filled.
_ALWAYS_DENSE = 50_000  # entries
_NEVER_DENSE = 5_000_000
_ENTRIES_PER_SAMPLE = 25


class Ions(NamedTuple):
    """One entry for each charge state of each species."""

    species: Integers
    charge: Floats
    mz: Floats
    weight: Floats


def _gaussian_peak(offset: Floats, variance: float) -> Floats:
    """Return the peak at ``offset`` standard deviations from its centre, overwriting ``offset`` for speed.

    With a ``variance`` of 1 its height is 1. Binning raises the variance and keeps the area.
    """
    exponent = np.square(offset, out=offset)
    exponent *= -0.5 / variance
    np.maximum(exponent, _LEAST_EXPONENT, out=exponent)
    exponent -= 0.5 * np.log(variance)
    return np.exp(exponent, out=exponent)


def _tailed_peak(offset: Floats, variance: float, tail: float, length: float) -> Floats:
    """Like `_gaussian_peak`, with the share ``tail`` of the area smeared upwards by an exponential decay."""
    # The closed form costs ten times as much as a look-up in a table of it.
    sd = np.sqrt(variance)
    low = -_PEAK_REACH - 1.0
    grid = np.arange(low, _PEAK_REACH + 2 * _TAIL_REACH * length, _TABLE_STEP)
    smeared = np.exp(0.5 * variance / length**2 - grid / length) * special.ndtr(grid / sd - sd / length)
    table = tail * np.sqrt(2 * np.pi) / length * smeared
    core = grid < -2 * low
    table[core] += (1 - tail) / sd * np.exp(-0.5 * grid[core] ** 2 / variance)

    # Linear interpolation, in place.
    offset -= low
    offset /= _TABLE_STEP
    position = np.clip(offset, 0, len(grid) - 2, out=offset)
    cell = position.astype(np.intp)
    height = np.subtract(position, cell, out=position)
    height *= np.diff(table)[cell]
    height += table[cell]
    return height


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

    def design(self, mz: Floats, conditions: Conditions, blur: float = 0.0, cutoff: float = 1e-6) -> Design:
        """Return each species' spectrum as a row, of shape (n_species, len(mz)).

        Only the points near a peak are evaluated. The matrix is dense where that makes
        its products faster, and sparse otherwise.
        """
        ions = self.ions(conditions, cutoff)
        kept, first, width = _windows(mz, ions.mz, conditions)
        index, values = _peaks(mz, ions.mz[kept], first, width, conditions, blur)
        values *= ions.weight[kept, None]
        species = ions.species[kept]
        n_species = len(self.masses)
        size = n_species * len(mz)
        if size < _ALWAYS_DENSE or size < min(_ENTRIES_PER_SAMPLE * values.size, _NEVER_DENSE):
            index += species[:, None] * len(mz)
            dense = np.bincount(index.ravel(), values.ravel(), size)
            return dense.astype(float, copy=False).reshape(n_species, len(mz))
        row_starts = np.searchsorted(species, np.arange(n_species + 1)) * width
        return sparse.csr_matrix((values.ravel(), index.ravel(), row_starts), shape=(n_species, len(mz)))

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
    offset = mz[index]
    offset *= (conditions.resolution / centre)[:, None]
    offset -= conditions.resolution
    variance = 1.0 + blur * conditions.resolution**2
    if conditions.tail == 0:
        return index, _gaussian_peak(offset, variance)
    return index, _tailed_peak(offset, variance, conditions.tail, conditions.tail_length)
