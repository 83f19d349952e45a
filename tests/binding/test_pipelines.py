"""Scores of pipelines, searches over them, and the splitter."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneOut, cross_val_score, train_test_split
from sklearn.pipeline import Pipeline, make_pipeline

from msml import InputError, KdEstimator, NonspecificCorrector
from msml._core.flags import collect_flags
from msml.binding import BoundStateExtractor, TitrationSplit
from msml.datasets import make_titration, make_titration_spectra
from msml.io import read_titration

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

TABLE = make_titration(n_replicates=2, random_state=0).X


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
    with collect_flags() as flags:
        score = fit.score(corrected)
    assert [flag.code for flag in flags] == ["binding.measurement_gone"]
    assert score == fit.score(pd.DataFrame(corrected.iloc[:, :6].to_dict()))


def test_a_search_does_not_reward_throwing_peaks_away():
    """One site with the rest dropped fits its own output almost perfectly."""
    pipeline = Pipeline([("correct", NonspecificCorrector()), ("fit", KdEstimator())])
    grid = [{"correct__n_sites": [n], "fit__n_sites": [n], "correct__kn": [0, None, 0.02]} for n in (1, 2)]
    search = GridSearchCV(pipeline, grid, cv=TitrationSplit(4), error_score="raise").fit(TABLE)
    assert search.best_params_ == {"correct__n_sites": 2, "fit__n_sites": 2, "correct__kn": None}


def test_a_search_does_not_reward_forcing_a_binomial_or_dropping_charges():
    X = make_titration_spectra([6, 3, 1], ligand=[0, 2.5, 5, 10, 20], charges=range(8, 11), random_state=0).X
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


def test_a_transformer_leaves_no_note_on_its_input():
    X = make_titration_spectra(ligand=[0, 10], random_state=0).X
    extractor = BoundStateExtractor(226, 3)
    assert extractor.fit_transform(X).attrs
    assert NonspecificCorrector(2).fit_transform(TABLE).attrs
    assert not X.attrs
    assert not TABLE.attrs
    assert 0.99 < extractor.score(X) <= 1


def fold_flags(call):
    with collect_flags() as flags:
        call()
    return [flag for flag in flags if flag.code == "folds.unsuitable"]


@pytest.mark.parametrize(
    "model",
    [
        KdEstimator(2, nonspecific="geometric"),
        NonspecificCorrector(2),
        make_pipeline(NonspecificCorrector(2), KdEstimator(2)),
    ],
    ids=["fit", "corrector", "both"],
)
def test_folds_that_split_replicates_name_the_splitter_and_fair_tests_are_quiet(model):
    for cv in (5, KFold(3, shuffle=True, random_state=0)):
        assert "TitrationSplit" in fold_flags(lambda cv=cv: cross_val_score(model, TABLE, cv=cv))[0]
    train, test = train_test_split(TABLE, random_state=0)
    assert fold_flags(lambda: model.fit(train).score(test))

    new = make_titration(ligand=[0, 10, 25, 50], random_state=1).X
    assert not fold_flags(lambda: cross_val_score(model, TABLE, cv=TitrationSplit(3)))
    assert not fold_flags(lambda: [model.fit(TABLE).score(each) for each in (TABLE, TABLE[3:6], new)])
    assert not fold_flags(lambda: model.fit(TABLE[:9]).score(TABLE[9:]))


def test_a_fold_without_the_ligand_free_spectrum_names_the_splitter():
    X = make_titration_spectra(ligand=[0, 5, 10], random_state=0).X
    with pytest.raises(InputError, match="TitrationSplit"):
        cross_val_score(BoundStateExtractor(226, 3), X, cv=3, error_score="raise")


def test_a_pipeline_may_pass_polars_tables():
    pytest.importorskip("polars")
    X = make_titration_spectra(kn=0.01, ligand=[0, 2.5, 5, 10, 30], random_state=0).X
    steps = BoundStateExtractor(226, 3, n_adducts=3), NonspecificCorrector(3), KdEstimator(3, "identical")
    expected = make_pipeline(*steps).fit(X)[-1].kd_interval_
    found = make_pipeline(*steps).set_output(transform="polars").fit(X)[-1].kd_interval_
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("method", ["free", "binomial"])
def test_what_a_fit_needs_survives_rounding_joining_saving_and_charge_states(method, tmp_path):
    X = make_titration_spectra(3, ligand=[0, 2.5, 5, 10, 20], charges=range(8, 11), random_state=0).X
    extractor = BoundStateExtractor(226, 3, method)
    table = extractor.fit_transform(X)
    whole = KdEstimator(3, plateau=False, offset=False).fit(table)
    table.to_csv(tmp_path / "peaks.csv", index=False)
    joined = pd.concat([extractor.transform(X[:3]), extractor.transform(X[3:])])
    saved = pd.read_csv(tmp_path / "peaks.csv")
    for changed in (table.round(4), joined, saved, read_titration(tmp_path / "peaks.csv", unit="uM")):
        fit = clone(whole).fit(changed)
        assert np.diff(fit.kd_interval_) == pytest.approx(np.diff(whole.kd_interval_), rel=0.03)
        assert fit.cooperativity_ == whole.cooperativity_
    by_charge = extractor.transform_by_charge(X)
    bare = by_charge.drop(columns=by_charge.filter(like="error"))
    with_errors, without = (clone(whole).fit(each) for each in (by_charge, bare))
    assert (np.diff(with_errors.kd_interval_) > np.diff(without.kd_interval_)).all()
    assert with_errors.cooperativity_ == whole.cooperativity_
