"""The distributions of the surface and set stages, on the lattice of counts."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from .conditions import TINY, Floats

_NARROWEST = 0.15  # counts: the neighbours of the centre are then empty
_MOST_LEAN = 8.8  # a skew of 30
_LEAST_LEAN = 1e-6  # at 0, its derivative would be 0 over 0
_LARGEST_LOG_TOOTH = 5.0
_LEAST_HEIGHT = 1e-30  # keeps a group from vanishing
_LONG_AXIS = 6  # counts
_MOST_EXCHANGES = 10

# The columns of a shape's parameters. A surface has a centre and a log width for each further axis, from
# _SECOND_CENTRE on. _TOOTH and _DRIFT exist only where `Shape` says so.
# The first three are the mean, the log standard deviation and the lean (see `_Bell`) along the first axis.
_CENTRE, _LOG_WIDTH, _LEAN, _SECOND_CENTRE, _SECOND_LOG_WIDTH = range(5)
_DRIFT, _TOOTH = -2, -1


def skewed_gaussian(
    count: Floats, centre: Floats | float, width: Floats | float, skew: Floats | float
) -> Floats:
    """Return ``exp(-t^2 / 2) (1 + erf(skew t / (2 sqrt 2))) / 2`` with ``t = (count - centre) / width``."""
    offset = (count - centre) / width
    return np.exp(-0.5 * offset**2) * special.ndtr(skew * offset / 2)


class _Bell:
    """A skewed Gaussian at the ``counts``, given by its mean, its standard deviation and its lean.

    The arguments of `skewed_gaussian` do not suit a descent. A small skew only moves the bell, as the centre does,
    and changes its form by no more than the skew's cube. So a descent slows down near a skew of 0, and cannot cross
    it. The lean, ``asinh((skew / 2)^3)``, is about 6 times the skewness, and leaves the mean and the spread alone.
    """

    def __init__(self, counts: Floats, mean: Floats, sd: Floats, lean: Floats) -> None:
        self.sd = sd
        self.lean = np.copysign(np.maximum(np.abs(lean), _LEAST_LEAN), lean)
        self.slant = np.cbrt(np.sinh(self.lean))  # half the skew
        self.score = (counts - mean) / sd
        # The mean and the standard deviation of a bell with a centre of 0 and a width of 1.
        self.unit_mean = self.slant * np.sqrt(2 / np.pi / (1 + self.slant**2))
        self.unit_sd = np.sqrt(1 - self.unit_mean**2)
        self.offset = self.unit_mean + self.unit_sd * self.score

    def height(self) -> Floats:
        return skewed_gaussian(self.offset, 0.0, 1.0, 2 * self.slant)

    def log_slopes(self) -> tuple[Floats, Floats, Floats]:
        """Return the change of the log height with the mean, with the log standard deviation and with the lean."""
        slanted = self.slant * self.offset
        hazard = np.exp(-0.5 * slanted**2 - special.log_ndtr(slanted)) / np.sqrt(2 * np.pi)
        by_offset = hazard * self.slant - self.offset
        by_score = by_offset * self.unit_sd
        by_unit_mean = by_offset * (1 - self.score * self.unit_mean / self.unit_sd)
        by_slant = hazard * self.offset + by_unit_mean * np.sqrt(2 / np.pi / (1 + self.slant**2) ** 3)
        by_lean = by_slant * np.cosh(self.lean) / (3 * self.slant**2)
        return -by_score / self.sd, -by_score * self.score, by_lean


@dataclass(frozen=True)
class Shape:
    """A family of distributions: groups of species, each with a free amplitude.

    The surface is one group: a skewed Gaussian along the first axis, times a Gaussian
    along each other axis. The set has a group for each position on the other axes,
    with its own skewed Gaussian along the first. Parameters have a row for each group.
    """

    stage: str  # "surface" or "set"
    lattice: tuple[int, ...]  # the number of counts of each subunit that varies; species are in C order
    # Whether every second count of the first axis is scaled by a factor. A toothed surface also lets its
    # centre drift along the second axis.
    toothed: bool = False

    @property
    def n_groups(self) -> int:
        """The number of amplitudes."""
        return 1 if self.stage == "surface" else math.prod(self.lattice[1:])

    @property
    def _gaussian_axes(self) -> tuple[int, ...]:
        return self.lattice[1:] if self.stage == "surface" else ()

    @property
    def _drifts(self) -> bool:
        return self.toothed and bool(self._gaussian_axes)

    @property
    def n_parameters(self) -> int:
        """The number of parameters that the lattice can tell apart, with amplitudes."""
        along_first = min(5 if self.toothed else 4, self.lattice[0])
        along_others = sum(min(2, size - 1) for size in self._gaussian_axes)
        return self.n_groups * along_first + along_others + int(self._drifts)

    def bounds(self) -> tuple[Floats, Floats]:
        """Return the lowest and the highest parameters."""
        ends = [*_gaussian_bounds(self.lattice[0]), (-_MOST_LEAN, _MOST_LEAN)]
        for size in self._gaussian_axes:
            ends += _gaussian_bounds(size)
        if self._drifts:
            ends.append((-self.lattice[0], self.lattice[0]))
        if self.toothed:
            ends.append((-_LARGEST_LOG_TOOTH, _LARGEST_LOG_TOOTH))
        low, high = np.transpose(ends)
        return np.tile(low, (self.n_groups, 1)), np.tile(high, (self.n_groups, 1))

    def _along_first(self, parameters: Floats) -> _Bell:
        """Return the bells along the first axis, as columns."""
        centre = parameters[:, _CENTRE]
        if self._drifts:
            along_second = np.arange(self.lattice[1]) - parameters[0, _SECOND_CENTRE]
            centre = centre + parameters[0, _DRIFT] * along_second
        counts = np.arange(self.lattice[0], dtype=float)[:, None]
        return _Bell(counts, centre, np.exp(parameters[:, _LOG_WIDTH]), parameters[:, _LEAN])

    def profile(self, parameters: Floats) -> Floats:
        """Return the height of each species in its group, whose highest has 1."""
        height = self._along_first(parameters).height() + _LEAST_HEIGHT
        if self.toothed:
            height[1::2] *= np.exp(parameters[:, _TOOTH])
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
        """Return the change of the ``amounts`` with each of the flattened parameters.

        What only scales a whole group is left in or out as it comes, since the amplitudes make up for it.
        """
        # The change of the logarithm, by the count of the first axis, the other counts and the parameter.
        n_others = math.prod(self.lattice[1:])
        change = np.empty((self.lattice[0], n_others, parameters.shape[1]))
        for column, values in enumerate(self._along_first(parameters).log_slopes()):
            change[..., column] = np.repeat(values, n_others // values.shape[1], axis=1)
        other_counts = (
            np.unravel_index(np.arange(n_others), self._gaussian_axes) if self._gaussian_axes else ()
        )
        for axis, count in enumerate(other_counts):
            distance = count - parameters[0, _SECOND_CENTRE + 2 * axis]
            variance = np.exp(2 * parameters[0, _SECOND_LOG_WIDTH + 2 * axis])
            change[..., _SECOND_CENTRE + 2 * axis] = distance / variance
            change[..., _SECOND_LOG_WIDTH + 2 * axis] = distance**2 / variance
        if self._drifts:
            change[..., _DRIFT] = change[..., _CENTRE] * (other_counts[0] - parameters[0, _SECOND_CENTRE])
            change[..., _SECOND_CENTRE] -= change[..., _CENTRE] * parameters[0, _DRIFT]
        if self.toothed:
            change[..., _TOOTH] = np.arange(self.lattice[0])[:, None] % 2

        species = np.arange(len(amounts))
        by_group = np.zeros((len(amounts), self.n_groups, parameters.shape[1]))
        by_group[species, species % self.n_groups] = amounts[:, None] * change.reshape(len(amounts), -1)
        return by_group.reshape(len(amounts), -1)

    def copy_to_groups(self, surface: Floats) -> Floats:
        """Return the parameters of a set whose groups all have the skewed Gaussian of a surface."""
        shared = [_CENTRE, _LOG_WIDTH, _LEAN]
        if self.toothed:
            shared.append(_TOOTH)
        return np.tile(surface[:, shared], (self.n_groups, 1))

    def starts(self, amounts: Floats, masses: Floats) -> list[Floats]:
        """Return parameters that resemble ``amounts``: by their moments, and by those of their squares."""
        table = amounts.reshape(self.lattice[0], -1) / (amounts.max() + TINY) + 1e-9
        whole = self._by_moments(table)
        # Noise on the rare species widens the moments, but hardly those of the squares.
        starts = [whole, self._by_moments(table**2)]
        if self.toothed:
            for start in starts:
                start[:, _TOOTH] = np.log((table[1::2].sum() + TINY) / table[::2].sum())
        if self._gaussian_axes and self.lattice[1] >= _LONG_AXIS:
            starts += self._of_equal_mass(whole, masses)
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

    def _of_equal_mass(self, start: Floats, masses: Floats) -> list[Floats]:
        """Move a start along the second axis: each way to make up the same mass is a minimum of its own."""
        plane = masses.reshape(self.lattice[0], self.lattice[1], -1)[..., -1]
        mass_ratio = (plane[-1, -1] - plane[-1, -2]) / (plane[-1, -1] - plane[-2, -1])
        starts = []
        for position in np.linspace(0, self.lattice[1] - 1, min(self.lattice[1], _MOST_EXCHANGES)):
            moved = start.copy()
            moved[0, _CENTRE] += mass_ratio * (start[0, _SECOND_CENTRE] - position)
            moved[0, _SECOND_CENTRE] = position
            moved[0, _SECOND_LOG_WIDTH] -= 0.7  # half as wide
            starts.append(moved)
        return starts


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

    Even and odd counts of the first axis have separate tents, which allows for a saw-tooth.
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
