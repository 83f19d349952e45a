"""One report on the saved results of many files."""

from collections import Counter
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from .._core.errors import InputError, StrPath
from .._core.flags import Flag, note, unsafe
from .._core.registry import METHODS
from ._analysis import Analysis, Section
from ._fitted import method_reports
from ._folder import REPORT, Summary, flags_of, read_summary
from ._report import Report


@dataclass
class Outcome:
    """What became of one file."""

    path: Path
    folder: Path
    status: Literal["done", "skipped", "failed"]
    summary: Summary | None = None
    error: str = ""

    @property
    def flags(self) -> list[Flag]:
        return flags_of(self.summary) if self.summary else []


def make_batch_report(folders: Mapping[StrPath, StrPath], overview: Report | None = None) -> Report:
    """One report on several files, whose own reports have been saved. Save it into the parent of their folders.

    Parameters
    ----------
    folders : dict
        For each input file, the folder of its saved report.
    overview : Report, optional
        What was found from all files together; by default their results are set side by side.

    Returns
    -------
    Report
        Its table ``batch`` has one row per file, with the headline and the flags.
    """
    outcomes = []
    for path, folder in folders.items():
        summary = read_summary(Path(folder))
        if summary is None:
            raise InputError("this folder holds no saved report", folder)
        outcomes.append(Outcome(Path(path), Path(folder), "done", summary))
    if not outcomes:
        raise InputError("a batch needs at least one file")
    return batch_report(outcomes, overview)


def batch_report(outcomes: list[Outcome], overview: Report | None) -> Report:
    summaries = {each.path: each.summary for each in outcomes if each.summary}
    analysis = _side_by_side(outcomes) if overview is None else _editable_copy(overview._analysis)
    _add_files(analysis, outcomes)
    analysis.methods = "\n\n".join(filter(None, [*_methods_of_files(summaries), analysis.methods]))
    inputs = {
        Path(entry["path"]): entry["sha256"] for summary in summaries.values() for entry in summary["inputs"]
    }
    if overview is None:
        return Report._of(analysis, inputs, {})
    return Report._of(analysis, inputs | overview._provenance.inputs, overview._provenance.settings)


def _editable_copy(analysis: Analysis) -> Analysis:
    return Analysis(**{name: copy(value) for name, value in vars(analysis).items()})


def _side_by_side(outcomes: list[Outcome]) -> Analysis:
    """A method whose results can be combined has ``combine`` in its reports."""
    commands = {each.summary["command"] for each in outcomes if each.summary}
    if len(commands) != 1:
        return Analysis("Batch", {}, command="batch")
    (command,) = commands
    analysis = Analysis(f"msml {command}: batch", {})
    for method in METHODS:
        if command in method.commands().COMMANDS and hasattr(method_reports(method), "combine"):
            analysis = method_reports(method).combine(
                {each.path: each.folder for each in outcomes if each.summary}
            )
    analysis.command = command
    return analysis


def _methods_of_files(summaries: Mapping[Path, Summary]) -> list[str]:
    """The one text of all files or, where what was found changes it, that of the first as an example."""
    texts = {path: summary["methods"] for path, summary in summaries.items()}
    if len(set(texts.values())) <= 1:
        return list(texts.values())[:1]
    path, text = next(iter(texts.items()))
    return [f"[This is for {path.name}. The text differs between the files, and each has its own.] {text}"]


def _row(outcome: Outcome, headline: str) -> dict[str, Any]:
    """``headline`` is the key of the summary that gives the numbers: as values, or as text."""
    row = {"input": str(outcome.path), "status": outcome.status}
    if outcome.summary is None:
        return row | {"error": outcome.error, "report": ""}
    codes = dict.fromkeys(flag.code for flag in outcome.flags if flag.level == "unsafe")
    remarks = {"unsafe": ", ".join(codes), "warnings": " | ".join(outcome.flags)}
    report = f"{outcome.folder.name}/{REPORT}" if REPORT in outcome.summary["outputs"] else ""
    return row | outcome.summary[headline] | remarks | {"report": report}


def _table(outcomes: list[Outcome], headline: str) -> pd.DataFrame:
    table = pd.DataFrame([_row(each, headline) for each in outcomes], dtype=object)
    last = ["unsafe", "warnings", "error", "report"]
    return table.reindex(columns=[name for name in table if name not in last] + last)


def _add_files(analysis: Analysis, outcomes: list[Outcome]) -> None:
    """Put a table of the files, their count and their flags before what the overview found."""
    table = _table(outcomes, "headline")
    counts = Counter(table["status"])
    analysis.headline |= {
        "files analysed": counts["done"],
        "files skipped (already finished)": counts["skipped"],
        "files failed": counts["failed"],
    }
    analysis.results |= {"batch": table, "failed_inputs": list(table["input"][table["status"] == "failed"])}
    analysis.tables["batch.csv"] = table
    analysis.flags = list(dict.fromkeys(analysis.flags + _batch_flags(outcomes)))
    shown = _table(outcomes, "headline_text").assign(
        input=[each.path.name for each in outcomes], warnings=[bool(each.flags) for each in outcomes]
    )
    analysis.sections.insert(0, Section("Files", table=shown.dropna(axis=1, how="all"), link_column="report"))


def _batch_flags(outcomes: list[Outcome]) -> list[Flag]:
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
