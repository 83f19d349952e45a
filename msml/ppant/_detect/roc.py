"""Repeated, grouped cross-validation of a detector against the paper's simple scores."""

from base64 import b64encode
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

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
from ..._core.flags import collect_flags, warn
from ..._core.plotting import new_figure, png
from ..._core.progress import progress
from ..._core.samples import as_pandas
from .._chemistry.assignment import FoundIons
from .._chemistry.spectra import as_spectra, holds_spectra
from .._classifier import PPantClassifier
from .._features import PPantFeatures
from .._ion_features import IonFeatures
from .._plots.roc import RocDisplay
from .._split import Folds, precursor_groups, repeated_folds
from .confounding import confounding_flags
from .detector import last_step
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
        methods are "model" and, if spectra were given, the four simple scores and a one-line filter: the rank
        of PPant's ejected ion, or of the first ion of `DiagnosticIonFeatures`.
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

    def _repr_html_(self) -> str:
        """In a notebook, the curves and their summary."""
        figure = new_figure(7.5, 3.6)
        self.plot(figure.subplots())
        picture = b64encode(png(figure)).decode()
        image = f'<img alt="ROC curves" style="max-width: 100%" src="data:image/png;base64,{picture}">'
        return image + self.summary.to_html(float_format="{:.4f}".format)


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
        If it begins with features that discover nothing, they are extracted once for all folds.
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
    samples = Samples.checked(estimator, X, y, groups, pos_label)
    folds = samples.folds(n_splits, n_repeats, random_state)
    return roc_on_folds([estimator] * len(folds), folds, samples, at_fpr, n_jobs)


class Samples(NamedTuple):
    """Labelled spectra, or rows of features, with their groups."""

    X: Any
    y: np.ndarray
    groups: np.ndarray
    pos_label: Any

    @classmethod
    def checked(cls, estimator: Any, X: Any, y: Any, groups: Any, pos_label: Any = None) -> Self:
        """With the defaults of `cross_validate_roc`. It warns of what speaks against the labels."""
        X, y = as_pandas(X), np.asarray(y)
        if holds_spectra(X):
            X = as_spectra(X)
        if y.shape != (len(X),) or np.unique(y).size != 2:
            raise InputError(f"y must give each of the {len(X)} samples one of two classes, and hold both")
        if pos_label is None:
            pos_label = getattr(last_step(estimator), "pos_label", None)
        pos_label, flags = positive_label(np.unique(y), pos_label)
        for flag in flags + (confounding_flags(X, y) if holds_spectra(X) else []):
            warn(flag)
        if groups is None:
            groups = precursor_groups(X) if holds_spectra(X) else np.arange(y.size)
        return cls(X, y, pd.Series(list(groups)).to_numpy(), pos_label)

    @property
    def positive(self) -> np.ndarray:
        return self.y == self.pos_label

    def folds(self, n_splits: int, n_repeats: int, random_state: Any) -> Folds:
        return repeated_folds(self.positive, self.groups, n_splits, n_repeats, random_state)


def roc_on_folds(
    estimators: Sequence[Any],
    folds: Folds,
    samples: Samples,
    at_fpr: float = _PAPERS_FPR,
    n_jobs: int | None = None,
) -> RocResult:
    """The ROC of an estimator for each fold. If they begin with features of ions, those must be the same."""
    check_number("at_fpr", at_fpr, 0, 1)
    estimators, samples, simple = with_fixed_features(estimators, samples)
    tasks = (
        delayed(held_out_scores)(estimator, samples, fold)
        for estimator, fold in zip(estimators, folds, strict=True)
    )
    outputs = list(progress(Parallel(n_jobs, return_as="generator")(tasks), "Cross-validation", len(folds)))
    scores = {method: [output[method] for output in outputs] for method in outputs[0]}
    scores |= {method: [values[test] for _, test in folds] for method, values in simple.items()}
    return _mean_curves(scores, [samples.positive[test] for _, test in folds], at_fpr)


def with_fixed_features(
    estimators: Sequence[Any], samples: Samples
) -> tuple[Sequence[Any], Samples, dict[str, np.ndarray]]:
    """Extract at once the features that do not depend on the labels; the simple scores come with them."""
    own = leading_features(estimators[0])
    if not holds_spectra(samples.X) or getattr(own, "n_discover", False):
        return estimators, samples, {}
    with collect_flags():
        features = clone(own or PPantFeatures()).fit([])
    found = features._match(samples.X)
    if own:
        matrix = pd.DataFrame(features._matrix(found, samples.X), columns=features.get_feature_names_out())
        estimators, samples = [estimator[1:] for estimator in estimators], samples._replace(X=matrix)
    return estimators, samples, simple_scores(found, features)


def leading_features(estimator: Any) -> Any:
    return estimator[0] if isinstance(estimator, Pipeline) and isinstance(estimator[0], IonFeatures) else None


def simple_scores(found: FoundIons, features: IonFeatures) -> dict[str, np.ndarray]:
    """The paper's four scores and a one-line filter, signed so that higher means more like the modification."""
    name, column = features._main_ion()
    return {
        "sum of ranks": -found.rank.sum(axis=1),
        "sum of ppm errors": -np.nan_to_num(np.abs(found.error), nan=features._rules().tolerance).sum(axis=1),
        "number of ions": found.present.sum(axis=1),
        "explained intensity": found.explained,
        f"rank of the {name}": -found.rank[:, column : column + 1].sum(axis=1),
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


def held_out_scores(
    estimator: Any, samples: Samples, fold: tuple[np.ndarray, np.ndarray]
) -> dict[str, np.ndarray]:
    """The scores of a fold's test rows, higher for the positive class, by method."""
    (X, y, groups, pos_label), (train, test) = samples, fold
    model = clone(estimator)
    if isinstance(last := last_step(model), PPantClassifier):
        # The cut-off and the sigmoid do not change the order of the scores.
        last.set_params(n_folds=0, pos_label=pos_label)
    if features := leading_features(model):
        features.set_params(pos_label=pos_label)
    held_out = _safe_indexing(X, test)
    with collect_flags() if features else nullcontext():  # each fold would repeat those of the whole set
        model.fit(_safe_indexing(X, train), y[train], **routed(model, groups=groups[train]))
        if hasattr(model, "decision_function"):
            for_second = model.decision_function(held_out)
        else:
            for_second = model.predict_proba(held_out)[:, 1]
    simple = simple_scores(features._match(held_out), features) if features else {}
    return {MODEL: for_second if pos_label == np.unique(y)[1] else -for_second} | simple


def routed(model: Any, **metadata: Any) -> dict[str, Any]:
    """The arguments of ``model.fit`` that bring these to every step that takes them."""
    if get_config()["enable_metadata_routing"]:
        return {
            name: metadata[name] for name in get_routing_for_object(model).consumes("fit", list(metadata))
        }
    steps = {f"{name}__": step for name, step in model.steps} if isinstance(model, Pipeline) else {"": model}
    return {
        prefix + name: value
        for prefix, step in steps.items()
        for name, value in metadata.items()
        if hasattr(step, "fit") and has_fit_parameter(step, name)
    }
