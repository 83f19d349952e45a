"""Run an analysis for a command: the options, files, warnings and tracking that all commands share.

A command declares the options below and hands them on::

    def command(files: list[Path], sites: int = 1, out: Out = Path("msml-kd"), track: Track = False,
                jobs: Jobs = 1, scheduler: Scheduler = None, force: Force = False) -> None:
        run("kd", analyse, files, {"sites": sites}, out=out, track=track, jobs=jobs, scheduler=scheduler,
            force=force)
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._errors import DataWarning, InputError
from .._parallel import use_cluster
from ._console import say, say_summary

if TYPE_CHECKING:
    from ..report._analysis import Analysis
    from ..report._folder import Summary

Out = Annotated[Path, typer.Option("--out", help="Folder for the tables, summary.json and report.html.")]
Track = Annotated[
    bool, typer.Option("--track", help="Log the run with MLflow, to MLFLOW_TRACKING_URI or else ./mlflow.db.")
]
Jobs = Annotated[int, typer.Option("--jobs", help="Processes to use; -1 for every core.")]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", help="Address of a Dask scheduler to run on, in place of --jobs.")
]
Force = Annotated[bool, typer.Option("--force", help="In a batch, redo the files that are finished too.")]


def run(
    command: str,
    analyse: Callable[..., Analysis],
    files: Sequence[Path],
    settings: Mapping[str, Any],
    *,
    out: Path,
    track: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    force: bool = False,
    pooled: bool = False,
    combine: Callable[..., Analysis] | None = None,
    combine_settings: Mapping[str, Any] | None = None,
) -> None:
    """Call ``analyse(paths, **settings)`` and write, print and track what it returns.

    One file, or ``pooled`` files, make one analysis in ``out``; joblib's default ``n_jobs`` is then ``jobs``.
    Other files make a batch with a folder each, and ``combine`` may add to its overview from the mapping of
    finished inputs to their folders. If that is a second stage, with ``combine_settings``, one file is a batch
    too. Settings that are paths are checksummed like the files.
    """
    from joblib import parallel_config

    if jobs == 0:
        raise InputError("--jobs cannot be 0; use 1 for one core, or -1 for all")
    if out.exists() and not out.is_dir():
        raise InputError("--out must be a folder, but this is a file", out)
    settings = {name: _absolute(value) for name, value in settings.items()}
    parts: dict[Path, Summary] = {}
    with parallel_config(n_jobs=jobs), use_cluster(scheduler):
        if pooled or (len(files) == 1 and combine_settings is None):
            summary = analyse_into(out, command, analyse, files, settings)
        else:
            from ._batch import run_batch

            later = {name: _absolute(value) for name, value in (combine_settings or {}).items()}
            summary, parts = run_batch(out, command, analyse, files, settings, force, combine, later)
    say_summary(summary, out)
    if track:
        track_folders(summary, out, parts)
    if failed := summary["results"].get("failed_inputs"):
        raise InputError(f"{len(failed)} of {len(files)} files failed; see {out / 'batch.csv'}")


def _absolute(value: Any) -> Any:
    """Workers may have another working folder."""
    if isinstance(value, list | tuple):
        return type(value)(map(_absolute, value))
    return value.absolute() if isinstance(value, Path) else value


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather the distinct `DataWarning` texts of a block; other warnings are shown as usual."""
    texts: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        show_other = warnings.showwarning

        def keep(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            if not issubclass(category, DataWarning):
                show_other(message, category, *place, **more)
            elif str(message) not in texts:
                texts.append(str(message))

        warnings.showwarning = keep
        yield texts


def analyse_into(
    folder: Path,
    command: str,
    analyse: Callable[..., Analysis],
    paths: Sequence[Path],
    settings: Mapping[str, Any],
) -> Summary:
    """Run one analysis and write its folder."""
    from ..report._folder import write_analysis

    with collect_warnings() as texts:
        analysis = analyse(list(paths), **settings)
    analysis.warnings = list(dict.fromkeys(texts + analysis.warnings))
    return write_analysis(analysis, folder, command, settings, paths)


def track_folders(
    summary: Summary, folder: Path, parts: Mapping[Path, Summary], uri: str | None = None
) -> None:
    """Log finished results with MLflow, each part as a nested run. A failure costs only the log."""
    from ..tuning._tracking import Tracker

    with collect_warnings() as problems:
        tracker = Tracker(uri)
        parent = tracker.log_results(summary, folder)
        for part_folder, part in parts.items():
            tracker.log_results(part, part_folder, parent=parent)
    for problem in problems:
        say(f"warning: {problem}", error=True)
    if not problems:
        say(f"Tracked with MLflow. To browse: {tracker.how_to_open()}")
