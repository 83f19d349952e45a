"""Take the terms that the data demand, and find the other explanations that they leave open."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import stdtrit

from .._titration.fractions import TINY, mean_count
from .least_squares import Problem, refine, solve
from .model import SERIES, Model
from .terms import LEAST_TERM, OFFSETS, PLATEAUS, TERMS
from .uncertainty import Linearised

# The one-sided risks of taking a term that is not there, and of widening the intervals for one.
_TAKING_RISK, _WIDENING_RISK = 0.002, 0.025
# A titration that fills less than this share of the sites can hardly show a plateau, so a fainter sign must do.
_SHORT, _WIDENING_RISK_IF_SHORT = 0.7, 0.15
# A smaller term, or error of the protein's concentration (as a logarithm), is not worth a parameter.
_SMALLEST_TERM, _SMALLEST_CONCENTRATION_ERROR = 0.015, 0.04
# A term must remove this share of the sum of squares. Many points make any flaw of a model significant.
# A plateau that the titration does not reach is an extrapolation, and must remove far more.
_LEAST_GAIN, _LEAST_GAIN_UNREACHED = 0.2, 2 / 3
_REACHED = 0.9  # the share of the active sites that is filled
_MOST_CONCENTRATION_ERROR = np.log(10)
_BLANK_DEVIATIONS = 4  # by which an offset must stand out of the noise of a ligand-free spectrum
_PLAIN_OFFSET = 0.3  # a share of that spectrum that no noise gives
_LEAST_NOISE = 1e-4  # of a fraction; exact data would demand every term
_GROSS_MISFIT = 0.03  # RMS of a fraction; beyond it, first order tells too little of what would help
_FEWEST_SPARE_VALUES = 2
_MOST_EXTRAS = 2  # parameters beyond those that were asked for
_MOST_RIVALS = 3
_LEAST_CHANGE = 0.12  # of a log Kd; an explanation that changes none by more is no rival


@dataclass(frozen=True)
class TermChoice:
    """The forms that a plateau and an offset may take; None among them means that it may be absent."""

    plateaus: tuple[str | None, ...]
    offsets: tuple[str | None, ...]

    @property
    def combinations(self) -> list[tuple[str, ...]]:
        """Those with fewest terms first."""
        return sorted((tuple(filter(None, pair)) for pair in product(self.plateaus, self.offsets)), key=len)


@dataclass(frozen=True)
class Explanations:
    chosen: Linearised
    rivals: list[Linearised]  # they fit about as well, or better, and the intervals must cover them
    best: Linearised  # it differs from ``chosen`` if it has another adduct series or protein concentration
    capped: Linearised | None = None  # the rival in which no more ligand dissolves, if that is one


def explain(problem: Problem, choice: TermChoice) -> Explanations:
    """``problem`` has the model with the first of the choice's combinations."""
    asked = problem.model
    first = Linearised(problem, solve(problem))
    most_extras = _extras_worth_trying(first, choice)

    fits = [first]
    series_tried = SERIES if asked.series else [None]
    for series, fit_protein, terms in product(
        series_tried, sorted({asked.fit_protein, True}), choice.combinations
    ):
        n_extras = len(terms) - len(asked.terms) + fit_protein - asked.fit_protein
        if n_extras and (n_extras > most_extras or first.spare_values - n_extras < _FEWEST_SPARE_VALUES):
            continue
        model = replace(asked, series=series, fit_protein=fit_protein, terms=terms)
        if model != asked:
            fit = _refit(first, model)
            if n_extras == 0 or _extras_matter(fit, choice, asked):
                fits.append(fit)
    if len(fits) == 1:
        return Explanations(first, [], first)
    found = _weigh(fits)
    if any(term in PLATEAUS for term in found.chosen.problem.model.terms) and not asked.terms:
        return replace(found, capped=_capped_rival(first, found.chosen))
    return found


def _theta_for(model: Model, known: Linearised, new_term: float) -> np.ndarray:
    values = dict(zip(known.problem.model.names, known.solution.theta, strict=True))
    return np.array([values.get(name, np.log(new_term) if name in TERMS else 0.0) for name in model.names])


def _extras_worth_trying(fit: Linearised, choice: TermChoice) -> int:
    """A score test, which spares clean data every refit: how many further parameters may help, to first order?"""
    problem, asked = fit.problem, fit.problem.model
    terms = asked.terms
    if None in choice.plateaus:
        terms += tuple(filter(None, choice.plateaus))
    if None in choice.offsets and any(choice.offsets):
        terms += ("background",)  # at zero it stands for either offset, and needs no new equilibrium
    model = replace(asked, fit_protein=True, terms=terms)
    added = [name for name in model.names if name not in asked.names]
    if not added or fit.spare_values <= _FEWEST_SPARE_VALUES:
        return 0
    if fit.noise > _GROSS_MISFIT**2:
        return _MOST_EXTRAS
    theta = _theta_for(model, fit, LEAST_TERM)
    jacobian = replace(problem, model=model).jacobian(theta, fit.solution.state).reshape(-1, len(theta))
    is_term = np.array([name in TERMS for name in added])
    new = jacobian[:, [model.names.index(name) for name in added]] / np.where(is_term, LEAST_TERM, 1)
    old = fit.solution.jacobian.reshape(len(new), -1)
    mimicry = fit.inverse @ (old.T @ new)
    new = new - old @ mimicry  # what the other parameters cannot do
    residuals = fit.solution.residuals.ravel()
    pull, information = residuals @ new, (new**2).sum(axis=0) + TINY
    size, gain = pull / information, pull**2 / information
    large = np.where(is_term, size > _SMALLEST_TERM / 2, np.abs(size) > _SMALLEST_CONCENTRATION_ERROR / 2)
    if "background" in added and _blank_share(problem) > _PLAIN_OFFSET:
        return (
            _MOST_EXTRAS  # carried ligand spreads over several peaks, of which a background explains only one
        )
    if not large.any():
        return 0
    # One departure must not pass for the noise that hides another.
    spare = fit.spare_values - 1
    noise = max((fit.solution.ssr - np.sort(gain[large])[-_MOST_EXTRAS:].sum()) / spare, _LEAST_NOISE**2)
    moves_kd = np.abs(mimicry[: len(asked.site_names)] * size).max(axis=0) > _LEAST_CHANGE / 2
    risk = np.where(moves_kd, _widening_risk(fit), _TAKING_RISK)
    needed = noise * stdtrit(spare, 1 - risk) ** 2
    helps = large & (gain > needed)
    if "background" in added:
        helps[added.index("background")] &= _may_have_offset(problem, noise)
    if not helps.any():
        return 0
    noise *= fit.correlation_factor()
    is_plain = (gain[helps] > noise * stdtrit(spare, 1 - _TAKING_RISK) ** 2).any()
    return _MOST_EXTRAS if is_plain else 1


def _blank_share(problem: Problem) -> float:
    blanks = problem.observed[problem.ligand == 0]
    has_peaks = len(blanks) and not problem.is_mean and problem.competitor is None
    return float(1 - blanks[:, 0].mean()) if has_peaks else 0.0


def _may_have_offset(problem: Problem, noise: float) -> bool:
    """Noise that was cut off at zero lifts all empty peaks. An offset lifts the first above the others."""
    blanks = problem.observed[problem.ligand == 0]
    if not len(blanks) or problem.model.n_peaks < 3 or problem.is_mean or problem.competitor is not None:
        return True
    lift = blanks[:, 1].mean() - blanks[:, 2:].mean()
    return lift > _BLANK_DEVIATIONS * np.sqrt(noise / len(blanks)) or _blank_share(problem) > _PLAIN_OFFSET


def _refit(first: Linearised, model: Model) -> Linearised:
    problem = replace(first.problem, model=model)
    solution = refine(problem, _theta_for(model, first, new_term=0.1), tolerance=1e-6)
    return Linearised(problem, solution)


def _extras_matter(fit: Linearised, choice: TermChoice, asked: Model) -> bool:
    model, theta = fit.problem.model, fit.solution.theta
    optional = [name for forms in (choice.plateaus, choice.offsets) if None in forms for name in forms]
    if any(name in optional and model.share(theta, name) < _SMALLEST_TERM for name in model.terms):
        return False
    has_new_offset = any(name in OFFSETS and name in optional for name in model.terms)
    if has_new_offset and not _may_have_offset(fit.problem, fit.noise):
        return False
    if model.fit_protein and not asked.fit_protein:
        return (
            _SMALLEST_CONCENTRATION_ERROR < abs(model.log_value(theta, "protein")) < _MOST_CONCENTRATION_ERROR
        )
    return True


def _most_filled(fit: Linearised) -> float:
    """The share of the active sites that the titration fills."""
    species = fit.solution.state.species
    if fit.problem.competitor is not None:
        return 1 - species[:, 0, 0].min()
    return mean_count(species.sum(axis=2)).max() / fit.problem.model.n_sites


def _widening_risk(fit: Linearised) -> float:
    return _WIDENING_RISK_IF_SHORT if _most_filled(fit) < _SHORT else _WIDENING_RISK


def _least_gain(fit: Linearised) -> float:
    has_plateau = any(name in PLATEAUS for name in fit.problem.model.terms)
    return _LEAST_GAIN_UNREACHED if has_plateau and _most_filled(fit) < _REACHED else _LEAST_GAIN


def _weigh(fits: list[Linearised]) -> Explanations:
    """Each further parameter must lower the sum of squares by more than chance would."""
    asked = fits[0].problem.model
    ssr = np.array([fit.solution.ssr for fit in fits])
    sizes = np.array([fit.n_parameters for fit in fits]) - fits[0].n_parameters
    spare = np.maximum(fits[0].spare_values - sizes, 1)
    closest = int(np.argmin(ssr / spare))
    noise = max(ssr[closest] / spare[closest], _LEAST_NOISE**2) * fits[closest].correlation_factor()
    taking, widening = (
        noise * stdtrit(spare[closest], 1 - np.array([_TAKING_RISK, _widening_risk(fits[0])])) ** 2
    )
    gains = np.array([_least_gain(fit) for fit in fits])
    # Of two forms that fit equally, the earlier is named.
    cost = ssr + np.maximum(taking, ssr * gains / (1 - gains)) * sizes + 1e-3 * noise * np.arange(len(fits))
    best = int(cost.argmin())

    def is_as_asked(model: Model) -> bool:
        allowed = set(model.terms) <= set(fits[best].problem.model.terms) or model == asked
        return allowed and (model.series, model.fit_protein) == (asked.series, asked.fit_protein)

    chosen = min((n for n, fit in enumerate(fits) if is_as_asked(fit.problem.model)), key=cost.__getitem__)
    extra = sizes - sizes[best]
    open_ = np.where(
        extra > 0,
        ssr + extra * widening < ssr[best],
        ssr < ssr[best] + widening,
    )
    open_[best] = True
    log_kd = np.array([fit.problem.model.log_kd(fit.solution.theta)[0] for fit in fits])
    differs = np.abs(log_kd - log_kd[chosen]).max(axis=1) > _LEAST_CHANGE
    ranked = [n for n in np.argsort(cost) if open_[n] and differs[n]]
    return Explanations(fits[chosen], [fits[n] for n in ranked[:_MOST_RIVALS]], fits[best])


def _capped_rival(plain: Linearised, with_plateau: Linearised) -> Linearised | None:
    """A curve also levels off if the ligand stops dissolving. Kd is then weaker than a plateau makes it."""
    problem = plain.problem

    def fit_at(log_cap: float) -> Linearised:
        capped = replace(problem, ligand=np.minimum(problem.ligand, np.exp(log_cap)))
        return Linearised(capped, refine(capped, plain.solution.theta, tolerance=1e-4))

    titrated = np.log(problem.ligand[problem.ligand > 0])
    if not np.ptp(titrated):
        return None
    bounds = titrated.min(), titrated.max()
    rival = fit_at(
        minimize_scalar(lambda at: fit_at(at).solution.ssr, bounds=bounds, options={"xatol": 0.02}).x
    )
    noise = with_plateau.noise * with_plateau.correlation_factor()
    allowed = noise * stdtrit(max(with_plateau.spare_values, 1), 1 - _WIDENING_RISK) ** 2
    return rival if rival.solution.ssr < with_plateau.solution.ssr + allowed else None
