"""A result never costs a file that is not the command's own, and a failed one never costs the last."""

import json
import os
import shutil
import signal
from functools import partial
from pathlib import Path

import accidents
import forked
import pandas as pd
import pytest
from saving import save_as_command

from msml import DataWarning, InputError, KdEstimator
from msml._core.files import checksum
from msml.datasets import make_titration, write_examples
from msml.io import read_titration
from msml.report import make_report
from msml.report._analysis import Analysis

KD = ["--sites", 1, "--unit", "uM", "--out", "out", "--no-report"]
needs_unix = pytest.mark.skipif(os.name == "nt", reason="uses signals and limits of Unix")


def titration(path, kd):
    make_titration([kd], 0, noise=0.002, random_state=0).X.to_csv(path, index=False)
    return path


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def result_with(**files):
    return lambda: Analysis("Title", {}, files=files)


def test_another_commands_model_stays_and_its_summary_and_page_move(tmp_path):
    save_as_command(tmp_path, result_with(model="trained", table="of train"), command="ppant train")
    trained = contents(tmp_path)
    for _ in range(2):
        save_as_command(tmp_path, result_with(table="of detect"), has_page=False, command="ppant detect")
    now = contents(tmp_path)
    moved = {"table", "analysis.py", "report.html", "summary.json"}
    assert set(now) == {"model", "table", "analysis.py", "summary.json"} | {
        f"previous-1/{name}" for name in moved
    }
    assert (now["model"], now["table"]) == (b"trained", b"of detect")
    assert all(now[f"previous-1/{name}"] == trained[name] for name in moved)


def test_a_users_files_and_edits_move_aside_and_the_command_says_so(cli):
    Path("out/constants.csv").mkdir(parents=True)
    mine = {
        "points.csv": b"mine",
        "summary.json": b"[1]",
        "constants.csv/inside": b"too",
        "notes.txt": b"stays",
    }
    for name, content in mine.items():
        Path("out", name).write_bytes(content)
    result = cli("kd", titration("a.csv", 5), *KD)
    assert "previous-1: constants.csv, points.csv, summary.json." in result.output
    assert contents("out/previous-1") | {"notes.txt": Path("out/notes.txt").read_bytes()} == mine

    assert "in the way" not in cli("kd", titration("a.csv", 9), *KD).output
    Path("out/analysis.py").write_text("my pipeline")
    assert cli("kd", "a.csv", *KD).exit_code == 0
    assert contents("out/previous-2") == {"analysis.py": b"my pipeline"}


def test_python_replaces_only_its_own_report(cli):
    cli("kd", titration("a.csv", 5), *KD)
    of_command = contents("out")
    table = read_titration("a.csv", unit="uM")
    report = make_report(KdEstimator().fit(table), table)
    with pytest.warns(DataWarning, match="in the way"):
        report.save("out", tables_only=True)
    report.save("out", tables_only=True)
    assert contents("out/previous-1") | {"analysis.py": Path("out/analysis.py").read_bytes()} == of_command
    assert not Path("out/previous-2").exists()


def test_a_result_of_format_2_is_replaced_except_for_what_was_edited_since(tmp_path):
    old = json.loads((Path(__file__).parents[1] / "stored/v2/summary.json").read_text())
    for name, age in {"kept": 20, "stale": 20, "edited": 0, "summary.json": 10}.items():
        (tmp_path / name).write_text(json.dumps(old | {"outputs": ["kept", "stale", "edited", "../outside"]}))
        os.utime(tmp_path / name, (1e9 - age, 1e9 - age))
    save_as_command(tmp_path, result_with(kept="new", edited="new"), has_page=False, command=old["command"])
    assert set(contents(tmp_path)) == {"kept", "edited", "analysis.py", "summary.json", "previous-1/edited"}


def test_the_examples_replace_no_file_that_was_changed(tmp_path):
    write_examples(tmp_path)
    (tmp_path / "titration.csv").write_text("mine")
    with pytest.warns(DataWarning, match="in the way"):
        write_examples(tmp_path)
    assert contents(tmp_path / "previous-1") == {"titration.csv": b"mine"}


@pytest.mark.parametrize("locked", ["a", "b"])
def test_a_file_that_cannot_be_moved_leaves_the_last_result_whole(tmp_path, monkeypatch, locked):
    save_as_command(tmp_path, result_with(a="old", b="old"), has_page=False)
    (tmp_path / "c").write_text("mine")
    before, replace = contents(tmp_path), Path.replace

    def as_on_windows(source, target):
        if source == tmp_path / locked:
            raise PermissionError(13, "The process cannot access the file")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(InputError, match="open in another program"):
        save_as_command(tmp_path, result_with(a="new", b="new", c="new"), has_page=False)
    assert contents(tmp_path) == before
    assert {path.name for path in tmp_path.iterdir()} == set(before)


@needs_unix
def test_a_full_disk_or_a_kill_leaves_the_last_result_whole(cli):
    cli("kd", titration("a.csv", 5), *KD)
    before = contents("out")
    again = partial(forked.run_msml, "kd", titration("a.csv", 20), *KD)

    code, output = again(before=partial(forked.limit_file_size, len(before["summary.json"]) // 2))
    assert (code, "left as it was" in output, "Traceback" in output) == (1, True, False)
    assert contents("out") == before

    assert again(before=partial(accidents.kill_on_opening, "summary.json"))[0] == -signal.SIGKILL
    assert {name: content for name, content in contents("out").items() if name[0] != "."} == before

    # The swap is finished first, and the draft of the killed process is gone.
    drafts = set(Path("out").glob(".*"))
    assert again(before=accidents.terminate_at_a_rename)[0] == -signal.SIGTERM
    written = json.loads(Path("out/summary.json").read_text())
    assert written["headline"]["Kd1 (µM)"] == pytest.approx(20, rel=0.03)
    assert all(checksum(Path("out", name)) == digest for name, digest in written["checksums"].items())
    assert len(drafts) == 1 and not drafts.pop().exists()


def test_a_file_that_is_corrected_during_a_batch_is_analysed_again(cli, monkeypatch):
    files, fit = [titration("a.csv", 5), titration("b.csv", 5)], KdEstimator.fit
    as_read = checksum("a.csv")
    with monkeypatch.context() as patch:
        patch.setattr(
            KdEstimator, "fit", lambda *data: (shutil.copy(titration("new", 20), "a.csv"), fit(*data))[1]
        )
        cli("kd", *files, "--each", *KD)
    assert json.loads(Path("out/a/summary.json").read_text())["inputs"][0]["sha256"] == as_read
    cli("kd", *files, "--each", *KD)
    batch = pd.read_csv("out/batch.csv")
    assert batch["status"].tolist() == ["done", "skipped"]
    assert batch["Kd1 (µM)"].tolist() == pytest.approx([20, 5], rel=0.03)
