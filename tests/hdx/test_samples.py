"""What both estimators make of their samples and parameters."""

import numpy as np
import pytest
from sklearn.base import clone, is_regressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from msml import InputError
from msml.datasets import make_uptake
from msml.hdx import PeptideKFold, ResidueAverager, ResidueRateFitter

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

DATA = make_uptake(random_state=0)
MODELS = [ResidueAverager(), ResidueRateFitter(n_fits=4)]
both = pytest.mark.parametrize("model", MODELS, ids=["averager", "fitter"])


@both
@pytest.mark.parametrize(("offset", "scale"), [(-500, 1e-3), (-20, 60), (5000, 3600)])
def test_numbering_and_time_unit_do_not_matter(model, offset, scale):
    X = DATA.X.assign(start=DATA.X["start"] + offset, end=DATA.X["end"] + offset, time=DATA.X["time"] * scale)
    moved = clone(model).fit(X, DATA.y).residues_
    plain = clone(model).fit(DATA.X, DATA.y).residues_
    assert (moved.index == plain.index + offset).all()
    np.testing.assert_allclose(moved[["t50", "t50_low"]], scale * plain[["t50", "t50_low"]], rtol=1e-6)


def test_one_search_compares_both_on_held_out_peptides():
    assert all(map(is_regressor, MODELS))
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
