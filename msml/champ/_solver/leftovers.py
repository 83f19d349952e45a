"""Look for a series of charge states in what a fit leaves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg, ndimage, optimize, sparse

from ..._core.masses import PROTON
from .._forward.conditions import TINY, Floats, mean_charge
from .._forward.unlisted import Unlisted
from .linear import JITTER, Fit, Problem, shape_directions

MOST_UNLISTED = 4

_SEED_PEAKS = 8
_CANDIDATES = 4
_LEAST_CHI2 = 20.0  # of a first guess; about the most that noise gives
_CHARGES = np.arange(4, 300)
_CHARGE_RATIOS = (0.35, 2.0)  # to the native charge: from charge-reduced to supercharged or partly unfolded
_STATES = np.arange(-8, 9)  # around the peak that a guess starts from
_ENVELOPES = np.array([(centre, width) for centre in range(-3, 4) for width in (0.8, 1.3, 2.2)])
_WIDTHS = (0.5, 5.0)  # of the charges
_PEAK_WIDENING = 2.5  # the most by which its peaks may be wider or narrower than the listed species'
_OWN_PEAK = 3.0  # standard deviations: what lies closer to a species may be the shape of its peaks
_DOMINANT = 0.25  # of the abundance; too few other species then show what the shape of a peak is
_ABUNDANT = 0.3  # of the largest amount; a rarer species may only be standing in for the unlisted one
_MOST_RECOUNTS = 4


class _Leftover:
    """The residual of a fit, as a target for one more row while the others adapt."""

    def __init__(self, problem: Problem, fit: Fit) -> None:
        self.problem = problem
        self.system = problem.system(fit.conditions)
        if fit.shape is None:
            self.directions = sparse.eye_array(len(fit.linear), format="csc")[:, fit.linear != 0]
            gram = self.system.gram_of(fit.linear != 0)
        else:
            self.directions = shape_directions(fit)
            gram = self.system.combined_gram(self.directions)
        self._gather = self.directions.T
        steadied = gram + np.diag(1e-9 * gram.diagonal() + JITTER)
        self.factor = linalg.cho_factor(steadied, check_finite=False)
        self.residual = self._new_part(problem.target)

    def _new_part(self, row: Floats) -> Floats:
        """Return what the fit cannot imitate by a change of its amounts, or of its shape if it has one."""
        weights = linalg.cho_solve(self.factor, self._gather @ self.system.project(row), False, False)
        return row - self.problem.target + self.system.residual(self.directions @ weights)

    def after(self, species: Unlisted) -> Floats:
        """Return the residual with the best amount of one more species."""
        bins = self.problem.bins
        row = self._new_part(
            species.spectrum(self.problem.model, bins.mz, bins.blur) * self.problem.root_weight
        )
        return self.residual - row * max(float(row @ self.residual), 0.0) / (row @ row + TINY)

    def adjust(self, start: Unlisted, resolution: float) -> tuple[float, Unlisted]:
        """Fit the mass, the charges and the peak width; return the sum of squares too."""

        def species(x: Floats) -> Unlisted:
            return start._replace(
                mass=start.mass * (1 + x[0] / resolution),
                charge=start.charge + x[1],
                charge_width=x[2],
                resolution=resolution * np.exp(x[3]),
            )

        widening = np.log(_PEAK_WIDENING)
        low, high = [-3, -4, _WIDTHS[0], -widening], [3, 4, _WIDTHS[1], widening]
        origin = np.clip([0, 0, start.charge_width, np.log(start.resolution / resolution)], low, high)

        def residual(x: Floats) -> Floats:
            return self.after(species(x))

        def slopes(x: Floats) -> Floats:
            base = residual(x)
            return np.transpose([(residual(x + step) - base) / 5e-3 for step in 5e-3 * np.eye(len(x))])

        found = optimize.least_squares(residual, origin, slopes, (low, high), "dogbox", ftol=1e-3, max_nfev=6)
        return 2 * found.cost, species(found.x)

    def recount(self, start: Unlisted, resolution: float) -> Unlisted:
        """Adjust a species, trying also the same peaks with every charge higher or lower."""
        rss, best = self.adjust(start, resolution)
        for direction in (1, -1):
            for _ in range(_MOST_RECOUNTS):
                charge = max(best.charge + direction, 1.0)
                moved = best._replace(mass=best.mass * charge / best.charge, charge=charge)
                new_rss, new = self.adjust(moved, resolution)
                if new_rss >= rss:
                    break
                rss, best = new_rss, new
        return best


def _guesses(problem: Problem, fit: Fit, variance: float) -> list[Unlisted]:
    """Return the combs through the tallest peaks of the residual that match it best."""
    here, bins = fit.conditions, problem.bins
    residual = problem.system(here).residual(fit.coefficients)
    position = np.log(bins.mz)
    # The residual's product with a peak at each point of an even grid, in standard deviations of the noise.
    step = 0.5 / here.resolution
    cell = np.rint((position - position[0]) / step).astype(int)
    product = ndimage.gaussian_filter1d(np.bincount(cell, residual * problem.root_weight), 2.0)
    weight = ndimage.gaussian_filter1d(np.bincount(cell, bins.weight), np.sqrt(2.0))
    response = product * np.sqrt(4 * np.sqrt(np.pi) / (variance * (weight + 1e-3 * weight.mean())))
    grid = position[0] + step * np.arange(len(response))
    tops = np.flatnonzero(response >= ndimage.maximum_filter1d(response, 7))
    tops = tops[np.argsort(-response[tops])[:_SEED_PEAKS]]

    carrier = problem.model.sign * PROTON
    mass = np.outer(np.exp(grid[tops]) - carrier, _CHARGES).ravel()
    charge = np.tile(_CHARGES, len(tops))
    ratio = charge / mean_charge(np.abs(mass) + TINY)
    likely = (mass > 0) & (ratio > _CHARGE_RATIOS[0]) & (ratio < _CHARGE_RATIOS[1])
    mass, charge = mass[likely], charge[likely]
    comb = mass[:, None] / np.maximum(charge[:, None] + _STATES, 1e-3) + carrier
    teeth = np.interp(np.log(np.maximum(comb, TINY)), grid, response, left=0, right=0)
    envelopes = np.exp(-0.5 * ((_STATES - _ENVELOPES[:, :1]) / _ENVELOPES[:, 1:]) ** 2)
    match = teeth @ (envelopes / np.linalg.norm(envelopes, axis=1, keepdims=True)).T

    guesses: list[Unlisted] = []
    for row in np.argsort(-match.max(axis=1)):
        if len(guesses) == _CANDIDATES or match[row].max() < np.sqrt(_LEAST_CHI2):
            break
        centre, width = _ENVELOPES[match[row].argmax()]
        guess = Unlisted(mass[row], charge[row] + centre, width, here.resolution, here.tail, here.tail_length)
        if not (_is_listed(problem, fit, guess) or any(_same_peaks(guess, other) for other in guesses)):
            guesses.append(guess)
    return guesses


def _same_peaks(first: Unlisted, second: Unlisted) -> bool:
    """Whether `_Leftover.recount` would lead from one to the other."""
    near = abs(first.mass / second.mass - 1) * first.charge < _MOST_RECOUNTS
    top = first.mass / round(first.charge)
    off_peak = abs(second.mass / max(round(second.mass / top), 1) / top - 1) * first.resolution
    return bool(near and off_peak < 1)


def _lies_on(problem: Problem, fit: Fit, species: Unlisted, listed: np.ndarray) -> bool:
    here = fit.conditions
    mass = problem.model.flying_masses(here)[listed]
    near = np.abs(species.mass / mass - 1) * here.resolution < _OWN_PEAK
    return bool((near & (np.abs(here.charge(mass) - species.charge) < 3 * here.charge_width)).any())


def _is_listed(problem: Problem, fit: Fit, species: Unlisted) -> bool:
    return _lies_on(problem, fit, species, fit.amounts > _DOMINANT * fit.amounts.sum())


def is_beside_abundant(problem: Problem, fit: Fit, species: Unlisted) -> bool:
    """Whether its peaks overlap those of an abundant species, so that a flaw in their shape could make it."""
    return _lies_on(problem, fit, species, fit.amounts > _ABUNDANT * fit.amounts.max())


def _is_series(problem: Problem, species: Unlisted) -> bool:
    """Whether it has enough peaks in the window to give a mass."""
    charges = np.maximum(np.rint(species.charge) + _STATES, 1e-3)
    strong = np.abs(charges - species.charge) < 2.3 * species.charge_width
    mz = species.mass / charges[strong]
    return bool(np.count_nonzero((mz > problem.span[0]) & (mz < problem.span[1])) >= 3)


def find_unlisted(problem: Problem, fit: Fit, variance: float) -> Unlisted | None:
    """Return the series that explains most of the residual, if any stands out of noise of this variance."""
    guesses = _guesses(problem, fit, variance) if fit.linear.any() else []
    if not guesses:
        return None
    leftover, resolution = _Leftover(problem, fit), fit.conditions.resolution
    for _, species in sorted(leftover.adjust(guess, resolution) for guess in guesses):
        if _is_series(problem, species) and not _is_listed(problem, fit, species):
            return species
    return None


def readjust(problem: Problem, fit: Fit, first: int = 0) -> Sequence[Unlisted]:
    """Fit the unlisted species of a problem from the ``first`` on again, each with the others in place."""
    found = list(problem.unlisted)
    for index, species in enumerate(found[first:], first):
        without = fit.linear.copy()
        without[len(without) - len(found) + index] = 0
        if without.any():
            leftover = _Leftover(problem, replace(fit, linear=without))
            start = species._replace(tail=fit.conditions.tail, tail_length=fit.conditions.tail_length)
            adjusted = leftover.recount(start, fit.conditions.resolution)
            if _is_series(problem, adjusted) and not _is_listed(problem, fit, adjusted):
                found[index] = adjusted
    return found
