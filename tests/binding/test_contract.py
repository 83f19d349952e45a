"""scikit-learn's contract on titrations, searches over pipelines, and the plots."""

import pickle

import numpy as np
import pandas as pd
import pytest
import skops.io
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, LeaveOneOut, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils import estimator_checks

from msml import InputError, KdEstimator, NonspecificCorrector
from msml.binding import (
    BoundStateExtractor,
    CorrectionDisplay,
    TitrationDisplay,
    TitrationSplit,
    UnmixingDisplay,
)
from msml.datasets import make_titration, make_titration_spectra

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

TABLE = make_titration(n_replicates=2, random_state=0).X
SPECTRA = make_titration_spectra(charges=range(8, 11), random_state=0).X
CASES = [
    (KdEstimator(2, nonspecific="geometric", response=[1, 1, 1]), TABLE),
    (NonspecificCorrector(2), TABLE),
    (BoundStateExtractor(226, 3), SPECTRA[::2]),
]
ESTIMATORS = [estimator for estimator, _ in CASES]


def output(estimator, X):
    return estimator.predict(X) if hasattr(estimator, "predict") else estimator.transform(X).to_numpy(float)


@estimator_checks.parametrize_with_checks(ESTIMATORS)
def test_sklearn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(("estimator", "X"), CASES, ids=lambda value: type(value).__name__)
def test_the_contract_on_titrations(estimator, X):
    """What scikit-learn can check only with random matrices."""
    estimator, before = clone(estimator), X.copy()
    estimator_checks.check_no_attributes_set_in_init("", estimator)
    estimator_checks.check_set_params("", estimator)
    with pytest.raises(NotFittedError):
        output(estimator, X)
    parameters = estimator.get_params()
    assert estimator.fit(X) is estimator
    assert estimator.get_params() == parameters
    assert estimator.feature_names_in_.tolist() == list(X)
    expected = output(estimator, X)
    pd.testing.assert_frame_equal(X, before)
    assert not X.attrs

    assert_allclose(output(estimator, X[2:3]), expected[2:3], atol=1e-9)
    assert_allclose(output(clone(estimator).fit(X[::-1]), X), expected, atol=1e-9)
    stored = skops.io.dumps(estimator)
    trusted = skops.io.get_untrusted_types(data=stored)
    assert all(name.startswith("msml.") for name in trusted)
    for copy in (pickle.loads(pickle.dumps(estimator)), skops.io.loads(stored, trusted=trusted)):
        assert_allclose(output(copy, X), expected)
        assert 0.99 < copy.score(X) == estimator.score(X) <= 1
    if hasattr(estimator, "transform"):
        table = estimator.set_output(transform="pandas").transform(X)
        assert list(table) == estimator.get_feature_names_out().tolist()
        assert table.index.equals(X.index)


@pytest.mark.parametrize("container", ["default", "pandas"])
def test_a_pipeline_is_scored_on_the_uncorrected_peaks(container):
    fit = make_pipeline(NonspecificCorrector(2), KdEstimator(2)).set_output(transform=container).fit(TABLE)
    predicted = np.tile(make_titration(fit[1].kd_, fit[0].kn_, noise=0).fractions, (2, 1))
    peaks = TABLE.filter(like="I").to_numpy()
    peaks = peaks / peaks.sum(axis=1, keepdims=True)
    for rows in (slice(None), slice(7, 2, -1)):
        expected = 1 - ((peaks - predicted)[rows] ** 2).sum() / (peaks[rows] ** 2).sum()
        assert fit.score(TABLE[rows]) == pytest.approx(expected, abs=1e-10)
        assert fit[1].score(fit[0].transform(TABLE)[rows]) == pytest.approx(expected, abs=1e-10)


def test_an_edited_table_is_scored_as_it_stands():
    corrected = NonspecificCorrector(2).fit_transform(TABLE)
    corrected["I1"] *= 2
    fit = KdEstimator(2).fit(corrected)
    assert fit.score(corrected) == fit.score(pd.DataFrame(corrected.to_dict()))


def test_a_search_does_not_reward_throwing_peaks_away():
    """One site with the rest dropped fits its own output almost perfectly."""
    pipeline = Pipeline([("correct", NonspecificCorrector()), ("fit", KdEstimator())])
    grid = [{"correct__n_sites": [n], "fit__n_sites": [n], "correct__kn": [0, None, 0.02]} for n in (1, 2)]
    search = GridSearchCV(pipeline, grid, cv=TitrationSplit(4), error_score="raise").fit(TABLE)
    assert search.best_params_ == {"correct__n_sites": 2, "fit__n_sites": 2, "correct__kn": None}


def test_a_search_does_not_reward_forcing_a_binomial_or_dropping_charges():
    X = make_titration_spectra([6, 3, 1], charges=range(8, 11), random_state=0).X
    pipeline = Pipeline([("extract", BoundStateExtractor(226, 3)), ("fit", KdEstimator(3))])
    grid = [{"extract__method": ["binomial", "free"]}, {"extract__charges": [[8]]}]
    search = GridSearchCV(pipeline, grid, cv=TitrationSplit(2), error_score="raise", refit=False).fit(X)
    assert search.best_params_ == {"extract__method": "free"}


def test_single_held_out_points_have_a_score():
    right, wrong = (
        cross_val_score(KdEstimator(2, nonspecific=s), TABLE, cv=LeaveOneOut()) for s in ("geometric", None)
    )
    assert right.min() > 0.98
    assert right.mean() > wrong.mean()


def test_the_splitter_holds_out_whole_concentrations():
    ligand, held_out = TABLE["ligand"].to_numpy(), []
    for train, test in TitrationSplit(3).split(TABLE):
        assert 0 in ligand[train]
        assert not set(ligand[train]) & set(ligand[test])
        held_out += test.tolist()
    assert sorted(held_out) == np.flatnonzero(ligand).tolist()
    with pytest.raises(InputError, match="cannot make 9 splits"):
        list(TitrationSplit(9).split(TABLE))


def test_the_plots_show_the_data_and_the_fit():
    fit = KdEstimator(2, nonspecific="geometric").fit(TABLE)
    axes = Figure().subplots(5)
    lines = TitrationDisplay.from_estimator(fit, ax=axes[0]).ax_.lines
    assert_allclose(lines[0].get_ydata(), fit.observed_[:, 0])
    assert lines[-1].get_ydata()[-1] == pytest.approx(fit.fitted_[-1, -1])
    lines = TitrationDisplay.from_estimator(fit, kind="residuals", ax=axes[1]).ax_.lines
    assert_allclose(lines[0].get_ydata(), (fit.observed_ - fit.fitted_)[:, 0])
    lines = TitrationDisplay.from_estimator(fit, kind="saturation", ax=axes[2]).ax_.lines
    assert_allclose(lines[0].get_ydata(), fit.observed_ @ np.arange(6))

    corrector = NonspecificCorrector(2).fit(TABLE)
    bars = CorrectionDisplay.from_estimator(corrector, TABLE, point=7, ax=axes[3]).ax_.containers[1]
    assert_allclose(bars.datavalues, corrector.transform(TABLE).loc[7, ["I0", "I1", "I2"]])
    ax = UnmixingDisplay.from_estimator(BoundStateExtractor(226, 3).fit(SPECTRA), SPECTRA, ax=axes[4]).ax_
    assert len(ax.collections) == 4
    assert_allclose(*(line.get_ydata() for line in ax.lines), atol=0.05)
