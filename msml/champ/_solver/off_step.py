"""Peaks between the steps of a ladder, which show how much the steps may hold by chance.

Detergent, salts and glycoforms put peaks at any mass above the protein's, and those that fall on a step count as
ligands. Decoy species between the steps measure how tall such peaks are.
"""

from dataclasses import replace

import numpy as np

from .ladder import ladders
from .linear import CROWDED, Fit, solve_free
from .measurement import Measurement
from .stages import Outcome

_FRACTIONS = (1 / 3, 1 / 2, 2 / 3)  # of a step
_LEAST_STEP = 6.0  # standard deviations of a peak; closer decoys would share the peaks of the steps
_CHANCE = 2.0  # times the root mean square of the decoys


def less_chance_peaks(measured: Measurement, outcome: Outcome) -> Fit | None:
    """Return the free stage less what a step of a ladder may hold by chance, if the fit leaves peaks."""
    fit, problem = outcome.stages["free"].fit, outcome.problem
    resolved = [
        each for each in ladders(measured, fit) if each.step * fit.conditions.resolution > _LEAST_STEP
    ]
    if not resolved or not outcome.noise.misfit or 2 * len(fit.amounts) > CROWDED:
        return None
    masses = problem.model.bare_masses(fit.conditions)
    step = resolved[0].step * np.average(masses, weights=fit.amounts)
    decoys = []
    for fraction in _FRACTIONS:
        model = replace(problem.model, masses=np.append(masses, masses + fraction * step), parts=None)
        amounts = solve_free(replace(problem, model=model, unlisted=()).system(fit.conditions)).amounts
        decoys.append((amounts * model.visibility(measured.mz, fit.conditions))[len(masses) :])
    chance = _CHANCE * np.sqrt(np.mean(np.square(decoys)))
    amounts = np.maximum(fit.amounts - chance, 0.0)
    return replace(fit, amounts=amounts) if amounts.any() else None
