"""``msml tune``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._core.errors import InputError, without_password
from .._core.files import make_folder
from .._core.flags import collect_flags
from ._console import say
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
    from ..tuning import Tracker

    tracker = Tracker(enabled=options.track)
    with collect_flags() as problems:
        tracker.prepare()  # once, before the searches of a batch would each try to make the store
    for problem in problems:
        say(f"warning: {problem}", error=True)
    settings = Settings(storage, out, tracker.store.uri if tracker.enabled else None)
    run(Task("tune", analyse, settings), files, out, replace(options, track=tracker.enabled))


def analyse(paths: Sequence[Path], settings: Settings) -> Analysis:
    from ..report._tuning import tuning_analysis
    from ..tuning import StudyChangedError, model_files, read_experiment, search_plots, sqlite_uri

    (path,) = paths
    experiment = read_experiment(path)
    search = experiment.search
    storage = settings.storage or search.storage
    if not storage:
        make_folder(settings.studies)
        name = re.sub(r"[^\w-]", "_", search.study_name)[:100]
        storage = sqlite_uri(settings.studies / f"{name}.study.db")
    search.set_params(
        storage=storage, track=settings.tracking_uri is not None, tracking_uri=settings.tracking_uri
    )
    try:
        experiment.run()
    except StudyChangedError as error:
        raise InputError(f"{error.cause} (it is in {without_password(storage)})", path) from None
    except InputError as error:
        raise InputError(error.cause, error.path or path, error.line) from None
    title = f"Tuning: {search.study_name}"
    if experiment.source.startswith("make_"):
        title += " (simulated data)"
    analysis = tuning_analysis(search, search_plots(search), title)
    analysis.inputs = experiment.inputs
    analysis.files |= model_files(experiment)
    return analysis
