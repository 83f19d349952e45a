"""``msml hdx``: from an HDX export to a residue map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from .._demo import DemoStep
from .._options import BatchOptions, Out
from .._run import run
from .._task import Task
from .settings import Colouring, Settings, States

if TYPE_CHECKING:
    from ...report import Report
    from .._script import Script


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


def analyse(paths: Sequence[Path], settings: Settings, script: Script) -> Report:
    from ...hdx import ResidueAverager, ResidueRateFitter, analyse_states, match_structure, read_states
    from ...io import read_tracks

    (path,) = paths
    averaging, fit, colouring = settings.averaging, settings.rate_fit, settings.colouring
    reading = asdict(settings.states)
    reading |= reading.pop("table")
    states = script.call(
        "states",
        read_states,
        path,
        states=reading.pop("state"),
        compare_files=reading.pop("compare_file"),
        **reading,
        **asdict(settings.conditions),
        n_skipped=averaging.n_skipped,
    )
    structure = tracks = None
    if colouring.tracks is not None:
        tracks = script.call("tracks", read_tracks, colouring.tracks)
    if colouring.structure is not None:
        where = {"chains": colouring.chain, "offset": colouring.structure_offset}
        structure = script.call("structure", match_structure, colouring.structure, states, **where)

    estimators = [ResidueAverager(**asdict(averaging))]
    if fit.rates:
        fitter = ResidueRateFitter(
            fit.smoothing,
            n_skipped=averaging.n_skipped,
            y_ions=averaging.y_ions,
            method=fit.rate_method,
        )
        estimators.append(fitter)
    study = script.call(
        "study", analyse_states, states, *estimators, rates=fit.rates, **asdict(settings.comparison)
    )
    return script.report(study, structure=structure, tracks=tracks)


def demo_steps(inputs: Path, out: Path) -> list[DemoStep]:
    """Compare a simulated two-helix protein with a bound state, and colour an idealised structure."""
    try:
        import gemmi  # noqa: F401

        structure = inputs / "hdx_structure.pdb"
    except ImportError:
        structure = None
    settings = Settings(States(state=["free", "bound"]), colouring=Colouring(structure=structure))
    return [DemoStep("H/D exchange by residue", Task("hdx", analyse, settings), [inputs / "hdx_uptake.csv"])]


COMMANDS = {"hdx": command}
