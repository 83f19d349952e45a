"""Ladders of ligands, lipids or sugars, which adducts or a wrong mass could shift by whole steps.

The spectrum may fit as well with one step less and adducts of that weight, or with one more and adducts of less
than nothing. The counts that are reported need the least adducts that are not negative.

A ladder of several steps that starts abruptly is the exception. Its first step is more likely the bare protein, whose
mass was given too low, than a site that is filled in every ion. The spectrum cannot tell, so each is the other's rival.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .._forward.conditions import Floats, Limits
from .._forward.model import Model
from .linear import Fit
from .measurement import Measurement
from .moves import shifted
from .refine import Effort, refine
from .search import Minima

_LARGEST_STEP = 0.02  # of the mean species' mass: adducts rarely weigh more
_NEGATIVE_COST = 5  # a mass that is missing counts as this many times as much in excess
_MOST_LOST = 0.2  # of the abundance, off the end of the counts
_MOST_TRIED = 4
# Weightless adducts may gain this share of the residual, as by taking a fragment for the bare protein.
_UNPHYSICAL_GAIN = 0.3
_LIKELY_ADDUCTS = 0.25  # Q
_CLEAR_ERROR = 1e-3  # of a mass
_ABRUPT = 0.1  # of the most abundant count
_OCCUPIED = 0.03  # the same
_FEWEST_OCCUPIED = 3
_CLOSE_MATCH = 0.1  # of a step: a mass that was given this close to the ladder is hardly wrong by whole steps
_EFFORT = Effort(steps=8, tolerance=1e-3)


@dataclass(frozen=True)
class Ladder:
    """A subunit that is light beside the complex."""

    subunit: int
    axis: int  # of the lattice
    step: float  # its mass over that of the mean species

    def by_count(self, measured: Measurement, fit: Fit) -> Floats:
        """Return the amount on each step, over that on the fullest."""
        table = np.moveaxis(fit.amounts.reshape(measured.lattice), self.axis, 0)
        amounts = table.reshape(len(table), -1).sum(axis=1)
        return amounts / amounts.max()

    def climb(self, measured: Measurement, fit: Fit, limits: Limits, steps: int) -> Fit:
        """Return a start with the same peaks, and counts that are higher by ``steps``."""
        offset = np.eye(len(measured.lattice))[self.axis] * steps
        amounts = ndimage.shift(fit.amounts.reshape(measured.lattice), offset, order=0).ravel()
        conditions = shifted(measured.model, fit.conditions, limits, -steps * self.step, fit.amounts)
        return replace(fit, conditions=conditions, amounts=amounts, linear=np.append(amounts, fit.baseline))


def ladders(measured: Measurement, fit: Fit) -> list[Ladder]:
    """Return the ladders of a fit, the one with the largest steps first."""
    if not fit.amounts.any():
        return []
    model = measured.model
    mass = np.average(model.masses, weights=fit.amounts)
    assert model.parts is not None
    varied = np.flatnonzero(np.ptp(model.parts, axis=0))
    found = [
        Ladder(int(subunit), axis, float(np.diff(np.unique(model.parts[:, subunit]))[0] / mass))
        for axis, subunit in enumerate(varied)
    ]
    return sorted((each for each in found if each.step < _LARGEST_STEP), key=lambda each: -each.step)


def excess(model: Model, fit: Fit) -> float:
    """Return the share by which the species fly heavier than their given masses."""
    weights = fit.amounts + 1e-100
    return float(weights @ model.flying_masses(fit.conditions) / (weights @ model.masses) - 1)


def _cost(excesses: Floats) -> Floats:
    return np.where(excesses < 0, -_NEGATIVE_COST * excesses, excesses)


def align(measured: Measurement, minima: Minima) -> Minima:
    """Move the best fit to the counts with the least adducts, and drop the minima that are shifts of it."""
    for ladder in ladders(measured, minima.fits[0]):
        minima = replace(minima, fits=[_whole_ladder(measured, minima, ladder), *minima.fits[1:]])
        best = _least_adducts(measured, minima, ladder)
        others = []
        for fit in minima.fits:
            steps = (excess(measured.model, fit) - excess(measured.model, best)) / ladder.step
            if fit.rss > best.rss and abs(steps) < 0.5 and fit is not best:
                others.append(fit)
        minima = replace(minima, fits=[best, *others])
    return minima


def _whole_ladder(measured: Measurement, minima: Minima, ladder: Ladder) -> Fit:
    """Raise the counts for as long as that finds another step below the lowest."""
    best = minima.fits[0]
    while minima.misfit and ladder.by_count(measured, best)[0] > _ABRUPT:
        fit = refine(minima.problem, ladder.climb(measured, best, minima.limits, 1), minima.limits, _EFFORT)
        if best.rss - fit.rss < minima.margin + _UNPHYSICAL_GAIN * (fit.rss + minima.problem.bins.scatter):
            break
        best = fit
    return best


def _least_adducts(measured: Measurement, minima: Minima, ladder: Ladder) -> Fit:
    best = minima.fits[0]
    here = excess(measured.model, best)
    allowed = best.rss + minima.margin
    if here < -ladder.step / 2:
        allowed += _UNPHYSICAL_GAIN * (best.rss + minima.problem.bins.scatter)
    nearest = round(here / ladder.step)
    all_steps = np.arange(min(nearest, 0) - 1, max(nearest, 0) + 2)
    by_cost = all_steps[np.argsort(_cost(here - all_steps * ladder.step))].tolist()
    starts = [ladder.climb(measured, best, minima.limits, steps) for steps in by_cost[: by_cost.index(0)]]
    whole = [start for start in starts if start.amounts.sum() > (1 - _MOST_LOST) * best.amounts.sum()]
    for start in whole[:_MOST_TRIED]:
        fit = refine(minima.problem, start, minima.limits, _EFFORT)
        moved = abs(excess(measured.model, fit) - here) > ladder.step / 2
        if moved and fit.rss < allowed:
            return fit
    return best


def _abrupt_start(measured: Measurement, fit: Fit, ladder: Ladder) -> int | None:
    """Return the count at which a ladder of several steps starts out of nothing, if its counts start at 0."""
    assert measured.model.parts is not None
    by_count = ladder.by_count(measured, fit)
    first = int(np.argmax(by_count > _ABRUPT))
    if measured.model.parts[:, ladder.subunit].min() > 0 or np.sum(by_count > _OCCUPIED) < _FEWEST_OCCUPIED:
        return None
    return first if by_count[:first].sum() < _ABRUPT * by_count[first] else None


def _by_the_scaffold(
    measured: Measurement, minima: Minima, fit: Fit, ladder: Ladder, steps: int
) -> tuple[Limits, Fit] | None:
    """Shift the counts and make up for it in the other subunits' masses, if those may be that far off."""
    places = [place for subunit, place in enumerate(measured.weighing[1:]) if subunit != ladder.subunit]
    limits = minima.limits.taking(measured.limits, places)
    only_scaffold = Limits(fit.conditions, fit.conditions).taking(limits, places)
    shifted_fit = refine(minima.problem, ladder.climb(measured, fit, only_scaffold, steps), limits, _EFFORT)
    moved = (excess(measured.model, fit) - excess(measured.model, shifted_fit)) / ladder.step
    fits_as_well = abs(moved - steps) < 0.3 and shifted_fit.rss < fit.rss + minima.margin
    return (limits, shifted_fit) if fits_as_well and only_scaffold.free_masses.any() else None


def start_at_the_bare_protein(measured: Measurement, minima: Minima) -> Minima:
    """Take an abrupt start of a ladder for the count 0, unless the given masses match it closely as it is."""
    for ladder in ladders(measured, minima.fits[0]):
        best = minima.fits[0]
        first = _abrupt_start(measured, best, ladder)
        if not first or abs(excess(measured.model, best)) < _CLOSE_MATCH * ladder.step:
            continue
        if found := _by_the_scaffold(measured, minima, best, ladder, -first):
            minima = replace(minima, limits=found[0], fits=[found[1]])
    return minima


def other_rungs(measured: Measurement, minima: Minima, plain: Fit) -> Iterator[tuple[Ladder, int, Fit]]:
    """Yield the shifts of a ladder that are physical and fit as well: the ladder, the steps and the fit."""
    model = measured.model
    for ladder in ladders(measured, plain):
        first = _abrupt_start(measured, plain, ladder)
        if first is not None:
            # The rival starts at the bare protein, or if this fit does, where the given masses would have it.
            steps = -first or int(excess(model, plain) / ladder.step + _CLOSE_MATCH)
            if (first or steps > 0) and (found := _by_the_scaffold(measured, minima, plain, ladder, steps)):
                yield ladder, steps, found[1]
                continue
        errors = np.abs(plain.conditions.mass_errors)
        limits = minima.limits
        if errors.max() > _CLEAR_ERROR:  # the given masses are no anchor then
            limits = limits.taking(measured.loose_limits, measured.weighing)
        # A ladder that starts abruptly at the lowest count, as at the bare protein, does not start higher.
        for direction in (-1,) if ladder.by_count(measured, plain)[0] > _ABRUPT else (-1, 1):
            for steps in range(direction, direction * (1 + _MOST_TRIED), direction):
                start = ladder.climb(measured, plain, limits, steps)
                negative = start.conditions.adducts < min(plain.conditions.adducts, 0) - 1e-9
                if negative or start.conditions.adducts > max(_LIKELY_ADDUCTS, plain.conditions.adducts):
                    break
                fit = refine(minima.problem, start, limits, _EFFORT)
                moved = (excess(model, plain) - excess(model, fit)) / ladder.step
                if abs(moved - steps) > 0.3 or fit.rss > plain.rss + minima.margin:
                    break
                yield ladder, steps, fit
