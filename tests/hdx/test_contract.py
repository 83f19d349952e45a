"""scikit-learn's contract and the invariants, for both estimators, on peptide data."""

import pickle
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.utils import estimator_checks

from msml import InputError
from msml.datasets import make_uptake
from msml.hdx import PeptideKFold, ResidueAverager, ResidueRateFitter

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

DATA = make_uptake(random_state=0)
MODELS = [ResidueAverager(), ResidueRateFitter(n_fits=4)]
both = pytest.mark.parametrize("model", MODELS, ids=["averager", "fitter"])


with warnings.catch_warnings(action="ignore"):  # it warns that it skips the checks on random matrices
    scikit_learn_checks = estimator_checks.parametrize_with_checks(MODELS)


@scikit_learn_checks
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@both
@pytest.mark.parametrize(
    "check",
    ["no_attributes_set_in_init", "parameters_default_constructible", "get_params_invariance", "set_params"],
)
def test_checks_that_need_no_matrix(model, check):
    getattr(estimator_checks, f"check_{check}")(type(model).__name__, clone(model))


@both
def test_fit_is_repeatable_leaves_its_input_and_pickles(model):
    X, y = DATA.X.copy(), DATA.y.copy()
    with pytest.raises(NotFittedError):
        clone(model).predict(X)
    fit = clone(model).fit(X.iloc[:30], y[:30]).fit(X, y)
    assert is_regressor(fit)
    assert X.equals(DATA.X)
    assert (y == DATA.y).all()
    assert fit.get_params() == model.get_params()
    copy = pickle.loads(pickle.dumps(fit))
    pd.testing.assert_frame_equal(copy.residues_, clone(model).fit(X, y).residues_)
    np.testing.assert_allclose(copy.predict(X.iloc[::-7]), fit.predict(X)[::-7])


@both
@given(seed=st.integers(0, 99), offset=st.integers(-500, 5000), scale=st.sampled_from([1e-3, 1, 60, 3600]))
def test_row_order_numbering_and_time_unit_do_not_matter(model, seed, offset, scale):
    order = np.random.default_rng(seed).permutation(len(DATA.y))
    X = DATA.X.assign(start=DATA.X["start"] + offset, end=DATA.X["end"] + offset, time=DATA.X["time"] * scale)
    moved = clone(model).fit(X.iloc[order], DATA.y[order]).residues_
    plain = clone(model).fit(DATA.X, DATA.y).residues_
    assert (moved.index == plain.index + offset).all()
    np.testing.assert_allclose(moved[["t50", "t50_low"]], scale * plain[["t50", "t50_low"]], rtol=1e-6)


def test_one_search_compares_both_on_held_out_peptides():
    for train, test in PeptideKFold().split(DATA.X):
        assert not set(DATA.X["start"].iloc[train]) & set(DATA.X["start"].iloc[test])
    search = GridSearchCV(Pipeline([("model", MODELS[0])]), {"model": MODELS}, cv=PeptideKFold())
    scores = search.fit(DATA.X, DATA.y).cv_results_["mean_test_score"]
    assert (scores > 0.9).all()
    assert search.score(DATA.X, DATA.y[::-1]) < 0


@both
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X, y: (X.to_numpy(), y), "DataFrame"),
        (lambda X, y: (X.drop(columns="time"), y), "lacks the column time"),
        (lambda X, y: (X, None), "y is None"),
        (lambda X, y: (X, y[1:]), "one value for each"),
        (lambda X, y: (X, 100 * y), "percent"),
        (lambda X, y: (X, np.r_[np.nan, y[1:]]), "missing"),
        (lambda X, y: (X.assign(time=-1), y), "negative"),
        (lambda X, y: (X.assign(time=np.inf), y), "controls"),
        (lambda X, y: (X.assign(end=X["end"] + 1), y), "11 letters"),
        (lambda X, y: (X.assign(start=X["start"] + 0.5), y), "whole"),
        (lambda X, y: (X.assign(sequence="P" * 10), y), "no peptide has an amide"),
        (lambda X, y: (X.assign(state=["a", "b"] * 55), y), "several states"),
        (lambda X, y: (X.assign(start=1, end=501, sequence="A" * 501), y), "limit of 500"),
        (
            lambda X, y: (X.assign(start=X["start"] * 10**5, end=X["start"] * 10**5 + 9), y),
            "limit of 100,000",
        ),
    ],
)
def test_bad_samples(model, change, message):
    with pytest.raises(InputError, match=message):
        clone(model).fit(*change(DATA.X, DATA.y))


@pytest.mark.parametrize(
    "model",
    [
        ResidueAverager(-1),
        ResidueAverager(threshold=50),
        ResidueAverager(average="median"),
        ResidueAverager(n_skipped=1.5),
        ResidueRateFitter(0),
        ResidueRateFitter(n_fits=3),
        ResidueRateFitter(ph=7),
        ResidueRateFitter(ph=7, temperature=150),
        ResidueRateFitter(ph=7, temperature=20, c_terminus=40),
    ],
    ids=repr,
)
def test_bad_parameters(model):
    with pytest.raises(InputError):
        model.fit(DATA.X, DATA.y)


def test_mixed_chains_are_flagged(samples):
    fit = ResidueAverager().fit(*samples({(1, "AAAA"): [0.4, 0.6, 0.9], (3, "GGGG"): [0.4, 0.6, 0.9]}))
    assert "disagree on the amino acid at 2 positions, first at 3" in fit.flags_[0]


def test_the_import_is_light():
    code = "import sys, msml.hdx; sys.exit(bool({'matplotlib', 'hdxrate', 'mlflow'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
