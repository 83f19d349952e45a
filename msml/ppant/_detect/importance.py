"""Which ions tell the classes apart, and which a detector relies on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._classifier import PPantClassifier
from .._ion_features import IonFeatures
from .._split import Folds
from .custom_classifier import output_of
from .detector import last_step
from .roc import Samples

RANK_LIMITS = (3, 30)
_SHUFFLES = 3  # of each fold


def ion_evidence(features: IonFeatures, samples: Samples) -> pd.DataFrame:
    """For each ion and class, the share of the spectra that have it among their strongest peaks, and at all."""
    found, ions = features._match(samples.X), features._rules().ions
    table = pd.DataFrame({"ion": ions.names, "kind": ions.classes})
    for name, rows in (("positives", samples.positive), ("negatives", ~samples.positive)):
        for limit in RANK_LIMITS:
            table[f"{name}_top_{limit}"] = (found.rank[rows] <= limit).mean(axis=0)
        table[f"{name}_any"] = found.present[rows].mean(axis=0)
    return table


def ion_importance(
    features: IonFeatures, detectors: Sequence[Pipeline], folds: Folds, samples: Samples, seed: Any
) -> pd.DataFrame:
    """The average precision that each fold's detector loses when features are shuffled among its test rows.

    The columns of an ion are shuffled together, and so are those of a class of ions, which stand in for one
    another. The table has ``feature``, ``kind``, and the mean ``loss`` with its ``sd`` over the folds.
    """
    X, y = features._matrix(features._match(samples.X), samples.X), samples.positive.astype(int)
    blocks = _blocks(features.get_feature_names_out().tolist(), features)
    rng = np.random.default_rng(seed if isinstance(seed, int) else None)
    losses = np.zeros((len(folds), len(blocks)))
    for row, (detector, (train, test)) in enumerate(zip(detectors, folds, strict=True)):
        classifier = clone(detector[1:])
        if isinstance(last := last_step(classifier), PPantClassifier):
            last.set_params(n_folds=0, pos_label=None)
        intact = average_precision(y[test], output_of(classifier.fit(X[train], y[train]), X[test]))
        for position, columns in enumerate(blocks.values()):
            copies = np.tile(X[test], (_SHUFFLES, 1, 1))
            for copy in copies:
                copy[:, columns] = rng.permutation(copy[:, columns])
            scores = output_of(classifier, np.vstack(list(copies))).reshape(_SHUFFLES, -1)
            losses[row, position] = intact - np.mean([average_precision(y[test], each) for each in scores])
    table = pd.DataFrame(list(blocks), columns=["feature", "kind"])
    return table.assign(loss=losses.mean(axis=0), sd=losses.std(axis=0, ddof=1))


def average_precision(y: np.ndarray, scores: np.ndarray) -> float:
    """As scikit-learn's, whose checks of the input would take most of the time of `ion_importance`."""
    of_all, of_positives = np.sort(-scores), np.sort(-scores[y == 1])
    n_called, n_right = (np.searchsorted(each, of_positives, "right") for each in (of_all, of_positives))
    return float(np.sum(n_right / n_called) / max(len(of_positives), 1))


def _blocks(names: Sequence[str], features: IonFeatures) -> dict[tuple[str, str], list[int]]:
    """The columns that are shuffled together, by their name and kind."""
    ions = features._rules().ions
    class_of = dict(zip(ions.names, ions.classes, strict=True))
    blocks: dict[tuple[str, str], list[int]] = {}
    for column, name in enumerate(names):
        if name in features.features:
            blocks[name, "spectrum"] = [column]
        elif ion := next((ion for ion in ions.names if name.endswith(f"_{ion}")), None):
            blocks.setdefault((f"all {class_of[ion]} ions", "class"), []).append(column)
            blocks.setdefault((ion, "ion"), []).append(column)
        else:
            blocks.setdefault((name.partition("_")[0], "class"), []).append(column)
    return blocks
