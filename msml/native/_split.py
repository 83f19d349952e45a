"""Cross-validation on the points of one spectrum."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import ndimage
from sklearn.model_selection import BaseCrossValidator

from .._core.checks import check_number
from .._core.errors import InputError
from .._core.flags import warn
from .._core.folds import unsuitable_folds
from ._points import Floats, check_mz

_USUAL_BLOCKS = 100
_MOST_LONE = 0.15  # of the held-out points; random halves leave a quarter with no held-out neighbour
_LONGEST_BLOCK = 0.045  # of the fitted points; unshuffled folds are longer, up to 20 of them


class InterleavedBlocks(BaseCrossValidator):
    """Cut a spectrum into blocks along m/z and assign them to the folds in turn.

    Neighbouring points share their noise, most of all after smoothing, so random folds reward a model for
    fitting it. One long block, on the other hand, would hide whole species.

    Parameters
    ----------
    n_splits : int, default=5
        The number of folds.
    n_blocks : int, default=100
        The number of blocks, of equal numbers of points. A block should be much longer than the smoothing
        window, and shorter than the distance between charge states.
    gap : int, default=0
        The number of points on each side of a test block that are kept out of training too.

    Examples
    --------
    >>> import numpy as np
    >>> mz = np.arange(8000.0, 8008.0).reshape(-1, 1)
    >>> [test.tolist() for _, test in InterleavedBlocks(n_splits=2, n_blocks=4).split(mz)]
    [[0, 1, 4, 5], [2, 3, 6, 7]]
    """

    def __init__(self, n_splits: int = 5, n_blocks: int = _USUAL_BLOCKS, gap: int = 0) -> None:
        self.n_splits = n_splits
        self.n_blocks = n_blocks
        self.gap = gap

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of folds.

        Parameters
        ----------
        X, y, groups : Ignored
            Accepted as scikit-learn passes them.

        Returns
        -------
        int
            ``n_splits``.
        """
        return self.n_splits

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the rows for training and for testing. Points of equal m/z stay together.

        Parameters
        ----------
        X : array-like of shape (n_points, 1)
            m/z, in any order.
        y, groups : Ignored
            Accepted as scikit-learn passes them.

        Yields
        ------
        train, test : ndarray of int
            The rows of one fold.
        """
        check_number("n_splits", self.n_splits, 2, integer=True)
        check_number("n_blocks", self.n_blocks, self.n_splits, integer=True)
        check_number("gap", self.gap, 0, integer=True)
        points, rank = np.unique(check_mz(X), return_inverse=True)
        n_points = len(points)
        if n_points < self.n_blocks:
            raise InputError(f"{n_points} different m/z cannot fill {self.n_blocks} blocks; lower n_blocks")
        block = np.arange(n_points) * self.n_blocks // n_points
        for fold in range(self.n_splits):
            tested = block % self.n_splits == fold
            held_out = ndimage.maximum_filter1d(tested, size=2 * min(self.gap, n_points) + 1)
            if held_out.all():
                raise InputError(f"a gap of {self.gap} points leaves nothing to train on")
            yield np.flatnonzero(~held_out[rank]), np.flatnonzero(tested[rank])


def check_held_out(fitted: Floats, tested: Floats) -> None:
    """Warn if the m/z ``tested`` were taken out of those ``fitted`` one by one, or as one long stretch."""
    if len(fitted) < _USUAL_BLOCKS:
        return
    tested = np.unique(tested)
    hole = np.searchsorted(fitted, tested)
    below, above = fitted[np.maximum(hole - 1, 0)], fitted[np.minimum(hole, len(fitted) - 1)]
    step = ndimage.minimum_filter1d(np.diff(fitted), size=25)[np.clip(hole - 1, 0, len(fitted) - 2)]
    # The points of another spectrum lie on the fitted ones, or at most half a step from them.
    fills_a_hole = np.minimum(np.abs(tested - below), np.abs(above - tested)) > 0.75 * step
    if fills_a_hole.mean() < 0.9:
        return
    is_lone = (tested > below) & (tested < above) & (above - below < 2.5 * step)
    if is_lone.mean() > _MOST_LONE and len(fitted) + len(tested) >= 2 * _USUAL_BLOCKS:
        cause = "The held-out points lie singly between fitted ones, and share their noise."
    elif np.ptp(hole) == 0 and len(tested) > _LONGEST_BLOCK * len(fitted):
        cause = "The held-out points are one long stretch of m/z, which hides whole species from the fit."
    else:
        return
    warn(unsuitable_folds(cause, "InterleavedBlocks()"))
