"""The errors of a peptide's uptake curve: noise at each point, and a part that its points share.

The shared part has three causes. The undeuterated reference shifts the curve, the control and carry-over
scale it, and uneven back exchange bends it wherever it is rising. Each curve is turned into components on
which both parts are independent, so that their sizes can change without another decomposition.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._prepare.curves import Curves

# experiments/hdx_rate_defaults.py compares these with other values on simulated proteins.
SHIFT, SCALE = 1.0, 1.0  # relative to the bend
BEND_RANGE = 2.0  # in ln t
FREEDOM = 5.0  # of the t distribution, whose tails let a misassigned peptide count for little
# The noise and the shared error of a peptide of ten amides, as fractions. The data can only raise them: a few
# precise curves can be fitted more closely than the model is true.
LEAST = np.array([0.01, 0.025])
_STRENGTH = 10  # the weight of these prior values, in components
_TYPICAL_AMIDES = 10
_MOST_COMPONENTS = 12  # sums of exponentials have no more detail


@dataclass
class Components:
    """The curves as entries: the components of one peptide after another."""

    measured: np.ndarray
    table: np.ndarray  # (node, entry): what an amide adds, with its ln k at that node
    bounds: np.ndarray  # peptide p has the entries from bounds[p] to before bounds[p + 1]
    stated: np.ndarray  # the variance that the replicates show
    parts: np.ndarray  # (2, entry): the variance from a noise of 1, and from a shared error of 1

    @classmethod
    def of(cls, curves: Curves, rows: np.ndarray, n_amides: np.ndarray, nodes: np.ndarray) -> Self:
        """Decompose the curves of the peptides ``rows``."""
        count = np.minimum(curves.last - curves.first + 1, _MOST_COMPONENTS)[rows]
        bounds = np.r_[0, np.cumsum(count)]
        table = np.empty((len(nodes), bounds[-1]), dtype=np.float32)
        measured, stated, shared = np.empty((3, bounds[-1]))
        for peptide, begin, size, amides in zip(rows, bounds[:-1], count, n_amides, strict=True):
            points = slice(curves.first[peptide], curves.last[peptide] + 1)
            entries = slice(begin, begin + size)
            time, uptake = curves.time[points], curves.uptake[points]
            values, vectors = np.linalg.eigh(_shared_covariance(time, uptake))
            basis = vectors[:, -size:] * np.sqrt(curves.weight[points, None])
            measured[entries] = uptake @ basis
            table[:, entries] = -np.expm1(-np.outer(np.exp(nodes), time)) @ basis / amides
            stated[entries] = np.mean(curves.error[points] ** 2)
            shared[entries] = np.maximum(values[-size:], 0)
        parts = np.array([np.ones_like(shared), shared]) * np.repeat(_TYPICAL_AMIDES / n_amides, count)
        return cls(measured, table, bounds, stated, parts)

    def mean_nodes(self, n_amides: np.ndarray) -> np.ndarray:
        """By entry: the node that fits its peptide best, were all the amides alike."""
        squares = (self.table * n_amides.astype(np.float32) - self.measured.astype(np.float32)) ** 2
        return np.repeat(
            np.add.reduceat(squares, self.bounds[:-1], axis=1).argmin(axis=0), np.diff(self.bounds)
        )

    def precision(self, sizes: np.ndarray) -> np.ndarray:
        """1 / variance of each entry, given the sizes of the noise and of the shared error."""
        return 1 / (self.stated + sizes**2 @ self.parts)

    def improve(self, sizes: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """One step towards the sizes that best explain the chains' residuals (stochastic EM)."""
        precision = self.precision(sizes)
        squares = precision * residuals**2
        count = np.diff(self.bounds)
        trust = (FREEDOM + count) / (FREEDOM + np.add.reduceat(squares, self.bounds[:-1], axis=1))
        shares = sizes[:, None] ** 2 * self.parts * precision
        found = shares @ (np.repeat(trust, count, axis=1) * squares).mean(axis=0)
        ratio = (found + _STRENGTH * LEAST / sizes) / (shares.sum(axis=1) + _STRENGTH)
        return np.maximum(sizes * np.sqrt(ratio), LEAST)


def _shared_covariance(time: np.ndarray, uptake: np.ndarray) -> np.ndarray:
    level = np.clip(uptake, 0, 1)
    rising = 2 * np.sqrt(level * (1 - level))
    distance = np.log(time[:, None] / time) / BEND_RANGE
    bend = np.outer(rising, rising) * np.exp(-0.5 * distance**2)
    return SHIFT**2 + SCALE**2 * np.outer(level, level) + bend
