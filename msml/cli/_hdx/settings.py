"""The options of ``msml hdx``."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Self

from typer import Option

from ..._core.errors import InputError
from .._options import TableOptions


@dataclass(frozen=True)
class States:
    """Which samples to read, and what scales them."""

    state: Annotated[
        list[str] | None,
        Option(help="The state to map. Give it again for each state to compare with the first."),
    ] = None
    all_states: Annotated[bool, Option("--all-states", help="Compare every other state with the first.")] = (
        False
    )
    compare_file: Annotated[
        list[Path] | None, Option(help="The file that holds the other states; or one for each, in order.")
    ] = None
    protein: Annotated[str | None, Option(help="Needed if the file has several.")] = None
    control: Annotated[
        str | None, Option(help="The fully deuterated control: a state, a time (24h) or a file.")
    ] = None
    control_file: Annotated[Path | None, Option(help="The file that holds the state named by --control.")] = (
        None
    )
    control_time: Annotated[str | None, Option(help="The control's time, such as 1440min.")] = None
    reference: Annotated[
        str | None, Option(help="What is 0%, if not time 0: zero-time, a state or a time.")
    ] = None
    d2o: Annotated[float | None, Option("--d2o", help="Fraction of D2O in the labelling, such as 0.9.")] = (
        None
    )
    time_unit: Annotated[str | None, Option(help="ms, s, min or h, for times that state no unit.")] = None
    fasta: Annotated[
        Path | None, Option(help="The protein's sequence, if the peptides lack positions or sequences.")
    ] = None
    table: TableOptions = field(default_factory=TableOptions)

    def with_control_as_file(self) -> Self:
        """Move a --control that names a file to --control-file, so that it counts among the inputs."""
        if self.control is not None and self.control_file is None and Path(self.control).is_file():
            return replace(self, control=None, control_file=Path(self.control))
        return self


@dataclass(frozen=True)
class Averaging:
    """The parameters of `ResidueAverager`; the rate fit shares ``n_skipped`` and ``y_ions``."""

    weight_exponent: Annotated[float, Option(help="A peptide of n amides weighs n to minus this.")] = 2.0
    n_skipped: Annotated[int, Option(help="N-terminal residues that keep no deuterium.")] = 2
    threshold: Annotated[float, Option(help="The fraction whose time is sought.")] = 0.5
    interpolation: Annotated[str, Option(help="linear or log, in time.")] = "linear"
    average: Annotated[str, Option(help="arithmetic or geometric.")] = "arithmetic"
    too_slow: Annotated[str, Option(help="Peptides that never cross: drop or last.")] = "drop"
    too_fast: Annotated[str, Option(help="Peptides past it at the first time: origin, first or drop.")] = (
        "origin"
    )
    y_ions: Annotated[str, Option(help="Possible in-source fragments: keep or drop.")] = "keep"
    labelling: Annotated[str, Option(help="auto, continuous, or pulsed, which has no t50.")] = "auto"


@dataclass(frozen=True)
class RateFit:
    rates: Annotated[bool, Option(help="Fit residue rates as well.")] = True
    smoothing: Annotated[float, Option(help="Of the rate fit, along the sequence.")] = 3.0
    rate_method: Annotated[str, Option(help="posterior, or smooth for the quicker least-squares fit.")] = (
        "posterior"
    )


@dataclass(frozen=True)
class Conditions:
    """Of the labelling, for intrinsic rates."""

    ph: Annotated[
        list[float] | None,
        Option(
            help="Meter reading; with --temperature, gives protection factors. Once, or once for each state."
        ),
    ] = None
    pd: Annotated[
        list[float] | None, Option("--pd", help="In place of --ph: the corrected value, as papers give it.")
    ] = None
    temperature: Annotated[
        list[float] | None, Option(help="Of labelling, in °C. Once, or once for each state.")
    ] = None
    n_terminus: Annotated[int | None, Option(help="Number of the protein's first residue, if not 1.")] = None
    c_terminus: Annotated[int | None, Option(help="Number of the protein's last residue.")] = None


@dataclass(frozen=True)
class Comparison:
    test: Annotated[
        str, Option(help="moderated (whole time courses), hybrid (Hageman and Weis) or welch (each point).")
    ] = "moderated"
    alpha: Annotated[float, Option(help="False discovery rate of the comparison.")] = 0.05
    confidence: Annotated[float, Option(help="Level of the hybrid test, in place of --alpha.")] = 0.99
    min_difference: Annotated[
        float,
        Option(
            help="The least difference, in Da, to call significant; it alone classifies without replicates."
        ),
    ] = 0.0
    replicates: Annotated[int | None, Option(help="Replicates behind each SD, if the file does not say.")] = (
        None
    )


@dataclass(frozen=True)
class Colouring:
    structure: Annotated[Path | None, Option(help="A PDB or mmCIF file to colour.")] = None
    chain: Annotated[list[str] | None, Option(help="A chain to colour; by default all that match.")] = None
    structure_offset: Annotated[
        int | None, Option(help="Colour by number, not by sequence: the structure's less the peptides'.")
    ] = None
    tracks: Annotated[
        Path | None,
        Option(help="A table with a column 'residue', whose other columns are drawn beside the t50."),
    ] = None


@dataclass(frozen=True)
class Settings:
    states: States = States()
    averaging: Averaging = Averaging()
    rate_fit: RateFit = RateFit()
    comparison: Comparison = Comparison()
    colouring: Colouring = Colouring()
    conditions: Conditions = Conditions()

    def __post_init__(self) -> None:
        """Refuse options that contradict one another."""
        colouring = self.colouring
        if colouring.structure is None and (colouring.chain or colouring.structure_offset is not None):
            raise InputError("--chain and --structure-offset need --structure")
