"""The options that the PPant commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..._core.errors import InputError

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline

Runs = Annotated[list[Path], typer.Argument(help="mzML, mzXML, MGF or MS2 files.", metavar="RUN...")]
Model = Annotated[Path | None, typer.Option(help="A model.json of msml ppant train; else the shipped model.")]
Thiol = Annotated[
    str | None, typer.Option(help="either, alkylated (iodoacetamide) or free.  [default: either]")
]
Cargo = Annotated[float | None, typer.Option(help="Mass on the thiol in Da, such as 42.0106 for acetyl.")]
Tolerance = Annotated[float | None, typer.Option(help="For the 11 ions, in ppm.  [default: 800]")]
InferCharge = Annotated[bool, typer.Option("--infer-charge", help="Try 2+ and 3+ beside the file's charge.")]
Detector = Annotated[
    str, typer.Option(help="What calls a spectrum: svm, ms3, both (either suffices), or none (take all).")
]


def feature_settings(
    thiol: str | None, cargo: float | None, tolerance: float | None, infer_charge: bool
) -> dict[str, object]:
    """The parameters of PPantFeatures that the user set."""
    if tolerance is not None and tolerance < 2:
        raise InputError(
            f"--tolerance is in ppm, and {tolerance:g} would find nothing; an ion trap needs 800"
        )
    given = {
        "thiol": thiol,
        "cargo": cargo,
        "tolerance": tolerance,
        "trust_charge": False if infer_charge else None,
    }
    return {name: value for name, value in given.items() if value is not None}


def load_detector(path: Path | None, features: dict[str, object]) -> Pipeline:
    """A model, with the user's settings in place of those it was trained with."""
    from ...ppant import load_model, load_pretrained

    model = load_pretrained() if path is None else load_model(path)
    model[0].set_params(**features).fit([])
    return model
