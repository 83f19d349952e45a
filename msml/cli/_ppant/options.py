"""The options that the PPant commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..._core.errors import InputError
from ..._core.numbers import exact

Runs = Annotated[list[Path], Argument(help="mzML, mzXML, MGF, MS2 or MSP files.", metavar="RUN...")]
PresetOption = Annotated[
    str, Option(help="auto, ion-trap or high-resolution: the model and the tolerances that you do not set.")
]
AUTO = "auto"
_LEAST_TOLERANCE = 2  # ppm; a smaller number was meant as m/z


@dataclass(frozen=True)
class FeatureOptions:
    """How to look for the ions. None leaves a model's own setting."""

    thiol: Annotated[
        str | None,
        Option(
            help="The forms to try, with commas: free, alkylated (iodoacetamide), either, NEM, acetyl, malonyl, ..., "
            "acyl for the common ones, or masses in Da.  [default: either]"
        ),
    ] = None
    cargo: Annotated[float | None, Option(help="Mass on the thiol in Da, such as 42.0106 for acetyl.")] = None
    tolerance: Annotated[float | None, Option(help="For the ions, in ppm.  [default: the model's]")] = None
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
