"""Take away again the freedoms that others have made needless."""

from dataclasses import replace

import numpy as np

from .._forward.conditions import LAW, NAMES, SECOND, Conditions, Limits, positions
from .ladder import excess
from .linear import Fit
from .measurement import Measurement
from .prices import (
    EFFORT,
    LAW_PRICE,
    MASS_PRICE,
    SECOND_PRICE,
    UNLISTED_PRICE,
    Price,
    gain_of,
    price_of,
    settle,
)
from .prior import surprise
from .refine import ROUGH_EFFORT, covariance, refine
from .search import Minima

LEAST_ADDUCTS = -1e-4  # of the mass: a calibration can be this far off
_MOST_SURPRISE = 1.0  # in chi-square of the prior: what keeping one mass may cost the others and the adducts


def drop_needless_species(measured: Measurement, minima: Minima) -> tuple[Measurement, Minima]:
    """Drop the unlisted species that later additions have made needless."""
    for species in measured.unlisted:
        fewer = replace(measured, unlisted=tuple(each for each in measured.unlisted if each != species))
        fit = refine(fewer.problem(minima.problem.bins), minima.fits[0], minima.limits, ROUGH_EFFORT)
        if gain_of(minima, fit) > -UNLISTED_PRICE.chi2:
            measured, minima = fewer, settle(fewer, minima, minima.limits, fit)
    return measured, minima


def tighten(measured: Measurement, minima: Minima) -> Minima:
    """Go back to the stated value of each freedom that the spectrum does not demand."""
    stated = measured.stated_limits
    usual = stated.fixing(charge_offset=0.0, adducts=0.0)
    masses = (len(NAMES) + np.argsort(-measured.model.mass_shares.mean(axis=0))).tolist()
    tight = minima

    def hold(target: Limits, places: list[int], price: Price) -> Minima:
        limits = tight.limits.taking(target, places)
        if len(limits.varied) == len(tight.limits.varied):
            return tight
        # The first start is right along a valley, but can overshoot where a condition lies at its limit.
        for start in (_held(tight, limits), tight.fits[0]):
            fit = refine(tight.problem, start, limits, EFFORT)
            if gain_of(tight, fit) >= -price_of(minima, price):
                return replace(tight, limits=limits, fits=[fit, *tight.fits[1:]])
        return tight

    tight = hold(stated, positions(*SECOND), SECOND_PRICE)
    tight = hold(stated, positions(*LAW), LAW_PRICE)
    lighter = excess(measured.model, tight.fits[0]) < LEAST_ADDUCTS / 2 and tight.limits.low.adducts == 0
    for places in [masses, *([place] for place in masses if len(masses) > 1)]:
        # The main mass is what keeps the adducts from weighing less than nothing.
        held = hold(stated, places, Price(0.0, 0.0) if lighter and masses[0] in places else MASS_PRICE)
        if not _bends_other_masses(tight, held):
            tight = held
    # Of the descriptions that give the same peaks, take the plainest.
    if "charge_scale" in measured.optional and tight.limits.varies("charge_scale"):
        tight = hold(usual, positions("charge_offset"), LAW_PRICE)
        tight = hold(stated, positions("charge_exponent"), LAW_PRICE)
    if lighter and tight.limits.free_masses.any():
        tight = hold(usual, positions("adducts"), MASS_PRICE)
    return minima if tight is minima else settle(measured, tight, tight.limits, tight.fits[0])


def _bends_other_masses(before: Minima, after: Minima) -> bool:
    """Whether a mass is kept only by less likely values of the others, as a ligand's is by heavy adducts."""
    was, now = (surprise(each.fits[0].conditions, before.limits) for each in (before, after))
    return bool(after.limits.free_masses.any() and now > was + _MOST_SURPRISE)


def _held(minima: Minima, limits: Limits) -> Fit:
    """Return a start within tighter limits, in which the other conditions make up for those now fixed."""
    best, varied = minima.fits[0], minima.limits.varied
    vector = best.conditions.vector()
    if limits.varies("second_share") == minima.limits.varies("second_share"):
        spread = covariance(minima.problem, best, minima.limits, minima.variance)
        held = ~np.isin(varied, limits.varied)
        change = (limits.low.vector() - vector)[varied[held]]
        vector[varied] += (
            spread[:, held] @ np.linalg.lstsq(spread[np.ix_(held, held)], change, rcond=1e-14)[0]
        )
    return best.moved_to(limits.clip(Conditions.of(vector)))
