"""``msml deconvolve``: the masses in a spectrum."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from ..._core.errors import InputError
from .._demo import DemoStep
from .._options import BatchOptions, Out
from .._run import run
from .._script import Script
from .._task import Task
from .options import Options, Settings

if TYPE_CHECKING:
    from ...report import Report


def command(
    files: Annotated[list[Path], Argument(help="Spectra as text, xlsx, mzML or mzXML; several are a batch.")],
    *,
    options: Options,
    out: Out = Path("msml-deconvolve"),
    running: BatchOptions,
) -> None:
    """Find the masses in a native or denatured spectrum."""
    run(Task("deconvolve", analyse, options.parse()), files, out, running)


def analyse(paths: Sequence[Path], settings: Settings, script: Script) -> Report:
    """Deconvolve the one spectrum in ``paths``."""
    from ...io import read_polarity, read_profile
    from ...native import MassDeconvolver

    (path,) = paths
    reading = settings.reading
    X, y = script.call("X, y", read_profile, path, **vars(reading), **vars(settings.table))
    polarity = reading.polarity or read_polarity(
        path, ms_level=reading.ms_level, scans=reading.scans, sheet=settings.table.sheet
    )
    try:
        fit = script.fit("fit", MassDeconvolver(polarity or "positive", **vars(settings.deconvolver)), X, y)
    except InputError as error:
        raise InputError(error.cause, path) from None
    return script.report(
        fit,
        X,
        y,
        subunits=settings.subunits or None,
        counts=settings.counts or None,
        ligands=settings.ligands or None,
    )


def demo_steps(inputs: Path, out: Path) -> list[DemoStep]:
    task = Task("deconvolve", analyse, Options(ligand=["NAD:664"]).parse())
    return [DemoStep("Masses in a native spectrum", task, [inputs / "complex.txt"])]


COMMANDS = {"deconvolve": command}
