import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import get_scorer
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneOut, ShuffleSplit

from msml import ChampFitter, InputError
from msml._core.flags import collect_flags
from msml.champ import InterleavedBlocks
from msml.native._split import check_held_out

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

MODEL = ChampFitter({"A": 17985}, {"A": (10, 36)}, adducts=(-0.05, 0.05), tail=0)


def test_a_search_over_blocks_prefers_the_right_stage(small):
    search = GridSearchCV(MODEL, {"stage": ["surface", "free"]}, cv=InterleavedBlocks(2), refit=False)
    search.fit(small.X, small.y)
    assert search.best_params_ == {"stage": "free"}
    assert search.best_score_ > 0.98


@given(n=st.integers(60, 400), n_splits=st.integers(2, 6), gap=st.integers(0, 1), seed=st.integers(0, 9))
def test_blocks_partition_the_points_and_keep_their_distance(n, n_splits, gap, seed):
    mz = np.random.default_rng(seed).permutation(np.repeat(np.arange(1, n + 1), 2))
    splitter = InterleavedBlocks(n_splits, n_blocks=3 * n_splits, gap=gap)
    folds = list(splitter.split(mz[:, None]))
    assert len(folds) == splitter.get_n_splits()
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(2 * n))
    for train, test in folds:
        assert np.count_nonzero(np.diff(np.unique(mz[test])) > 1) == 2
        assert np.abs(mz[train, None] - mz[test]).min() == gap + 1


@pytest.mark.parametrize(
    ("splitter", "message"),
    [
        (InterleavedBlocks(1), "n_splits"),
        (InterleavedBlocks(), "cannot fill 100 blocks"),
        (InterleavedBlocks(2, 10, gap=5), "nothing to train on"),
    ],
)
def test_bad_splitters(splitter, message):
    with pytest.raises(InputError, match=message):
        list(splitter.split(np.arange(1.0, 51)))


def fold_flags(fitted, tested):
    with collect_flags() as flags:
        check_held_out(fitted, tested)
    return flags


@pytest.mark.parametrize("mz", [np.linspace(5000, 9000, 300), np.linspace(70, 110, 5000) ** 2])
def test_folds_that_leak_or_hide_species_name_the_splitter(mz):
    shuffled = [KFold(n, shuffle=True, random_state=0) for n in (2, 5)]
    for splitter in [KFold(5), KFold(10), *shuffled, ShuffleSplit(2, random_state=0), LeaveOneOut()]:
        folds = splitter.split(mz)
        next(folds)
        train, test = next(folds)
        (flag,) = fold_flags(np.sort(mz[train]), mz[test])
        assert "InterleavedBlocks" in flag
    for train, test in InterleavedBlocks().split(mz):
        assert not fold_flags(mz[train], mz[test])
    (train, first), (_, second), *_ = InterleavedBlocks().split(mz)
    assert not fold_flags(mz[np.setdiff1d(train, second)], mz[first])
    for other in (mz, (mz[1:] + mz[:-1]) / 2, np.linspace(4000, 13000, 777)):
        assert not fold_flags(mz, other)


def test_score_and_scorers_check_the_folds_but_predict_does_not(small):
    tested = np.random.default_rng(0).random(len(small.y)) < 0.2
    fit = small.fit(small.y[~tested], small.X[~tested])
    X, y = small.X[tested], small.y[tested]
    calls = [lambda: fit.score(X, y), lambda: get_scorer("r2")(fit, X, y), lambda: fit.predict(X)]
    for call, codes in zip(calls, [["folds.unsuitable"], ["folds.unsuitable"], []], strict=True):
        with collect_flags() as flags:
            call()
        assert [flag.code for flag in flags] == codes


def test_weights_keep_a_noisy_stretch_from_spoiling_the_fit(small):
    sd = np.where(np.arange(len(small.y)) // 20 % 3 == 0, 0.3, 0.005)
    y = small.signal + np.random.default_rng(0).normal(0, sd)
    fit = ChampFitter({"A": 17985}, {"A": (10, 36)}).fit(small.X, y, sample_weight=sd**-2)
    table = fit.abundances_
    assert small.distance(fit) < 0.01
    assert np.mean((table["low"] <= small.truth) & (small.truth <= table["high"])) > 0.9
    assert (table["high"] - table["low"]).max() < 0.02
