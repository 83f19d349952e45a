"""The results of a search over settings."""

from typing import Any

import numpy as np
import pandas as pd

from ._analysis import Analysis, Section

_TRIALS = "Higher is better. These scores chose the settings, so the best of them is too good to report."
_HELD_OUT = (
    "The search was repeated without each of these folds, and its winner scored on that fold; so was the "
    "estimator with its untuned settings. The means are the scores to report. Tuning helped if the interval of "
    "the gain lies above zero, or if each of five or more folds gains. Where the winners differ, the data do "
    "not decide between them."
)


def tuning_analysis(search: Any, figures: dict[str, Any], title: str) -> Analysis:
    """The trials, the held-out scores and the verdict of a fitted `OptunaSearch`."""
    results = pd.DataFrame(search.cv_results_).drop(columns="params").rename_axis("trial").reset_index()
    labels = _labels([name.removeprefix("param_") for name in results if name.startswith("param_")])
    best = {f"best {labels[name]}": value for name, value in search.best_params_.items()}
    scores = _score_headline(search)
    counts = {"trials": len(results), "trials failed": int(np.sum(results["state"] == "fail"))}
    sections = [Section("Trials", _TRIALS, list(figures.values()), _trials_table(results, labels))]
    if search.test_scores_.size:
        sections.append(
            Section("Held-out score", _HELD_OUT, table=_folds_table(search, labels), quantities=("score",))
        )
    return Analysis(
        title,
        scores | best | counts,
        results={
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
        # Without the times, so that a search that is run again writes the same file.
        tables={"trials.csv": results.loc[:, ~results.columns.str.fullmatch("(mean|std)_(fit|score)_time")]},
        quantities={**dict.fromkeys(scores, "score"), **dict.fromkeys(best, "settings")},
    )


def _labels(names: list[str]) -> dict[str, str]:
    """Each parameter without its step, unless two would then be alike."""
    short = {name: name.split("__")[-1] for name in names}
    return short if len(set(short.values())) == len(names) else {name: name for name in names}


def _score_headline(search: Any) -> dict[str, Any]:
    low, high = search.gain_interval_
    headline = {"held-out score": search.test_score_, "untuned score": search.baseline_score_}
    if np.isfinite(low):
        headline["gain, 95% interval"] = f"{search.gain_:+.2g} ({low:+.2g} to {high:+.2g})"
    if np.isfinite(search.gain_):
        n_better = np.sum(search.test_scores_ > search.baseline_scores_)
        headline["folds that gain"] = f"{n_better} of {search.test_scores_.size}"
    return headline | {"verdict on tuning": search.verdict_}


def _trials_table(results: pd.DataFrame, labels: dict[str, str]) -> pd.DataFrame:
    headers = {"trial": "trial"} | {f"param_{name}": label for name, label in labels.items()}
    headers |= {"mean_test_score": "mean score", "std_test_score": "SD over folds"}
    for name in results:
        if name.startswith("mean_test_") and name not in headers:
            headers[name] = name.removeprefix("mean_test_")
    headers |= {"mean_fit_time": "fit time (s)", "state": "state"}
    if (results["error"] != "").any():
        headers["error"] = "error"
    return results.sort_values("rank_test_score", kind="stable")[list(headers)].rename(columns=headers)


def _folds_table(search: Any, labels: dict[str, str]) -> pd.DataFrame:
    scores = pd.DataFrame({"held-out score": search.test_scores_, "untuned score": search.baseline_scores_})
    scores.insert(0, "fold", scores.index + 1)
    return pd.concat([scores, pd.DataFrame(search.outer_params_).rename(columns=labels)], axis=1)
