"""Run one analysis on many files: one folder per file, failures reported, finished work kept."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from joblib import parallel_config

from .._core.errors import InputError
from .._core.figures import FIGURES_FOLDER
from .._core.flags import Flag
from .._core.progress import progress
from ..report import Report
from ..report._batch import Outcome, batch_report
from ..report._folder import finished
from ._console import KILLED_WORKER, say, say_remarks
from ._options import BatchOptions
from ._script import Script, batch_text
from ._task import Saved, SecondStage, Task, as_command, by_name, save, with_absolute_paths
from ._workers import run_each


def run_batch(
    task: Task[Any], files: Sequence[Path], out: Path, options: BatchOptions, second: SecondStage[Any] | None
) -> tuple[Saved, list[Path]]:
    """Return the batch's own result, and the folders of the files analysed this time."""
    task = replace(task, settings=with_absolute_paths(task.settings))
    outcomes = _run_files(task, _folders(files, out), options)
    complete = {each.path: each.folder for each in outcomes if each.summary}
    later_settings = with_absolute_paths(second.settings) if second else None
    script = Script(folders=complete)

    def analyse() -> Report:
        overview = second.analyse(complete, later_settings, script) if second and complete else None
        return batch_report(outcomes, overview)

    report = as_command(task.command, by_name(task.settings) | by_name(later_settings), [], analyse)
    calls = {each.path: (each.folder.name, each.summary["script"]) for each in outcomes if each.summary}
    text = batch_text(task.command, calls, script.record() if second and complete else None, options.report)
    fresh = [each.folder for each in outcomes if each.status == "done"]
    return save(report, out, text, has_page=options.report), fresh


def _run_files(task: Task[Any], folders: dict[Path, Path], options: BatchOptions) -> list[Outcome]:
    calls = {
        path: partial(_one, task, path.absolute(), folder.absolute(), options)
        for path, folder in folders.items()
    }
    outcomes = {}
    for path, result in progress(run_each(calls), f"msml {task.command}", len(calls)):
        outcome, remarks = result or (
            Outcome(path, folders[path], "failed", error=f"{path}: {KILLED_WORKER}"),
            [],
        )
        outcomes[path] = replace(outcome, path=path, folder=folders[path])
        say_remarks(remarks)
        if outcome.error:
            say(f"error: {outcome.error}", error=True)
    return [outcomes[path] for path in folders]


def _folders(files: Sequence[Path], out: Path) -> dict[Path, Path]:
    """A folder for each distinct file, named after it; namesakes get a mark that a rerun gives again."""
    distinct = {path.resolve(): path for path in files}.values()
    names = {path: Path(path.name.removesuffix(".gz")).stem.strip(". ") or "input" for path in distinct}
    counts = Counter(name.casefold() for name in [*names.values(), FIGURES_FOLDER])
    for path, name in names.items():
        if counts[name.casefold()] > 1 or (out / name).is_file():
            names[path] = f"{name}-{hashlib.sha256(bytes(path.resolve())).hexdigest()[:6]}"
    return {path: out / name for path, name in names.items()}


def _one(task: Task[Any], path: Path, folder: Path, options: BatchOptions) -> tuple[Outcome, list[Flag]]:
    """What became of a file, and the remarks on its folder."""
    try:
        settings = by_name(task.settings)
        if not options.force and (summary := finished(folder, task.command, settings, path, options.report)):
            return Outcome(path, folder, "skipped", summary), []
        with parallel_config(backend="sequential"):
            _, saved = task.run_into(folder, [path], options.report)
        return Outcome(path, folder, "done", saved.summary), saved.remarks
    except InputError as error:
        cause = str(error) if error.path else f"{path}: {error}"
    except Exception as error:  # whatever one file does, the others go on
        cause = f"{path}: {type(error).__name__}: {error}"
    return Outcome(path, folder, "failed", error=cause), []
