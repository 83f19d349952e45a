"""Fit all charge series to the profile at once, by least squares with heights that cannot be negative.

A species has one peak shape at all its charges: a Gaussian with a width of its own on each side, and a tail of
unresolved adducts. Each ion has a free height. Where ions of several species overlap, the data cannot split the peak,
so the heights start each round from a smooth envelope over the charges, and a multiplicative step then brings their
sum to the data.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._core.compiled import njit, subroutine
from .._points import Floats
from .._signal.baseline import running_quantile
from .._signal.grid import Grid

SPECIES = np.dtype(
    [
        ("log_mass", "f8"),  # at the apex
        ("log_width", "f8"),  # of the standard deviation in ln(m/z), at the charge ``exp(log_charge)``
        ("skew", "f8"),  # the width is exp(skew) times greater above the apex, and that much smaller below
        ("widening", "f8"),  # the power of m/z with which the width grows
        ("tail", "f8"),  # its height, as a share of the peak's
        ("log_charge", "f8"),
        ("first_mass", "f8"),  # where ``log_mass`` and ``log_width`` started
        ("first_width", "f8"),
        ("reach", "f8"),  # how many first widths the mass may move
        ("first_ion", "i8"),
        ("end_ion", "i8"),
    ]
)
ION = np.dtype(
    [
        ("species", "i8"),
        ("charge", "i8"),
        ("is_seen", "?"),  # as a peak; other ions may not rise far above their envelope
        ("height", "f8"),
        ("envelope", "f8"),
        ("share", "f8"),  # of all that is fitted under the ion; 0 if it lies in a hole
        ("position", "f8"),
        ("below", "f8"),  # the standard deviations
        ("above", "f8"),
        ("tail", "f8"),
        ("first_cell", "i8"),
        ("n_cells", "i8"),
        ("offset", "i8"),  # of its shape among those of all ions
    ]
)
REACH, TAIL_REACH = 4.0, 11.0  # standard deviations, to which a peak is computed below and above its apex
TAIL_LENGTH = 2.5  # standard deviations, over which the tail falls by a factor of e
TAIL_AREA, TAIL_CENTRE = 1.53, 3.5  # of a tail of height 1, in standard deviations
_FURTHER_CHARGES = (2, 7)  # beyond those seen, if the last of them is faint, and if it is the tallest
# The baseline bends only over so many peak widths, and over at least this much of ln(m/z).
_BASELINE_WIDTHS, _LEAST_BASELINE_LENGTH = 16, 0.01
_ROUNDS = (3, 3, 3)  # of the peaks, after each estimate of the baseline
_PRIOR_SD = np.array([1.0, 0.2, 0.15, 0.3, 0.1])  # of mass in widths, ln(width), skew, widening and tail


class Start(NamedTuple):
    """A species to fit."""

    log_mass: float
    width: float
    charges: np.ndarray  # ascending
    heights: Floats
    reach: float = 0.7


@dataclass(frozen=True)
class Fit:
    grid: Grid
    species: np.ndarray  # of SPECIES
    ions: np.ndarray  # of ION, by species and charge
    baseline: Floats
    peaks: Floats  # the sum of all ions on the grid
    baseline_length: float  # in ln(m/z)

    @cached_property
    def residual(self) -> Floats:
        return (self.grid.intensity - self.baseline - self.peaks) * self.grid.is_measured

    @cached_property
    def ion_areas(self) -> Floats:
        """Over ln(m/z)."""
        height, below, above, tail = (self.ions[name] for name in ("height", "below", "above", "tail"))
        return height * ((below + above) * np.sqrt(np.pi / 2) + TAIL_AREA * tail * above)

    def by_species(self, values: Floats) -> Floats:
        """Sum a value of each ion."""
        return np.bincount(self.ions["species"], values, len(self.species)).astype(float)


def fit_series(
    grid: Grid, starts: Sequence[Start], baseline: float | None = None, keep_width: bool = False
) -> Fit:
    """Fit the species, over a smooth baseline or over the given level."""
    species, ions = _records(grid, starts)
    heights = np.array([start.heights.max() for start in starts])
    widest = np.exp(species["log_width"])[heights >= 0.1 * heights.max(initial=0)].max(initial=0)
    length = max(_BASELINE_WIDTHS * widest, _LEAST_BASELINE_LENGTH)
    measured = grid.is_measured.astype(float)
    peaks = np.zeros(len(measured))
    for stage, n_rounds in enumerate(_ROUNDS):
        if baseline is None:
            left = grid.intensity - peaks * measured
            level = running_quantile(left, length / grid.step, 0.5 if stage or not starts else 0.15)
        else:
            level = np.full(len(measured), baseline)
        signal = grid.intensity - level
        peaks = _refine(species, ions, signal, measured, grid.start, grid.step, n_rounds, keep_width)
    return Fit(grid, species, ions, level, peaks, length)


def _records(grid: Grid, starts: Sequence[Start]) -> tuple[np.ndarray, np.ndarray]:
    species, parts = np.zeros(len(starts), SPECIES), [np.zeros(0, ION)]
    end, count = grid.start + grid.step * len(grid.intensity), 0
    for number, (log_mass, width, seen, heights, reach) in enumerate(starts):
        below, above = (
            round(np.interp(each / heights.max(), (0, 1), _FURTHER_CHARGES)) * bool(grid.carrier)
            for each in heights[[0, -1]]
        )
        lowest = min(max(seen[0] - below, int(np.exp(log_mass - end)) + 1), seen[0])
        highest = max(min(seen[-1] + above, int(np.exp(log_mass - grid.start))), seen[-1])
        ions = np.zeros(highest - lowest + 1, ION)
        ions["species"], ions["charge"] = number, np.arange(lowest, highest + 1)
        ions["is_seen"][seen - lowest] = ions["share"][seen - lowest] = 1
        ions["height"][seen - lowest] = heights
        record = species[number]
        record["log_mass"] = record["first_mass"] = log_mass
        record["log_width"] = record["first_width"] = np.log(width)
        record["log_charge"], record["reach"] = np.log(seen @ heights / heights.sum()), reach
        record["first_ion"], record["end_ion"] = count, count + len(ions)
        parts.append(ions)
        count += len(ions)
    return species, np.frombuffer(bytearray().join(part.tobytes() for part in parts), ION)


def mass_errors(fit: Fit) -> Floats:
    """Return the standard error of each ln(mass), from the residual under the species' own peaks.

    It is a sandwich estimate over stretches one standard deviation long, so it holds for noise that is correlated
    or grows with the signal, and it grows where the charge states disagree.
    """
    return _mass_errors(fit.species, fit.ions, fit.residual, fit.grid.start, fit.grid.step)


@subroutine()
def _solve(matrix: Floats, vector: Floats) -> None:
    """Solve a small positive definite system in place."""
    n = len(vector)
    for pivot in range(n):
        for row in range(n):
            if row != pivot:
                factor = matrix[row, pivot] / matrix[pivot, pivot]
                vector[row] -= factor * vector[pivot]
                for column in range(pivot, n):
                    matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(n):
        vector[row] /= matrix[row, row]


@subroutine(fastmath=True, error_model="numpy")
def _smooth_envelope(ions: np.ndarray, matrix: Floats, vector: Floats) -> None:
    """Set the envelope of one species by local parabolas through the logarithms of its heights."""
    tallest, total, first, second = 1e-300, 1e-300, 0.0, 0.0
    for ion in ions:
        tallest, total = max(tallest, ion.height), total + ion.height
        first, second = first + ion.height * ion.charge, second + ion.height * ion.charge**2
    variance = max(second / total - (first / total) ** 2, 0.0) + 0.2
    bandwidth = max(2.0, np.sqrt(variance))
    levels, weights = np.empty(len(ions)), np.empty(len(ions))
    for k, ion in enumerate(ions):
        relative = max(ion.height / tallest, 1e-4)
        levels[k] = np.log(relative)
        # Tall, isolated ions get most weight; an overlapped one would only repeat its last split.
        weights[k] = ion.share**6 * min(10 * relative, 1.0) ** 2 * np.sqrt(relative)
        if not ion.is_seen and ion.height > ion.envelope:  # or it would climb into a peak of another species
            weights[k] = 0.0
    for k, ion in enumerate(ions):
        matrix[:], vector[:] = 0.0, 0.0
        for j in range(len(ions)):
            x = (j - k) / bandwidth
            weight = weights[j] / (1 + x * x) ** 2
            for row, power in enumerate((1.0, x, x * x)):
                vector[row] += weight * power * levels[j]
                matrix[row, 0] += weight * power
                matrix[row, 1] += weight * power * x
                matrix[row, 2] += weight * power * x * x
        # Two or fewer peaks leave the parabola open: then it is the Gaussian of their moments.
        prior, bend = 1e-3 * matrix[0, 0] + 1e-100, -0.5 * bandwidth**2 / variance
        matrix[0, 0] += 1e-100
        matrix[1, 1] += 0.01 * prior
        matrix[2, 2] += prior
        vector[1] += 0.01 * prior * 2 * bend * (ion.charge - first / total) / bandwidth
        vector[2] += prior * bend
        _solve(matrix, vector)
        ion.envelope = tallest * np.exp(min(vector[0], 0.5))
    # Beyond the peaks that were seen, it can only fall.
    for k in range(1, len(ions)):
        for outer, inner in ((k, k - 1), (len(ions) - 1 - k, len(ions) - k)):
            if not ions[outer].is_seen and (ions[outer].charge - first / total) * (outer - inner) > 1:
                ions[outer].envelope = min(ions[outer].envelope, ions[inner].envelope)


@subroutine(fastmath=True, error_model="numpy")
def _peak(t: float, tail: float) -> tuple[float, float, float]:
    """Return the height at ``t`` standard deviations from the apex, and its derivatives by ``t`` and by ``tail``."""
    core = np.exp(-0.5 * t * t) if t < REACH + 1 else 0.0
    decay = np.exp(-t / TAIL_LENGTH) if t > 0 else 0.0
    trailing = (1 - core) * decay
    return core + tail * trailing, -t * core * (1 - tail * decay) - tail * trailing / TAIL_LENGTH, trailing


@subroutine(fastmath=True, error_model="numpy")
def _draw_shapes(
    species: np.ndarray, ions: np.ndarray, measured: Floats, start: float, step: float
) -> Floats:
    """Place the ions, and return their peaks of height 1, end to end."""
    total = 0
    for ion in ions:
        own = species[ion.species]
        log_charge = np.log(ion.charge)
        log_width = own.log_width + own.widening * (own.log_charge - log_charge)
        ion.position = own.log_mass - log_charge
        ion.below, ion.above = np.exp(log_width - own.skew), np.exp(log_width + own.skew)
        ion.tail = own.tail
        ion.first_cell = max(int((ion.position - REACH * ion.below - start) / step) + 1, 0)
        end = min(int((ion.position + TAIL_REACH * ion.above - start) / step) + 1, len(measured))
        ion.n_cells, ion.offset = max(end - ion.first_cell, 0), total
        total += ion.n_cells
    shapes = np.empty(total)
    for ion in ions:
        for i in range(ion.n_cells):
            distance = start + step * (ion.first_cell + i) - ion.position
            t = distance / (ion.above if distance > 0 else ion.below)
            shapes[ion.offset + i] = measured[ion.first_cell + i] * _peak(t, ion.tail)[0]
    return shapes


@subroutine(fastmath=True, error_model="numpy")
def _add_up(ions: np.ndarray, shapes: Floats, model: Floats) -> None:
    for ion in ions:
        model[ion.first_cell : ion.first_cell + ion.n_cells] = 0.0
    for ion in ions:
        height, shape, cells = ion.height, shapes[ion.offset :], model[ion.first_cell :]
        for i in range(ion.n_cells):
            cells[i] += height * shape[i]


@subroutine(fastmath=True, error_model="numpy")
def _scale_heights(ions: np.ndarray, shapes: Floats, signal: Floats, model: Floats, step: float) -> None:
    """One multiplicative step of non-negative least squares, which is exact for a peak that stands alone."""
    for ion in ions:
        shape, data, fitted = shapes[ion.offset :], signal[ion.first_cell :], model[ion.first_cell :]
        with_data, with_model, with_itself = 0.0, 1e-300, 0.0
        for i in range(ion.n_cells):
            with_data += shape[i] * data[i]
            with_model += shape[i] * fitted[i]
            with_itself += shape[i] * shape[i]
        ion.share = 0.0
        if with_itself * step > 0.2 * (ion.below + ion.above):  # a quarter of it was measured
            ion.share = ion.height * with_itself / with_model
            ion.height = max(ion.height * with_data / with_model, 1e-4 * ion.envelope)
            if not ion.is_seen:
                ion.height = min(ion.height, 2 * ion.envelope)


@subroutine(fastmath=True, error_model="numpy")
def _move_shapes(
    species: np.ndarray,
    ions: np.ndarray,
    shapes: Floats,
    signal: Floats,
    model: Floats,
    start: float,
    step: float,
    keep_width: bool,
) -> None:
    """One Gauss–Newton step in each species' mass and shape. Weak species stay near their start."""
    matrix, vector = np.empty((5, 5)), np.empty(5)
    for own in species:
        matrix[:], vector[:] = 0.0, 0.0
        width, squares, n_cells = np.exp(own.log_width), 0.0, 1e-300
        for ion in ions[own.first_ion : own.end_ion]:
            lever, trust = own.log_charge - np.log(ion.charge), ion.share if ion.is_seen else 0.0
            for i in range(ion.n_cells):
                cell, shape = ion.first_cell + i, shapes[ion.offset + i]
                distance, residual = start + step * cell - ion.position, signal[cell] - model[cell]
                sd = ion.above if distance > 0 else ion.below
                t, peak, height = distance / sd, ion.height * shape, ion.height * (shape > 0)
                _, slope, trailing = _peak(t, own.tail)
                fall = -height * slope
                wider = fall * t - 0.5 * peak  # less what the height will make up for
                slopes = (fall * width / sd, wider, fall * abs(t), wider * lever, height * trailing)
                for row in range(5):
                    vector[row] += trust * slopes[row] * residual
                    for column in range(5):
                        matrix[row, column] += (trust > 0) * slopes[row] * slopes[column]
                squares, n_cells = squares + peak * residual**2, n_cells + peak
        variance = squares / n_cells * max(width / step, 1.0) + 1e-6 * matrix[0, 0] + 1e-300
        moved = (
            (own.log_mass - own.first_mass) / width,
            own.log_width - own.first_width,
            own.skew,
            own.widening,
            own.tail,
        )
        for row in range(5):
            precision = variance / _PRIOR_SD[row] ** 2 + (1e9 * matrix[0, 0] if row and keep_width else 0.0)
            matrix[row, row] += precision
            vector[row] -= precision * moved[row]
        if own.tail == 0 and vector[4] <= 0:  # it stays at its bound
            matrix[4, 4] *= 1e9
        _solve(matrix, vector)
        vector *= 0.4 / max(np.abs(vector).max(), 0.4)
        reach = own.reach * np.exp(own.first_width)
        own.log_mass = min(
            max(own.log_mass + width * vector[0], own.first_mass - reach), own.first_mass + reach
        )
        own.log_width = min(max(own.log_width + vector[1], own.first_width - 0.5), own.first_width + 0.7)
        own.skew = min(max(own.skew + vector[2], -0.3), 0.7)
        own.widening = min(max(own.widening + vector[3], -1.0), 1.0)
        own.tail = min(max(own.tail + vector[4], 0.0), 0.6)


@njit()
def _refine(
    species: np.ndarray,
    ions: np.ndarray,
    signal: Floats,
    measured: Floats,
    start: float,
    step: float,
    n_rounds: int,
    keep_width: bool,
) -> Floats:
    """Improve the records in place, and return the sum of their peaks."""
    matrix, vector, model = np.empty((3, 3)), np.empty(3), np.zeros(len(signal))
    for turn in range(n_rounds):
        for ion in ions:
            model[ion.first_cell : ion.first_cell + ion.n_cells] = 0.0
        shapes = _draw_shapes(species, ions, measured, start, step)
        for own in species:
            _smooth_envelope(ions[own.first_ion : own.end_ion], matrix, vector)
        for ion in ions:
            ion.height = ion.envelope
        _add_up(ions, shapes, model)
        for _ in range(3):
            _scale_heights(ions, shapes, signal, model, step)
            _add_up(ions, shapes, model)
        if turn < n_rounds - 1:
            _move_shapes(species, ions, shapes, signal, model, start, step, keep_width)
    return model


@njit(fastmath=True, error_model="numpy")
def _mass_errors(
    species: np.ndarray, ions: np.ndarray, residual: Floats, start: float, step: float
) -> Floats:
    errors = np.empty(len(species))
    for number, own in enumerate(species):
        information, scatter, overall, squared_weights = 1e-300, 0.0, 0.0, 1e-300
        for ion in ions[own.first_ion : own.end_ion]:
            stretch, pull, whole_pull, weight = -9, 0.0, 0.0, 0.0
            for cell in range(ion.first_cell, ion.first_cell + ion.n_cells * ion.is_seen):
                distance = start + step * cell - ion.position
                sd = ion.above if distance > 0 else ion.below
                t = distance / sd
                if int(np.floor(t)) != stretch:
                    stretch, scatter, pull = int(np.floor(t)), scatter + pull**2, 0.0
                slope = ion.height * np.exp(-0.5 * t * t) * t / sd
                pull, whole_pull = pull + slope * residual[cell], whole_pull + slope * residual[cell]
                weight += slope**2 * ion.share
            scatter, overall = scatter + pull**2, overall + whole_pull**2
            information, squared_weights = information + weight, squared_weights + weight**2
        n_ions = information**2 / squared_weights  # the effective number
        # The fit has taken up part of the residual, the more so the fewer ions there are.
        errors[number] = np.sqrt(max(scatter, overall) * (1 + 3 / max(n_ions, 1.0))) / information
    return errors
