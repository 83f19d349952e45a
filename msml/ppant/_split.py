"""Folds that keep the spectra of one peptide together and spread the positives evenly."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from .._core.checks import check_number
from .._core.errors import InputError
from .._core.spectrum import Spectrum

Folds = list[tuple[np.ndarray, np.ndarray]]
GROUP_WIDTH = 2  # m/z


def precursor_groups(spectra: Sequence[Spectrum]) -> np.ndarray:
    """A group for each stretch of precursor m/z, where the peptides are not known."""
    return np.array([(spectrum.precursor_mz or 0) // GROUP_WIDTH for spectrum in spectra], dtype=int)


def grouped_folds(
    positive: np.ndarray,
    groups: Any,
    n_splits: int,
    rng: np.random.RandomState,
    weights: np.ndarray | float = 1.0,
) -> Folds:
    """Deal the groups, in random order, to the fold that has least of their class; no fold is empty.

    scikit-learn's StratifiedGroupKFold sorts the groups by size first, so that its repeats hardly differ,
    and takes longer than the fits when there are thousands.
    """
    if len(groups) != positive.size:
        raise InputError(f"there are {len(groups)} groups for {positive.size} samples")
    group_of_sample, _ = pd.factorize(pd.Series(list(groups)), use_na_sentinel=False)
    n_positives = np.bincount(group_of_sample, positive * weights).tolist()
    n_negatives = np.bincount(group_of_sample, ~positive * weights).tolist()
    order = rng.permutation(len(n_positives)).tolist()
    order.sort(key=lambda group: n_positives[group] == 0)  # the groups with positives first
    positives_in_fold = [0.0] * n_splits
    negatives_in_fold = [0.0] * n_splits
    fold_of_group = np.empty(len(order), dtype=int)
    for group in order:
        load = positives_in_fold if n_positives[group] else negatives_in_fold
        fold = load.index(min(load))
        fold_of_group[group] = fold
        positives_in_fold[fold] += n_positives[group]
        negatives_in_fold[fold] += n_negatives[group]
    folds = fold_of_group[group_of_sample]
    return [(np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)) for fold in np.unique(folds)]


def repeated_folds(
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
