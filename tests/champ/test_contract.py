"""scikit-learn's contract on spectra, the invariants, the splitter and bad input."""

import pickle
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import skops.io
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.utils import estimator_checks

from msml import ChampFitter, InputError
from msml.champ import InterleavedBlocks

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

MODEL = ChampFitter({"A": 17985}, {"A": (10, 36)})

with warnings.catch_warnings(action="ignore"):  # it warns that it skips the checks on random matrices
    scikit_learn_checks = estimator_checks.parametrize_with_checks([MODEL])


@scikit_learn_checks
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("check", ["no_attributes_set_in_init", "get_params_invariance", "set_params"])
def test_checks_that_need_no_matrix(check):
    getattr(estimator_checks, f"check_{check}")("ChampFitter", clone(MODEL))


@pytest.fixture(scope="module")
def small(case):
    made = case(n=1500)
    made.fitted = made.fit()
    return made


def test_a_fit_is_repeatable_leaves_its_input_and_can_be_stored(small):
    X, y = pd.DataFrame({"mz": small.X[:, 0]}), pd.Series(small.y.copy())
    for ask in (lambda m: m.predict(X), lambda m: m.marginal(), lambda m: m.composition(9000)):
        with pytest.raises(NotFittedError):
            ask(clone(MODEL))
    fit = clone(MODEL).fit(X[:900], y[:900]).fit(X, y)
    assert is_regressor(fit)
    assert fit.get_params() == MODEL.get_params()
    assert (y == small.y).all()
    stored = skops.io.loads(skops.io.dumps(fit), trusted=["msml.champ._fitter.ChampFitter"])
    for copy in (stored, pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_frame_equal(copy.abundances_, small.fitted.abundances_)
        pd.testing.assert_frame_equal(copy.marginal(), small.fitted.marginal())
        np.testing.assert_allclose(copy.predict(X[::-7]), fit.predict(X)[::-7])


@settings(max_examples=4)
@given(seed=st.integers(0, 99), exponent=st.integers(-12, 12))
def test_row_order_and_intensity_scale_do_not_matter(small, seed, exponent):
    order = np.random.default_rng(seed).permutation(len(small.y))
    fit = small.fit(small.y[order] * 10.0**exponent, small.X[order])
    columns = ["abundance", "low", "high"]
    np.testing.assert_allclose(fit.abundances_[columns], small.fitted.abundances_[columns], atol=1e-6)
    assert fit.error_ == pytest.approx(small.fitted.error_)
    np.testing.assert_allclose(
        fit.predict(small.X) / 10.0**exponent, small.fitted.predict(small.X), atol=1e-5
    )


def test_points_outside_the_range_play_no_part(small):
    X, y = np.append(small.X, [100, 20000]), np.append(small.y, [50, 50])
    fit = small.fit(y, X, mz_range=(5000, 14000))
    assert fit.error_ == small.fitted.error_
    assert fit.score(X, y) == small.fitted.score(small.X, small.y) > 0.98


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


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"subunits": [17985]}, "must map names"),
        ({"subunits": {"A": -1}}, "mass of A"),
        ({"subunits": {"A": 17.985}}, "Da, not kDa"),
        ({"subunits": {"mass": 1e4}, "counts": {"mass": 1}}, "cannot be named"),
        ({"counts": {}}, "lacks the subunit 'A'"),
        ({"counts": {"A": 1, "a": 1}}, "no subunit"),
        ({"counts": {"A": (5, 2)}}, "highest count of A"),
        ({"counts": {"A": (1.5, 2)}}, "whole number"),
        ({"counts": {"A": 0}}, "no species"),
        ({"counts": {"A": (1, 5001)}}, "5,001 species and the limit is 5,000"),
        ({"stage": "fre"}, "did you mean 'free'"),
        ({"detector": "mcp"}, "detector"),
        ({"polarity": 1}, "polarity"),
        ({"baseline": None}, "baseline"),
        ({"adducts": "fit"}, "'auto', a number"),
        ({"resolution": (900, 300)}, "must ascend"),
        ({"tail": 2}, "at most 1"),
        ({"mz_range": (100, 200)}, "runs from 5500 to 13000"),
        ({"mz_range": (9000, 8000)}, "end of mz_range"),
        ({"mz_range": (9000, 9020)}, "at least 20 points"),
    ],
)
def test_bad_settings(small, changes, message):
    with pytest.raises(InputError, match=message):
        small.fit(**changes)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X, y: (X, np.where(np.arange(len(y)) == 7, np.nan, y)), "NaN or infinite at position 7"),
        (lambda X, y: (np.hstack([X, X]), y), "shape"),
        (lambda X, y: (X, y[1:]), "1499 intensities"),
        (lambda X, y: (-X, y), "above 0"),
        (lambda X, y: (X, 0 * y), "no signal"),
        (lambda X, y: (X, None), "requires y"),
    ],
)
def test_bad_spectra(small, spoil, message):
    with pytest.raises(InputError, match=message):
        clone(MODEL).fit(*spoil(small.X, small.y))


def test_importing_needs_no_plotting_or_tracking():
    code = "import sys, msml.champ; sys.exit(bool({'matplotlib', 'mlflow', 'optuna'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
