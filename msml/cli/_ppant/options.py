"""The options that the PPant commands share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import tee
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..._core.errors import InputError
from ..._core.flags import collect_flags
from ..._core.numbers import exact
from .._console import say

if TYPE_CHECKING:
    from ..._core.spectrum import Spectrum
    from ...ppant import Choice, Preset

Runs = Annotated[list[Path], Argument(help="mzML, mzXML, MGF or MS2 files.", metavar="RUN...")]
PresetOption = Annotated[
    str, Option(help="auto, ion-trap or high-resolution: the model and the tolerances that you do not set.")
]
AUTO = "auto"
_LEAST_TOLERANCE = 2  # ppm; a smaller number was meant as m/z


@dataclass(frozen=True)
class FeatureOptions:
    """How to look for the 11 ions. None leaves a model's own setting."""

    thiol: Annotated[
        str | None,
        Option(
            help="The forms to try, with commas: free, alkylated (iodoacetamide), either, NEM, acetyl, malonyl, ..., "
            "acyl for the common ones, or masses in Da.  [default: either]"
        ),
    ] = None
    cargo: Annotated[float | None, Option(help="Mass on the thiol in Da, such as 42.0106 for acetyl.")] = None
    tolerance: Annotated[float | None, Option(help="For the 11 ions, in ppm.  [default: the model's]")] = None
    infer_charge: Annotated[
        bool, Option("--infer-charge", help="Try 2+ and 3+ beside the file's charge.")
    ] = False

    def parameters(self) -> dict[str, Any]:
        """The parameters of PPantFeatures that the user set."""
        if self.tolerance is not None and self.tolerance < _LEAST_TOLERANCE:
            raise InputError(
                f"--tolerance is in ppm, and {exact(self.tolerance)} would find nothing; 20 or 800 are usual"
            )
        given = {"thiol": self.thiol, "cargo": self.cargo, "tolerance": self.tolerance}
        if self.infer_charge:
            given["trust_charge"] = False
        return {name: value for name, value in given.items() if value is not None}


def check_preset(option: str) -> None:
    from ..._core.checks import check_choice
    from ...ppant import PRESETS

    check_choice("--preset", option, [AUTO, *PRESETS])


def open_run(run: Path) -> tuple[Choice, Iterator[Spectrum]]:
    """The preset that suits a run, and all its MS2 and MS3 spectra. Those that tell the preset are read once."""
    from ...io import instrument_resolution, iter_with_resolution
    from ...ppant import choose_preset

    ahead, scans = tee(iter_with_resolution(run))
    return choose_preset(ahead, instrument_resolution(run)), (spectrum for spectrum, _ in scans)


def resolve_preset(option: str, runs: Sequence[Path]) -> Preset:
    """The one preset for runs that are analysed together; what "auto" chose is printed."""
    from ...ppant import PRESETS

    check_preset(option)
    if option != AUTO:
        return PRESETS[option]
    choices = {}
    for run in runs:
        # Its analysis reports what is wrong with a run, and a batch goes on without it.
        with suppress(InputError, OSError), collect_flags():
            choices[run], _ = open_run(run)
    known = {run: choice for run, choice in choices.items() if choice.is_known} or choices
    if len({choice.preset for choice in known.values()}) > 1:
        say("Preset ion-trap, whose tolerances are the wider, because the runs are of both kinds.")
    elif known:
        run, choice = next(iter(known.items()))
        say(f"Preset {choice.preset.name} for {run.name}, because {choice.reason}.")
        return choice.preset
    return PRESETS["ion-trap"]
