"""A spectrum on an even grid of ln(m/z − carrier).

There an ion lies at ln(mass) − ln(charge), so the charge states of every mass form one pattern, and a peak has
about the same width at each of its charges.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._points import Floats
from .gaps import has_zero_ends, sampling_steps

# The isotope envelope of a megadalton has this standard deviation, so no species needs finer steps.
_FINEST_STEP = 2.5e-5
_MOST_CELLS = 300_000
_THRESHOLDED = 0.6  # of the axis; holes that take up more are stretches below an export's threshold
_BRIDGED_STEPS = 6  # a shorter hole is interpolated, and counts as measured


@dataclass(frozen=True)
class Grid:
    """Mean intensities in cells of equal width."""

    start: float  # the position of the first cell's centre
    step: float
    intensity: Floats
    is_measured: np.ndarray
    carrier: float  # the mass that each charge adds; 0 on a mass axis

    @cached_property
    def positions(self) -> Floats:
        return self.start + self.step * np.arange(len(self.intensity))

    def to_mz(self, position: Floats) -> Floats:
        return np.exp(position) + self.carrier


def make_grid(mz: Floats, intensity: Floats, carrier: float) -> Grid:
    """Average a profile into cells as fine as its sampling where the signal is. ``mz`` is above ``carrier``."""
    position = np.log(mz - carrier)
    spacing = np.diff(position)
    steps = sampling_steps(position)
    mean = (intensity[1:] + intensity[:-1]) / 2
    span = position[-1] - position[0]
    step = max(_usual_step(steps, mean), _FINEST_STEP, span / _MOST_CELLS)
    step = min(step, span / 16)
    edges = position[0] + step * np.arange(int(span / step) + 1)

    def cell_means(values: Floats) -> Floats:
        return np.diff(np.interp(edges, position, np.append(0, np.cumsum(values * spacing)))) / step

    # Where the points are coarser than the cells, the means would be a staircase.
    centres = edges[:-1] + step / 2
    values = np.interp(centres, position, intensity)
    if steps.min() <= step / 2:
        values = np.where(np.interp(centres, position[1:], steps) > step / 2, values, cell_means(mean))
    is_hole = (spacing > _BRIDGED_STEPS * steps) & ~has_zero_ends(intensity)
    is_hole &= spacing @ is_hole < _THRESHOLDED * span
    is_measured = cell_means(is_hole) < 0.5 if is_hole.any() else np.ones(len(centres), dtype=bool)
    return Grid(float(centres[0]), float(step), values, is_measured, carrier)


def _usual_step(steps: Floats, intensity: Floats) -> float:
    """Return a step that is finer than that under nine tenths of the signal."""
    stride = 1 + len(steps) // 5000
    steps, weight = steps[::stride], np.abs(intensity[::stride])
    order = np.argsort(steps)
    total = np.cumsum(weight[order])
    return float(steps[order][np.searchsorted(total, 0.1 * total[-1])])
