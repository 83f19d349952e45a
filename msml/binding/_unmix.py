"""Describe a zero-charge spectrum as shifted copies of the free protein's peak (Wendt et al. 2003)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar, nnls

from ._equilibrium import binomial_fractions
from ._zero_charge import noise_level


@dataclass(frozen=True)
class Basis:
    """The peak of each bound state on a mass grid.

    Attributes
    ----------
    mass : ndarray of shape (n_bins,)
    template_mass, template : ndarray
        The free protein's smoothed peak, from as far below ``mass`` as the copies are shifted.
    offsets : ndarray of shape (n_peaks,)
        The mass that each state adds.
    """

    mass: np.ndarray
    template_mass: np.ndarray
    template: np.ndarray
    offsets: np.ndarray

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline(self.template_mass, self.template)

    @cached_property
    def _lines(self) -> np.ndarray:
        return np.linalg.qr(np.vander(self.mass - self.mass.mean(), 2))[0]

    def shapes(self, shift: float = 0.0) -> np.ndarray:
        """One column a state."""
        at = self.mass[:, None] - self.offsets - shift
        return self._spline(np.clip(at, self.template_mass[0], self.template_mass[-1]))

    def level(self, values: np.ndarray) -> np.ndarray:
        """Take out the best straight line; a fit to levelled values is a fit with a free baseline."""
        return values - self._lines @ (self._lines.T @ values)

    def products(self, values: np.ndarray, shift: float) -> tuple[np.ndarray, np.ndarray]:
        """The levelled shapes' products with one another and with the levelled, unit-length spectrum."""
        shapes, values = self.level(self.shapes(shift)), self.level(values)
        return shapes.T @ shapes, shapes.T @ values / max(np.linalg.norm(values), 1e-300)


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
    def residuals(self) -> np.ndarray:
        return self.values - self.baseline - self.components.sum(axis=1)

    @property
    def misfit(self) -> float:
        """RMS residual beyond the noise, as a share of the tallest point."""
        excess = np.mean(self.residuals**2) - (1.5 * noise_level(self.residuals)) ** 2
        return float(np.sqrt(max(excess, 0)) / max((self.values - self.baseline).max(), 1e-300))


def _free_amounts(shapes: np.ndarray, values: np.ndarray) -> np.ndarray:
    orthogonal, triangle = np.linalg.qr(shapes)
    return nnls(triangle, orthogonal.T @ values, maxiter=100 * shapes.shape[1])[0]


def _binomial_amounts(shapes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Wendt's eqs. 1-4: one occupancy sets all peaks. It is found on ever finer grids."""
    gram, overlap = shapes.T @ shapes, shapes.T @ values
    best, reach = 0.5, 0.5
    for _ in range(4):
        occupancy = np.clip(np.linspace(best - reach, best + reach, 101), 0, 1)[:, None]
        mixtures = binomial_fractions(shapes.shape[1] - 1, occupancy)
        match = np.maximum(mixtures @ overlap, 0)
        scales = match / ((mixtures @ gram) * mixtures).sum(axis=1)
        choice = np.argmax(match * scales)
        best, reach = occupancy[choice, 0], reach / 50
    return scales[choice] * mixtures[choice]


def _effective_noise(residuals: np.ndarray) -> float:
    """The residual variance, raised for the correlation of neighbours, which makes them count as fewer."""
    power = residuals @ residuals + 1e-300
    correlation = np.clip(residuals[1:] @ residuals[:-1] / power, 0, 0.995)
    return float(power / len(residuals) * (1 + correlation) / (1 - correlation))


def unmix(basis: Basis, values: np.ndarray, binomial: bool, drift: float) -> Unmixed:
    """Fit the amounts, a straight baseline, and a common shift whose expected size is ``drift`` Da.

    With broad peaks a shift looks much like a little more ligand, so it is held by a normal prior and counts
    only as far as the peak's shape reveals it.
    """
    scale = max(np.abs(values).max(), 1e-300)
    levelled = basis.level(values / scale)

    def fit(shift: float) -> tuple[np.ndarray, np.ndarray]:
        shapes = basis.level(basis.shapes(shift))
        amounts = (_binomial_amounts if binomial else _free_amounts)(shapes, levelled)
        return amounts, levelled - shapes @ amounts

    shift = 0.0
    if drift:
        trials = np.linspace(-1, 1, 13) * min(4 * drift, basis.offsets[1] / 3)
        residuals = [fit(trial)[1] for trial in trials]
        squares = np.array([each @ each for each in residuals])
        weight = _effective_noise(residuals[squares.argmin()]) / drift**2
        best = int(np.argmin(squares + weight * trials**2))
        shift = minimize_scalar(
            lambda trial: (fit(trial)[1] ** 2).sum() + weight * trial**2,
            bounds=(trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)]),
            options={"xatol": 1e-5 * basis.offsets[1]},
        ).x
    amounts = fit(shift)[0] * scale
    components = basis.shapes(shift) * amounts
    rest = values - components.sum(axis=1)
    return Unmixed(basis.mass, values, rest - basis.level(rest), components, amounts, float(shift))


def template_errors(
    basis: Basis, unmixed: Unmixed, binomial: bool, drift: float, errors: np.ndarray, offset: float
) -> np.ndarray:
    """How the fractions change, to first order, if the template is off.

    Returns one row for each column of ``errors``, which are added to the template, and a last one for a
    template that lies ``offset`` Da too high.
    """
    amounts, count = unmixed.amounts, np.arange(len(unmixed.amounts))
    # What the fit can change: a binomial's scale and log odds, or each amount that is not held at zero.
    directions = (
        np.column_stack([amounts, amounts * count]) if binomial else np.diag(amounts > 0) * amounts.sum()
    )
    step = basis.template_mass[1] - basis.template_mass[0]
    nearest = np.rint((basis.mass[:, None] - basis.offsets - unmixed.shift - basis.template_mass[0]) / step)
    bins = np.clip(nearest, 0, len(errors) - 1).astype(int)
    slope = np.gradient(unmixed.components.sum(axis=1), step)
    noise = sum(amount * errors[column] for amount, column in zip(amounts, bins.T, strict=True))
    changes = basis.level(np.column_stack([-noise, slope * offset]))

    design = basis.level(np.column_stack([basis.shapes(unmixed.shift) @ directions, slope * drift]))
    prior = np.append(np.zeros(directions.shape[1]), np.sqrt(_effective_noise(unmixed.residuals)))
    solution = np.linalg.lstsq(np.vstack([design, prior]), np.pad(changes, ((0, 1), (0, 0))), rcond=1e-9)[0]
    moved = (directions @ solution[:-1]).T / amounts.sum()
    return moved - moved.sum(axis=1, keepdims=True) * amounts / amounts.sum()


def fraction_error(basis: Basis, unmixed: Unmixed) -> float:
    """The largest standard error that the noise gives to a freely fitted fraction."""
    shapes = basis.level(basis.shapes(unmixed.shift))
    variances = np.diag(np.linalg.pinv(shapes.T @ shapes, rcond=1e-14))
    return float(
        noise_level(unmixed.residuals) * np.sqrt(variances.max()) / max(unmixed.amounts.sum(), 1e-300)
    )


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
