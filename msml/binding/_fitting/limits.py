"""Constants that a titration can only set a limit to, however precise their estimate looks."""

from dataclasses import dataclass

import numpy as np

from .._titration.fractions import statistical_factors
from .._titration.table import Points
from .constants import Outcome
from .model import Model

# Sites this many times more concentrated than their Kd bind all ligand until they are full.
TOO_TIGHT = 50.0
# A Kd this many times the most free ligand is read from the foot of the curve, where a plateau or adducts
# cannot be seen. A single concentration shows no curve anyway, and is trusted down to about 10% bound.
BEYOND, BEYOND_ONE_CONCENTRATION = 1.25, 10.0
# Less specific complex than this share of the protein may be salt, adducts or a change of the peak's shape.
LEAST_BINDING = 0.05


@dataclass(frozen=True)
class Limited:
    """Which constants have only a limit."""

    tight: np.ndarray
    weak: np.ndarray
    sites: float  # their least concentration, in µM
    absent: np.ndarray  # weak, and with no sign of the complex
    only_ratio: np.ndarray


def set_limits(outcome: Outcome, points: Points) -> Limited:
    """Open the intervals of these steps in ``outcome``, and move their other end to the measurable range."""
    model, theta = outcome.model, outcome.theta
    assert isinstance(model, Model)
    factors = statistical_factors(model.n_sites)
    site_kd, limits = outcome.estimates[: model.n_sites] / factors, outcome.limits[: model.n_sites]
    sites, top = model.active(theta, points.protein).min() * model.n_sites, outcome.state.free.max()

    tightest = site_kd if outcome.best_kd is None else np.minimum(site_kd, outcome.best_kd / factors)
    filled = 1 - outcome.state.species[:, 0].sum(axis=1)
    # A tight step after weak ones fills only when they do, and a weak step before tight ones fills with them.
    log_tightest, log_kd = np.log(tightest), np.log(site_kd)
    tight = np.maximum(_running_mean(log_tightest), log_tightest) < np.log(sites / TOO_TIGHT)
    has_curve = len(np.unique(points.ligand[points.ligand > 0])) > 1
    reach = top * (BEYOND if has_curve else BEYOND_ONE_CONCENTRATION)
    weak = np.array([_running_mean(log_kd[step:]).min() for step in range(model.n_sites)]) > np.log(reach)
    weak &= ~tight
    faint = filled.max() * model.plateau(theta) < LEAST_BINDING and (weak[0] or model.plateau(theta) < 1)
    no_binding = bool(faint or (weak[0] and np.isinf(limits[:, 1]).all()))
    weak |= no_binding
    tight &= ~weak

    limits[tight, 0] = 0
    limits[tight, 1] = np.fmax(limits[tight, 1], factors[tight] * sites / TOO_TIGHT)
    limits[weak, 0] = factors * top if no_binding else np.fmin(limits[weak, 0], factors[weak] * top)
    limits[weak, 1] = np.inf
    return Limited(tight, weak, sites, weak & no_binding, np.zeros_like(weak))


def _running_mean(values: np.ndarray) -> np.ndarray:
    return np.cumsum(values) / np.arange(1, len(values) + 1)
