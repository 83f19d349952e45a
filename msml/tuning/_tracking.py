"""Log runs with MLflow. Whatever goes wrong there becomes one warning and never costs a result."""

import logging
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
import unicodedata
from collections.abc import Callable, Mapping
from functools import cached_property, wraps
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

from .. import __version__
from .._core.errors import without_password
from .._core.flags import warn

T = TypeVar("T")


def sqlite_uri(path: Path) -> str:
    """The address of an embedded store."""
    return "sqlite:///" + path.absolute().as_posix().replace("%", "%25").replace("?", "%3F")


def _forgiving(method: Callable[..., T]) -> Callable[..., T | None]:
    @wraps(method)
    def guarded(self: "Tracker", *args: Any, **kwargs: Any) -> T | None:
        if not self.enabled:
            return None
        try:
            return method(self, *args, **kwargs)
        except Exception as error:
            self.enabled = False
            cause = without_password(" ".join(str(error).split()))[:300]
            warn(f"MLflow tracking failed and was stopped; the results are not affected ({cause})")
            return None

    return guarded


class Tracker:
    """One MLflow store and experiment: the given address, else MLFLOW_TRACKING_URI, else ./mlflow.db."""

    def __init__(self, uri: str | None = None, experiment: str | None = None, enabled: bool = True) -> None:
        self.uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or sqlite_uri(Path("mlflow.db"))
        self.experiment = experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME") or "msml"
        self.enabled = enabled

    def how_to_open(self) -> str:
        """The command that opens an embedded store, or a server's address, without a password."""
        shown = without_password(self.uri)
        if shown.startswith("http"):
            return shown
        beside = shutil.which("mlflow", path=Path(sys.executable).parent)  # the environment may not be active
        words = [
            beside if beside and beside != shutil.which("mlflow") else "mlflow",
            "ui",
            "--backend-store-uri",
            shown,
        ]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)

    @cached_property
    def client(self) -> Any:
        # By default MLflow waits for minutes on a server that is down.
        os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
        os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
        import mlflow

        for name in ("mlflow", "alembic"):
            logging.getLogger(name).setLevel(logging.ERROR)
        if self._store_file:
            # MLflow would retry for minutes here too.
            self._store_file.parent.mkdir(parents=True, exist_ok=True)
            self._store_file.open("ab").close()
        return mlflow.MlflowClient(self.uri)

    @property
    def _store_file(self) -> Path | None:
        embedded = self.uri.startswith("sqlite:///")
        return (
            Path(unquote(self.uri.removeprefix("sqlite:///").split("?")[0])).absolute() if embedded else None
        )

    @cached_property
    def _experiment_id(self) -> str:
        if found := self.client.get_experiment_by_name(self.experiment):
            return found.experiment_id
        beside = self._store_file and (self._store_file.parent / "mlruns").as_uri()
        return self.client.create_experiment(self.experiment, beside)

    @_forgiving
    def prepare(self) -> str:
        """Make the store and the experiment, before several processes would each try to."""
        return self._experiment_id

    @_forgiving
    def start(self, name: str, parent: str | None = None) -> str:
        """Begin a run and return its id."""
        tags = {"msml.version": __version__} | ({"mlflow.parentRunId": parent} if parent else {})
        return self.client.create_run(self._experiment_id, tags=tags, run_name=name).info.run_id

    @_forgiving
    def resume(self, run: str, tag: str) -> set[str] | None:
        """The values of a tag among a run's ended children; None if the store does not hold the run."""
        ours = self.client.search_runs([self._experiment_id], f"attributes.run_id = '{run}'")
        if not ours:
            return None
        values, token = set(), None
        while True:
            page = self.client.search_runs(
                [self._experiment_id], f"tags.mlflow.parentRunId = '{run}'", page_token=token
            )
            for child in page:
                if child.info.status == "RUNNING":  # cut off while it was being logged
                    self.client.delete_run(child.info.run_id)
                elif tag in child.data.tags:
                    values.add(child.data.tags[tag])
            if not (token := page.token):
                return values

    @_forgiving
    def finish(
        self,
        run: str,
        params: Mapping[str, Any],
        metrics: Mapping[str, Any],
        status: str = "FINISHED",
        tags: Mapping[str, str] | None = None,
    ) -> None:
        """Log the settings and those values that are finite numbers, and end the run."""
        from mlflow.entities import Metric, Param, RunTag

        now = int(time.time() * 1000)
        numbers = {_name(name): float(value) for name, value in metrics.items() if isinstance(value, Real)}
        self.client.log_batch(
            run,
            metrics=[Metric(name, value, now, 0) for name, value in numbers.items() if math.isfinite(value)],
            params=[Param(_name(name), str(value)[:6000]) for name, value in params.items()],
            tags=[RunTag(name, value[:5000]) for name, value in (tags or {}).items()],
        )
        self.client.set_terminated(run, status)

    @_forgiving
    def log_files(self, run: str, files: Mapping[str, bytes | Path]) -> None:
        """Attach files, given as content or as a path, to a run."""
        with tempfile.TemporaryDirectory() as folder:
            for name, content in files.items():
                path = content if isinstance(content, Path) else Path(folder, name)
                if isinstance(content, bytes):
                    path.write_bytes(content)
                self.client.log_artifact(run, str(path))

    @_forgiving
    def log_model(self, run: str, model: Any) -> str:
        """Store a fitted model with skops, and return the address that ``mlflow.sklearn.load_model`` takes."""
        import mlflow.sklearn
        import skops.io

        with tempfile.TemporaryDirectory() as folder:
            mlflow.sklearn.save_model(
                model,
                Path(folder, "model"),
                serialization_format="skops",
                skops_trusted_types=skops.io.get_untrusted_types(data=skops.io.dumps(model)),
                pip_requirements=[f"msml=={__version__}"],
            )
            self.client.log_artifacts(run, str(Path(folder, "model")), "model")
        return f"runs:/{run}/model"

    def log_results(self, summary: Mapping[str, Any], folder: Path, parent: str | None = None) -> str | None:
        """Log a command's settings, headline numbers and files as one run."""
        searched = summary["results"].get("mlflow_run_id")  # then its settings are logged already
        run = searched or self.start(folder.name if parent else f"msml {summary['command']}", parent)
        self.log_files(run, {name: folder / name for name in [*summary["outputs"], "summary.json"]})
        self.finish(run, {} if searched else summary["settings"], summary["headline"])
        return run


def _name(text: str) -> str:
    """A key that MLflow accepts on every system."""
    spelled = unicodedata.normalize("NFKC", text).replace("μ", "u").replace("Δ", "d").replace("%", "pct")
    return re.sub(r"[^\w\-]+", "_", spelled).strip("_")[:240] or "value"
