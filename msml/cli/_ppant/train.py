"""``msml ppant train``."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..._core.errors import InputError
from .._untyped import Jobs, Out, Scheduler, Track, run
from .options import Cargo, InferCharge, Runs, Thiol, Tolerance, feature_settings

if TYPE_CHECKING:
    from ...report._analysis import Analysis

_GRID = {"ppantclassifier__C": [1.0, 10.0, 100.0], "ppantclassifier__gamma": [0.01, 0.04, 0.16, 0.64]}


def command(
    runs: Runs,
    labels: Annotated[
        Path | None, typer.Option(help="A table with scan (or id), label, and run if several.")
    ] = None,
    from_ms3: Annotated[
        bool, typer.Option("--from-ms3", help="Label the spectra by their MS3 scans.")
    ] = False,
    simulate: Annotated[
        int, typer.Option(min=0, help="Build this many positives on the runs, taken as negatives.")
    ] = 0,
    unlisted_negative: Annotated[
        bool, typer.Option("--unlisted-negative", help="Spectra that --labels does not list are negatives.")
    ] = False,
    tune: Annotated[bool, typer.Option("--tune", help="Search C and gamma, with a nested ROC.")] = False,
    target_fpr: Annotated[
        float, typer.Option(help="The false-positive rate of the cut-off, a fraction.")
    ] = 0.005,
    thiol: Thiol = None,
    cargo: Cargo = None,
    tolerance: Tolerance = None,
    infer_charge: InferCharge = False,
    folds: Annotated[int, typer.Option(min=2, help="Folds of the cross-validation.")] = 5,
    repeats: Annotated[int, typer.Option(min=1, help="Its rounds; with --tune there is one.")] = 30,
    max_negatives: Annotated[int, typer.Option(help="Beyond this, a random sample is used.")] = 10_000,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1)] = 0,
    out: Out = Path("msml-ppant-train"),
    track: Track = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Train and cross-validate a detector on your own runs."""
    if tune and folds < 3:
        raise InputError("--tune needs at least 3 --folds: one to test on, and two to choose the settings by")
    settings = {
        **{
            "labels": labels,
            "from_ms3": from_ms3,
            "simulate": simulate,
            "unlisted_negative": unlisted_negative,
        },
        **{"max_negatives": max_negatives, "seed": seed, "tune": tune, "track_trials": track and tune},
        **{"target_fpr": target_fpr, "folds": folds, "repeats": repeats},
        "features": feature_settings(thiol, cargo, tolerance, infer_charge),
    }
    run(
        "ppant train",
        analyse,
        runs,
        settings,
        out=out,
        track=track,
        jobs=jobs,
        scheduler=scheduler,
        pooled=True,
    )


def analyse(
    paths: Sequence[Path],
    features: dict[str, Any],
    tune: bool = False,
    track_trials: bool = False,
    target_fpr: float = 0.005,
    folds: int = 5,
    repeats: int = 30,
    seed: int = 0,
    **labelling: Any,
) -> Analysis:
    from sklearn.pipeline import make_pipeline

    from ...datasets._ppant.labelled import labelled_spectra
    from ...datasets._ppant.training import DETECTOR_FEATURES
    from ...ppant import PPantClassifier, PPantFeatures, cross_validate_roc
    from ...ppant._detect.roc import checked_folds, roc_on_folds
    from ...report._ppant.train import training_analysis

    head = PPantFeatures(features=DETECTOR_FEATURES, **features).fit([])
    model = make_pipeline(head, PPantClassifier(target_fpr=target_fpr, random_state=seed))
    model[1]._check()
    X, y, groups, real, source = labelled_spectra(
        paths, seed=seed, thiol=head.thiol, cargo=head.cargo, **labelling
    )
    simulated, fitting = not real.all(), {"ppantclassifier__groups": groups, "ppantclassifier__real": real}
    if not tune:
        roc = cross_validate_roc(model, X, y, groups, folds, repeats, random_state=seed)
        return training_analysis(model.fit(X, y, **fitting), roc, y, source, simulated)

    from ...report._tuning import tuning_analysis
    from ...tuning import OptunaSearch
    from ...tuning._plots import search_figures
    from ...tuning._scoring import configured

    search = OptunaSearch(
        model,
        _GRID,
        cv=checked_folds(y == 1, groups, folds, 1, seed),
        n_outer=None,
        scoring="average_precision",
        fast_params={"ppantclassifier__n_folds": 0},
        study_name="ppant train: tuning",
        track=track_trials,
    ).fit(X, y, **fitting)
    roc = roc_on_folds(
        [configured(model, params) for params in search.outer_params_], search.outer_folds_, X, y
    )
    source += " Each fold is scored with the C and gamma that were chosen without it."
    analysis = training_analysis(search.best_estimator_, roc, y, source, simulated)
    tuning = tuning_analysis(search, search_figures(search), "")
    tuning.sections[0].text += " The score is the average precision."
    analysis.sections += tuning.sections
    analysis.tables |= tuning.tables
    analysis.results |= tuning.results
    return analysis
