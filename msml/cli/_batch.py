"""Run one analysis on many files: a folder each, failures reported, finished work kept."""

import hashlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed, parallel_config

from .._errors import InputError
from .._progress import progress
from ..report._analysis import Analysis, Section
from ..report._folder import Summary, finished
from ._console import say
from ._run import analyse_into


def run_batch(
    out: Path,
    command: str,
    analyse: Callable[..., Analysis],
    files: Sequence[Path],
    settings: Mapping[str, Any],
    force: bool,
    combine: Callable[..., Analysis] | None,
    combine_settings: Mapping[str, Any],
) -> tuple[Summary, dict[Path, Summary]]:
    """Return the batch's own summary, and by folder the summaries of the files analysed this time."""
    folders = _folders(files, out)
    tasks = (
        delayed(_one)(folder.absolute(), command, analyse, path.absolute(), settings, force)
        for path, folder in folders.items()
    )
    outcomes = Parallel(return_as="generator", batch_size=1)(tasks)
    rows, fresh, done = [], {}, {}
    for (status, outcome), (path, folder) in zip(
        progress(outcomes, f"msml {command}", len(folders)), folders.items(), strict=True
    ):
        row = {"input": str(path), "status": status}
        if isinstance(outcome, str):
            say(f"error: {outcome}", error=True)
            rows.append(row | {"error": outcome, "report": ""})
            continue
        done[path] = folder
        if status == "done":
            fresh[folder] = outcome
        notes = {"warnings": " | ".join(outcome["warnings"]), "report": f"{folder.name}/report.html"}
        rows.append(row | outcome["headline"] | notes)

    def overview(_: Sequence[Path], **__: Any) -> Analysis:
        if combine and done:
            return _overview(combine(done, **combine_settings), rows)
        return _overview(Analysis(f"msml {command}: batch", {}), rows)

    return analyse_into(out, command, overview, list(done), {**settings, **combine_settings}), fresh


def _folders(files: Sequence[Path], out: Path) -> dict[Path, Path]:
    """A folder for each distinct file, named after it; namesakes get a mark that a rerun gives again."""
    distinct = {path.resolve(): path for path in files}.values()
    names = {path: Path(path.name.removesuffix(".gz")).stem.strip(". ") or "input" for path in distinct}
    counts = Counter(name.casefold() for name in names.values())
    for path, name in names.items():
        if counts[name.casefold()] > 1:
            names[path] = f"{name}-{hashlib.sha256(bytes(path.resolve())).hexdigest()[:6]}"
    return {path: out / name for path, name in names.items()}


def _one(
    folder: Path,
    command: str,
    analyse: Callable[..., Analysis],
    path: Path,
    settings: Mapping[str, Any],
    force: bool,
) -> tuple[str, Summary | str]:
    try:
        if not force and (summary := finished(folder, command, settings, path)):
            return "skipped", summary
        with parallel_config(backend="sequential"):
            return "done", analyse_into(folder, command, analyse, [path], settings)
    except InputError as error:
        return "failed", str(error) if error.path else f"{path}: {error}"
    except Exception as error:  # whatever one file does, the others go on
        return "failed", f"{path}: {type(error).__name__}: {error}"


def _overview(analysis: Analysis, rows: list[dict[str, Any]]) -> Analysis:
    table = pd.DataFrame(rows, dtype=object)
    last = ["warnings", "error", "report"]
    table = table.reindex(columns=[name for name in table if name not in last] + last)
    counts = Counter(table["status"])
    analysis.headline = {
        "files analysed": counts["done"],
        "files skipped (already finished)": counts["skipped"],
        "files failed": counts["failed"],
    } | analysis.headline
    analysis.results |= {"batch": table, "failed_inputs": list(table["input"][table["status"] == "failed"])}
    analysis.tables["batch.csv"] = table
    warned = table["warnings"].fillna("") != ""
    if len(table) == 1 and warned.any():
        analysis.warnings.append(table["warnings"][0])
    elif warned.any():
        analysis.warnings.append(
            f"{warned.sum()} of the files gave warnings; see their reports or batch.csv."
        )
    if counts["failed"]:
        analysis.warnings.append(f"{counts['failed']} of the files failed and are in none of these results.")
    shown = table.assign(input=[Path(name).name for name in table["input"]], warnings=warned)
    analysis.sections.insert(0, Section("Files", table=shown.dropna(axis=1, how="all"), link_column="report"))
    return analysis
