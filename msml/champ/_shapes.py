"""The distributions of the surface and set stages, on the lattice of counts."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from ._model import Floats

_NARROWEST = 0.15  # counts: the neighbours of the centre are then empty
_MOST_SKEWED = 30.0


def skewed_gaussian(i: Floats, centre: Floats, width: Floats, skew: Floats) -> Floats:
    """Return ``exp(-(i - a)^2 / 2w^2) (1 + erf(alpha (i - a) / (2 w sqrt 2))) / 2``."""
    t = (i - centre) / width
    return np.exp(-0.5 * t**2) * special.ndtr(skew * t / 2)


@dataclass(frozen=True)
class Shape:
    """A family of distributions: groups of species, each with a free amplitude.

    The surface is one group: a skewed Gaussian along the first axis, times a Gaussian
    along each other axis. The set has a group for each position on the other axes,
    with its own skewed Gaussian along the first.

    Attributes
    ----------
    stage : {"surface", "set"}
    lattice : tuple of int
        The number of counts of each subunit whose count varies. Species are in C order.
    toothed : bool
        Whether every second count of the first axis is scaled by a factor, whose log is the last parameter.
        A toothed surface also lets its centre drift along the second axis, by the parameter before that.

    Notes
    -----
    Parameters have the shape (n_groups, n): the centre, the log of the width and the
    skew, then a centre and a log width for each further axis of a surface.
    """

    stage: str
    lattice: tuple[int, ...]
    toothed: bool = False

    @property
    def n_groups(self) -> int:
        """The number of amplitudes."""
        return 1 if self.stage == "surface" else int(np.prod(self.lattice[1:]))

    @property
    def _drifts(self) -> bool:
        return self.toothed and self.stage == "surface" and len(self.lattice) > 1

    @property
    def n_parameters(self) -> int:
        """The number of parameters that the lattice can tell apart, with amplitudes."""
        first, *others = self.lattice
        if self.stage == "set":
            return self.n_groups * min(4 + self.toothed, first)
        return min(4 + self.toothed, first) + sum(min(2, n - 1) for n in others) + self._drifts

    def bounds(self) -> tuple[Floats, Floats]:
        """Return the lowest and the highest parameters."""
        rows = []
        for n in self.lattice if self.stage == "surface" else self.lattice[:1]:
            rows += [(-0.5 * n, 1.5 * n), (np.log(_NARROWEST), np.log(3.0 * n))]
        rows.insert(2, (-_MOST_SKEWED, _MOST_SKEWED))
        rows += [(-float(self.lattice[0]), float(self.lattice[0]))] * self._drifts
        rows += [(-5.0, 5.0)] * self.toothed
        low, high = np.tile(np.transpose(rows)[:, None], (1, self.n_groups, 1))
        return low, high

    def profile(self, parameters: Floats) -> Floats:
        """Return the height of each species in its group, whose highest has 1."""
        centre, log_width, skew = parameters[:, :3].T
        counts = np.arange(self.lattice[0], dtype=float)[:, None]
        if self._drifts:
            centre = centre + parameters[0, -2] * (np.arange(self.lattice[1]) - parameters[0, 3])
        height = skewed_gaussian(counts, centre, np.exp(log_width), skew) + 1e-30
        if self.toothed:
            height[1::2] *= np.exp(parameters[:, -1])
        height /= height.max(axis=0)
        if self.stage == "surface":
            for axis, n in enumerate(self.lattice[1:]):
                mean, log_sd = parameters[0, 3 + 2 * axis : 5 + 2 * axis]
                exponent = -0.5 * ((np.arange(n) - mean) / np.exp(log_sd)) ** 2
                factor = np.exp(exponent - exponent.max()) + 1e-30
                height = np.multiply.outer(height, factor) if axis else height * factor
        return height.ravel()

    def columns(self, values: Floats) -> Floats:
        """Spread one value a species into a matrix with a column for each group."""
        species = np.arange(len(values))
        matrix = np.zeros((len(values), self.n_groups))
        matrix[species, species % self.n_groups] = values
        return matrix

    def derivatives(self, parameters: Floats, amplitudes: Floats) -> Floats:
        """Return the change of every amount with each of the flattened parameters."""
        scale = np.resize(amplitudes, int(np.prod(self.lattice)))
        base = self.profile(parameters)
        blocks = [
            self.columns(scale * (self.profile(parameters + step) - base) / 1e-5)
            for step in 1e-5 * np.eye(parameters.shape[1])
        ]
        return np.stack(blocks, axis=2).reshape(len(base), -1)

    def starts(self, amounts: Floats, masses: Floats) -> list[Floats]:
        """Return parameters that resemble ``amounts``: by its moments and by its mode."""
        table = amounts.reshape(self.lattice[0], -1) + 1e-9 * amounts.max() + 1e-300
        others: list[float] = []
        if self.stage == "surface":
            cube = table.reshape(self.lattice)
            for axis, n in enumerate(self.lattice[1:], start=1):
                mean, sd = _moments(np.moveaxis(cube, axis, 0).reshape(n, -1).sum(1)[:, None])
                others += [mean[0], np.log(sd[0])]
            table = table.sum(axis=1, keepdims=True)
        mean, sd = _moments(table)
        if self.toothed:
            others += [0.0] * self._drifts
            others.append(np.log((table[1::2].sum() + 1e-300) / table[::2].sum()))
        guesses = [
            (mean - 0.9 * sd, 1.35 * sd, 3.0),
            (mean + 0.9 * sd, 1.35 * sd, -3.0),
            (table.argmax(axis=0), 0.5 * sd, 0.5),
        ]
        starts = [
            np.column_stack(np.broadcast_arrays(centre, np.log(width), skew, *others))
            for centre, width, skew in guesses
        ]
        if self.stage == "surface" and len(self.lattice) > 1 and self.lattice[1] > 5:
            # A long second axis holds several ways to make up the same mass, each a minimum of its own.
            cube = masses.reshape(self.lattice[0], self.lattice[1], -1)[..., -1]
            exchange = (cube[-1, -1] - cube[-1, -2]) / (cube[-1, -1] - cube[-2, -1])
            for position in np.linspace(0, self.lattice[1] - 1, min(self.lattice[1], 10)):
                moved = starts[0].copy()
                moved[0, 0] += exchange * (moved[0, 3] - position)
                moved[0, 3:5] = position, moved[0, 4] - 0.7
                starts.append(moved)
        return [np.clip(start, *self.bounds()) for start in starts]


def _moments(table: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of the row number in each column."""
    share = table / table.sum(axis=0)
    counts = np.arange(len(table))
    mean = counts @ share
    return mean, np.sqrt(np.maximum(counts**2 @ share - mean**2, 0.1))


def tent_basis(lattice: tuple[int, ...], most: int) -> sparse.csr_matrix:
    """Return at most ``most`` overlapping tents that span the smooth distributions.

    Even and odd counts of the first axis have separate tents, which allows for a saw-tooth.
    """
    knots = list(lattice)
    while 2 * math.prod(knots) > most:
        knots[int(np.argmax(knots))] -= 1
    tents = [
        np.maximum(1 - np.abs(np.linspace(0, k - 1, n) - np.arange(k)[:, None]), 0)
        for n, k in zip(lattice, knots, strict=True)
    ]
    odd = np.arange(lattice[0]) % 2
    basis = sparse.csr_matrix(np.vstack([tents[0] * odd, tents[0] * (1 - odd)]))
    for axis in tents[1:]:
        basis = sparse.kron(basis, axis, format="csr")
    basis.eliminate_zeros()
    return basis
