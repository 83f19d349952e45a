"""One search over any estimator or Pipeline."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
import optuna
import pandas as pd
from joblib import Parallel, delayed
from optuna.trial import FrozenTrial, TrialState
from sklearn.base import BaseEstimator, MetaEstimatorMixin
from sklearn.metrics import check_scoring
from sklearn.utils import check_random_state, get_tags, indexable
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.errors import InputError, without_password
from .._core.flags import warn
from . import _scoring as scoring
from ._search_log import SearchLog
from ._space import MAX_TRIALS, SAMPLERS, Space, make_pruner
from ._study import Plan, best_trial, fingerprint, open_study, run_study


def _delegated(name: str) -> Any:
    def method(self: "OptunaSearch", X: Any) -> Any:
        check_is_fitted(self)
        return getattr(self.best_estimator_, name)(X)

    method.__name__, method.__doc__ = name, f"``best_estimator_.{name}``."
    return available_if(lambda self: hasattr(getattr(self, "best_estimator_", self.estimator), name))(method)


class OptunaSearch(MetaEstimatorMixin, BaseEstimator):
    """Choose an estimator's settings by cross-validation, and score that choice on rows it never saw.

    The settings with the best mean score over the folds are refitted to all data. That mean is too good,
    because it was picked as the best. So the whole search is repeated without the test rows of each of
    `n_outer` folds, and its winner is scored on them: `test_score_` is the figure to report.

    Parameters
    ----------
    estimator : estimator or Pipeline
    param_space : dict
        By parameter name: a list of values, or one of ``optuna.distributions``.
    sampler : {"auto", "grid", "tpe", "random"} or optuna sampler
        "auto" is the whole grid if all are lists and `n_trials` is not given, else "tpe".
    n_trials : int, optional
        By default the grid's size, or 30.
    pruner : {None, "median", "halving"} or optuna pruner
        Judges the running mean after each fold.
    cv : int, splitter or list of (train, test)
        A number means shuffled folds, stratified for a classifier and grouped if `fit` gets groups.
    n_outer : int or None
        How many of the folds give the held-out score; None for all, 0 for no such score.
    scoring : str or callable, optional
        As in scikit-learn; by default the estimator's `score`.
    fast_params : dict, optional
        Settings for the trials but not the refit, to skip work that does not change the score.
    batch_size : int
        Trials drawn and run together. The results depend on it, and not on `n_jobs`.
    n_jobs : int, optional
        As in joblib.
    storage : str, optional
        An Optuna storage URL, such as "sqlite:///study.db". A search that is stored resumes where it stopped.
    study_name : str
    track : bool
        Whether to log to MLflow: a run with the plots and the best model, and a nested run a trial.
    tracking_uri, experiment : str, optional
        By default MLFLOW_TRACKING_URI or else "sqlite:///mlflow.db", and "msml".
    random_state : int, RandomState or None

    Attributes
    ----------
    best_estimator_, best_params_, best_index_
    cv_results_ : dict of arrays
        As in scikit-learn, with ``state`` and ``error``. These scores chose the settings: do not report them.
    test_score_ : float
        The mean of `test_scores_`.
    test_scores_, outer_params_, outer_folds_
        For each outer fold: its score, the settings chosen without it, and its (train, test) rows.
    study_ : optuna.Study
    run_id_, model_uri_, tracking_uri_ : str or None
        ``mlflow.sklearn.load_model(model_uri_)`` gives the best estimator back.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> search = OptunaSearch(SVC(), {"C": [0.001, 10]}, track=False).fit(*load_iris(return_X_y=True))
    >>> search.best_params_, search.test_score_ > 0.9
    ({'C': 10}, True)
    """

    def __init__(
        self,
        estimator: Any,
        param_space: Mapping[str, Any],
        *,
        sampler: Any = "auto",
        n_trials: int | None = None,
        pruner: Any = None,
        cv: Any = 5,
        n_outer: int | None = 3,
        scoring: str | Callable[..., float] | None = None,
        fast_params: Mapping[str, Any] | None = None,
        batch_size: int = 4,
        n_jobs: int | None = None,
        storage: str | None = None,
        study_name: str = "msml",
        track: bool = True,
        tracking_uri: str | None = None,
        experiment: str | None = None,
        random_state: Any = 0,
    ) -> None:
        self.estimator = estimator
        self.param_space = param_space
        self.sampler = sampler
        self.n_trials = n_trials
        self.pruner = pruner
        self.cv = cv
        self.n_outer = n_outer
        self.scoring = scoring
        self.fast_params = fast_params
        self.batch_size = batch_size
        self.n_jobs = n_jobs
        self.storage = storage
        self.study_name = study_name
        self.track = track
        self.tracking_uri = tracking_uri
        self.experiment = experiment
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, groups: Any = None, **fit_params: Any) -> Self:
        """Search, score and refit. ``groups`` go to the splitter and ``fit_params`` to the estimator."""
        X, y, groups = indexable(X, y, groups)
        with _quiet_optuna():
            plan = self._plan(self._open())
            splitter = scoring.make_splitter(self.cv, self.estimator, groups, plan.seed)
            folds = scoring.split(splitter, X, y, groups)
            problem = scoring.Problem(self.estimator, X, y, self.scoring, fit_params)
            identity = self._identity(plan, problem, folds) if self.storage else {}
            problem = scoring.with_stateless_head_applied(problem, [*self.param_space, *plan.fast_params])
            self.study_ = open_study(plan, self.study_name, identity)
            log = SearchLog(self, plan.space)
            try:
                run_study(self.study_, plan, problem, folds, "Trials", log.trial)
                self._choose(plan.space, len(folds))
                self._score_held_out(plan, problem, folds, splitter, groups, identity)
                self.best_estimator_ = scoring.configured(self.estimator, self.best_params_)
                self.best_estimator_.fit(X, y, **fit_params)
            except BaseException as error:
                log.abort(error)
                raise
        self.run_id_, self.model_uri_, self.tracking_uri_ = log.finish()
        return self

    def _plan(self, storage: Any) -> Plan:
        space, sampler, n_trials = Space(self.param_space), self.sampler, self.n_trials
        for name in [*space.distributions, *(self.fast_params or ())]:
            if not any(name.startswith(f"{searched}__") for searched in space.distributions):
                check_choice("a searched parameter", name, self.estimator.get_params())
        if clash := set(space.distributions) & set(self.fast_params or ()):
            raise InputError(f"{', '.join(sorted(clash))} cannot be both searched and in fast_params")
        if not isinstance(sampler, optuna.samplers.BaseSampler):
            check_choice("sampler", sampler, SAMPLERS)
        if n_trials is not None:
            check_number("n_trials", n_trials, 1, MAX_TRIALS, integer=True)
        if self.n_outer is not None:
            check_number("n_outer", self.n_outer, 0, integer=True)
        check_number("batch_size", self.batch_size, 1, integer=True)
        if isinstance(self.scoring, list | tuple | set | Mapping):
            raise InputError("scoring must be one score, not several")
        check_scoring(self.estimator, self.scoring)
        if sampler == "auto":
            sampler = "grid" if space.is_grid and n_trials is None else "tpe"
        if sampler == "grid":
            n_trials = min(n_trials or MAX_TRIALS, len(space.grid()))
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        pruner, fast = make_pruner(self.pruner), dict(self.fast_params or {})
        return Plan(space, sampler, pruner, n_trials or 30, self.batch_size, seed, self.n_jobs, fast, storage)

    def _open(self) -> Any:
        if self.storage is None:
            return optuna.storages.InMemoryStorage()
        try:
            return optuna.storages.get_storage(self.storage)
        except Exception as error:
            raise InputError(
                without_password(f"cannot open the study's storage: {error.__cause__ or error}")
            ) from None

    def _identity(self, plan: Plan, problem: scoring.Problem, folds: list[scoring.Fold]) -> dict[str, str]:
        """What must be the same for stored trials to belong to this search."""
        settings = {
            name: _named(value) if hasattr(value, "get_params") or callable(value) else fingerprint(value)
            for name, value in (self.estimator.get_params() | plan.fast_params).items()
            if name.split("__")[-1] not in ("steps", "transform_input", "n_jobs", "verbose", "memory")
        }
        ranges = {name: vars(each) for name, each in sorted(plan.space.distributions.items())}
        return settings | {
            "estimator": type(self.estimator).__name__,
            "data": fingerprint(problem.X, problem.y, problem.fit_params),
            "folds": fingerprint(folds),
            "ranges": fingerprint({name: sorted(fields.items()) for name, fields in ranges.items()}),
            "sampler": "grid" if plan.sampler == "grid" else "drawn",
            "score": _named(self.scoring) if callable(self.scoring) else self.scoring or "own",
        }

    def _choose(self, space: Space, n_folds: int) -> None:
        trials, best = self.study_.trials, best_trial(self.study_)
        self.best_index_, self.best_params_ = best.number, space.decode(best.params)
        self.cv_results_ = _results(trials, space, n_folds)
        if failed := [trial for trial in trials if trial.state == TrialState.FAIL]:
            cause = failed[0].user_attrs.get("error")
            warn(f"{len(failed)} of {len(trials)} trials failed, the first with {cause}")

    def _score_held_out(
        self,
        plan: Plan,
        problem: scoring.Problem,
        folds: list[scoring.Fold],
        splitter: Any,
        groups: Any,
        identity: dict[str, str],
    ) -> None:
        self.outer_folds_, self.outer_params_ = folds[: self.n_outer], []
        for outer in range(len(self.outer_folds_)):
            study = open_study(plan, f"{self.study_name}/outer-{outer}", identity)
            inner = scoring.inner_folds(problem, folds, outer, splitter, groups)
            run_study(study, plan, problem, inner, f"Held-out score {outer + 1} of {len(self.outer_folds_)}")
            self.outer_params_.append(plan.space.decode(best_trial(study).params))
        outcomes = Parallel(self.n_jobs)(
            delayed(scoring.score_fold)(problem, params | plan.fast_params, fold)
            for params, fold in zip(self.outer_params_, self.outer_folds_, strict=True)
        )
        if errors := [outcome for outcome in outcomes if isinstance(outcome, str)]:
            warn(f"There is no held-out score, because the chosen settings failed on a fold: {errors[0]}")
        self.test_scores_ = np.array(
            [np.nan if isinstance(each, str) else each for each in outcomes], dtype=float
        )
        self.test_score_ = float(self.test_scores_.mean()) if outcomes else np.nan

    predict = _delegated("predict")
    predict_proba = _delegated("predict_proba")
    decision_function = _delegated("decision_function")
    transform = _delegated("transform")

    def score(self, X: Any, y: Any = None) -> float:
        """The best estimator's score on new data, by `scoring`."""
        check_is_fitted(self)
        return float(check_scoring(self.best_estimator_, self.scoring)(self.best_estimator_, X, y))

    @property
    def classes_(self) -> np.ndarray:
        return self.best_estimator_.classes_

    @property
    def n_features_in_(self) -> int:
        return self.best_estimator_.n_features_in_

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "best_estimator_")

    def __sklearn_tags__(self) -> Any:
        tags, inner = super().__sklearn_tags__(), get_tags(self.estimator)
        for name in ("estimator_type", "classifier_tags", "regressor_tags", "input_tags", "target_tags"):
            setattr(tags, name, getattr(inner, name))
        return tags


def _named(value: Any) -> str:
    """What tells an estimator, a function or a scorer from another, and is the same in every process."""
    if hasattr(value, "get_params"):
        return type(value).__name__
    return getattr(value, "__name__", None) or re.sub(r" at 0x\w+", "", repr(value))


def _results(trials: list[FrozenTrial], space: Space, n_folds: int) -> dict[str, Any]:
    scores = np.full((len(trials), n_folds), np.nan)
    for row, trial in zip(scores, trials, strict=True):
        done = trial.user_attrs.get("scores", [])
        row[: len(done)] = done
    params, mean = [space.decode(trial.params) for trial in trials], scores.mean(axis=1)
    return {
        "params": params,
        **{
            f"param_{name}": pd.Series([p.get(name) for p in params]).to_numpy()
            for name in space.distributions
        },
        **{f"split{fold}_test_score": scores[:, fold] for fold in range(n_folds)},
        "mean_test_score": mean,
        "std_test_score": scores.std(axis=1),
        "rank_test_score": pd.Series(-mean).rank(method="min", na_option="bottom").to_numpy(int),
        "state": np.array([trial.state.name.lower() for trial in trials]),
        "error": np.array([trial.user_attrs.get("error", "") for trial in trials]),
    }


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)
