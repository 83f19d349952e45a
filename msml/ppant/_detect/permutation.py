"""Whether a cross-validated score could be chance, where the samples come in groups."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from sklearn.utils import check_random_state
from sklearn.utils.parallel import Parallel, delayed

from ..._core.checks import check_number
from ..._core.progress import progress
from .._split import grouped_folds
from .roc import MODEL, Samples, held_out_scores, with_fixed_features


def group_permutation_test(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any = None,
    *,
    n_permutations: int = 100,
    n_splits: int = 5,
    n_jobs: int | None = None,
    random_state: Any = 0,
    pos_label: Any = None,
) -> tuple[float, np.ndarray, float]:
    """Test a cross-validated AUC against labels that are permuted among whole groups.

    scikit-learn's ``permutation_test_score`` permutes the labels within each group. All spectra of a peptide have
    one label, so that changes nothing and gives a p-value of 1. Here a group takes the label of another; the two
    classes of a group that has both count as two.

    Parameters
    ----------
    estimator : classifier or Pipeline
        A discovery of ions is repeated with each set of labels.
    X : sequence of Spectrum, or array-like of shape (n_samples, n_features)
        The samples.
    y : array-like of shape (n_samples,)
        Two classes.
    groups : array-like of shape (n_samples,), optional
        As in `cross_validate_roc`.
    n_permutations : int, default=100
        The least p-value is 1 / (n_permutations + 1).
    n_splits : int, default=5
        Folds, which keep the groups whole.
    n_jobs : int, optional
        As in joblib.
    random_state : int, RandomState or None, default=0
        For the folds and the permutations.
    pos_label : label, optional
        As in `cross_validate_roc`.

    Returns
    -------
    score : float
        The mean AUC over the folds.
    permutation_scores : ndarray of shape (n_permutations,)
        The same with each set of permuted labels.
    pvalue : float
        The share of all these scores that are at least as high as the first.

    Examples
    --------
    >>> from msml.datasets import make_ppant_spectra
    >>> from msml.ppant import make_detector
    >>> data = make_ppant_spectra(30, 60, random_state=0)
    >>> group_permutation_test(make_detector(), data.X, data.y, data.groups, n_permutations=9, n_splits=3)[2]
    0.1
    """
    check_number("n_permutations", n_permutations, 1, integer=True)
    samples = Samples.checked(estimator, X, y, groups, pos_label)
    rng = check_random_state(random_state)
    samples.folds(n_splits, 1, 0)  # it refuses too few groups
    (estimator,), samples, _ = with_fixed_features([estimator], samples)
    unit = pd.MultiIndex.from_arrays([samples.groups.astype(str), samples.y]).factorize()[0]
    labels = samples.y[np.unique(unit, return_index=True)[1]]
    labellings = [samples.y, *(rng.permutation(labels)[unit] for _ in range(n_permutations))]
    tasks = (
        delayed(_mean_auc)(estimator, samples._replace(y=each), n_splits, rng.randint(2**31 - 1))
        for each in labellings
    )
    scores = np.array(
        list(progress(Parallel(n_jobs, return_as="generator")(tasks), "Permutations", len(labellings)))
    )
    return float(scores[0]), scores[1:], float(np.mean(scores >= scores[0]))


def _mean_auc(estimator: Any, samples: Samples, n_splits: int, seed: int) -> float:
    """Permuted labels may leave a fold with one class, and it is passed over."""
    positive = samples.positive
    folds = grouped_folds(positive, samples.groups, n_splits, np.random.RandomState(seed))
    aucs = [
        roc_auc_score(positive[fold[1]], held_out_scores(estimator, samples, fold)[MODEL])
        for fold in folds
        if all(np.unique(positive[rows]).size == 2 for rows in fold)
    ]
    return float(np.mean(aucs)) if aucs else 0.5
