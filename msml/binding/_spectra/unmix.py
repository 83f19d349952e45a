"""Describe a zero-charge spectrum as shifted copies of the free protein's peak (Wendt et al. 2003)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar, nnls

from .._titration.fractions import TINY, binomial_fractions
from .zero_charge import noise_level

_NOISE_ALLOWANCE = 1.5  # residuals up to this many times the point-to-point noise are no misfit
_MOST_CORRELATION = 0.995  # between neighbouring residuals; at 1 they would count as nothing


@dataclass(frozen=True)
class Basis:
    """The peak of each bound state on a mass grid."""

    mass: np.ndarray
    template_mass: np.ndarray  # it starts as far below ``mass`` as the copies are shifted
    template: np.ndarray  # the free protein's smoothed peak
    offsets: np.ndarray  # the mass that each state adds

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline(self.template_mass, self.template)

    @cached_property
    def _lines(self) -> np.ndarray:
        return np.linalg.qr(np.vander(self.mass - self.mass.mean(), 2))[0]

    def shapes(self, shift: float = 0.0) -> np.ndarray:
        """One column per state."""
        at = self.mass[:, None] - self.offsets - shift
        return self._spline(np.clip(at, self.template_mass[0], self.template_mass[-1]))

    def level(self, values: np.ndarray) -> np.ndarray:
        """Take out the best straight line; a fit to levelled values is a fit with a free baseline."""
        return values - self._lines @ (self._lines.T @ values)

    def products(self, values: np.ndarray, shift: float) -> tuple[np.ndarray, np.ndarray]:
        """The levelled shapes' products with one another and with the levelled, unit-length spectrum."""
        shapes, values = self.level(self.shapes(shift)), self.level(values)
        return shapes.T @ shapes, shapes.T @ values / max(np.linalg.norm(values), TINY)


@dataclass(frozen=True)
class Unmixed:
    """A spectrum and its parts: ``components`` is (n_bins, n_peaks), and ``amounts`` are their scales."""

    mass: np.ndarray
    values: np.ndarray
    baseline: np.ndarray
    components: np.ndarray
    amounts: np.ndarray
    shift: float = 0.0

    @property
    def fractions(self) -> np.ndarray:
        return self.amounts / max(self.amounts.sum(), TINY)

    @property
    def residuals(self) -> np.ndarray:
        return self.values - self.baseline - self.components.sum(axis=1)

    @property
    def misfit(self) -> float:
        """RMS residual beyond the noise, as a share of the tallest point."""
        excess = np.mean(self.residuals**2) - (_NOISE_ALLOWANCE * noise_level(self.residuals)) ** 2
        return float(np.sqrt(max(excess, 0)) / max((self.values - self.baseline).max(), TINY))


def free_amounts(shapes: np.ndarray, values: np.ndarray) -> np.ndarray:
    orthogonal, triangle = np.linalg.qr(shapes)
    return nnls(triangle, orthogonal.T @ values, maxiter=100 * shapes.shape[1])[0]


def _binomial_amounts(shapes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Wendt's eqs. 1-4: one occupancy sets all peaks. It is found on ever finer grids."""
    gram, overlap = shapes.T @ shapes, shapes.T @ values
    best, reach, steps_a_side = 0.5, 0.5, 50
    for _ in range(4):
        occupancy = np.clip(np.linspace(best - reach, best + reach, 2 * steps_a_side + 1), 0, 1)[:, None]
        mixtures = binomial_fractions(shapes.shape[1] - 1, occupancy)
        match = np.maximum(mixtures @ overlap, 0)
        scales = match / ((mixtures @ gram) * mixtures).sum(axis=1)
        choice = np.argmax(match * scales)
        best, reach = occupancy[choice, 0], reach / steps_a_side
    return scales[choice] * mixtures[choice]


def _effective_noise(residuals: np.ndarray) -> float:
    """The residual variance, raised for the correlation of neighbours, which makes them count as fewer."""
    power = residuals @ residuals + TINY
    correlation = np.clip(residuals[1:] @ residuals[:-1] / power, 0, _MOST_CORRELATION)
    return float(power / len(residuals) * (1 + correlation) / (1 - correlation))


def unmix(basis: Basis, values: np.ndarray, drift: float, *, binomial: bool = False) -> Unmixed:
    """Fit the amounts, a straight baseline, and a common shift whose expected size is ``drift`` Da.

    With broad peaks a shift looks much like a little more ligand, so it is held by a normal prior and counts
    only as far as the peak's shape reveals it.
    """
    scale = max(np.abs(values).max(), TINY)
    levelled = basis.level(values / scale)

    fit_amounts = _binomial_amounts if binomial else free_amounts

    def residuals_at(shift: float) -> np.ndarray:
        shapes = basis.level(basis.shapes(shift))
        return levelled - shapes @ fit_amounts(shapes, levelled)

    shift = _best_shift(residuals_at, drift, spacing=basis.offsets[1]) if drift else 0.0
    shapes = basis.shapes(shift)
    amounts = fit_amounts(basis.level(shapes), levelled) * scale
    components = shapes * amounts
    rest = values - components.sum(axis=1)
    return Unmixed(basis.mass, values, rest - basis.level(rest), components, amounts, shift)


def widest_shift(drift: float, spacing: float) -> float:
    return min(4 * drift, spacing / 3)


def _best_shift(residuals_at: Callable[[float], np.ndarray], drift: float, spacing: float) -> float:
    """Search a grid that stays well short of the next bound state, then between the best trial's neighbours."""
    trials = np.linspace(-1, 1, 13) * widest_shift(drift, spacing)
    residuals = [residuals_at(trial) for trial in trials]
    squares = np.array([each @ each for each in residuals])
    prior_weight = _effective_noise(residuals[squares.argmin()]) / drift**2
    best = int(np.argmin(squares + prior_weight * trials**2))
    found = minimize_scalar(
        lambda trial: (residuals_at(trial) ** 2).sum() + prior_weight * trial**2,
        bounds=(trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)]),
        options={"xatol": 1e-5 * spacing},
    )
    return float(found.x)


@dataclass(frozen=True)
class TemplateError:
    """How far the template may be off, at the 95% limit."""

    noise: np.ndarray  # fixed draws to add to it, as columns whose effects add in squares
    offset: float  # by how many Da it may lie too high


def template_effects(
    basis: Basis, unmixed: Unmixed, error: TemplateError, drift: float, *, binomial: bool
) -> np.ndarray:
    """How the fractions change, to first order: a row for each draw of the noise, and one for the offset."""
    amounts = unmixed.amounts
    if binomial:  # the fit can change the scale and the log odds
        directions = np.column_stack([amounts, amounts * np.arange(len(amounts))])
    else:  # or each amount that is not held at zero
        directions = np.diag(amounts > 0) * amounts.sum()
    step = basis.template_mass[1] - basis.template_mass[0]
    nearest = np.rint((basis.mass[:, None] - basis.offsets - unmixed.shift - basis.template_mass[0]) / step)
    bins = np.clip(nearest, 0, len(error.noise) - 1).astype(int)
    slope = np.gradient(unmixed.components.sum(axis=1), step)
    noise = sum(amount * error.noise[column] for amount, column in zip(amounts, bins.T, strict=True))
    changes = basis.level(np.column_stack([-noise, slope * error.offset]))

    # The last unknown is the shift, and the last equation its prior.
    design = basis.level(np.column_stack([basis.shapes(unmixed.shift) @ directions, slope * drift]))
    prior = np.append(np.zeros(directions.shape[1]), np.sqrt(_effective_noise(unmixed.residuals)))
    solution, *_ = np.linalg.lstsq(np.vstack([design, prior]), np.pad(changes, ((0, 1), (0, 0))), rcond=1e-9)
    moved = (directions @ solution[:-1]).T / amounts.sum()
    return moved - moved.sum(axis=1, keepdims=True) * amounts / amounts.sum()


def fraction_error(basis: Basis, unmixed: Unmixed) -> float:
    """The largest standard error that the noise gives to a freely fitted fraction."""
    shapes = basis.level(basis.shapes(unmixed.shift))
    variances = np.diag(np.linalg.pinv(shapes.T @ shapes, rcond=1e-14))
    return float(noise_level(unmixed.residuals) * np.sqrt(variances.max()) / max(unmixed.amounts.sum(), TINY))


def integrate(
    mass: np.ndarray, values: np.ndarray, baseline: np.ndarray, middles: np.ndarray, width: float
) -> Unmixed:
    """The area above the baseline in a window of this width around each middle."""
    step = mass[1] - mass[0]
    inside = np.clip((width / 2 - np.abs(mass[:, None] - middles)) / step + 0.5, 0, 1)
    components = inside * (values - baseline)[:, None]
    return Unmixed(mass, values, baseline, components, np.maximum(components.sum(axis=0) * step, 0))


def mean_mass(unmixed: Unmixed) -> float:
    """The centre of mass of all that was integrated."""
    weights = unmixed.components.sum(axis=1)
    return float(weights @ unmixed.mass / weights.sum())
