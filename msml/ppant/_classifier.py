"""The support vector machine."""

from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import ClassifierMixin
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.svm import SVC
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from .._core.estimator import Estimator
from .._core.flags import Flag
from . import _flags
from ._detect.calibration import cutoff_for, fit_sigmoid
from ._split import grouped_folds

_LEAST_SLOPE = 1e-3  # of the sigmoid, so that the probabilities keep the order of the scores
_BLOCK = 500  # samples whose kernel with the support vectors is in memory at once


class PPantClassifier(ClassifierMixin, Estimator):
    """An SVM that tells phosphopantetheine peptides from other MS2 spectra.

    The features are scaled to the range 0 to 1. Scores of samples that were left out in turn give the
    probabilities (Platt's sigmoid) and the cut-off; then the SVM is fitted to all samples.

    Parameters
    ----------
    C : float
        The price of a training error.
    gamma : float or "scale"
        The kernel's coefficient, on scaled features.
    kernel : {"rbf", "linear", "poly", "sigmoid"}
    class_weight : "balanced", dict or None
    target_fpr : float
        The share of negatives that may pass the cut-off. It takes 1 / target_fpr - 1 negatives to place one;
        with fewer, the SVM's own boundary is used and flagged.
    n_folds : int
        Folds for the probabilities and the cut-off. 0 skips them, which is quicker where only the order of
        the scores matters; it then uses the SVM's own boundary.
    random_state : int, RandomState or None

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The second is the positive class.
    threshold_ : float
        The cut-off on the SVM's output; `decision_function` has it subtracted.
    support_vectors_, dual_coef_, intercept_
        As in `sklearn.svm.SVC`, on scaled features.
    flags_ : list of Flag

    Notes
    -----
    The probabilities hold for the share of positives in the training data; in a run with fewer they are too
    high. `predict` follows the cut-off, not a probability of one half.

    References
    ----------
    Meier et al., J. Proteome Res. 10, 320 (2011), section 2.8.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from msml.datasets import make_ppant_spectra
    >>> from msml.ppant import PPantFeatures
    >>> data = make_ppant_spectra(60, 240, random_state=0)
    >>> model = make_pipeline(PPantFeatures(), PPantClassifier()).fit(data.X, data.y)
    >>> bool(model.score(data.X, data.y) > 0.9)
    True
    """

    def __init__(
        self,
        C: float = 10.0,
        gamma: float | str = 0.04,
        kernel: str = "rbf",
        *,
        class_weight: str | dict[Any, float] | None = "balanced",
        target_fpr: float = 0.005,
        n_folds: int = 5,
        random_state: Any = 0,
    ) -> None:
        self.C = C
        self.gamma = gamma
        self.kernel = kernel
        self.class_weight = class_weight
        self.target_fpr = target_fpr
        self.n_folds = n_folds
        self.random_state = random_state

    def fit(self, X: Any, y: Any, groups: Any = None, real: Any = None) -> Self:
        """Fit to features X (n_spectra, n_features) and labels.

        ``groups`` stay together in the folds. Where some negatives are simulated, the mask ``real`` marks the
        samples whose false-positive rate the cut-off is to hold.
        """
        self._check()
        X, y = validate_data(self, X, y, dtype=float)
        check_classification_targets(y)
        kind = type_of_target(y, input_name="y")
        if kind != "binary":
            raise InputError(f"Only binary classification is supported. The type of the target is {kind}.")
        self.classes_ = np.unique(y)
        if self.classes_.size < 2:
            raise InputError("training needs positives and negatives, but y holds only one class")
        self.offset_ = X.min(axis=0)
        spread = np.ptp(X, axis=0)
        self.scale_ = np.where(spread > 1e-12, spread, 1.0)
        X = (X - self.offset_) / self.scale_
        if self.gamma == "scale":
            self.gamma_ = float(1 / (X.shape[1] * (X.var() or 1.0)))
        else:
            self.gamma_ = float(self.gamma)
        svm = self._new_svm().fit(X, y)
        self.support_vectors_ = svm.support_vectors_
        self.dual_coef_ = svm.dual_coef_[0]
        self.intercept_ = float(svm.intercept_[0])
        self.threshold_ = 0.0
        self.sigmoid_ = (1.0, 0.0)
        self._raise_flags(self._calibrate(X, y, groups, real) if self.n_folds else [])
        return self

    def _new_svm(self) -> SVC:
        return SVC(C=self.C, kernel=self.kernel, gamma=self.gamma_, class_weight=self.class_weight)

    def _calibrate(self, X: np.ndarray, y: np.ndarray, groups: Any, real: Any) -> list[Flag]:
        """Set the cut-off and the sigmoid from held-out outputs of the SVM."""
        positive = y == self.classes_[1]
        if groups is None:
            groups = np.arange(y.size)
        folds = grouped_folds(positive, groups, self.n_folds, check_random_state(self.random_state))
        if any(np.unique(positive[train]).size < 2 for train, _ in folds):
            return [_flags.one_group()]
        scores = np.empty(y.size)
        for train, test in folds:
            scores[test] = self._new_svm().fit(X[train], y[train]).decision_function(X[test])

        flags = []
        negative = ~positive if real is None else ~positive & np.asarray(real, bool)
        cutoff = cutoff_for(scores[negative], self.target_fpr)
        if cutoff is None:
            flags.append(_flags.few_negatives(negative.sum(), self.target_fpr))
        else:
            self.threshold_ = cutoff
        slope, intercept = fit_sigmoid(scores, positive, through_zero=cutoff is None)
        if slope <= 0:
            flags.append(_flags.no_better_than_chance())
        self.sigmoid_ = (max(slope, _LEAST_SLOPE), intercept)
        return flags

    def _check(self) -> None:
        check_number("C", self.C, 0, strict=True)
        if self.gamma != "scale":
            check_number("gamma (unless 'scale')", self.gamma, 0, strict=True)
        check_choice("kernel", self.kernel, ("rbf", "linear", "poly", "sigmoid"))
        check_number("target_fpr", self.target_fpr, 0, 1, strict=True)
        if self.n_folds != 0:
            check_number("n_folds (unless 0)", self.n_folds, 2, integer=True)

    def decision_function(self, X: Any) -> np.ndarray:
        """The score, of shape (n_spectra,): above 0 passes the cut-off."""
        check_is_fitted(self)
        X = (validate_data(self, X, dtype=float, reset=False) - self.offset_) / self.scale_
        outputs = [
            self._kernel(X[first : first + _BLOCK]) @ self.dual_coef_ for first in range(0, len(X), _BLOCK)
        ]
        return np.concatenate(outputs) + self.intercept_ - self.threshold_

    def _kernel(self, X: np.ndarray) -> np.ndarray:
        return pairwise_kernels(
            X, self.support_vectors_, self.kernel, filter_params=True, n_jobs=1, gamma=self.gamma_, coef0=0
        )

    def predict(self, X: Any) -> np.ndarray:
        """The positive class where the score passes the cut-off."""
        passed = self.decision_function(X) > 0
        return self.classes_[passed.astype(int)]

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probabilities of the two classes, of shape (n_spectra, 2)."""
        probability = self._probability(self.decision_function(X))
        return np.column_stack([1 - probability, probability])

    def _probability(self, scores: np.ndarray) -> np.ndarray:
        slope, intercept = self.sigmoid_
        return expit(slope * (scores + self.threshold_) + intercept)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags
