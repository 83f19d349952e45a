"""The support vector machine."""

import math
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize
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
from .._core.flags import warn
from ._split import grouped_folds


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
    flags_ : list of str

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
        if (kind := type_of_target(y, input_name="y")) != "binary":
            raise InputError(f"Only binary classification is supported. The type of the target is {kind}.")
        self.classes_ = np.unique(y)
        if self.classes_.size < 2:
            raise InputError("training needs positives and negatives, but y holds only one class")
        positive = y == self.classes_[1]
        self.offset_, spread = X.min(axis=0), np.ptp(X, axis=0)
        self.scale_ = np.where(spread > 1e-12, spread, 1.0)
        X = (X - self.offset_) / self.scale_
        self.gamma_ = float(1 / (X.shape[1] * (X.var() or 1.0)) if self.gamma == "scale" else self.gamma)

        def fitted(rows: Any) -> SVC:
            settings = {"C": self.C, "gamma": self.gamma_, "class_weight": self.class_weight}
            return SVC(kernel=self.kernel, **settings).fit(X[rows], y[rows])

        svm = fitted(slice(None))
        self.support_vectors_, self.dual_coef_ = svm.support_vectors_, svm.dual_coef_[0]
        self.intercept_ = float(svm.intercept_[0])
        self.flags_: list[str] = []
        self.threshold_, self.sigmoid_ = 0.0, (1.0, 0.0)
        if not self.n_folds:
            return self
        groups = np.arange(y.size) if groups is None else groups
        folds = grouped_folds(positive, groups, self.n_folds, check_random_state(self.random_state))
        if any(np.unique(positive[train]).size < 2 for train, _ in folds):
            self._flag("A class has only one group, so the probabilities and the cut-off are not calibrated.")
            return self
        scores = np.empty(y.size)
        for train, test in folds:
            scores[test] = fitted(train).decision_function(X[test])
        self._calibrate(scores, positive, ~positive if real is None else ~positive & np.asarray(real, bool))
        return self

    def _calibrate(self, scores: np.ndarray, positive: np.ndarray, negative: np.ndarray) -> None:
        """Set the cut-off and the sigmoid from held-out outputs of the SVM."""
        cutoff = cutoff_for(scores[negative], self.target_fpr)
        if cutoff is None:
            self._flag(
                f"{negative.sum()} negatives are too few to set a false-positive rate of "
                f"{self.target_fpr:.2%}; the cut-off is the SVM's own boundary."
            )
        self.threshold_ = cutoff or 0.0
        slope, intercept = _fit_sigmoid(scores, positive, through_zero=cutoff is None)
        if slope <= 0:
            self._flag("On held-out samples the scores are no better than chance.")
        self.sigmoid_ = (max(slope, 1e-3), intercept)

    def _flag(self, text: str) -> None:
        self.flags_.append(text)
        warn(text)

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
        settings = {
            "metric": self.kernel,
            "filter_params": True,
            "gamma": self.gamma_,
            "coef0": 0,
            "n_jobs": 1,
        }
        outputs = [
            pairwise_kernels(X[first : first + 500], self.support_vectors_, **settings) @ self.dual_coef_
            for first in range(0, len(X), 500)
        ]
        return np.concatenate(outputs) + self.intercept_ - self.threshold_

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


def _fit_sigmoid(scores: np.ndarray, positive: np.ndarray, through_zero: bool) -> tuple[float, float]:
    """Logistic regression on the scores; a slight penalty keeps the slope finite for separate classes."""

    def loss(line: np.ndarray) -> tuple[float, np.ndarray]:
        logit = line[0] * scores + line[1]
        miss = expit(logit) - positive
        value = (np.logaddexp(0, logit) - positive * logit).sum() + 0.005 * line[0] ** 2
        return value, np.array([miss @ scores + 0.01 * line[0], 0.0 if through_zero else miss.sum()])

    slope, intercept = minimize(loss, np.zeros(2), jac=True, method="L-BFGS-B").x
    return float(slope), float(intercept)


def cutoff_for(negatives: np.ndarray, rate: float) -> float | None:
    """The score that a new negative exceeds with probability at most ``rate``; None if they are too few."""
    place = math.floor(rate * (negatives.size + 1) + 1e-9)
    # The small step keeps spectra with the very same features, such as none at all, below the cut-off.
    return float(np.sort(negatives)[-place]) + 1e-9 if place else None
