"""Choose the model: stepwise selection among the candidates, by a penalised chi-square (a quasi-AIC).

A candidate is accepted if the chi-square that it gains exceeds the penalty that it adds. Real spectra always leave
a misfit, of which any extra parameter takes a part, so the chi-square is scaled by the residual's dispersion.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._forward.conditions import TINY
from .candidates import STEPS, Candidate, Proposal
from .ladder import on_same_steps
from .measurement import Measurement
from .noise import Noise
from .prior import prior_penalty
from .refine import EFFORT, refine
from .search import Minima, descend, search
from .series import moved_share

# In chi-square. A parameter that has to be searched for costs more, since a search finds something in noise too.
PENALTIES = {
    "tail": 9.0,
    "adducts": 4.0,
    "charge_scale": 15.0,
    "charge_exponent": 8.0,
    "ligand_charge": 8.0,
    "second_share": 30.0,
    "any mass": 40.0,
    "mass": 15.0,
    "satellite": 9.0,
    "series": 40.0,
    "flexible baseline": 12.0,
}
_KNOT_PENALTY = 2.0  # for each piece of a baseline; in units of the noise, since it cannot follow peaks
_MOST_INDEPENDENT = 100  # points that a misfit counts as
_LOCAL_WIDTH = 6.0  # standard deviations of a peak, over which the local dispersion is taken
_MOST_STEPS = 24
_MATERIAL_CHI2 = 10.0  # a smaller gain leaves the fit as it was
_TRY_AGAIN = 0.6  # times the sum of squares at which a search found nothing
_LEAST_MOVED = 0.003  # of the abundance
_LEAST_MISFIT = 0.02  # of the signal's sum of squares
_PEAK_SETTINGS = ("own_charges", "fine_structure", "second_share")
CLOSE = 30.0  # a model whose criterion is worse by less fits about as well


class Comparison(NamedTuple):
    """A candidate against the model of its step."""

    step: int
    candidate: Candidate
    gain: float  # in chi-square
    penalty: float
    dispersion: float  # the sum of squares that counts as a chi-square of 1
    accepted: bool = False

    @property
    def improvement(self) -> float:
        return self.gain - self.penalty


def select_model(measured: Measurement) -> tuple[Minima, list[Comparison]]:
    """Return the chosen model and every comparison. The start is the paper's model with the given masses."""
    current = search(measured, measured.stated_limits)
    comparisons: list[Comparison] = []
    futile_at: dict[Proposal, float] = {}  # the sum of squares at which each came nowhere near an improvement
    step, group = 1, 0
    while group < len(STEPS) and step <= _MOST_STEPS:
        tried = []
        for propose in STEPS[group]:
            if current.rss < _TRY_AGAIN * futile_at.get(propose, np.inf):
                made = [compare(step, current, each) for each in propose(current)]
                tried += made
                if made and all(each.gain < each.penalty / 2 + 1 for each in made):
                    futile_at[propose] = current.rss
        better = [each for each in tried if each.improvement > 0 and not _is_minor_detail(each, current)]
        best = max(better, key=lambda each: each.improvement * each.dispersion, default=None)
        comparisons += [each._replace(accepted=each is best) for each in tried]
        if best is None:
            group += 1
            continue
        current, step = _converge(best.candidate.model, current), step + 1
        if best.gain > _MATERIAL_CHI2 or best.candidate.is_required:
            group = 0  # a mere simplification leaves nothing new for the earlier groups to find
    return current, comparisons


def close_candidates(comparisons: list[Comparison]) -> list[Candidate]:
    """Return the candidates that were last turned down, but that the spectrum does not rule out."""
    material = [each.step for each in comparisons if each.accepted and each.gain > _MATERIAL_CHI2]
    since = max(material, default=0)
    latest = {each.candidate.name: each for each in comparisons if each.step > since}
    return [
        each.candidate
        for each in latest.values()
        if not (each.accepted or each.candidate.ladder)
        and (each.improvement > -CLOSE if each.penalty < 0 else each.gain > _MATERIAL_CHI2)
    ]


def terms(model: Minima) -> dict[str, int]:
    """Count the parameters of each kind in `PENALTIES`."""
    limits, here = model.limits, model.best.conditions
    return {name: int(limits.varies(name)) for name in PENALTIES if name in here._fields} | {
        "any mass": int(limits.free_masses.any()),
        "mass": int(limits.free_masses.sum()),
        "satellite": len(here.satellites) * ("heights" in limits.local),
        "series": len(here.series),
        "flexible baseline": int(model.measured.baseline == "flexible"),
    }


def penalty(model: Minima) -> float:
    for_terms = sum(PENALTIES[name] * count for name, count in terms(model).items())
    return for_terms + prior_penalty(model.measured, model.best)


def compare(step: int, current: Minima, candidate: Candidate) -> Comparison:
    other = candidate.model
    gain = float(current.residual @ current.residual - other.residual @ other.residual)
    if candidate.ladder and abs(gain) < current.margin:
        gain = 0.0  # the peaks are the same, so a small gain or loss is chance
    better = other if gain > 0 else current
    dispersion = _dispersion(better, current.residual - other.residual)
    noise_share = min(better.variance / better.noise.concentration / dispersion, 1.0)
    for_knots = _KNOT_PENALTY * noise_share * (len(other.problem.basis) - len(current.problem.basis))
    added = -np.inf if candidate.is_required else penalty(other) - penalty(current) + for_knots
    return Comparison(step, candidate, float(gain / dispersion), added, dispersion)


def _dispersion(model: Minima, change: np.ndarray) -> float:
    """Return the sum of squares that counts as a chi-square of 1, where two fits differ by ``change``.

    A misfit lies mostly on the tallest peaks, so it must not discount a change to the weak ones.
    """
    overall = max(model.variance, model.misfit / _MOST_INDEPENDENT)
    if not model.misfit:
        return overall
    width = _LOCAL_WIDTH * model.measured.points_per_sd(model.best.conditions.resolution)
    local = ndimage.uniform_filter1d(model.residual**2, int(width) + 1)
    ratio = np.average(local, weights=change**2 + TINY) / np.average(local, weights=model.signal**2 + TINY)
    floor = Noise(len(change), 1.0).variance(model.rss - model.misfit, 0)
    return float(np.clip(overall * ratio, min(floor, overall), overall))


def _is_minor_detail(comparison: Comparison, current: Minima) -> bool:
    """Whether a candidate only adds detail to peaks that fit well, and leaves the abundances as they are."""
    return bool(
        comparison.penalty > -1
        and comparison.candidate.setting in _PEAK_SETTINGS
        and current.misfit < _LEAST_MISFIT * current.signal @ current.signal
        and moved_share(current, comparison.candidate.model) < _LEAST_MOVED
    )


def _converge(model: Minima, before: Minima) -> Minima:
    """Finish the descent of an accepted candidate, and carry the close minima of the model before it along."""
    problem = model.measured.binned(model.best.conditions.finest_resolution)
    best = refine(problem, model.best, model.limits, EFFORT)
    source = model if len(model.fits) > 1 else before
    components = {"satellites": best.conditions.satellites, "series": best.conditions.series}
    close = [fit.changed(**components) for fit in source.close_fits[1:]]
    fits = descend(problem, on_same_steps(model.measured, best, close), model.limits, [best])
    return Minima(model.measured, problem, model.limits, fits)
