"""The trials of a study as scikit-learn's ``cv_results_``."""

from typing import Any

import numpy as np
import pandas as pd
from optuna.trial import FrozenTrial

from .._core.flags import Flag
from ._space import Space


def cv_results(trials: list[FrozenTrial], space: Space, n_folds: int) -> dict[str, Any]:
    """A fold that a trial did not reach is NaN, as is what a study of format 1 did not record."""
    params = [space.decode(trial.params) for trial in trials]
    results: dict[str, Any] = {"params": params}
    for name in space.names:
        results[f"param_{name}"] = pd.Series([each.get(name) for each in params]).to_numpy()

    scores = np.full((len(trials), n_folds), np.nan)
    for row, trial in zip(scores, trials, strict=True):
        done = trial.user_attrs.get("scores", [])
        row[: len(done)] = done
    results |= _metric_columns("score", scores)
    for metric in dict.fromkeys(name for fold in _all_folds(trials) for name in fold["metrics"]):
        results |= _metric_columns(metric, _by_fold(trials, n_folds, metric, within="metrics"))

    results["state"] = np.array([trial.state.name.lower() for trial in trials])
    results["error"] = np.array([trial.user_attrs.get("error", "") for trial in trials])
    for name in ("fit_time", "score_time"):
        seconds = pd.DataFrame(_by_fold(trials, n_folds, name))
        results[f"mean_{name}"] = seconds.mean(axis=1).to_numpy()
        results[f"std_{name}"] = seconds.std(axis=1, ddof=0).to_numpy()
    return results


def fold_flags(trials: list[FrozenTrial]) -> list[Flag]:
    """The estimator's flags on the folds."""
    return [Flag(**fields) for fold in _all_folds(trials) for fields in fold["flags"]]


def _all_folds(trials: list[FrozenTrial]) -> list[dict[str, Any]]:
    return [fold for trial in trials for fold in trial.user_attrs.get("folds", {}).values()]


def _by_fold(trials: list[FrozenTrial], n_folds: int, name: str, within: str | None = None) -> np.ndarray:
    values = np.full((len(trials), n_folds), np.nan)
    for row, trial in zip(values, trials, strict=True):
        for number, fold in trial.user_attrs.get("folds", {}).items():
            row[int(number)] = (fold[within] if within else fold).get(name, np.nan)
    return values


def _metric_columns(metric: str, values: np.ndarray) -> dict[str, np.ndarray]:
    mean = values.mean(axis=1)
    return {f"split{fold}_test_{metric}": column for fold, column in enumerate(values.T)} | {
        f"mean_test_{metric}": mean,
        f"std_test_{metric}": values.std(axis=1),
        f"rank_test_{metric}": pd.Series(-mean).rank(method="min", na_option="bottom").to_numpy(int),
    }
