"""Interrupts, full disks and mistakes must not block a search or its tracking for good."""

import os
import signal
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path

import forked
import pandas as pd
import psutil
import pytest
from probe import ROWS, Probe

from msml import InputError
from msml._core.files import sqlite_uri
from msml.datasets import make_titration
from msml.tuning import OptunaSearch

needs_unix = pytest.mark.skipif(os.name == "nt", reason="uses signals and limits of Unix")
TRACKED = ["kd", "a.csv", "--sites", "1", "--unit", "uM", "--no-report", "--track"]
EXPERIMENT = """
data = {{ source = "make_uptake" }}
pipeline = [{{ estimator = "ResidueAverager" }}]
space = {{ ResidueAverager = {{ threshold = {} }} }}
splitter = {{ n_splits = 3 }}
search = {{ n_outer = 0 }}
"""


def count_runs():
    with closing(sqlite3.connect("mlflow.db")) as database:
        return database.execute("SELECT count(*) FROM runs WHERE status = 'FINISHED'").fetchone()[0]


@needs_unix
def test_a_store_survives_a_kill_and_two_commands_at_its_creation(tmp_path):
    make_titration([5], 0, random_state=0).X.to_csv("a.csv", index=False)
    with forked.running("msml", TRACKED, tmp_path) as killed:
        forked.wait_for(lambda: any(path.stat().st_size for path in tmp_path.glob("*mlflow.db*.part")))
        os.kill(killed.pid, signal.SIGKILL)
    assert not Path("mlflow.db").exists()
    with closing(sqlite3.connect("mlflow.db")) as database:  # what an interrupt left with earlier versions
        database.executescript("CREATE TABLE experiments (a); CREATE TABLE _alembic_tmp_runs (a);")

    with (
        forked.running("msml", [*TRACKED, "--out", "one"], tmp_path) as one,
        forked.running("msml", [*TRACKED, "--out", "two"], tmp_path) as two,
    ):
        one.join(180)
        two.join(180)
    assert "failed" not in Path("log").read_text()
    assert count_runs() == 2
    assert list(tmp_path.glob("*.part*")) == []


@needs_unix
def test_a_full_disk_stops_a_search_with_a_message_and_it_goes_on_later(cli):
    def tune(n_trials, limit):
        text = EXPERIMENT.format("{ low = 0.4, high = 0.6 }").replace(
            "n_outer", f"n_trials = {n_trials}, n_outer"
        )
        Path("a.toml").write_text(text)
        arguments = ["tune", "a.toml", "--no-track", "--no-report"]
        if limit is None:
            return cli(*arguments).exit_code, ""
        return forked.run_msml(*arguments, before=partial(forked.limit_file_size, limit))

    for n_trials, limit, cause in [(1, 30_000, "cannot open"), (2, 3000, "cannot write to")]:
        code, output = tune(n_trials, limit)
        assert (code, f"{cause} the study's storage" in output, "Traceback" in output) == (1, True, False), (
            output
        )
        assert tune(n_trials, None)[0] == 0
    assert pd.read_csv("msml-tune/trials.csv")["state"].tolist() == ["complete", "complete"]


def test_a_study_without_a_finished_trial_does_not_block_the_corrected_file(cli):
    Path("a.toml").write_text(EXPERIMENT.format([40, 50]))
    tune = partial(cli, "tune", "a.toml", "--no-track", "--no-report")
    assert "no trial succeeded" in tune().output
    Path("a.toml").write_text(EXPERIMENT.format([0.4, 0.5]))
    assert tune().exit_code == 0
    Path("a.toml").write_text(EXPERIMENT.format([0.3, 0.5]))
    assert "was begun with other ranges" in tune().output


def test_a_study_that_was_interrupted_in_its_first_trial_takes_other_settings():
    search = partial(OptunaSearch, Probe(), storage="sqlite:///study.db", track=False, n_outer=0)
    Probe.die_at = 2
    with pytest.raises(KeyboardInterrupt):
        search({"x": [0.1, 0.2]}).fit(ROWS)
    Probe.die_at = None
    assert search({"x": [0.3, 0.9]}).fit(ROWS).best_params_ == {"x": 0.3}
    with pytest.raises(InputError, match="other ranges"):
        search({"x": [0.1, 0.2]}).fit(ROWS)


def test_a_search_leaves_no_database_open_even_in_a_folder_with_a_percent_sign(tmp_path):
    folder = tmp_path / "50%25 D2O"
    folder.mkdir()
    addresses = {"storage": sqlite_uri(folder / "study.db"), "tracking_uri": sqlite_uri(folder / "mlflow.db")}
    search = OptunaSearch(Probe(), {"x": [0.1, 0.2]}, n_outer=0, refit=False, **addresses).fit(ROWS)
    assert search.run_id_ and len(search.study_.trials) == 2
    assert {path.name for path in folder.glob("*.db")} == {"study.db", "mlflow.db"}
    assert [file.path for file in psutil.Process().open_files() if "D2O" in file.path] == []
