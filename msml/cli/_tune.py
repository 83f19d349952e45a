"""``msml tune``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._core.errors import InputError, without_password
from .._core.files import make_folder
from .._core.flags import collect_flags
from ._options import BatchOptions, Out
from ._run import run
from ._task import Task

if TYPE_CHECKING:
    from ..report._analysis import Analysis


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
    from ..tuning._tracking import Tracker

    tracker = Tracker(enabled=options.track and len(files) > 1)
    with collect_flags():  # each search will tell of a store that fails
        tracker.prepare()
    settings = Settings(storage, out, tracker.uri if options.track else None)
    run(Task("tune", analyse, settings), files, out, options)


def analyse(paths: Sequence[Path], settings: Settings) -> Analysis:
    from ..ppant import PPantClassifier, detector_text
    from ..report._tuning import tuning_analysis
    from ..tuning import read_experiment
    from ..tuning._plots import search_figures
    from ..tuning._tracking import sqlite_uri

    (path,) = paths
    storage, studies, tracking_uri = settings.storage, settings.studies, settings.tracking_uri
    experiment = read_experiment(path)
    search = experiment.search
    if not (storage := storage or search.storage):
        make_folder(studies)
        storage = sqlite_uri(studies / (re.sub(r"[^\w-]", "_", search.study_name)[:100] + ".study.db"))
    search.set_params(storage=storage, track=tracking_uri is not None, tracking_uri=tracking_uri)
    try:
        experiment.run()
    except InputError as error:
        where = f" (it is in {without_password(storage)})" * error.cause.endswith("delete it")
        raise InputError(error.cause + where, error.path or path, error.line) from None
    simulated = " (simulated data)" * experiment.source.startswith("make_")
    analysis = tuning_analysis(search, search_figures(search), f"Tuning: {search.study_name}{simulated}")
    analysis.inputs = experiment.inputs
    if isinstance(search.best_estimator_[-1], PPantClassifier):
        analysis.files["model.json"] = detector_text(search.best_estimator_)
    return analysis
