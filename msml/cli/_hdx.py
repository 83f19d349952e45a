"""``msml hdx``: from an HDX export to a residue map."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ._demo import DemoStep
from ._untyped import Force, Jobs, Out, Scheduler, Track, run

if TYPE_CHECKING:
    from ..report._analysis import Analysis

Text = str | None


def command(
    files: Annotated[
        list[Path],
        Argument(help="DynamX, HDExaminer, HDX Workbench, HXMS or plain tables; each is analysed alone."),
    ],
    state: Annotated[list[str] | None, Option(help="The state to map. Give it twice to compare two.")] = None,
    compare_file: Annotated[Path | None, Option(help="The file that holds the second state.")] = None,
    protein: Annotated[Text, Option(help="Needed if the file has several.")] = None,
    control: Annotated[
        Text, Option(help="The fully deuterated control: a state, a time (24h) or a file.")
    ] = None,
    control_file: Annotated[
        Path | None, Option(help="The file that holds the state named by --control.")
    ] = None,
    control_time: Annotated[Text, Option(help="The control's time, such as 1440min.")] = None,
    reference: Annotated[
        Text, Option(help="What is 0%, if not time 0: zero-time, a state or a time.")
    ] = None,
    d2o: Annotated[
        float | None, Option("--d2o", help="Fraction of D2O in the labelling, such as 0.9.")
    ] = None,
    time_unit: Annotated[Text, Option(help="ms, s, min or h, for a plain table that states none.")] = None,
    weight_exponent: Annotated[float, Option(help="A peptide of n amides weighs n to minus this.")] = 2.0,
    n_skipped: Annotated[int, Option(help="N-terminal residues that keep no deuterium.")] = 2,
    threshold: Annotated[float, Option(help="The fraction whose time is sought.")] = 0.5,
    interpolation: Annotated[str, Option(help="linear or log, in time.")] = "linear",
    average: Annotated[str, Option(help="arithmetic or geometric.")] = "arithmetic",
    too_slow: Annotated[str, Option(help="Peptides that never cross: drop or last.")] = "drop",
    too_fast: Annotated[
        str, Option(help="Peptides past it at the first time: origin, first or drop.")
    ] = "origin",
    y_ions: Annotated[str, Option(help="Possible in-source fragments: keep or drop.")] = "keep",
    rates: Annotated[bool, Option(help="Fit residue rates as well.")] = True,
    smoothing: Annotated[float, Option(help="Of the rate fit, along the sequence.")] = 3.0,
    ph: Annotated[
        float | None, Option(help="Meter reading; with --temperature, gives protection factors.")
    ] = None,
    temperature: Annotated[float | None, Option(help="Of labelling, in °C.")] = None,
    c_terminus: Annotated[int | None, Option(help="Number of the protein's last residue.")] = None,
    alpha: Annotated[float, Option(help="False discovery rate of the comparison.")] = 0.05,
    min_difference: Annotated[float, Option(help="The least difference, in Da, to call significant.")] = 0.0,
    replicates: Annotated[
        int | None, Option(help="Replicates behind each SD, if the file does not say.")
    ] = None,
    structure: Annotated[Path | None, Option(help="A PDB or mmCIF file to colour.")] = None,
    chain: Annotated[list[str] | None, Option(help="A chain to colour; by default all that match.")] = None,
    structure_offset: Annotated[
        int | None, Option(help="Colour by number, not by sequence: the structure's less the peptides'.")
    ] = None,
    out: Out = Path("msml-hdx"),
    track: Track = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Map H/D exchange onto residues, and compare two states."""
    settings = dict(locals())
    shared = {name: settings.pop(name) for name in ("out", "track", "jobs", "scheduler", "force")}
    del settings["files"]
    if control is not None and control_file is None and Path(control).is_file():
        settings |= {"control": None, "control_file": Path(control)}
    run("hdx", analyse, files, settings, **shared)


def analyse(paths: list[Path], **settings: Any) -> Analysis:
    """Analyse one file; the settings are the command's options."""
    from ._hdx_steps import analyse_file

    (path,) = paths
    return analyse_file(Path(path), **settings)


def demo(inputs: Path) -> Analysis:
    """Compare a simulated two-helix protein with a bound state, and colour an idealised structure."""
    from .._core.files import write_atomic
    from ..datasets._hdx_example import example_structure, example_table

    table, structure = inputs / "hdx_uptake.csv", inputs / "hdx_structure.pdb"
    write_atomic(table, example_table())
    write_atomic(structure, example_structure())
    analysis = analyse([table], state=["free", "bound"], structure=structure)
    analysis.inputs += [table, structure]
    return analysis


def demo_steps(inputs: Path, out: Path) -> list[DemoStep]:
    return [DemoStep("hdx", "H/D exchange by residue", lambda: demo(inputs))]


COMMANDS = {"hdx": command}
