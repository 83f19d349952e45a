"""``msml ppant detect``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..._core.flags import collect_flags
from .._options import BatchOptions, Out
from .._run import run
from .._script import Script
from .._task import Task
from .options import AUTO, FeatureOptions, PresetOption, Runs
from .parsing import find_group

if TYPE_CHECKING:
    from ...ppant import DetectionResult
    from ...report import Report


@dataclass(frozen=True)
class Settings:
    model: Annotated[Path | None, Option(help="A model.json of msml ppant train; else the preset's.")] = None
    detector: Annotated[
        str, Option(help="What calls a spectrum: svm, ms3, both (either suffices), or none (take all).")
    ] = "both"
    features: FeatureOptions = field(default_factory=FeatureOptions)
    preset: PresetOption = AUTO
    recalibrate: Annotated[
        bool,
        Option(
            help="At high resolution, correct a run whose masses are off, and widen the tolerances to suit."
        ),
    ] = True
    average: Annotated[
        bool,
        Option("--average", help="The run is an infusion: average the scans of each precursor and energy."),
    ] = False
    group: Annotated[
        list[str] | None,
        Option(
            help="Compare groups of runs: NAME=PATTERN of their file names, as probe=P_*; repeat it for each."
        ),
    ] = None

    def group_of(self, run: Path) -> str | None:
        return find_group(run, self.group) if self.group else None

    def parameters(self) -> dict[str, Any]:
        """Those of `detect_run`."""
        names = ("model", "detector", "preset", "recalibrate", "average")
        return {name: getattr(self, name) for name in names} | self.features.parameters()

    def check(self, runs: Sequence[Path]) -> None:
        """Try them on an empty spectrum, so that a mistake is one error and not one for each file."""
        from ... import Spectrum
        from ...ppant import detect_run

        for path in runs:
            self.group_of(path)
        with collect_flags():
            detect_run([Spectrum([], [], 500.0)], **self.parameters())  # type: ignore[arg-type]


def command(
    runs: Runs, *, settings: Settings, out: Out = Path("msml-ppant-detect"), options: BatchOptions
) -> None:
    """Rank MS2 spectra by how much they look like a PPant peptide's, or like those of your own model."""
    if len(runs) > 1:
        settings.check(runs)
    run(Task("ppant detect", analyse, settings), runs, out, options)


def analyse(paths: Sequence[Path], settings: Settings, script: Script) -> Report:
    return script.report(detect(paths, settings, script), group=settings.group_of(paths[0]))


def detect(paths: Sequence[Path], settings: Settings, script: Script) -> DetectionResult:
    from ...io import iter_spectra
    from ...ppant import detect_run

    (path,) = paths
    spectra = script.call("spectra", iter_spectra, path, ms_level=(2, 3))
    return script.call("detection", detect_run, spectra, **settings.parameters())
