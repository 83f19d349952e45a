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
from .nnls import nnls
from .signal import Bins

# Far below any noise; it only keeps identical or unseen species from being singular.
_RIDGE = 1e-7
_CROWDED_RIDGE = 1e-4  # for many species, most of which others can imitate
_CUTOFF = 3e-5  # of a species: weaker ions and the feet of peaks are left out
_CROWDED_CUTOFF = 6e-4
_ROUNDS = 30
_CROWDED_SWEEPS = 25
_PENALISED_SWEEPS = 100  # these amounts are the result, and not only a way to the conditions
_FEW_ROWS = 12  # of a baseline: up to here, a shape is quicker to solve without the products of all rows
JITTER = 1e-12  # on a diagonal, for rows that are all 0
CROWDED = 500  # species, above which the search economises


@dataclass(frozen=True)
class Penalty:
    """The matrix ``diag(diagonal) - factor factor'``, with a row for each species."""

    diagonal: Floats
    factor: Floats

    def times(self, amounts: Floats) -> Floats:
        return self.diagonal * amounts - self.factor @ (amounts @ self.factor)

    def add_to(self, gram: Floats, species: np.ndarray | slice = slice(None)) -> None:
        """Add the rows and columns of ``species`` to the first ones of ``gram``."""
        factor = self.factor[species]
        corner = gram[: len(factor), : len(factor)]
        corner -= factor @ factor.T
        corner[np.diag_indices_from(corner)] += self.diagonal[species]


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
        return _CROWDED_CUTOFF if len(self.model.masses) > CROWDED else _CUTOFF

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

    @property
    def is_crowded(self) -> bool:
        """Whether there are so many species that `gram` is slower than working on the rows themselves."""
        return self.n_species > CROWDED

    @cached_property
    def gram(self) -> Floats:
        """The products of all rows, species first, with the small ridge and the penalty."""
        gram = self.design.gram()
        return self._steadied(gram, self._ridge(gram.diagonal()), slice(None))

    def gram_of(self, used: np.ndarray) -> Floats:
        """Return the rows and columns of `gram` for which ``used`` is true."""
        if not self.is_crowded or "gram" in self.__dict__:
            return self.gram[used][:, used]
        species = used[: self.n_species]
        gram = self.design.only(used).gram()
        return self._steadied(gram, self._ridge(self._squares)[used], species)

    def _steadied(self, gram: Floats, ridge: Floats, species: np.ndarray | slice) -> Floats:
        np.einsum("ii->i", gram)[:] += ridge
        if self.penalty is not None:
            self.penalty.add_to(gram, species)
        return gram

    @cached_property
    def _squares(self) -> Floats:
        return self.design.sums_of_squares()

    def _ridge(self, squares: Floats) -> Floats:
        ridge = np.full(len(squares), JITTER)
        ridge[: self.n_species] += (_CROWDED_RIDGE if self.is_crowded else _RIDGE) * squares[
            : self.n_species
        ].max()
        return ridge

    @cached_property
    def moment(self) -> Floats:
        """The products of all rows with the target."""
        return self.project(self.target)

    def slope(self, coefficients: Floats, residual: Floats) -> Floats:
        """Return ``moment - gram @ coefficients``, given the ``residual`` of those coefficients."""
        if not self.is_crowded:
            return self.moment - self.gram @ coefficients
        slope = self.project(residual) - self._ridge(self._squares) * coefficients
        if self.penalty is not None:
            slope[: self.n_species] -= self.penalty.times(coefficients[: self.n_species])
        return slope

    def sweep(self, start: Floats | None, sweeps: int) -> Floats:
        """Do as `rough_nnls` does, without forming `gram`."""
        diagonal = self._ridge(self._squares)
        factor = np.zeros((len(diagonal), 0))
        if self.penalty is not None:
            diagonal[: self.n_species] += self.penalty.diagonal
            factor = np.pad(self.penalty.factor, ((0, self.n_others), (0, 0)))
        start = np.zeros(len(diagonal)) if start is None else np.maximum(start, 0.0)
        return self.design.sweep(self._squares, diagonal, factor, self.residual(start), start, sweeps)

    def penalised(self, penalty: Penalty) -> System:
        """Return this system, which has no penalty, with one; the products are not formed again."""
        system = replace(self, penalty=penalty)
        if not self.is_crowded:
            system.__dict__["gram"] = self.gram.copy()
            penalty.add_to(system.gram)
        return system

    def holding(self, baseline: Floats) -> System:
        """Return the system of the species alone, on a baseline that is given. Their products are formed once."""
        design = self.design.only(np.arange(self.design.shape[0]) < self.n_species)
        system = replace(
            self, design=design, target=self.residual(np.append(np.zeros(self.n_species), baseline))
        )
        if not self.is_crowded:
            system.__dict__["gram"] = self.gram[: self.n_species, : self.n_species].copy()
        return system

    def combined_gram(self, spread: Floats) -> Floats:
        """Return the products of the combinations of rows that the columns of ``spread`` give."""
        if not self.is_crowded and ("gram" in self.__dict__ or self.n_others > _FEW_ROWS):
            return spread.T @ self.gram @ spread
        rows = self.design.spectra(spread)
        return rows @ rows.T + JITTER * np.eye(len(rows))

    def project(self, vectors: Floats) -> Floats:
        """Multiply one vector over the bins, or each row of ``vectors``, with all rows."""
        return self.design.project(vectors)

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
    if system.is_crowded:
        # An exact solution would cost several large factorisations, only to trade look-alikes on noise.
        sweeps = _CROWDED_SWEEPS if system.penalty is None else _PENALISED_SWEEPS
        linear = system.sweep(start, sweeps)
    else:
        linear = nnls(system.gram, system.moment, start, _ROUNDS, 1e-8)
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
