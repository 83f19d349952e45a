"""Which ions a detector relies on."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import average_precision_score
from sklearn.pipeline import Pipeline

from ..._core.spectrum import Spectrum
from .._chemistry.ions import ION_CLASSES, ION_NAMES
from .._split import Folds

_SHUFFLES = 3  # of each fold


def ion_importance(
    detectors: Sequence[Pipeline], folds: Folds, spectra: Sequence[Spectrum], y: np.ndarray, seed: int
) -> pd.DataFrame:
    """The average precision that each fold's detector loses when features are shuffled among its test rows.

    The columns of an ion are shuffled together, and so are those of a class of ions, which stand in for one
    another. The table has ``feature``, ``kind``, and the mean ``loss`` with its ``sd`` over the folds.
    """
    features = detectors[0][0]
    X = features.transform(spectra)
    blocks = _blocks(features.get_feature_names_out())
    rng = np.random.default_rng(seed)
    losses = np.zeros((len(folds), len(blocks)))
    for row, (detector, (train, test)) in enumerate(zip(detectors, folds, strict=True)):
        classifier = clone(detector[1]).set_params(n_folds=0).fit(X[train], y[train])
        intact = average_precision_score(y[test], classifier.decision_function(X[test]))
        for position, columns in enumerate(blocks.values()):
            copies = np.tile(X[test], (_SHUFFLES, 1, 1))
            for copy in copies:
                copy[:, columns] = rng.permutation(copy[:, columns])
            scores = classifier.decision_function(np.vstack(list(copies))).reshape(_SHUFFLES, -1)
            losses[row, position] = intact - np.mean(
                [average_precision_score(y[test], each) for each in scores]
            )
    table = pd.DataFrame(list(blocks), columns=["feature", "kind"])
    return table.assign(loss=losses.mean(axis=0), sd=losses.std(axis=0, ddof=1))


def _blocks(names: Sequence[str]) -> dict[tuple[str, str], list[int]]:
    """The columns that are shuffled together, by their name and kind."""
    class_of = dict(zip(ION_NAMES, ION_CLASSES, strict=True))
    blocks: dict[tuple[str, str], list[int]] = {}
    for column, name in enumerate(names):
        feature, _, part = name.partition("_")
        if ion := next((ion for ion in ION_NAMES if name.endswith(f"_{ion}")), None):
            blocks.setdefault((f"all {class_of[ion]} ions", "class"), []).append(column)
            blocks.setdefault((ion, "ion"), []).append(column)
        else:
            blocks.setdefault((feature, "class" if part else "spectrum"), []).append(column)
    return blocks
