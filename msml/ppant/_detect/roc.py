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
from sklearn.utils import _safe_indexing

from ..._core.checks import check_number
from ..._core.errors import InputError
from ..._core.progress import progress
from ..._core.spectrum import Spectrum
from .._chemistry.assignment import FoundIons
from .._chemistry.spectra import as_spectra
from .._classifier import PPantClassifier
from .._features import PPantFeatures
from .._plots.roc import RocDisplay
from .._split import Folds, precursor_groups, repeated_folds

MODEL = "model"
_PAPERS_FPR = 0.015  # where the paper reads off its true-positive rate
# The false-positive rates of the curves, finer where a detector is used.
_GRID = np.unique(np.concatenate([np.linspace(0, 0.1, 201), np.linspace(0.1, 1, 91)]).round(6))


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
        return RocDisplay(self.curves, self.summary, self.at_fpr, max_fpr).plot(ax).ax_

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
    at_fpr: float = _PAPERS_FPR,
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
    folds = repeated_folds(positive, groups, n_splits, n_repeats, random_state)
    return roc_on_folds([estimator] * len(folds), folds, X, y, at_fpr, n_jobs)


def _holds_spectra(X: Any) -> bool:
    return isinstance(next(iter(X), None), Spectrum)


def roc_on_folds(
    estimators: Sequence[Any],
    folds: Folds,
    X: Any,
    y: np.ndarray,
    at_fpr: float = _PAPERS_FPR,
    n_jobs: int | None = None,
) -> RocResult:
    """The ROC of an estimator for each fold; if they begin with `PPantFeatures`, it must be the same."""
    check_number("at_fpr", at_fpr, 0, 1)
    simple = {}
    if _holds_spectra(X):
        spectra = as_spectra(X)
        first = estimators[0]
        has_features = isinstance(first, Pipeline) and isinstance(first[0], PPantFeatures)
        features = first[0] if has_features else PPantFeatures()
        found = features._match(spectra)
        simple = simple_scores(found, features.tolerance)
        if has_features:
            X = pd.DataFrame(features._matrix(found, spectra), columns=features.get_feature_names_out())
            estimators = [estimator[1:] for estimator in estimators]
    tasks = (
        delayed(_test_scores)(estimator, X, y, train, test)
        for estimator, (train, test) in zip(estimators, folds, strict=True)
    )
    outputs = progress(Parallel(n_jobs, return_as="generator")(tasks), "Cross-validation", len(folds))
    scores = {MODEL: list(outputs)}
    for method, values in simple.items():
        scores[method] = [values[test] for _, test in folds]
    positive = y == np.unique(y)[1]
    return _mean_curves(scores, [positive[test] for _, test in folds], at_fpr)


def simple_scores(found: FoundIons, tolerance: float) -> dict[str, np.ndarray]:
    """The paper's four scores to compare with, signed so that higher means more like PPant."""
    return {
        "sum of ranks": -found.rank.sum(axis=1),
        "sum of ppm errors": -np.nan_to_num(np.abs(found.error), nan=tolerance).sum(axis=1),
        "number of ions": found.present.sum(axis=1),
        "explained intensity": found.explained,
    }


def _mean_curves(scores: dict[str, list[np.ndarray]], truth: list[np.ndarray], at_fpr: float) -> RocResult:
    """From each method's scores, and the truth, of each test fold."""
    grid = np.union1d(_GRID, [at_fpr])
    curves, rows = [], []
    for method, by_fold in scores.items():
        rates = []
        for fold, values in enumerate(by_fold):
            fpr, tpr, _ = roc_curve(truth[fold], values)
            rates.append(np.interp(grid, fpr, tpr))
            rows.append(
                {"method": method, "fold": fold, "auc": auc(fpr, tpr), "tpr": np.interp(at_fpr, fpr, tpr)}
            )
        low, high = np.percentile(rates, [2.5, 97.5], axis=0)
        mean = np.mean(rates, axis=0)
        curves.append(pd.DataFrame({"method": method, "fpr": grid, "tpr": mean, "low": low, "high": high}))
    return RocResult(pd.concat(curves, ignore_index=True), pd.DataFrame(rows), at_fpr)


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
