"""The linear part of the fit: the amounts and the baseline, given everything else."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._forward.baseline import baseline_basis
from .._forward.conditions import Conditions, Floats
from .._forward.model import Model
from .._forward.peaks import Design, Ions
from .._forward.shapes import Shape
from .nnls import nnls, rough_nnls
from .signal import Bins

# Far below any noise; it only keeps identical or unseen species from being singular.
_RIDGE = 1e-7
_LARGE_FIT_RIDGE = 1e-4  # for many species, most of which are nearly collinear
_CUTOFF = 3e-5  # of a species: weaker ions and the feet of peaks are left out
_LARGE_FIT_CUTOFF = 6e-4
_LARGE_FIT_SWEEPS = 25
_PENALISED_SWEEPS = 100  # these amounts are the result, and not only a way to the conditions
JITTER = 1e-12  # on a diagonal, for rows that are all 0
LARGE_FIT = 500  # species, above which some steps are approximate


@dataclass(frozen=True)
class Penalty:
    """The matrix ``diag(diagonal) - factor factor'``, with a row for each species."""

    diagonal: Floats
    factor: Floats

    def times(self, amounts: Floats) -> Floats:
        return self.diagonal * amounts - self.factor @ (amounts @ self.factor)


@dataclass(frozen=True)
class Problem:
    """A model, the bins it is to match, and the kind of baseline under it.

    The baseline is ``floor`` plus a non-negative sum of its basis over ``span``. The solver treats
    the series of the conditions as further rows of that basis. A ``penalty`` matrix P adds
    ``amounts' P amounts`` to the sum of squares.
    """

    model: Model
    bins: Bins
    baseline: str
    span: tuple[float, float]
    floor: float = 0.0
    penalty: Penalty | None = None

    @cached_property
    def root_weight(self) -> Floats:
        """The factor on each bin's residual."""
        return np.sqrt(self.bins.weight)

    @cached_property
    def target(self) -> Floats:
        """The weighted intensities."""
        return (self.bins.intensity - self.floor) * self.root_weight

    @cached_property
    def basis(self) -> Floats:
        """The weighted rows of the baseline."""
        return baseline_basis(self.bins.mz, self.span, self.baseline) * self.root_weight

    @cached_property
    def _stored_basis(self) -> Design:
        return Design.of_rows(self.basis)

    @property
    def cutoff(self) -> float:
        return _LARGE_FIT_CUTOFF if len(self.model.masses) > LARGE_FIT else _CUTOFF

    def system(self, conditions: Conditions, cutoff: float | None = None) -> System:
        """Return the linear problem that is left when the conditions are given."""
        cutoff, bins, n_species = cutoff or self.cutoff, self.bins, len(self.model.masses)

        def rows(ions: Ions, n_rows: int, shape: Conditions) -> Design:
            return Design.of(ions, n_rows, bins.mz, shape, cutoff, bins.blur, self.root_weight)

        parts = [rows(self.model.ions(conditions, cutoff), n_species, conditions), self._stored_basis]
        for series in conditions.series:
            parts.append(
                rows(self.model.series_ions(series, conditions, cutoff), 1, conditions.of_series(series))
            )
        return System(conditions, Design.stacked(parts), n_species, self.target, self.penalty)


@dataclass(frozen=True)
class System:
    """Weighted rows for the species, the baseline and the series, and their normal equations."""

    conditions: Conditions
    design: Design
    n_species: int
    target: Floats
    penalty: Penalty | None = None

    @property
    def n_others(self) -> int:
        """The number of rows after those of the species."""
        return self.design.shape[0] - self.n_species

    @cached_property
    def gram(self) -> Floats:
        """The products of all rows, species first, with a small ridge and the penalty."""
        gram, species = self.design.gram(), slice(self.n_species)
        diagonal = np.einsum("ii->i", gram)
        diagonal[species] += (_LARGE_FIT_RIDGE if self.n_species > LARGE_FIT else _RIDGE) * diagonal[
            species
        ].max()
        diagonal += JITTER
        if self.penalty is not None:
            diagonal[species] += self.penalty.diagonal
            gram[species, species] -= self.penalty.factor @ self.penalty.factor.T
        return gram

    @cached_property
    def moment(self) -> Floats:
        """The products of all rows with the target."""
        return self.design.project(self.target)

    def holding(self, baseline: Floats) -> System:
        """Return the system of the species alone, on a baseline that is given."""
        design = self.design.only(np.arange(self.design.shape[0]) < self.n_species)
        return replace(
            self, design=design, target=self.residual(np.append(np.zeros(self.n_species), baseline))
        )

    def combined_gram(self, spread: Floats) -> Floats:
        """Return the products of the combinations of rows that the columns of ``spread`` give."""
        rows = self.design.spectra(spread)
        return rows @ rows.T + JITTER * np.eye(len(rows))

    def residual(self, coefficients: Floats) -> Floats:
        """Return the weighted residual of the bins."""
        return self.target - self.design.spectrum(coefficients)


@dataclass(frozen=True)
class Fit:
    """The best amounts and baseline for given conditions and, if any, a given shape.

    ``linear`` holds what was solved for (amounts or amplitudes, then the baseline), and
    ``rss`` the residual sum of squares of the bins, with any penalty.
    """

    conditions: Conditions
    amounts: Floats
    baseline: Floats
    linear: Floats
    rss: float
    shape: Shape | None = None
    parameters: Floats | None = None

    @property
    def coefficients(self) -> Floats:
        """The amounts followed by the baseline."""
        return np.concatenate([self.amounts, self.baseline])

    @property
    def background(self) -> Floats:
        """The weights of the baseline's basis. `baseline` has the amounts of the series behind them."""
        return self.baseline[: len(self.baseline) - len(self.conditions.series)]

    @property
    def series_amounts(self) -> Floats:
        return self.baseline[len(self.background) :]

    def freed(self) -> Fit:
        """Return a start for `refine` with these amounts, but without their shape."""
        return replace(self, shape=None, parameters=None, linear=self.coefficients)

    def moved_to(self, conditions: Conditions) -> Fit:
        """Return a start for `refine` with these amounts."""
        return replace(self, conditions=conditions)

    def changed(self, **conditions: Any) -> Fit:
        """The same, with only some conditions changed."""
        return self.moved_to(self.conditions._replace(**conditions))


def lowest(fits: Iterable[Fit]) -> Fit:
    return min(fits, key=lambda fit: fit.rss)


def solve_free(system: System, start: Floats | None = None) -> Fit:
    """Find the non-negative amounts and baseline."""
    if start is not None and len(start) != system.design.shape[0]:  # it had another baseline, or other series
        start = np.concatenate([start[: system.n_species], np.zeros(system.n_others)])
    if system.n_species > LARGE_FIT:
        # An exact solution would cost several large factorisations, only to trade look-alikes on noise.
        sweeps = _LARGE_FIT_SWEEPS if system.penalty is None else _PENALISED_SWEEPS
        linear = rough_nnls(system.gram, system.moment, start, sweeps)
    else:
        linear = nnls(system.gram, system.moment, start)
    return _evaluate(system, linear, linear)


def solve_shape(system: System, shape: Shape, parameters: Floats) -> Fit:
    """Find the non-negative amplitudes of a shape, and the baseline."""
    spread = spread_matrix(shape, parameters, system.n_others)
    linear = nnls(system.combined_gram(spread), system.moment @ spread)
    return replace(_evaluate(system, spread @ linear, linear), shape=shape, parameters=parameters)


def _evaluate(system: System, coefficients: Floats, linear: Floats) -> Fit:
    rss = float(np.sum(system.residual(coefficients) ** 2))
    amounts, baseline = coefficients[: system.n_species], coefficients[system.n_species :]
    if system.penalty is not None:
        rss += float(amounts @ system.penalty.times(amounts))
    return Fit(system.conditions, amounts, baseline, linear, rss)


def spread_matrix(shape: Shape, parameters: Floats, n_baseline: int) -> Floats:
    """Return the matrix that turns amplitudes and baseline into amounts and baseline."""
    profile = shape.profile(parameters)
    spread = np.zeros((len(profile) + n_baseline, shape.n_groups + n_baseline))
    spread[: len(profile), : shape.n_groups] = shape.columns(profile)
    spread[len(profile) :, shape.n_groups :] = np.eye(n_baseline)
    return spread


def shape_directions(fit: Fit) -> Floats:
    """Return the change of the coefficients with each linear unknown that is not 0, then with each parameter."""
    assert fit.shape is not None and fit.parameters is not None
    spread = spread_matrix(fit.shape, fit.parameters, len(fit.baseline))[:, fit.linear != 0]
    moved = fit.shape.derivatives(fit.parameters, fit.amounts)
    return np.hstack([spread, np.vstack([moved, np.zeros((len(fit.baseline), moved.shape[1]))])])
