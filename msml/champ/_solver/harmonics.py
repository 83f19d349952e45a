"""A dimer at twice the charge has the m/z of its monomer. It counts only if its other peaks are there too."""

import numpy as np

from .._forward.conditions import TINY, mean_charge
from .._forward.model import Model, has_points
from .._forward.peaks import Ions
from .linear import Fit
from .search import Minima
from .series import owners, total_amounts

_LEAST_SHARE = 0.005  # of the abundance, for a species to be tested
_LOWEST_CHARGE = 0.4  # of the native charge, after collisions have stripped an ion
_LEAST_SUPPORT = 0.4  # the height that its own peaks have, over that which the fit gives them


def listed_ions(model: Model, fit: Fit) -> Ions:
    """Return the main peaks of the listed species with their amounts, by the charge law and from their own series."""
    here = fit.conditions._replace(satellites=())
    ions = model.ions(here, cutoff=1e-3)
    parts = [ions._replace(weight=ions.weight * fit.amounts[ions.species])]
    for series, owner, amount in zip(here.series, owners(model, fit), fit.series_amounts, strict=True):
        if owner >= 0:
            own = model.series_ions(series, here, cutoff=1e-3)
            parts.append(own._replace(species=own.species + owner, weight=own.weight * amount))
    ions = Ions.joined(parts)
    return ions.take(ions.weight > 0)


def without_own_peaks(model: Minima) -> np.ndarray:
    """Return for each species whether it rests on peaks that a smaller one has too, and lacks the others."""
    species, problem, fit = model.measured.model, model.problem, model.best
    here, masses, bins = fit.conditions, species.masses, problem.bins
    amounts = total_amounts(species, fit)
    present = amounts > _LEAST_SHARE * amounts.sum()
    residual = problem.system(here).residual(fit.coefficients)
    all_ions = listed_ions(species, fit)
    unproven = np.zeros(len(masses), bool)
    for index in np.flatnonzero(present):
        ions = all_ions.take(all_ions.species == index)
        ratio = masses[index] / masses
        smaller = (ratio > 1.5) & _is_whole(ratio) & np.asarray(species.allowed)
        charges = ions.charge[:, None] / ratio[smaller]
        shared = (_is_whole(charges) & (charges > _LOWEST_CHARGE * mean_charge(masses[smaller]))).any(axis=1)
        seen = has_points(model.measured.mz, ions, here.resolution)
        if not ions.weight @ (seen & shared):
            continue
        own = ions.take(~shared).spectrum(bins.mz, here, 1e-4, bins.blur) * problem.root_weight
        own /= here.total_height
        height = 1 + own @ residual / (own @ own + TINY)
        # Peaks that fall between the points prove nothing.
        measured = min(ions.weight @ (seen & ~shared) / (0.2 * ions.weight @ seen), 1.0)
        unproven[index] = height * measured < _LEAST_SUPPORT
    return unproven if (present & ~unproven).any() else np.zeros(len(masses), bool)


def _is_whole(values: np.ndarray) -> np.ndarray:
    return np.abs(values - np.rint(values)) < 1e-6 * values
