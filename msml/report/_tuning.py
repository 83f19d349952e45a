"""The results of a search over settings."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core.folds import mean_interval
from .._core.search_plots import search_plots
from ._analysis import Analysis, Section
from ._estimate import Estimate
from ._references import MSML
from ._text import counted, listing, show

_TRIALS = (
    "Higher is better. These scores chose the settings, so the best is optimistic and should not be reported."
)
_HELD_OUT = (
    "The search was repeated without each of these folds, and its winner scored on that fold; so was the "
    "estimator with its untuned settings. The means are the scores to report. Tuning helped if the interval of "
    "the gain lies above zero, or if each of five or more folds gains. Where the winners differ, the data do "
    "not decide between them."
)


def search_analysis(search: Any) -> Analysis:
    """The trials of an `OptunaSearch`, or of one of scikit-learn's searches."""
    if hasattr(search, "verdict_"):
        return _optuna_analysis(search)
    results = pd.DataFrame(search.cv_results_).drop(columns="params").rename_axis("trial").reset_index()
    labels = _labels([name.removeprefix("param_") for name in results if name.startswith("param_")])
    best = {f"best {labels[name]}": value for name, value in getattr(search, "best_params_", {}).items()}
    plots = search_plots(search) if "mean_test_score" in results else []
    text = f"{_TRIALS} For a score on rows that the search never saw, use OptunaSearch."
    return Analysis(
        f"Tuning: {type(search).__name__}",
        best | {"trials": len(results)},
        sections=[Section("Trials", text, plots, results.filter(regex="^(trial|param_|(mean|std)_test_)"))],
        tables={"trials.csv": _without_times(results)},
        methods=f"The settings {listing(labels.values())} were chosen from {counted(len(results), 'trial')} by "
        f"cross-validation, with scikit-learn's {type(search).__name__}.",
        command="tune",
    )


def with_best_estimator(tuning: Analysis, best: Analysis) -> Analysis:
    """A search, followed by what its best estimator found."""
    return Analysis(
        f"{best.title}, after tuning",
        tuning.headline
        | {label: value for label, value in best.headline.items() if label not in tuning.headline},
        results=best.results | tuning.results,
        sections=tuning.sections
        + [each for each in best.sections if each.title not in ("Trials", "Held-out score")],
        tables=best.tables | tuning.tables,
        files=best.files,
        pictures=best.pictures,
        methods=f"{best.methods}\n\n{tuning.methods}".strip(),
        flags=best.flags,
        quantities=best.quantities | tuning.quantities,
        command=tuning.command,
        choices=best.choices,
        used_settings=best.used_settings,
    )


def _without_times(results: pd.DataFrame) -> pd.DataFrame:
    """So that a search that is run again writes the same file."""
    return results.loc[:, ~results.columns.str.fullmatch("(mean|std)_(fit|score)_time")]


def _optuna_analysis(search: Any) -> Analysis:
    """The trials, the held-out scores and the verdict of a fitted `OptunaSearch`."""
    results = pd.DataFrame(search.cv_results_).drop(columns="params").rename_axis("trial").reset_index()
    labels = _labels([name.removeprefix("param_") for name in results if name.startswith("param_")])
    best = {f"best {labels[name]}": value for name, value in search.best_params_.items()}
    scores = _score_headline(search)
    counts = {"trials": len(results), "trials failed": int(np.sum(results["state"] == "fail"))}
    sections = [
        Section("Trials", _TRIALS, search_plots(search), _trials_table(results, labels, search.metric_))
    ]
    if search.test_scores_.size:
        sections.append(
            Section("Held-out score", _HELD_OUT, table=_folds_table(search, labels), quantities=("score",))
        )
    return Analysis(
        f"Tuning: {search.study_name}",
        {"metric": search.metric_} | scores | best | counts,
        results={
            "metric": search.metric_,
            "best_params": search.best_params_,
            "test_score": search.test_score_,
            "test_scores": search.test_scores_,
            "baseline_score": search.baseline_score_,
            "baseline_scores": search.baseline_scores_,
            "gain": search.gain_,
            "gain_interval": search.gain_interval_,
            "verdict": search.verdict_,
            "outer_params": search.outer_params_,
            "mlflow_run_id": search.run_id_,
            "model_uri": search.model_uri_,
        },
        sections=sections,
        methods=_methods(search, labels, len(results)),
        tables={"trials.csv": _without_times(results)},
        command="tune",
        quantities={**dict.fromkeys(scores, "score"), **dict.fromkeys(best, "settings")},
    )


def _labels(names: list[str]) -> dict[str, str]:
    """Each parameter without its step, unless two would then be alike."""
    short = {name: name.split("__")[-1] for name in names}
    return short if len(set(short.values())) == len(names) else {name: name for name in names}


def _methods(search: Any, labels: dict[str, str], n_trials: int) -> str:
    steps = [step for _, step in getattr(search.estimator, "steps", [("", search.estimator)])]
    chosen = listing(f"{labels[name]} = {show(value)}" for name, value in search.best_params_.items())
    n_folds = sum(bool(re.fullmatch(r"split\d+_test_score", name)) for name in search.cv_results_)
    text = (
        f"Settings of {listing(type(step).__name__ for step in steps)} ({listing(labels.values())}) were "
        f"searched with {MSML} and Optuna (Akiba et al., 2019), in {counted(n_trials, 'trial')}. Each was scored in "
        f"cross-validation ({n_folds} folds), by {search.metric_}, and the best was {chosen}."
    )
    if search.test_scores_.size:
        text += (
            f" The search was repeated without each of {counted(search.test_scores_.size, 'outer fold')}, on which its "
            "winner and the untuned settings were then scored. The 95% intervals allow for the overlap of the training "
            "sets (Nadeau and Bengio, 2003)."
        )
    return text


def _held_out(scores: np.ndarray, folds: Sequence[tuple[np.ndarray, np.ndarray]]) -> Estimate | float:
    if not scores.size or not np.isfinite(scores).all():
        return np.nan
    low, high = mean_interval(scores, float(np.mean([test.size / train.size for train, test in folds])))
    if 0 < scores.max() <= 1:  # a share, or R²
        high = np.minimum(high, 1.0)
    return Estimate(scores.mean(), low, high)


def _score_headline(search: Any) -> dict[str, Any]:
    headline: dict[str, Any] = {
        "held-out score": _held_out(search.test_scores_, search.outer_folds_),
        "untuned score": _held_out(search.baseline_scores_, search.outer_folds_),
    }
    if np.isfinite(search.gain_interval_[0]):
        headline["gain"] = Estimate(search.gain_, *search.gain_interval_)
    if np.isfinite(search.gain_):
        n_better = np.sum(search.test_scores_ > search.baseline_scores_)
        headline["folds that gain"] = f"{n_better} of {search.test_scores_.size}"
    return headline | {"verdict on tuning": search.verdict_}


def _trials_table(results: pd.DataFrame, labels: dict[str, str], metric: str) -> pd.DataFrame:
    headers = {"trial": "trial"} | {f"param_{name}": label for name, label in labels.items()}
    headers |= {"mean_test_score": f"mean {metric}", "std_test_score": "SD over folds"}
    for name in results:
        if name.startswith("mean_test_") and name not in headers:
            headers[name] = name.removeprefix("mean_test_")
    headers |= {"mean_fit_time": "fit time (s)", "state": "state"}
    if (results["error"] != "").any():
        headers["error"] = "error"
    return results.sort_values("rank_test_score", kind="stable")[list(headers)].rename(columns=headers)


def _folds_table(search: Any, labels: dict[str, str]) -> pd.DataFrame:
    scores = pd.DataFrame(
        {
            f"held-out {search.metric_}": search.test_scores_,
            f"untuned {search.metric_}": search.baseline_scores_,
        }
    )
    scores.insert(0, "fold", scores.index + 1)
    return pd.concat([scores, pd.DataFrame(search.outer_params_).rename(columns=labels)], axis=1)
