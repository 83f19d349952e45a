"""Run an Optuna study so that it can be killed at any moment and resumed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial, Trial, TrialState
from sklearn.utils.parallel import Parallel, delayed

from .._core.errors import InputError
from .._core.progress import progress
from ._folds import Fold
from ._problem import Outcome, Problem
from ._sampling import Sampling
from ._space import Space
from ._storage import StudyInUseError


@dataclass
class Plan:
    """How to search. Trials are drawn ``batch_size`` at a time, whatever the number of workers."""

    space: Space
    sampling: Sampling
    pruner: Any
    batch_size: int
    n_jobs: int | None
    fast_params: dict[str, Any]


@dataclass
class _Running:
    """A trial and the folds that it has finished, which its attributes in the study record."""

    trial: Trial
    params: dict[str, Any]
    scores: list[float] = field(init=False)
    details: dict[str, Any] = field(init=False)  # by fold: further metrics, times and flags
    error: str = ""

    def __post_init__(self) -> None:
        self.scores = list(self.trial.user_attrs.get("scores", []))
        self.details = dict(self.trial.user_attrs.get("folds", {}))

    def record(self, outcome: Outcome) -> None:
        self.details[str(len(self.scores))] = {
            "metrics": outcome.metrics,
            "fit_time": outcome.fit_time,
            "score_time": outcome.score_time,
            "flags": [flag.as_dict() for flag in outcome.flags],
        }
        self.scores.append(outcome.score)
        self.trial.set_user_attr("folds", dict(self.details))
        self.trial.set_user_attr("scores", list(self.scores))


@dataclass
class StudyRun:
    """A study with what it needs to go on."""

    study: optuna.Study
    storage: Any
    plan: Plan
    problem: Problem
    folds: list[Fold]

    def run(self, label: str, on_finished: Callable[[FrozenTrial], None] | None = None) -> None:
        """Bring the study to its number of trials; those that were running go on from their last fold."""
        known = self.study.get_trials(deepcopy=False)
        remaining = self.plan.sampling.remaining(known)
        total = len({*range(len(known)), *remaining})
        for trial in progress(self._finished_trials(known, remaining, total), label, total):
            if on_finished:
                on_finished(trial)
        self.study.sampler = optuna.samplers.RandomSampler()  # a pickled search must hold no private class

    def _finished_trials(
        self, known: list[FrozenTrial], remaining: dict[int, Any], total: int
    ) -> Iterator[FrozenTrial]:
        for first in range(0, total, self.plan.batch_size):
            batch = []
            for number in range(first, min(first + self.plan.batch_size, total)):
                if number not in remaining:
                    yield known[number]
                    continue
                self.study.sampler = self.plan.sampling.sampler_for(number, remaining[number])
                trial = self._reopen(number) if number < len(known) else self.study.ask()
                if trial.number != number:  # in a storage that has no lock
                    raise StudyInUseError(self.study.study_name)
                batch.append(_Running(trial, self.plan.space.suggest(trial) | self.plan.fast_params))
            yield from self._run_batch(batch)

    def _reopen(self, number: int) -> Trial:
        study_id = self.storage.get_study_id_from_name(self.study.study_name)
        return Trial(self.study, self.storage.get_trial_id_from_study_id_trial_number(study_id, number))

    def _run_batch(self, batch: list[_Running]) -> Iterator[FrozenTrial]:
        """With a pruner, all trials take one fold and are judged before the next; without, all at once."""
        n_folds = len(self.folds)
        for reach in range(1, n_folds + 1) if self.plan.pruner else [n_folds]:
            calls = [
                delayed(self.problem.score_fold)(running.params, fold)
                for running in batch
                for fold in self.folds[len(running.scores) : reach]
            ]
            outcomes = iter(Parallel(self.plan.n_jobs, return_as="generator")(calls) if calls else [])
            alive = []
            for running in batch:
                for _ in range(len(running.scores), reach):
                    self._take(running, next(outcomes))
                if running.error:
                    running.trial.set_user_attr("error", running.error)
                    yield self.study.tell(running.trial, state=TrialState.FAIL)
                elif reach == n_folds:
                    yield self.study.tell(running.trial, float(np.mean(running.scores)))
                elif len(running.scores) == reach and running.trial.should_prune():
                    yield self.study.tell(running.trial, state=TrialState.PRUNED)
                else:
                    alive.append(running)
            next(outcomes, None)  # lets joblib finish
            batch = alive

    def _take(self, running: _Running, outcome: Outcome) -> None:
        running.error = running.error or outcome.error
        if running.error:
            return
        if self.plan.pruner:
            step = len(running.scores) + 1
            reported = self.study.get_trials(deepcopy=False)[running.trial.number].intermediate_values
            if step not in reported:
                running.trial.report(float(np.mean([*running.scores, outcome.score])), step)
        running.record(outcome)


def best_trial(study: optuna.Study) -> FrozenTrial:
    """The earliest of the best complete trials."""
    complete = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    if not complete:
        errors = [trial.user_attrs["error"] for trial in study.trials if "error" in trial.user_attrs]
        raise InputError(f"no trial succeeded; the first failed with {errors[0] if errors else 'pruning'}")
    return max(complete, key=lambda trial: (trial.values[0], -trial.number))
