"""Train a detector, and say how good it is and why."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..._core.errors import InputError
from ..._core.flags import Flag, collect_flags, warn
from ..._core.origin import reader
from ..._core.steps import get_choices, get_flags, join_choices, with_step
from .. import _flags
from .._classifier import OF_THE_SVM, PPantClassifier
from .._split import Folds
from .detector import Detector, last_step, unwrapped
from .importance import ion_evidence, ion_importance
from .roc import RocResult, Samples, leading_features, roc_on_folds, routed

SVM = "SVM"


@dataclass(frozen=True, repr=False)
class TrainingResult:
    """A fitted detector with its cross-validation, for `msml.report.make_report`.

    Attributes
    ----------
    model : Pipeline or meta-estimator
        Fitted to all spectra.
    rocs : dict of str to RocResult
        By the name of the classifier, the model's first.
    evidence : DataFrame
        For each ``ion``, the shares of the positives and of the negatives that have it among their 3 or 30
        strongest peaks, and at all.
    importance : DataFrame
        The average precision that is lost (``loss``, ``sd``) when a ``feature`` is shuffled among held-out spectra.
    search : OptunaSearch or None
        The search that chose the model's settings.
    X : list of Spectrum
        The spectra.
    positive, real : ndarray of bool
        Which of them have the modification, and which are not simulated.
    source : str
        Where the labels came from, if that is known.
    modification, preset : str
        Their names, if they are known.
    n_splits : int
        The folds of each round.
    flags : list of Flag
        Of the labels and of the model.
    choices : DataFrame
        What was chosen automatically.
    """

    model: Any
    rocs: dict[str, RocResult]
    evidence: pd.DataFrame
    importance: pd.DataFrame
    search: Any
    X: list[Any]
    positive: np.ndarray
    real: np.ndarray
    source: str
    modification: str
    preset: str
    n_splits: int
    flags: list[Flag]
    choices: pd.DataFrame

    @property
    def roc(self) -> RocResult:
        """The model's own."""
        return next(iter(self.rocs.values()))

    def __repr__(self) -> str:
        return f"TrainingResult({self.positive.sum()} positives of {self.positive.size}, {self.roc!r})"


@reader
def train_detector(
    detector: Any,
    X: Any,
    y: Any = None,
    groups: Any = None,
    *,
    classifiers: Mapping[str, Any] | None = None,
    n_splits: int = 5,
    n_repeats: int = 30,
    random_state: Any = 0,
    refit: bool = True,
) -> TrainingResult:
    """Fit and cross-validate a detector, as ``msml ppant train`` does.

    Parameters
    ----------
    detector : Pipeline or OptunaSearch
        As from `make_detector`; a copy is fitted. A search gets one round of folds, and each is scored with the
        settings that were chosen without it.
    X : sequence of Spectrum, or Bunch
        The spectra; or, in place of all three, what `msml.datasets.load_labelled_spectra` or a simulator gives.
    y : array-like of shape (n_spectra,), optional
        Two classes.
    groups : array-like of shape (n_spectra,), optional
        As in `cross_validate_roc`. They also go to the steps that take them.
    classifiers : dict, optional
        By name, classifiers that take the SVM's place in turn, on the same folds; None is the SVM. The first is kept.
    n_splits : int, default=5
        Folds in each round.
    n_repeats : int, default=30
        Rounds, each with other folds.
    random_state : int, RandomState or None, default=0
        For the folds.
    refit : bool, default=True
        If false, the detector is fitted already and stays as it is.

    Returns
    -------
    TrainingResult
        With the ``model``, its ``roc``, and the ``evidence`` for each ion.

    Examples
    --------
    >>> from msml.datasets import make_ppant_spectra
    >>> from msml.ppant import make_detector
    >>> data = make_ppant_spectra(60, 240, random_state=0)
    >>> train_detector(make_detector(), data, n_repeats=1).roc.auc > 0.95
    True
    """
    known = X if isinstance(X, Mapping) else {"X": X, "y": y, "groups": groups}
    is_search = refit and hasattr(detector, "fast_params")
    template = detector.estimator if is_search else unwrapped(detector)
    by_name = _with_each(template, classifiers) if classifiers else {_name(template): template}
    (first, model), search = next(iter(by_name.items())), None
    with collect_flags() as flags:
        samples = Samples.checked(template, known["X"], known["y"], known.get("groups"))
        real = np.asarray(known.get("real", np.full(samples.y.size, "truth" not in known)))
        folds = samples.folds(n_splits, 1 if is_search else n_repeats, random_state)
        by_fold = {name: [each] * len(folds) for name, each in by_name.items()}
        metadata = routed(model, groups=samples.groups, **({"real": real} if "real" in known else {}))
        if is_search:
            search = (
                clone(detector).set_params(estimator=model, cv=folds).fit(samples.X, samples.y, **metadata)
            )
            by_fold[first] = [clone(model).set_params(**settings) for settings in search.outer_params_]
            model = search.best_estimator_
        elif refit:
            with _naming(first):
                model = clone(model).fit(samples.X, samples.y, **metadata)
        rocs = {}
        for name, estimators in by_fold.items():
            with _naming(name):
                rocs[name] = roc_on_folds(estimators, folds, samples)
        evidence, importance = _by_ion(
            model, by_fold[first][:n_splits], folds[:n_splits], samples, random_state
        )
    simulated = [] if real[samples.positive].all() else [_flags.simulated_positives()]
    flags = list(dict.fromkeys(flags + get_flags(model) + simulated))
    for flag in flags:
        warn(flag)
    return TrainingResult(
        model,
        rocs,
        evidence,
        importance,
        search,
        samples.X,
        samples.positive,
        real,
        source=known.get("source", ""),
        modification=known.get("modification", ""),
        preset=known.get("preset", ""),
        n_splits=n_splits,
        flags=flags,
        choices=join_choices([with_step(known.get("choices"), "load_labelled_spectra"), get_choices(model)]),
    )


def _by_ion(
    model: Any, by_fold: Sequence[Any], folds: Folds, samples: Samples, seed: Any
) -> tuple[pd.DataFrame, pd.DataFrame]:
    features = Detector(model).features
    importance = pd.DataFrame(columns=["feature", "kind", "loss", "sd"])
    if leading_features(model):  # else a meta-estimator holds the features, and they cannot be shuffled
        importance = ion_importance(features, by_fold, folds, samples, seed)
    return ion_evidence(features, samples), importance


def _name(model: Any) -> str:
    last = last_step(model)
    classifier = last.classifier if isinstance(last, PPantClassifier) else last
    return SVM if classifier is None else type(classifier).__name__


def _with_each(template: Any, classifiers: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(last_step(template), PPantClassifier):
        raise InputError("classifiers take the SVM's place in a PPantClassifier, which must be the last step")
    unused = {name: getattr(PPantClassifier(), name) for name in OF_THE_SVM}
    models = {name: clone(template) for name in classifiers}
    for name, classifier in classifiers.items():
        last_step(models[name]).set_params(classifier=classifier, **({} if classifier is None else unused))
    return models


@contextmanager
def _naming(classifier: str) -> Iterator[None]:
    """scikit-learn checks a classifier's parameters only when it is fitted."""
    try:
        yield
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        if classifier == SVM:
            raise
        raise InputError(f"the classifier {classifier}: {error}") from None
