"""The training rows of a detector, in an order that does not depend on the one they came in."""

from typing import Any, NamedTuple, Self

import numpy as np

from ..._core.errors import InputError


class Rows(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    groups: np.ndarray  # numbers
    real: np.ndarray

    @classmethod
    def sorted(cls, X: np.ndarray, y: np.ndarray, weights: np.ndarray, groups: Any, real: Any) -> Self:
        """The rows that have weight, sorted by their content. Without groups, copies of a row make one."""
        for name, values in (("groups", groups), ("items in real", real)):
            if values is not None and len(values) != y.size:
                raise InputError(f"there are {len(values)} {name} for {y.size} samples")
        names = np.zeros(y.size) if groups is None else np.array([str(group) for group in groups])
        real = np.ones(y.size, bool) if real is None else np.asarray(real, bool)
        group_numbers, class_numbers = (np.unique(each, return_inverse=True)[1] for each in (names, y))
        order = np.lexsort([group_numbers, real, weights, class_numbers, *X.T])
        rows = cls(X, y, weights, group_numbers, real).take(order[weights[order] > 0])
        if groups is not None:
            return rows
        return rows._replace(groups=np.cumsum(~(rows._repeats() & _is_distinctive(rows.X))))

    def take(self, which: np.ndarray) -> Self:
        return type(self)(*(column[which] for column in self))

    def merged(self) -> Self:
        """Each row once, with the weight of all its copies."""
        firsts = np.flatnonzero(~self._repeats())
        return self.take(firsts)._replace(weights=np.add.reduceat(self.weights, firsts))

    def _repeats(self) -> np.ndarray:
        """Which rows equal the one before."""
        return np.r_[False, (self.X[1:] == self.X[:-1]).all(axis=1) & (self.y[1:] == self.y[:-1])]


def _is_distinctive(X: np.ndarray) -> np.ndarray:
    """Rows with two measured values or more. Others, as of spectra without any ion, are equal by chance."""
    return (X % 1 != 0).sum(axis=1) >= 2
