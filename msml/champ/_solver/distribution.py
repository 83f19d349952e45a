"""From the amounts of a fit to abundances with intervals, for the species that have a mass."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .._forward.conditions import TINY, Floats
from .._forward.model import UNSEEN, Model
from .linear import Fit
from .measurement import Measurement
from .noise import Noise, correlation_length
from .sensitivity import below_zero, less_chance_peaks
from .series import total_amounts, visibility_with_series
from .stages import Outcome
from .uncertainty import draw_amounts, interval

_NOISE_LEVEL = 1e-7  # strict, because the search has tried hundreds of combs on the noise
_FLAT = 2e-3  # of the base peak: what a baseline leaves of a spectrum with no peaks and no noise
_NEEDS_NO_TEST = {"surface": 0.2, "free": 0.05}  # of the sum of squares that a baseline leaves
_NEXT_TO_NOTHING = 0.002  # the same
_POINTS_PER_SPECIES = 3
_HUMP_WIDTH = 4.0  # standard deviations of a peak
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
    others: Floats  # the free stage, then the other fits that the intervals span
    doubts: list[str]  # the kind of each of those other fits
    unseen: Floats  # the abundance that each species left out would have had, at the least

    @property
    def has_signal(self) -> bool:
        return len(self.draws) > 0

    def of_kind(self, doubt: str) -> Floats:
        return self.others[1:][np.array([each == doubt for each in self.doubts], dtype=bool)]

    def distances(self, doubt: str) -> Floats:
        """Return the total variation from the free stage to each other fit of one kind."""
        return np.abs(self.of_kind(doubt) - self.others[0]).sum(axis=1) / 2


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
    # An amount is read from the heights of peaks. Where a series has other widths, the areas say something else.
    areas = free.series_amounts * [
        free.conditions.resolution / each.resolution for each in free.conditions.series
    ]
    other_fits = [
        *(("rival", rival.fit) for rival in outcome.rivals),
        *outcome.other_models,
        ("widths", replace(free, baseline=np.append(free.background, areas)) if len(areas) else None),
        ("off step", less_chance_peaks(measured, outcome)),
        ("clipping", below_zero(measured, outcome)),
    ]
    doubted = [(doubt, each) for doubt, each in other_fits if each is not None]
    others = shares(np.array([amounts_of(each) for each in (free, *(each for _, each in doubted))]))
    low, high = np.zeros(len(seen)), np.ones(len(seen))
    draws = cosine = np.zeros((0, len(seen)))
    unseen = np.zeros(len(seen))
    if seen.any() and amounts_of(fit).any() and not _is_noise(measured, outcome):
        coefficients, cosine = draw_amounts(measured, outcome, random)
        least = np.quantile(coefficients[:, : len(listed)][:, listed], 0.025, axis=0)
        least *= visibility > 0.1 * UNSEEN  # of what has no peak at all on the points, only the prior speaks
        unseen = np.where(seen, 0, least / (least[~seen].sum() + amounts_of(free).sum() + TINY))
        draws, cosine = shares(amounts_of(free, coefficients, measured.model)), cosine[np.ix_(listed, listed)]
        low[seen], high[seen] = np.clip(interval(abundance, draws, others), 0, 1)[:, seen]
    return Distribution(
        abundance, low, high, visibility, draws, cosine, others, [doubt for doubt, _ in doubted], unseen
    )


def _is_noise(measured: Measurement, outcome: Outcome) -> bool:
    """Whether neither the surface nor the free stage is significantly better than a baseline alone."""
    bins = outcome.problem.bins
    residual = measured.residual_without_species(bins)
    if np.abs(residual).max() < _FLAT:
        return True
    empty = float(residual @ residual)
    stages = [outcome.stages["surface"]]
    free = outcome.stages["free"]
    # With about as many species as independent points, free abundances follow smoothed noise too.
    independent = outcome.noise.n_points / outcome.noise.correlation
    if (
        independent > _POINTS_PER_SPECIES * np.count_nonzero(free.fit.linear)
        or free.rss < _NEXT_TO_NOTHING * empty
    ):
        stages.append(free)
    if any(stage.rss < _NEEDS_NO_TEST[stage.name] * empty for stage in stages):
        return False
    # The correlation must come from before the fit, which absorbs the slowest noise. But so would a hump under
    # real peaks pass for correlation: hence a second test on what is narrower than a few peaks.
    if any(_fits_better(measured, stage.name, residual, stage.residual) for stage in stages):
        return False
    points_per_sd = measured.points_per_sd(free.fit.conditions.resolution)

    def narrow(values: Floats) -> Floats:
        return values - ndimage.gaussian_filter1d(values, max(_HUMP_WIDTH * points_per_sd, 2.0), truncate=3)

    return not any(
        _fits_better(measured, stage.name, narrow(residual), narrow(stage.residual)) for stage in stages
    )


def _fits_better(measured: Measurement, stage: str, empty: Floats, residual: Floats) -> bool:
    """Test the residual of a stage against that without species."""
    noise = Noise(len(empty), correlation_length(empty))
    n_parameters: float = _SURFACE_PARAMETERS
    if stage == "free":  # Every species counts, used or not, because the search chose among them.
        n_parameters = min(len(measured.model.masses) + _FREE_PARAMETERS, noise.n_effective / 2)
    test = noise.f_test(float(empty @ empty), float(residual @ residual), n_parameters, n_parameters)
    return test.p_value < _NOISE_LEVEL
