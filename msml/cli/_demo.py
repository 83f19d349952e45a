"""``msml demo``."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import InputError
from ._console import say
from ._run import Out, analyse_into, track_folders

if TYPE_CHECKING:
    from ..report._analysis import Analysis


def command(out: Out = Path("msml-demo")) -> None:
    """Run every method on simulated data, and leave a report, example inputs and an MLflow run."""
    from ..report._analysis import Analysis, Section
    from ..report._text import show
    from ..tuning._tracking import sqlite_uri

    inputs = out / "inputs"
    try:
        inputs.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make this folder: {error.strerror}", inputs) from None
    summaries, sections = {}, []
    for name, (title, step) in _steps(inputs, out).items():

        def analyse(
            _: Any, step: Callable[[], Analysis] = step, title: str = title, name: str = name
        ) -> Analysis:
            analysis = step()
            analysis.title += " (simulated data)"
            numbers = "; ".join(f"{label}: {show(value)}" for label, value in analysis.headline.items())
            figures = [figure for section in analysis.sections for figure in section.figures]
            shown = figures[name == "ppant-search" :][:1]  # there, the best site and not the histogram
            sections.append(Section(title, numbers, shown, link=f"{name}/report.html"))
            say(f"{title}\n  {numbers}")
            return analysis

        summaries[out / name] = analyse_into(out / name, name.replace("-", " "), analyse, [], {})
    headline = {"data": "simulated", "analyses": len(sections)}
    overview = Analysis(
        "msml demo", headline, {p.name: s["headline"] for p, s in summaries.items()}, sections
    )
    summary = analyse_into(out, "demo", lambda _: overview, [], {})
    say(f"All data are simulated; their files are in {inputs}\nReport: {out / 'report.html'}")
    track_folders(summary, out, summaries, sqlite_uri(out / "mlflow.db"))


def _steps(inputs: Path, out: Path) -> dict[str, tuple[str, Callable[[], Analysis]]]:
    from . import _champ, _hdx, _kd, _ppant_detect, _ppant_search, _ppant_train

    run, fasta = write_ppant_inputs(inputs)
    return {
        "kd": ("Dissociation constants", lambda: _kd.demo(inputs)),
        "hdx": ("H/D exchange by residue", lambda: _hdx.demo(inputs)),
        "champ": ("Stoichiometries of an assembly", lambda: _champ.demo(inputs)),
        "ppant-train": ("Training a PPant detector", lambda: _ppant_train.analyse([run], {}, from_ms3=True)),
        "ppant-detect": ("Detecting PPant spectra", lambda: _ppant_detect.analyse([run])),
        "ppant-search": (
            "Naming PPant sites",
            lambda: _ppant_search.identify({run: out / "ppant-detect"}, fasta),
        ),
    }


def write_ppant_inputs(inputs: Path) -> tuple[Path, Path]:
    """Write run.mgf, proteins.fasta and labels.csv, and return the first two."""
    from .._files import write_atomic
    from ..datasets._ppant_run import make_ppant_run
    from ..io import write_mgf

    made = make_ppant_run()
    write_mgf(made.scans, inputs / "run.mgf")
    write_atomic(
        inputs / "proteins.fasta", (f">{name} simulated\n{text}\n" for name, text in made.proteins.items())
    )
    write_atomic(inputs / "labels.csv", made.truth[["scan", "label", "peptide"]].to_csv(index=False))
    return inputs / "run.mgf", inputs / "proteins.fasta"
