"""``msml kd``: dissociation constants from a titration."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .._demo import DemoStep
from .._options import BatchOptions, Out
from .._run import run, run_pooled
from .._script import Script
from .._task import Task
from .settings import Settings, SiteSettings

if TYPE_CHECKING:
    from ...report import Report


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
    """Fit dissociation constants to a titration, a reaction scheme, a screen or a series of temperatures."""
    runner = run if each else run_pooled
    runner(Task("kd", analyse, settings), files, out, options)


def analyse(paths: Sequence[Path], settings: Settings, script: Script) -> Report:
    """Analyse the files as replicates of one titration, or of one screen."""
    from .steps import analyse_files

    return analyse_files(paths, settings, script)


def demo_steps(inputs: Path, out: Path) -> list[DemoStep]:
    return [
        DemoStep(
            "Dissociation constants",
            Task("kd", analyse, Settings(ligand=SiteSettings(sites=2))),
            [inputs / "titration.csv"],
        )
    ]


COMMANDS = {"kd": command}
