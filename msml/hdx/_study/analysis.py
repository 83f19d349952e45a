"""Map each state onto residues, and compare the states with the first."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from sklearn.base import clone

from ..._core.choices import Choice, choice_table
from ..._core.errors import InputError
from ..._core.flags import Flag, unsafe, warn
from ..._core.origin import origin_of, reader
from ..._core.samples import as_pandas
from ..._core.steps import get_choices, join_choices, with_step
from .._averager import ResidueAverager
from .._base import ResidueEstimator
from .._compare.maps import keeping_bounds, with_own_sequence
from .._compare.matching import Samples, match_states
from .._compare.pairing import in_daltons, is_uncounted
from .._compare.states import compare_states
from .._prepare.curves import check_uptake
from .._quantities import MEDIAN_T50, RATE, T50
from .._rate_fitter import ResidueRateFitter
from .naming import list_states, merge_flags, step_in
from .result import Study
from .state import ProteinState

_SHARED = ResidueAverager().get_params().keys() & ResidueRateFitter().get_params().keys()


@reader
def analyse_states(
    states: Sequence[ProteinState],
    averager: ResidueAverager | None = None,
    fitter: ResidueRateFitter | None = None,
    *,
    rates: bool = True,
    test: str = "moderated",
    alpha: float = 0.05,
    confidence: float = 0.99,
    min_difference: float = 0.0,
    replicates: int | None = None,
) -> Study:
    """Map each state onto residues and compare it with the first, as ``msml hdx`` does.

    Several states are mapped on the points that all have, as by `average_states` and `fit_states`.

    Parameters
    ----------
    states : list of ProteinState
        From `read_states`.
    averager : ResidueAverager, optional
        Gives the settings of the averaging; its ``n_skipped`` also serves the comparison.
    fitter : ResidueRateFitter, optional
        Gives the settings of the rate fit. By default it has those that it shares with the averager.
    rates : bool, default=True
        Whether to fit rates, which takes most of the time. Pulsed labelling has none.
    test, alpha, confidence, min_difference, replicates : optional
        As in `compare_states`.

    Returns
    -------
    Study
        For `msml.report.make_report`.

    Examples
    --------
    >>> from msml.datasets import make_uptake
    >>> states = []
    >>> for seed, (name, helices) in enumerate({"free": (4, 2.5), "bound": (4, 10)}.items()):
    ...     data = make_uptake(protection=helices, random_state=seed)
    ...     in_daltons = data.X.assign(uptake=8 * data.y, sd=8 * data.X["sd"])
    ...     states.append(ProteinState(name, data.X, data.y, in_daltons))
    >>> analyse_states(states, rates=False).regions["bound"]["change"].tolist()
    ['protected']
    """
    _check_states(states)
    averager = averager or ResidueAverager()
    shared = {name: getattr(averager, name) for name in _SHARED}
    fitter = fitter or ResidueRateFitter(**shared)
    criteria = {"test": test, "alpha": alpha, "confidence": confidence, "min_difference": min_difference}
    study = Study(
        list(states), criteria=criteria | {"replicates": replicates, "n_skipped": averager.n_skipped}
    )
    flags = _compare(study) + _map(study, averager, fitter if rates else None)
    for flag in flags:
        warn(flag)
    if replicates is not None:
        study.states = [_with_count(state, replicates) for state in states]
    study.flags = list(dict.fromkeys(origin_of(states).flags + flags))
    study.choices = _choices(study, averager)
    return study


def study_of_fit(estimator: ResidueEstimator, X: Any, y: Any) -> Study:
    """The study of one fitted estimator and its samples."""
    X = as_pandas(X)
    uptake = in_daltons((X, y), estimator.n_skipped).drop(columns="scale")
    uptake.attrs = X.attrs
    name = X.attrs.get("state") or "uptake"
    study = Study([ProteinState(name, X, check_uptake(X, y), uptake[uptake["time"] > 0])])
    if isinstance(estimator, ResidueAverager):
        study.averagers[name] = estimator
    elif isinstance(estimator, ResidueRateFitter):
        study.fitters[name] = estimator
    study.choices = _reading_choices(study.states[0])
    return study


def _check_states(states: Sequence[ProteinState]) -> None:
    if not (isinstance(states, Sequence) and states and all(isinstance(s, ProteinState) for s in states)):
        raise InputError("states must be a list of ProteinState, as read_states returns it")
    if len({state.name for state in states}) < len(states):
        raise InputError("each state needs a name of its own")


def _with_count(state: ProteinState, replicates: int) -> ProteinState:
    """The journals' tables give the number of replicates."""
    count = state.uptake["n"].mask(is_uncounted(state.uptake), replicates)
    return replace(state, uptake=state.uptake.assign(n=count))


def _compare(study: Study) -> list[Flag]:
    reference, *others = study.states
    flags: dict[str, list[Flag]] = {state.name: [] for state in others}
    for other in others:
        with step_in(other.path, flags[other.name]):
            study.differences[other.name] = compare_states(reference.uptake, other.uptake, **study.criteria)
    return merge_flags(flags, reference.name)


def _map(study: Study, averager: ResidueAverager, fitter: ResidueRateFitter | None) -> list[Flag]:
    reference, *others = study.states
    samples: dict[str, Samples] = {state.name: (state.X, state.y) for state in study.states}
    flags: dict[str, list[Flag]] = {name: [] for name in samples}
    unmatched = []
    if others:
        averager = keeping_bounds(averager)
        try:
            samples, study.is_matched = match_states(samples, flags), True
        except InputError as error:  # pairs of them may still have much in common
            text = f"The residue maps cannot be compared, since {error.cause}; compare fewer states at once."
            unmatched.append(unsafe("hdx.maps_unmatched", text, about=(T50, MEDIAN_T50, RATE)))

    for state in study.states:
        X, y = samples[state.name]
        with step_in(state.path, flags[state.name]):
            study.averagers[state.name] = averaged = clone(averager).fit(X, y)
            if fitter is not None and averaged.labelling_ != "pulsed":
                first = study.fitters.get(reference.name) if study.is_matched else None
                study.fitters[state.name] = clone(fitter).fit(with_own_sequence(X), y, reference=first)
    return unmatched + merge_flags(flags, reference.name)


def _reading_choices(state: ProteinState) -> pd.DataFrame:
    return with_step(choice_table(state.X.attrs.get("choices", ())), "fractional_uptake")


def _choices(study: Study, averager: ResidueAverager) -> pd.DataFrame:
    """One row per choice; it names its states unless it holds for all."""
    by_state = {}
    for state in study.states:
        fits = [fits[state.name] for fits in (study.averagers, study.fitters) if state.name in fits]
        tables = [_reading_choices(state), *map(get_choices, fits)]
        by_state[state.name] = join_choices(tables).assign(state=state.name)
    rows = []
    columns = ["step", "setting", "value", "reason"]
    for (*choice, reason), group in pd.concat(by_state.values()).groupby(columns, sort=False):
        whose = "" if len(group) == len(study.states) else f"{list_states(group['state'])}: "
        rows.append((*choice, f"{whose}{reason}"))
    used = study.averagers[study.states[0].name]
    reason = "States can be compared only if no peptide drops out of the map of one of them."
    changed = [
        Choice(name, getattr(used, name), reason)
        for name in ("too_slow", "too_fast")
        if getattr(used, name) != getattr(averager, name)
    ]
    own = with_step(choice_table(changed), "analyse_states")
    return join_choices([pd.DataFrame(rows, columns=columns, dtype=object), own])
