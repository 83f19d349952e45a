"""Folds that keep the spectra of one peptide together and spread the positives evenly."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError
from .._core.spectrum import Spectrum

Folds = list[tuple[np.ndarray, np.ndarray]]


def precursor_groups(spectra: Sequence[Spectrum]) -> np.ndarray:
    """A group for every 2 m/z of precursor, where the peptides are not known."""
    return np.array([(spectrum.precursor_mz or 0) // 2 for spectrum in spectra], dtype=int)


def grouped_folds(positive: np.ndarray, groups: Any, n_splits: int, rng: np.random.RandomState) -> Folds:
    """Deal the groups, in random order, to the fold that has least of their class; no fold is empty.

    scikit-learn's StratifiedGroupKFold sorts the groups by size first, so that its repeats hardly differ,
    and takes longer than the fits when there are thousands.
    """
    if len(groups) != positive.size:
        raise InputError(f"there are {len(groups)} groups for {positive.size} samples")
    code = pd.factorize(pd.Series(list(groups)), use_na_sentinel=False)[0]
    n_positive, n_negative = np.bincount(code, positive).tolist(), np.bincount(code, ~positive).tolist()
    positives, negatives = [0.0] * n_splits, [0.0] * n_splits
    fold_of = np.empty(len(n_positive), dtype=int)
    for group in sorted(rng.permutation(fold_of.size).tolist(), key=lambda group: not n_positive[group]):
        load = positives if n_positive[group] else negatives
        fold_of[group] = fold = load.index(min(load))
        positives[fold] += n_positive[group]
        negatives[fold] += n_negative[group]
    fold = fold_of[code]
    return [(np.flatnonzero(fold != index), np.flatnonzero(fold == index)) for index in np.unique(fold)]
