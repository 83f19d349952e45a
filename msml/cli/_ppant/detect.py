"""``msml ppant detect``."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._untyped import Force, Jobs, Out, Scheduler, Track, run
from .options import (
    Cargo,
    Detector,
    InferCharge,
    Model,
    Runs,
    Thiol,
    Tolerance,
    feature_settings,
    load_detector,
)

if TYPE_CHECKING:
    from ...report._analysis import Analysis


def command(
    runs: Runs,
    model: Model = None,
    detector: Detector = "both",
    thiol: Thiol = None,
    cargo: Cargo = None,
    tolerance: Tolerance = None,
    infer_charge: InferCharge = False,
    out: Out = Path("msml-ppant-detect"),
    track: Track = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Rank MS2 spectra by how much they look like a PPant peptide's."""
    from ...report._ppant.detect import combined_analysis

    features = feature_settings(thiol, cargo, tolerance, infer_charge)
    fitted = load_detector(model, features)
    run(
        "ppant detect",
        analyse,
        runs,
        {"model": model, "detector": detector} | features,
        out=out,
        track=track,
        jobs=jobs,
        scheduler=scheduler,
        force=force,
        combine=lambda folders: combined_analysis(folders, fitted),
    )


def analyse(
    paths: Sequence[Path], model: Path | None = None, detector: str = "both", **features: Any
) -> Analysis:
    from ..._core.progress import progress
    from ...io import iter_spectra
    from ...ppant._detect.run import iter_detections
    from ...report._ppant.detect import detection_analysis

    (path,), fitted = paths, load_detector(model, features)
    spectra = progress(iter_spectra(path, ms_level=(2, 3)), "Spectra")
    return detection_analysis(
        path, iter_detections(spectra, fitted, detector), fitted, detector, model is None
    )
