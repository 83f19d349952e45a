"""Run one analysis on many files: a folder each, failures reported, finished work kept."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from joblib import Parallel, delayed, parallel_config

from .._core.errors import InputError
from .._core.figures import FIGURES_FOLDER
from .._core.flags import Flag, note, unsafe
from .._core.progress import progress
from ..report._analysis import Analysis, Section
from ..report._folder import REPORT, Summary, finished, flags_of
from ._console import say
from ._options import BatchOptions
from ._task import Overview, Task, analyse_into, by_name, with_absolute_paths


@dataclass
class _Outcome:
    """What became of one file."""

    status: Literal["done", "skipped", "failed"]
    summary: Summary | None = None
    error: str = ""

    @property
    def flags(self) -> list[Flag]:
        return flags_of(self.summary) if self.summary else []


def run_batch(
    task: Task[Any], files: Sequence[Path], out: Path, options: BatchOptions, overview: Overview[Any] | None
) -> tuple[Summary, dict[Path, Summary]]:
    """Return the batch's own summary, and by folder the summaries of the files analysed this time."""
    task = replace(task, settings=with_absolute_paths(task.settings))
    folders = _folders(files, out)
    calls = (
        delayed(_one)(task, path.absolute(), folder.absolute(), options) for path, folder in folders.items()
    )
    running = progress(
        Parallel(return_as="generator", batch_size=1)(calls), f"msml {task.command}", len(folders)
    )
    outcomes: dict[Path, _Outcome] = {}
    for outcome, path in zip(running, folders, strict=True):
        outcomes[path] = outcome
        if outcome.error:
            say(f"error: {outcome.error}", error=True)
    complete = {path: folders[path] for path, outcome in outcomes.items() if outcome.summary}
    later_settings = with_absolute_paths(overview.settings) if overview else None

    def analyse() -> Analysis:
        if overview and complete:
            analysis = overview.combine(complete, later_settings)
        else:
            analysis = Analysis(f"msml {task.command}: batch", {})
        _add_files(analysis, outcomes, folders)
        analysis.methods = "\n\n".join(filter(None, [*_methods_of_files(outcomes), analysis.methods]))
        return analysis

    settings = by_name(task.settings) | by_name(later_settings)
    _, summary = analyse_into(out, task.command, analyse, list(complete), settings, options.report)
    fresh = {
        folders[path]: each.summary
        for path, each in outcomes.items()
        if each.summary and each.status == "done"
    }
    return summary, fresh


def _folders(files: Sequence[Path], out: Path) -> dict[Path, Path]:
    """A folder for each distinct file, named after it; namesakes get a mark that a rerun gives again."""
    distinct = {path.resolve(): path for path in files}.values()
    names = {path: Path(path.name.removesuffix(".gz")).stem.strip(". ") or "input" for path in distinct}
    counts = Counter(name.casefold() for name in [*names.values(), FIGURES_FOLDER])
    for path, name in names.items():
        if counts[name.casefold()] > 1:
            names[path] = f"{name}-{hashlib.sha256(bytes(path.resolve())).hexdigest()[:6]}"
    return {path: out / name for path, name in names.items()}


def _one(task: Task[Any], path: Path, folder: Path, options: BatchOptions) -> _Outcome:
    try:
        settings = by_name(task.settings)
        if not options.force and (summary := finished(folder, task.command, settings, path, options.report)):
            return _Outcome("skipped", summary)
        with parallel_config(backend="sequential"):
            _, summary = task.run_into(folder, [path], options.report)
        return _Outcome("done", summary)
    except InputError as error:
        return _Outcome("failed", error=str(error) if error.path else f"{path}: {error}")
    except Exception as error:  # whatever one file does, the others go on
        return _Outcome("failed", error=f"{path}: {type(error).__name__}: {error}")


def _methods_of_files(outcomes: dict[Path, _Outcome]) -> list[str]:
    """The one text of all files or, where what was found changes it, that of the first as an example."""
    texts = {path: each.summary["methods"] for path, each in outcomes.items() if each.summary}
    if len(set(texts.values())) <= 1:
        return list(texts.values())[:1]
    path, text = next(iter(texts.items()))
    return [f"[This is for {path.name}. The text differs between the files, and each has its own.] {text}"]


def _row(path: Path, folder: Path, outcome: _Outcome, headline: str) -> dict[str, Any]:
    """``headline`` is the key of the summary that gives the numbers: as values, or as text."""
    row = {"input": str(path), "status": outcome.status}
    if outcome.summary is None:
        return row | {"error": outcome.error, "report": ""}
    codes = dict.fromkeys(flag.code for flag in outcome.flags if flag.level == "unsafe")
    remarks = {"unsafe": ", ".join(codes), "warnings": " | ".join(outcome.flags)}
    report = f"{folder.name}/{REPORT}" if REPORT in outcome.summary["outputs"] else ""
    return row | outcome.summary[headline] | remarks | {"report": report}


def _table(outcomes: dict[Path, _Outcome], folders: dict[Path, Path], headline: str) -> pd.DataFrame:
    rows = [_row(path, folders[path], each, headline) for path, each in outcomes.items()]
    table, last = pd.DataFrame(rows, dtype=object), ["unsafe", "warnings", "error", "report"]
    return table.reindex(columns=[name for name in table if name not in last] + last)


def _add_files(analysis: Analysis, outcomes: dict[Path, _Outcome], folders: dict[Path, Path]) -> None:
    """Put a table of the files, their count and their flags before what the overview found."""
    table = _table(outcomes, folders, "headline")
    counts = Counter(table["status"])
    analysis.headline |= {
        "files analysed": counts["done"],
        "files skipped (already finished)": counts["skipped"],
        "files failed": counts["failed"],
    }
    analysis.results |= {"batch": table, "failed_inputs": list(table["input"][table["status"] == "failed"])}
    analysis.tables["batch.csv"] = table
    analysis.flags += _batch_flags(list(outcomes.values()))
    shown = _table(outcomes, folders, "headline_text").assign(
        input=[path.name for path in outcomes], warnings=[bool(each.flags) for each in outcomes.values()]
    )
    analysis.sections.insert(0, Section("Files", table=shown.dropna(axis=1, how="all"), link_column="report"))


def _batch_flags(outcomes: list[_Outcome]) -> list[Flag]:
    flags = []
    if len(outcomes) == 1:
        flags += outcomes[0].flags
    else:
        levels = [{flag.level for flag in outcome.flags} for outcome in outcomes]
        where = "see their reports or batch.csv"
        if n_unsafe := sum("unsafe" in each for each in levels):
            flags.append(
                unsafe("batch.unsafe_files", f"{n_unsafe} of the files have unsafe results; {where}.")
            )
        if n_noted := levels.count({"note"}):
            flags.append(note("batch.noted_files", f"{n_noted} of the files have notes; {where}."))
    if n_failed := sum(outcome.status == "failed" for outcome in outcomes):
        flags.append(
            unsafe("batch.failed_files", f"{n_failed} of the files failed and are in none of these results.")
        )
    return flags
