"""``msml tune``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import InputError, without_password
from .._files import make_folder
from ._run import Force, Jobs, Out, Scheduler, collect_warnings, run

if TYPE_CHECKING:
    from ..report._analysis import Analysis


def command(
    files: Annotated[list[Path], typer.Argument(help="Experiment files (TOML); several are a batch.")],
    storage: Annotated[
        str | None, typer.Option(help="An Optuna storage URL; by default a SQLite file in --out.")
    ] = None,
    out: Out = Path("msml-tune"),
    track: Annotated[
        bool, typer.Option(help="Log every trial with MLflow, to MLFLOW_TRACKING_URI or else ./mlflow.db.")
    ] = True,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Search the settings of an analysis. Run it again to resume a search that was stopped."""
    from ..tuning._tracking import Tracker

    tracker = Tracker(enabled=track and len(files) > 1)
    with collect_warnings():  # each search will tell of a store that fails
        tracker.prepare()
    settings = {"storage": storage, "studies": out, "tracking_uri": tracker.uri if track else None}
    run("tune", analyse, files, settings, out=out, track=track, jobs=jobs, scheduler=scheduler, force=force)


def analyse(paths: Sequence[Path], storage: str | None, studies: Path, tracking_uri: str | None) -> Analysis:
    from ..ppant import PPantClassifier
    from ..ppant._store import detector_text
    from ..report._tuning import tuning_analysis
    from ..tuning import read_experiment
    from ..tuning._plots import search_figures
    from ..tuning._tracking import sqlite_uri

    (path,) = paths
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
