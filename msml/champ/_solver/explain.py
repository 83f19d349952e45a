"""Fit what is not as stated: the masses, the charge law, more charges, more species and a shoulder.

The stated model is searched first. Each freedom is then added if the spectrum demands it, and at the end taken
away again if the others have made it needless.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._forward.conditions import LAW, TINY, positions
from .additions import Offer, add_what_pays, best_offer, readjusted
from .ladder import align, excess, start_at_the_bare_protein
from .linear import CROWDED, Fit
from .measurement import Measurement
from .prices import (
    EFFORT,
    LAW_PRICE,
    MASS_PRICE,
    gain_of,
    price_of,
    settle,
    total,
)
from .prior import MASS_REACH
from .refine import ROUGH_EFFORT, refine
from .search import Minima, search
from .tighten import LEAST_ADDUCTS, drop_needless_species, tighten

_DOUBTFUL_GAIN = 1.5  # times the misfit that is left: the stated model is not ruled out by less
_CLEARLY_BETTER = 0.97  # times a sum of squares


def explain(measured: Measurement) -> tuple[Measurement, Minima]:
    """Return the measurement with the unlisted species and the baseline that it needs, and its minima."""
    measured, minima = _add_freedoms(measured)
    return measured, start_at_the_bare_protein(measured, minima)


def _add_freedoms(measured: Measurement) -> tuple[Measurement, Minima]:
    stated = align(measured, search(measured, measured.stated_limits))
    if len(measured.model.masses) > CROWDED and not stated.misfit:
        return measured, stated  # the tests below are costly then, and need exact solutions
    minima = loose = _loosen(measured, stated)
    offer = best_offer(measured, stated) if loose is stated or loose.misfit else Offer(None, ())
    if loose is not stated:
        # A contaminant bends the masses and the law too, so what explains more on its own comes first.
        to_beat = _CLEARLY_BETTER * total(loose) - stated.problem.bins.scatter
        if offer.addition is not None and offer.addition.fit.rss < to_beat:
            measured, stated = add_what_pays(measured, stated, offer)
            minima = loose = _loosen(measured, stated)
            offer = Offer(None, stated.suspects)
        if _is_far_fetched(loose, stated):
            minima = stated
    n_unlisted = len(measured.unlisted)
    measured, minima = add_what_pays(
        measured, minima, offer if minima is stated else best_offer(measured, minima)
    )
    if len(measured.unlisted) > n_unlisted and minima.misfit:
        measured, minima = _search_again(measured, minima)
    if minima.fits is loose.fits is stated.fits and not measured.unlisted:
        return measured, minima
    suspects = minima.suspects
    measured, minima = drop_needless_species(measured, minima)
    minima = align(measured, tighten(measured, align(measured, minima)))
    minima = _unless_stated_will_do(measured, minima, stated)
    other_models = tuple(_other_models(minima, stated, loose))
    return measured, replace(minima, other_models=other_models, suspects=suspects)


def _loosen(measured: Measurement, stated: Minima) -> Minima:
    """Free the masses and the charge law, if that fits better or makes the adducts weigh something."""
    best = stated.fits[0]
    limits = stated.limits.taking(measured.loose_limits, [*measured.weighing, *positions(*LAW)])
    if len(limits.varied) == len(stated.limits.varied) or not best.amounts.any():
        return stated
    near = refine(stated.problem, measured.within(best, limits), limits, EFFORT)
    weightless = limits.low.adducts > best.conditions.adducts and excess(measured.model, best) < LEAST_ADDUCTS
    if stated.misfit or gain_of(stated, near) > stated.margin / stated.variance:
        loose = search(measured, limits, known=[near])
        loose = align(measured, loose)
        gain = (total(stated) - total(loose)) / min(loose.variance, stated.variance)
        if gain > LAW_PRICE.chi2 + stated.margin / stated.variance:
            return loose
    if gain_of(stated, near) > (-LAW_PRICE.chi2 if weightless else LAW_PRICE.chi2):
        return settle(measured, stated, limits, near)
    return stated


def _is_far_fetched(loose: Minima, stated: Minima) -> bool:
    """Whether the masses have left their tolerance, for a gain that does not rule out the stated model."""
    tolerances = np.array(loose.limits.high.mass_errors) / MASS_REACH
    beyond = np.linalg.norm(loose.fits[0].conditions.mass_errors / (tolerances + TINY)) > 1
    return bool(beyond and total(stated) - total(loose) < _DOUBTFUL_GAIN * loose.misfit)


def _search_again(measured: Measurement, minima: Minima) -> tuple[Measurement, Minima]:
    """Look for the minimum that the unlisted species hid, as long as they were not in the model."""
    again = align(measured, search(measured, minima.limits, known=minima.fits[:1]))
    if total(again) > _CLEARLY_BETTER * total(minima):
        return measured, minima
    measured, again = drop_needless_species(*readjusted(measured, again))
    return add_what_pays(measured, again, best_offer(measured, again))


def _unless_stated_will_do(measured: Measurement, minima: Minima, stated: Minima) -> Minima:
    """Go back to the stated masses and charge law if they fit nearly as well, though at another minimum."""
    limits = minima.limits.taking(stated.limits, [*measured.weighing, *positions(*LAW)])
    if np.isin(minima.limits.varied, limits.varied).all():
        return minima
    fit = refine(minima.problem, stated.fits[0], limits, EFFORT)
    price = LAW_PRICE
    if not any(map(minima.limits.varies, LAW)):
        # Each mass that is changed must take its own share of the misfit.
        n_changed = max(int(minima.limits.free_masses.sum()), 1)
        price = MASS_PRICE._replace(of_misfit=n_changed * MASS_PRICE.of_misfit)
    if gain_of(minima, fit) < -price_of(minima, price) or excess(measured.model, fit) < LEAST_ADDUCTS / 2:
        return minima
    return settle(measured, stated, limits, fit)


def _other_models(minima: Minima, stated: Minima, loose: Minima) -> Iterator[Fit]:
    """Yield the fits with fewer and with more freedoms, if only the size of the misfit decided against them."""
    if not minima.misfit:
        return
    if not np.isin(minima.limits.varied, stated.limits.varied).all():
        fit = refine(minima.problem, stated.fits[0], stated.limits, EFFORT)
        if fit.rss - minima.fits[0].rss < _DOUBTFUL_GAIN * minima.misfit:
            yield fit
    if loose is not stated:
        fit = refine(minima.problem, loose.fits[0], loose.limits, ROUGH_EFFORT)
        if gain_of(minima, fit) > MASS_PRICE.chi2:
            yield fit
