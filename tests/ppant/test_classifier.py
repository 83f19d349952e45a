from unittest import mock

import numpy as np
import pytest
from flag_checks import assert_unsafe
from joblib import parallel_config
from scipy.special import expit
from scipy.stats import norm
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import average_precision_score
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

from msml import InputError, Spectrum
from msml._core.flags import collect_flags
from msml.datasets import make_ppant_spectra
from msml.io import read_spectra
from msml.ppant import (
    PPantClassifier,
    PPantFeatures,
    _ion_features,
    cross_validate_roc,
    load_pretrained,
    train_detector,
)
from msml.ppant._detect.importance import average_precision
from msml.ppant._split import precursor_groups

DATA = make_ppant_spectra(90, 260, random_state=0)


def gaussians(n_positives, n_negatives, seed, gap=2.0):
    y = np.r_[np.ones(n_positives, int), np.zeros(n_negatives, int)]
    return np.random.default_rng(seed).normal(gap * y, 1)[:, None], y


@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly", "sigmoid"])
def test_scores_are_those_of_libsvm(kernel):
    X = PPantFeatures().transform(DATA.X)
    ours = PPantClassifier(3, 0.1, kernel).fit(X, DATA.y)
    theirs = make_pipeline(MinMaxScaler(), SVC(C=3, gamma=0.1, kernel=kernel, class_weight="balanced"))
    expected = theirs.fit(X, DATA.y).decision_function(X)
    np.testing.assert_allclose(ours.decision_function(X) + ours.threshold_, expected, atol=1e-2)


def test_cut_off_and_probabilities_against_the_closed_form():
    model = PPantClassifier(kernel="linear", target_fpr=0.05).fit(*gaussians(500, 2000, 0))
    assert model.predict(gaussians(0, 20000, 1)[0]).mean() == pytest.approx(0.05, abs=0.012)
    x = np.array([0.0, 1, 2, 3])
    assert model.predict_proba(x[:, None])[:, 1] == pytest.approx(expit(2 * x - 2 - np.log(4)), abs=0.04)


def test_the_cut_off_holds_for_the_real_negatives():
    X, y = gaussians(500, 2000, 0)
    X[1500:] -= 3  # easy, simulated negatives
    model = PPantClassifier(kernel="linear", target_fpr=0.05).fit(X, y, real=np.arange(2500) < 1500)
    assert model.predict(gaussians(0, 20000, 1)[0]).mean() == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize(
    ("data", "groups", "codes"),
    [
        (gaussians(50, 200, 0), None, []),
        (gaussians(50, 50, 0), None, ["ppant.few_negatives"]),
        (gaussians(50, 200, 0), np.r_[np.zeros(50), np.arange(1, 201)], ["ppant.one_group"]),
    ],
)
def test_a_cut_off_that_cannot_be_set_is_flagged(data, groups, codes):
    with collect_flags() as warned:
        model = PPantClassifier().fit(*data, groups)
    assert [flag.code for flag in model.flags_] == [flag.code for flag in warned] == codes
    if codes:
        assert_unsafe(warned, *codes)


@pytest.mark.filterwarnings("ignore::msml.DataWarning")
def test_scores_that_fail_on_held_out_groups_are_flagged():
    X, y = gaussians(200, 200, 0)
    groups = np.arange(400) % 2
    X[groups == 1] *= -1  # what one group teaches is wrong for the other
    model = PPantClassifier(kernel="linear").fit(X, y, groups)
    assert [flag.code for flag in model.flags_] == ["ppant.no_better_than_chance"]
    assert_unsafe(model.flags_, "ppant.no_better_than_chance")


def test_roc_against_the_binormal_curve():
    roc = cross_validate_roc(LogisticRegression(), *gaussians(3000, 6000, 2), n_repeats=2)
    assert roc.auc == pytest.approx(norm.cdf(2 / np.sqrt(2)), abs=0.01)
    assert roc.tpr == pytest.approx(roc.tpr_at(0.015))
    assert roc.tpr == pytest.approx(norm.sf(norm.isf(0.015) - 2), abs=0.04)
    assert len(roc.folds) == 10
    assert cross_validate_roc(DummyClassifier(), *gaussians(20, 20, 0), n_repeats=1).tpr == pytest.approx(
        0.015
    )


def test_groups_stop_copies_from_leaking():
    X, y = (np.repeat(values, 4, axis=0) for values in gaussians(100, 100, 0, gap=0))
    nearest = KNeighborsClassifier(1)
    assert cross_validate_roc(nearest, X, y, n_repeats=1).auc > 0.9
    assert cross_validate_roc(nearest, X, y, np.arange(800) // 4, n_repeats=1).auc < 0.62
    with pytest.raises(InputError, match="at least 5 groups"):
        cross_validate_roc(nearest, X, y, y)


def test_roc_of_spectra_extracts_features_once_and_is_the_same_in_parallel():
    model = make_pipeline(PPantFeatures(), PPantClassifier())
    with mock.patch.object(_ion_features, "match_ions", wraps=_ion_features.match_ions) as extraction:
        roc = cross_validate_roc(model, DATA.X, DATA.y, n_repeats=2)
    assert extraction.call_count == 1
    assert roc.summary["auc"].idxmax() == "model"
    assert len(roc.plot().get_legend().get_texts()) == 7
    with parallel_config("threading"):  # processes take seconds to start; test_services.py tries them
        assert roc.folds.equals(cross_validate_roc(model, DATA.X, DATA.y, n_repeats=2, n_jobs=2).folds)


def test_the_shipped_model_calls_at_most_one_real_phosphopeptide(reference_data):
    assert (
        load_pretrained().predict(read_spectra(reference_data / "ppant/phospho/velos_phospho.mgf")).sum() <= 1
    )


def test_no_feature_tells_simulated_negatives_from_simulated_positives_by_their_making(reference_data):
    real = read_spectra(reference_data / "ppant/cid/F009154.mgf")
    made = make_ppant_spectra(400, 400, background=real, random_state=0)
    context = PPantFeatures(thiol="alkylated", features=["observable", "mass"]).transform(made.X)
    assert cross_val_score(LogisticRegression(), context, made.y, scoring="roc_auc").mean() < 0.75
    assert len(set(precursor_groups(made.X))) > 100


def test_the_simulator_is_seeded_and_states_its_truth():
    again = make_ppant_spectra(90, 260, random_state=0)
    assert all(np.array_equal(a.mz, b.mz) for a, b in zip(DATA.X, again.X, strict=True))
    assert set(DATA.truth["kind"]) == {"ppant", "plain", "phosphopeptide", "lookalike", "water loss"}
    inferred = PPantFeatures().describe(DATA.X)[DATA.y == 1]
    assert (inferred["thiol"] == DATA.truth["thiol"][DATA.y == 1]).mean() > 0.9
    with pytest.raises(InputError, match="not a serine"):
        make_ppant_spectra(peptides=[("PEPTIDEK", 2)])


@pytest.mark.parametrize(
    "classifier",
    [
        LogisticRegression(),
        GaussianNB(),
        RandomForestClassifier(10, min_samples_leaf=40),
        KNeighborsClassifier(25),
    ],
    ids=lambda classifier: type(classifier).__name__,
)
def test_any_classifier_gets_the_cut_off_and_the_probabilities(classifier):
    model = PPantClassifier(target_fpr=0.05, classifier=classifier).fit(*gaussians(500, 2000, 0))
    rate = model.predict(gaussians(0, 20000, 1)[0]).mean()
    assert 0.02 < rate < 0.06  # ties can only lower it
    X, y = gaussians(500, 2000, 2)
    assert np.abs(model.predict_proba(X)[:, 1] - expit(2 * X[:, 0] - 2 - np.log(4))).mean() < 0.05
    assert model.predict(X[y == 1]).mean() == pytest.approx(norm.sf(norm.isf(rate) - 2), abs=0.06)


def test_what_is_amiss_with_another_classifier_is_said():
    X, y = gaussians(200, 400, 0)
    with collect_flags() as flags:
        model = PPantClassifier(C=1, classifier=KNeighborsClassifier(1)).fit(X, y)
    assert [flag.code for flag in flags] == ["ppant.svm_settings_unused", "ppant.nothing_passes"]
    assert_unsafe(flags, "ppant.nothing_passes")
    assert not model.predict(X).any()
    with pytest.raises(InputError, match="takes no sample_weight"):
        model.fit(X, y, sample_weight=y + 1)
    with pytest.raises(InputError, match="classifier must be"):
        PPantClassifier(classifier=RandomForestClassifier).fit(X, y)
    with pytest.raises(InputError, match="PPantFeatures"):
        PPantClassifier().fit(DATA.X, DATA.y)


def test_the_parameters_of_another_classifier_are_searched():
    model = PPantClassifier(n_folds=0, classifier=KNeighborsClassifier())
    search = GridSearchCV(model, {"classifier__n_neighbors": [1, 30]}, scoring="roc_auc")
    assert search.fit(*gaussians(200, 200, 0)).best_estimator_.classifier_.n_neighbors == 30


@pytest.mark.parametrize("classifier", [None, RandomForestClassifier(5)])
@pytest.mark.parametrize("grouped", [False, True])
def test_the_order_of_the_rows_plays_no_part(classifier, grouped):
    X = PPantFeatures().transform(DATA.X)

    def scores(rows):
        model = PPantClassifier(target_fpr=0.05, classifier=classifier)
        return model.fit(X[rows], DATA.y[rows], DATA.groups[rows] if grouped else None).predict_proba(X)

    assert np.array_equal(scores(np.arange(350)), scores(np.random.default_rng(0).permutation(350)))


def test_copies_of_a_row_do_not_lower_the_cut_off():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(2400, 5)), np.arange(2400) % 2
    X += 0.7 * y[:, None]
    model = PPantClassifier(gamma=20, target_fpr=0.1).fit(np.tile(X[:400], (4, 1)), np.tile(y[:400], 4))
    assert model.predict(X[400::2]).mean() == pytest.approx(0.1, abs=0.05)


def test_weights_reach_the_probabilities_and_the_false_positive_rate():
    X, y = gaussians(500, 2000, 0)
    model = PPantClassifier(kernel="linear", target_fpr=0.05).fit(X, y, sample_weight=1 + 3 * y)
    assert model.predict_proba([[1.0], [2.0]])[:, 1] == pytest.approx(expit([0, 2]), abs=0.04)
    X[1500:] -= 3  # easy negatives, with three quarters of the negatives' weight
    model.fit(X, y, sample_weight=np.where(np.arange(2500) < 1500, 1, 3))
    assert model.predict(gaussians(0, 20000, 1)[0]).mean() == pytest.approx(0.2, abs=0.03)


def test_the_importance_is_that_of_the_one_ion_that_tells():
    rng = np.random.default_rng(0)
    y = np.arange(200) % 2
    spectra = [
        Spectrum([318.148 if label else 330, 416.125 if rng.random() < 0.5 else 430], [2, 1], 900.0, charge=2)
        for label in y
    ]

    detector = make_pipeline(PPantFeatures(thiol="alkylated"), PPantClassifier())
    loss = train_detector(detector, spectra, y, np.arange(200), n_splits=3, n_repeats=1).importance.set_index(
        "feature"
    )["loss"]
    telling = ["pant", "all ejected ions"]
    assert loss[telling].tolist() == pytest.approx(
        [0.5, 0.5], abs=0.07
    )  # from 1 down to the share of positives
    assert loss.drop(telling).abs().max() < 0.01


@pytest.mark.parametrize("decimals", [0, 6], ids=["ties", "distinct"])
def test_the_average_precision_of_the_importances_is_scikit_learns(decimals):
    rng = np.random.default_rng(0)
    y = rng.integers(0, 2, 200)
    scores = rng.normal(y).round(decimals)
    assert average_precision(y, scores) == pytest.approx(average_precision_score(y, scores), abs=1e-12)
