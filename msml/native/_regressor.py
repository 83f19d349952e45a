"""What the estimators of one spectrum share."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._core.estimator import Estimator
from .._core.flags import Flag, unsafe
from .._core.folds import is_called_by_scorer
from .._core.origin import stated_polarity
from .._core.samples import as_pandas
from ._points import Floats, check_mz, weighted_points
from ._split import InterleavedBlocks, check_held_out


class SpectrumRegressor(RegressorMixin, Estimator):
    """An estimator whose X is m/z and whose y is intensity. Its ``_state["mz"]`` has the points that it fitted."""

    _score_name = "R²"

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False  # X is one column of m/z, not any matrix
        tags.input_tags.positive_only = True
        return tags

    def _note_column(self, X: ArrayLike) -> None:
        self.n_features_in_ = 1
        if isinstance(table := as_pandas(X), pd.DataFrame):
            self.feature_names_in_ = np.asarray(table.columns, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_

    def _polarity_flags(self, X: ArrayLike) -> list[Flag]:
        """Flag a polarity that the file of ``X`` contradicts."""
        stated = stated_polarity(X)
        if stated in (None, self.polarity) or self.axis_ == "mass":
            return []
        text = (
            f"The file holds {stated} ions, but they were fitted as {self.polarity}, which changes each mass by 2 Da "
            f"for each charge. Set polarity to {stated!r} (--polarity {stated})."
        )
        return [unsafe("native.polarity", text)]

    def _intensity(self, mz: Floats) -> Floats:
        raise NotImplementedError

    def _as_fitted(self, mz: Floats, intensity: Floats) -> Floats:
        """Return measured intensities as the fit would have seen them."""
        return intensity

    def predict(self, X: ArrayLike) -> Floats:
        """Return the fitted spectrum: all peaks, on the baseline.

        Parameters
        ----------
        X : array-like of shape (n_points, 1)
            m/z, in any order.

        Returns
        -------
        ndarray of shape (n_points,)
            The intensity at each m/z.
        """
        check_is_fitted(self)
        mz = check_mz(X)
        if is_called_by_scorer():
            check_held_out(self._state["mz"], mz)
        return self._intensity(mz)

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return R² of the intensities within ``mz_range``. Hold points out with `InterleavedBlocks`.

        Parameters
        ----------
        X : array-like of shape (n_points, 1)
            m/z, in any order.
        y : array-like of shape (n_points,)
            The measured intensities.
        sample_weight : array-like of shape (n_points,), optional
            The inverse variance of each point, up to a common factor. 0 leaves a point out.

        Returns
        -------
        float
            1 less the sum of squares of the residual over that around the mean intensity.
        """
        check_is_fitted(self)
        mz, intensity, weight = weighted_points(X, y, sample_weight, self.mz_range)
        check_held_out(self._state["mz"], mz)
        return float(r2_score(self._as_fitted(mz, intensity), self._intensity(mz), sample_weight=weight))

    def _splitter(self, n_splits: int) -> InterleavedBlocks:
        return InterleavedBlocks(n_splits)
