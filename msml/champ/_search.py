"""The global search over the charge offset F, the adducts Q and the resolution R.

The residual has many minima along Q, one for each way of laying the species' combs of
peaks over the measured ones. A grid over F and Q on a coarse copy of the spectrum finds
the candidates, and each is then followed downhill in all conditions.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, stats

from .._progress import progress
from ._model import Conditions, Floats, Model
from ._refine import Fit, Limits, Problem, natural_steps, refine, solve
from ._shapes import tent_basis
from ._signal import Bins, bin_points, blur_points, correlation_length, estimate_resolution

_GRID_SPECIES = 300  # above this, the grid fits smooth distributions only
_CANDIDATES = 8
_TAIL_LEVEL = 0.01  # of the F-test that admits a tail


@dataclass(frozen=True)
class Task:
    """A spectrum, ascending and scaled to a base peak of 1, and what may explain it.

    ``baseline`` is "auto", "none", "constant" or "smooth". ``optional_tail`` says that
    the tail's limits apply only if the data call for a tail.
    """

    mz: Floats
    intensity: Floats
    model: Model
    lattice: tuple[int, ...]
    limits: Limits
    baseline: str
    optional_tail: bool

    def problem(self, bins: Bins, baseline: str) -> Problem:
        """Return the least-squares problem on these bins."""
        floor = 0.0
        if baseline != "none":
            # An export whose background was subtracted can lie below zero.
            size = max(1, len(self.mz) // 50)
            floor = min(0.0, float(ndimage.uniform_filter1d(self.intensity, size).min()))
        return Problem(self.model, bins, baseline, (self.mz[0], self.mz[-1]), floor)

    def binned(self, resolution: float, baseline: str, per_sd: float = 2.5) -> Problem:
        """Return the problem on bins that resolve peaks of ``resolution``."""
        return self.problem(bin_points(self.mz, self.intensity, resolution, per_sd), baseline)

    def residual(self, problem: Problem, fit: Fit) -> Floats:
        """Return the residual at every point of the spectrum."""
        bins = problem.bins
        binned = problem.system(fit.conditions).residual(fit.coefficients) / problem.root_weight
        if len(bins.mz) == len(self.mz):
            return binned
        peaks = self.model.spectrum(self.mz, fit.amounts, fit.conditions)
        level = np.interp(self.mz, bins.mz, fit.baseline @ problem.basis / problem.root_weight)
        return self.intensity - peaks - level - problem.floor


@dataclass(frozen=True)
class Noise:
    """The number of points, and how many neighbours count as one."""

    n_points: int
    correlation: float

    def variance(self, rss: float, n_parameters: float) -> float:
        """Return the sum of squares that one more parameter would take from the noise."""
        return max(rss, 1e-10 * self.n_points) / self.freedom(n_parameters)

    def freedom(self, n_parameters: float) -> float:
        """Return the residual degrees of freedom."""
        independent = self.n_points / self.correlation
        # A fit removes the smoothest part of the noise, so its residual already lacks
        # some of the freedom; subtracting all of it again could leave none.
        return max(independent - n_parameters, independent / 2, 1.0)

    def f_test(self, simple: float, rich: float, added: float, total: float) -> tuple[float, float]:
        """Return F and p for two sums of squares; the richer fit has ``total`` parameters."""
        added = max(added, 1)
        ratio = max(simple - rich, 0.0) / added / self.variance(rich, total)
        return ratio, float(stats.f.sf(ratio, added, self.freedom(total)))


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
    noise = Noise(len(task.mz), correlation_length(task.residual(problem, fits[0])))
    return Minima(problem, limits, noise, fits)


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


def _scan(task: Task, problem: Problem, points: list[Conditions]) -> list[Fit]:
    """Solve roughly for the amounts at each point, starting from the point before."""
    tents = tent_basis(task.lattice, _GRID_SPECIES) if len(task.model.masses) > _GRID_SPECIES else None
    fits: list[Fit] = []
    start = None
    for conditions in progress(points, "Searching charges and adducts"):
        system = problem.system(conditions, cutoff=3e-3)
        if tents is not None:
            system = replace(system, design=tents @ system.design)
        fit = solve(replace(system, ridge=1e-3), start, rounds=2)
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
    starts = []
    for k in chosen:
        fit = fits[k]
        if blurred.resolution < 0.5 * peaks.resolution:
            # Centre the blurred peaks first, or the sharp ones might not overlap at all.
            fit = _centre(problem, fit, limits)
        found = peaks._replace(charge_offset=fit.conditions.charge_offset, adducts=fit.conditions.adducts)
        starts.append(_start(found, fit))
    return starts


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
        fits = _distinct(problem.model, fits)
        lowest = min(fit.rss for fit in fits + known) if fits else 0.0
        fits = [fit for fit in fits if fit.rss <= (1 + slack) * lowest]
    return _distinct(problem.model, fits + known)


def _distinct(model: Model, fits: list[Fit]) -> list[Fit]:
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
    noise = Noise(len(task.mz), correlation_length(task.residual(problem, tailed)))
    scatter = problem.bins.scatter
    _, p = noise.f_test(plain.rss + scatter, tailed.rss + scatter, 2, np.count_nonzero(tailed.linear) + 6)
    return tailed if p < _TAIL_LEVEL and tailed.conditions.tail > 0 else None
