"""The studies of one search: one on all folds, and one without each fold that gives a held-out score."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState
from sklearn.utils.parallel import Parallel, delayed

from .. import __version__
from .._core.errors import InputError
from .._core.flags import Flag, note, unsafe
from ._folds import Fold, inner_folds, make_splitter, own_groups, shuffled_splitter, split
from ._identity import Identity, StudyChangedError, begun_by, former_defaults, former_values, stored_record
from ._problem import Outcome, Problem, is_routing
from ._study import Plan, StudyRun, best_trial
from ._verdict import Comparison

_SCORED_DETECTORS_BY_ACCURACY = ("0.1.0", "0.2.0")  # the studies that these versions began go on so


class NestedSearch:
    """Makes the folds and opens the main study, which must have been begun on the same problem."""

    def __init__(self, plan: Plan, given: Problem, cv: Any, storage: Any, name: str, is_kept: bool) -> None:
        self.plan, self.storage, self.name = plan, storage, name
        self.flags: list[Flag] = []
        self.fold_flags: list[Flag] = []  # the estimator's flags on the held-out folds
        self.study = self._create_study(name)
        states = {trial.state for trial in self.study.get_trials(deepcopy=False)}
        if stored_record(self.study) and states == {TrialState.FAIL}:  # their cause may have been fixed
            self._restart()
        try:
            self._resume(given, cv, is_kept)
        except StudyChangedError:
            if states & {TrialState.COMPLETE, TrialState.PRUNED}:
                raise
            self._restart()
            self._resume(given, cv, is_kept)

    def _restart(self) -> None:
        """A study without a finished trial holds nothing to keep, and must not block a corrected search."""
        optuna.delete_study(study_name=self.name, storage=self.storage)
        self.study, self.flags = self._create_study(self.name), []

    def _resume(self, given: Problem, cv: Any, is_kept: bool) -> None:
        plan, stored = self.plan, stored_record(self.study)
        if begun_by(stored) not in _SCORED_DETECTORS_BY_ACCURACY:
            given = given.with_default_metric()
        if defaults := former_defaults(stored, given.estimator):
            given = replace(given, estimator=given.configured(defaults))
        estimators = [given.estimator, *plan.space.listed_values()]
        self.problem = given = replace(given, former_values=former_values(stored, estimators))
        if isinstance(cv, Integral) and given.groups is None:
            self.problem = replace(given, groups=_implied_groups(given, estimators))
        self.splitter = make_splitter(cv, estimators, self.problem.groups, plan.sampling.seed)
        self.folds = self._resumed_shuffled_folds(given, cv, stored) or self._as_many_folds_as_fit(
            cv, estimators
        )

        self.identity = Identity(plan, given, self.folds) if is_kept else None
        if self.identity:
            self.identity.claim(self.study)
        if begun_by(stored) != __version__:
            text = f"The study was begun by msml {begun_by(stored)}, whose scores are kept for its trials."
            for name, values in given.former_values.items():
                text += f" To score as it did, {name} is given {values}."
            if defaults:
                text += f" The defaults of that version are kept: {defaults}."
            self.flags.append(note("tuning.old_study", text))
        unweighted = given.metrics.scorers.keys() - given.score_params.keys()
        if "sample_weight" in given.fit_params and unweighted and not is_routing():
            text = "The fits are weighted but a score is not, because it takes no sample_weight."
            self.flags.append(note("tuning.unweighted_score", text, about="score"))
        self._for_trials = self.problem.with_stateless_head_applied([*plan.space.names, *plan.fast_params])

    @staticmethod
    def _split(splitter: Any, problem: Problem) -> list[Fold]:
        return split(splitter, problem.X, problem.y, problem.groups)

    def _as_many_folds_as_fit(self, cv: Any, estimators: list[Any]) -> list[Fold]:
        """Lower the number of folds if the data have fewer concentrations or peptides than that."""
        may_lower = isinstance(cv, Integral) and type(self.splitter).__module__.startswith("msml.")
        for n_splits in range(int(cv), 2, -1) if may_lower else ():
            try:
                folds = self._split(self.splitter, self.problem)
                break
            except InputError:
                self.splitter = make_splitter(n_splits - 1, estimators, None, self.plan.sampling.seed)
        else:
            folds = self._split(self.splitter, self.problem)
        if may_lower and len(folds) < cv:
            self.flags.append(note("tuning.fewer_folds", f"The data make {len(folds)} folds, not {cv}."))
        return folds

    def _resumed_shuffled_folds(
        self, given: Problem, cv: Any, stored: dict[str, Any] | None
    ) -> list[Fold] | None:
        """To msml 0.1.0 a number of folds meant shuffled rows. A study that was begun so goes on with them."""
        if stored is None or begun_by(stored) != "0.1.0" or not isinstance(cv, Integral):
            return None
        splitter = shuffled_splitter(int(cv), given.estimator, given.groups, self.plan.sampling.seed)
        folds = self._split(splitter, given)
        if "folds" in Identity(self.plan, given, folds).differences(stored):
            return None
        if repr(splitter) != repr(self.splitter):
            text = (
                "The study was begun on folds of shuffled rows, which leak, and goes on with them. "
                f"Begin one under another name, which will use {type(self.splitter).__name__}."
            )
            self.flags.append(unsafe("tuning.shuffled_folds", text))
        self.splitter, self.problem = splitter, given
        return folds

    def _create_study(self, name: str) -> optuna.Study:
        return optuna.create_study(
            storage=self.storage,
            study_name=name,
            direction="maximize",
            pruner=self.plan.pruner,
            load_if_exists=True,
        )

    def run_trials(self, on_finished: Callable[[FrozenTrial], None]) -> None:
        StudyRun(self.study, self.storage, self.plan, self._for_trials, self.folds).run("Trials", on_finished)

    def score_held_out(self, n_outer: int | None) -> tuple[list[dict[str, Any]], Comparison]:
        """The settings chosen without each outer fold, and how they and the untuned estimator do on it."""
        outer = self.folds[:n_outer]
        chosen = [self._choose_without(number, len(outer)) for number in range(len(outer))]
        untuned = self._score([{}] * len(outer), outer)
        tuned = list(untuned)  # which stands where the search has chosen the untuned settings
        changed = [number for number, params in enumerate(chosen) if not self.problem.is_untuned(params)]
        outcomes = self._score([chosen[number] for number in changed], [outer[number] for number in changed])
        for number, outcome in zip(changed, outcomes, strict=True):
            tuned[number] = outcome
        self.fold_flags = [flag for outcome in tuned for flag in outcome.flags]
        if error := _first_error(tuned):
            text = f"There is no held-out score, because the chosen settings failed on a fold: {error}"
            self.flags.append(unsafe("tuning.no_held_out_score", text))
        if error := _first_error(untuned):
            text = (
                f"There is no untuned score to compare with, because the estimator as given failed: {error}"
            )
            self.flags.append(note("tuning.no_baseline", text))
        if 0 < len(outer) < len(self.folds):
            text = f"The held-out score is from {len(outer)} of the {len(self.folds)} folds, as n_outer asks."
            self.flags.append(note("tuning.some_folds", text, about="score"))
        return chosen, Comparison(_scores(tuned), _scores(untuned), outer, self.problem.metric_name)

    def _choose_without(self, number: int, n_outer: int) -> dict[str, Any]:
        study = self._create_study(f"{self.name}/outer-{number}")
        if self.identity:
            self.identity.claim(study)
        data = self.problem.X, self.problem.y, self.problem.groups
        folds = inner_folds(self.folds[number], self.folds, self.splitter, *data)
        run = StudyRun(study, self.storage, self.plan, self._for_trials, folds)
        run.run(f"Held-out score {number + 1} of {n_outer}")
        return self.plan.space.decode(best_trial(study).params)

    def _score(self, settings: list[dict[str, Any]], folds: list[Fold]) -> list[Outcome]:
        return Parallel(self.plan.n_jobs)(
            delayed(self._for_trials.score_fold)(params | self.plan.fast_params, fold)
            for params, fold in zip(settings, folds, strict=True)
        )


def _implied_groups(problem: Problem, estimators: list[Any]) -> Any:
    """The groups that were given to one step, as ``step__groups``, or else those that the method sees in X."""
    for name, value in problem.fit_params.items():
        if name.endswith("__groups"):
            return value
    return own_groups(estimators, problem.X)


def _first_error(outcomes: list[Outcome]) -> str:
    return next((outcome.error for outcome in outcomes if outcome.error), "")


def _scores(outcomes: list[Outcome]) -> np.ndarray:
    return np.array([outcome.score for outcome in outcomes], dtype=float)
