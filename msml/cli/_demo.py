"""``msml demo``."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .._core.files import make_folder
from .._core.registry import METHODS
from ._console import headline_lines, say
from ._options import Out
from ._run import track_folders
from ._task import analyse_into

if TYPE_CHECKING:
    from ..report._analysis import Analysis, Section

_NUMBERS_PRINTED = 4


@dataclass(frozen=True)
class DemoStep:
    """One analysis of the demo; a method's ``demo_steps(inputs, out)`` lists its own."""

    command: str
    title: str
    analyse: Callable[[], Analysis]

    @property
    def folder_name(self) -> str:
        return self.command.replace(" ", "-")


def command(out: Out = Path("msml-demo")) -> None:
    """Run every method on simulated data, with a report."""
    from ..report._analysis import Analysis
    from ..report._flags import unsafe_codes
    from ..tuning import sqlite_uri

    inputs = out / "inputs"
    make_folder(inputs)
    summaries = {}
    sections: list[Section] = []
    for method in METHODS:
        for step in method.commands().demo_steps(inputs, out):
            folder = out / step.folder_name
            _, summary = analyse_into(folder, step.command, partial(_analyse, step, sections))
            summaries[folder] = summary
            sections[-1].unsafe = {
                label: unsafe_codes(summary["flags"], label) for label in summary["headline"]
            }
            say("\n  ".join([step.title, *headline_lines(summary)[:_NUMBERS_PRINTED]]))
    results = {folder.name: summary["headline"] for folder, summary in summaries.items()}
    overview = Analysis("msml demo", {"data": "simulated", "analyses": len(sections)}, results, sections)
    overview.methods = "All data were simulated. The report of each analysis has the paragraph on its method."
    _, summary = analyse_into(out, "demo", lambda: overview)
    say(f"All data are simulated; their files are in {inputs}\nReport: {out / 'report.html'}")
    track_folders(summary, out, summaries, sqlite_uri(out / "mlflow.db"))


def _analyse(step: DemoStep, overview: list[Section]) -> Analysis:
    """Run a step, and add its headline and one figure to the overview."""
    from ..report._analysis import Section
    from ..report._headline import headline_texts

    analysis = step.analyse()
    analysis.title += " (simulated data)"
    drawn = [section for section in analysis.sections if section.figures]
    shown = next((section for section in drawn if section.featured), drawn[0])
    plot, folder = shown.figures[0], step.folder_name
    plot = replace(plot, name=step.command, tables=tuple(f"{folder}/{name}" for name in plot.tables))
    numbers = headline_texts(analysis.headline)
    overview.append(Section(step.title, figures=[plot], numbers=numbers, link=f"{folder}/report.html"))
    return analysis
