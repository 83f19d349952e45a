"""``msml demo``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._core.files import make_folder, sqlite_uri
from .._core.flags import collect_flags
from .._core.registry import METHODS
from ._console import say, say_remarks
from ._options import Out
from ._run import track_folders
from ._script import demo_text, single_text
from ._task import Task, as_command, save

if TYPE_CHECKING:
    from ..report._analysis import Analysis, Section
    from ..report._folder import Summary

_NUMBERS_PRINTED = 4


@dataclass(frozen=True)
class DemoStep:
    """One analysis of the demo; a method's ``demo_steps(inputs, out)`` lists its own."""

    title: str
    task: Task[Any]
    paths: Sequence[Path]


def command(out: Out = Path("msml-demo")) -> None:
    """Run every method on simulated data, with a report."""
    from ..datasets import write_examples
    from ..report import Report
    from ..report._analysis import Analysis
    from ..report._flags import headline_lines

    inputs = out / "inputs"
    make_folder(inputs)
    with collect_flags() as remarks:
        write_examples(inputs)
    say_remarks(remarks)
    summaries, sections = {}, []
    for method in METHODS:
        for step in method.commands().demo_steps(inputs, out):
            folder = out / step.task.command.replace(" ", "-")
            report, record = step.task.run(step.paths)
            report._analysis.title += " (simulated data)"
            saved = save(report, folder, single_text(step.task.command, record, step.paths, True), record)
            summaries[folder] = saved.summary
            sections.append(_section(step.title, report._analysis, saved.summary, folder.name))
            say_remarks(saved.remarks)
            say("\n  ".join([step.title, *headline_lines(saved.summary)[:_NUMBERS_PRINTED]]))
    results = {folder.name: summary["headline"] for folder, summary in summaries.items()}
    overview = Analysis("msml demo", {"data": "simulated", "analyses": len(sections)}, results, sections)
    overview.methods = "All data were simulated. The report of each analysis has the paragraph on its method."
    saved = save(
        as_command("demo", {}, [], lambda: Report._of(overview, {}, {})), out, demo_text(list(results))
    )
    say_remarks(saved.remarks)
    say(f"All data are simulated; their files are in {inputs}\nReport: {out / 'report.html'}")
    track_folders(saved.summary, out, list(summaries), sqlite_uri(out / "mlflow.db"))


def _section(title: str, analysis: Analysis, summary: Summary, folder: str) -> Section:
    """An analysis in the overview: its headline and one figure."""
    from ..report._analysis import Section
    from ..report._flags import unsafe_codes

    drawn = [section for section in analysis.sections if section.figures]
    plot = next((section for section in drawn if section.featured), drawn[0]).figures[0]
    tables = tuple(f"{folder}/{name}" for name in plot.tables)
    plot = replace(plot, name=summary["command"], caption=plot.name, tables=tables)
    return Section(
        title,
        figures=[plot],
        numbers=summary["headline_text"],
        unsafe={label: unsafe_codes(summary["flags"], label) for label in summary["headline"]},
        link=f"{folder}/report.html",
    )
