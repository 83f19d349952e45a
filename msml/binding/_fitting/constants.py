"""The table of constants that a fit reports, with their intervals."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from ..._core.numbers import power_of_ten
from ..._core.thermal import thermal_energy
from .parameters import BaseModel
from .terms import TERMS

# A constant whose interval spans more than this factor counts as not determined.
WIDEST = 10.0
_UNITS = {"Hill": "", "L": "", "Kn": "1/µM"} | dict.fromkeys(TERMS, "")
_FACTORS = ("response", "cooperativity")
CONSTANT_COLUMNS = ["estimate", "low", "high", "stderr", "unit", "determined"]
_thermal_energy = lru_cache(thermal_energy)


@dataclass
class Outcome:
    """What a fit finds. ``estimates``, ``limits`` and ``errors`` follow the model's ``constant_names``."""

    model: BaseModel  # with the terms that were taken
    theta: np.ndarray
    state: Any  # of the points that were fitted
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
    widened_for: tuple[str, ...] = ()  # what other candidates have, which the intervals span
    candidates: list[list] = field(default_factory=list)  # see `Comparison.rows`
    response_effects: dict[str, float] = field(default_factory=dict)  # see `global_fit.response_effects`
    best_kd: np.ndarray | None = None  # of the best candidate, if the settings rule that out
    best_protein: float | None = None  # its factor on the protein concentration, if that was not to be fitted
    # Of the papers' methods:
    ignored_terms: tuple[str, ...] = ()  # those that a global fit would take
    point_kd: np.ndarray | None = None  # NaN where a point gives none
    kd_sd: np.ndarray | None = None


def is_determined(names: list[str], limits: np.ndarray) -> np.ndarray:
    """A term is a share, which may well be 0."""
    low, high = limits.T
    return (high <= WIDEST * low) | [name in TERMS for name in names]


def free_energy(kd: np.ndarray, temperature: float, order: Any = 1) -> np.ndarray:
    """ΔG of binding in kJ/mol, against 1 M, from Kd in µM to the power ``order`` and the temperature in °C."""
    with np.errstate(divide="ignore"):
        return _thermal_energy(temperature) * np.log(kd * 1e-6**order)


def _kd_unit(order: int) -> str:
    return {0: "", 1: "µM"}.get(order, "µM" + power_of_ten(order).removeprefix("10"))


def constant_rows(
    names: list[str],
    values: np.ndarray,
    temperature: float,
    orders: list[int],
    factors: np.ndarray | None = None,
) -> dict[str, list]:
    """By name, the CONSTANT_COLUMNS of each constant, with ΔG and, given their statistical ``factors``, per-site Kd.

    ``values`` has the first four of these columns. The first names are those of the Kd, one for each of ``orders``.
    """
    known = is_determined(names, values[:, 1:3]).tolist()
    kd, per_site, energies = {}, {}, {}
    for row, order in enumerate(orders):
        name, own = names[row], values[row]
        kd[name] = [*own, _kd_unit(order), known[row]]
        if factors is not None:
            per_site[f"site {name}"] = [*own / factors[row], "µM", known[row]]
        error = _thermal_energy(temperature) * own[3] / own[0]
        energies[name.replace("Kd", "dG")] = [
            *free_energy(own[:3], temperature, order),
            error,
            "kJ/mol",
            known[row],
        ]
    others = {
        name: [*values[row], "" if name.startswith(_FACTORS) else _UNITS.get(name, "µM"), known[row]]
        for row, name in enumerate(names)
        if row >= len(orders)
    }
    return kd | per_site | others | energies
