"""The shape of a peak, and the spectra of species as sampled peaks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse, special

from . import kernels
from .conditions import Conditions, Floats, Integers

_MOST_SAMPLES = 10**8  # ions times points at once, which bounds the memory on a finely sampled spectrum
_TABLE_STEP = 0.01  # standard deviations
_CORE_REACH = 7.0  # standard deviations
_TAIL_REACH = 12.0  # decay lengths


class Ions(NamedTuple):
    """One entry for each charge state of each species, in the order of the species."""

    species: Integers
    charge: Floats
    mz: Floats
    weight: Floats

    def take(self, rows: np.ndarray) -> "Ions":
        return Ions(self.species[rows], self.charge[rows], self.mz[rows], self.weight[rows])

    @staticmethod
    def joined(parts: Sequence["Ions"]) -> "Ions":
        return Ions(*map(np.concatenate, zip(*parts, strict=True)))

    def spectrum(self, mz: Floats, shape: Conditions, cutoff: float, blur: float = 0.0) -> Floats:
        """Return the sum of the peaks at ascending ``mz``, without what lies under ``cutoff`` of the tallest."""
        least = cutoff * self.weight.max(initial=0)
        present = np.flatnonzero(self.weight > least)
        at_once = max(_MOST_SAMPLES // len(mz), 1)
        total = np.zeros(len(mz))
        for start in range(0, len(present), at_once):
            part = self.take(present[start : start + at_once])
            design = Design.of(part._replace(species=0 * part.species), 1, mz, shape, least, blur)
            total += design.spectrum(np.ones(1))
        return total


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
    peaks: tuple[Integers, Integers, Floats]  # species, blocks and values; see `kernels`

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
        peaks = kernels.sample_peaks(
            _padded(mz, mz[-1]),
            _padded(np.ones(len(mz)) if scale is None else scale),
            ions.species,
            ions.mz,
            ions.weight,
            ions.mz * (1 - below / resolution),
            ions.mz * (1 + above / resolution),
            _peak_table(variance, tail, length),
            1 - _CORE_REACH / resolution,
            _TABLE_STEP / resolution,
        )
        return cls((n_species, len(mz)), peaks)

    @classmethod
    def of_rows(cls, rows: Floats) -> Self:
        """Store a dense matrix."""
        tiles = _padded(rows).reshape(len(rows), _whole_blocks(rows.shape[1]) // kernels.BLOCK, kernels.BLOCK)
        row, block = (each.copy() for each in np.nonzero(tiles.any(axis=2)))
        return cls((len(rows), rows.shape[1]), (row, block, tiles[row, block]))

    @classmethod
    def stacked(cls, designs: Sequence["Design"]) -> Self:
        firsts = np.cumsum([0, *(each.shape[0] for each in designs)])
        rows, blocks, values = zip(*(each.peaks for each in designs), strict=True)
        renumbered = np.concatenate([row + first for row, first in zip(rows, firsts, strict=False)])
        return cls(
            (int(firsts[-1]), designs[0].shape[1]),
            (renumbered, np.concatenate(blocks), np.concatenate(values)),
        )

    @property
    def _n_padded(self) -> int:
        return _whole_blocks(self.shape[1])

    def only(self, kept: np.ndarray) -> "Design":
        """Return the rows of the species for which ``kept`` is true."""
        species, blocks, values = self.peaks
        pieces = np.flatnonzero(kept[species])
        renumbered = (np.cumsum(kept) - 1)[species[pieces]]
        shape = int(np.count_nonzero(kept)), self.shape[1]
        return Design(shape, (renumbered, blocks[pieces], values.take(pieces, axis=0)))

    def spectrum(self, amounts: Floats) -> Floats:
        """Return ``amounts @ design``."""
        uses, rows = np.arange(self.shape[0] + 1), np.zeros(self.shape[0], np.intp)
        return self._add(uses, rows, np.array(amounts), n_rows=1)[0]

    def spectra(self, amounts: Floats | sparse.csr_matrix) -> Floats:
        """Return ``amounts.T @ design``."""
        if isinstance(amounts, np.ndarray):
            species, columns = np.nonzero(amounts)
            uses = np.searchsorted(species, np.arange(len(amounts) + 1))
            return self._add(uses, columns.copy(), amounts[species, columns], amounts.shape[1])
        uses, columns = amounts.indptr.astype(np.intp), amounts.indices.astype(np.intp)
        return self._add(uses, columns, amounts.data, amounts.shape[1])

    def _add(self, uses: Integers, rows: Integers, amounts: Floats, n_rows: int) -> Floats:
        total = np.zeros((n_rows, self._n_padded))
        kernels.add_peaks(*self.peaks, uses, rows, amounts, total)
        return total[:, : self.shape[1]]

    def project(self, spectra: Floats) -> Floats:
        """Return ``spectra @ design.T``, for one spectrum or for rows of them."""
        if not len(spectra):
            return np.zeros((0, self.shape[0]))
        rows = _padded(np.atleast_2d(spectra))
        products = np.zeros((len(rows), self.shape[0]))
        kernels.project_on_peaks(*self.peaks, rows, products)
        return products if spectra.ndim == 2 else products[0]

    def gram(self) -> Floats:
        """Return the product of each two rows."""
        return kernels.products_of_rows(*self.peaks, self.shape[0], self._n_padded // kernels.BLOCK)


def _whole_blocks(n_points: int) -> int:
    return n_points + -n_points % kernels.BLOCK


def _padded(rows: Floats, filling: float = 0.0) -> Floats:
    """Return a copy whose last axis is filled up to whole blocks."""
    n_points = rows.shape[-1]
    padded = np.empty((*rows.shape[:-1], _whole_blocks(n_points)))
    padded[..., :n_points] = rows
    padded[..., n_points:] = filling
    return padded
