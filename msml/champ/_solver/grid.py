"""Starts for the search: rough fits along the charge offset F and the adducts Q, on a blurred spectrum."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from ..._core.progress import progress
from .._forward.conditions import Conditions, Floats, Limits
from .._forward.shapes import tent_basis
from .linear import JITTER, Fit, Problem
from .measurement import Measurement
from .nnls import rough_nnls
from .refine import ROUGH_EFFORT, refine
from .signal import blur_points

CANDIDATES = 8
_GRID_SPECIES = 300  # above this, the grid fits smooth distributions only
_TENTS = 160
_MOST_OFFSETS = 30
_ROUGH_CUTOFF = 3e-3  # of a species: its weaker charge states are left out
_TENT_RIDGE = 1e-5
_ROUGH_SWEEPS = 20
_NEIGHBOUR_RESOLUTION = 3000
_NEIGHBOURS = 2  # along each of F and Q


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
        blurred = sharp._replace(resolution=resolution, tail_length=tail_length)
        return cls(measured.problem(bins), measured.lattice, sharp, blurred)

    def sharpen(self, found: Conditions) -> Conditions:
        """Undo the blurring."""
        if self.blurred == self.sharp:
            return found
        return found._replace(resolution=self.sharp.resolution, tail_length=self.sharp.tail_length)

    def adducts_axis(self, limits: Limits, spacing: float) -> Floats:
        """Return values of Q that move the blurred peaks by ``spacing`` standard deviations each."""
        return axis(*limits.of("adducts"), spacing * self.problem.model.natural_steps(self.blurred).adducts)

    def scan(self, points: list[Conditions], tents_above: int = _GRID_SPECIES) -> list[Fit]:
        """Solve roughly for the amounts at each point, starting from the point before."""
        too_many = len(self.problem.model.masses) > tents_above
        tents = tent_basis(self.lattice, min(tents_above, _TENTS)).T.tocsr() if too_many else None
        fits = []
        linear = None
        target = self.problem.target
        for conditions in progress(points, "Searching charges and adducts"):
            system = self.problem.system(conditions, _ROUGH_CUTOFF)
            if tents is None:
                gram, moment = system.gram, system.moment
            else:
                rows = np.vstack([system.design.spectra(tents), system.basis])
                gram, moment = rows @ rows.T, rows @ target
                gram[np.diag_indices_from(gram)] += _TENT_RIDGE * gram.max() + JITTER
            linear = rough_nnls(gram, moment, linear, _ROUGH_SWEEPS)
            rss = target @ target - linear @ (2 * moment - gram @ linear)
            amounts, baseline = np.split(linear, [len(linear) - len(system.basis)])
            if tents is not None:
                amounts = tents @ amounts
            fits.append(Fit(conditions, amounts, baseline, np.append(amounts, baseline), float(rss)))
        return fits


def axis(low: float, high: float, step: float) -> Floats:
    return np.linspace(low, high, 1 + int(np.ceil((high - low) / step)))


def grid_starts(measured: Measurement, peaks: Conditions, limits: Limits) -> list[Fit]:
    """Return starts at the lowest local minima of a grid over F and Q."""
    n_species = len(measured.model.masses)
    smooth_only = n_species > _GRID_SPECIES
    # The cost grows with the square of the resolution, and few species need few points.
    size = min(n_species, _GRID_SPECIES) * np.log(measured.mz[-1] / measured.mz[0]) ** 0.5
    coarse = Coarse.of(measured, peaks, highest_resolution=np.clip(1e4 / np.sqrt(size), 700, 2000))
    low, high = limits.of("charge_offset")
    offsets = axis(low, high, step=max(1.4 * peaks.charge_width, 1.0, (high - low) / _MOST_OFFSETS))
    adducts = coarse.adducts_axis(limits, spacing=1.1)
    fits = coarse.scan(
        [coarse.blurred._replace(charge_offset=F, adducts=Q) for F in offsets for Q in adducts]
    )
    rss = np.array([fit.rss for fit in fits]).reshape(len(offsets), len(adducts))

    starts = []
    for index in _candidates(rss, smooth_only):
        row, column = divmod(index, len(adducts))
        centred = coarse.blurred._replace(
            charge_offset=_vertex(offsets, rss[:, column], row), adducts=_vertex(adducts, rss[row], column)
        )
        fit = fits[index].moved_to(centred)
        if coarse.blurred.resolution < 0.5 * peaks.resolution and not smooth_only:
            # Centre the blurred peaks precisely, or the sharp ones might not overlap at all.
            same_peaks = limits.fixing(
                resolution=centred.resolution,
                charge_width=centred.charge_width,
                tail=centred.tail,
                tail_length=centred.tail_length,
            )
            fit = refine(coarse.problem, fit, same_peaks, ROUGH_EFFORT)
        starts.append(fit.moved_to(coarse.sharpen(fit.conditions)))
    return starts


def _candidates(rss: Floats, few: bool) -> list[int]:
    """Return the flat indices of the lowest minima of a grid whose rows are F and whose columns are Q."""
    order = np.argsort(rss, axis=None, kind="stable")
    local = rss <= ndimage.minimum_filter(rss, 3, mode="nearest")
    # Minima along Q count even where F runs downhill: a coarse F hides narrow basins.
    only_along_q = (rss <= ndimage.minimum_filter1d(rss, 3, axis=1, mode="nearest")) & ~local
    chosen = [*order[local.flat[order]][:CANDIDATES], *order[only_along_q.flat[order]][: CANDIDATES // 2]]
    if few:
        return [index for index in chosen[: CANDIDATES // 2] if rss.flat[index] < 3 * rss.min()]
    return chosen


def _vertex(values: Floats, rss: Floats, index: int) -> float:
    """Return where a parabola through a grid point and its neighbours is lowest, if that is between them."""
    if not 0 < index < len(values) - 1 or rss[index] >= min(rss[index - 1], rss[index + 1]):
        return float(values[index])
    below, above = rss[index - 1] - rss[index], rss[index + 1] - rss[index]
    return float(values[index] + 0.5 * (values[1] - values[0]) * (below - above) / (below + above))


def neighbour_starts(measured: Measurement, here: Conditions, limits: Limits) -> list[Fit]:
    """Return starts at the other minima along Q and along F through a point."""
    coarse = Coarse.of(measured, here, _NEIGHBOUR_RESOLUTION)
    axes = {
        "adducts": coarse.adducts_axis(limits, spacing=0.7),
        "charge_offset": axis(*limits.of("charge_offset"), step=0.7 * max(here.charge_width, 1.0)),
    }
    starts = []
    for name, values in axes.items():
        fits = coarse.scan([coarse.blurred._replace(**{name: value}) for value in values])
        rss = np.array([fit.rss for fit in fits])
        promising = (rss <= ndimage.minimum_filter1d(rss, 3, mode="nearest")) & (rss < 10 * rss.min())
        promising[np.argmin(np.abs(values - getattr(here, name)))] = False
        order = np.argsort(rss, kind="stable")
        for index in order[promising[order]][:_NEIGHBOURS]:
            starts.append(fits[index].moved_to(here._replace(**{name: values[index]})))
    return starts
