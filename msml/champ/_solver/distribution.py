"""From the amounts of a fit to abundances with intervals, for the species that have a mass."""

from dataclasses import dataclass

import numpy as np

from .._forward.conditions import TINY, Floats
from .._forward.model import UNSEEN, Model
from .linear import Fit
from .measurement import Measurement
from .selection import PENALTIES
from .sensitivity import other_assumptions
from .series import total_amounts, visibility_with_series
from .stages import OtherFit, Outcome
from .uncertainty import draw_amounts, interval

_FLAT = 2e-3  # of the base peak: what a baseline leaves of a spectrum with no peaks and no noise


@dataclass(frozen=True)
class Distribution:
    """The last axis of each array is the species. With no signal there are no draws."""

    abundance: Floats
    low: Floats
    high: Floats
    visibility: Floats
    draws: Floats
    cosine: Floats  # between the spectra of each two species
    others: Floats  # the free stage, then the other fits that the intervals span
    other_fits: list[OtherFit]
    unseen: Floats  # the abundance that each species left out would have had, at the least

    @property
    def has_signal(self) -> bool:
        return len(self.draws) > 0

    @property
    def distances(self) -> Floats:
        """The total variation from the free stage to each other fit."""
        return np.abs(self.others[1:] - self.others[0]).sum(axis=1) / 2


def estimate_distribution(
    measured: Measurement, outcome: Outcome, stage: str, listed: np.ndarray, random: np.random.RandomState
) -> Distribution:
    """``measured`` has the species that the user allows, and ``listed`` says which of them get a row."""
    fit, free = outcome.stages[stage].fit, outcome.stages["free"].fit
    model = outcome.problem.model
    by_law = model.visibility(measured.mz, fit.conditions)
    visibility = visibility_with_series(model, fit, measured.mz)[listed]
    seen = visibility >= UNSEEN

    def amounts_of(each: Fit, coefficients: Floats | None = None, allowing: Model = model) -> Floats:
        coefficients = np.array(each.coefficients if coefficients is None else coefficients)
        coefficients[..., : len(by_law)] *= by_law >= UNSEEN
        return total_amounts(allowing, each, coefficients)[..., listed]

    def shares(amounts: Floats) -> Floats:
        # The trace of every seen species makes a fit that found nothing a flat distribution.
        kept = (amounts + 1e-100) * (seen if seen.any() else 1)
        kept /= kept.sum(axis=-1, keepdims=True)
        return np.where(kept < 1e-15, 0.0, kept)

    abundance = shares(amounts_of(fit))
    other_fits = [*outcome.others, *other_assumptions(measured, outcome)]
    others = shares(np.array([amounts_of(each) for each in (free, *(each.fit for each in other_fits))]))
    low, high = np.zeros(len(seen)), np.ones(len(seen))
    draws = cosine = np.zeros((0, len(seen)))
    unseen = np.zeros(len(seen))
    if seen.any() and amounts_of(fit).any() and not _is_noise(measured, outcome):
        coefficients, cosine = draw_amounts(measured, outcome, random)
        least = np.quantile(coefficients[:, : len(listed)][:, listed], 0.025, axis=0)
        least *= visibility > 0.1 * UNSEEN  # with no peak on the points, a draw is only the prior
        unseen = np.where(seen, 0, least / (least[~seen].sum() + amounts_of(free).sum() + TINY))
        draws, cosine = shares(amounts_of(free, coefficients, measured.model)), cosine[np.ix_(listed, listed)]
        low[seen], high[seen] = np.clip(interval(abundance, draws, others), 0, 1)[:, seen]
    return Distribution(abundance, low, high, visibility, draws, cosine, others, other_fits, unseen)


def _is_noise(measured: Measurement, outcome: Outcome) -> bool:
    """Whether neither the surface nor the free stage improves on a baseline alone, by the selection's criterion."""
    empty = measured.residual_without_species(outcome.problem.bins)
    if np.abs(empty).max() < _FLAT:
        return True
    for stage in (outcome.stages["surface"], outcome.stages["free"]):
        # Every species counts for the free stage, used or not, because the search chose among them.
        size = stage.n_parameters + len(stage.fit.amounts) * (stage.name == "free")
        gain = (empty @ empty - stage.rss) / outcome.noise.variance(stage.rss, size)
        if gain > PENALTIES["series"] + 2 * size and (
            stage.name == "surface" or size < outcome.noise.n_effective
        ):
            return False
    return True
