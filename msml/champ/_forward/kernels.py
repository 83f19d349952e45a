"""The compiled loops over ions and their peaks.

numba renews its cache only when this file changes, so a kernel uses nothing from another file.

The points are taken in blocks of `BLOCK`, and a sampled peak is stored as one piece for each block that it reaches:
piece ``i`` belongs to ``species[i]`` and has ``values[i]`` on the points of ``blocks[i]``. Peaks are only a few
points wide, and loops of one fixed length run several times as fast as loops that end with each peak. Whatever
runs along the points is padded to whole blocks.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..._core.compiled import njit, subroutine

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

BLOCK = 8
_STRIPE = 16  # columns that are mirrored together, so that their rows stay in the cache

_kernel = njit(nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")


@_kernel
def charge_states(centre: Floats, width: float, cutoff: float) -> tuple[Integers, Floats, Floats]:
    """Return the species, charge and share of each ion above ``cutoff``, given the species' mean charges."""
    reach = math.ceil(math.sqrt(-2 * math.log(cutoff)) * width)
    n_states = 2 * reach + 1
    species = np.empty(len(centre) * n_states, np.intp)
    charge, share = np.empty(len(species)), np.empty(len(species))
    weights = np.empty(n_states)
    n_ions = 0
    for row in range(len(centre)):
        nearest = max(math.floor(centre[row] + 0.5), 1)
        lowest = max(nearest - reach, 1)
        total = 0.0
        for state in range(n_states):
            squares = (lowest + state - centre[row]) ** 2 - (nearest - centre[row]) ** 2
            weights[state] = math.exp(-0.5 * squares / width**2)
            total += weights[state]
        for state in range(n_states):
            if weights[state] > cutoff * total:
                species[n_ions], charge[n_ions], share[n_ions] = row, lowest + state, weights[state] / total
                n_ions += 1
    return species[:n_ions], charge[:n_ions], share[:n_ions]


@subroutine()
def _count_below(ascending: Floats, values: Floats) -> Integers:
    """Do as ``searchsorted`` does, but start each search from a table of even steps."""
    lowest, n_cells = ascending[0], 2 * len(ascending)
    stretch = n_cells / (ascending[-1] - lowest + 1e-9)
    before_cell = np.zeros(n_cells + 2, np.intp)
    for value in ascending:
        before_cell[int((value - lowest) * stretch) + 1] += 1
    for cell in range(1, len(before_cell)):
        before_cell[cell] += before_cell[cell - 1]
    counts = np.empty(len(values), np.intp)
    for index, value in enumerate(values):
        count = before_cell[int(min(max((value - lowest) * stretch, 0.0), n_cells))]
        while count < len(ascending) and ascending[count] < value:
            count += 1
        counts[index] = count
    return counts


@_kernel
def sample_peaks(
    mz: Floats,
    scale: Floats,
    owner: Integers,
    centre: Floats,
    height: Floats,
    lowest: Floats,
    highest: Floats,
    table: Floats,
    table_start: float,
    table_step: float,
) -> tuple[Integers, Integers, Floats]:
    """Return ``species``, ``blocks`` and ``values`` of peaks that reach from ``lowest`` to ``highest`` m/z.

    ``table`` holds a peak against m/z over its centre. Each point's values are multiplied by its ``scale``.
    """
    first = _count_below(mz[BLOCK - 1 :: BLOCK].copy(), lowest)
    stop = _count_below(mz[::BLOCK].copy(), highest)
    n_pieces = 0
    for peak in range(len(centre)):
        n_pieces += stop[peak] - first[peak]
    species, blocks = np.empty(n_pieces, np.intp), np.empty(n_pieces, np.intp)
    values = np.empty((n_pieces, BLOCK))
    offset, last_cell = table_start / table_step, len(table) - 2.0
    piece = np.uint64(0)
    for peak in range(len(centre)):
        stretch, factor = 1 / (centre[peak] * table_step), height[peak]
        for block in range(first[peak], stop[peak]):
            species[piece], blocks[piece] = owner[peak], block
            for lane in range(BLOCK):
                point = np.uint64(BLOCK * block + lane)
                position = min(max(mz[point] * stretch - offset, 0.0), last_cell)
                cell = np.uint32(position)
                value = table[cell] + (position - cell) * (table[cell + 1] - table[cell])
                values[piece, lane] = value * factor * scale[point]
            piece += np.uint64(1)
    return species, blocks, values


@_kernel
def add_peaks(
    species: Integers,
    blocks: Integers,
    values: Floats,
    uses: Integers,
    row: Integers,
    amount: Floats,
    spectra: Floats,
) -> None:
    """Add each peak to rows of ``spectra``; species ``s`` has the entries ``uses[s]:uses[s + 1]`` of the rest."""
    for piece in range(len(species)):
        for use in range(uses[species[piece]], uses[species[piece] + 1]):
            target, start, factor = np.uint64(row[use]), BLOCK * blocks[piece], amount[use]
            for lane in range(BLOCK):
                spectra[target, np.uint64(start + lane)] += factor * values[piece, lane]


@_kernel
def project_on_peaks(
    species: Integers, blocks: Integers, values: Floats, spectra: Floats, products: Floats
) -> None:
    """Add to ``products[row, s]`` the product of that row of ``spectra`` with the peaks of species ``s``."""
    for row in range(len(spectra)):
        for piece in range(len(species)):
            total = 0.0
            for lane in range(BLOCK):
                total += values[piece, lane] * spectra[row, np.uint64(BLOCK * blocks[piece] + lane)]
            products[row, np.uint64(species[piece])] += total


@_kernel
def products_of_rows(
    species: Integers, blocks: Integers, values: Floats, n_rows: int, n_blocks: int
) -> Floats:
    """Return the product of each two rows. The species must ascend."""
    ends = np.zeros(n_blocks + 1, np.intp)
    for block in blocks:
        ends[block + 1] += 1
    for block in range(n_blocks):
        ends[block + 1] += ends[block]
    by_block = np.empty(len(blocks), np.uint64)
    for piece, block in enumerate(blocks):
        by_block[ends[block]] = piece
        ends[block] += 1

    products = np.zeros((n_rows, n_rows))
    # The rows that are not 0 in one block, and their values there.
    rows, tile, line = np.empty(n_rows, np.uint64), np.empty((BLOCK, n_rows)), np.empty(n_rows)
    for block in range(n_blocks):
        size = 0
        for index in range(ends[block - 1] if block else 0, ends[block]):
            piece = by_block[index]
            if size and rows[size - 1] == species[piece]:
                for lane in range(BLOCK):
                    tile[lane, size - 1] += values[piece, lane]
            else:
                for lane in range(BLOCK):
                    tile[lane, size] = values[piece, lane]
                rows[size] = species[piece]
                size += 1
        for one in range(size):
            for other in range(one + 1):
                total = 0.0
                for lane in range(BLOCK):
                    total += tile[lane, one] * tile[lane, other]
                line[other] = total
            for other in range(one + 1):
                products[rows[one], rows[other]] += line[other]
    for start in range(0, n_rows, _STRIPE):
        for one in range(start, n_rows):
            for other in range(start, min(start + _STRIPE, one)):
                products[other, one] = products[one, other]
    return products


@_kernel
def sweep_coordinates(gram: Floats, slope: Floats, x: Floats, sweeps: int) -> None:
    """Lower ``x' gram x - 2 target' x`` over ``x >= 0`` in place; ``slope`` is ``target - gram x``."""
    for _ in range(sweeps):
        for index in range(len(x)):
            change = max(slope[index] / gram[index, index], -x[index])
            if change != 0:
                x[index] += change
                row = gram[index]
                for other in range(len(slope)):
                    slope[other] -= change * row[other]
