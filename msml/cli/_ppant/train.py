"""``msml ppant train``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..._core.errors import InputError
from .._options import Out, RunOptions, TableOptions
from .._run import run_pooled
from .._task import Task
from .options import FeatureOptions, Runs

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline

    from ...datasets._ppant import Labelled
    from ...report._analysis import Analysis

_GRID = {"ppantclassifier__C": [1.0, 10.0, 100.0], "ppantclassifier__gamma": [0.01, 0.04, 0.16, 0.64]}


@dataclass(frozen=True)
class Settings:
    labels: Annotated[Path | None, Option(help="A table with scan (or id), label, and run if several.")] = (
        None
    )
    table: TableOptions = field(default_factory=TableOptions)
    from_ms3: Annotated[bool, Option("--from-ms3", help="Label the spectra by their MS3 scans.")] = False
    simulate: Annotated[
        int, Option(min=0, help="Build this many positives on the runs, taken as negatives.")
    ] = 0
    unlisted_negative: Annotated[
        bool, Option("--unlisted-negative", help="Spectra that --labels does not list are negatives.")
    ] = False
    tune: Annotated[bool, Option("--tune", help="Search C and gamma, with a nested ROC.")] = False
    target_fpr: Annotated[float, Option(help="The false-positive rate of the cut-off, a fraction.")] = 0.005
    features: FeatureOptions = field(default_factory=FeatureOptions)
    folds: Annotated[int, Option(min=2, help="Folds of the cross-validation.")] = 5
    repeats: Annotated[int, Option(min=1, help="Its rounds; with --tune there is one.")] = 30
    max_negatives: Annotated[int, Option(help="Beyond this, a random sample is used.")] = 10_000
    seed: Annotated[int, Option(min=0, max=2**32 - 1)] = 0


def command(
    runs: Runs, *, settings: Settings, out: Out = Path("msml-ppant-train"), options: RunOptions
) -> None:
    """Train and cross-validate a detector on your own runs."""
    if settings.tune and settings.folds < 3:
        raise InputError("--tune needs at least 3 --folds: one to test on, and two to choose the settings by")
    run_pooled(
        Task("ppant train", partial(analyse, track_trials=options.track), settings), runs, out, options
    )


def analyse(paths: Sequence[Path], settings: Settings, track_trials: bool = False) -> Analysis:
    from ...datasets._ppant import Labelling, labelled_spectra
    from ...ppant import cross_validate_roc, untrained_detector
    from ...report._ppant.train import training_analysis

    model = untrained_detector(settings.features.parameters(), settings.target_fpr, settings.seed)
    how = Labelling(
        labels=settings.labels,
        from_ms3=settings.from_ms3,
        simulate=settings.simulate,
        unlisted_negative=settings.unlisted_negative,
        max_negatives=settings.max_negatives,
        seed=settings.seed,
        **vars(settings.table),
    )
    data = labelled_spectra(paths, how, model[0].thiol, model[0].cargo)
    if settings.tune:
        return _tune(model, data, settings, track_trials)
    roc = cross_validate_roc(
        model, data.X, data.y, data.groups, settings.folds, settings.repeats, random_state=settings.seed
    )
    return training_analysis(model.fit(data.X, data.y, **data.fit_parameters()), roc, data)


def _tune(model: Pipeline, data: Labelled, settings: Settings, track_trials: bool) -> Analysis:
    from ...ppant import repeated_folds, roc_on_folds
    from ...report._ppant.train import training_analysis
    from ...report._tuning import tuning_analysis
    from ...tuning import OptunaSearch, configured, search_figures

    search = OptunaSearch(
        model,
        _GRID,
        cv=repeated_folds(data.y == 1, data.groups, settings.folds, 1, settings.seed),
        n_outer=None,
        scoring="average_precision",
        fast_params={"ppantclassifier__n_folds": 0},
        study_name="ppant train: tuning",
        track=track_trials,
    ).fit(data.X, data.y, **data.fit_parameters())
    chosen = [configured(model, parameters) for parameters in search.outer_params_]
    roc = roc_on_folds(chosen, search.outer_folds_, data.X, data.y)
    source = f"{data.source} Each fold is scored with the C and gamma that were chosen without it."
    analysis = training_analysis(search.best_estimator_, roc, data._replace(source=source))
    tuning = tuning_analysis(search, search_figures(search), "")
    tuning.sections[0].text += " The score is the average precision."
    analysis.sections += tuning.sections
    analysis.tables |= tuning.tables
    analysis.results |= tuning.results
    return analysis
