"""Add what the spectrum demands: unlisted species, a flexible baseline and a second population of charges."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._forward.baseline import FLEXIBLE_RESOLUTION
from .._forward.conditions import SECOND, TINY, Limits, positions
from .._forward.model import UNSEEN
from .._forward.unlisted import Unlisted
from .grid import Coarse, line_minima
from .leftovers import MOST_UNLISTED, find_unlisted, is_beside_abundant, readjust
from .linear import Fit, lowest
from .measurement import Measurement
from .moves import axis
from .prices import (
    BESIDE_ABUNDANT_PRICE,
    EFFORT,
    FLEXIBLE_PRICE,
    SECOND_PRICE,
    UNLISTED_PRICE,
    Price,
    price_of,
    settle,
    total,
)
from .refine import ROUGH_EFFORT, refine
from .search import Minima
from .spikes import Spike, find_spikes

_MOST_HIDDEN = 0.05  # of the abundance, that a second population may move to species mostly out of the window
_KNOT_GAIN = 2.0  # for each further piece of a flexible baseline
_LEAST_UNLISTED = 0.02  # of the listed species: a flaw in the shape of their peaks can pass for less


@dataclass(frozen=True)
class _Addition:
    """A richer model, and its fit."""

    measured: Measurement
    limits: Limits
    fit: Fit
    price: Price
    n_knots: int = 0

    def richer_minima(self, minima: Minima) -> Minima:
        problem = self.measured.problem(minima.problem.bins)
        return Minima(problem, self.limits, self.measured.noise(problem, self.fit), [self.fit])

    def profit(self, minima: Minima) -> float:
        """Return the chi-square that it gains over its price, by the noise that is left with it."""
        richer = self.richer_minima(minima)
        gain = (minima.fits[0].rss - self.fit.rss) / richer.variance
        return gain - _KNOT_GAIN * self.n_knots - price_of(richer, self.price)


class Offer(NamedTuple):
    """The addition that pays best, and the unlisted species that improve the fit but do not pay."""

    addition: _Addition | None
    suspects: tuple[Unlisted, ...]


def best_offer(measured: Measurement, minima: Minima) -> Offer:
    of_spikes, suspects = _spikes(measured, minima)
    additions = [*_additions(measured, minima), *([of_spikes] if of_spikes else [])]
    paying = [each for each in additions if each.profit(minima) > 0]
    return Offer(min(paying, key=lambda each: each.fit.rss, default=None), suspects)


def add_what_pays(measured: Measurement, minima: Minima, offer: Offer) -> tuple[Measurement, Minima]:
    """Add to the model whatever pays most, from this offer on, until nothing pays."""
    while (best := offer.addition) is not None:
        measured, minima = readjusted(best.measured, settle(best.measured, minima, best.limits, best.fit))
        offer = best_offer(measured, minima)
    return measured, replace(minima, suspects=offer.suspects)


def readjusted(measured: Measurement, minima: Minima) -> tuple[Measurement, Minima]:
    if not measured.unlisted:
        return measured, minima
    measured = replace(measured, unlisted=tuple(readjust(minima.problem, minima.fits[0])))
    return measured, settle(measured, minima, minima.limits, minima.fits[0])


def _spikes(measured: Measurement, minima: Minima) -> Offer:
    """Sort what stands out of a smooth distribution into what pays its price and what is only suspect."""
    if not measured.seeks_unlisted or len(measured.unlisted) == MOST_UNLISTED:
        return Offer(None, ())
    spikes, fit = find_spikes(measured, minima)
    if not spikes:
        return Offer(None, ())
    found = tuple(spike.species for spike in spikes)
    richer = _Addition(measured.with_unlisted(*found), minima.limits, fit, UNLISTED_PRICE).richer_minima(
        minima
    )

    def pays(spike: Spike, amount: float) -> bool:
        price = price_of(richer, BESIDE_ABUNDANT_PRICE if spike.beside_abundant else UNLISTED_PRICE)
        return spike.gain / richer.variance > price and amount > _LEAST_UNLISTED * fit.amounts.sum()

    paying = [
        spike.species
        for spike, amount in zip(spikes, fit.baseline[-len(spikes) :], strict=True)
        if pays(spike, amount)
    ]
    if not paying:
        return Offer(None, found)
    measured = measured.with_unlisted(*paying)
    fit = refine(measured.problem(minima.problem.bins), fit, minima.limits, EFFORT)
    return Offer(_Addition(measured, minima.limits, fit, UNLISTED_PRICE), found)


def _additions(measured: Measurement, minima: Minima) -> Iterator[_Addition]:
    """Yield the ways to explain more of the residual."""
    best, limits, bins = minima.fits[0], minima.limits, minima.problem.bins

    def addition(richer: Measurement, price: Price, n_knots: int = 0) -> _Addition:
        return _Addition(richer, limits, refine(richer.problem(bins), best, limits, EFFORT), price, n_knots)

    if measured.seeks_unlisted and len(measured.unlisted) < MOST_UNLISTED:
        species = find_unlisted(minima.problem, best, total(minima) / len(measured.mz))
        if species is not None:
            price = (
                BESIDE_ABUNDANT_PRICE if is_beside_abundant(minima.problem, best, species) else UNLISTED_PRICE
            )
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
        yield addition(flexible, FLEXIBLE_PRICE, added)
    if measured.limits.varies("second_share") and not limits.varies("second_share") and best.amounts.any():
        wider = limits.taking(measured.limits, positions(*SECOND))
        fit = _second_population(measured, minima, wider)
        # Species beyond the window could otherwise be brought into it, to imitate anything.
        if _hidden(measured, fit) < _hidden(measured, best) + _MOST_HIDDEN:
            yield _Addition(measured, wider, fit, SECOND_PRICE)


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
    return refine(minima.problem, fit, limits, EFFORT)
