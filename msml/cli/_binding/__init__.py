"""``msml kd``: dissociation constants from a titration."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..._core.files import write_atomic
from .._demo import DemoStep
from .._options import BatchOptions, Out
from .._run import run, run_pooled
from .._task import Task
from .settings import Settings

if TYPE_CHECKING:
    from ...report._analysis import Analysis


def command(
    files: Annotated[
        list[Path], Argument(help="Peak tables, or sheets that list spectra; several are replicates.")
    ],
    *,
    settings: Settings,
    each: Annotated[bool, Option("--each", help="Analyse each file as a titration of its own.")] = False,
    out: Out = Path("msml-kd"),
    options: BatchOptions,
) -> None:
    """Fit dissociation constants to a titration, a screen or a series of temperatures."""
    runner = run if each else run_pooled
    runner(Task("kd", analyse, settings), files, out, options)


def analyse(paths: Sequence[Path], settings: Settings) -> Analysis:
    """Analyse the files as replicates of one titration, or of one screen."""
    from .steps import analyse_files

    return analyse_files(paths, settings)


def demo(inputs: Path) -> Analysis:
    """Write a simulated peak table and a titration of spectra into ``inputs``, and analyse the table."""
    from ...datasets import make_titration, make_titration_spectra

    path = inputs / "titration.csv"
    table = make_titration(random_state=0).X.rename(columns={"protein": "protein (uM)", "ligand": "ADP (uM)"})
    write_atomic(path, table.round(4).to_csv(index=False, lineterminator="\n"))

    sheet = ["spectrum,protein (uM),ligand (uM)"]
    for row in make_titration_spectra(charges=range(7, 11), random_state=0).X.itertuples():
        name = f"titration_spectra/{row.ligand:g}uM.txt"
        points = zip(row.spectrum.mz, row.spectrum.intensity, strict=True)
        write_atomic(inputs / name, "".join(f"{mz:.3f}\t{height:.1f}\n" for mz, height in points))
        sheet.append(f"{name},{row.protein:g},{row.ligand:g}")
    write_atomic(inputs / "titration_spectra.csv", "\n".join(sheet) + "\n")

    analysis = analyse([path], Settings(sites=2))
    analysis.inputs.append(path)
    return analysis


def demo_steps(inputs: Path, out: Path) -> list[DemoStep]:
    return [DemoStep("kd", "Dissociation constants", lambda: demo(inputs))]


COMMANDS = {"kd": command}
