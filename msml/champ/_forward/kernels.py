"""The compiled loops over ions and their peaks.

numba renews its cache only when this file changes, so a kernel uses nothing from another file. Sampled peaks
are stored one after another: peak ``i`` has ``values[bounds[i]:bounds[i + 1]]`` from point ``first[i]`` on.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

_kernel = njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")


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


@_kernel
def sample_peaks(
    mz: Floats,
    scale: Floats,
    centre: Floats,
    height: Floats,
    lowest: Floats,
    highest: Floats,
    table: Floats,
    table_start: float,
    table_step: float,
) -> tuple[Integers, Integers, Floats]:
    """Return ``first``, ``bounds`` and ``values`` of ascending peaks, from ``lowest`` to ``highest`` m/z.

    ``table`` holds a peak against m/z over its centre. Each point's values are multiplied by its ``scale``.
    """
    first = np.empty(len(centre), np.intp)
    bounds = np.zeros(len(centre) + 1, np.intp)
    start = stop = 0
    for peak in range(len(centre)):
        while start < len(mz) and mz[start] < lowest[peak]:
            start += 1
        while start > 0 and mz[start - 1] >= lowest[peak]:
            start -= 1
        while stop < len(mz) and mz[stop] < highest[peak]:
            stop += 1
        while stop > 0 and mz[stop - 1] >= highest[peak]:
            stop -= 1
        first[peak] = start
        bounds[peak + 1] = bounds[peak] + stop - start

    values = np.empty(bounds[-1])
    offset, last_cell = table_start / table_step, len(table) - 2.0
    for peak in range(len(centre)):
        samples = values[bounds[peak] : bounds[peak + 1]]
        points, factors = mz[first[peak] :], scale[first[peak] :]
        stretch = 1 / (centre[peak] * table_step)
        for index in range(len(samples)):
            position = min(max(points[index] * stretch - offset, 0.0), last_cell)
            cell = np.uint32(position)
            value = table[cell] + (position - cell) * (table[cell + 1] - table[cell])
            samples[index] = value * height[peak] * factors[index]
    return first, bounds, values


@_kernel
def add_peaks(
    species: Integers,
    first: Integers,
    bounds: Integers,
    values: Floats,
    uses: Integers,
    row: Integers,
    amount: Floats,
    spectra: Floats,
) -> None:
    """Add each peak to rows of ``spectra``; species ``s`` has the entries ``uses[s]:uses[s + 1]`` of the rest."""
    for peak in range(len(species)):
        samples = values[bounds[peak] : bounds[peak + 1]]
        for use in range(uses[species[peak]], uses[species[peak] + 1]):
            target, factor = spectra[row[use], first[peak] :], amount[use]
            for index in range(len(samples)):
                target[index] += factor * samples[index]


@_kernel
def project_on_peaks(
    species: Integers, first: Integers, bounds: Integers, values: Floats, spectra: Floats, products: Floats
) -> None:
    """Add to ``products[row, s]`` the product of that row of ``spectra`` with the peaks of species ``s``."""
    for row in range(len(spectra)):
        for peak in range(len(species)):
            samples, points = values[bounds[peak] : bounds[peak + 1]], spectra[row, first[peak] :]
            total = 0.0
            for index in range(len(samples)):
                total += samples[index] * points[index]
            products[row, species[peak]] += total


@_kernel
def add_overlaps(species: Integers, first: Integers, bounds: Integers, values: Floats, gram: Floats) -> None:
    """Add the products of peaks that are sorted by ``first``, so that ``gram + gram.T`` holds all of them."""
    for peak in range(len(species)):
        end = first[peak] + bounds[peak + 1] - bounds[peak]
        row = gram[species[peak]]
        for other in range(peak, len(species)):
            if first[other] >= end:
                break
            here, there = np.uint64(bounds[peak] + first[other] - first[peak]), np.uint64(bounds[other])
            total = 0.0
            for index in range(np.uint64(min(end - first[other], bounds[other + 1] - bounds[other]))):
                total += values[here + index] * values[there + index]
            row[species[other]] += total if other > peak else total / 2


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
