import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.model_selection import GridSearchCV

from msml import ChampFitter, InputError
from msml.champ import InterleavedBlocks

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
