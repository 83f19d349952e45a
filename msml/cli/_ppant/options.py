"""The options that the PPant commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..._core.errors import InputError

Runs = Annotated[list[Path], Argument(help="mzML, mzXML, MGF or MS2 files.", metavar="RUN...")]
_LEAST_TOLERANCE = 2  # ppm; a smaller number was meant as m/z


@dataclass(frozen=True)
class FeatureOptions:
    """How to look for the 11 ions. None leaves a model's own setting."""

    thiol: Annotated[
        str | None, Option(help="either, alkylated (iodoacetamide) or free.  [default: either]")
    ] = None
    cargo: Annotated[float | None, Option(help="Mass on the thiol in Da, such as 42.0106 for acetyl.")] = None
    tolerance: Annotated[float | None, Option(help="For the 11 ions, in ppm.  [default: 800]")] = None
    infer_charge: Annotated[
        bool, Option("--infer-charge", help="Try 2+ and 3+ beside the file's charge.")
    ] = False

    def parameters(self) -> dict[str, Any]:
        """The parameters of PPantFeatures that the user set."""
        if self.tolerance is not None and self.tolerance < _LEAST_TOLERANCE:
            raise InputError(
                f"--tolerance is in ppm, and {self.tolerance:g} would find nothing; an ion trap needs 800"
            )
        given = {"thiol": self.thiol, "cargo": self.cargo, "tolerance": self.tolerance}
        if self.infer_charge:
            given["trust_charge"] = False
        return {name: value for name, value in given.items() if value is not None}
