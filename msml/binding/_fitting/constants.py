"""The table of constants that a fit reports, with their intervals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._core.thermal import thermal_energy
from .._titration.fractions import statistical_factors
from .equilibrium import Equilibrium
from .model import Model
from .terms import TERMS

# A constant whose interval spans more than this factor counts as not determined.
WIDEST = 10.0
_UNITS = {"Hill": "", "L": "", "response": "", "Kn": "1/µM"} | dict.fromkeys(TERMS, "")


@dataclass
class Outcome:
    """What a fit finds. ``estimates``, ``limits`` and ``errors`` follow `constant_names`."""

    model: Model  # with the terms that were taken
    theta: np.ndarray
    state: Equilibrium  # of the points that were fitted
    estimates: np.ndarray
    limits: np.ndarray
    errors: np.ndarray
    outlying: np.ndarray  # for each point
    # Of the global fit:
    stalled: bool = False  # it did not converge, and no open interval explains that
    replicates_differ: bool = False
    allows_for_replicates: bool = True  # whether the intervals widen if they differ
    samples: np.ndarray | None = None  # the constants of each bootstrap refit
    trend: float = 0.0  # see `residuals.trend`
    widened_for: tuple[Model, ...] = ()  # other explanations, which the intervals cover
    may_be_capped: bool = False  # so is ligand that stops dissolving, in place of a plateau
    best_kd: np.ndarray | None = None  # of the best explanation, if the settings rule that out
    best_protein: float | None = None  # its factor on the protein concentration, if that was not to be fitted
    # Of the papers' methods:
    ignored_terms: tuple[str, ...] = ()  # those that a global fit would take
    point_kd: np.ndarray | None = None  # NaN where a point gives none
    kd_sd: np.ndarray | None = None


def _other_names(model: Model) -> list[str]:
    return [name for name in model.names if not name.startswith("site Kd")]


def log_constants(model: Model, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Logarithms and gradients of the macroscopic Kd, followed by the model's other parameters."""
    values, gradients = model.log_kd(theta)
    others = [model.names.index(name) for name in _other_names(model)]
    return np.concatenate([values, theta[others]]), np.vstack([gradients, np.eye(len(theta))[others]])


def step_names(model: Model, prefix: str = "Kd") -> list[str]:
    return [f"{prefix}{step}" for step in range(1, model.n_sites + 1)]


def constant_names(model: Model) -> list[str]:
    """The names of what `log_constants` returns."""
    return step_names(model) + _other_names(model)


def is_determined(model: Model, limits: np.ndarray) -> np.ndarray:
    """For each of `constant_names`. A term is a share, which may well be 0."""
    low, high = limits.T
    return (high <= WIDEST * low) | [name in TERMS for name in constant_names(model)]


def free_energy(kd: np.ndarray, temperature: float) -> np.ndarray:
    """ΔG of binding in kJ/mol, against 1 M, from Kd in µM and the temperature in °C."""
    with np.errstate(divide="ignore"):
        return thermal_energy(temperature) * np.log(kd * 1e-6)


def constants_table(
    model: Model, estimates: np.ndarray, limits: np.ndarray, errors: np.ndarray, temperature: float
) -> pd.DataFrame:
    """One row a constant, from arrays in the order of `constant_names`; adds per-site Kd and ΔG."""
    steps, others = slice(model.n_sites), slice(model.n_sites, None)
    values = np.column_stack([estimates, limits, errors])
    per_site = values[steps] / statistical_factors(model.n_sites)[:, None]
    energies = free_energy(np.column_stack([estimates, limits])[steps], temperature)
    energy_errors = thermal_energy(temperature) * errors[steps] / estimates[steps]
    names = [*step_names(model), *step_names(model, "site Kd"), *_other_names(model)]
    table = pd.DataFrame(
        np.vstack([values[steps], per_site, values[others], np.column_stack([energies, energy_errors])]),
        index=pd.Index([*names, *step_names(model, "dG")], name="constant"),
        columns=["estimate", "low", "high", "stderr"],
    )
    table["unit"] = [_UNITS.get(name, "µM") for name in names] + ["kJ/mol"] * model.n_sites
    known = is_determined(model, limits)
    table["determined"] = np.concatenate([known[steps], known[steps], known[others], known[steps]])
    return table
