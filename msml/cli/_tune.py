"""``msml tune``."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._core.errors import InputError
from .._core.files import sqlite_uri
from ._options import BatchOptions, Out
from ._run import run
from ._task import Task

if TYPE_CHECKING:
    from ..report import Report
    from ._script import Script


@dataclass(frozen=True)
class Settings:
    storage: str | None
    studies: Path  # the folder for a study that has no other storage
    tracking_uri: str | None


@dataclass(frozen=True)
class TrackedOptions(BatchOptions):
    track: Annotated[
        bool, typer.Option(help="Log every trial with MLflow, to MLFLOW_TRACKING_URI or else ./mlflow.db.")
    ] = True


def command(
    files: Annotated[list[Path], typer.Argument(help="Experiment files (TOML); several are a batch.")],
    *,
    storage: Annotated[
        str | None, typer.Option(help="An Optuna storage URL; by default a SQLite file in --out.")
    ] = None,
    out: Out = Path("msml-tune"),
    options: TrackedOptions,
) -> None:
    """Search the settings of an analysis. Run it again to resume a search that was stopped."""
    # Workers on other machines have neither this folder nor these variables.
    uri = os.environ.get("MLFLOW_TRACKING_URI") or sqlite_uri(Path("mlflow.db"))
    run(Task("tune", analyse, Settings(storage, out, uri if options.track else None)), files, out, options)


def analyse(paths: Sequence[Path], settings: Settings, script: Script) -> Report:
    from ..tuning import read_experiment

    (path,) = paths
    experiment = script.call("experiment", read_experiment, path)
    search = script.attribute(experiment, "search")
    if settings.tracking_uri is None:
        script.call("", search.set_params, track=False)
    # These change no result, and an address may hold a password, so analysis.py goes without them.
    search.set_params(storage=settings.storage or search.storage, tracking_uri=settings.tracking_uri)
    try:
        script.call("search", experiment.run, script.output_folder(settings.studies))
    except InputError as error:
        raise InputError(error.cause, error.path or path, error.line) from None
    X, y, groups = (script.attribute(experiment, name) for name in ("X", "y", "groups"))
    title = f"Tuning: {search.study_name} (simulated data)" if experiment.source.startswith("make_") else None
    return script.report(search, X, y, groups=groups, title=title)
