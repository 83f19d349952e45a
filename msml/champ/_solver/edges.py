"""Whether the spectrum holds species just beyond a range of counts."""

from dataclasses import replace

import numpy as np

from .._forward.conditions import TINY, Floats
from .linear import solve_free
from .stages import Outcome

_WELL_SEEN = 0.5  # visibility


def share_beyond(outcome: Outcome, at_edge: np.ndarray, mass_step: float) -> float:
    """Return the abundance that species would take which are ``mass_step`` heavier than those ``at_edge``.

    It is 1 if the window would not show them.
    """
    fit, problem = outcome.stages["free"].fit, outcome.problem
    masses = problem.model.bare_masses(fit.conditions)
    beyond = np.maximum(masses[at_edge] + mass_step, 1.0)
    wider = replace(problem.model, masses=np.append(masses, beyond), parts=None)
    visibility = wider.visibility(problem.bins.mz, fit.conditions)
    if np.average(visibility[len(masses) :], weights=fit.amounts[at_edge] + TINY) < _WELL_SEEN:
        return 1.0
    # An unlisted species may be just what lies beyond.
    system = replace(problem, model=wider, unlisted=()).system(fit.conditions)
    seen: Floats = solve_free(system, np.append(fit.amounts, 0 * beyond)).amounts * visibility
    return float(seen[len(masses) :].sum() / (seen.sum() + TINY))
