"""What a search logs to MLflow."""

from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from .._core.plotting import png
from ._plots import search_figures
from ._space import Space
from ._tracking import Tracker

_TRIAL_TAG = "msml.trial"


class SearchLog:
    """A parent run with a nested run a trial. A resumed study goes on in its run, and logs no trial twice."""

    def __init__(self, search: Any, space: Space) -> None:
        self.search, self.space = search, space
        self.tracker = Tracker(search.tracking_uri, search.experiment, enabled=search.track)
        earlier = search.study_.user_attrs.get("mlflow_run_id")
        logged = self.tracker.resume(earlier, _TRIAL_TAG) if earlier else None
        self.logged = logged or set()
        self.run = self.tracker.start(search.study_name) if logged is None else earlier
        if self.run and self.run != earlier:
            search.study_.set_user_attr("mlflow_run_id", self.run)

    def trial(self, trial: FrozenTrial) -> None:
        if str(trial.number) in self.logged:
            return
        scores = trial.user_attrs.get("scores", [])
        metrics = {f"fold_{fold}_score": score for fold, score in enumerate(scores)}
        if trial.state == TrialState.COMPLETE:
            metrics["selection_score"] = np.mean(scores)
        tags = {_TRIAL_TAG: str(trial.number), "msml.state": trial.state.name.lower()}
        tags |= {"msml.error": trial.user_attrs["error"]} if "error" in trial.user_attrs else {}
        run = self.tracker.start(f"trial {trial.number}", self.run)
        status = "FAILED" if trial.state == TrialState.FAIL else "FINISHED"
        self.tracker.finish(run, self.space.decode(trial.params), metrics, status, tags)

    def abort(self, error: BaseException) -> None:
        self.tracker.finish(self.run, {}, {}, "FAILED" if isinstance(error, Exception) else "KILLED")

    def finish(self) -> tuple[str | None, str | None, str | None]:
        """Log the plots, the model and the held-out score; return the run's id, the model's and the store's URI."""
        search, tracker = self.search, self.tracker
        if not tracker.enabled:
            return None, None, None
        tracker.log_files(self.run, {f"{name}.png": png(f) for name, f in search_figures(search).items()})
        # Tags, because a study that is extended may find a new best, and MLflow's parameters cannot change.
        best = {f"best.{name}": str(value) for name, value in search.best_params_.items()}
        metrics = {"test_score": search.test_score_, "n_trials": len(search.cv_results_["params"])}
        tracker.finish(self.run, {"estimator": type(search.estimator).__name__}, metrics, tags=best)
        return self.run, tracker.log_model(self.run, search.best_estimator_), tracker.uri
