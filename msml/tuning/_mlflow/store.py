"""Which MLflow store and experiment a run belongs in, and how to reach them without a long wait."""

import logging
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import sqlalchemy

from ..._core.errors import without_password
from ..._core.files import sqlite_uri
from .._storage import CONNECT_SECONDS, connect
from .embedded import close_connections, create_if_absent

_DEFAULT_EXPERIMENT = "msml"
_NO_TELEMETRY = "MLFLOW_DISABLE_TELEMETRY=true"
_ANSWER_SECONDS = 20  # for a server that has answered before


@contextmanager
def timeouts(first_contact: bool) -> Iterator[None]:
    """Limit how long MLflow waits, by default minutes, unless the user has set that."""
    limits = {
        "MLFLOW_HTTP_REQUEST_TIMEOUT": str(CONNECT_SECONDS if first_contact else _ANSWER_SECONDS),
        "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0" if first_contact else "1",
        "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    }
    added = {name: value for name, value in limits.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)


def _file_of(uri: str) -> Path | None:
    """The file of an embedded store."""
    if not uri.startswith("sqlite:///"):
        return None
    return Path(unquote(uri.removeprefix("sqlite:///").split("?")[0])).absolute()


def _active_run() -> Any:
    mlflow = sys.modules.get("mlflow")  # without it, no run can be active
    return mlflow.active_run() if mlflow else None


def _current_uri() -> str | None:
    """The store that the user has pointed MLflow at, or is using through its default."""
    if uri := os.environ.get("MLFLOW_TRACKING_URI"):
        return uri
    if "mlflow" in sys.modules and (_active_run() or os.environ.get("MLFLOW_EXPERIMENT_ID")):
        return str(sys.modules["mlflow"].get_tracking_uri())
    return None


class Store:
    """The given store and experiment; else those that MLflow is set to; else ./mlflow.db and "msml"."""

    def __init__(self, uri: str | None, experiment: str | None) -> None:
        current = _current_uri()
        self.uri = str(uri or current or sqlite_uri(Path("mlflow.db")))
        self.file = _file_of(self.uri)
        self._experiment = experiment
        # An active run and an experiment's id mean nothing in another store.
        self._is_current = current in (None, self.uri) or (self.file and self.file == _file_of(current or ""))

    @cached_property
    def client(self) -> Any:
        import mlflow

        for name in ("mlflow", "alembic"):
            logging.getLogger(name).setLevel(logging.ERROR)
        # MLflow would retry for minutes on a database that it cannot open.
        if self.file:
            create_if_absent(self.file)
        elif self.uri.startswith(("postgresql", "mysql", "mssql")):
            connect(sqlalchemy.make_url(self.uri)).close()
        return mlflow.MlflowClient(self.uri)

    def close(self) -> None:
        if "client" in vars(self):
            close_connections(self.client)

    @cached_property
    def experiment_id(self) -> str:
        if self._experiment is None and self._is_current:
            if active := _active_run():
                return str(active.info.experiment_id)
            if chosen := os.environ.get("MLFLOW_EXPERIMENT_ID"):  # mlflow.set_experiment sets it too
                return str(self.client.get_experiment(chosen).experiment_id)
        name = self._experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME") or _DEFAULT_EXPERIMENT
        if found := self.client.get_experiment_by_name(name):
            return str(found.experiment_id)
        artifacts = (self.file.parent / "mlruns").as_uri() if self.file else None
        try:
            return str(self.client.create_experiment(name, artifacts))
        except Exception:
            if found := self.client.get_experiment_by_name(name):  # another process has just made it
                return str(found.experiment_id)
            raise

    def open_as_training(self) -> None:
        """Mark the experiment as one of runs and models, not of traces; a kind that is set stays."""
        from mlflow.exceptions import MlflowException

        if "mlflow.experimentKind" not in self.client.get_experiment(self.experiment_id).tags:
            with suppress(MlflowException):  # another process may set it at the same moment
                self.client.set_experiment_tag(
                    self.experiment_id, "mlflow.experimentKind", "custom_model_development"
                )

    def enclosing_run(self) -> str | None:
        """The user's active run, under which ours is nested."""
        active = _active_run() if self._is_current else None
        return active.info.run_id if active and active.info.experiment_id == self.experiment_id else None

    def how_to_open(self, run: str) -> str:
        """The address of a run, after the command that serves it unless a server does; with no password."""
        shown = without_password(self.uri)
        # MLflow 3.18 takes the view from the address or the browser's last choice, not the experiment's kind.
        page = f"#/experiments/{self.experiment_id}/runs/{run}?workflowType=machine_learning"
        if shown.startswith("http"):
            return f"{shown.rstrip('/')}/{page}"
        return f"{self._ui_command(shown)}\nand open http://127.0.0.1:5000/{page}"

    @staticmethod
    def _ui_command(shown: str) -> str:
        beside = shutil.which("mlflow", path=Path(sys.executable).parent)  # the environment may not be active
        program = beside if beside and beside != shutil.which("mlflow") else "mlflow"
        words = [program, "ui", "--backend-store-uri", shown]
        if os.name == "nt":  # this form works in cmd and in PowerShell
            return f'cmd /c "set {_NO_TELEMETRY}&& {subprocess.list2cmdline(words)}"'
        return f"{_NO_TELEMETRY} {shlex.join(words)}"
