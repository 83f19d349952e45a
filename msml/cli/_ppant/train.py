"""``msml ppant train``."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..._core.errors import InputError
from .._options import Out, RunOptions, TableOptions
from .._run import run_pooled
from .._task import Task
from .options import AUTO, FeatureOptions, PresetOption, Runs, resolve_preset
from .parsing import SVM, parse_classifiers

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline

    from ...datasets._ppant import Labelled
    from ...report._analysis import Analysis
    from ...tuning import OptunaSearch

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
    classifier: Annotated[
        list[str] | None,
        Option(
            help="svm, or one of scikit-learn's, as LogisticRegression or 'RandomForestClassifier(max_depth=8)'. "
            "Repeatable: the first is saved, and all are compared with the SVM."
        ),
    ] = None
    preset: PresetOption = AUTO


def command(
    runs: Runs, *, settings: Settings, out: Out = Path("msml-ppant-train"), options: RunOptions
) -> None:
    """Train and cross-validate a detector on your own runs."""
    if settings.tune and settings.folds < 3:
        raise InputError("--tune needs at least 3 --folds: one to test on, and two to choose the settings by")
    if settings.tune and next(iter(parse_classifiers(settings.classifier or []))) != SVM:
        raise InputError(
            "--tune searches the SVM's C and gamma. To compare the tuned SVM with others, put --classifier svm "
            "first; to tune another classifier, name it in an experiment file for msml tune"
        )
    run_pooled(
        Task("ppant train", partial(analyse, track_trials=options.track), settings), runs, out, options
    )


def analyse(paths: Sequence[Path], settings: Settings, track_trials: bool = False) -> Analysis:
    from ...datasets._ppant import Labelling, labelled_spectra
    from ...ppant import ion_importance, repeated_folds, roc_on_folds, untrained_detector
    from ...report._ppant.train import add_tuning, training_analysis

    preset = resolve_preset(settings.preset, paths).name
    detectors = {
        name: untrained_detector(
            settings.features.parameters(), settings.target_fpr, settings.seed, classifier, preset
        )
        for name, classifier in parse_classifiers(settings.classifier or []).items()
    }
    first, model = next(iter(detectors.items()))
    how = Labelling(
        labels=settings.labels,
        from_ms3=settings.from_ms3,
        simulate=settings.simulate,
        unlisted_negative=settings.unlisted_negative,
        max_negatives=settings.max_negatives,
        seed=settings.seed,
        preset=preset,
        **vars(settings.table),
    )
    data = labelled_spectra(paths, how, model[0].thiol, model[0].cargo)
    n_repeats = 1 if settings.tune else settings.repeats
    folds = repeated_folds(data.y == 1, data.groups, settings.folds, n_repeats, settings.seed)
    by_fold = {name: [detector] * len(folds) for name, detector in detectors.items()}
    if settings.tune:
        from ...tuning import configured, search_plots

        search = _tune(model, data, folds, track_trials)
        by_fold[first] = [configured(model, parameters) for parameters in search.outer_params_]
        model = search.best_estimator_
    else:
        with _naming(first):
            model.fit(data.X, data.y, **data.fit_parameters())
    rocs = {}
    for name, estimators in by_fold.items():
        with _naming(name):
            rocs[name] = roc_on_folds(estimators, folds, data.X, data.y, data.groups)
    one_round = slice(settings.folds)
    importance = ion_importance(by_fold[first][one_round], folds[one_round], data.X, data.y, settings.seed)
    analysis = training_analysis(model, rocs, importance, data, settings.folds)
    analysis.headline = {"preset": preset} | analysis.headline
    if settings.tune:
        add_tuning(analysis, search, search_plots(search))
    return analysis


@contextmanager
def _naming(classifier: str) -> Iterator[None]:
    """scikit-learn checks a classifier's parameters only when it is fitted."""
    try:
        yield
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        if classifier == SVM:
            raise
        raise InputError(f"--classifier {classifier}: {error}") from None


def _tune(model: Pipeline, data: Labelled, folds: Any, track_trials: bool) -> OptunaSearch:
    from ...tuning import OptunaSearch

    return OptunaSearch(
        model,
        _GRID,
        cv=folds,
        scoring="average_precision",
        fast_params={"ppantclassifier__n_folds": 0},
        study_name="ppant train: tuning",
        track=track_trials,
    ).fit(data.X, data.y, **data.fit_parameters())
