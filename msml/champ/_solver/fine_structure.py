"""Side peaks that all species share: salt adducts, glycoforms and the like, at the same offsets in mass."""

import numpy as np
from scipy import ndimage

from ..._core.masses import PROTON
from .._forward.conditions import Floats, Satellite
from .harmonics import listed_ions
from .linear import Fit
from .refine import EFFORT, refine
from .search import Minima
from .series import is_resolved, matched_filter, total_amounts

_RANGE = (-0.005, 0.015)  # of the mass of a species
_LEAST_RANGE = (-350.0, 700.0)  # Da: a few sugars
_APART = 2.5  # standard deviations of a peak; what lies closer to a listed mass could replace it
_MOST_SATELLITES = 12
_MOST_AT_ONCE = 4
_LEAST_HEIGHT = 0.02  # of the main peak


def fit_satellites(model: Minima) -> Fit | None:
    """Add side peaks where the residual, summed over all ions by the distance in mass, has its maxima."""
    species, problem, fit = model.measured.model, model.problem, model.best
    here = fit.conditions
    ions = listed_ions(species, fit)
    if len(here.satellites) >= _MOST_SATELLITES or not len(ions.mz):
        return None
    ions = ions.take(ions.weight > 0.05 * ions.weight.max())
    masses = species.masses[ions.species]
    sd = masses.min() / here.resolution
    if is_resolved(species, here)[ions.species].mean() < 0.5:
        return None
    low, high = np.array(_RANGE) * masses.max()
    offsets = np.arange(min(low, _LEAST_RANGE[0]), max(high, _LEAST_RANGE[1]), sd / 2)
    taken = _listed_offsets(model, offsets)

    def is_apart(offset: Floats | float) -> np.ndarray:
        reach = np.where(taken == 0, 1.0, _APART) * sd
        return (np.abs(np.subtract.outer(offset, taken)) > reach).all(axis=-1)

    residual = problem.system(here).residual(fit.coefficients)
    grid, response = matched_filter(problem, residual, here.resolution)
    mz = np.maximum(ions.mz + offsets[:, None] / ions.charge, PROTON)
    score = np.interp(np.log(mz), grid, response, left=0, right=0) @ ions.weight
    tops = np.flatnonzero((score >= ndimage.maximum_filter1d(score, 5)) & is_apart(offsets) & (score > 0))
    tops = tops[np.argsort(-score[tops])][: min(_MOST_AT_ONCE, _MOST_SATELLITES - len(here.satellites))]
    if not len(tops):
        return None
    new = [Satellite(offsets[top], 0.1) for top in tops if score[top] > 0.3 * score[tops[0]]]
    limits = model.limits._replace(local=model.limits.local | {"offsets"})
    fit = refine(problem, fit.changed(satellites=(*here.satellites, *new)), limits, EFFORT)
    kept = sorted(
        each for each in fit.conditions.satellites if each.height > _LEAST_HEIGHT and is_apart(each.offset)
    )
    return refine(problem, fit.changed(satellites=tuple(kept)), model.limits, EFFORT) if kept else None


def _listed_offsets(model: Minima, offsets: Floats) -> Floats:
    """Return the distances from the most abundant species to the others, and to more or fewer of a subunit."""
    species = model.measured.model
    assert species.parts is not None
    masses = species.bare_masses(model.best.conditions)
    found = [masses - masses[total_amounts(species, model.best).argmax()]]
    for part, error in zip(species.parts.T, model.best.conditions.mass_errors, strict=True):
        for step in np.diff(np.unique(part))[:1] * (1 + error):
            found.append(step * np.arange(offsets[0] // step, offsets[-1] // step + 2))
    return np.concatenate(found)
