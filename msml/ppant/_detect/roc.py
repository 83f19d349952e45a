"""Repeated, grouped cross-validation of a detector against the paper's simple scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import clone
from sklearn.metrics import auc, roc_curve
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import has_fit_parameter

from ..._core.checks import check_number
from ..._core.errors import InputError
from ..._core.flags import warn
from ..._core.progress import progress
from ..._core.samples import as_pandas
from .._chemistry.assignment import FoundIons
from .._chemistry.ions import ION_NAMES
from .._chemistry.spectra import as_spectra, holds_spectra
from .._classifier import PPantClassifier
from .._features import PPantFeatures
from .._plots.roc import RocDisplay
from .._split import Folds, precursor_groups, repeated_folds
from .domain import NARROW
from .labels import positive_label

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
        methods are "model" and, if spectra were given, the four simple scores; at high resolution also the
        rank of the ejected ion.
    folds : DataFrame
        ``method``, ``fold``, ``auc`` and ``tpr`` at `at_fpr`.
    at_fpr : float
        The false-positive rate at which the true-positive rate is read off.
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
        """Read the mean true-positive rate off a curve.

        Parameters
        ----------
        fpr : float
            The false-positive rate, as a fraction.
        method : str, default="model"
            One of those in `curves`.

        Returns
        -------
        float
            From 0 to 1.
        """
        curve = self.curves[self.curves["method"] == method]
        return float(np.interp(fpr, curve["fpr"], curve["tpr"]))

    def plot(self, ax: Any = None, max_fpr: float = 0.1) -> Any:
        """Draw the curves as in the paper's Figure 4c.

        Parameters
        ----------
        ax : Axes, optional
            By default those of a new figure.
        max_fpr : float, default=0.1
            The highest false-positive rate to show.

        Returns
        -------
        Axes
            Those that were drawn on.
        """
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
    pos_label: Any = None,
) -> RocResult:
    """Cross-validate a classifier's ROC, and the paper's four simple scores on the same folds.

    Parameters
    ----------
    estimator : classifier or Pipeline
        If it begins with `PPantFeatures`, the features are extracted once for all folds.
    X : sequence of Spectrum, or array-like of shape (n_samples, n_features)
        The simple scores need spectra.
    y : array-like of shape (n_samples,)
        Two classes.
    groups : array-like of shape (n_samples,), optional
        Samples that must stay in one fold, such as the spectra of a peptide. By default, spectra are grouped
        by precursor m/z. They also go to an estimator whose ``fit`` takes them.
    n_splits : int, default=5
        Folds in each round.
    n_repeats : int, default=30
        Rounds, each with other folds.
    at_fpr : float, default=0.015
        Where the true-positive rate is read off.
    n_jobs : int, optional
        As in joblib.
    random_state : int, RandomState or None, default=0
        For the folds.
    pos_label : label, optional
        The class that means PPant; by default that of the `PPantClassifier`, or else read from the labels.

    Returns
    -------
    RocResult
        The mean curves, and each fold's area under them.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from msml.datasets import make_ppant_spectra
    >>> data = make_ppant_spectra(60, 240, random_state=0)
    >>> model = make_pipeline(PPantFeatures(), PPantClassifier())
    >>> cross_validate_roc(model, data.X, data.y, groups=data.groups, n_repeats=2).auc > 0.95
    True
    """
    X, y = as_pandas(X), np.asarray(y)
    if holds_spectra(X):
        X = as_spectra(X)
    if y.shape != (len(X),) or np.unique(y).size != 2:
        raise InputError(f"y must give each of the {len(X)} samples one of two classes, and hold both")
    if pos_label is None:
        pos_label = getattr(_last_step(estimator), "pos_label", None)
    pos_label, flags = positive_label(np.unique(y), pos_label)
    for flag in flags:
        warn(flag)
    if groups is None:
        groups = precursor_groups(X) if holds_spectra(X) else np.arange(y.size)
    folds = repeated_folds(y == pos_label, groups, n_splits, n_repeats, random_state)
    return roc_on_folds([estimator] * len(folds), folds, X, y, groups, pos_label, at_fpr, n_jobs)


def _last_step(estimator: Any) -> Any:
    return estimator[-1] if isinstance(estimator, Pipeline) else estimator


def roc_on_folds(
    estimators: Sequence[Any],
    folds: Folds,
    X: Any,
    y: np.ndarray,
    groups: Any,
    pos_label: Any = 1,
    at_fpr: float = _PAPERS_FPR,
    n_jobs: int | None = None,
) -> RocResult:
    """The ROC of an estimator for each fold; if they begin with `PPantFeatures`, it must be the same."""
    check_number("at_fpr", at_fpr, 0, 1)
    simple = {}
    if holds_spectra(X):
        first = estimators[0]
        has_features = isinstance(first, Pipeline) and isinstance(first[0], PPantFeatures)
        features = first[0] if has_features else PPantFeatures()
        found = features._match(X)
        simple = simple_scores(found, features.tolerance)
        if has_features:
            X = pd.DataFrame(features._matrix(found, X), columns=features.get_feature_names_out())
            estimators = [estimator[1:] for estimator in estimators]
    groups = pd.Series(list(groups)).to_numpy()
    tasks = (
        delayed(_test_scores)(estimator, X, y, groups, pos_label, fold)
        for estimator, fold in zip(estimators, folds, strict=True)
    )
    outputs = progress(Parallel(n_jobs, return_as="generator")(tasks), "Cross-validation", len(folds))
    scores = {MODEL: list(outputs)}
    for method, values in simple.items():
        scores[method] = [values[test] for _, test in folds]
    return _mean_curves(scores, [y[test] == pos_label for _, test in folds], at_fpr)


def simple_scores(found: FoundIons, tolerance: float) -> dict[str, np.ndarray]:
    """The paper's four scores to compare with, signed so that higher means more like PPant."""
    scores = {
        "sum of ranks": -found.rank.sum(axis=1),
        "sum of ppm errors": -np.nan_to_num(np.abs(found.error), nan=tolerance).sum(axis=1),
        "number of ions": found.present.sum(axis=1),
        "explained intensity": found.explained,
    }
    if tolerance < NARROW:  # the filter that one would write by hand
        scores["rank of the ejected ion"] = -found.rank[:, ION_NAMES.index("pant")]
    return scores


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


def _test_scores(
    estimator: Any,
    X: Any,
    y: np.ndarray,
    groups: np.ndarray,
    pos_label: Any,
    fold: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """The scores of a fold's test rows, higher for the positive class."""
    train, test = fold
    model = clone(estimator)
    if isinstance(last := _last_step(model), PPantClassifier):
        # The cut-off and the sigmoid do not change the order of the scores.
        last.set_params(n_folds=0, pos_label=pos_label)
    model.fit(_safe_indexing(X, train), y[train], **dict.fromkeys(_keys_for_groups(model), groups[train]))
    held_out = _safe_indexing(X, test)
    if hasattr(model, "decision_function"):
        for_second = model.decision_function(held_out)
    else:
        for_second = model.predict_proba(held_out)[:, 1]
    return for_second if pos_label == np.unique(y)[1] else -for_second


def _keys_for_groups(model: Any) -> list[str]:
    """The argument of ``model.fit`` that brings groups to its last step, if that takes them."""
    if get_config()["enable_metadata_routing"]:
        return list(get_routing_for_object(model).consumes("fit", ["groups"]))
    if not has_fit_parameter(_last_step(model), "groups"):
        return []
    return [f"{model.steps[-1][0]}__groups" if isinstance(model, Pipeline) else "groups"]
