"""Starts for the search: rough fits along the charges and the masses, on a blurred spectrum."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage, sparse

from ..._core.progress import progress
from .._forward.conditions import PEAK_SHAPE, Conditions, Floats, Integers, Limits, positions
from .._forward.shapes import tent_basis
from .linear import JITTER, Fit, Problem
from .measurement import Measurement
from .moves import charge_axis, shift_line
from .nnls import rough_nnls
from .refine import ROUGH_EFFORT, refine
from .signal import blur_points

_GRID_MINIMA = 4
_HOPELESS = 10  # times the lowest residual
_GRID_SPECIES = 300  # above this, the grid fits smooth distributions only
_TENTS = 160
_GRID_RESOLUTION = 700  # at which masses that are off against each other still roughly fit
_SHARPENING = 3
_ROUGH_CUTOFF = 3e-3  # of a species: its weaker charge states are left out
_TENT_RIDGE = 1e-5
_ROUGH_SWEEPS = 20
_NEIGHBOUR_RESOLUTION = 3000
_NEIGHBOURS = 2  # along each line


@dataclass(frozen=True)
class Coarse:
    """A spectrum whose ``sharp`` peaks may have been widened to ``blurred`` ones, for a coarser grid."""

    problem: Problem
    lattice: tuple[int, ...]
    sharp: Conditions
    blurred: Conditions

    @classmethod
    def of(cls, measured: Measurement, sharp: Conditions, highest_resolution: float) -> Self:
        resolution = min(sharp.resolution, highest_resolution)
        bins = blur_points(measured.points, sharp.resolution, resolution)
        tail_length = max(sharp.tail_length * resolution / sharp.resolution, 0.5)
        series = tuple(each._replace(resolution=min(each.resolution, resolution)) for each in sharp.series)
        blurred = sharp._replace(resolution=resolution, tail_length=tail_length, series=series)
        return cls(measured.problem(bins), measured.lattice, sharp, blurred)

    def sharpen(self, found: Conditions) -> Conditions:
        """Undo the blurring."""
        return found._replace(
            resolution=self.sharp.resolution, tail_length=self.sharp.tail_length, series=self.sharp.series
        )

    def scan(self, points: list[Conditions], tents_above: int = _GRID_SPECIES) -> list[Fit]:
        """Solve roughly for the amounts at each point, starting from the point before."""
        too_many = len(self.problem.model.masses) > tents_above
        tents = tent_basis(self.lattice, min(tents_above, _TENTS)).T.tocsr() if too_many else None
        n_unknown = len(self.problem.model.masses) if tents is None else tents.shape[1]
        fits = []
        linear = None
        target = self.problem.target
        for conditions in progress(points, "Searching charges and adducts"):
            system = self.problem.system(conditions, _ROUGH_CUTOFF)
            if tents is None:
                gram, moment = system.gram, system.moment
            else:
                rows = system.design.spectra(sparse.block_diag([tents, sparse.eye(system.n_others)], "csr"))
                gram, moment = rows @ rows.T, rows @ target
                gram[np.diag_indices_from(gram)] += _TENT_RIDGE * gram.max() + JITTER
            linear = rough_nnls(gram, moment, linear, _ROUGH_SWEEPS)
            rss = target @ target - linear @ (2 * moment - gram @ linear)
            amounts, baseline = linear[:n_unknown], linear[n_unknown:]
            if tents is not None:
                amounts = tents @ amounts
            fits.append(Fit(conditions, amounts, baseline, np.append(amounts, baseline), float(rss)))
        return fits


def grid_starts(measured: Measurement, peaks: Conditions, limits: Limits) -> list[Fit]:
    """Return starts at the lowest local minima of a grid over the level of the charges and of the masses."""
    model = measured.model
    coarse = Coarse.of(measured, peaks, _GRID_RESOLUTION)
    name, levels = charge_axis(model, coarse.blurred, limits, max(1.4 * peaks.charge_width, 1.0))
    row = shift_line(model, coarse.blurred, limits, sds=1.1)
    fits = coarse.scan([point._replace(**{name: level}) for level in levels for point in row])
    rss = np.array([fit.rss for fit in fits]).reshape(len(levels), len(row))
    # Two basins can lie within one step of the masses, so the points beside each minimum are starts too.
    lowest = _local_minima(rss.min(axis=0))[:_GRID_MINIMA]
    columns = np.unique(np.clip(lowest[:, None] + [-1, 0, 1], 0, len(row) - 1))
    starts = [fits[rss[:, column].argmin() * len(row) + column] for column in columns]

    # Centre the blurred peaks precisely, or the sharp ones might not overlap at all.
    while coarse.blurred.resolution < 0.5 * peaks.resolution and len(model.masses) <= _GRID_SPECIES:
        same_peaks = limits.taking(Limits(coarse.blurred, coarse.blurred), positions(*PEAK_SHAPE))
        starts = [refine(coarse.problem, fit, same_peaks, ROUGH_EFFORT) for fit in starts]
        coarse = Coarse.of(measured, peaks, _SHARPENING * coarse.blurred.resolution)
    return [fit.moved_to(coarse.sharpen(fit.conditions)) for fit in starts]


def _local_minima(rss: Floats) -> Integers:
    """Return the places of the local minima along a line, the lowest first."""
    order = np.argsort(rss, kind="stable")
    is_minimum = (rss <= ndimage.minimum_filter1d(rss, 3, mode="nearest")) & (rss < _HOPELESS * rss.min())
    return order[is_minimum[order]]


def neighbour_starts(measured: Measurement, best: Fit, limits: Limits) -> list[Fit]:
    """Return starts at the other minima along the masses and along the charges through a fit."""
    coarse = Coarse.of(measured, best.conditions, _NEIGHBOUR_RESOLUTION)
    here = coarse.blurred
    name, levels = charge_axis(measured.model, here, limits, 0.7 * max(here.charge_width, 1.0))
    lines = (
        shift_line(measured.model, here, limits, sds=0.7),
        [here._replace(**{name: level}) for level in levels],
    )
    return [start for line in lines for start in line_minima(coarse, line, here)]


def line_minima(coarse: Coarse, line: list[Conditions], here: Conditions) -> list[Fit]:
    """Return starts at the lowest minima along a line, but not at the point that is nearest to ``here``."""
    fits = coarse.scan(line)
    offsets = np.array([point.vector() for point in line]) - here.vector()
    nearest = np.abs(offsets / coarse.problem.model.natural_steps(here).vector()).sum(axis=1).argmin()
    others = [index for index in _local_minima(np.array([fit.rss for fit in fits])) if index != nearest]
    return [fits[index].moved_to(coarse.sharpen(line[index])) for index in others[:_NEIGHBOURS]]
