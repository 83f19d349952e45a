"""The constants of a scheme that a titration can only set a limit to.

The rules are those for the sites of one protein, for each reaction in which two species join into a measured
one. Of the two, the receptor is the one of which there is less. A species counts as present in every complex that
holds it.
"""

import numpy as np

from .._fitting.constants import Outcome
from .._fitting.limits import BEYOND, BEYOND_ONE_CONCENTRATION, LEAST_BINDING, TOO_TIGHT, Limited
from .._fitting.uncertainty import DETECTION_LIMIT, Linearised
from .._titration.fractions import TINY
from .model import SchemeModel

# With less of a component free than this, the complexes that compete for it show only the ratios of their constants.
_LEAST_FREE = 0.02
_NOISE_DEVIATIONS = 3  # by which a peak must stand out to be seen


def _ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    return numerator / (denominator + TINY)


def _copies(model: SchemeModel, species: int) -> np.ndarray:
    """How many times each species holds this one."""
    composition = model.scheme.composition
    parts = composition[species] > 0
    return (composition[:, parts] // composition[species, parts]).min(axis=1)


def scheme_limits(model: SchemeModel, fit: Linearised) -> tuple[Limited, np.ndarray]:
    """Which constants have only a limit, and the bound that each limit must include."""
    scheme, amounts = model.scheme, fit.solution.state.amounts
    kd = np.exp(model.log_kd(fit.solution.theta)[0])
    has_curve = len(np.unique(fit.problem.totals[fit.titrated], axis=0)) > 1
    titrated = set(np.flatnonzero(np.ptp(fit.problem.totals[fit.titrated], axis=0)).tolist())
    reach = BEYOND if has_curve else BEYOND_ONE_CONCENTRATION
    peaks = model.shown(fit.solution.theta, fit.solution.state).max(axis=0)
    least_peak = np.fmax(DETECTION_LIMIT, _NOISE_DEVIATIONS * np.sqrt(fit.noise))
    visible = dict(zip(model.peak_species, peaks / least_peak, strict=True))

    tight, weak, absent = np.zeros((3, len(kd)), dtype=bool)
    bounds, sites = np.full((2, len(kd)), np.nan)
    for position, change in enumerate(scheme.change[model.kd_reactions]):
        if change[change > 0].sum() != 2 or change[change < 0].sum() != -1:
            continue
        product = int(change.argmin())
        formed = amounts[amounts[:, product] > 0]
        if product not in visible or not len(formed):
            continue
        joining = np.repeat(np.arange(len(change)), np.maximum(change, 0).astype(int)).tolist()
        receptor, partner = sorted(joining, key=lambda each: (formed @ _copies(model, each)).max())
        present = formed @ _copies(model, receptor)
        # Other complexes of the two weaken the reaction, as a competitor does.
        unreacted = [formed @ (_copies(model, each) * (_copies(model, product) == 0)) for each in joining]
        resolved = _ratio(unreacted[0] * unreacted[1], formed[:, product] * present).max()
        top = formed[:, partner].max()
        absent[position] = (receptor in visible or partner in visible) and top < LEAST_BINDING * kd[position]
        # A reaction that no titrant drives, such as the last step to a ternary complex, need not saturate.
        is_driven = not has_curve or bool(titrated & {receptor, partner})
        is_short = is_driven and _ratio(formed[:, receptor], present).min() > reach / (1 + reach)
        weak[position] = absent[position] or is_short
        tight[position] = receptor != partner and resolved < 1 / TOO_TIGHT and not weak[position]
        sites[position] = present.min()
        if tight[position]:
            bounds[position] = kd[position] / (TOO_TIGHT * resolved + TINY)
        elif weak[position]:  # a peak that is lost in the noise rules out only what would have shown
            bounds[position] = min(top, kd[position] * visible[product])
    only_ratio = _shows_only_ratios(model, amounts[fit.titrated])
    return Limited(tight, weak, float(sites[tight].min(initial=np.inf)), absent, only_ratio & ~weak), bounds


def _shows_only_ratios(model: SchemeModel, amounts: np.ndarray) -> np.ndarray:
    """The reactions that compete for a component which is never free, unless one of them is known."""
    scheme, found = model.scheme, np.zeros(len(model.reactions), dtype=bool)
    free = _ratio(amounts[:, : scheme.n_components], amounts @ scheme.composition).max(axis=0)
    for component in np.flatnonzero(free < _LEAST_FREE):
        competing = np.flatnonzero(scheme.change[:, component] > 0)
        if len(competing) > 1 and all(model.known[reaction] is None for reaction in competing):
            found[competing] = True
    return found[model.kd_reactions]


def open_limits(outcome: Outcome, limited: Limited, bounds: np.ndarray) -> None:
    """Open the intervals of these constants in ``outcome``, and of each cooperativity that rests on them."""
    model, limits = outcome.model, outcome.limits[: len(bounds)]
    assert isinstance(model, SchemeModel)
    tight, weak = limited.tight, limited.weak
    limits[tight | limited.only_ratio, 0] = 0
    limits[tight, 1] = np.fmax(limits[tight, 1], bounds[tight])
    limits[weak, 0] = np.where(limited.absent, bounds, np.fmin(limits[:, 0], bounds))[weak]
    limits[weak, 1] = np.inf

    _, gradients = model.log_constants(outcome.theta)
    for row in range(len(bounds), len(bounds) + len(model.scheme.ternary_complexes)):
        powers = np.linalg.lstsq(gradients[: len(bounds)].T, gradients[row], rcond=None)[0].round(6)
        rests_on = (tight | weak) & (powers != 0)
        with np.errstate(divide="ignore"):
            offsets = (
                np.log(limits / outcome.estimates[: len(bounds), None])[rests_on] * powers[rests_on, None]
            )
        low, high = outcome.estimates[row] * np.exp(np.sort(offsets, axis=1).sum(axis=0))
        outcome.limits[row] = (
            np.minimum(outcome.limits[row, 0], low),
            np.maximum(outcome.limits[row, 1], high),
        )
