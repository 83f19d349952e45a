"""What a search logs to MLflow."""

import re
from typing import Any, Self

import numpy as np
from optuna.trial import FrozenTrial, TrialState
from sklearn.pipeline import Pipeline

from ..._core.plotting import png
from ..._core.search_plots import search_plots
from .._fingerprint import fingerprint
from .._problem import Problem
from .._space import Space
from .tracker import Dataset, Tracker, unsafe_tag

_TRIAL_TAG = "msml.trial"
_RUN_ATTRIBUTE = "mlflow_run_id"


class SearchLog:
    """A parent run with a nested run for each trial. A resumed study goes on in its run, and logs no trial twice."""

    def __init__(self, search: Any, space: Space, problem: Problem) -> None:
        self.search, self.space, self.problem = search, space, problem
        self.tracker = Tracker(search.tracking_uri, search.experiment, enabled=search.track)
        self.run: str | None = None
        self.logged: set[str] = set()

    def __enter__(self) -> Self:
        study, tracker = self.search.study_, self.tracker
        earlier = study.user_attrs.get(_RUN_ATTRIBUTE)
        logged = tracker.resume(earlier, _TRIAL_TAG) if earlier else None
        if logged is not None:
            self.run, self.logged = earlier, logged
            return self
        self.run = tracker.start(self.search.study_name)
        if self.run:
            study.set_user_attr(_RUN_ATTRIBUTE, self.run)
            n_rows, digest = self.problem.n_samples, fingerprint(self.problem.X, self.problem.y)
            tracker.log_datasets(self.run, [Dataset(f"{n_rows} samples", digest, n_rows=n_rows)])
            tracker.log(self.run, self._settings(), is_new=True)
        return self

    def __exit__(self, *error: Any) -> None:
        self.tracker.__exit__(*error)

    def _settings(self) -> dict[str, Any]:
        """What stays the same through a study: the search's own settings, and those that it does not vary."""
        search, estimator = self.search, self.search.estimator
        steps = [step for _, step in estimator.steps] if isinstance(estimator, Pipeline) else [estimator]
        own = {
            "estimator": " + ".join(type(step).__name__ for step in steps),
            "scorer": _text(search.scoring) if search.scoring else search.metric_,
            "splitter": _text(search.cv_) if not hasattr(search.cv_, "cv") else "the given folds",
            "sampler": _text(search.sampler),
            "pruner": _text(search.pruner),
            "random_state": _text(search.random_state),
        }
        ranges = {
            f"range.{key}": _text(each.options if isinstance(each.options, list) else each.distribution)
            for key, each in self.space.dimensions.items()
        }
        fixed = {
            f"fixed.{name}": _text(value)
            for name, value in estimator.get_params().items()
            if not any(f"{name}__".startswith(f"{searched}__") for searched in self.space.names)
            and not hasattr(value, "get_params")
            and (not isinstance(estimator, Pipeline) or "__" in name)
        }
        return own | ranges | fixed

    def trial(self, trial: FrozenTrial) -> None:
        if str(trial.number) in self.logged or not self.tracker.enabled:
            return
        scores = trial.user_attrs.get("scores", [])
        metrics = {f"fold_{fold}_score": score for fold, score in enumerate(scores)}
        if trial.state == TrialState.COMPLETE:
            metrics["selection_score"] = np.mean(scores)
        tags = {_TRIAL_TAG: str(trial.number), "msml.state": trial.state.name.lower()}
        if "error" in trial.user_attrs:
            tags["msml.error"] = trial.user_attrs["error"]
        run = self.tracker.start(f"trial {trial.number}", self.run)
        self.tracker.log(run, self.space.decode(trial.params), metrics, tags, is_new=True)
        self.tracker.end(run, "FAILED" if trial.state == TrialState.FAIL else "FINISHED")

    def finish(self) -> tuple[str | None, str | None, str | None]:
        """Log the plots, the model and the verdict; return the run's id, the model's and the store's URI."""
        search, tracker = self.search, self.tracker
        if not tracker.enabled:
            return None, None, None
        figures = {f"{plot.name}.png": png(plot.make_figure()[0]) for plot in search_plots(search)}
        tracker.log_files(self.run, figures)
        metrics = {
            "test_score": search.test_score_,
            "baseline_score": search.baseline_score_,
            "gain": search.gain_,
            "gain_low": search.gain_interval_[0],
            "gain_high": search.gain_interval_[1],
            "n_trials": len(search.cv_results_["params"]),
        }
        # Tags, because a study that is extended may find a new best, and MLflow's parameters cannot change.
        tags = {f"best.{name}": _text(value) for name, value in search.best_params_.items()}
        verdict = {"msml.verdict": search.verdict_, "msml.metric": search.metric_} | unsafe_tag(
            [flag.as_dict() for flag in search.flags_]
        )
        tracker.log(self.run, metrics=metrics, tags=tags | verdict)
        model_uri = None
        if hasattr(search, "best_estimator_"):
            model_uri = tracker.log_model(self.run, search.best_estimator_, self.problem.X)
        tracker.end(self.run)
        return self.run, model_uri, tracker.store.uri


def _text(value: Any) -> str:
    """One line that names a value, without the address of an object."""
    if hasattr(value, "__name__"):
        return str(value.__name__)
    return re.sub(r" (object )?at 0x\w+", "", " ".join(str(value).split()))
