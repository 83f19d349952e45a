"""From the amounts of a fit to abundances with intervals, for the species that have a mass."""

from dataclasses import dataclass

import numpy as np

from .._forward.conditions import Floats
from .measurement import Measurement
from .noise import Noise, correlation_length
from .stages import Outcome
from .uncertainty import draw_amounts, interval

UNSEEN = 0.02  # the visibility under which a species is left out

_NOISE_LEVEL = 1e-7  # strict, because the search has tried hundreds of combs on the noise
_FLAT = 2e-3  # of the base peak: what a baseline leaves of a spectrum with no peaks and no noise
_SURFACE_PARAMETERS = 15  # about; with the conditions and the baseline
_FREE_PARAMETERS = 10  # the same, besides one a species


@dataclass(frozen=True)
class Distribution:
    """The last axis of each array is the species. With no signal there are no draws."""

    abundance: Floats
    low: Floats
    high: Floats
    visibility: Floats
    draws: Floats
    cosine: Floats  # between the spectra of each two species
    others: Floats  # the free stage, each rival, and last the fit without a baseline (else free again)

    @property
    def has_signal(self) -> bool:
        return len(self.draws) > 0

    def distances(self) -> tuple[Floats, float]:
        """Return the total variation from the free stage to each rival, and to the fit without a baseline."""
        _, *to_rivals, to_no_baseline = np.abs(self.others - self.others[0]).sum(axis=1) / 2
        return np.array(to_rivals), to_no_baseline


def estimate_distribution(
    measured: Measurement, outcome: Outcome, stage: str, has_mass: np.ndarray, random: np.random.RandomState
) -> Distribution:
    fit, free = outcome.stages[stage].fit, outcome.stages["free"].fit
    visibility = measured.model.visibility(measured.mz, fit.conditions)[has_mass]
    seen = visibility >= UNSEEN

    def shares(amounts: Floats) -> Floats:
        # The trace of every seen species makes a fit that found nothing a flat distribution.
        kept = (amounts[..., has_mass] + 1e-100) * (seen if seen.any() else 1)
        kept /= kept.sum(axis=-1, keepdims=True)
        return np.where(kept < 1e-15, 0.0, kept)

    abundance = shares(fit.amounts)
    other_fits = [free, *(rival.fit for rival in outcome.rivals), outcome.without_baseline or free]
    others = shares(np.array([each.amounts for each in other_fits]))
    low, high = np.zeros(len(seen)), np.ones(len(seen))
    draws = cosine = np.zeros((0, len(seen)))
    if seen.any() and fit.amounts.any() and not _is_noise(measured, outcome):
        amounts, cosine = draw_amounts(measured, outcome, random)
        draws, cosine = shares(amounts), cosine[np.ix_(has_mass, has_mass)]
        low[seen], high[seen] = np.clip(interval(abundance, draws, others), 0, 1)[:, seen]
    return Distribution(abundance, low, high, visibility, draws, cosine, others)


def _is_noise(measured: Measurement, outcome: Outcome) -> bool:
    """Whether neither the surface nor the free stage is significantly better than a baseline alone."""
    residual = measured.residual_without_species(outcome.problem.bins)
    if np.abs(residual).max() < _FLAT:
        return True
    empty = float(residual @ residual)
    surface, free = outcome.stages["surface"].rss, outcome.stages["free"].rss
    if surface < 0.2 * empty or free < 0.05 * empty:  # so much explained needs no test
        return False
    # The correlation must come from before the fit, which absorbs the slowest noise. And every species
    # counts, used or not, because the search chose among them.
    noise = Noise(len(residual), correlation_length(residual))
    n_free = min(len(measured.model.masses) + _FREE_PARAMETERS, noise.n_effective / 2)
    by_surface = noise.f_test(empty, surface, added=_SURFACE_PARAMETERS, total=_SURFACE_PARAMETERS)
    by_free = noise.f_test(empty, free, added=n_free, total=n_free)
    return min(by_surface.p_value, by_free.p_value) > _NOISE_LEVEL
