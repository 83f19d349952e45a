"""Ladders of ligands, lipids or sugars, whose counts adducts or a wrong mass could shift by whole steps.

The spectrum may fit as well with one step less and adducts of that weight, so the prior has to decide.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .._forward.conditions import Limits
from .linear import Fit
from .measurement import Measurement
from .moves import shifted

_LARGEST_STEP = 0.02  # of the mean species' mass: adducts rarely weigh more
_OCCUPIED = 0.1  # of the most abundant count
CLOSE_MATCH = 0.1  # of a step: a mass that was given this close to the ladder is hardly wrong by whole steps


@dataclass(frozen=True)
class Ladder:
    """A subunit that is light beside the complex."""

    measured: Measurement
    subunit: int
    axis: int  # of the lattice
    step: float  # its mass over that of the mean species

    def excess(self, fit: Fit) -> float:
        """Return by how many steps the ions are heavier than their given masses."""
        return self.measured.model.excess(fit.amounts, fit.conditions) / self.step

    def abrupt_start(self, fit: Fit) -> int:
        """Return the count above 0 at which several steps start out of nothing; else 0."""
        table = np.moveaxis(fit.amounts.reshape(self.measured.lattice), self.axis, 0)
        amounts = table.reshape(len(table), -1).sum(axis=1)
        occupied = amounts > _OCCUPIED * amounts.max()
        first, parts = int(occupied.argmax()), np.asarray(self.measured.model.parts)
        is_abrupt = occupied.sum() > 1 and amounts[:first].sum() < _OCCUPIED * amounts[first]
        return first if is_abrupt and parts[:, self.subunit].min() == 0 else 0

    def shift(self, fit: Fit, limits: Limits, steps: int) -> Fit:
        """Return a start with the same peaks, and counts that are higher by ``steps``."""
        lattice = self.measured.lattice
        amounts = ndimage.shift(
            fit.amounts.reshape(lattice), np.eye(len(lattice))[self.axis] * steps, order=0
        )
        conditions = shifted(self.measured.model, fit.conditions, limits, -steps * self.step, fit.amounts)
        return replace(fit, conditions=conditions, amounts=amounts.ravel()).freed()


def ladders(measured: Measurement, fit: Fit) -> list[Ladder]:
    """Return the ladders of a fit, the one with the largest steps first."""
    if not fit.amounts.any():
        return []
    mass, parts = np.average(measured.model.masses, weights=fit.amounts), np.asarray(measured.model.parts)
    found = [
        Ladder(measured, int(subunit), axis, float(np.diff(np.unique(parts[:, subunit]))[0] / mass))
        for axis, subunit in enumerate(np.flatnonzero(np.ptp(parts, axis=0)))
    ]
    return sorted((each for each in found if each.step < _LARGEST_STEP), key=lambda each: -each.step)


def on_same_steps(measured: Measurement, best: Fit, fits: list[Fit]) -> list[Fit]:
    """Return the fits whose counts are not merely those of ``best``, shifted."""
    steps = ladders(measured, best)
    return [fit for fit in fits if all(abs(each.excess(fit) - each.excess(best)) < 0.5 for each in steps)]
