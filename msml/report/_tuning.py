"""The results of a search over settings."""

from typing import Any

import numpy as np
import pandas as pd

from ._analysis import Analysis, Section


def tuning_analysis(search: Any, figures: dict[str, Any], title: str) -> Analysis:
    """The trials and the held-out score of a fitted `OptunaSearch`."""
    trials = pd.DataFrame(search.cv_results_).drop(columns="params").rename_axis("trial").reset_index()
    params = {name: name.split("__")[-1] for name in trials if name.startswith("param_")}
    if len(set(params.values())) < len(params):
        params = {name: name for name in params}
    names = {name: short.removeprefix("param_") for name, short in params.items()}
    names |= {"mean_test_score": "mean score", "std_test_score": "SD over folds", "state": "state"}
    names |= {"error": "error"} if (trials["error"] != "").any() else {}
    shown = trials.sort_values("rank_test_score", kind="stable")[["trial", *names]].rename(columns=names)
    scores = search.test_scores_
    outer = pd.DataFrame(search.outer_params_).rename(columns=lambda name: names[f"param_{name}"])
    outer.insert(0, "held-out score", scores)
    held_out = (
        f"The search was repeated {scores.size} times, each without one fold, and its winner scored on that fold. "
        "The mean is the score to report. Where the winners differ, the data do not decide between them."
    )
    chose = "Higher is better. These scores chose the settings, so the best of them is too good to report."
    return Analysis(
        title,
        {"held-out score": search.test_score_}
        | {f"best {names[f'param_{name}']}": value for name, value in search.best_params_.items()}
        | {"trials": len(trials), "trials failed": int(np.sum(trials["state"] == "fail"))},
        results={
            "best_params": search.best_params_,
            "test_score": search.test_score_,
            "test_scores": scores,
            "outer_params": search.outer_params_,
            "mlflow_run_id": search.run_id_,
            "model_uri": search.model_uri_,
        },
        sections=[
            Section("Trials", chose, list(figures.values()), shown),
            *([Section("Held-out score", held_out, table=outer)] if scores.size else []),
        ],
        tables={"trials.csv": trials},
    )
