"""The classifier of a detector, with its cut-off."""

from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit
from sklearn.base import ClassifierMixin, is_classifier
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from .._core.estimator import Estimator, State
from .._core.flags import Flag
from .._core.samples import as_pandas, check_sample_weight
from . import _flags
from ._chemistry.spectra import holds_spectra
from ._detect.calibration import cutoff_for, effective_size, fit_sigmoid
from ._detect.custom_classifier import fit_custom_classifier, output_of
from ._detect.labels import positive_label
from ._detect.rows import Rows
from ._detect.svm import kernel_sums
from ._split import grouped_folds

_LEAST_SLOPE = 1e-3  # of the sigmoid, so that the probabilities keep the order of the scores
_MOST_STRATA = 10
OF_THE_SVM = ("C", "gamma", "kernel", "class_weight")


def with_positive_class(state: State) -> State:
    """Version 1 always set the cut-off for the second class, also where the first means PPant."""
    if "classes_" not in state:
        return state
    label, _ = positive_label(state["classes_"], state.get("pos_label"))
    flags = [_flags.cut_off_for_other_class(label)] if label == state["classes_"][0] else []
    return state | {"pos_label_": label, "flags_": state["flags_"] + flags}


class PPantClassifier(ClassifierMixin, Estimator):
    """An SVM, or any other classifier, that tells phosphopantetheine peptides from other MS2 spectra.

    The features are scaled to the range 0 to 1. Scores of samples that were left out in turn give the
    probabilities (Platt's sigmoid) and the cut-off; then the classifier is fitted to all samples. The order of
    the samples plays no part.

    Parameters
    ----------
    C : float, default=10.0
        The penalty for a training error.
    gamma : float or "scale", default=0.04
        The kernel's coefficient, on scaled features.
    kernel : {"rbf", "linear", "poly", "sigmoid"}, default="rbf"
        As in `sklearn.svm.SVC`.
    class_weight : "balanced", dict or None, default="balanced"
        What multiplies `C` for each class; "balanced" makes the two classes weigh the same.
    target_fpr : float, default=0.005
        The share of negatives that may pass the cut-off. It takes 1 / target_fpr - 1 negatives to place one;
        with fewer, the classifier's own boundary is used and flagged.
    n_folds : int, default=5
        Folds for the probabilities and the cut-off. 0 skips them, which is quicker where only the order of
        the scores matters; it then uses the classifier's own boundary.
    random_state : int, RandomState or None, default=0
        For the folds, and for a `classifier` that has no seed of its own.
    classifier : classifier, optional
        It takes the place of the SVM, whose `C`, `gamma`, `kernel` and `class_weight` are then not used.
    pos_label : label, optional
        The class that means PPant. By default it is read from labels such as 1, True, "PPant" or "yes".
    strata : int, optional
        A column of X with a few distinct values, such as the feature "charge". Each value gets a cut-off of its own,
        so that `target_fpr` holds within it, if it has enough negatives.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        Sorted, as everywhere in scikit-learn.
    pos_label_ : label
        The class that means PPant.
    threshold_ : float
        The cut-off on the classifier's output; `decision_function` has it subtracted.
    strata_ : ndarray of shape (n_values, 2)
        With `strata`: each scaled value, and how far its cut-off lies from ``threshold_``.
    sigmoid_ : tuple of float
        The slope a and the intercept b that give an output f the probability 1 / (1 + exp(-a f - b)).
    support_vectors_ : ndarray of shape (n_vectors, n_features)
        Of the SVM, if it is used, on scaled features.
    dual_coef_ : ndarray of shape (n_vectors,)
        Their weights.
    intercept_ : float
        The constant in the SVM's output.
    classifier_ : classifier
        The fitted copy of `classifier`, if there is one. It takes scaled features.
    flags_ : list of Flag
        What speaks against the cut-off or the probabilities.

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

    _state_version = 3  # it may have strata
    _migrations = {1: with_positive_class}  # noqa: RUF012
    __metadata_request__fit: ClassVar[dict[str, Any]] = {"groups": True}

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
        classifier: Any = None,
        pos_label: Any = None,
        strata: int | None = None,
    ) -> None:
        self.C = C
        self.gamma = gamma
        self.kernel = kernel
        self.class_weight = class_weight
        self.target_fpr = target_fpr
        self.n_folds = n_folds
        self.random_state = random_state
        self.classifier = classifier
        self.pos_label = pos_label
        self.strata = strata

    def fit(self, X: Any, y: Any, groups: Any = None, real: Any = None, sample_weight: Any = None) -> Self:
        """Fit the classifier, and set its cut-off and its probabilities.

        Parameters
        ----------
        X : array-like of shape (n_spectra, n_features)
            Features, as `PPantFeatures` gives them.
        y : array-like of shape (n_spectra,)
            Two classes.
        groups : array-like of shape (n_spectra,), optional
            Samples that stay together in the folds, such as the spectra of a peptide. By default only copies of a
            row do.
        real : array-like of bool of shape (n_spectra,), optional
            Where some negatives are simulated, it marks the samples whose false-positive rate the cut-off is to hold.
        sample_weight : array-like of shape (n_spectra,), optional
            It weighs the fit, the probabilities and that rate.

        Returns
        -------
        PPantClassifier
            This estimator, fitted.
        """
        self._check()
        for name in [name for name in vars(self) if name.endswith("_")]:  # of an earlier fit
            delattr(self, name)
        X, y = validate_data(self, _as_features(X), y, dtype=float)
        check_classification_targets(y)
        kind = type_of_target(y, input_name="y")
        if kind != "binary":
            raise InputError(f"Only binary classification is supported. The type of the target is {kind}.")
        rows = Rows.sorted(X, y, check_sample_weight(sample_weight, y.size), groups, real)
        self.classes_ = np.unique(rows.y)
        if self.classes_.size < 2:
            raise InputError("training needs positives and negatives, but y holds only one class")
        self.pos_label_, flags = positive_label(self.classes_, self.pos_label)
        self.offset_ = rows.X.min(axis=0)
        spread = np.ptp(rows.X, axis=0)
        self.scale_ = np.where(spread > 1e-12, spread, 1.0)
        rows = rows._replace(X=(rows.X - self.offset_) / self.scale_)
        if self.classifier is None:
            self.gamma_ = _scaled_gamma(rows) if self.gamma == "scale" else float(self.gamma)
            svm = self._fit_one(rows)
            self.support_vectors_ = svm.support_vectors_
            self.dual_coef_ = svm.dual_coef_[0]
            self.intercept_ = float(svm.intercept_[0])
        else:
            self.classifier_ = self._fit_one(rows)
            defaults = PPantClassifier()
            if unused := [name for name in OF_THE_SVM if getattr(self, name) != getattr(defaults, name)]:
                flags.append(_flags.svm_settings_unused(unused))
        if self.strata is not None:
            check_number("strata", self.strata, -X.shape[1], X.shape[1] - 1, integer=True)
            values = np.unique(rows.X[:, self.strata])
            if values.size > _MOST_STRATA:
                raise InputError(
                    f"strata must be a column with at most {_MOST_STRATA} values, not {values.size}"
                )
            self.strata_ = np.column_stack([values, np.zeros(values.size)])
        self.threshold_ = 0.0
        self.sigmoid_ = (1.0, 0.0)
        self._raise_flags(flags + (self._calibrate(rows) if self.n_folds else []))
        return self

    def _fit_one(self, rows: Rows) -> Any:
        if self.classifier is not None:
            return fit_custom_classifier(
                self.classifier, rows, check_random_state(self.random_state).randint(2**31 - 1)
            )
        from sklearn.svm import SVC  # a fitted model predicts without it

        rows = rows.merged()  # so that a weight of 2 is the same as a row that stands twice
        class_weight = self.class_weight
        if class_weight == "balanced":
            half = rows.weights.sum() / 2
            class_weight = {label: half / rows.weights[rows.y == label].sum() for label in self.classes_}
        svm = SVC(C=self.C, kernel=self.kernel, gamma=self.gamma_, class_weight=class_weight)
        return svm.fit(rows.X, rows.y, rows.weights)

    def _calibrate(self, rows: Rows) -> list[Flag]:
        """Set the cut-off and the sigmoid from held-out outputs of the classifier."""
        positive = rows.y == self.pos_label_
        rng = check_random_state(self.random_state)
        folds = grouped_folds(positive, rows.groups, self.n_folds, rng, rows.weights)
        if any(np.unique(positive[train]).size < 2 for train, _ in folds):
            return [_flags.one_group()]
        scores = np.empty(positive.size)
        for train, test in folds:
            scores[test] = self._sign() * output_of(self._fit_one(rows.take(train)), rows.X[test])

        flags = []
        negative = ~positive & rows.real
        cutoff = cutoff_for(scores[negative], rows.weights[negative], self.target_fpr)
        if cutoff is None:
            flags.append(_flags.few_negatives(effective_size(rows.weights[negative]), self.target_fpr))
        else:
            self.threshold_ = self._sign() * cutoff
            if self.strata is not None:
                self._set_strata(rows.take(negative), scores[negative], cutoff)
                scores -= self._sign() * self._stratum_shifts(rows.X)
        slope, intercept = fit_sigmoid(scores, positive, rows.weights, through_zero=cutoff is None)
        if slope <= 0:
            flags.append(_flags.no_better_than_chance())
        elif cutoff is not None and not (scores[positive] > cutoff).any():
            flags.append(_flags.nothing_passes(self.target_fpr))
        self.sigmoid_ = (max(slope, _LEAST_SLOPE), self._sign() * intercept)
        return flags

    def _set_strata(self, negatives: Rows, scores: np.ndarray, common: float) -> None:
        """A stratum's cut-off is never below the common one, so that the rate holds for those without their own too."""
        for stratum in self.strata_:
            own = negatives.X[:, self.strata] == stratum[0]
            cutoff = cutoff_for(scores[own], negatives.weights[own], self.target_fpr)
            stratum[1] = 0.0 if cutoff is None else self._sign() * max(cutoff - common, 0.0)

    def _stratum_shifts(self, X: np.ndarray) -> np.ndarray | float:
        if not hasattr(self, "strata_"):
            return 0.0
        return self.strata_[np.abs(X[:, self.strata, None] - self.strata_[:, 0]).argmin(axis=1), 1]

    def _check(self) -> None:
        check_number("C", self.C, 0, strict=True)
        if self.gamma != "scale":
            check_number("gamma (unless 'scale')", self.gamma, 0, strict=True)
        check_choice("kernel", self.kernel, ("rbf", "linear", "poly", "sigmoid"))
        check_number("target_fpr", self.target_fpr, 0, 1, strict=True)
        if self.n_folds != 0:
            check_number("n_folds (unless 0)", self.n_folds, 2, integer=True)
        given = self.classifier
        is_estimator = hasattr(given, "__sklearn_tags__") and not isinstance(given, type)
        if given is not None and not (is_estimator and is_classifier(given)):
            raise InputError(f"classifier must be one such as RandomForestClassifier(), not {given!r}")

    def _sign(self) -> int:
        """1 if the second class is the positive one, else -1. The fitted numbers all speak for the second."""
        return 1 if self.pos_label_ == self.classes_[1] else -1

    def decision_function(self, X: Any) -> np.ndarray:
        """Give the scores, with the cut-off at 0.

        As everywhere in scikit-learn, above 0 means ``classes_[1]``. So where the positive label sorts first,
        as "PPant" does before "other", it has the scores below 0; those of `detect` are always high for PPant.

        Parameters
        ----------
        X : array-like of shape (n_spectra, n_features)
            Features, as `PPantFeatures` gives them.

        Returns
        -------
        ndarray of shape (n_spectra,)
            The classifier's output less ``threshold_``.
        """
        check_is_fitted(self)
        X = (validate_data(self, _as_features(X), dtype=float, reset=False) - self.offset_) / self.scale_
        return self._output(X) - self._stratum_shifts(X) - self.threshold_

    def _output(self, X: np.ndarray) -> np.ndarray:
        if hasattr(self, "classifier_"):
            return output_of(self.classifier_, X)
        return (
            kernel_sums(X, self.support_vectors_, self.dual_coef_, self.kernel, self.gamma_) + self.intercept_
        )

    def predict(self, X: Any) -> np.ndarray:
        """Call the spectra whose score passes the cut-off.

        Parameters
        ----------
        X : array-like of shape (n_spectra, n_features)
            Features, as `PPantFeatures` gives them.

        Returns
        -------
        ndarray of shape (n_spectra,)
            One of ``classes_`` for each.
        """
        is_second = self.decision_function(X) > 0
        return self.classes_[is_second.astype(int)]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Give the probabilities of the two classes, at their shares in the training data.

        Parameters
        ----------
        X : array-like of shape (n_spectra, n_features)
            Features, as `PPantFeatures` gives them.

        Returns
        -------
        ndarray of shape (n_spectra, 2)
            In the order of ``classes_``.
        """
        second = expit(self._log_odds(self.decision_function(X)))
        return np.column_stack([1 - second, second])

    def _log_odds(self, decisions: np.ndarray) -> np.ndarray:
        slope, intercept = self.sigmoid_
        return slope * (decisions + self.threshold_) + intercept

    def _ppant_score(self, X: Any) -> np.ndarray:
        """The score with PPant above 0, whatever the labels."""
        return self._sign() * self.decision_function(X)

    def _probability(self, ppant_scores: np.ndarray) -> np.ndarray:
        return expit(self._sign() * self._log_odds(self._sign() * ppant_scores))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


def _as_features(X: Any) -> Any:
    X = as_pandas(X)
    if holds_spectra(X):
        raise InputError(
            "PPantClassifier takes features, not spectra; put PPantFeatures before it: "
            "make_pipeline(PPantFeatures(), PPantClassifier())"
        )
    return X


def _scaled_gamma(rows: Rows) -> float:
    """What SVC means by "scale", with weighted rows."""
    mean = np.average(rows.X.mean(axis=1), weights=rows.weights)
    variance = np.average(((rows.X - mean) ** 2).mean(axis=1), weights=rows.weights)
    return float(1 / (rows.X.shape[1] * (variance or 1.0)))
