"""Charge series beside the charge law: where to start one, and which listed species it counts for."""

from collections.abc import Iterator
from itertools import compress

import numpy as np
from scipy import ndimage

from ..._core.masses import PROTON
from ...native._deconvolve import Settings, deconvolve
from .._forward.conditions import TINY, ChargeSeries, Conditions, Floats, Integers, Limits
from .._forward.model import NARROWEST_SERIES, Model, has_points
from .linear import Fit, Problem, lowest
from .refine import EFFORT, ROUGH_EFFORT, refine
from .search import Minima

MOST_SERIES = 8
_LEAST_PEAK = 4.0  # standard deviations of the noise
_MOST_STARTS = 2
_NARROWEST_START = 0.7  # charges
_WIDEST_PEAKS = 4.0  # times those of the other species; what is wider belongs to the baseline
_CHARGES_APART = 5.0  # standard deviations of a peak, between two charge states; closer ones make a hump
_LEAST_AMOUNT = 0.01  # of all species; a flaw in the shape of their peaks can pass for less
RESOLVED = 8.0  # standard deviations of a peak, between a species and the next
_LEAST_LONE_PEAK = 0.3  # of the base peak
_SAME_PEAK, _OVERLAP = 0.5, 3.0  # standard deviations of a peak
_BROAD = 6  # in effect: one over the sum of their squared shares
_DOMINANT = 0.25  # of the abundance
_MATCH = 0.02  # of the distance to the next species: a chance match is about twice as likely as this


def gaps(model: Model, conditions: Conditions) -> Floats:
    """Return the distance in Da from each species to the next that is allowed, or else to a subunit more."""
    masses = model.bare_masses(conditions)
    others = np.sort(masses if model.allowed is None else masses[model.allowed])
    others = np.concatenate([[0.0], others, [2 * masses.max() + 1]])
    return np.minimum(
        masses - others[np.searchsorted(others, masses) - 1],
        others[np.searchsorted(others, masses, side="right")] - masses,
    )


def is_resolved(model: Model, conditions: Conditions) -> np.ndarray:
    """Return whether the peaks of each species stand apart from those of the next in mass."""
    return gaps(model, conditions) > RESOLVED * model.masses / conditions.resolution


def owners(model: Model, fit: Fit) -> Integers:
    """Return for each series the listed species whose mass it has, with or without adducts; -1 for none.

    Among species that are not resolved from each other, any mass would match one. What overlaps the peaks of
    a dominant species is their shape, since too few other species show what that shape is.
    """
    here = fit.conditions
    if not here.series:
        return np.zeros(0, np.intp)
    mass, charge, _, resolution = np.transpose(here.series)
    anchors = np.array([model.masses, model.bare_masses(here), model.masses_with_adducts(here)])
    distances = np.where(np.asarray(model.allowed), np.abs(mass[:, None, None] - anchors).min(axis=1), np.inf)
    nearest, distance, sd = distances.argmin(axis=1), distances.min(axis=1), mass / resolution
    gap, overlaps = gaps(model, here)[nearest], distance < _OVERLAP * sd
    amounts = fit.amounts + np.bincount(nearest, fit.series_amounts * overlaps, len(fit.amounts))
    is_apart = gap > RESOLVED * sd
    is_dominant = amounts[nearest] > _DOMINANT * (fit.amounts.sum() + fit.series_amounts.sum())
    reach = np.maximum(_MATCH * gap, _SAME_PEAK * sd)
    if fit.amounts.sum() ** 2 > _BROAD * fit.amounts @ fit.amounts:
        # Many species follow the law, so one that does not is more likely a contaminant.
        reach = _MATCH * gap / 10
    matches = (is_apart | is_dominant) & (distance < reach)
    return np.where((matches | (is_apart & is_dominant & overlaps)) & (charge > 1), nearest, -1)


def without_unlisted(model: Model, fit: Fit) -> Conditions:
    return fit.conditions._replace(series=tuple(compress(fit.conditions.series, owners(model, fit) >= 0)))


def total_amounts(model: Model, fit: Fit, coefficients: Floats | None = None) -> Floats:
    """Return the amount of each species with that of its own series; of the fit, or of rows of coefficients."""
    here, n_species = fit.conditions, len(fit.amounts)
    coefficients = fit.coefficients if coefficients is None else coefficients
    amounts = coefficients[..., :n_species] * (1 if model.allowed is None else model.allowed)
    first = coefficients.shape[-1] - len(here.series)
    for place, owner in enumerate(owners(model, fit), first):
        if owner >= 0:
            amounts[..., owner] += coefficients[..., place]
    return amounts


def moved_share(first: Minima, second: Minima) -> float:
    """Return the share of the abundance that two models put on different species."""
    one, other = (total_amounts(each.measured.model, each.best) + TINY for each in (first, second))
    return float(np.abs(one / one.sum() - other / other.sum()).sum() / 2)


def visibility_with_series(model: Model, fit: Fit, mz: Floats) -> Floats:
    """Do as `Model.visibility` does, but judge a species that has series of its own by those."""
    here = fit.conditions
    by_law, own = model.visibility(mz, here), np.zeros(len(model.masses))
    for series, owner in zip(here.series, owners(model, fit), strict=True):
        ions = model.series_ions(series, here)
        if owner >= 0:
            own[owner] = max(
                own[owner], np.average(has_points(mz, ions, series.resolution), weights=ions.weight)
            )
    return np.where(own > 0, own, by_law)


def matched_filter(problem: Problem, residual: Floats, resolution: float) -> tuple[Floats, Floats]:
    """Return an even grid of ln(m/z), and the weighted residual's product with a peak of norm 1 at each point."""
    position = np.log(problem.bins.mz)
    step = 0.5 / resolution
    cell = np.rint((position - position[0]) / step).astype(int)
    product = ndimage.gaussian_filter1d(np.bincount(cell, residual * problem.root_weight), 2.0)
    weight = ndimage.gaussian_filter1d(np.bincount(cell, problem.bins.weight), np.sqrt(2.0))
    response = product * np.sqrt(4 * np.sqrt(np.pi) / (weight + 1e-3 * weight.mean()))
    return position[0] + step * np.arange(len(response)), response


def _narrower_starts(model: Minima) -> list[ChargeSeries]:
    """Return a series for each dominant species, since no residual shows where the law is too wide for one."""
    species, here, amounts = model.measured.model, model.best.conditions, model.best.amounts
    dominant = is_resolved(species, here) & (amounts > _DOMINANT * amounts.sum())
    return [
        ChargeSeries(mass, max(charge, 1.5), 0.8 * here.charge_width, here.resolution)
        for mass, charge in zip(
            species.masses_with_adducts(here)[dominant], species.mean_charges(here)[dominant], strict=True
        )
    ]


def _found_starts(model: Minima, fit: Fit) -> list[ChargeSeries]:
    """Return the charge series that stand out of a fit's residual, and its tallest lone peak."""
    problem, here = model.problem, fit.conditions
    residual = problem.system(here).residual(fit.coefficients)
    grid, response = matched_filter(problem, residual, here.resolution)
    if response.max() < _LEAST_PEAK * np.sqrt(model.rss / len(model.measured.mz)):
        return []
    sign = problem.model.sign
    found = deconvolve(problem.bins.mz, residual / problem.root_weight, sign, Settings("mz", baseline=0.0))
    starts = []
    for each in sorted(found.species, key=lambda each: -each.heights @ each.heights)[:_MOST_STARTS]:
        width = np.sqrt(np.average((each.charges - each.mean_charge) ** 2, weights=each.areas))
        starts.append(ChargeSeries(each.mass, each.mean_charge, max(width, _NARROWEST_START), 1 / each.width))
    if fit.shape is not None:
        # The deconvolution fails in a dense residual. Take the tallest peak for an ion with the usual charge.
        mz, charges = np.exp(grid[response.argmax()]), problem.model.mean_charges(here)
        charge = charges[np.abs(problem.model.masses_with_adducts(here) / charges - mz).argmin()]
        starts.append(
            ChargeSeries(round(charge) * (mz - sign * PROTON), charge, here.charge_width, here.resolution)
        )
    if len(lone := found.unassigned):
        tallest = lone.height.argmax()
        mz, resolution = np.exp(lone.position[tallest]), 1 / lone.width[tallest]
        if lone.height[tallest] > _LEAST_LONE_PEAK + 10 * np.interp(mz, model.measured.mz, model.signal):
            starts.append(ChargeSeries(mz, 1.0, NARROWEST_SERIES, resolution))
    return starts


def series_starts(model: Minima) -> Iterator[Fit]:
    """Yield fits with one more series: the best that a deconvolution of the residual finds, and a narrower one."""
    searches = [(model.best, _found_starts(model, model.best))]
    if model.is_polydisperse:
        # Free abundances take up most of a contaminant. Against a smooth distribution it stands out.
        searches.append((model.surface, _found_starts(model, model.surface)))
    if model.misfit or not model.is_polydisperse:
        searches.append((model.best, _narrower_starts(model)))
    for fit, starts in searches:
        if starts:
            best = _recounted(
                model.problem, lowest(_with_series(model.problem, fit, each) for each in starts), fit
            )
            yield best if fit.shape is None else refine(model.problem, best, model.limits, EFFORT).freed()


def _with_series(problem: Problem, fit: Fit, series: ChargeSeries) -> Fit:
    only_series = Limits(fit.conditions, fit.conditions, frozenset({"series"}))
    return refine(problem, fit.changed(series=(*fit.conditions.series, series)), only_series, ROUGH_EFFORT)


def _recounted(problem: Problem, best: Fit, without: Fit) -> Fit:
    """Give the same peaks of the last series more or fewer charges while that fits better, as no descent can."""
    series = best.conditions.series[-1]
    if series.charge <= 2 or owners(problem.model, best)[-1] >= 0:
        return best
    neighbours = [
        series._replace(mass=series.mass * (1 + more / round(series.charge)), charge=series.charge + more)
        for more in (1, -1)
    ]
    moved = lowest(_with_series(problem, without, each) for each in neighbours)
    return _recounted(problem, moved, without) if moved.rss < (1 - 1e-3) * best.rss else best


def is_plausible(model: Minima) -> bool:
    """Whether the last series is allowed, is not negligible, and has enough peaks in the window to give a mass."""
    measured, fit = model.measured, model.best
    here, series = fit.conditions, fit.conditions.series[-1]
    is_own = owners(measured.model, fit)[-1] >= 0
    ions = measured.model.series_ions(series, here._replace(satellites=()))
    strong = (ions.weight > 0.07 * ions.weight.max()) & has_points(measured.mz, ions, series.resolution)
    return bool(
        ("own_charges" if is_own else "unlisted") in measured.optional
        and fit.series_amounts[-1] > _LEAST_AMOUNT * total_amounts(measured.model, fit).sum()
        and series.resolution > max(here.resolution / _WIDEST_PEAKS, _CHARGES_APART * series.charge)
        and (series.is_lone_peak or np.count_nonzero(strong) >= (2 if is_own else 3))
    )
