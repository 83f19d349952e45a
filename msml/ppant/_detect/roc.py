"""Repeated, grouped cross-validation of a detector against the paper's simple scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.metrics import auc, roc_curve
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing, check_random_state

from ..._core.checks import check_number
from ..._core.errors import InputError
from ..._core.progress import progress
from ..._core.spectrum import Spectrum
from .._chemistry.assignment import as_spectra, simple_scores
from .._classifier import PPantClassifier
from .._features import PPantFeatures
from .._split import Folds, grouped_folds, precursor_groups

MODEL = "model"
_GRID = np.unique(np.r_[np.linspace(0, 0.1, 201), np.linspace(0.1, 1, 91)].round(6))


@dataclass(frozen=True, repr=False)
class RocResult:
    """Receiver operating characteristics, averaged over test folds.

    Attributes
    ----------
    curves : DataFrame
        ``method``, ``fpr``, mean ``tpr``, and ``low`` and ``high``, between which 95% of the folds lie. The
        methods are "model" and, if spectra were given, the four simple scores.
    folds : DataFrame
        ``method``, ``fold``, ``auc`` and ``tpr`` at `at_fpr`.
    at_fpr : float
    """

    curves: pd.DataFrame
    folds: pd.DataFrame
    at_fpr: float

    @property
    def summary(self) -> pd.DataFrame:
        """By method: the mean and standard deviation over folds of the AUC and of the TPR at `at_fpr`."""
        return self.folds.groupby("method", sort=False).agg(
            auc=("auc", "mean"), auc_sd=("auc", "std"), tpr=("tpr", "mean"), tpr_sd=("tpr", "std")
        )

    @property
    def auc(self) -> float:
        """The model's mean area under the curve."""
        return float(self.summary.loc[MODEL, "auc"])

    @property
    def tpr(self) -> float:
        """The model's mean true-positive rate at `at_fpr`."""
        return float(self.summary.loc[MODEL, "tpr"])

    def tpr_at(self, fpr: float, method: str = MODEL) -> float:
        """The mean true-positive rate at another false-positive rate."""
        curve = self.curves[self.curves["method"] == method]
        return float(np.interp(fpr, curve["fpr"], curve["tpr"]))

    def plot(self, ax: Any = None, max_fpr: float = 0.1) -> Any:
        """Draw the curves as in the paper's Figure 4c, and return the axes."""
        from .._plots.spectrum import plot_roc

        return plot_roc(self, ax, max_fpr)

    def __repr__(self) -> str:
        return f"RocResult(auc={self.auc:.4f}, tpr={self.tpr:.4f} at fpr={self.at_fpr:g})"


def cross_validate_roc(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any = None,
    n_splits: int = 5,
    n_repeats: int = 30,
    *,
    at_fpr: float = 0.015,
    n_jobs: int | None = None,
    random_state: Any = 0,
) -> RocResult:
    """Cross-validate a classifier's ROC, and the paper's four simple scores on the same folds.

    Parameters
    ----------
    estimator : classifier or Pipeline
        If it begins with `PPantFeatures`, the features are extracted once for all folds.
    X : sequence of Spectrum, or array-like of shape (n_samples, n_features)
        The simple scores need spectra.
    y : array-like of shape (n_samples,)
        Two classes; the greater is the positive one.
    groups : array-like of shape (n_samples,), optional
        Samples that must stay in one fold, such as the spectra of a peptide. By default, spectra are grouped
        by precursor m/z.
    n_splits, n_repeats : int
    at_fpr : float
        Where the true-positive rate is read off.
    n_jobs : int, optional
        As in joblib.
    random_state : int, RandomState or None

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from msml.datasets import make_ppant_spectra
    >>> data = make_ppant_spectra(60, 240, random_state=0)
    >>> model = make_pipeline(PPantFeatures(), PPantClassifier())
    >>> cross_validate_roc(model, data.X, data.y, groups=data.groups, n_repeats=2).auc > 0.95
    True
    """
    y = np.asarray(y)
    if y.shape != (len(X),) or np.unique(y).size != 2:
        raise InputError(f"y must give each of the {len(X)} samples one of two classes, and hold both")
    positive = y == np.unique(y)[1]
    if groups is None:
        groups = precursor_groups(list(X)) if _holds_spectra(X) else np.arange(y.size)
    folds = checked_folds(positive, groups, n_splits, n_repeats, random_state)
    return roc_on_folds([estimator] * len(folds), folds, X, y, at_fpr, n_jobs)


def checked_folds(
    positive: np.ndarray, groups: Any, n_splits: int, n_repeats: int, random_state: Any
) -> Folds:
    """Repeated grouped folds, each with both classes among its test rows."""
    check_number("n_splits", n_splits, 2, integer=True)
    check_number("n_repeats", n_repeats, 1, integer=True)
    rng = check_random_state(random_state)
    folds = [fold for _ in range(n_repeats) for fold in grouped_folds(positive, groups, n_splits, rng)]
    if len(folds) < n_splits * n_repeats or any(np.unique(positive[test]).size < 2 for _, test in folds):
        raise InputError(
            f"{n_splits} folds need positives and negatives from at least {n_splits} groups (peptides or "
            "precursors) each; label more, or use fewer folds"
        )
    return folds


def _holds_spectra(X: Any) -> bool:
    return isinstance(next(iter(X), None), Spectrum)


def roc_on_folds(
    estimators: Sequence[Any],
    folds: Folds,
    X: Any,
    y: np.ndarray,
    at_fpr: float = 0.015,
    n_jobs: int | None = None,
) -> RocResult:
    """The ROC of an estimator for each fold; if they begin with `PPantFeatures`, it must be the same."""
    check_number("at_fpr", at_fpr, 0, 1)
    simple = {}
    if _holds_spectra(X):
        head = estimators[0][0] if isinstance(estimators[0], Pipeline) else None
        features = head if isinstance(head, PPantFeatures) else PPantFeatures()
        spectra = as_spectra(X)
        matches = features._match(spectra)
        simple = simple_scores(matches, features.tolerance)
        if features is head:
            X = pd.DataFrame(features._matrix(matches, spectra), columns=features.get_feature_names_out())
            estimators = [estimator[1:] for estimator in estimators]
    tasks = (delayed(_test_scores)(e, X, y, *fold) for e, fold in zip(estimators, folds, strict=True))
    outputs = progress(Parallel(n_jobs, return_as="generator")(tasks), "Cross-validation", len(folds))
    scores = {MODEL: list(outputs)}
    scores |= {name: [values[test] for _, test in folds] for name, values in simple.items()}

    grid, positive = np.union1d(_GRID, [at_fpr]), y == np.unique(y)[1]
    curves, rows = [], []
    for method, by_fold in scores.items():
        rates = []
        for fold, (values, (_, test)) in enumerate(zip(by_fold, folds, strict=True)):
            fpr, tpr, _ = roc_curve(positive[test], values)
            rates.append(np.interp(grid, fpr, tpr))
            rows.append((method, fold, auc(fpr, tpr), np.interp(at_fpr, fpr, tpr)))
        low, high = np.percentile(rates, [2.5, 97.5], axis=0)
        mean = np.mean(rates, axis=0)
        curves.append(pd.DataFrame({"method": method, "fpr": grid, "tpr": mean, "low": low, "high": high}))
    table = pd.DataFrame(rows, columns=["method", "fold", "auc", "tpr"])
    return RocResult(pd.concat(curves, ignore_index=True), table, at_fpr)


def _test_scores(estimator: Any, X: Any, y: np.ndarray, train: np.ndarray, test: np.ndarray) -> np.ndarray:
    model = clone(estimator)
    last = model[-1] if isinstance(model, Pipeline) else model
    if isinstance(last, PPantClassifier):
        last.set_params(n_folds=0)  # the cut-off and the sigmoid do not change the order of the scores
    model.fit(_safe_indexing(X, train), y[train])
    held_out = _safe_indexing(X, test)
    if hasattr(model, "decision_function"):
        return model.decision_function(held_out)
    return model.predict_proba(held_out)[:, 1]
