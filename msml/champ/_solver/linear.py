"""The linear part of the fit: the amounts and the baseline, given everything else."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from .._forward.baseline import baseline_basis
from .._forward.conditions import Conditions, Floats
from .._forward.model import Design, Model
from .._forward.shapes import Shape
from .nnls import nnls
from .signal import Bins

# Far below any noise; it only keeps identical or unseen species from being singular.
_RIDGE = 1e-7
_CROWDED_RIDGE = 1e-4  # for many species, most of which others can imitate
_ROUGH_RIDGE = 1e-3
JITTER = 1e-12  # on a diagonal, for rows that are all 0
_BLOCK = 512  # bins
_SPARSE_OVERLAP = 20  # species a bin, below which a sparse product is the fastest
CROWDED = 500  # species, above which the search economises


@dataclass(frozen=True)
class Problem:
    """A model, the bins it is to match, and the kind of baseline under it.

    The baseline is ``floor`` plus a non-negative sum of its basis over ``span``. A ``penalty`` matrix P adds
    ``amounts' P amounts`` to the sum of squares.
    """

    model: Model
    bins: Bins
    baseline: str
    span: tuple[float, float]
    floor: float = 0.0
    penalty: Floats | None = None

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

    def system(self, conditions: Conditions, cutoff: float = 1e-5) -> System:
        """Return the linear problem that is left when the conditions are given."""
        design = self.model.design(self.bins.mz, conditions, self.bins.blur, cutoff)
        if isinstance(design, np.ndarray):
            design *= self.root_weight
        else:
            design.data *= self.root_weight[design.indices]
        return System(conditions, design, self.basis, self.target, self.penalty)


@dataclass(frozen=True)
class System:
    """Weighted rows for the species and the baseline, and their normal equations.

    ``rough`` equations, for ranking starts, have single precision and a ridge that hides its errors.
    """

    conditions: Conditions
    design: Design
    basis: Floats
    target: Floats
    penalty: Floats | None = None
    rough: bool = False

    @property
    def n_species(self) -> int:
        return self.design.shape[0]

    @property
    def _ridge(self) -> float:
        if self.rough:
            return _ROUGH_RIDGE
        return _CROWDED_RIDGE if self.n_species > CROWDED else _RIDGE

    @cached_property
    def gram(self) -> Floats:
        """The products of all rows, species first, with the small ridge."""
        n = self.n_species
        size = n + len(self.basis)
        gram = np.empty((size, size))
        gram[:n, :n] = _products(self.design, self.rough)
        gram[:, n:] = self.project(self.basis.T)
        gram[n:, :n] = gram[:n, n:].T
        diagonal = np.einsum("ii->i", gram)  # a view that can be written to
        diagonal[:n] += self._ridge * diagonal[:n].max()
        diagonal += JITTER
        if self.penalty is not None:
            gram[:n, :n] += self.penalty
        return gram

    @cached_property
    def moment(self) -> Floats:
        """The products of all rows with the target."""
        return self.project(self.target)

    def penalised(self, penalty: Floats) -> System:
        """Return this system, which has no penalty, with one; the products are not formed again."""
        system = replace(self, penalty=penalty)
        system.__dict__["gram"] = self.gram + np.pad(penalty, (0, len(self.basis)))
        return system

    def combined_gram(self, spread: Floats) -> Floats:
        """Return the products of the combinations of rows that the columns of ``spread`` give."""
        n = self.n_species
        if n <= CROWDED or 8 * spread.shape[1] > n:
            return spread.T @ self.gram @ spread
        # Few combinations of many species: this is cheaper than the full products.
        rows = self.design.T @ spread[:n] + self.basis.T @ spread[n:]
        return rows.T @ rows + JITTER * np.eye(spread.shape[1])

    def project(self, vectors: Floats) -> Floats:
        """Multiply all rows with vectors over the bins."""
        return np.concatenate([self.design @ vectors, self.basis @ vectors])

    def residual(self, coefficients: Floats) -> Floats:
        """Return the weighted residual of the bins."""
        n = self.n_species
        return self.target - self.design.T @ coefficients[:n] - coefficients[n:] @ self.basis


def _products(design: Design, rough: bool) -> Floats:
    """Return ``design @ design.T``."""
    n_species, n_bins = design.shape
    if isinstance(design, np.ndarray) and n_species <= CROWDED:
        # Without the small offset, many products would be denormal in single precision, and slow.
        dense = np.add(design, 1e-9, dtype=np.float32) if rough else design
        return dense @ dense.T
    design = sparse.csr_matrix(design)
    if design.nnz < _SPARSE_OVERLAP * n_bins:
        return (design @ design.T).toarray()
    # In the order of m/z, a block of bins meets only a short run of species.
    filled = np.flatnonzero(np.diff(design.indptr))
    first_bin = design.indices[design.indptr[filled]]
    order = filled[np.argsort(first_bin, kind="stable")]
    columns = design[order].tocsc()
    total = np.zeros((len(order) + 1, len(order) + 1))  # the last row serves the species with no peak
    for start in range(0, n_bins, _BLOCK):
        part = columns[:, start : start + _BLOCK]
        if part.nnz:
            run = slice(part.indices.min(), part.indices.max() + 1)
            dense = part[run].toarray()
            total[run, run] += dense @ dense.T
    place = np.full(n_species, len(order))
    place[order] = np.arange(len(order))
    return total.take(place, 0).take(place, 1)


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

    def moved_to(self, conditions: Conditions) -> Fit:
        """Return a start for `refine` with these amounts."""
        return replace(self, conditions=conditions)


def lowest(fits: Iterable[Fit]) -> Fit:
    return min(fits, key=lambda fit: fit.rss)


def solve_free(system: System, start: Floats | None = None, rounds: int = 30) -> Fit:
    """Find the non-negative amounts and baseline."""
    if start is not None and len(start) != len(system.moment):  # it had another kind of baseline
        start = np.concatenate([start[: system.n_species], np.ones(len(system.basis))])
    tolerance = 1e-7 if system.n_species > CROWDED else 1e-8
    linear = nnls(system.gram, system.moment, start, rounds, tolerance)
    return _evaluate(system, linear, linear)


def solve_shape(system: System, shape: Shape, parameters: Floats) -> Fit:
    """Find the non-negative amplitudes of a shape, and the baseline."""
    spread = spread_matrix(shape, parameters, len(system.basis))
    linear = nnls(system.combined_gram(spread), system.moment @ spread)
    return replace(_evaluate(system, spread @ linear, linear), shape=shape, parameters=parameters)


def _evaluate(system: System, coefficients: Floats, linear: Floats) -> Fit:
    rss = float(np.sum(system.residual(coefficients) ** 2))
    amounts, baseline = coefficients[: system.n_species], coefficients[system.n_species :]
    if system.penalty is not None:
        rss += float(amounts @ system.penalty @ amounts)
    return Fit(system.conditions, amounts, baseline, linear, rss)


def spread_matrix(shape: Shape, parameters: Floats, n_baseline: int) -> Floats:
    """Return the matrix that turns amplitudes and baseline into amounts and baseline."""
    return linalg.block_diag(shape.columns(shape.profile(parameters)), np.eye(n_baseline))
