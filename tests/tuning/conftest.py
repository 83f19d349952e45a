import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from probe import Probe


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Probe.fits, Probe.die_at = [], None
    for name in ("MLFLOW_EXPERIMENT_ID", "MLFLOW_EXPERIMENT_NAME"):
        monkeypatch.setenv(name, "")  # so that what set_experiment puts there is undone
        monkeypatch.delenv(name)


@pytest.fixture
def postgresql():
    """The address of a new PostgreSQL server, which listens only on a socket in its own folder."""
    pytest.importorskip("psycopg2")
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if found is None or os.name == "nt":
        pytest.skip("PostgreSQL is not installed")
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [Path(found).with_name(program), "-D", f"{folder}/data", *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        run("initdb", "--no-sync", "--auth=trust", "--username=msml")
        run("pg_ctl", "start", "--wait", "-l", f"{folder}/log", "-o", f"-F -h '' -k {folder}")
        try:
            yield f"postgresql+psycopg2://msml@/postgres?host={folder}"
        finally:
            run("pg_ctl", "stop", "--mode=immediate")
