"""The shape of a peak, and the spectra of species as sampled peaks."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse, special

from . import kernels
from .conditions import Conditions, Floats, Integers

_TABLE_STEP = 0.01  # standard deviations
_CORE_REACH = 7.0  # standard deviations
_TAIL_REACH = 12.0  # decay lengths


class Ions(NamedTuple):
    """One entry for each charge state of each species."""

    species: Integers
    charge: Floats
    mz: Floats
    weight: Floats

    def take(self, rows: np.ndarray) -> "Ions":
        return Ions(self.species[rows], self.charge[rows], self.mz[rows], self.weight[rows])


@lru_cache(maxsize=8)
def _peak_table(variance: float, tail: float, length: float) -> Floats:
    """Return a peak at even steps from ``-_CORE_REACH`` standard deviations on.

    With a ``variance`` of 1 and no tail its height is 1. Binning raises the variance and keeps the area. The
    share ``tail`` of the area is smeared upwards by an exponential decay.
    """
    sd = np.sqrt(variance)
    core = np.arange(-_CORE_REACH, _CORE_REACH, _TABLE_STEP)
    gaussian = (1 - tail) / sd * np.exp(-0.5 * core**2 / variance)
    if tail == 0:
        return gaussian
    offset = np.arange(-_CORE_REACH, _CORE_REACH + _TAIL_REACH * length, _TABLE_STEP)
    table = tail * np.sqrt(2 * np.pi) / length * np.exp(0.5 * variance / length**2 - offset / length)
    table[: len(core)] *= special.ndtr(core / sd - sd / length)
    table[: len(core)] += gaussian
    return table


@dataclass(frozen=True)
class Design:
    """A matrix whose rows are the spectra of species. Only the points near a peak are stored."""

    shape: tuple[int, int]  # species, points
    peaks: tuple[Integers, Integers, Integers, Floats]  # species, first, bounds and values; see `kernels`

    @classmethod
    def of(
        cls,
        ions: Ions,
        n_species: int,
        mz: Floats,
        conditions: Conditions,
        cutoff: float,
        blur: float = 0.0,
        scale: Floats | None = None,
    ) -> Self:
        """Sample peaks at ascending ``mz`` down to the height ``cutoff``; ``blur`` is a variance of ln(m/z)."""
        resolution, tail, length = conditions.resolution, conditions.tail, conditions.tail_length
        variance = 1.0 + blur * resolution**2
        decays = np.log(np.maximum(ions.weight / cutoff, 1.0))
        below = above = np.minimum(np.sqrt(2 * variance * decays + 1), _CORE_REACH)
        if tail:
            above = below + length * np.clip(decays + np.log(2.5 * tail / length), 0, _TAIL_REACH)
        lowest = ions.mz * (1 - below / resolution)
        order = np.argsort(lowest)
        first, bounds, values = kernels.sample_peaks(
            np.array(mz),  # a view or a read-only array would be compiled for anew
            np.ones(len(mz)) if scale is None else scale,
            ions.mz[order],
            ions.weight[order],
            lowest[order],
            (ions.mz * (1 + above / resolution))[order],
            _peak_table(variance, tail, length),
            1 - _CORE_REACH / resolution,
            _TABLE_STEP / resolution,
        )
        return cls((n_species, len(mz)), (ions.species[order], first, bounds, values))

    def spectrum(self, amounts: Floats) -> Floats:
        """Return ``amounts @ design``."""
        rows = np.flatnonzero(amounts)
        uses = np.concatenate([[0], np.cumsum(amounts != 0)])
        return self._add(uses, np.zeros_like(rows), amounts[rows], n_rows=1)[0]

    def spectra(self, amounts: Floats | sparse.csr_matrix) -> Floats:
        """Return ``amounts.T @ design``."""
        if isinstance(amounts, np.ndarray):
            species, columns = np.nonzero(amounts)
            uses = np.searchsorted(species, np.arange(len(amounts) + 1))
            return self._add(uses, columns.copy(), amounts[species, columns], amounts.shape[1])
        uses, columns = amounts.indptr.astype(np.intp), amounts.indices.astype(np.intp)
        return self._add(uses, columns, amounts.data, amounts.shape[1])

    def _add(self, uses: Integers, rows: Integers, amounts: Floats, n_rows: int) -> Floats:
        total = np.zeros((n_rows, self.shape[1]))
        kernels.add_peaks(*self.peaks, uses, rows, amounts, total)
        return total

    def project(self, spectra: Floats) -> Floats:
        """Return ``spectra @ design.T``, for one spectrum or for rows of them."""
        rows = np.ascontiguousarray(np.atleast_2d(spectra))
        products = np.zeros((len(rows), self.shape[0]))
        kernels.project_on_peaks(*self.peaks, rows, products)
        return products if spectra.ndim == 2 else products[0]

    def gram(self, out: Floats) -> None:
        """Write ``design @ design.T`` to ``out``."""
        half = np.zeros(out.shape)
        kernels.add_overlaps(*self.peaks, half)
        np.add(half, half.T, out=out)
