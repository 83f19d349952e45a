"""TRANSITION: the runner for commands whose settings are still a dict."""

from functools import partial
from typing import Annotated, Any

import typer

from . import _run
from ._options import BatchOptions, Out
from ._task import Overview, Task

__all__ = ["Force", "Jobs", "Out", "Scheduler", "Track", "run"]
Track = Annotated[bool, typer.Option("--track", help="Log the run with MLflow.")]
Jobs = Annotated[int, typer.Option("--jobs", help="Processes to use; -1 for every core.")]
Scheduler = Annotated[str | None, typer.Option("--scheduler", help="Address of a Dask scheduler.")]
Force = Annotated[bool, typer.Option("--force", help="In a batch, redo the files that are finished too.")]


def _spread(function: Any, first: Any, settings: Any) -> Any:
    return function(first, **settings)


def run(
    command: str,
    analyse: Any,
    files: Any,
    settings: Any,
    *,
    out: Any,
    pooled: bool = False,
    combine: Any = None,
    combine_settings: Any = None,
    **options: Any,
) -> None:
    task = Task(command, partial(_spread, analyse), settings)
    if pooled:
        _run.run_pooled(task, files, out, BatchOptions(**options))
        return
    overview = combine and Overview(partial(_spread, combine), combine_settings or {}, bool(combine_settings))
    _run.run(task, files, out, BatchOptions(**options), overview)
