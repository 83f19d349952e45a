import pickle
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import optuna
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from optuna.distributions import FloatDistribution
from probe import ROWS, Probe
from scipy import stats
from sklearn.base import clone
from sklearn.datasets import make_classification
from sklearn.metrics import accuracy_score, f1_score, make_scorer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from msml import InputError
from msml._core.estimator import Estimator
from msml.binding import KdEstimator, NonspecificCorrector
from msml.tuning import OptunaSearch

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

X, y = make_classification(90, 6, flip_y=0.15, random_state=0)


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
    tables = (pd.DataFrame(each.cv_results_).filter(regex="(?<!time)$") for each in (search.fit(ROWS), whole))
    pd.testing.assert_frame_equal(*tables)
    assert Probe.fits == needed
    with pytest.raises(InputError, match="begun with other data"):
        search.fit(ROWS + 1)


def scaled(factor):
    return lambda model, X, y: factor * model.score(X, y)


def configured_by(settings):
    def score(model, X, y):
        scores = []
        scores.append(model.score(X, y) ** settings.power)
        return scores[0]

    return score


def folds(*sizes):
    """All of these are the same rows in the same order, cut at other places."""
    return [(np.arange(size), np.arange(size, 90)) for size in sizes]


def svm(*first, **settings):
    return Pipeline([*((f"step{n}", step) for n, step in enumerate(first)), ("svc", SVC(**settings))])


@pytest.mark.parametrize(
    ("name", "before", "after", "message"),
    [
        ("estimator", svm(), svm(StandardScaler()), "steps"),
        ("estimator", svm(StandardScaler()), svm(), "steps"),
        ("estimator", svm(StandardScaler()), svm(MinMaxScaler()), "steps"),
        ("estimator", svm(), svm(gamma=3.0), "svc__gamma"),
        (
            "estimator",
            svm(FunctionTransformer(lambda X: X + 1)),
            svm(FunctionTransformer(lambda X: X + 2)),
            "func",
        ),
        ("scoring", make_scorer(accuracy_score), make_scorer(f1_score), "score"),
        ("scoring", lambda m, X, y: m.score(X, y), lambda m, X, y: -m.score(X, y), "score"),
        ("scoring", scaled(1), scaled(-1), "score"),
        (
            "scoring",
            make_scorer(partial(f1_score, pos_label=0)),
            make_scorer(partial(f1_score, pos_label=1)),
            "score",
        ),
        (
            "scoring",
            configured_by(SimpleNamespace(power=1)),
            configured_by(SimpleNamespace(power=2)),
            "score",
        ),
        ("estimator", svm(coef0=1), svm(coef0=1.0), "coef0"),
        ("cv", folds(40, 50), folds(50, 60), "folds"),
        ("fast_params", None, {"svc__tol": 0.1}, "tol"),
        ("param_space", {"svc__C": stats.expon(scale=1)}, {"svc__C": stats.expon(scale=2)}, "ranges"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_stored_study_resumes_unchanged_and_refuses_any_change(name, before, after, message):
    storage = optuna.storages.InMemoryStorage()
    search = OptunaSearch(svm(), {"svc__C": [1]}, n_trials=1, cv=2, n_outer=0, storage=storage, track=False)
    for _ in range(2):
        assert len(search.set_params(**{name: before}).fit(X, y).study_.trials) == 1
    with pytest.raises(InputError, match=f"begun with other .*{message}"):
        search.set_params(**{name: after}).fit(X, y)


def test_a_score_that_keeps_count_of_its_calls_is_still_the_same_score():
    calls, count = [], 0

    def score(model, X, y):
        nonlocal count
        calls.append(count := count + 1)
        return model.score(X, y)

    search = OptunaSearch(
        SVC(), {"C": [1]}, cv=2, n_outer=0, scoring=score, storage="sqlite:///s.db", track=False
    )
    search.fit(X, y).fit(X, y)
    assert calls == [1, 2]


def test_a_study_that_is_extended_to_its_whole_grid_repeats_nothing():
    search = OptunaSearch(Probe(), {"x": [0.1, 0.2, 0.3, 0.4]}, n_trials=1, cv=2, n_outer=0, track=False)
    search.set_params(storage=optuna.storages.InMemoryStorage()).fit(ROWS)
    assert sorted(search.set_params(n_trials=9).fit(ROWS).cv_results_["param_x"]) == [0.1, 0.2, 0.3, 0.4]


class Intruder(Probe):
    """While it is being fitted, another process tries the same study."""

    storage, said = None, None

    def fit(self, X, y=None):
        if Intruder.said is None:
            code = "import sys; from msml.tuning._storage import open_storage as o; o(sys.argv[1], 'msml').__enter__()"
            other = subprocess.run([sys.executable, "-c", code, self.storage], capture_output=True, text=True)
            Intruder.said = other.stderr
        return self


@pytest.fixture
def sqlite():
    return "sqlite:///study.db"


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_study_is_run_by_one_process_at_a_time_and_resumes_after_it(request, database):
    Intruder.storage, Intruder.said = request.getfixturevalue(database), None
    search = OptunaSearch(
        Intruder(), {"x": FloatDistribution(0, 1)}, n_trials=2, cv=3, n_outer=1, track=False
    )
    first = search.set_params(storage=Intruder.storage).fit(ROWS).cv_results_["params"]
    assert "another process is running the study 'msml'" in Intruder.said
    assert search.set_params(n_trials=3).fit(ROWS).cv_results_["params"][:-1] == first
    with pytest.raises(InputError, match="begun with other data"):
        search.fit(ROWS + 1)


def stored_study(name):
    with closing(sqlite3.connect("study.db")) as database:
        database.executescript((Path(__file__).parents[1] / "stored" / name).read_text())
    return "sqlite:///study.db"


def test_a_study_of_format_1_goes_on_with_its_shuffled_rows_and_says_that_they_leak():
    table = pd.read_csv(Path(__file__).parents[1] / "stored/v1/titration.csv")
    table.columns = ["protein", "ligand", *table.columns[2:]]
    chain = Pipeline([("correct", NonspecificCorrector(2)), ("fit", KdEstimator(2))])
    settings = {"cv": 3, "n_outer": 0, "storage": stored_study("v1/shuffled_study.sql"), "track": False}
    space = {"fit__model": ["stepwise", "identical"]}
    for other in (chain[1:], Pipeline([("scale", FunctionTransformer()), *chain.steps])):
        with pytest.raises(InputError, match="begun with other steps"):
            OptunaSearch(other, space, **settings).fit(table)
    before = optuna.load_study(study_name="msml", storage=settings["storage"]).trials
    for _ in range(2):  # the first makes it a study of format 2
        search = OptunaSearch(chain, space, **settings).fit(table)
        assert search.study_.trials == before
        assert {"tuning.shuffled_folds", "tuning.old_study"} <= {flag.code for flag in search.flags_}
        assert_unsafe(search.flags_, "tuning.shuffled_folds")


def test_a_pickled_search_holds_no_private_class_and_one_of_the_first_release_loads():
    search = OptunaSearch(SVC(), {"C": [1]}, cv=3, n_outer=1, track=False).fit(X, y)
    modules = set(re.findall(r"msml\.[\w.]+", pickle.dumps(search, 0).decode("latin-1")))
    assert modules <= {"msml.tuning._search", "msml._core.flags"}
    new = (
        "refit",
        "baseline_score_",
        "baseline_scores_",
        "gain_",
        "gain_interval_",
        "verdict_",
        "flags_",
        "cv_",
    )
    old = OptunaSearch.__new__(OptunaSearch)
    old.__setstate__({name: value for name, value in search.__getstate__().items() if name not in new})
    assert (old.predict(X) == search.predict(X)).all()
    assert (old.verdict_, clone(old).refit) == ("not tested", True)


class Level(Estimator):
    def __init__(self, x=0.0):
        self.x = x

    def fit(self, X, y=None):
        self.level_ = self.x + getattr(self, "offset", 0)
        return self

    def score(self, X, y=None):
        return self.level_


def test_a_parameter_that_a_study_does_not_know_keeps_its_scores_or_is_refused(monkeypatch):
    def with_offset(self, x=0.0, offset=10):
        self.x, self.offset = x, offset

    settings = {"cv": 2, "n_outer": 1, "storage": optuna.storages.InMemoryStorage(), "track": False}
    OptunaSearch(Level(), {"x": [1.0]}, **settings).fit(ROWS)
    monkeypatch.setattr("msml.tuning._identity.__version__", "9")
    monkeypatch.setattr(Level, "__init__", with_offset)
    monkeypatch.setattr(Level, "_former_values", {"offset": 0})
    search = OptunaSearch(Level(), {"x": [1.0]}, **settings).fit(ROWS)
    assert (search.test_score_, search.best_estimator_.offset) == (1, 0)
    with pytest.raises(InputError, match="other setting offset"):
        OptunaSearch(Level(offset=3), {"x": [1.0]}, **settings).fit(ROWS)
