"""Workers that are killed, installations that cannot be written to, and pipes of Windows."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import accidents
import pandas as pd
import psutil
import pytest
from forked import wait_for

import msml
from msml import InputError
from msml.cli._console import say
from msml.cli._options import BatchOptions
from msml.cli._run import run
from msml.cli._task import Task

needs_unix = pytest.mark.skipif(os.name == "nt", reason="uses the signals and permissions of Unix")
WITH_HELPERS = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}


@needs_unix
def test_a_killed_worker_fails_only_its_own_file(tmp_path):
    files = [tmp_path / name for name in ("huge", "small")]
    for file in files:
        file.touch()
    with pytest.raises(InputError, match="1 of 2 files failed"):
        run(
            Task("test", accidents.analyse_or_die, None),
            files,
            tmp_path / "out",
            BatchOptions(report=False, jobs=2),
        )
    batch = pd.read_csv(tmp_path / "out" / "batch.csv")
    assert batch["status"][0] == "failed" and batch["status"][1] in ("done", "skipped")
    assert "memory" in batch["error"][0]


def test_workers_end_when_the_command_is_killed(tmp_path):
    program = """
from accidents import work_for_ever
from msml.cli._workers import local_workers, run_each
with local_workers(2):
    list(run_each({1: work_for_ever, 2: work_for_ever}))
"""
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path, env=WITH_HELPERS) as command:
        try:
            wait_for(lambda: len(list(tmp_path.glob("*.worker"))) == 2)
            workers = [psutil.Process(int(path.stem)) for path in tmp_path.glob("*.worker")]
        finally:
            command.kill()

    def has_ended(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(has_ended, workers)), seconds=30)


@needs_unix
def test_the_kernels_need_no_folder_for_their_cache(tmp_path):
    """Not even root can make a folder where a file has its name."""
    package = shutil.copytree(
        Path(msml.__file__).parent, tmp_path / "msml", ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    (package / "probe.py").write_text(
        "from msml._core.compiled import njit\ndouble = njit()(lambda x: 2 * x)\n"
    )
    modules = [
        ".".join(path.relative_to(tmp_path).with_suffix("").parts)
        for path in package.rglob("*.py")
        if any(word in path.read_text("utf-8") for word in ("njit", "@kernel"))
    ]
    assert {module.split(".")[1] for module in modules} >= {"champ", "hdx", "ppant"}
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("XDG", "NUMBA"))}
    environment |= {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(tmp_path)}
    program = f"import {', '.join(modules)}; print(msml.probe.double(21))"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=environment) == b"42\n"


def test_a_pipe_that_lacks_a_character_gets_it_spelled_out(monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), "cp1252", newline="")
    monkeypatch.setattr(sys, "stdout", pipe)
    say("ΔH −3 × 10⁻¹² µM, 10³ in Łódź")
    assert pipe.buffer.getvalue().decode("cp1252") == "DeltaH -3 × 10^-12 µM, 10³ in \\u0141ódz\n"
