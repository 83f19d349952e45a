"""The distributions of the surface and set stages, on the lattice of counts."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from .conditions import TINY, Floats

_NARROWEST = 0.15  # counts: the neighbours of the centre are then empty
_MOST_ASYMMETRY = 8.8  # a skew of 30
_MOST_EVEN_ODD = 5.0
_START_EVEN_ODD = 0.3
_LEAST_HEIGHT = 1e-30  # keeps a group from vanishing
_DIFFERENCE_STEP = 1e-5

# The columns of a shape's parameters. A surface has a centre and a log width for each further axis, from
# _SECOND_CENTRE on. _EVEN_ODD and _DRIFT exist only where `Shape` says so.
# The first three are the mean, the log standard deviation and the asymmetry (see `_bell`) along the first axis.
_CENTRE, _LOG_WIDTH, _ASYMMETRY, _SECOND_CENTRE, _SECOND_LOG_WIDTH = range(5)
_DRIFT, _EVEN_ODD = -2, -1


def skewed_gaussian(
    count: Floats, centre: Floats | float, width: Floats | float, skew: Floats | float
) -> Floats:
    """Return ``exp(-t^2 / 2) (1 + erf(skew t / (2 sqrt 2))) / 2`` with ``t = (count - centre) / width``."""
    offset = (count - centre) / width
    return np.exp(-0.5 * offset**2) * special.ndtr(skew * offset / 2)


def _bell(counts: Floats, mean: Floats, sd: Floats, asymmetry: Floats) -> Floats:
    """Return a skewed Gaussian at the ``counts``, given its mean, its standard deviation and its asymmetry.

    The arguments of `skewed_gaussian` do not suit a descent. A small skew only moves the bell, as the centre does,
    and changes its form by no more than the skew's cube. So a descent slows down near a skew of 0, and cannot cross
    it. The asymmetry, ``asinh((skew / 2)^3)``, is about 6 times the skewness, and keeps the mean and the spread.
    """
    slant = np.cbrt(np.sinh(asymmetry))  # half the skew
    unit_mean = slant * np.sqrt(2 / np.pi / (1 + slant**2))  # of a bell with a centre of 0 and a width of 1
    return skewed_gaussian(unit_mean + np.sqrt(1 - unit_mean**2) * (counts - mean) / sd, 0.0, 1.0, 2 * slant)


@dataclass(frozen=True)
class Shape:
    """A family of distributions: groups of species, each with a free amplitude.

    The surface is one group: a skewed Gaussian along the first axis, times a Gaussian
    along each other axis. The set has a group for each position on the other axes,
    with its own skewed Gaussian along the first. Parameters have a row for each group.
    """

    stage: str  # "surface" or "set"
    lattice: tuple[int, ...]  # the number of counts of each subunit that varies; species are in C order
    # Whether every second count of a surface's first axis is scaled by a factor. Its centre may then also
    # drift along the second axis.
    even_odd: bool = False

    @property
    def n_groups(self) -> int:
        """The number of amplitudes."""
        return 1 if self.stage == "surface" else math.prod(self.lattice[1:])

    @property
    def _gaussian_axes(self) -> tuple[int, ...]:
        return self.lattice[1:] if self.stage == "surface" else ()

    @property
    def _drifts(self) -> bool:
        return self.even_odd and bool(self._gaussian_axes)

    @property
    def n_parameters(self) -> int:
        """The number of parameters that the lattice can tell apart, with amplitudes."""
        along_first = min(5 if self.even_odd else 4, self.lattice[0])
        along_others = sum(min(2, size - 1) for size in self._gaussian_axes)
        return self.n_groups * along_first + along_others + int(self._drifts)

    def bounds(self) -> tuple[Floats, Floats]:
        """Return the lowest and the highest parameters."""
        ends = [*_gaussian_bounds(self.lattice[0]), (-_MOST_ASYMMETRY, _MOST_ASYMMETRY)]
        for size in self._gaussian_axes:
            ends += _gaussian_bounds(size)
        if self._drifts:
            ends.append((-self.lattice[0], self.lattice[0]))
        if self.even_odd:
            ends.append((-_MOST_EVEN_ODD, _MOST_EVEN_ODD))
        low, high = np.transpose(ends)
        return np.tile(low, (self.n_groups, 1)), np.tile(high, (self.n_groups, 1))

    def profile(self, parameters: Floats) -> Floats:
        """Return the height of each species in its group, whose highest has 1."""
        centre = parameters[:, _CENTRE]
        if self._drifts:
            along_second = np.arange(self.lattice[1]) - parameters[0, _SECOND_CENTRE]
            centre = centre + parameters[0, _DRIFT] * along_second
        counts = np.arange(self.lattice[0], dtype=float)[:, None]
        height = (
            _bell(counts, centre, np.exp(parameters[:, _LOG_WIDTH]), parameters[:, _ASYMMETRY])
            + _LEAST_HEIGHT
        )
        if self.even_odd:
            height[1::2] *= np.exp(parameters[:, _EVEN_ODD])
        height /= height.max(axis=None if self.stage == "surface" else 0)
        for axis, size in enumerate(self._gaussian_axes):
            mean = parameters[0, _SECOND_CENTRE + 2 * axis]
            sd = np.exp(parameters[0, _SECOND_LOG_WIDTH + 2 * axis])
            exponent = -0.5 * ((np.arange(size) - mean) / sd) ** 2
            factor = np.exp(exponent - exponent.max()) + _LEAST_HEIGHT
            # The height has the second axis already.
            height = height * factor if axis == 0 else np.multiply.outer(height, factor)
        return height.ravel()

    def columns(self, values: Floats) -> Floats:
        """Spread one value per species into a matrix with a column for each group."""
        species = np.arange(len(values))
        matrix = np.zeros((len(values), self.n_groups))
        matrix[species, species % self.n_groups] = values
        return matrix

    def derivatives(self, parameters: Floats, amounts: Floats) -> Floats:
        """Return the change of the ``amounts`` with each of the flattened parameters."""
        # The groups are independent, so one difference gives the same parameter of all.
        here, steps = self.profile(parameters), _DIFFERENCE_STEP * np.eye(parameters.shape[1])
        changes = [(self.profile(parameters + step) / (here + TINY) - 1) / _DIFFERENCE_STEP for step in steps]
        return np.stack([self.columns(amounts * change) for change in changes], axis=2).reshape(
            len(amounts), -1
        )

    def copy_to_groups(self, surface: Floats) -> Floats:
        """Return the parameters of a set whose groups all have the skewed Gaussian of a surface."""
        return np.tile(surface[:, :_SECOND_CENTRE], (self.n_groups, 1))

    def starts(self, amounts: Floats) -> list[Floats]:
        """Return parameters that resemble ``amounts``: by their moments, and by those of their squares."""
        table = amounts.reshape(self.lattice[0], -1) / (amounts.max() + TINY) + 1e-9
        # Noise on the rare species widens the moments, but hardly those of the squares.
        starts = [self._by_moments(table), self._by_moments(table**2)]
        if self.even_odd:
            # Where species of both parities look alike, each preference is a minimum of its own.
            log_ratio = np.log((table[1::2].sum() + TINY) / table[::2].sum())
            starts[0][:, _EVEN_ODD], starts[1][:, _EVEN_ODD] = (
                log_ratio,
                -np.copysign(_START_EVEN_ODD, log_ratio),
            )
        return [np.clip(each, *self.bounds()) for each in starts]

    def _by_moments(self, table: Floats) -> Floats:
        """Return the parameters with the means and the standard deviations of a table, and 0 for all others."""
        parameters = np.zeros(self.bounds()[0].shape)
        mean, sd = _moments(table.sum(axis=1, keepdims=True) if self.stage == "surface" else table)
        parameters[:, _CENTRE], parameters[:, _LOG_WIDTH] = mean, np.log(sd)
        for axis, size in enumerate(self._gaussian_axes):
            marginal = np.moveaxis(table.reshape(self.lattice), axis + 1, 0).reshape(size, -1).sum(axis=1)
            mean, sd = _moments(marginal[:, None])
            parameters[:, _SECOND_CENTRE + 2 * axis] = mean
            parameters[:, _SECOND_LOG_WIDTH + 2 * axis] = np.log(sd)
        return parameters


def _gaussian_bounds(size: int) -> list[tuple[float, float]]:
    """Return the bounds of the centre and of the log width, on an axis of ``size`` counts."""
    return [(-0.5 * size, 1.5 * size), (np.log(_NARROWEST), np.log(3.0 * size))]


def _moments(table: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of the row number in each column."""
    share = table / table.sum(axis=0)
    counts = np.arange(len(table))
    mean = counts @ share
    return mean, np.sqrt(np.maximum(counts**2 @ share - mean**2, 0.1))


def tent_basis(lattice: tuple[int, ...], most: int) -> sparse.csr_matrix:
    """Return at most ``most`` overlapping tents that span the smooth distributions.

    Even and odd counts of the first axis have separate tents, which allows for a preferred parity.
    """
    knots = list(lattice)
    while 2 * math.prod(knots) > most:
        knots[int(np.argmax(knots))] -= 1
    tents = []
    for size, n_knots in zip(lattice, knots, strict=True):
        distance = np.abs(np.linspace(0, n_knots - 1, size) - np.arange(n_knots)[:, None])
        tents.append(np.maximum(1 - distance, 0))
    odd = np.arange(lattice[0]) % 2
    basis = sparse.csr_matrix(np.vstack([tents[0] * odd, tents[0] * (1 - odd)]))
    for axis in tents[1:]:
        basis = sparse.kron(basis, axis, format="csr")
    basis.eliminate_zeros()
    return basis
