"""Peaks of every width, as maxima of the curvature over position and scale (Lindeberg, 1998).

Smoothed at the scale s, a Gaussian has a curvature that is largest, after multiplying by s^1.5, when s is its
standard deviation. Curvature ignores a baseline. Peaks nest: isotopes lie within their envelope, and that within
a ladder of adducts. Which of them are species is left to the search for charge series.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ..._core.compiled import njit, subroutine
from .._points import Floats
from .grid import Grid

_SCALE_RATIO = 2**0.5  # between neighbouring scales
_LEAST_SNR = 2.0  # lower maxima are not kept
_BLOCK, _SAMPLES = 256, 51  # cells of a scale that share a scatter, and how many of them give it
CLEAR = 7.0  # times the scatter; noise is seldom so tall
LEAST_HEIGHT = 5e-4  # of the tallest point


@dataclass(frozen=True)
class Peaks:
    """Peaks in ascending order. Positions and widths (standard deviations) are in ln(m/z)."""

    position: Floats
    width: Floats
    height: Floats
    scatter: (
        Floats  # the standard deviation of heights at the peak's scale, nearby; crowded signal inflates it
    )
    noise: Floats  # the least scatter of the whole spectrum, at that or any finer scale

    def __len__(self) -> int:
        return len(self.position)

    @property
    def area(self) -> Floats:
        return np.sqrt(2 * np.pi) * self.height * self.width

    def take(self, chosen: np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def within(self, width: float | None, noise: float | None) -> Self:
        """Keep the peaks of about a given ``width``, and judge them by a given ``noise``; None changes nothing."""
        peaks = self if width is None else self.take(np.abs(np.log(self.width / width)) < np.log(2))
        if noise is None:
            return peaks
        level = np.full(len(peaks), noise)
        return replace(peaks, scatter=level, noise=level)


def find_peaks(grid: Grid, widest: float) -> Peaks:
    """Return the peaks whose standard deviation is up to about ``widest``."""
    widest_cells = min(widest / grid.step, len(grid.intensity) / 8)
    n_scales = max(int(np.log(widest_cells) / np.log(_SCALE_RATIO)), 0) + 2
    least = LEAST_HEIGHT * np.ptp(grid.intensity)
    found = _scale_space_maxima(grid.intensity, n_scales, least)
    cell, width, *rest = np.ascontiguousarray(found[np.argsort(found[:, 0])].T)
    return Peaks(grid.start + grid.step * cell, grid.step * width, *rest)


def distinct_peaks(peaks: Peaks, grid: Grid, most: int) -> Peaks:
    """Return up to ``most`` peaks that stand out of the noise, and of nested ones only the tallest."""
    is_open = peaks.height > CLEAR * peaks.scatter
    # Wide peaks are most of their own surroundings, and would never stand clear of them.
    is_open |= (peaks.height > 0.2 * np.ptp(grid.intensity)) & (peaks.height > 10 * CLEAR * peaks.noise)
    kept: list[np.intp] = []
    while is_open.any() and len(kept) < most:
        kept.append(peak := np.argmax(np.where(is_open, peaks.height, 0)))
        is_open &= np.abs(peaks.position - peaks.position[peak]) > 1.5 * np.maximum(
            peaks.width, peaks.width[peak]
        )
    return peaks.take(np.sort(np.array(kept, dtype=int)))


@subroutine(fastmath=True, error_model="numpy")
def _smooth(values: Floats, sd: float) -> Floats:
    reach, n = int(3.5 * sd + 0.5), len(values)
    padded = np.empty(n + 2 * reach)
    for i in range(reach):
        padded[i], padded[-1 - i] = values[0], values[-1]
    for i in range(n):
        padded[reach + i] = values[i]
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd) ** 2)
    weights /= weights.sum()
    smoothed = np.zeros(n)
    for tap in range(2 * reach + 1):
        weight, shifted = weights[tap], padded[tap : tap + n]
        for i in range(n):
            smoothed[i] += weight * shifted[i]
    return smoothed


@subroutine(fastmath=True, error_model="numpy")
def _heights(smoothed: Floats, sd: float) -> Floats:
    """Return at each cell the height of a Gaussian of width ``sd`` that would be so curved."""
    heights = np.zeros(len(smoothed))
    factor = (2 * sd**2 + 1 / 6) ** 1.5 / sd  # a second difference smooths by a variance of 1/6
    for i in range(1, len(smoothed) - 1):
        heights[i] = factor * (2 * smoothed[i] - smoothed[i - 1] - smoothed[i + 1])
    return heights


@subroutine()
def _local_scatter(heights: Floats) -> Floats:
    """Return a robust standard deviation for each of some equal blocks."""
    scatter = np.empty(max(len(heights) // _BLOCK, 1))
    sample, stride = np.empty(_SAMPLES), len(heights) / len(scatter) / _SAMPLES
    for block in range(len(scatter)):
        for k in range(_SAMPLES):
            sample[k] = abs(heights[int((block * _SAMPLES + k) * stride)])
        scatter[block] = 1.48 * np.median(sample) if sample.any() else 0.0
    return scatter


@subroutine()
def _tallest_near(heights: Floats, cell: float) -> float:
    middle = int(cell + 0.5)
    tallest = 1e-300
    for i in range(max(middle - 1, 0), min(middle + 2, len(heights))):
        tallest = max(tallest, heights[i])
    return tallest


@subroutine()
def _vertex(before: float, middle: float, after: float) -> float:
    return 0.5 * (before - after) / min(before - 2 * middle + after, -1e-300)


@njit()
def _scale_space_maxima(intensity: Floats, n_scales: int, least: float) -> Floats:
    """Return rows of the fields of `Peaks`, in cells. Every second cell is dropped as the scale doubles."""
    layers, strides = [], []
    smoothed, sd, stride = _smooth(intensity, 1.0), 1.0, 1
    for _ in range(n_scales + 1):
        layers.append(_heights(smoothed, sd))
        strides.append(stride)
        smoothed = _smooth(smoothed, sd)
        sd *= _SCALE_RATIO
        if sd > 2.5:
            smoothed, sd, stride = smoothed[::2].copy(), sd / 2, 2 * stride
    found = np.empty((2 * len(intensity) + n_scales, 5))
    count, noise = 0, np.inf
    for level in range(n_scales):
        heights, stride = layers[level], strides[level]
        scatter = _local_scatter(heights)
        noise = min(noise, np.median(scatter))
        lowest = max(least, _LEAST_SNR * noise)
        for i in range(2, len(heights) - 2):
            height = heights[i]
            if height <= lowest or height <= heights[i - 1] or height < heights[i + 1]:
                continue
            # The response is the height over the root of the scale.
            coarser = _tallest_near(layers[level + 1], i * stride / strides[level + 1]) / _SCALE_RATIO**0.5
            if coarser > height:
                continue
            shift = 0.0
            if level:
                finer = _tallest_near(layers[level - 1], i * stride / strides[level - 1]) * _SCALE_RATIO**0.5
                if finer >= height:
                    continue
                shift = _vertex(finer, height, coarser)
            found[count, 0] = stride * (i + _vertex(heights[i - 1], height, heights[i + 1]))
            found[count, 1] = _SCALE_RATIO ** (level + shift)
            found[count, 2] = height * _SCALE_RATIO ** (shift / 2)
            found[count, 3], found[count, 4] = scatter[i * len(scatter) // len(heights)], noise
            count += 1
    return found[:count]
