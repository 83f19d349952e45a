"""Read the charge of a peak from the spacing of its resolved isotopes."""

import numpy as np

from ..._core.compiled import njit, subroutine
from .._points import Floats
from .peaks import Peaks

ISOTOPE_SPACING = 1.00235  # Da; the mean in proteins and nucleic acids
ENVELOPE_SD = 0.025  # Da, times the root of the mass: the standard deviation of their isotope envelope
_HEAVIEST = 200_000.0  # Da
_MOST_TESTED = 400  # peaks, the tallest
_LEAST_DEPTH = 0.1  # of the ripple, where 1 is separate lines
_LEAST_CONTRAST = 3.0  # between the ripple at the isotopes' spacing and at others


def isotope_charges(
    mz: Floats, intensity: Floats, peaks: Peaks, carrier: float, are_centroids: bool
) -> np.ndarray:
    """Return the charge of each peak that is an envelope of resolved isotopes, and 0 for the others."""
    centre = np.exp(peaks.position)
    # The charge at which the peak is as wide as an isotope envelope.
    usual = (ENVELOPE_SD / peaks.width) ** 2 / centre
    highest = np.minimum(4 * usual, _HEAVIEST / centre)
    if not are_centroids:
        point = np.clip(np.searchsorted(mz, centre + carrier), 1, len(mz) - 1)
        highest = np.minimum(highest, 0.4 / (mz[point] - mz[point - 1]))
    lowest = np.maximum(usual / 2.5, 1)
    tested = np.flatnonzero((highest >= np.ceil(lowest)) & (peaks.height > 5 * peaks.noise))
    tested = tested[np.argsort(-peaks.height[tested])[:_MOST_TESTED]]
    charges = np.zeros(len(peaks), dtype=np.int64)
    if len(tested):
        ranges = np.ceil(lowest[tested]).astype(np.int64), highest[tested].astype(np.int64)
        sd = (centre * peaks.width)[tested]
        charges[tested] = _read_charges(mz, intensity, centre[tested] + carrier, sd, *ranges)
    return charges


def are_isotopes(peaks: Peaks, charges: np.ndarray) -> np.ndarray:
    """Return which peaks are single isotopes within one of the envelopes whose ``charges`` were read."""
    found = np.zeros(len(peaks), dtype=bool)
    for envelope in np.flatnonzero(charges):
        position, width = peaks.position[envelope], peaks.width[envelope]
        near = slice(*np.searchsorted(peaks.position, [position - 4 * width, position + 4 * width]))
        found[near] |= peaks.width[near] < 0.5 * width
    return found


@subroutine(fastmath=True)
def _ripples(offset: Floats, weight: Floats, first: float, step: float, count: int) -> Floats:
    """Return the depth of the ripple that ``count`` evenly spaced charges would give."""
    sums = np.zeros(count, dtype=np.complex128)
    for i in range(len(offset)):
        phase = 2 * np.pi * offset[i] / ISOTOPE_SPACING
        wave, turn = weight[i] * np.exp(1j * phase * first), np.exp(1j * phase * step)
        for k in range(count):
            sums[k] += wave
            wave *= turn
    return np.abs(sums) / max(np.abs(weight).sum(), 1e-300)


@njit()
def _read_charges(
    mz: Floats, intensity: Floats, centre: Floats, sd: Floats, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    charges = np.zeros(len(centre), dtype=np.int64)
    for k in range(len(centre)):
        first, last = np.searchsorted(mz, centre[k] - 4 * sd[k]), np.searchsorted(mz, centre[k] + 4 * sd[k])
        if last - first < 4:
            continue
        offset = mz[first:last] - centre[k]
        weight = intensity[first:last] * np.exp(-0.5 * (offset / (1.5 * sd[k])) ** 2)
        depths = _ripples(offset, weight, float(lowest[k]), 1.0, highest[k] - lowest[k] + 1)
        charge = lowest[k] + np.argmax(depths)
        # Sharp lines ripple at each multiple of their charge too, so test the fractions.
        fractions = _ripples(offset, weight, charge / 6, charge / 6, 9)
        between = max(fractions[2:5].max(), fractions[7:].max())
        if depths.max() > max(_LEAST_DEPTH, _LEAST_CONTRAST * between):
            charges[k] = charge
    return charges
