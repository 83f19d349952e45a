from pathlib import Path

import numpy as np
import optuna
import pytest
import sklearn
from flag_checks import assert_unsafe
from optuna.distributions import FloatDistribution
from probe import ROWS, Probe
from scipy import stats
from sklearn.base import clone
from sklearn.datasets import make_classification, make_regression
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import average_precision_score
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    PredefinedSplit,
    StratifiedKFold,
    cross_val_score,
    cross_validate,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from msml import DataWarning, InputError, PPantClassifier
from msml.binding import BoundStateExtractor, KdEstimator
from msml.datasets import make_titration, make_titration_spectra, make_uptake
from msml.hdx import PeptideKFold, ResidueAverager
from msml.tuning import OptunaSearch, SearchDisplay

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

X, y = make_classification(90, 6, flip_y=0.15, random_state=0)


def test_a_grid_agrees_with_scikit_learn_nested_score_included():
    model, grid = make_pipeline(StandardScaler(), SVC()), {"svc__C": [0.01, 1, 100], "svc__gamma": [0.01, 1]}
    ours = OptunaSearch(model, grid, cv=KFold(3), n_outer=None, track=False).fit(X, y)
    theirs = GridSearchCV(model, grid, cv=KFold(3)).fit(X, y)
    assert ours.best_params_ == theirs.best_params_
    for name in ("mean_test_score", "split2_test_score", "rank_test_score"):
        assert ours.cv_results_[name] == pytest.approx(theirs.cv_results_[name])
    assert ours.decision_function(X) == pytest.approx(theirs.decision_function(X))
    nested = cross_val_score(GridSearchCV(model, grid, cv=KFold(2)), X, y, cv=KFold(3))
    assert ours.test_scores_ == pytest.approx(nested)
    assert not hasattr(ours, "predict_proba")
    assert len(SearchDisplay.from_estimator(ours, "svc__C").ax_.lines[0].get_xdata()) == 6
    assert not list(Path().iterdir())


def test_luck_wins_the_selection_but_not_the_reported_score():
    space = {"x": np.linspace(0, 1, 25)}
    search = OptunaSearch(Probe(lucky=True), space, cv=KFold(8), n_outer=None, track=False).fit(ROWS)
    assert search.cv_results_["mean_test_score"].max() > 0.45 > search.test_score_


@pytest.mark.parametrize("cv", [GroupKFold(4), 4, 2, PredefinedSplit(np.arange(40) // 10)])
def test_groups_stay_whole_in_every_fit(cv):
    OptunaSearch(Probe(), {"x": [0.1]}, cv=cv, track=False).fit(ROWS, groups=np.arange(40) // 5)
    assert all(set(np.bincount([row // 5 for row in rows])) <= {0, 5} for _, rows in Probe.fits)
    assert min(len(rows) for _, rows in Probe.fits) <= 20


@pytest.mark.parametrize("pruner", ["median", "halving"])
def test_sampling_finds_the_optimum_and_pruning_saves_fits(pruner):
    space = {"x": FloatDistribution(0, 1)}
    search = OptunaSearch(Probe(), space, n_trials=28, pruner=pruner, n_outer=0, track=False).fit(ROWS)
    assert search.best_params_["x"] == pytest.approx(0.3, abs=0.04)
    assert "pruned" in search.cv_results_["state"]
    assert len(Probe.fits) < 0.8 * 28 * 5


def test_a_failing_trial_is_recorded_and_the_rest_go_on():
    with pytest.warns(DataWarning, match="1 of 3 trials failed.*x is negative"):
        search = OptunaSearch(Probe(), {"x": [0.9, -1, 0.2]}, track=False).fit(ROWS)
    assert search.cv_results_["state"].tolist() == ["complete", "fail", "complete"]
    assert search.best_params_ == {"x": 0.2}
    with pytest.raises(InputError, match="no trial succeeded.*x is negative"):
        OptunaSearch(Probe(), {"x": [-1]}, track=False).fit(ROWS)


def test_whole_steps_and_optuna_samplers():
    steps = {"ridge": [Ridge(alpha=1e6), LogisticRegression()]}
    search = OptunaSearch(make_pipeline(Ridge()), steps, sampler=optuna.samplers.RandomSampler(0), n_trials=6)
    assert isinstance(clone(search).set_params(track=False).fit(X, y).best_estimator_[0], LogisticRegression)
    with pytest.raises(InputError, match="did you mean 'alpha'"):
        OptunaSearch(Ridge(), {"alfa": [1]}).fit(X, y)


def test_masks_as_folds_and_a_precomputed_kernel():
    masks = [(np.arange(90) % 3 != fold, np.arange(90) % 3 == fold) for fold in range(3)]
    search = OptunaSearch(SVC(kernel="precomputed"), {"C": [1]}, cv=masks, track=False).fit(X @ X.T, y)
    expected = cross_val_score(SVC(kernel="linear"), X, y, cv=PredefinedSplit(np.arange(90) % 3))
    assert search.test_scores_ == pytest.approx(expected)


def codes(search):
    return [flag.code for flag in search.flags_]


def test_a_search_over_the_default_alone_gains_nothing():
    search = OptunaSearch(SVC(), {"C": [1.0]}, track=False).fit(X, y)
    assert search.baseline_scores_ == pytest.approx(cross_val_score(SVC(), X, y, cv=search.cv_))
    assert search.test_scores_.tolist() == search.baseline_scores_.tolist()
    assert (len(search.test_scores_), search.gain_, search.verdict_) == (5, 0, "no clear gain")
    assert codes(search) == ["tuning.no_gain"]
    assert "tuned or not" in search.flags_[0]
    with pytest.raises(AttributeError, match="optimistic. Report test_score_"):
        _ = search.best_score_


@pytest.mark.parametrize(
    ("given", "searched", "verdict", "flags"), [(1e6, 1, "helped", []), (1, 1e6, "hurt", ["tuning.hurt"])]
)
def test_the_verdict_rests_on_the_corrected_paired_interval(given, searched, verdict, flags):
    data = make_regression(100, 4, noise=20, random_state=0)
    search = OptunaSearch(Ridge(given), {"alpha": [searched]}, cv=KFold(5), track=False).fit(*data)
    gains = cross_val_score(Ridge(searched), *data) - cross_val_score(Ridge(given), *data)
    margin = 2.776 * gains.std(ddof=1) * np.sqrt(1 / 5 + 20 / 80)
    assert search.gain_interval_ == pytest.approx((gains.mean() - margin, gains.mean() + margin), rel=1e-4)
    assert (search.verdict_, codes(search)) == (verdict, flags)


@pytest.mark.parametrize(("n_folds", "verdict"), [(4, "no clear gain"), (5, "helped")])
def test_uneven_gains_count_if_five_folds_agree(n_folds, verdict):
    def score(model, X, y=None):
        return model.x * 10.0 ** -X.min()

    search = OptunaSearch(Probe(), {"x": [1]}, cv=KFold(n_folds), scoring=score, track=False).fit(ROWS)
    assert search.gain_interval_[0] < 0 < search.test_scores_.min()
    assert search.verdict_ == verdict


def test_an_estimator_that_fails_untuned_has_no_baseline():
    search = OptunaSearch(Probe(x=-1), {"x": [0.3]}, n_outer=2, track=False).fit(ROWS)
    assert (search.test_score_, search.verdict_) == (0, "not tested")
    assert codes(search) == ["tuning.no_baseline", "tuning.some_folds"]


@pytest.mark.parametrize(
    "settings",
    [
        {"n_trials": 20},
        {"sampler": "tpe"},
        {"sampler": "random", "n_trials": 6},
        {"sampler": optuna.samplers.BruteForceSampler()},
        {"sampler": optuna.samplers.GridSampler({"x": [0.1, 0.3, 0.5], "lucky": [False, True]})},
    ],
)
def test_a_small_grid_is_searched_whole_and_once(settings):
    space = {"x": [0.1, 0.3, 0.5], "lucky": [False, True]}
    search = OptunaSearch(Probe(), space, cv=3, n_outer=1, track=False, **settings).fit(ROWS)
    tried = sorted((params["x"], params["lucky"]) for params in search.cv_results_["params"])
    assert tried == [(x, lucky) for x in space["x"] for lucky in space["lucky"]]


def test_brute_force_takes_steps_and_a_grid_sampler_its_own_values():
    space = {"x": FloatDistribution(0.1, 0.7, step=0.2)}
    search = OptunaSearch(Probe(), space, sampler=optuna.samplers.BruteForceSampler(), n_outer=0, track=False)
    assert search.fit(ROWS).cv_results_["param_x"] == pytest.approx([0.1, 0.3, 0.5, 0.7])
    search.set_params(
        param_space={"x": FloatDistribution(0, 1)}, sampler=optuna.samplers.GridSampler({"x": [0, 0.25]})
    )
    assert sorted(search.fit(ROWS).cv_results_["param_x"]) == [0, 0.25]


@pytest.mark.parametrize(
    "law",
    [
        stats.loguniform(0.01, 100),
        stats.uniform(2, 3),
        stats.expon(scale=5),
        stats.randint(1, 500),
        stats.poisson(40),
    ],
    ids=lambda law: law.dist.name,
)
def test_values_are_drawn_from_a_scipy_distribution(law):
    search = OptunaSearch(Probe(), {"x": law}, sampler="random", n_trials=60, cv=2, n_outer=0, track=False)
    drawn = search.fit(ROWS).cv_results_["param_x"]
    assert stats.kstest(drawn, law.cdf).pvalue > 0.01
    assert drawn.dtype.kind == ("f" if hasattr(law.dist, "pdf") else "i")
    assert search.best_estimator_.x == drawn.flat[np.argmin(abs(drawn - 0.3))]


def test_a_list_of_grids_and_several_metrics_agree_with_scikit_learn():
    grids = [{"kernel": ["linear"], "C": [0.01, 1]}, {"C": [3], "gamma": [0.01, 1]}]
    settings = {"cv": KFold(3), "scoring": ["accuracy", "roc_auc"], "refit": "roc_auc"}
    ours = OptunaSearch(SVC(), grids, n_outer=0, track=False, **settings).fit(X, y)
    theirs = GridSearchCV(SVC(), grids, **settings).fit(X, y)
    assert ours.cv_results_["params"] == theirs.cv_results_["params"]
    assert ours.cv_results_.keys() >= theirs.cv_results_.keys()
    for name in ("mean_test_accuracy", "split1_test_roc_auc", "rank_test_roc_auc", "std_test_accuracy"):
        assert ours.cv_results_[name] == pytest.approx(theirs.cv_results_[name])
    assert (ours.best_params_, ours.score(X, y)) == (theirs.best_params_, theirs.score(X, y))
    assert (ours.cv_results_["mean_fit_time"] > 0).all()
    assert len(SearchDisplay.from_estimator(ours, "gamma").ax_.lines[0].get_xdata()) == 2


def test_weights_reach_the_fit_and_the_score():
    weights = np.random.default_rng(0).uniform(0, 2, 90)
    search = OptunaSearch(make_pipeline(Ridge()), {"ridge__alpha": [1]}, cv=KFold(3), track=False)
    expected = [
        Ridge().fit(X[train], y[train], weights[train]).score(X[test], y[test], weights[test])
        for train, test in KFold(3).split(X)
    ]
    assert search.fit(X, y, sample_weight=weights).test_scores_ == pytest.approx(expected)


class Grouped(Probe):
    def fit(self, X, y=None, groups=None):
        assert np.array_equal(groups, X[:, 0] // 5)
        return super().fit(X)

    def score(self, X, y=None, sample_weight=None):  # with routing, a Pipeline passes it even as None
        return super().score(X)


def test_groups_reach_a_step_that_takes_them_also_by_routing():
    groups = np.arange(40) // 5
    search = OptunaSearch(make_pipeline(Grouped()), {"grouped__x": [0.3]}, cv=3, track=False)
    assert search.fit(ROWS, groups=groups).test_score_ == 0
    with sklearn.config_context(enable_metadata_routing=True):
        search.set_params(estimator=make_pipeline(Grouped().set_fit_request(groups=True)), n_outer=0)
        nested = cross_validate(
            search, ROWS, cv=GroupKFold(2), params={"groups": groups}, error_score="raise"
        )
    assert nested["test_score"].tolist() == [0, 0]


def test_the_default_folds_are_the_methods_own_and_others_are_flagged():
    data, space = make_uptake(random_state=0), {"weight_exponent": [2]}
    search = OptunaSearch(ResidueAverager(), space, cv=3, track=False).fit(data.X, data.y)
    assert search.test_scores_ == pytest.approx(
        cross_val_score(ResidueAverager(), data.X, data.y, cv=PeptideKFold(3))
    )
    assert "folds.unsuitable" not in codes(search)
    search.set_params(
        cv=KFold(3, shuffle=True, random_state=0),
        scoring=lambda m, X, y: -np.var(m.predict(X) - y),
        n_outer=0,
    ).fit(data.X, data.y)
    assert_unsafe(search.flags_[:1], "folds.unsuitable")
    assert "PeptideKFold" in search.flags_[0]


def test_a_titration_of_spectra_is_searched_with_the_default_folds():
    spectra = make_titration_spectra(charges=range(8, 11), random_state=0).X
    chain = make_pipeline(BoundStateExtractor(226, 3), KdEstimator(3))
    search = OptunaSearch(
        chain, {"kdestimator__model": ["identical"]}, cv=2, n_outer=0, refit=False, track=False
    )
    assert search.fit(spectra).cv_results_["mean_test_score"][0] > 0.99


@pytest.mark.parametrize(("in_fit", "in_score"), [(False, True), (True, False), ("weights", True)])
def test_routed_weights_go_where_scikit_learn_sends_them(in_fit, in_score):
    rng = np.random.default_rng(0)
    params = {"sample_weight": rng.uniform(0, 2, 90)} | (
        {"weights": rng.uniform(0, 2, 90)} if in_fit == "weights" else {}
    )
    with sklearn.config_context(enable_metadata_routing=True):
        model = Ridge().set_fit_request(sample_weight=in_fit).set_score_request(sample_weight=in_score)
        ours = OptunaSearch(model, {"alpha": [1]}, cv=KFold(3), n_outer=0, track=False)
        theirs = GridSearchCV(model, {"alpha": [1]}, cv=KFold(3))
        results = [
            cross_validate(each, X, y, cv=2, params=params, return_estimator=True) for each in (ours, theirs)
        ]
    assert results[0]["test_score"] == pytest.approx(results[1]["test_score"])
    inner = [each["estimator"][0].cv_results_["mean_test_score"] for each in results]
    assert inner[0] == pytest.approx(inner[1])


def test_a_short_titration_makes_fewer_folds():
    table = make_titration(n_replicates=2, random_state=0).X
    short = table[table["ligand"].isin(sorted(set(table["ligand"]))[:5])]
    search = OptunaSearch(KdEstimator(2), {"model": ["identical"]}, n_outer=0, refit=False, track=False).fit(
        short
    )
    assert (search.cv_.n_splits, codes(search)) == (4, ["tuning.fewer_folds"])


def test_named_scores_count_the_models_own_positive_class_and_a_worse_model_keeps_its_flag():
    search = OptunaSearch(
        PPantClassifier(n_folds=0), {"gamma": [1e4]}, scoring="average_precision", track=False
    )
    expected = search.fit(X, y).baseline_scores_
    search.set_params(cv=search.outer_folds_).fit(X, np.where(y, "PPant", "other"))
    assert search.baseline_scores_ == pytest.approx(expected, abs=1e-3)
    assert_unsafe(search.best_estimator_.flags_, "tuning.hurt")


def test_one_and_one_point_zero_are_two_settings_and_rounding_is_no_loss():
    search = OptunaSearch(Ridge(1e-5), {"alpha": [2e-5], "tol": [1, 1.0]}, track=False)
    search.fit(*make_regression(60, 3, random_state=0))
    assert [type(params["tol"]) for params in search.cv_results_["params"]] == [int, float]
    assert search.verdict_ == "no clear gain"


@pytest.mark.parametrize(("given", "n_fits"), [(0.3, 3), (0.5, 6)])
def test_a_fold_whose_winner_is_the_untuned_setting_is_fitted_once(given, n_fits):
    search = OptunaSearch(Probe(given), {"x": [0.3, 0.9]}, cv=3, refit=False, track=False).fit(ROWS)
    in_trials = 2 * (3 + 3 * 2)  # each setting on the three folds, and on two within each of them
    assert len(Probe.fits) == in_trials + n_fits
    assert search.test_scores_.tolist() == [0, 0, 0]
    assert search.baseline_scores_ == pytest.approx([-((given - 0.3) ** 2)] * 3)


class FailsOnManyRows(Probe):
    """The inner folds have 10 rows to train on, and the outer ones 20."""

    def fit(self, X, y=None):
        if len(X) == 20 and self.x:
            raise ValueError("too many rows")
        return super().fit(X, y)


def test_settings_that_fail_on_a_held_out_fold_leave_no_score():
    rows = np.arange(30)
    folds = [(rows[rows % 3 != fold], rows[rows % 3 == fold]) for fold in range(3)]
    with pytest.warns(DataWarning):
        search = OptunaSearch(FailsOnManyRows(), {"x": [0.0, 0.3]}, cv=folds, track=False).fit(ROWS[:30])
    assert_unsafe(search.flags_, "tuning.no_held_out_score")
    assert np.isnan(search.test_score_)


@pytest.mark.filterwarnings("ignore::msml.DataWarning")
@pytest.mark.parametrize("labels", [(0, 1), ("other", "ppant")])
def test_a_detector_is_searched_by_average_precision_unless_an_earlier_version_began_the_study(labels):
    rng = np.random.default_rng(0)
    is_positive = np.arange(200) < 15
    X, y = rng.normal(size=(200, 2)) + 1.5 * is_positive[:, None], np.where(is_positive, labels[1], labels[0])
    detector, folds = PPantClassifier(n_folds=0), StratifiedKFold(3)
    search = OptunaSearch(detector, {"C": [1.0]}, cv=folds, n_outer=0, track=False).fit(X, y)
    by_hand = cross_val_score(
        clone(detector).set_params(C=1.0), X, is_positive, cv=folds, scoring="average_precision"
    )
    assert search.metric_ == "average precision"
    assert search.cv_results_["mean_test_score"] == pytest.approx([by_hand.mean()])
    assert search.score(X, y) == pytest.approx(
        average_precision_score(is_positive, search.decision_function(X))
    )

    search.set_params(storage="sqlite:///study.db")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("msml.tuning._identity.__version__", "0.2.0")
        begun = search.fit(X, y).cv_results_["mean_test_score"]
    assert search.fit(X, y).metric_ == "accuracy"
    assert search.cv_results_["mean_test_score"] == begun > 0.8
