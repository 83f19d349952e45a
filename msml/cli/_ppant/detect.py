"""``msml ppant detect``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from .._options import BatchOptions, Out
from .._run import run
from .._task import Overview, Task
from .options import AUTO, FeatureOptions, PresetOption, Runs, check_preset, open_run, resolve_preset

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline

    from ...report._analysis import Analysis


@dataclass(frozen=True)
class Settings:
    model: Annotated[Path | None, Option(help="A model.json of msml ppant train; else the preset's.")] = None
    detector: Annotated[
        str, Option(help="What calls a spectrum: svm, ms3, both (either suffices), or none (take all).")
    ] = "both"
    features: FeatureOptions = field(default_factory=FeatureOptions)
    preset: PresetOption = AUTO

    def for_runs(self, runs: Sequence[Path]) -> Settings:
        """With one preset in the place of "auto", for runs that are analysed together."""
        return replace(self, preset=resolve_preset(self.preset, runs).name)

    def load_model(self, suited: str = "ion-trap") -> Pipeline:
        """The model, with the user's settings in place of its own. ``suited`` stands in for the preset "auto"."""
        from ...ppant import adjust_detector, load_model, load_pretrained

        check_preset(self.preset)
        preset = suited if self.preset == AUTO else self.preset
        model = load_pretrained(preset) if self.model is None else load_model(self.model)
        adjust_detector(model, self.features.parameters())
        return model


def command(
    runs: Runs, *, settings: Settings, out: Out = Path("msml-ppant-detect"), options: BatchOptions
) -> None:
    """Rank MS2 spectra by how much they look like a PPant peptide's."""
    settings.load_model()  # a bad model or setting is one error, and not one for each file
    run(Task("ppant detect", analyse, settings), runs, out, options, Overview(_combine, settings))


def analyse(paths: Sequence[Path], settings: Settings) -> Analysis:
    from ..._core.progress import progress
    from ...report._ppant.detect import add_preset, detection_analysis

    (path,) = paths
    choice, unread = open_run(path)
    model = settings.load_model(choice.preset.name)
    spectra = progress(unread, "Spectra")
    analysis = detection_analysis(path, spectra, model, settings.detector, is_shipped=settings.model is None)
    if settings.model is None:
        add_preset(
            analysis, choice.preset.name if settings.preset == AUTO else settings.preset, model, choice
        )
    analysis.flags += choice.flags()
    return analysis


def _combine(folders: Mapping[Path, Path], settings: Settings) -> Analysis:
    from ...report._ppant.detect import combined_analysis

    return combined_analysis(folders, settings.load_model)
