"""How much there is of each of some known masses, whether or not it could have been found without them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._deconvolve import Deconvolution
from ._points import Floats
from ._series.fit import Fit, Start, fit_series
from ._series.profile import ion_signal
from ._series.species import Species

EXCESS = 0.01  # of its mass, by which solvent and salt can make a native ion heavier
LIGHTER = 0.001  # by which a calibration or a rounded mass can make it seem lighter
_RELATED = 0.25  # in ln(mass); masses this near have about the same charges and adducts
_CHARGE_SPREAD = 0.06  # of the mean charge, for an envelope that has to be guessed


@dataclass(frozen=True)
class Amounts:
    """One entry for each known mass."""

    areas: Floats  # over ln(m/z), of all charges and adducts
    masses: Floats  # of the largest peak; NaN unless the species was found by itself
    charges: Floats  # the mean; NaN without signal
    fit: Fit
    owners: np.ndarray  # for each species of the fit, the known mass that it counts for, or −1

    def signal(self, known: int, mz: Floats) -> Floats:
        """Return the fitted peaks of one known mass at ascending m/z; −1 gives those of all other species."""
        ions = self.fit.ions[self.owners[self.fit.ions["species"]] == known]
        return ion_signal(ions, np.log(mz - self.fit.grid.carrier))


def quantify(found: Deconvolution, masses: Sequence[float], excess: float = EXCESS) -> Amounts:
    """Sum the species of a deconvolved spectrum by known mass, after fitting those that it lacks too.

    A species counts for the nearest known mass below it, if it is at most ``excess`` heavier. A known mass gets
    the adducts of the largest species of about its size, so that a weak one is not judged by its main peak alone.
    """
    log_masses = np.log(np.asarray(masses, dtype=float))
    owners = [_owner(each, log_masses, excess) for each in found.species]
    starts = [
        Start(record["log_mass"], each.width, each.charges[each.heights > 0], each.heights[each.heights > 0])
        for record, each in zip(found.fit.species, found.species, strict=True)
    ]
    areas = _by_owner(owners, [each.area for each in found.species], len(masses))
    seen = list(zip(found.species, owners, strict=True))
    for known, log_mass in enumerate(log_masses if areas.any() else []):
        distance = np.where(areas > 0, np.maximum(np.abs(log_masses - log_mass), _RELATED), np.inf)
        model = np.argmax(np.where(distance == distance.min(), areas, 0))
        for pattern in (each for each, owner in seen if owner == model):
            start = _like(pattern, log_masses[model], log_mass, found.fit)
            if start and all(abs(start.log_mass - other.log_mass) > 2 * other.width for other in starts):
                starts.append(start)
                owners.append(known)
    fit = fit_series(found.fit.grid, starts) if len(starts) > len(found.species) else found.fit
    areas = _by_owner(owners, fit.by_species(fit.ion_areas), len(masses))
    largest = np.full(len(masses), np.nan)
    for each, owner in sorted(seen, key=lambda pair: pair[0].area):
        if owner >= 0:
            largest[owner] = each.mass
    charges = _by_owner(owners, fit.by_species(fit.ion_areas * fit.ions["charge"]), len(masses))
    return Amounts(
        areas, largest, charges / np.where(areas > 0, areas, np.nan), fit, np.array(owners, dtype=int)
    )


def _by_owner(owners: list[int], values: ArrayLike, n_known: int) -> Floats:
    return np.bincount(np.array(owners, dtype=int) + 1, np.asarray(values), n_known + 1)[1:].astype(float)


def _owner(species: Species, log_masses: Floats, excess: float) -> int:
    above = np.log(species.mass) - log_masses
    is_possible = (above > -max(LIGHTER, 2 * species.width)) & (above < excess)
    # A matching mass is preferred to a lighter one with adducts.
    distance = np.where(above < -2 * species.width, 1 - above, np.abs(above))
    return int(np.where(is_possible, distance, np.inf).argmin()) if is_possible.any() else -1


def _like(pattern: Species, own: float, log_mass: float, fit: Fit) -> Start | None:
    """Return a faint species that is to ``log_mass`` as ``pattern`` is to its ``own`` known mass."""
    ratio, grid = np.exp(log_mass - own), fit.grid
    is_related = abs(log_mass - own) < _RELATED
    log_mass = np.log(ratio * np.exp(own) + (pattern.mass - np.exp(own)) * (1 if is_related else ratio))
    mean = pattern.mean_charge * np.sqrt(ratio) if grid.carrier else 1.0
    spread = max(_CHARGE_SPREAD * mean, 1.0) * (1 if is_related else 2)
    charges = np.arange(max(round(mean - 2 * spread), 1), round(mean + 2 * spread) + 1 if grid.carrier else 2)
    cell = (log_mass - np.log(charges) - grid.start) / grid.step
    charges = charges[(cell > 0) & (cell < len(grid.intensity) - 1)]
    heights = 0.01 * pattern.heights.max() * np.exp(-0.5 * ((charges - mean) / spread) ** 2)
    return Start(log_mass, pattern.width, charges, heights, reach=0.3) if len(charges) else None
