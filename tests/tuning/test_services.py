"""A real MLflow server and a real Dask cluster, both started here on the loopback address."""

import json
import os
import shutil
import signal
import socket
import sys
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import accidents
import forked
import numpy as np
import optuna
import pandas as pd
import pytest
from forked import wait_for
from optuna.distributions import FloatDistribution
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from msml.binding import BoundStateExtractor, KdEstimator
from msml.datasets import make_ppant_spectra, make_titration_spectra
from msml.io import write_mgf
from msml.ppant import PPantClassifier, PPantFeatures, cross_validate_roc
from msml.tuning import OptunaSearch, use_cluster
from msml.tuning._mlflow.model import save_model

EXPERIMENT = Path(__file__).parents[2] / "experiments" / "nonspecific.toml"
QUICKER = """n_outer = 1
[fast]
KdEstimator.interval = "covariance"
KdEstimator.plateau = false
KdEstimator.offset = false
"""
pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses process groups")


@contextmanager
def mlflow_service(folder, *arguments):
    """Run a command of MLflow that serves on the loopback address, and give its address."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    place = "--host", "127.0.0.1", "--port", str(port), "--workers", "1"
    folder.mkdir(exist_ok=True)
    variables = {
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    with forked.running("mlflow", [*arguments, *place], folder, **variables) as process:

        def listening():
            assert process.is_alive(), (folder / "log").read_text()
            with socket.socket() as client:
                return client.connect_ex(("127.0.0.1", port)) == 0

        wait_for(listening)
        yield f"http://127.0.0.1:{port}"


@pytest.fixture
def server(tmp_path, empty_store):
    (tmp_path / "server").mkdir()
    shutil.copy(empty_store, tmp_path / "server")
    with mlflow_service(tmp_path / "server", "server") as address:
        yield address


def test_a_killed_study_resumes_on_a_server(cli, server, monkeypatch, tmp_path_factory):
    import mlflow

    monkeypatch.setenv("MLFLOW_TRACKING_URI", server)
    # A model holds a copy of msml, which would take a request for each file. The next test has the whole copy.
    monkeypatch.setattr("msml.tuning._mlflow.model._PACKAGE", tmp_path_factory.mktemp("package"))
    client = mlflow.MlflowClient(server)
    text = EXPERIMENT.read_text("utf-8").replace("n_splits = 4", "n_splits = 3")
    Path("nonspecific.toml").write_text(text.replace("n_trials = 12", "n_trials = 4") + QUICKER, "utf-8")
    arguments = ["tune", "nonspecific.toml", "--storage", "sqlite:///elsewhere.db"]

    def trials():
        experiment = client.get_experiment_by_name("msml")
        runs = client.search_runs(experiment.experiment_id) if experiment else []
        return [run for run in runs if "mlflow.parentRunId" in run.data.tags]

    in_the_third_trial = partial(accidents.kill_at_a_fit, 8)
    assert forked.run_msml(*arguments, before=in_the_third_trial)[0] == -signal.SIGKILL
    assert len(trials()) == 2
    assert not Path("msml-tune/summary.json").exists()

    assert cli(*arguments).exit_code == 0
    assert cli("tune", "nonspecific.toml", "--no-track", "--no-report", "--out", "whole").exit_code == 0
    assert pd.read_csv("msml-tune/trials.csv").equals(pd.read_csv("whole/trials.csv"))
    stored = optuna.load_study(study_name="nonspecific", storage="sqlite:///elsewhere.db").trials
    assert [trial.state.name for trial in stored] == ["COMPLETE"] * 4
    results = json.loads(Path("msml-tune/summary.json").read_text())["results"]
    assert sorted(int(run.data.tags["msml.trial"]) for run in trials()) == list(range(4))
    assert {run.data.tags["mlflow.parentRunId"] for run in trials()} == {results["mlflow_run_id"]}
    assert "report.html" in {item.path for item in client.list_artifacts(results["mlflow_run_id"])}
    assert mlflow.sklearn.load_model(results["model_uri"])[-1].kd_ == pytest.approx([12.6, 47], rel=0.1)
    assert not Path("mlflow.db").exists()
    metrics = client.get_run(results["mlflow_run_id"]).data.metrics
    assert list(metrics.values()).count(results["test_score"]) == 1


def test_a_model_answers_json_from_mlflow_models_serve(tmp_path):
    X = make_titration_spectra(charges=range(8, 11), random_state=0).X
    model = make_pipeline(BoundStateExtractor(226, 3), KdEstimator(3)).fit(X)
    save_model(model, X, tmp_path / "model")
    assert (tmp_path / "model/code/msml/_shipped/models/ppant-detector.json").is_file()
    row = X.iloc[3]
    spectrum = {"mz": row.spectrum.mz.tolist(), "intensity": row.spectrum.intensity.tolist()}
    records = [{"protein": row.protein, "ligand": round(row.ligand)} | spectrum]
    arguments = "models", "serve", "--model-uri", str(tmp_path / "model"), "--env-manager", "local"
    with mlflow_service(tmp_path / "served", *arguments) as address:
        body = json.dumps({"dataframe_records": records}).encode()
        request = Request(f"{address}/invocations", body, {"Content-Type": "application/json"})
        with build_opener(ProxyHandler({})).open(request) as answer:
            predictions = json.load(answer)["predictions"]
    assert np.array(predictions) == pytest.approx(model.predict(X[3:4].assign(ligand=round(row.ligand))))


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    forked.context()
    by_fork = pytest.importorskip("dask").config.set(
        {"distributed.worker.multiprocessing-method": "forkserver"}
    )
    with by_fork, distributed.LocalCluster(**settings) as local:
        yield local.scheduler_address


def test_folds_and_batches_on_a_cluster(cli, cluster):
    data = make_ppant_spectra(40, 80, random_state=0)
    arguments = make_pipeline(PPantFeatures(), PPantClassifier()), data.X, data.y
    with use_cluster(cluster):
        remote = cross_validate_roc(*arguments, n_repeats=2)
    assert remote.folds.equals(cross_validate_roc(*arguments, n_repeats=2).folds)
    write_mgf(data.X[:60], "a.mgf")
    write_mgf(data.X[60:], "b.mgf")
    detect = "ppant", "detect", "a.mgf", "b.mgf"
    assert cli(*detect, "--scheduler", cluster, "--out", "remote").exit_code == 0
    assert cli(*detect, "--no-report", "--out", "local").exit_code == 0
    assert Path("remote/detections.csv").read_bytes() == Path("local/detections.csv").read_bytes()


def test_trials_on_a_cluster_that_loses_a_worker(cluster, tmp_path):
    here, marker = os.getpid(), tmp_path / "killed"

    def score(model, X, y):
        if os.getpid() != here and model.alpha > 1:
            with suppress(FileExistsError):
                marker.touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
        return model.score(X, y)

    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 8))  # large enough for joblib to want to scatter it
    y = X[:, 0] + rng.normal(size=3000)
    search = OptunaSearch(
        Ridge(), {"alpha": FloatDistribution(0.01, 1e4, log=True)}, n_trials=12, scoring=score
    )
    search.set_params(track=False, n_outer=1)
    expected, expected_score = search.fit(X, y).cv_results_, search.test_score_
    with use_cluster(cluster):
        search.fit(X, y)
    assert marker.exists()
    assert search.cv_results_["params"] == expected["params"]
    assert search.cv_results_["mean_test_score"].tolist() == expected["mean_test_score"].tolist()
    assert search.test_score_ == expected_score
