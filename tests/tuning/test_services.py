"""A real MLflow server and a real Dask cluster, both started here on the loopback address."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest
from optuna.distributions import FloatDistribution
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from msml.datasets import make_ppant_spectra, make_titration
from msml.io import write_mgf
from msml.ppant import PPantClassifier, PPantFeatures, cross_validate_roc
from msml.tuning import OptunaSearch, use_cluster

EXPERIMENT = Path(__file__).parents[2] / "experiments" / "nonspecific.toml"
pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses process groups")


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


@pytest.fixture
def server(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--workers",
        "1",
    ]
    folder = tmp_path / "server"
    folder.mkdir()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    process = subprocess.Popen(command, cwd=folder, env=environment, start_new_session=True, **quiet)

    def listening():
        assert process.poll() is None, "the server stopped"
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    try:
        wait_for(listening)
        yield f"http://127.0.0.1:{port}"
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_a_killed_study_resumes_on_a_server(cli, server, monkeypatch):
    import mlflow

    monkeypatch.setenv("MLFLOW_TRACKING_URI", server)
    client = mlflow.MlflowClient(server)
    arguments = ["tune", str(EXPERIMENT), "--storage", "sqlite:///elsewhere.db"]

    def trials():
        experiment = client.get_experiment_by_name("msml")
        runs = client.search_runs(experiment.experiment_id) if experiment else []
        return [run for run in runs if "mlflow.parentRunId" in run.data.tags]

    process = subprocess.Popen([sys.executable, "-m", "msml", *arguments])
    wait_for(lambda: len(trials()) >= 2)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    assert not Path("msml-tune/summary.json").exists()

    assert cli(*arguments).exit_code == 0
    assert cli("tune", EXPERIMENT, "--no-track", "--out", "whole").exit_code == 0
    assert pd.read_csv("msml-tune/trials.csv").equals(pd.read_csv("whole/trials.csv"))
    stored = optuna.load_study(study_name="nonspecific", storage="sqlite:///elsewhere.db").trials
    assert [trial.state.name for trial in stored] == ["COMPLETE"] * 12
    results = json.loads(Path("msml-tune/summary.json").read_text())["results"]
    assert sorted(int(run.data.tags["msml.trial"]) for run in trials()) == list(range(12))
    assert {run.data.tags["mlflow.parentRunId"] for run in trials()} == {results["mlflow_run_id"]}
    assert "report.html" in {item.path for item in client.list_artifacts(results["mlflow_run_id"])}
    assert mlflow.sklearn.load_model(results["model_uri"])[-1].kd_ == pytest.approx([12.6, 47], rel=0.1)
    assert not Path("mlflow.db").exists()


def test_results_reach_the_disk_when_the_server_is_down(cli, monkeypatch):
    make_titration(random_state=0).X.to_csv("peaks.csv", index=False)
    with socket.socket() as closed:  # ours, and not listening
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://user:secret@127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
        result = cli("kd", "peaks.csv", "--sites", 2, "--unit", "uM", "--track")
    assert result.exit_code == 0
    assert "tracking failed" in result.output
    assert "secret" not in result.output
    assert Path("msml-kd/summary.json").exists()


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as local:
        yield local.scheduler_address


def test_folds_and_batches_on_a_cluster(cli, cluster):
    data = make_ppant_spectra(40, 80, random_state=0)
    arguments = make_pipeline(PPantFeatures(), PPantClassifier()), data.X, data.y
    with use_cluster(cluster):
        remote = cross_validate_roc(*arguments, n_repeats=2)
    assert remote.folds.equals(cross_validate_roc(*arguments, n_repeats=2).folds)
    write_mgf(data.X[:60], "a.mgf")
    write_mgf(data.X[60:], "b.mgf")
    assert cli("ppant", "detect", "a.mgf", "b.mgf", "--scheduler", cluster, "--out", "remote").exit_code == 0
    assert cli("ppant", "detect", "a.mgf", "b.mgf", "--out", "local").exit_code == 0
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
    expected, expected_score = pd.DataFrame(search.fit(X, y).cv_results_), search.test_score_
    with use_cluster(cluster):
        search.fit(X, y)
    assert marker.exists()
    pd.testing.assert_frame_equal(pd.DataFrame(search.cv_results_), expected)
    assert search.test_score_ == expected_score
