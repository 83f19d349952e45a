"""Run an Optuna study so that it can be killed at any moment and resumed."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna
import pandas as pd
from joblib import Parallel, delayed
from optuna.trial import FrozenTrial, Trial, TrialState

from .._core.errors import InputError
from .._core.progress import progress
from .._core.spectrum import Spectrum
from ._scoring import Fold, Problem, score_fold
from ._space import Space, make_sampler

STUDY_VERSION = 1


@dataclass
class Plan:
    """How to search. Trials are drawn ``batch_size`` at a time, whatever the number of workers."""

    space: Space
    sampler: Any
    pruner: Any
    n_trials: int
    batch_size: int
    seed: int
    n_jobs: int | None
    fast_params: dict[str, Any]
    storage: Any


def open_study(plan: Plan, name: str, identity: dict[str, str]) -> optuna.Study:
    """Create the study, or load it if it was made for the same problem."""
    study = optuna.create_study(
        storage=plan.storage, study_name=name, direction="maximize", pruner=plan.pruner, load_if_exists=True
    )
    stored = study.user_attrs.get("msml")
    if stored is None and not study.trials:
        study.set_user_attr("msml", {"format_version": STUDY_VERSION, "identity": identity})
        return study
    if stored is None or stored["format_version"] != STUDY_VERSION:
        raise InputError(
            f"the study {name!r} was made by another program or a later msml; choose another name"
        )
    # A parameter that only one of two versions has does not make it another problem.
    if changed := [key for key, value in identity.items() if stored["identity"].get(key, value) != value]:
        raise InputError(
            f"the study {name!r} was begun with other {', '.join(changed)}; choose another name, or delete it"
        )
    return study


def run_study(
    study: optuna.Study,
    plan: Plan,
    problem: Problem,
    folds: list[Fold],
    label: str,
    on_finished: Callable[[FrozenTrial], None] = lambda trial: None,
) -> None:
    """Bring the study to its number of trials; those that were running go on from their last fold."""
    known = study.get_trials(deepcopy=False)

    def finished_trials() -> Iterator[FrozenTrial]:
        for first in range(0, max(plan.n_trials, len(known)), plan.batch_size):
            trials = []
            for number in range(first, min(first + plan.batch_size, max(plan.n_trials, len(known)))):
                if number < len(known) and known[number].state.is_finished():
                    yield known[number]
                    continue
                study.sampler = make_sampler(plan.sampler, plan.space, (plan.seed + number) % 2**32)
                trial = study.ask() if number >= len(known) else _reopen(study, plan, number)
                trials.append((trial, plan.space.suggest(trial) | plan.fast_params))
            yield from _run_batch(study, trials, plan, problem, folds)

    for trial in progress(finished_trials(), label, plan.n_trials):
        on_finished(trial)


def _reopen(study: optuna.Study, plan: Plan, number: int) -> Trial:
    study_id = plan.storage.get_study_id_from_name(study.study_name)
    return Trial(study, plan.storage.get_trial_id_from_study_id_trial_number(study_id, number))


def _run_batch(
    study: optuna.Study,
    trials: list[tuple[Trial, dict[str, Any]]],
    plan: Plan,
    problem: Problem,
    folds: list[Fold],
) -> Iterator[FrozenTrial]:
    """With a pruner, all trials take one fold and are judged before the next; without, all folds at once."""
    scores = {trial.number: list(trial.user_attrs.get("scores", [])) for trial, _ in trials}
    for reach in range(1, len(folds) + 1) if plan.pruner else [len(folds)]:
        tasks = [
            (trial, params, k) for trial, params in trials for k in range(len(scores[trial.number]), reach)
        ]
        calls = [delayed(score_fold)(problem, params, folds[k]) for _, params, k in tasks]
        outcomes = iter(Parallel(plan.n_jobs, return_as="generator")(calls) if calls else [])
        alive = []
        for trial, params in trials:
            done, error = scores[trial.number], None
            for _ in range(len(done), reach):
                outcome = next(outcomes)
                if isinstance(outcome, str):
                    error = error or outcome
                elif not error:
                    if plan.pruner and len(done) + 1 not in _reported(study, trial):
                        trial.report(float(np.mean([*done, outcome])), len(done) + 1)
                    done.append(outcome)
                    trial.set_user_attr("scores", list(done))
            if error:
                trial.set_user_attr("error", error)
                yield study.tell(trial, state=TrialState.FAIL)
            elif reach == len(folds):
                yield study.tell(trial, float(np.mean(done)))
            elif len(done) == reach and trial.should_prune():
                yield study.tell(trial, state=TrialState.PRUNED)
            else:
                alive.append((trial, params))
        next(outcomes, None)  # lets joblib finish
        trials = alive


def _reported(study: optuna.Study, trial: Trial) -> dict[int, float]:
    return study.get_trials(deepcopy=False)[trial.number].intermediate_values


def best_trial(study: optuna.Study) -> FrozenTrial:
    """The earliest of the best complete trials."""
    complete = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    if not complete:
        errors = [trial.user_attrs["error"] for trial in study.trials if "error" in trial.user_attrs]
        raise InputError(f"no trial succeeded; the first failed with {errors[0] if errors else 'pruning'}")
    return max(complete, key=lambda trial: (trial.values[0], -trial.number))


def fingerprint(*values: Any) -> str:
    """A digest of data that depends neither on library versions nor on the last bits of a float."""
    digest = hashlib.sha256()

    def feed(value: Any) -> None:
        if isinstance(value, Spectrum):
            feed([value.mz, value.intensity, value.precursor_mz, value.charge])
        elif isinstance(value, pd.DataFrame | Mapping):
            feed([[name, item] for name, item in value.items()])
        elif isinstance(value, pd.Series | pd.Index):
            feed(value.to_numpy())
        elif hasattr(value, "tocsr"):
            feed([value.tocsr().data, value.tocsr().indices, value.tocsr().indptr])
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            digest.update((value.astype("<f4") + 0).tobytes())
        elif isinstance(value, list | tuple | np.ndarray):
            for item in value:
                feed(item)
        else:
            digest.update(f"{value:.6g};".encode() if isinstance(value, float) else f"{value};".encode())

    feed(values)
    return digest.hexdigest()
