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
    protein: Annotated[str | None, Option(help="The protein to analyse, if the file has several.")] = None
    control: Annotated[
        str | None, Option(help="The fully deuterated control: a state, a time (24h) or a file.")
    ] = None
    control_file: Annotated[Path | None, Option(help="The file that holds the state named by --control.")] = (
        None
    )
    control_time: Annotated[str | None, Option(help="The control's time, such as 1440min.")] = None
    reference: Annotated[
        str | None,
        Option(
            help="The samples that stand for 0% uptake, if not those at time 0: zero-time, a state or a time."
        ),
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

    weight_exponent: Annotated[
        float, Option(help="In the residue average, a peptide of n amides has the weight 1/n^this.")
    ] = 2.0
    n_skipped: Annotated[int, Option(help="N-terminal residues that keep no deuterium.")] = 2
    threshold: Annotated[float, Option(help="The fractional uptake whose time is reported as t50.")] = 0.5
    interpolation: Annotated[
        str, Option(help="Interpolate t50 in time (linear) or in its logarithm (log).")
    ] = "linear"
    average: Annotated[
        str, Option(help="Average the peptides' t50 as an arithmetic or a geometric mean.")
    ] = "arithmetic"
    too_slow: Annotated[
        str,
        Option(help="Peptides that never reach the threshold: drop them, or count their last time (last)."),
    ] = "drop"
    too_fast: Annotated[
        str,
        Option(
            help="Peptides past 50% at the first time: interpolate from origin, take the first time, or drop."
        ),
    ] = "origin"
    y_ions: Annotated[str, Option(help="Possible in-source fragments: keep or drop.")] = "keep"
    labelling: Annotated[
        str, Option(help="continuous, or pulsed, which has no t50; auto takes falling curves for pulsed.")
    ] = "auto"


@dataclass(frozen=True)
class RateFit:
    rates: Annotated[bool, Option(help="Fit residue rates as well.")] = True
    smoothing: Annotated[
        float, Option(help="How alike the rate fit keeps neighbouring amides; higher is smoother.")
    ] = 3.0
    rate_method: Annotated[str, Option(help="posterior, or smooth for the quicker least-squares fit.")] = (
        "posterior"
    )


@dataclass(frozen=True)
class Conditions:
    """Of the labelling, for intrinsic rates."""

    ph: Annotated[
        list[float] | None,
        Option(
            help="pH meter reading; with --temperature, gives protection factors. Once, or for each state."
        ),
    ] = None
    pd: Annotated[
        list[float] | None, Option("--pd", help="In place of --ph: the corrected pD, as papers give it.")
    ] = None
    temperature: Annotated[
        list[float] | None, Option(help="Temperature of labelling, in °C. Once, or once for each state.")
    ] = None
    n_terminus: Annotated[int | None, Option(help="Number of the protein's first residue, if not 1.")] = None
    c_terminus: Annotated[int | None, Option(help="Number of the protein's last residue.")] = None


@dataclass(frozen=True)
class Comparison:
    test: Annotated[
        str,
        Option(help="moderated (whole time courses), hybrid (Hageman and Weis) or welch (each point)."),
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
    structure: Annotated[
        Path | None,
        Option(help="A PDB or mmCIF file to colour; its secondary structure is drawn beside the map."),
    ] = None
    chain: Annotated[list[str] | None, Option(help="A chain to colour; by default all that match.")] = None
    structure_offset: Annotated[
        int | None,
        Option(
            help="Match the structure by number, not by sequence: its residue numbers minus the peptides'."
        ),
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
