"""``msml hdx``: from an HDX export to a residue map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from .._demo import DemoStep
from .._options import BatchOptions, Out
from .._run import run
from .._task import Task
from .settings import Colouring, Settings, States

if TYPE_CHECKING:
    from ...report._analysis import Analysis


def command(
    files: Annotated[
        list[Path],
        Argument(help="DynamX, HDExaminer, HDX Workbench, HXMS or published tables; each is analysed alone."),
    ],
    *,
    settings: Settings,
    out: Out = Path("msml-hdx"),
    options: BatchOptions,
) -> None:
    """Map H/D exchange onto residues, and compare states."""
    settings = replace(settings, states=settings.states.with_control_as_file())
    run(Task("hdx", analyse, settings), files, out, options)


def analyse(paths: Sequence[Path], settings: Settings) -> Analysis:
    from .analysis import analyse_file

    (path,) = paths
    return analyse_file(path, settings)


def demo(inputs: Path) -> Analysis:
    """Compare a simulated two-helix protein with a bound state, and colour an idealised structure."""
    from ..._core.files import write_atomic
    from ...datasets._hdx.example import example_structure, example_table

    table, structure = inputs / "hdx_uptake.csv", inputs / "hdx_structure.pdb"
    write_atomic(table, example_table())
    write_atomic(structure, example_structure())
    settings = Settings(States(state=["free", "bound"]), colouring=Colouring(structure=structure))
    analysis = analyse([table], settings)
    analysis.inputs += [table, structure]
    return analysis


def demo_steps(inputs: Path, out: Path) -> list[DemoStep]:
    return [DemoStep("hdx", "H/D exchange by residue", lambda: demo(inputs))]


COMMANDS = {"hdx": command}
