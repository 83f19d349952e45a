"""Choose among the candidate models by a generalised information criterion.

The criterion is GIC = SSR / noise + penalty, which is Mallows' Cp with a heavier penalty. The noise is that of
the candidate which fits most closely, raised for correlated errors within a point. Each extra parameter is
penalised as by a one-sided t test at a risk of 0.2%, or by more if it must remove a set share of the SSR.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from .candidates import (
    LEAST_NOISE,
    MOST_EXTRAS,
    Extras,
    extended,
    is_plausible,
    least_gain,
    passing_score_test,
    refit,
    with_determined_responses,
    with_solubility_limit,
)
from .least_squares import Problem, solve
from .parameters import BaseModel
from .terms import PLATEAUS, SERIES
from .uncertainty import Linearised

SOLUBILITY = "solubility limit"
CANDIDATE_COLUMNS = ["candidate", "n_parameters", "ssr", "penalty", "gic", "role"]
# The one-sided risks of taking a parameter that is not there, and of widening the intervals for one.
_TAKING_RISK, _WIDENING_RISK = 0.002, 0.025
# A titration that fills less than this share of the sites can hardly show a plateau, so weaker evidence is accepted.
_SHORT, _WIDENING_RISK_IF_SHORT = 0.7, 0.15
_MOST_RIVALS = 3
_LEAST_CHANGE = 0.12  # of a log Kd; a candidate that changes none by more is no rival
_TIE = 1e-3  # of two candidates that fit equally, the earlier is named


@dataclass(frozen=True)
class Candidate:
    differences: tuple[str, ...]  # from the model that was asked for: parameters, or the series of adducts
    fit: Linearised
    n_extras: int
    may_be_reported: bool  # the settings fix the series of adducts and the concentrations

    @property
    def name(self) -> str:
        return " + ".join(self.differences) or "as given"


@dataclass(frozen=True)
class Comparison:
    chosen: Candidate
    best: Candidate  # another than ``chosen`` if the settings rule it out
    rivals: list[Candidate]  # they fit about as well, or better, and the intervals must span them
    rows: list[list]  # for each candidate, the values of CANDIDATE_COLUMNS


def compare_candidates(problem: Problem, extras: Extras) -> Comparison:
    """``problem`` has the model that was asked for."""
    plain = with_determined_responses(Linearised(problem, solve(problem)), list(extras.expected_responses))
    is_short = plain.problem.model.saturation(plain.solution.state) < _SHORT
    risk = _WIDENING_RISK_IF_SHORT if is_short else _WIDENING_RISK
    candidates = _fit_candidates(plain, extras, risk)
    comparison = _select(candidates, risk)
    levels_off = set(comparison.chosen.differences) & set(PLATEAUS) and not problem.model.terms
    if levels_off and problem.titrant and (limited := with_solubility_limit(plain)):
        rival = Candidate((SOLUBILITY,), limited, n_extras=1, may_be_reported=False)
        comparison = _select([*candidates, rival], risk)
    return comparison


def _fit_candidates(plain: Linearised, extras: Extras, risk: float) -> list[Candidate]:
    """The model as asked in each of its forms, and with each one or two further parameters that may help."""
    asked = plain.problem.model

    def candidate(fit: Linearised) -> Candidate:
        model = fit.problem.model
        series = [f"{model.series} adducts"] if model.series != asked.series else []
        differences = (*series, *(name for name in model.names if name not in asked.names))
        is_allowed = not series and model.fit_protein == asked.fit_protein
        return Candidate(differences, fit, fit.n_parameters - plain.n_parameters, is_allowed)

    forms = [asked, *extras.other_forms(asked)]
    if asked.series:
        forms += [replace(form, series=each) for form in forms for each in SERIES if each != asked.series]  # type: ignore[type-var]
    latest = [plain, *(refit(plain, form) for form in forms[1:])]
    fits: list[Linearised] = list(latest)
    tried: set[BaseModel] = set(forms)
    # Weak evidence justifies one extra parameter; a second needs strong evidence.
    is_clear = bool(passing_score_test(plain, extras.addable(asked), _TAKING_RISK))
    for _ in range(MOST_EXTRAS if is_clear else 1):
        parents, latest = latest, []
        for parent in parents:
            for name in passing_score_test(parent, extras.addable(parent.problem.model), risk):
                if (model := extended(parent.problem.model, [name])) not in tried:
                    tried.add(model)
                    latest.append(refit(parent, model))
        optional = extras.addable(asked)
        fits += [
            fit for fit in latest if is_plausible(fit, [n for n in fit.problem.model.names if n in optional])
        ]
    return [candidate(fit) for fit in fits]


def _select(candidates: list[Candidate], widening_risk: float) -> Comparison:
    if len(candidates) == 1:
        (only,) = candidates
        row = [only.name, only.fit.n_parameters, only.fit.solution.ssr, 0.0, np.nan, "reported"]
        return Comparison(only, only, [], [row])
    ssr = np.array([each.fit.solution.ssr for each in candidates])
    n_extras = np.array([each.n_extras for each in candidates])
    spare = np.maximum(candidates[0].fit.spare_values - n_extras, 1)
    closest = int(np.argmin(ssr / spare))
    noise = max(ssr[closest] / spare[closest], LEAST_NOISE**2) * candidates[closest].fit.correlation_factor()
    taking, widening = stdtrit(spare[closest], 1 - np.array([_TAKING_RISK, widening_risk])) ** 2
    misfit = ssr / noise
    gains = np.array([least_gain(each.fit) for each in candidates])
    penalty = n_extras * np.maximum(taking, misfit * gains / (1 - gains))
    ranking = np.argsort(misfit + penalty + _TIE * np.arange(len(candidates))).tolist()

    # A solubility limit changes the data, so it is only ever a rival.
    best = next(n for n in ranking if SOLUBILITY not in candidates[n].differences)
    # A parameter that only makes up for what the settings rule out is not reported.
    chosen = next(
        n
        for n in ranking
        if candidates[n].may_be_reported
        and set(candidates[n].differences) <= set(candidates[best].differences)
    )
    further = n_extras - n_extras[best]
    fits_as_well = misfit - misfit[best] < np.where(further > 0, -further * widening, widening)
    log_kd = np.array([each.fit.problem.model.log_kd(each.fit.solution.theta)[0] for each in candidates])
    # The Kd of a ligand that does not bind is arbitrary.
    is_measured = np.abs(log_kd[chosen] - np.log(candidates[0].fit.problem.totals.max())) < np.log(1e4)
    differs = (np.abs(log_kd - log_kd[chosen]) * is_measured).max(axis=1) > _LEAST_CHANGE
    rivals = [n for n in ranking if fits_as_well[n] and differs[n]][:_MOST_RIVALS]

    roles = dict.fromkeys(rivals, "in the intervals") | {chosen: "reported"}
    rows = [
        [
            candidates[n].name,
            candidates[n].fit.n_parameters,
            ssr[n],
            penalty[n],
            misfit[n] + penalty[n],
            roles.get(n, ""),
        ]
        for n in ranking
    ]
    return Comparison(candidates[chosen], candidates[best], [candidates[n] for n in rivals], rows)
