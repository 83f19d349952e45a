import json
import shutil
import socket
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
import sklearn
import skops.io
from probe import ROWS, Probe
from sklearn.pipeline import Pipeline, make_pipeline

from msml import DataWarning, InputError, Spectrum
from msml._core.files import sqlite_uri
from msml._core.flags import unsafe
from msml.binding import KdEstimator, NonspecificCorrector
from msml.datasets import make_ppant_spectra, make_titration
from msml.ppant import PPantClassifier, PPantFeatures
from msml.tuning import OptunaSearch, trusted_types
from msml.tuning._mlflow.model import save_model

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

TITRATION = make_titration(random_state=0).X


@pytest.fixture(scope="module")
def _store(tmp_path_factory, empty_store):
    return sqlite_uri(Path(shutil.copy(empty_store, tmp_path_factory.mktemp("mlflow"))))


@pytest.fixture
def client(_store, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", _store)
    monkeypatch.setattr(mlflow.tracking.fluent, "_active_experiment_id", None)
    return mlflow.MlflowClient(_store)


def quick(estimator=None, space=None, **settings):
    estimator = Probe() if estimator is None else estimator
    return OptunaSearch(estimator, space or {"x": [0.3]}, cv=2, n_outer=0, refit=False, **settings)


def children(client, run):
    return client.search_runs(client.get_run(run).info.experiment_id, f"tags.mlflow.parentRunId = '{run}'")


def test_a_run_says_what_was_fitted_to_what_and_holds_a_model_that_takes_json_spectra(client):
    data = make_ppant_spectra(40, 240, random_state=0)
    model = make_pipeline(PPantFeatures(), PPantClassifier())
    search = OptunaSearch(model, {"ppantclassifier__C": [1, 10]}, cv=3, n_outer=1, scoring="roc_auc")
    search.fit(data.X, data.y, data.groups)
    run = client.get_run(search.run_id_)
    assert sorted(each.data.params["ppantclassifier__C"] for each in children(client, search.run_id_)) == [
        "1",
        "10",
    ]
    assert run.data.metrics["test_score"] == search.test_score_
    assert run.data.metrics["baseline_score"] == search.baseline_score_
    assert (run.data.params["scorer"], run.data.params["fixed.ppantclassifier__gamma"]) == ("roc_auc", "0.04")
    assert run.data.params["splitter"].startswith("StratifiedGroupKFold(n_splits=3")
    assert run.inputs.dataset_inputs[0].dataset.name == "280 samples"
    assert [f"models:/{each.model_id}" for each in run.outputs.model_outputs] == [search.model_uri_]

    expected = search.predict_proba(data.X)
    assert np.array_equal(mlflow.sklearn.load_model(search.model_uri_).predict_proba(data.X), expected)
    served = mlflow.pyfunc.load_model(search.model_uri_)
    assert len(served.predict(served.input_example)) == 3
    rows = [
        {
            "mz": s.mz.tolist(),
            "intensity": s.intensity.tolist(),
            "precursor_mz": s.precursor_mz,
            "charge": s.charge,
        }
        | dict(zip(["scan_window_low", "scan_window_high"], s.scan_window or (), strict=False))
        for s in data.X[:20]
    ]
    request = pd.DataFrame(json.loads(json.dumps(rows)))
    assert served.predict(request, {"method": "predict_proba"}) == pytest.approx(expected[:20])
    plain = pd.DataFrame([{"mz": [318, 700], "intensity": [80, 10], "precursor_mz": 933.5, "charge": 2}])
    assert served.predict(plain) == search.predict([Spectrum([318, 700], [80, 10], 933.5, 2)])
    requirements = Path(mlflow.pyfunc.get_model_dependencies(search.model_uri_)).read_text().split()
    assert f"scikit-learn=={sklearn.__version__}" in requirements
    assert not [line for line in requirements if line.startswith("msml")]


def test_a_run_goes_where_the_user_has_pointed_mlflow(client, monkeypatch):
    def experiment_of(search):
        return client.get_experiment(client.get_run(search.fit(ROWS).run_id_).info.experiment_id).name

    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", client.create_experiment("by id"))
    assert experiment_of(quick()) == "by id"
    mlflow.set_experiment("chosen")
    assert experiment_of(quick(experiment="named")) == "named"
    with mlflow.start_run() as mine:
        search = quick()
        assert experiment_of(search) == "chosen"
        assert mlflow.active_run().info.run_id == mine.info.run_id
    assert [run.info.run_id for run in children(client, mine.info.run_id)] == [search.run_id_]


def test_any_step_name_is_logged_and_no_run_is_left_running(client):
    name = "fit (Kd, µM) ../%"
    search = quick(Pipeline([(name, Probe())]), {f"{name}__x": [0.3]}).fit(ROWS)
    (trial,) = children(client, search.run_id_)
    assert list(trial.data.params.values()) == ["0.3"]
    assert client.get_run(search.run_id_).info.status == "FINISHED"
    with pytest.raises(InputError, match="no trial succeeded"):
        quick(space={"x": [-1]}, study_name="fails").fit(ROWS)
    Probe.die_at = len(Probe.fits)
    with pytest.raises(KeyboardInterrupt):
        quick(study_name="stopped").fit(ROWS)
    status = {run.info.run_name: run.info.status for run in client.search_runs(trial.info.experiment_id)}
    assert (status["fails"], status["stopped"]) == ("FAILED", "KILLED")
    assert "RUNNING" not in status.values()


def test_users_can_log_a_model_themselves():
    fit = make_pipeline(NonspecificCorrector(2), KdEstimator(2)).fit(TITRATION)
    twin = skops.io.loads(skops.io.dumps(fit), trusted=trusted_types())
    assert np.array_equal(twin.predict(TITRATION), fit.predict(TITRATION))


def test_a_store_that_fails_costs_only_the_log():
    Path("taken").write_text("")
    with pytest.warns(DataWarning, match="tracking failed"):
        search = quick(tracking_uri="sqlite:///taken/mlflow.db").fit(ROWS)
    assert (search.best_params_, search.model_uri_) == ({"x": 0.3}, None)


def test_a_server_that_never_answers_is_asked_once(cli, monkeypatch):
    monkeypatch.setattr("msml.tuning._mlflow.store.CONNECT_SECONDS", 1)
    TITRATION.to_csv("peaks.csv", index=False)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://user:secret@127.0.0.1:{mute.getsockname()[1]}")
        result = cli("kd", "peaks.csv", "--sites", 2, "--unit", "uM", "--track")
        mute.setblocking(False)
        mute.accept()[0].close()
        with pytest.raises(BlockingIOError):
            mute.accept()
    assert result.exit_code == 0
    assert "tracking failed" in result.output
    assert "secret" not in result.output
    assert Path("msml-kd/summary.json").exists()


def test_a_model_fitted_to_whole_numbers_is_served_decimals(tmp_path):
    whole = TITRATION.astype({"ligand": int})
    fit = KdEstimator(2).fit(whole)
    save_model(fit, whole, tmp_path / "model")
    rows = [{"protein": 4, "ligand": 0.9}, {"protein": 4, "ligand": 2}]
    answer = mlflow.models.validate_serving_input(str(tmp_path / "model"), {"dataframe_records": rows})
    assert answer == pytest.approx(fit.predict(pd.DataFrame(rows)))


@pytest.mark.filterwarnings("ignore::msml.DataWarning")
def test_a_client_gets_scores_and_flags_and_no_score_where_detect_gives_none(tmp_path):
    data = make_ppant_spectra(20, 60, random_state=0)
    model = make_pipeline(PPantFeatures(), PPantClassifier()).fit(data.X, data.y)
    model[-1].flags_.append(unsafe("test.doubt", "In doubt."))
    save_model(model, data.X, tmp_path / "model")
    positive = data.X[int(np.argmax(model.decision_function(data.X)))]
    row = {
        "mz": list(positive.mz),
        "intensity": list(positive.intensity),
        "precursor_mz": positive.precursor_mz,
    }
    rows = [row | {"charge": positive.charge, "activation": activation} for activation in ("ETD", "CID")]

    def ask(**params):
        request = {"dataframe_records": rows, "params": params}
        answer = mlflow.models.validate_serving_input(str(tmp_path / "model"), request)
        return json.loads(json.dumps(answer.to_dict("records"), allow_nan=False))

    etd, cid = ask(method="detect")
    assert (etd["called"], etd["score"], bool(etd["note"]), cid["note"]) == (False, None, True, "")
    assert cid["called"] and cid["score"] == pytest.approx(model.decision_function([positive])[0], abs=0.2)
    for answer in (cid, ask(flags=True)[1]):
        assert "test.doubt" in answer["unsafe"]
        assert {"code": "test.doubt", "level": "unsafe", "message": "In doubt.", "about": []} in answer[
            "flags"
        ]
    assert ask(flags=True)[1]["predict"] == 1
