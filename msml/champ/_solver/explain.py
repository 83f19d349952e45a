"""Fit what is not as stated: the masses, the charge law, more charges, more species and a shoulder.

The stated model is searched first. Each freedom is then added if the spectrum demands it, and at the end taken
away again if the others have made it needless.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._forward.baseline import FLEXIBLE_RESOLUTION
from .._forward.conditions import LAW, NAMES, SECOND, TINY, Conditions, Limits, positions
from .._forward.model import UNSEEN
from .._forward.unlisted import Unlisted
from .grid import Coarse, line_minima
from .ladder import align, excess, start_at_the_bare_protein
from .leftovers import MOST_UNLISTED, find_unlisted, is_beside_abundant, readjust
from .linear import CROWDED, Fit, lowest
from .measurement import Measurement
from .moves import axis
from .prior import MASS_REACH
from .refine import ROUGH_EFFORT, Effort, covariance, refine
from .search import Minima, descend, search
from .spikes import Spike, find_spikes

LEAST_ADDUCTS = -1e-4  # of the mass: a calibration can be this far off


class _Price(NamedTuple):
    """What a freedom must gain. Any freedom takes some of a misfit, so significance is not enough."""

    chi2: float  # more for what a search found, since it finds something in noise too
    of_misfit: float  # a share of the misfit that is left with it


_MASS = _Price(15.0, 0.3)
_LAW = _Price(15.0, 0.1)
_SECOND = _Price(30.0, 0.3)
_UNLISTED = _Price(40.0, 0.15)
_BESIDE_ABUNDANT = _Price(40.0, 0.5)
_FLEXIBLE = _Price(15.0, 0.1)
_DOUBTFUL_GAIN = 1.5  # times the misfit that is left: the stated model is not ruled out by less
_MOST_HIDDEN = 0.05  # of the abundance, that a second population may move to species mostly out of the window
_KNOT_GAIN = 2.0  # for each further piece of a flexible baseline
_LEAST_UNLISTED = 0.02  # of the listed species: a flaw in the shape of their peaks can pass for less
_CLEARLY_BETTER = 0.97  # times a sum of squares
_EFFORT = Effort(steps=10, tolerance=1e-3)


@dataclass(frozen=True)
class _Addition:
    """A richer model, and its fit."""

    measured: Measurement
    limits: Limits
    fit: Fit
    price: _Price
    n_knots: int = 0

    def richer_minima(self, minima: Minima) -> Minima:
        problem = self.measured.problem(minima.problem.bins)
        return Minima(problem, self.limits, self.measured.noise(problem, self.fit), [self.fit])

    def profit(self, minima: Minima) -> float:
        """Return the chi-square that it gains over its price, by the noise that is left with it."""
        richer = self.richer_minima(minima)
        gain = (minima.fits[0].rss - self.fit.rss) / richer.variance
        return gain - _KNOT_GAIN * self.n_knots - _price(richer, self.price)


class _Offer(NamedTuple):
    """The addition that pays best, and the unlisted species that improve the fit but do not pay."""

    addition: _Addition | None
    suspects: tuple[Unlisted, ...]


def explain(measured: Measurement) -> tuple[Measurement, Minima]:
    """Return the measurement with the unlisted species and the baseline that it needs, and its minima."""
    measured, minima = _add_freedoms(measured)
    return measured, start_at_the_bare_protein(measured, minima)


def _add_freedoms(measured: Measurement) -> tuple[Measurement, Minima]:
    stated = align(measured, search(measured, measured.stated_limits))
    if len(measured.model.masses) > CROWDED and not stated.misfit:
        return measured, stated  # the tests below are costly then, and need exact solutions
    minima = loose = _loosen(measured, stated)
    offer = _offer(measured, stated) if loose is stated or loose.misfit else _Offer(None, ())
    if loose is not stated:
        # A contaminant bends the masses and the law too, so what explains more on its own comes first.
        to_beat = _CLEARLY_BETTER * _total(loose) - stated.problem.bins.scatter
        if offer.addition is not None and offer.addition.fit.rss < to_beat:
            measured, stated = _add(measured, stated, offer)
            minima = loose = _loosen(measured, stated)
            offer = _Offer(None, stated.suspects)
        if _is_far_fetched(loose, stated):
            minima = stated
    n_unlisted = len(measured.unlisted)
    measured, minima = _add(measured, minima, offer if minima is stated else _offer(measured, minima))
    if len(measured.unlisted) > n_unlisted and minima.misfit:
        measured, minima = _search_again(measured, minima)
    if minima.fits is loose.fits is stated.fits and not measured.unlisted:
        return measured, minima
    suspects = minima.suspects
    measured, minima = _drop_needless_species(measured, minima)
    minima = align(measured, _tighten(measured, align(measured, minima)))
    other_models = tuple(_other_models(minima, stated, loose))
    return measured, replace(minima, other_models=other_models, suspects=suspects)


def _search_again(measured: Measurement, minima: Minima) -> tuple[Measurement, Minima]:
    """Look for the minimum that the unlisted species hid, as long as they were not in the model."""
    again = align(measured, search(measured, minima.limits, known=minima.fits[:1]))
    if _total(again) > _CLEARLY_BETTER * _total(minima):
        return measured, minima
    measured, again = _drop_needless_species(*_readjusted(measured, again))
    return _add(measured, again, _offer(measured, again))


def _total(minima: Minima) -> float:
    """Return the best fit's sum of squares over the points, which does not depend on the bins."""
    return minima.fits[0].rss + minima.problem.bins.scatter


def _is_far_fetched(loose: Minima, stated: Minima) -> bool:
    """Whether the masses have left their tolerance, for a gain that does not rule out the stated model."""
    tolerances = np.array(loose.limits.high.mass_errors) / MASS_REACH
    beyond = np.linalg.norm(loose.fits[0].conditions.mass_errors / (tolerances + TINY)) > 1
    return bool(beyond and _total(stated) - _total(loose) < _DOUBTFUL_GAIN * loose.misfit)


def _offer(measured: Measurement, minima: Minima) -> _Offer:
    of_spikes, suspects = _spikes(measured, minima)
    additions = [*_additions(measured, minima), *([of_spikes] if of_spikes else [])]
    paying = [each for each in additions if each.profit(minima) > 0]
    return _Offer(min(paying, key=lambda each: each.fit.rss, default=None), suspects)


def _add(measured: Measurement, minima: Minima, offer: _Offer) -> tuple[Measurement, Minima]:
    """Add to the model whatever pays most, from this offer on, until nothing pays."""
    while (best := offer.addition) is not None:
        measured, minima = _readjusted(best.measured, _settle(best.measured, minima, best.limits, best.fit))
        offer = _offer(measured, minima)
    return measured, replace(minima, suspects=offer.suspects)


def _readjusted(measured: Measurement, minima: Minima) -> tuple[Measurement, Minima]:
    if not measured.unlisted:
        return measured, minima
    measured = replace(measured, unlisted=tuple(readjust(minima.problem, minima.fits[0])))
    return measured, _settle(measured, minima, minima.limits, minima.fits[0])


def _spikes(measured: Measurement, minima: Minima) -> _Offer:
    """Sort what stands out of a smooth distribution into what pays its price and what is only suspect."""
    if not measured.seeks_unlisted or len(measured.unlisted) == MOST_UNLISTED:
        return _Offer(None, ())
    spikes, fit = find_spikes(measured, minima)
    if not spikes:
        return _Offer(None, ())
    found = tuple(spike.species for spike in spikes)
    richer = _Addition(measured.with_unlisted(*found), minima.limits, fit, _UNLISTED).richer_minima(minima)

    def pays(spike: Spike, amount: float) -> bool:
        price = _price(richer, _BESIDE_ABUNDANT if spike.beside_abundant else _UNLISTED)
        return spike.gain / richer.variance > price and amount > _LEAST_UNLISTED * fit.amounts.sum()

    paying = [
        spike.species
        for spike, amount in zip(spikes, fit.baseline[-len(spikes) :], strict=True)
        if pays(spike, amount)
    ]
    if not paying:
        return _Offer(None, found)
    measured = measured.with_unlisted(*paying)
    fit = refine(measured.problem(minima.problem.bins), fit, minima.limits, _EFFORT)
    return _Offer(_Addition(measured, minima.limits, fit, _UNLISTED), found)


def _other_models(minima: Minima, stated: Minima, loose: Minima) -> Iterator[Fit]:
    """Yield the fits with fewer and with more freedoms, if only the size of the misfit decided against them."""
    if not minima.misfit:
        return
    if not np.isin(minima.limits.varied, stated.limits.varied).all():
        fit = refine(minima.problem, stated.fits[0], stated.limits, _EFFORT)
        if fit.rss - minima.fits[0].rss < _DOUBTFUL_GAIN * minima.misfit:
            yield fit
    if loose is not stated:
        fit = refine(minima.problem, loose.fits[0], loose.limits, ROUGH_EFFORT)
        if _gain(minima, fit) > _MASS.chi2:
            yield fit


def _gain(minima: Minima, fit: Fit) -> float:
    """Return by how much chi-square a fit is better than the best minimum, by the noise of the better one."""
    best, scatter = minima.fits[0].rss, minima.problem.bins.scatter
    return (best - fit.rss) / minima.noise.variance(min(best, fit.rss) + scatter, minima.n_parameters)


def _settle(measured: Measurement, minima: Minima, limits: Limits, best: Fit) -> Minima:
    """Return the minima of a changed model, whose best is near ``best``."""
    problem = measured.binned(best.conditions.resolution)
    best = refine(problem, best, limits, _EFFORT)
    close = [fit for fit in minima.fits[1:4] if fit.rss < 1.5 * minima.fits[0].rss]
    fits = descend(problem, close, limits, known=[best])
    return Minima(problem, limits, measured.noise(problem, fits[0]), fits)


def _price(minima: Minima, freedom: _Price) -> float:
    """Return the chi-square that a freedom must gain."""
    return max(freedom.chi2, freedom.of_misfit * minima.misfit / minima.variance)


def _loosen(measured: Measurement, stated: Minima) -> Minima:
    """Free the masses and the charge law, if that fits better or makes the adducts weigh something."""
    best = stated.fits[0]
    limits = stated.limits.taking(measured.loose_limits, [*measured.weighing, *positions(*LAW)])
    if len(limits.varied) == len(stated.limits.varied) or not best.amounts.any():
        return stated
    near = refine(stated.problem, measured.within(best, limits), limits, _EFFORT)
    weightless = limits.low.adducts > best.conditions.adducts and excess(measured.model, best) < LEAST_ADDUCTS
    if stated.misfit or _gain(stated, near) > stated.margin / stated.variance:
        loose = search(measured, limits, known=[near])
        loose = align(measured, loose)
        gain = (_total(stated) - _total(loose)) / min(loose.variance, stated.variance)
        if gain > _LAW.chi2 + stated.margin / stated.variance:
            return loose
    if _gain(stated, near) > (-_LAW.chi2 if weightless else _LAW.chi2):
        return _settle(measured, stated, limits, near)
    return stated


def _additions(measured: Measurement, minima: Minima) -> Iterator[_Addition]:
    """Yield the ways to explain more of the residual."""
    best, limits, bins = minima.fits[0], minima.limits, minima.problem.bins

    def addition(richer: Measurement, price: _Price, n_knots: int = 0) -> _Addition:
        return _Addition(richer, limits, refine(richer.problem(bins), best, limits, _EFFORT), price, n_knots)

    if measured.seeks_unlisted and len(measured.unlisted) < MOST_UNLISTED:
        species = find_unlisted(minima.problem, best, _total(minima) / len(measured.mz))
        if species is not None:
            price = _BESIDE_ABUNDANT if is_beside_abundant(minima.problem, best, species) else _UNLISTED
            richer = addition(measured.with_unlisted(species), price)
            if richer.fit.baseline[-1] > _LEAST_UNLISTED * richer.fit.amounts.sum():
                yield richer
    if not minima.misfit:
        return
    if (
        measured.baseline == "auto"
        and not measured.flexible
        and best.conditions.resolution > FLEXIBLE_RESOLUTION
    ):
        flexible = replace(measured, flexible=True)
        added = len(flexible.problem(bins).basis) - len(minima.problem.basis)
        yield addition(flexible, _FLEXIBLE, added)
    if measured.limits.varies("second_share") and not limits.varies("second_share") and best.amounts.any():
        wider = limits.taking(measured.limits, positions(*SECOND))
        fit = _second_population(measured, minima, wider)
        # Species beyond the window could otherwise be brought into it, to imitate anything.
        if _hidden(measured, fit) < _hidden(measured, best) + _MOST_HIDDEN:
            yield _Addition(measured, wider, fit, _SECOND)


def _hidden(measured: Measurement, fit: Fit) -> float:
    """Return the abundance of the species that the window sees, but only a small part of."""
    visibility = measured.model.visibility(measured.mz, fit.conditions)
    amounts = fit.amounts * (visibility > UNSEEN)
    return float(amounts[visibility < 0.3].sum() / (amounts.sum() + TINY))


def _second_population(measured: Measurement, minima: Minima, limits: Limits) -> Fit:
    best = minima.fits[0]
    here = limits.clip(best.conditions._replace(second_share=0.15, second_width=best.conditions.charge_width))
    coarse = Coarse.of(measured, here, highest_resolution=2000)
    scales = axis(*limits.of("second_scale"), step=measured.model.natural_steps(here).second_scale)
    line = [coarse.blurred._replace(second_scale=scale) for scale in scales]
    # The first population alone, which is a minimum of its own, is the one to leave out.
    starts = line_minima(coarse, line, coarse.blurred._replace(second_scale=1.0))
    beside = 1 + 1.5 * measured.model.natural_steps(here).second_scale * np.array([-1, 1])
    starts += [best.moved_to(here._replace(second_scale=scale)) for scale in beside]
    fit = lowest(refine(minima.problem, start, limits, ROUGH_EFFORT) for start in starts)
    return refine(minima.problem, fit, limits, _EFFORT)


def _drop_needless_species(measured: Measurement, minima: Minima) -> tuple[Measurement, Minima]:
    """Drop the unlisted species that later additions have made needless."""
    for species in measured.unlisted:
        fewer = replace(measured, unlisted=tuple(each for each in measured.unlisted if each != species))
        fit = refine(fewer.problem(minima.problem.bins), minima.fits[0], minima.limits, ROUGH_EFFORT)
        if _gain(minima, fit) > -_UNLISTED.chi2:
            measured, minima = fewer, _settle(fewer, minima, minima.limits, fit)
    return measured, minima


def _tighten(measured: Measurement, minima: Minima) -> Minima:
    """Go back to the stated value of each freedom that the spectrum does not demand."""
    stated = measured.stated_limits
    usual = stated.fixing(charge_offset=0.0, adducts=0.0)
    masses = (len(NAMES) + np.argsort(-measured.model.mass_shares.mean(axis=0))).tolist()
    tight = minima

    def hold(target: Limits, places: list[int], price: _Price) -> Minima:
        limits = tight.limits.taking(target, places)
        if len(limits.varied) == len(tight.limits.varied):
            return tight
        # The first start is right along a valley, but can overshoot where a condition lies at its limit.
        for start in (_held(tight, limits), tight.fits[0]):
            fit = refine(tight.problem, start, limits, _EFFORT)
            if _gain(tight, fit) >= -_price(minima, price):
                return replace(tight, limits=limits, fits=[fit, *tight.fits[1:]])
        return tight

    tight = hold(stated, positions(*SECOND), _SECOND)
    tight = hold(stated, positions(*LAW), _LAW)
    lighter = excess(measured.model, tight.fits[0]) < LEAST_ADDUCTS / 2 and tight.limits.low.adducts == 0
    for places in [masses, *([place] for place in masses if len(masses) > 1)]:
        # The main mass is what keeps the adducts from weighing less than nothing.
        tight = hold(stated, places, _Price(0.0, 0.0) if lighter and masses[0] in places else _MASS)
    # Of the descriptions that give the same peaks, take the plainest.
    if "charge_scale" in measured.optional and tight.limits.varies("charge_scale"):
        tight = hold(usual, positions("charge_offset"), _LAW)
        tight = hold(stated, positions("charge_exponent"), _LAW)
    if lighter and tight.limits.free_masses.any():
        tight = hold(usual, positions("adducts"), _MASS)
    return minima if tight is minima else _settle(measured, tight, tight.limits, tight.fits[0])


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
