"""The global search over the charge offset F, the adducts Q and the resolution R.

The residual has many minima along Q, one for each way of laying the species' combs of
peaks over the measured ones. A grid over F and Q on a coarse copy of the spectrum finds
the candidates, and each is then followed downhill in all conditions.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .._core.progress import progress
from ._model import Conditions, Floats, Model
from ._problem import Fit, Limits, Problem, solve
from ._refine import fit_shape, natural_steps, refine
from ._shapes import Shape, tent_basis
from ._signal import blur_points, estimate_resolution
from ._task import Noise, Task

_GRID_SPECIES = 300  # above this, the grid fits smooth distributions only
_SMOOTH_COLUMNS = 100
_CANDIDATES = 8
_TAIL_LEVEL = 0.01  # of the F-test that admits a tail


@dataclass(frozen=True)
class Minima:
    """The outcome of the search: free fits of one problem, the best first."""

    problem: Problem
    limits: Limits
    noise: Noise
    fits: list[Fit]


def search(task: Task) -> Minima:
    """Find the minima of the free fit, and whether it needs a baseline and a tail."""
    low, high = task.limits
    limits = task.limits
    if task.optional_tail or high.tail == 0:
        limits = low._replace(tail=0.0, tail_length=3.0), high._replace(tail=0.0, tail_length=3.0)
    baseline = "smooth" if task.baseline == "auto" else task.baseline
    guess = Conditions(resolution=1.3 * estimate_resolution(task.mz, task.intensity), tail=0.3)
    guess = Conditions(*np.clip(guess, *limits).tolist())

    fits: list[Fit] = []
    for _ in range(3):
        problem = task.binned(guess.resolution, baseline, per_sd=1.5)
        fits = _descend(problem, fits[:3] + _grid(task, guess, limits, baseline), limits)
        if task.optional_tail and limits[1].tail == 0 and (tailed := _try_tail(task, fits, baseline)):
            limits, fits = task.limits, [tailed, *fits]
        used, guess = guess, fits[0].conditions
        if _similar_peaks(used, guess):
            break

    problem = task.binned(guess.resolution, baseline)
    fits = _descend(problem, fits, limits)
    for _ in range(4):
        best = fits[0]
        fits = _descend(problem, _neighbours(task, best, limits, baseline), limits, fits)
        if fits[0].rss > 0.99 * best.rss:
            break
    if not 0.7 < fits[0].conditions.resolution / guess.resolution < 1.3:
        problem = task.binned(fits[0].conditions.resolution, baseline)
        fits = _descend(problem, fits, limits)
    noise = task.noise(problem, fits[0])
    return Minima(problem, limits, noise, fits)


def smooth_minima(task: Task, minima: Minima) -> list[Fit]:
    """Return free fits at the conditions that suit a smooth distribution with a saw-tooth best."""
    problem, limits = minima.problem, minima.limits
    typical = minima.fits[0].conditions._replace(
        resolution=min(fit.conditions.resolution for fit in minima.fits[:3]),
        charge_width=float(np.clip(1.4, limits[0].charge_width, limits[1].charge_width)),
    )
    coarse, blurred = _coarse(task, typical, 2000, problem.baseline)
    offsets = _axis(limits[0].charge_offset, limits[1].charge_offset, 1.5)
    shape = Shape("surface", task.lattice, toothed=True)
    starts = []
    for adducts in _axis(limits[0].adducts, limits[1].adducts, 0.6 * natural_steps(task.model, blurred)[1]):
        points = [blurred._replace(charge_offset=offset, adducts=adducts) for offset in offsets]
        starts.append(min(_scan(task, coarse, points, _SMOOTH_COLUMNS), key=lambda fit: fit.rss))
    starts = sorted(starts, key=lambda fit: fit.rss)[:_CANDIDATES]
    surfaces = distinct(task.model, [fit_shape(coarse, shape, start, limits) for start in starts])
    found = [_sharpen(fit.conditions, blurred, typical) for fit in surfaces[:2]]
    return [solve(problem.system(Conditions(*np.clip(each, *limits).tolist()))) for each in found]


def _sharpen(found: Conditions, blurred: Conditions, sharp: Conditions) -> Conditions:
    """Undo the blurring of `_coarse`."""
    if blurred == sharp:
        return found
    return found._replace(resolution=sharp.resolution, tail_length=sharp.tail_length)


def _start(conditions: Conditions, like: Fit) -> Fit:
    return replace(like, conditions=conditions)


def _similar_peaks(a: Conditions, b: Conditions) -> bool:
    """Whether a grid made with the peaks of ``a`` would also have served for ``b``."""
    smear = abs(a.tail * a.tail_length - b.tail * b.tail_length)
    return (
        0.6 < a.resolution / b.resolution < 1.6
        and 0.6 < a.charge_width / b.charge_width < 1.7
        and smear < 1.5
    )


def _axis(low: float, high: float, step: float) -> Floats:
    return np.linspace(low, high, 1 + int(np.ceil((high - low) / step)))


def _coarse(task: Task, peaks: Conditions, highest: float, baseline: str) -> tuple[Problem, Conditions]:
    """Return a problem and its peak shape, blurred if the resolution exceeds ``highest``."""
    resolution = min(peaks.resolution, highest)
    bins = blur_points(task.mz, task.intensity, peaks.resolution, resolution)
    length = max(peaks.tail_length * resolution / peaks.resolution, 0.5)
    return task.problem(bins, baseline), peaks._replace(resolution=resolution, tail_length=length)


def _scan(task: Task, problem: Problem, points: list[Conditions], columns: int = _GRID_SPECIES) -> list[Fit]:
    """Solve roughly for the amounts at each point, starting from the point before."""
    tents = tent_basis(task.lattice, columns) if len(task.model.masses) > columns else None
    fits: list[Fit] = []
    start = None
    for conditions in progress(points, "Searching charges and adducts"):
        system = problem.system(conditions, cutoff=3e-3)
        design = system.design if tents is None else tents @ system.design
        fit = solve(replace(system, design=design, rough=True), start, rounds=2)
        start = fit.linear
        if tents is not None:
            amounts = tents.T @ fit.amounts
            fit = replace(fit, amounts=amounts, linear=np.append(amounts, fit.baseline))
        fits.append(fit)
    return fits


def _grid(task: Task, peaks: Conditions, limits: Limits, baseline: str) -> list[Fit]:
    """Return starts at the lowest local minima of a grid over F and Q."""
    low, high = limits
    # The cost grows with the square of the resolution, and few species need few points.
    size = min(len(task.model.masses), _GRID_SPECIES) * np.log(task.mz[-1] / task.mz[0]) ** 0.5
    problem, blurred = _coarse(task, peaks, np.clip(1e4 / np.sqrt(size), 700, 2000), baseline)
    offset_step = max(1.4 * peaks.charge_width, 1.0, (high.charge_offset - low.charge_offset) / 30)
    offsets = _axis(low.charge_offset, high.charge_offset, offset_step)
    adducts = _axis(low.adducts, high.adducts, 1.1 * natural_steps(task.model, blurred)[1])
    points = [blurred._replace(charge_offset=f, adducts=q) for f in offsets for q in adducts]
    fits = _scan(task, problem, points)
    rss = np.array([fit.rss for fit in fits]).reshape(len(offsets), -1)
    # Minima along Q count even where F runs downhill: a coarse F hides narrow basins.
    along_q = rss <= ndimage.minimum_filter1d(rss, 3, axis=1, mode="nearest")
    local = rss <= ndimage.minimum_filter(rss, 3, mode="nearest")
    order = np.argsort(rss, axis=None, kind="stable")
    chosen = [k for k in order if local.flat[k]][:_CANDIDATES]
    chosen += [k for k in order if along_q.flat[k] and not local.flat[k]][: _CANDIDATES // 2]
    crowded = len(task.model.masses) > _GRID_SPECIES
    if crowded:
        chosen = [k for k in chosen[: _CANDIDATES // 2] if rss.flat[k] < 3 * rss.min()]
    starts = []
    for k in chosen:
        row, column = divmod(k, len(adducts))
        centred = blurred._replace(
            charge_offset=_vertex(offsets, rss[:, column], row), adducts=_vertex(adducts, rss[row], column)
        )
        fit = _start(centred, fits[k])
        if blurred.resolution < 0.5 * peaks.resolution and not crowded:
            # Centre the blurred peaks precisely, or the sharp ones might not overlap at all.
            fit = _centre(problem, fit, limits)
        starts.append(_start(_sharpen(fit.conditions, blurred, peaks), fit))
    return starts


def _vertex(values: Floats, rss: Floats, k: int) -> float:
    """Return where a parabola through a grid point and its neighbours is lowest, if that is between them."""
    if not 0 < k < len(values) - 1 or rss[k] >= min(rss[k - 1], rss[k + 1]):
        return float(values[k])
    below, above = rss[k - 1] - rss[k], rss[k + 1] - rss[k]
    return float(values[k] + 0.5 * (values[1] - values[0]) * (below - above) / (below + above))


def _centre(problem: Problem, fit: Fit, limits: Limits) -> Fit:
    """Refine F and Q alone."""
    low, high = (
        fit.conditions._replace(charge_offset=end.charge_offset, adducts=end.adducts) for end in limits
    )
    return refine(problem, fit, (low, high), steps=3, tolerance=1e-2)


def _neighbours(task: Task, best: Fit, limits: Limits, baseline: str) -> list[Fit]:
    """Return starts at the other minima along Q and along F through the best fit."""
    low, high = limits
    here = best.conditions
    problem, blurred = _coarse(task, here, 3000, baseline)
    adducts = _axis(low.adducts, high.adducts, 0.7 * natural_steps(task.model, blurred)[1])
    offsets = _axis(low.charge_offset, high.charge_offset, 0.7 * max(here.charge_width, 1.0))
    starts = []
    for name, values in (("adducts", adducts), ("charge_offset", offsets)):
        fits = _scan(task, problem, [blurred._replace(**{name: value}) for value in values])
        rss = np.array([fit.rss for fit in fits])
        local = rss <= ndimage.minimum_filter1d(rss, 3, mode="nearest")
        local[np.argmin(np.abs(values - getattr(here, name)))] = False
        local &= rss < 10 * rss.min()
        for k in [k for k in np.argsort(rss, kind="stable") if local[k]][:2]:
            starts.append(_start(here._replace(**{name: values[k]}), fits[k]))
    return starts


def _descend(
    problem: Problem, starts: list[Fit], limits: Limits, known: list[Fit] | None = None
) -> list[Fit]:
    """Follow the starts downhill, giving up on the hopeless; return distinct minima."""
    known = known or []
    fits = starts
    for steps, tolerance, slack in ((1, 1e-2, 30.0), (3, 1e-2, 3.0), (25, 3e-4, 1.0)):
        fits = [refine(problem, fit, limits, steps, tolerance) for fit in progress(fits, "Refining minima")]
        fits = distinct(problem.model, fits)
        lowest = min(fit.rss for fit in fits + known) if fits else 0.0
        fits = [fit for fit in fits if fit.rss <= (1 + slack) * lowest]
    return distinct(problem.model, fits + known)


def distinct(model: Model, fits: list[Fit]) -> list[Fit]:
    """Sort fits by their residual, and keep the best of those in the same basin."""
    kept: list[Fit] = []
    for fit in sorted(fits, key=lambda fit: fit.rss):
        if not any(same_basin(model, other.conditions, fit.conditions) for other in kept):
            kept.append(fit)
    return kept


def same_basin(model: Model, a: Conditions, b: Conditions) -> bool:
    """Whether F, Q, R and Z_W all differ by less than would change the spectrum markedly."""
    return bool(np.all((np.abs(np.subtract(a, b)) < 0.4 * natural_steps(model, a))[:4]))


def _try_tail(task: Task, fits: list[Fit], baseline: str) -> Fit | None:
    """Return the best fit with a tail, if that is significantly better than none."""
    best = fits[0]
    problem = task.binned(1.5 * best.conditions.resolution, baseline, per_sd=1.5)
    plain = solve(problem.system(best.conditions), best.linear)
    starts = []
    for fit in fits[:2]:
        c, shift = fit.conditions, natural_steps(task.model, fit.conditions)[1]
        sharper = c._replace(adducts=c.adducts - 0.4 * shift, resolution=1.3 * c.resolution)
        starts.append(_start(sharper._replace(tail=0.6, tail_length=2.0), fit))
    starts.append(_start(best.conditions._replace(tail=0.2, tail_length=6.0), best))
    tailed = min((refine(problem, fit, task.limits, 3, 1e-2) for fit in starts), key=lambda fit: fit.rss)
    tailed = refine(problem, tailed, task.limits, 15, 2e-3)
    noise = task.noise(problem, tailed)
    scatter = problem.bins.scatter
    _, p = noise.f_test(
        plain.rss + scatter, tailed.rss + scatter, 2, int(np.count_nonzero(tailed.linear)) + 6
    )
    return tailed if p < _TAIL_LEVEL and tailed.conditions.tail > 0 else None
