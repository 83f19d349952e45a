"""``msml demo``."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from .._files import make_folder, write_atomic
from ._console import say
from ._run import Out, analyse_into, track_folders

if TYPE_CHECKING:
    from ..report._analysis import Analysis


class _Step(NamedTuple):
    title: str
    analyse: Callable[[], Analysis]
    shown: str = ""  # a word in the title of the section whose figure the overview shows


def command(out: Out = Path("msml-demo")) -> None:
    """Run every method on simulated data, with a report."""
    from ..report._analysis import Analysis, Section
    from ..report._text import show
    from ..tuning._tracking import sqlite_uri

    inputs = out / "inputs"
    make_folder(inputs)
    summaries, sections = {}, []
    for name, step in _steps(inputs, out).items():

        def analyse(_: object, step: _Step = step, link: str = f"{name}/report.html") -> Analysis:
            analysis = step.analyse()
            analysis.title += " (simulated data)"
            figures = [
                part.figures[0] for part in analysis.sections if part.figures and step.shown in part.title
            ]
            sections.append(Section(step.title, figures=figures[:1], numbers=analysis.headline, link=link))
            return analysis

        summaries[out / name] = summary = analyse_into(out / name, name.replace("-", " "), analyse, [], {})
        numbers = (f"  {label}: {show(value)}" for label, value in islice(summary["headline"].items(), 4))
        say("\n".join([step.title, *numbers]))
    results = {folder.name: summary["headline"] for folder, summary in summaries.items()}
    overview = Analysis("msml demo", {"data": "simulated", "analyses": len(sections)}, results, sections)
    summary = analyse_into(out, "demo", lambda _: overview, [], {})
    say(f"All data are simulated; their files are in {inputs}\nReport: {out / 'report.html'}")
    track_folders(summary, out, summaries, sqlite_uri(out / "mlflow.db"))


def _steps(inputs: Path, out: Path) -> dict[str, _Step]:
    from . import _champ, _hdx, _kd
    from ._ppant_detect import analyse as detect
    from ._ppant_search import identify
    from ._ppant_train import analyse as train

    run, fasta = write_ppant_inputs(inputs)
    detected = {run: out / "ppant-detect"}
    return {
        "kd": _Step("Dissociation constants", lambda: _kd.demo(inputs)),
        "hdx": _Step("H/D exchange by residue", lambda: _hdx.demo(inputs), "Residue"),
        "champ": _Step("Stoichiometries of an assembly", lambda: _champ.demo(inputs)),
        "ppant-train": _Step("Training a PPant detector", lambda: train([run], {}, from_ms3=True)),
        "ppant-detect": _Step("Detecting PPant spectra", lambda: detect([run])),
        "ppant-search": _Step("Naming PPant sites", lambda: identify(detected, fasta), "serine"),
    }


def write_ppant_inputs(inputs: Path) -> tuple[Path, Path]:
    """Write run.mgf, proteins.fasta and labels.csv, and return the first two."""
    from ..datasets._ppant_run import make_ppant_run
    from ..io import write_mgf

    made = make_ppant_run()
    write_mgf(made.scans, inputs / "run.mgf")
    write_atomic(
        inputs / "proteins.fasta", (f">{name} simulated\n{text}\n" for name, text in made.proteins.items())
    )
    write_atomic(inputs / "labels.csv", made.truth[["scan", "label", "peptide"]].to_csv(index=False))
    return inputs / "run.mgf", inputs / "proteins.fasta"
