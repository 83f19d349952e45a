"""Log runs with MLflow. Whatever goes wrong there becomes one warning and never costs a result."""

import getpass
import json
import math
import re
import sys
import tempfile
import time
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

from ... import __version__
from ..._core.errors import without_password
from ..._core.flags import note, warn
from .model import save_model
from .store import Store, timeouts

T = TypeVar("T")

# MLflow's limits
_KEY_LENGTH, _PARAM_LENGTH, _TAG_LENGTH = 240, 6000, 5000


@dataclass(frozen=True)
class Dataset:
    """What a run was fitted to."""

    name: str
    digest: str
    path: str | None = None
    n_rows: int | None = None


def _warns_on_failure(method: Callable[..., T]) -> Callable[..., T | None]:
    @wraps(method)
    def guarded(self: "Tracker", *args: Any, **kwargs: Any) -> T | None:
        if not self.enabled:
            return None
        try:
            if not self._has_answered:
                with timeouts(first_contact=True):
                    self.store.open_as_training()
                self._has_answered = True
            with timeouts(first_contact=False):
                return method(self, *args, **kwargs)
        except Exception as error:
            self.enabled = False
            self.end_open_runs("FAILED")
            cause = without_password(" ".join(str(error).split()))[:300]
            text = f"MLflow tracking failed and was stopped; the results are not affected ({cause})"
            warn(note("tracking.failed", text))
            return None

    return guarded


class Tracker:
    """Writes runs into one store and experiment. Used as a context, it leaves no run and no file open."""

    def __init__(self, uri: str | None = None, experiment: str | None = None, enabled: bool = True) -> None:
        self.store = Store(uri, experiment)
        self.enabled = enabled
        self._has_answered = False
        self._open_runs: list[str] = []

    def __enter__(self) -> "Tracker":
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        self.end_open_runs("KILLED" if isinstance(error, KeyboardInterrupt | SystemExit) else "FAILED")
        self.store.close()

    def end_open_runs(self, status: str) -> None:
        runs, self._open_runs = self._open_runs, []
        with suppress(Exception), timeouts(first_contact=True):  # the store may be what failed
            for run in runs:
                self.store.client.set_terminated(run, status)

    @_warns_on_failure
    def start(self, name: str, parent: str | None = None) -> str:
        """Begin a run and return its id."""
        tags = {"msml.version": __version__} | _origin()
        if parent := parent or self.store.enclosing_run():
            tags["mlflow.parentRunId"] = parent
        run = self.store.client.create_run(self.store.experiment_id, tags=tags, run_name=name[:_KEY_LENGTH])
        self._open_runs.append(run.info.run_id)
        return str(run.info.run_id)

    @_warns_on_failure
    def resume(self, run: str, tag: str) -> set[str] | None:
        """The values of a tag among a run's ended children; None if the experiment does not hold the run."""
        client, experiments = self.store.client, [self.store.experiment_id]
        if not client.search_runs(experiments, f"attributes.run_id = '{run}'"):
            return None
        self._open_runs.append(run)
        children, token = [], None
        while True:
            page = client.search_runs(experiments, f"tags.mlflow.parentRunId = '{run}'", page_token=token)
            children += page
            if not (token := page.token):
                break
        values = set()
        for child in children:
            if tag in child.data.tags and child.info.status != "RUNNING":
                values.add(child.data.tags[tag])
            else:  # cut off while it was being logged
                client.set_terminated(child.info.run_id, "KILLED")
                client.delete_run(child.info.run_id)
        return values

    @_warns_on_failure
    def log(
        self,
        run: str,
        params: Mapping[str, Any] | None = None,
        metrics: Mapping[str, Any] | None = None,
        tags: Mapping[str, Any] | None = None,
        is_new: bool = False,
    ) -> None:
        """Log settings, tags and those metrics that are finite numbers; nothing that the run holds already."""
        from mlflow.entities import Metric, Param, RunTag

        held = None if is_new else self.store.client.get_run(run).data
        held_params, held_metrics = (held.params, held.metrics) if held else ({}, {})
        now = int(time.time() * 1000)
        self.store.client.log_batch(
            run,
            metrics=[
                Metric(key, float(value), now, 0)
                for key, value in _with_legal_keys(metrics).items()
                if isinstance(value, Real) and math.isfinite(value) and held_metrics.get(key) != value
            ],
            params=[
                Param(key, str(value)[:_PARAM_LENGTH])
                for key, value in _with_legal_keys(params).items()
                if key not in held_params  # MLflow's parameters cannot change
            ],
            tags=[RunTag(key, str(value)[:_TAG_LENGTH]) for key, value in _with_legal_keys(tags).items()],
        )

    @_warns_on_failure
    def end(self, run: str, status: str = "FINISHED") -> None:
        self.store.client.set_terminated(run, status)
        if run in self._open_runs:
            self._open_runs.remove(run)

    @_warns_on_failure
    def log_datasets(self, run: str, datasets: Sequence[Dataset]) -> None:
        from mlflow import entities

        inputs = []
        for each in datasets:
            kind, source = ("local", {"uri": each.path}) if each.path else ("code", {"tags": _origin()})
            profile = None if each.n_rows is None else json.dumps({"num_rows": each.n_rows})
            dataset = entities.Dataset(each.name, each.digest[:16], kind, json.dumps(source), profile=profile)
            inputs.append(
                entities.DatasetInput(dataset, [entities.InputTag("mlflow.data.context", "training")])
            )
        if inputs:
            self.store.client.log_inputs(run, inputs)

    @_warns_on_failure
    def log_files(self, run: str, files: Mapping[str, bytes | Path]) -> None:
        """Attach files, given as content or as a path, to a run."""
        with tempfile.TemporaryDirectory() as folder:
            for name, content in files.items():
                path = content if isinstance(content, Path) else Path(folder, name)
                if isinstance(content, bytes):
                    path.write_bytes(content)
                subfolder = Path(name).parent.as_posix()
                self.store.client.log_artifact(run, str(path), None if subfolder == "." else subfolder)

    @_warns_on_failure
    def log_model(self, run: str, model: Any, X: Any) -> str | None:
        """Log a fitted model with an example from X, and return the address that MLflow loads it from."""
        from mlflow.entities import LoggedModelOutput

        client = self.store.client
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model")
            try:
                save_model(model, X, path)
            except Exception as error:  # as for a step with a lambda, which skops cannot hold
                text = f"The run was logged without its model, which cannot be stored ({error})"
                warn(note("tracking.no_model", text))
                return None
            logged = client.create_logged_model(self.store.experiment_id, "model", source_run_id=run)
            client.log_model_artifacts(logged.model_id, str(path))
        client.finalize_logged_model(logged.model_id, "READY")
        client.log_outputs(run, [LoggedModelOutput(logged.model_id, 0)])
        return f"models:/{logged.model_id}"

    def log_results(
        self, summary: Mapping[str, Any], folder: Path, parent: str | None = None, model: Any = None
    ) -> str | None:
        """Log a command's settings, inputs, headline numbers and files as one run.

        ``model`` is a fitted estimator and some of its samples. A search has logged all but the files itself.
        """
        searched = summary["results"].get("mlflow_run_id")
        run = searched or self.start(folder.name if parent else f"msml {summary['command']}", parent)
        self.log_files(run, {name: folder / name for name in [*summary["outputs"], "summary.json"]})
        inputs = [
            Dataset(Path(each["path"]).name, each["sha256"], each["path"]) for each in summary["inputs"]
        ]
        self.log_datasets(run, inputs)
        # The headline of a search's own command repeats what the search logged.
        metrics = None if summary["command"] == "tune" and searched else summary["headline"]
        self.log(run, summary["settings"], metrics, unsafe_tag(summary["flags"]))
        if model and not searched:
            self.log_model(run, *model)
        self.end(run)
        return run


def unsafe_tag(flags: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """The codes of the unsafe flags, by which runs can be filtered."""
    codes = sorted({flag["code"] for flag in flags if flag["level"] == "unsafe"})
    return {"msml.unsafe": ", ".join(codes) or "no"}


def _origin() -> dict[str, str]:
    """The tags from which the UI fills in a run's source and user."""
    program = Path(sys.argv[0]) if sys.argv and sys.argv[0] else Path("python")
    name = program.parent.name if program.name == "__main__.py" else str(program)
    tags = {"mlflow.source.name": name, "mlflow.source.type": "LOCAL"}
    with suppress(KeyError, OSError):  # an account may have no name
        tags["mlflow.user"] = getpass.getuser()
    return tags


def _with_legal_keys(values: Mapping[str, Any] | None) -> dict[str, Any]:
    """The values under keys that MLflow accepts on every system; names that become alike are numbered."""
    legal: dict[str, Any] = {}
    for name, value in (values or {}).items():
        spelled = unicodedata.normalize("NFKC", name).replace("μ", "u").replace("Δ", "d").replace("%", "pct")
        words = (re.sub(r"[^\w\-]+", "_", part).strip("_") for part in spelled.split("."))
        key = ".".join(filter(None, words))[:_KEY_LENGTH] or "value"
        legal[f"{key}_{len(legal)}" if key in legal else key] = value
    return legal
