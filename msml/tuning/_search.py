"""One search over any estimator or Pipeline."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import optuna
from optuna.trial import TrialState
from sklearn.base import BaseEstimator, MetaEstimatorMixin
from sklearn.metrics import check_scoring
from sklearn.utils import check_random_state, get_tags, indexable
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from .._core.flags import Flag, note, warn
from ._folds import own_parts
from ._metrics import Metrics, ScoreParams
from ._mlflow.search_log import SearchLog
from ._nested import NestedSearch
from ._problem import Problem, is_routing
from ._results import cv_results, fold_flags
from ._sampling import make_pruner, make_sampling
from ._space import Space
from ._storage import open_storage
from ._study import Plan, best_trial
from ._verdict import mean


def _delegated(name: str) -> Any:
    def method(self: "OptunaSearch", X: Any) -> Any:
        return getattr(self._best(), name)(X)

    method.__name__ = name
    method.__doc__ = f"""Call ``{name}`` of the best estimator, if that has such a method.

        Parameters
        ----------
        X : table, array or list of Spectrum
            Samples of the kind that `fit` got.

        Returns
        -------
        ndarray or DataFrame
            What ``best_estimator_.{name}(X)`` gives.
        """
    return available_if(lambda self: hasattr(getattr(self, "best_estimator_", self.estimator), name))(method)


class OptunaSearch(MetaEstimatorMixin, BaseEstimator):
    """Choose an estimator's settings by cross-validation, and say whether that helped on held-out rows.

    The settings with the best mean score over the folds are refitted to all data. That mean is optimistic,
    because it was picked as the best. So the whole search is repeated without the test rows of each fold, and
    its winner is scored on them: `test_score_` is the figure to report. The estimator as it was given is scored
    on the same rows, and `verdict_` compares the two.

    Parameters
    ----------
    estimator : estimator or Pipeline
        What is tuned. As it is given, it is also the untuned baseline.
    param_space : dict or list of dict
        By parameter name: a list of values, or a distribution of ``optuna.distributions`` or ``scipy.stats``.
    sampler : {"auto", "grid", "tpe", "random"} or optuna sampler, default="auto"
        "auto" is the whole grid if all are lists and `n_trials` is not given, else "tpe". With any of the four
        names, a space of no more than `n_trials` settings is searched whole.
    n_trials : int, optional
        By default the grid's size, or 30.
    pruner : {None, "median", "halving"} or optuna pruner, default=None
        Judges the running mean after each fold.
    cv : int, splitter or list of (train, test), default=5
        A number means folds of whole groups if `fit` gets groups, and else the method's own splitter. For
        estimators from elsewhere it means shuffled rows. A classifier's folds are stratified.
    n_outer : int or None, default=None
        How many of the folds give the held-out score; None for all, 0 for no such score.
    scoring : str, callable, list or dict, optional
        As in scikit-learn; by default the estimator's `score`, or average precision for one of msml's detectors.
    refit : bool or str, default=True
        Of several metrics, the name of the one that chooses; by default the first. False skips the last fit.
    fast_params : dict, optional
        Settings for the trials but not the refit, to skip work that does not change the score.
    batch_size : int, default=4
        Trials drawn and run together. The results depend on it, and not on `n_jobs`.
    n_jobs : int, optional
        As in joblib.
    storage : str, optional
        An Optuna storage URL, such as "sqlite:///study.db". A search that is stored resumes where it stopped.
    study_name : str, default="msml"
        The name of the study in the storage, and of the run in MLflow.
    track : bool, default=True
        Whether to log to MLflow: a run with the plots and the best model, and a nested run for each trial.
    tracking_uri, experiment : str, optional
        By default those that MLflow is set to, or else "sqlite:///mlflow.db" and "msml".
    random_state : int, RandomState or None, default=0
        Seeds the sampler, and any folds of shuffled rows.

    Attributes
    ----------
    best_estimator_ : estimator
        The estimator with the best settings, fitted to all data; absent if ``refit=False``.
    best_params_ : dict
        Those settings.
    best_index_ : int
        Their position in ``cv_results_``.
    metric_ : str
        The name of the metric that chose them, in which all the scores below are given.
    test_score_, test_scores_ : float, and ndarray of shape (n_outer,)
        The held-out score of the search, and its value on each fold.
    baseline_score_, baseline_scores_ : float, and ndarray of shape (n_outer,)
        The same for the untuned estimator.
    gain_, gain_interval_ : float, and (float, float)
        The difference of the two, and its 95% interval.
    verdict_ : {"helped", "no clear gain", "hurt", "not tested"}
        Whether the search did better than the untuned estimator on the held-out folds.
    outer_params_, outer_folds_ : list
        For each held-out fold: the settings chosen without it, and its (train, test) rows.
    cv_ : splitter
        The one that made the folds.
    cv_results_ : dict of arrays
        As in scikit-learn, with ``state`` and ``error``. These scores chose the settings: do not report them.
    flags_ : list of Flag
        Those of the search, then those of the best estimator.
    study_ : optuna.Study
        The trials on all folds.
    run_id_, model_uri_, tracking_uri_ : str or None
        ``mlflow.sklearn.load_model(model_uri_)`` gives the best estimator back.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> search = OptunaSearch(SVC(C=0.001, kernel="linear"), {"C": [0.001, 1]}, track=False)
    >>> search = search.fit(*load_iris(return_X_y=True))
    >>> search.best_params_, search.test_score_ > 0.9
    ({'C': 1}, True)
    """

    __metadata_request__fit: ClassVar[dict[str, Any]] = {"groups": True}

    def __init__(
        self,
        estimator: Any,
        param_space: Mapping[str, Any] | Sequence[Mapping[str, Any]],
        *,
        sampler: Any = "auto",
        n_trials: int | None = None,
        pruner: Any = None,
        cv: Any = 5,
        n_outer: int | None = None,
        scoring: Any = None,
        refit: bool | str = True,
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
        self.refit = refit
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
        """Search the settings, score the search on held-out folds, and fit the best settings to all data.

        Parameters
        ----------
        X : table, array or list of Spectrum
            The samples, as the estimator takes them.
        y : array-like, optional
            The target, if the estimator has one.
        groups : array-like of shape (n_samples,), optional
            Samples of one group stay in one fold. The groups also go to each step whose ``fit`` takes them.
        **fit_params : dict
            For the estimator. Among them, ``sample_weight`` goes to each step that takes it, and to the score.

        Returns
        -------
        self
            The fitted search.
        """
        X, y, groups = indexable(X, y, groups)
        for name in [name for name in vars(self) if name.endswith("_")]:  # of an earlier fit
            delattr(self, name)
        with _quiet_optuna():
            plan = self._plan()
            problem = Problem(self.estimator, X, y, groups, self._metrics(), *self._routed("fit", fit_params))
            with open_storage(self.storage, self.study_name) as storage:
                nested = NestedSearch(
                    plan, problem, self.cv, storage, self.study_name, self.storage is not None
                )
                self.study_, self.cv_ = nested.study, nested.splitter
                self.metric_, self._scorers_ = nested.problem.metric_name, nested.problem.metrics.scorers
                with SearchLog(self, plan.space, problem) as log:
                    nested.run_trials(log.trial)
                    self._keep_results(nested)
                    self.run_id_, self.model_uri_, self.tracking_uri_ = log.finish()
        return self

    def _plan(self) -> Plan:
        """Check the parameters."""
        space, fast_params = Space(self.param_space), dict(self.fast_params or {})
        for name in [*space.names, *fast_params]:
            if not any(name.startswith(f"{searched}__") for searched in space.names):
                check_choice("a searched parameter", name, self.estimator.get_params())
        if clash := set(space.names) & set(fast_params):
            raise InputError(f"{', '.join(sorted(clash))} cannot be both searched and in fast_params")
        if self.n_outer is not None:
            check_number("n_outer", self.n_outer, 0, integer=True)
        check_number("batch_size", self.batch_size, 1, integer=True)
        if not isinstance(self.refit, bool | str):
            raise InputError(f"refit must be True, False or the name of a metric, not {self.refit!r}")
        for scoring in self._metrics().scorers.values():
            check_scoring(self.estimator, scoring)
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        sampling = make_sampling(self.sampler, space, self.n_trials, seed)
        return Plan(space, sampling, make_pruner(self.pruner), self.batch_size, self.n_jobs, fast_params)

    def _keep_results(self, nested: NestedSearch) -> None:
        trials, best = self.study_.trials, best_trial(self.study_)
        self.best_index_, self.best_params_ = best.number, nested.plan.space.decode(best.params)
        self.cv_results_ = cv_results(trials, nested.plan.space, len(nested.folds))

        self.outer_params_, comparison = nested.score_held_out(self.n_outer)
        self.outer_folds_ = [tuple(fold) for fold in comparison.folds]
        self.test_scores_, self.test_score_ = comparison.tuned, mean(comparison.tuned)
        self.baseline_scores_, self.baseline_score_ = comparison.untuned, mean(comparison.untuned)
        self.gain_, self.gain_interval_ = comparison.gain, comparison.interval
        self.verdict_ = comparison.verdict

        about_folds = [*fold_flags(trials), *nested.fold_flags][:1]  # every fold gives the same flags
        self.flags_ = [*about_folds, *nested.flags, *_failure_flags(trials), *comparison.flags()]
        for flag in self.flags_:
            warn(flag)
        if self.refit is not False:
            self.best_estimator_ = nested.problem.fit(self.best_params_)
            parts = [part for part in own_parts([self.best_estimator_]) if hasattr(part, "flags_")]
            self.flags_ += [flag for part in parts for flag in part.flags_]
            if parts and self.verdict_ == "hurt":  # the flag must stay with the stored model
                parts[-1].flags_ += comparison.flags()

    predict = _delegated("predict")
    predict_proba = _delegated("predict_proba")
    decision_function = _delegated("decision_function")
    transform = _delegated("transform")

    def score(self, X: Any, y: Any = None, **params: Any) -> float:
        """Score the best estimator on new data, by the metric that chose it.

        Parameters
        ----------
        X : table, array or list of Spectrum
            The samples, as the estimator takes them.
        y : array-like, optional
            The target, if the estimator has one.
        **params : dict
            ``sample_weight``, or with scikit-learn's metadata routing whatever the metric asks for.

        Returns
        -------
        float
            Higher is better.
        """
        check_is_fitted(self)
        if not is_routing() and params.keys() - {"sample_weight"}:
            raise InputError("without metadata routing, score takes no further argument but sample_weight")
        _, score_params = self._routed("score", params)
        return replace(self._metrics(), scorers=self._scorers_).measure(self._best(), X, y, score_params)[0]

    def _metrics(self) -> Metrics:
        return Metrics.of(self.scoring, self.refit)

    def _routed(self, method: str, params: dict[str, Any]) -> tuple[dict[str, Any], ScoreParams]:
        """Of the further arguments of a method, those for the estimator's fit and those for each metric."""
        metrics = self._metrics()
        if not is_routing() or not params:
            return params, metrics.weighted(self.estimator, params.get("sample_weight"))
        routed = process_routing(self, method, **params)
        for_metrics = {name: dict(routed[f"scorer {name}"].score) for name in metrics.scorers}
        return dict(routed.estimator.get("fit", {})), for_metrics

    def _best(self) -> Any:
        check_is_fitted(self)
        if not hasattr(self, "best_estimator_"):
            raise AttributeError("with refit=False the search keeps no estimator; fit one with best_params_")
        return self.best_estimator_

    @property
    def best_score_(self) -> float:
        """There is none; the error says why, and what to report."""
        raise AttributeError(
            "OptunaSearch has no best_score_: the best mean over the folds was picked for being the best, so it "
            "is optimistic. Report test_score_, which comes from rows that the search never saw, beside "
            "baseline_score_. The other is cv_results_['mean_test_score'][best_index_]."
        )

    def get_metadata_routing(self) -> MetadataRouter:
        """Tell scikit-learn where the further arguments of `fit` and `score` go.

        Returns
        -------
        MetadataRouter
            The search takes ``groups``, and passes on to the estimator and the metrics what they ask for.
        """
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        router.add(estimator=self.estimator, method_mapping=MethodMapping().add(caller="fit", callee="fit"))
        to_score = MethodMapping().add(caller="fit", callee="score").add(caller="score", callee="score")
        for name, scoring in self._metrics().scorers.items():
            router.add(method_mapping=to_score, **{f"scorer {name}": check_scoring(self.estimator, scoring)})
        return router

    @property
    def classes_(self) -> np.ndarray:
        """The classes of the best estimator, if it is a classifier."""
        return self.best_estimator_.classes_

    @property
    def n_features_in_(self) -> int:
        """The number of columns that the best estimator was fitted to."""
        return self.best_estimator_.n_features_in_

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A search pickled by msml 0.1.0 had no untuned score, and always refitted; one of 0.2.0 had no metric_."""
        absent: dict[str, Any] = {"refit": True}
        if "test_scores_" in state:
            metrics = Metrics.of(state["scoring"], state.get("refit", True))
            absent |= {
                "metric_": metrics.name(state["estimator"]),
                "_scorers_": metrics.scorers,
                "baseline_scores_": np.full(len(state["test_scores_"]), np.nan),
                "baseline_score_": np.nan,
                "gain_": np.nan,
                "gain_interval_": (np.nan, np.nan),
                "verdict_": "not tested",
                "flags_": [],
            }
        super().__setstate__(absent | state)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "verdict_")

    def __sklearn_tags__(self) -> Any:
        tags, inner = super().__sklearn_tags__(), get_tags(self.estimator)
        for name in ("estimator_type", "classifier_tags", "regressor_tags", "input_tags", "target_tags"):
            setattr(tags, name, getattr(inner, name))
        return tags


def _failure_flags(trials: list[optuna.trial.FrozenTrial]) -> list[Flag]:
    failed = [trial for trial in trials if trial.state == TrialState.FAIL]
    if not failed:
        return []
    cause = failed[0].user_attrs.get("error")
    return [
        note("tuning.failed_trials", f"{len(failed)} of {len(trials)} trials failed, the first with {cause}")
    ]


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)
