"""The table of constants that a fit reports, with their intervals."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._core.thermal import thermal_energy
from ._equilibrium import statistical_factors
from ._model import Model
from ._uncertainty import Linearised, profile_limits

# A constant whose interval spans more than this factor counts as not determined.
WIDEST = 10.0
# Profiles cost a dozen fits each; a fit with more loose constants than this is lost anyway.
_MOST_PROFILES = 10
_UNITS = {"Hill": "", "L": "", "response": "", "Kn": "1/µM"}


def _other_names(model: Model) -> list[str]:
    return [name for name in model.names if not name.startswith("site Kd")]


def log_constants(model: Model, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Logarithms and gradients of the macroscopic Kd, followed by the model's other parameters."""
    values, gradients = model.log_kd(theta)
    others = [model.names.index(name) for name in _other_names(model)]
    return np.concatenate([values, theta[others]]), np.vstack([gradients, np.eye(len(theta))[others]])


def constant_names(model: Model) -> list[str]:
    """The names of what `log_constants` returns."""
    return [f"Kd{step}" for step in range(1, model.n_sites + 1)] + _other_names(model)


def linear_offsets(fit: Linearised, margins: np.ndarray) -> np.ndarray:
    """Limits about each log constant, of shape (n, 2): ``±margins``, or a profile where those are wide."""
    model = fit.problem.model
    gradients = log_constants(model, fit.solution.theta)[1]
    offsets = np.column_stack([-margins, margins])
    profiled: dict[bytes, tuple[float, float]] = {}
    for row in np.flatnonzero(margins > np.log(2)).tolist():

        def quantity(theta: np.ndarray, row: int = row) -> tuple[float, np.ndarray]:
            values, slopes = log_constants(model, theta)
            return values[row], slopes[row]

        # The steps of identical sites are one quantity.
        direction = gradients[row].tobytes()
        if direction not in profiled and len(profiled) < _MOST_PROFILES:
            profiled[direction] = profile_limits(fit, quantity, margins[row])
        offsets[row] = profiled.get(direction, offsets[row])
    return offsets


def bootstrap_offsets(fit: Linearised, samples: np.ndarray) -> np.ndarray:
    """Percentile limits of bootstrap log constants, stretched by t/z for the few points behind them."""
    values, gradients = log_constants(fit.problem.model, fit.solution.theta)
    stretch = fit.t_factors(gradients) / ndtri(0.975)
    offsets = np.percentile(samples - values, [2.5, 97.5], axis=0).T * stretch[:, None]
    between = fit.replicate_margins(gradients)
    return np.column_stack([np.minimum(offsets[:, 0], -between), np.maximum(offsets[:, 1], between)])


def is_determined(limits: np.ndarray) -> np.ndarray:
    return limits[:, 1] <= WIDEST * limits[:, 0]


def free_energy(kd: np.ndarray, temperature: float) -> np.ndarray:
    """ΔG of binding in kJ/mol, against 1 M, from Kd in µM and the temperature in °C."""
    with np.errstate(divide="ignore"):
        return thermal_energy(temperature) * np.log(kd * 1e-6)


def constants_table(
    model: Model, estimates: np.ndarray, limits: np.ndarray, errors: np.ndarray, temperature: float
) -> pd.DataFrame:
    """One row a constant, from arrays in the order of `constant_names`; adds per-site Kd and ΔG."""
    n, names = model.n_sites, constant_names(model)
    values = np.column_stack([estimates, limits, errors])
    determined = is_determined(limits)
    energy_errors = thermal_energy(temperature) * errors[:n] / estimates[:n]
    energies = np.column_stack([free_energy(values[:n, :3], temperature), energy_errors])
    blocks = np.vstack([values[:n], values[:n] / statistical_factors(n)[:, None], values[n:], energies])
    index = [*names[:n], *(f"site {name}" for name in names[:n]), *names[n:]]
    columns = dict(zip(["estimate", "low", "high", "stderr"], blocks.T, strict=True)) | {
        "unit": [_UNITS.get(name, "µM") for name in index] + ["kJ/mol"] * n,
        "determined": np.concatenate([determined[:n], determined, determined[:n]]),
    }
    index += [f"dG{step}" for step in range(1, n + 1)]
    return pd.DataFrame(columns, index=pd.Index(index, name="constant"))
