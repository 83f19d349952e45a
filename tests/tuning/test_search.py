from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest
from optuna.distributions import FloatDistribution
from sklearn.base import BaseEstimator, clone
from sklearn.datasets import make_classification
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import accuracy_score, f1_score, make_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, PredefinedSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from msml import DataWarning, InputError
from msml.binding import KdEstimator, NonspecificCorrector, TitrationSplit
from msml.datasets import make_ppant_spectra, make_titration
from msml.ppant import PPantClassifier, PPantFeatures
from msml.tuning import OptunaSearch, SearchDisplay

X, y = make_classification(90, 6, flip_y=0.15, random_state=0)
ROWS = np.arange(40)[:, None]


class Probe(BaseEstimator):
    """Scores -(x - 0.3)², or pure luck; records its fits, and can die at one of them."""

    fits = []  # noqa: RUF012
    die_at = None

    def __init__(self, x=0.0, lucky=False):
        self.x, self.lucky = x, lucky

    def fit(self, X, y=None):
        if len(Probe.fits) == Probe.die_at:
            raise KeyboardInterrupt
        if self.x < 0:
            raise ValueError("x is negative")
        Probe.fits.append((self.x, frozenset(X[:, 0])))
        return self

    def score(self, X, y=None):
        luck = np.random.default_rng([int(1e6 * self.x), int(X.sum())]).normal()
        return luck if self.lucky else -((self.x - 0.3) ** 2)


@pytest.fixture(autouse=True)
def fresh(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Probe.fits, Probe.die_at = [], None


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


@pytest.mark.parametrize(
    ("settings", "die_at"),
    [({"param_space": {"x": [0.1, 0.2, 0.3, 0.4, 0.5]}}, 7), ({"n_trials": 13, "pruner": "median"}, 17)],
)
def test_a_stopped_study_resumes_to_the_same_result(settings, die_at):
    settings = {
        "param_space": {"x": FloatDistribution(0, 1)},
        "cv": 3,
        "n_outer": 0,
        "track": False,
    } | settings
    whole = OptunaSearch(Probe(), **settings).fit(ROWS)
    needed, Probe.fits, Probe.die_at = Probe.fits, [], die_at
    search = OptunaSearch(Probe(), storage="sqlite:///study.db", **settings)
    with pytest.raises(KeyboardInterrupt):
        search.fit(ROWS)
    Probe.die_at = None
    pd.testing.assert_frame_equal(pd.DataFrame(search.fit(ROWS).cv_results_), pd.DataFrame(whole.cv_results_))
    assert Probe.fits == needed
    with pytest.raises(InputError, match="begun with other data"):
        search.fit(ROWS + 1)


def test_whole_steps_and_optuna_samplers():
    steps = {"ridge": [Ridge(alpha=1e6), LogisticRegression()]}
    search = OptunaSearch(make_pipeline(Ridge()), steps, sampler=optuna.samplers.RandomSampler(0), n_trials=6)
    assert isinstance(clone(search).set_params(track=False).fit(X, y).best_estimator_[0], LogisticRegression)
    with pytest.raises(InputError, match="did you mean 'alpha'"):
        OptunaSearch(Ridge(), {"alfa": [1]}).fit(X, y)


def test_mlflow_holds_nested_trials_plots_and_models_that_predict_the_same(monkeypatch):
    import mlflow

    data, titration = make_ppant_spectra(40, 240, random_state=0), make_titration(random_state=0).X
    detector = OptunaSearch(
        make_pipeline(PPantFeatures(), PPantClassifier()), {"ppantclassifier__C": [1, 10]}, cv=3, n_outer=1
    ).fit(data.X, data.y, data.groups)
    chain = make_pipeline(NonspecificCorrector(2), KdEstimator(2))
    binding = OptunaSearch(chain, {"kdestimator__model": ["identical"]}, cv=TitrationSplit(3)).fit(titration)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", detector.tracking_uri_)
    client = mlflow.MlflowClient(detector.tracking_uri_)
    parent = client.get_run(detector.run_id_)
    trials = client.search_runs(parent.info.experiment_id, f"tags.mlflow.parentRunId = '{detector.run_id_}'")
    assert sorted(trial.data.params["ppantclassifier__C"] for trial in trials) == ["1", "10"]
    assert parent.data.metrics["test_score"] == detector.test_score_
    assert {item.path for item in client.list_artifacts(detector.run_id_)} == {
        "history.png",
        "parameters.png",
        "model",
    }
    loaded = mlflow.sklearn.load_model(detector.model_uri_)
    assert np.array_equal(loaded.predict_proba(data.X), detector.predict_proba(data.X))
    assert np.array_equal(
        mlflow.sklearn.load_model(binding.model_uri_).predict(titration), binding.predict(titration)
    )


def test_a_store_that_fails_costs_only_the_log():
    Path("taken").write_text("")
    with pytest.warns(DataWarning, match="tracking failed"):
        search = OptunaSearch(Probe(), {"x": [0.3]}, tracking_uri="sqlite:///taken/mlflow.db").fit(ROWS)
    assert (search.test_score_, search.model_uri_) == (0, None)


def test_a_stored_study_refuses_another_scorer():
    search = OptunaSearch(
        SVC(), {"C": [1]}, n_outer=0, storage=optuna.storages.InMemoryStorage(), track=False
    )
    for _ in range(2):
        search.set_params(scoring=make_scorer(accuracy_score)).fit(X, y)
    with pytest.raises(InputError, match="other score"):
        search.set_params(scoring=make_scorer(f1_score)).fit(X, y)


def test_masks_as_folds_and_a_precomputed_kernel():
    masks = [(np.arange(90) % 3 != fold, np.arange(90) % 3 == fold) for fold in range(3)]
    search = OptunaSearch(SVC(kernel="precomputed"), {"C": [1]}, cv=masks, track=False).fit(X @ X.T, y)
    expected = cross_val_score(SVC(kernel="linear"), X, y, cv=PredefinedSplit(np.arange(90) % 3))
    assert search.test_scores_ == pytest.approx(expected)
