"""Run a command's task: alone or as a batch, here or on a cluster; then print and track the result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._core.errors import InputError
from .._core.flags import collect_flags
from .._core.parallel import use_cluster
from ._console import KILLED_WORKER, say, say_remarks, say_summary
from ._options import BatchOptions, RunOptions
from ._task import SecondStage, Task

if TYPE_CHECKING:
    from ..report._folder import Summary


def run_pooled(task: Task[Any], files: Sequence[Path], out: Path, options: RunOptions) -> None:
    """Make one analysis of all files in ``out``."""
    with _workers(out, options):
        report, saved = task.run_into(out, files, options.report)
    say_remarks(saved.remarks)
    say_summary(saved.summary, out)
    if options.track:
        track_folders(saved.summary, out, [], model=report._analysis.model)


def run(
    task: Task[Any],
    files: Sequence[Path],
    out: Path,
    options: BatchOptions,
    second: SecondStage[Any] | None = None,
) -> None:
    """Analyse each file: a single one in ``out`` itself, or else as a batch with one folder per file."""
    if len(files) == 1 and second is None:
        run_pooled(task, files, out, options)
        return
    from ._batch import run_batch

    with _workers(out, options):
        saved, parts = run_batch(task, files, out, options, second)
    summary = saved.summary
    say_remarks(saved.remarks)
    say_summary(summary, out)
    if options.track:
        track_folders(summary, out, parts)
    if failed := summary["results"]["failed_inputs"]:
        raise InputError(f"{len(failed)} of {len(files)} files failed; see {out / 'batch.csv'}")


@contextmanager
def _workers(out: Path, options: RunOptions) -> Iterator[None]:
    """Check the options, and send joblib's work where they say."""
    from ._workers import is_dead_worker, local_workers

    if options.jobs == 0:
        raise InputError("--jobs cannot be 0; use 1 for one core, or -1 for all")
    if out.exists() and not out.is_dir():
        raise InputError("--out must be a folder, but this is a file", out)
    try:
        with local_workers(options.jobs), use_cluster(options.scheduler):
            yield
    except Exception as error:
        if is_dead_worker(error):
            raise InputError(KILLED_WORKER) from None
        raise


def track_folders(
    summary: Summary, folder: Path, parts: Sequence[Path], uri: str | None = None, model: Any = None
) -> None:
    """Log finished results with MLflow, each part as a nested run. A failure costs only the log."""
    from ..tuning import log_results

    if any(flag["code"] == "tracking.failed" for flag in summary["flags"]):
        return  # a search has waited for the store already, and said so
    with collect_flags() as problems:
        logged = log_results(folder, parts, model=model, tracking_uri=uri)
    say_remarks(problems)
    if logged:
        say(f"Tracked with MLflow. To browse: {logged.how_to_open}")
