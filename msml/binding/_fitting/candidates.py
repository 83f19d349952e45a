"""The extra parameters that may be added to the given model, and the improvement that each requires."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import stdtrit

from .._titration.fractions import TINY
from .least_squares import Problem, refine
from .parameters import BaseModel
from .terms import FIRST_TERM, LEAST_TERM, OFFSETS, PLATEAUS, TERMS
from .uncertainty import Linearised

LEAST_NOISE = 1e-4  # of a fraction; on exact data every parameter would be significant
MOST_EXTRAS = 2
FEWEST_SPARE_VALUES = 2
# A smaller term, or factor (as a logarithm), is negligible. A larger factor is no error of measurement.
_SMALLEST_TERM, _SMALLEST_FACTOR, _LARGEST_FACTOR = 0.015, 0.04, np.log(10)
# An extra parameter must remove this share of the sum of squares, since many points make any flaw of a model
# significant. A plateau that the titration does not reach is an extrapolation, and must remove far more.
_LEAST_GAIN, _LEAST_GAIN_UNREACHED = 0.2, 2 / 3
_REACHED = 0.9  # the share of the active sites that is filled
_BLANK_DEVIATIONS = 4  # by which an offset must stand out of the noise of a ligand-free spectrum
_PLAIN_OFFSET = 0.3  # a share of that spectrum that no noise gives
_GROSS_MISFIT = 0.03  # RMS of a fraction; beyond it, the first-order test is unreliable
_MOST_DROPPED_SINGLY = 6  # of more response factors, the less determined half is given up at once
DETERMINED_RESPONSE = 2.0  # the factor within which the mass balance must fix a response factor


@dataclass(frozen=True)
class Extras:
    """The optional parameters that the settings allow."""

    plateaus: tuple[str, ...] = ()  # the forms that it may take; the model has one already if it must
    offsets: tuple[str, ...] = ()
    responses: tuple[str, ...] = ()  # factors that are fitted if they significantly improve the fit
    expected_responses: tuple[str, ...] = ()  # those of them that are also fitted if they are determined

    def other_forms(self, model: BaseModel) -> list[BaseModel]:
        """The models with as many parameters, but another form of a term."""
        variants = [model]
        for forms in (self.plateaus, self.offsets):
            for own in set(forms) & set(model.terms):
                variants += [_swapped(each, own, form) for each in variants for form in forms if form != own]
        return variants[1:]

    def addable(self, model: BaseModel) -> list[str]:
        terms = [
            form
            for forms in (self.plateaus, self.offsets)
            if not set(forms) & set(model.terms)
            for form in forms
        ]
        return [name for name in (*terms, *self.responses, "protein") if name not in model.names]


def _swapped(model: BaseModel, old: str, new: str) -> BaseModel:
    return replace(model, terms=tuple(new if term == old else term for term in model.terms))  # type: ignore[type-var]


def extended(model: BaseModel, names: list[str]) -> BaseModel:
    """The model with these further parameters."""
    terms = tuple(term for term in TERMS if term in (*model.terms, *names))
    model = model.with_responses([*model.response_names, *names])
    return replace(model, terms=terms, fit_protein=model.fit_protein or "protein" in names)  # type: ignore[type-var]


def _theta_for(model: BaseModel, known: Linearised, new_term: float) -> np.ndarray:
    values = dict(zip(known.problem.model.names, known.solution.theta, strict=True))
    return np.array([values.get(name, np.log(new_term) if name in TERMS else 0.0) for name in model.names])


def refit(known: Linearised, model: BaseModel, tolerance: float = 1e-6) -> Linearised:
    problem = replace(known.problem, model=model)
    return Linearised(problem, refine(problem, _theta_for(model, known, FIRST_TERM), tolerance=tolerance))


def first_order_effects(fit: Linearised, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """For each further parameter, a column of what it changes: in ``theta``, and in the values beyond that."""
    own = fit.problem.model
    model = extended(own, names)
    theta = _theta_for(model, fit, LEAST_TERM)
    jacobian = replace(fit.problem, model=model).jacobian(theta, fit.solution.state).reshape(-1, len(theta))
    new = jacobian[:, [model.names.index(name) for name in names]] / [
        LEAST_TERM if n in TERMS else 1 for n in names
    ]
    old = fit.solution.jacobian.reshape(len(new), -1)
    mimicry = fit.inverse @ (old.T @ new)
    return -mimicry, new - old @ mimicry


def passing_score_test(fit: Linearised, names: list[str], risk: float) -> list[str]:
    """The extra parameters that pass Rao's score test. Clean data then need no refit."""
    if not names or fit.spare_values <= FEWEST_SPARE_VALUES:
        return []
    if fit.noise > _GROSS_MISFIT**2:
        return names
    # At zero a background stands for either offset, and needs no new equilibrium.
    tested = {name: "background" if name in OFFSETS else name for name in names}
    distinct = list(dict.fromkeys(tested.values()))
    _, effects = first_order_effects(fit, distinct)
    pull, information = fit.solution.residuals.ravel() @ effects, (effects**2).sum(axis=0) + TINY
    size, gain = pull / information, pull**2 / information
    large = np.where(np.isin(distinct, TERMS), size > _SMALLEST_TERM / 2, np.abs(size) > _SMALLEST_FACTOR / 2)
    # One misfit must not inflate the noise estimate and so hide another.
    spare = fit.spare_values - 1
    noise = max((fit.solution.ssr - np.sort(gain[large])[-MOST_EXTRAS:].sum()) / spare, LEAST_NOISE**2)
    helps = dict(zip(distinct, large & (gain > noise * stdtrit(spare, 1 - risk) ** 2), strict=True))
    return [
        name
        for name in names
        if helps[tested[name]] and (name not in OFFSETS or _may_have_offset(fit, noise))
    ]


def _may_have_offset(fit: Linearised, noise: float) -> bool:
    """Noise that was cut off at zero lifts all empty peaks. An offset lifts the first above the others."""
    problem = fit.problem
    blanks = problem.observed[~problem.model.can_bind(problem.totals)]
    if not len(blanks) or blanks.shape[1] < 3:
        return True
    lift = blanks[:, 1].mean() - blanks[:, 2:].mean()
    return lift > _BLANK_DEVIATIONS * np.sqrt(noise / len(blanks)) or 1 - blanks[:, 0].mean() > _PLAIN_OFFSET


def is_plausible(fit: Linearised, added: list[str]) -> bool:
    """Whether each added parameter has a plausible size that is not negligible."""
    model, theta = fit.problem.model, fit.solution.theta

    def has_size(name: str) -> bool:
        if name not in TERMS:
            return _SMALLEST_FACTOR < abs(model.log_value(theta, name)) < _LARGEST_FACTOR
        return model.share(theta, name) >= _SMALLEST_TERM and (
            name not in OFFSETS or _may_have_offset(fit, fit.noise)
        )

    return all(map(has_size, added))


def least_gain(fit: Linearised) -> float:
    """The share of the sum of squares that each extra parameter of this fit must remove."""
    model = fit.problem.model
    is_extrapolated = set(model.terms) & set(PLATEAUS) and model.saturation(fit.solution.state) < _REACHED
    return _LEAST_GAIN_UNREACHED if is_extrapolated else _LEAST_GAIN


def with_determined_responses(plain: Linearised, names: list[str]) -> Linearised:
    """Fit as many of these response factors as the mass balance determines."""
    while names:
        if plain.spare_values - len(names) >= FEWEST_SPARE_VALUES:
            fit = refit(plain, extended(plain.problem.model, names), tolerance=1e-10)
            rows = np.eye(fit.n_parameters)[[fit.problem.model.names.index(name) for name in names]]
            margins = fit.covariance_margins(rows)
            if margins.max() < np.log(DETERMINED_RESPONSE):
                return fit
        else:
            margins = np.arange(len(names))
        worst = (
            margins.max() if len(names) <= _MOST_DROPPED_SINGLY else min(margins.max(), np.median(margins))
        )
        names = [name for name, margin in zip(names, margins, strict=True) if margin < worst]
    return plain


def with_solubility_limit(plain: Linearised) -> Linearised | None:
    """A curve also levels off if the titrant stops dissolving. Kd is then weaker than a plateau makes it."""
    problem = plain.problem

    def fit_at(log_limit: float) -> Linearised:
        totals = problem.totals.copy()
        totals[:, problem.titrant] = np.minimum(problem.ligand, np.exp(log_limit))
        limited: Problem = replace(problem, totals=totals)
        return Linearised(limited, refine(limited, plain.solution.theta, tolerance=1e-4))

    titrated = np.log(problem.ligand[problem.ligand > 0])
    if not np.ptp(titrated):
        return None
    bounds = titrated.min(), titrated.max()
    return fit_at(
        minimize_scalar(lambda at: fit_at(at).solution.ssr, bounds=bounds, options={"xatol": 0.02}).x
    )
