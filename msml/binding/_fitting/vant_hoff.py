"""ΔH, ΔS and ΔCp of binding from its Kd at several temperatures.

About a reference temperature T0, with a constant ΔCp,
``ΔG(T) = ΔH - T ΔS + ΔCp (T - T0 - T ln(T / T0))``, and ``ln(Kd / 1 M) = ΔG / RT``. That is linear in all three.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.constants import gas_constant, zero_Celsius
from scipy.special import chdtrc, ndtri, stdtrit

COLUMNS = ("quantity", "estimate", "low", "high", "unit", "temperature")
# Each with its unit, and that unit in joules.
QUANTITIES = {"dH": ("kJ/mol", 1000.0), "dS": ("J/(mol K)", 1.0), "dCp": ("J/(mol K)", 1.0)}
_Z95 = ndtri(0.975)
_LEAST_MARGIN = 1e-6  # of ln Kd, for exact data
_MISFIT_RISK = 0.01  # below this chance of their scatter, the constants' intervals count as too narrow


@dataclass(frozen=True)
class Thermodynamics:
    rows: list[dict[str, Any]]  # with the keys COLUMNS
    has_intervals: bool
    misfit: bool  # the constants scatter about the curve far more than their intervals allow


def _design(celsius: np.ndarray, reference: float) -> np.ndarray:
    """The change of ln Kd with each of the quantities, in its unit."""
    kelvin, origin = celsius + zero_Celsius, reference + zero_Celsius
    energies = np.column_stack(
        [np.ones(len(kelvin)), -kelvin, kelvin - origin - kelvin * np.log(kelvin / origin)]
    )
    return energies * [joules for _, joules in QUANTITIES.values()] / (gas_constant * kelvin[:, None])


def kd_at(celsius: np.ndarray, reference: float, estimates: np.ndarray) -> np.ndarray:
    """In µM, from ΔH, ΔS and perhaps ΔCp."""
    return 1e6 * np.exp(_design(celsius, reference)[:, : len(estimates)] @ estimates)


def _regress(
    design: np.ndarray, log_kd: np.ndarray, margins: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, float]:
    """The estimates, their 95% margins, and the chance of such scatter; ``margins`` are those of ``log_kd``."""
    # A margin from a few points is itself noisy, so a narrow one gets no extra weight.
    scale = np.ones(len(log_kd)) if margins is None else _Z95 / np.maximum(margins, np.median(margins))
    operator = np.linalg.pinv(design * scale[:, None]) * scale
    estimates = operator @ log_kd
    spare = len(log_kd) - design.shape[1]
    squares = float((((log_kd - design @ estimates) * scale) ** 2).sum())
    from_scatter = np.full(len(estimates), np.nan)
    if spare:
        from_scatter = (
            stdtrit(spare, 0.975) * np.sqrt(squares / spare) * np.linalg.norm(operator / scale, axis=1)
        )
    if margins is None:
        return estimates, from_scatter, 1.0
    chance = float(chdtrc(spare, squares)) if spare else 1.0
    passed_on = np.linalg.norm(operator * margins, axis=1)
    if chance < _MISFIT_RISK:
        return estimates, np.fmax(passed_on, from_scatter), chance
    return estimates, passed_on * np.sqrt(max(squares / max(spare, 1), 1)), chance


def thermodynamics(celsius: np.ndarray, kd: np.ndarray, low: np.ndarray, high: np.ndarray) -> Thermodynamics:
    """At the measured temperature nearest to the mean. ΔCp is taken if its interval excludes 0."""
    reference = float(celsius[np.abs(celsius - celsius.mean()).argmin()])
    design, log_kd = _design(celsius, reference), np.log(kd * 1e-6)
    widths = np.maximum(np.log(high / low) / 2, _LEAST_MARGIN)
    known = None if np.isnan(widths).any() else widths
    estimates, margins, chance = _regress(design[:, :2], log_kd, known)
    # Through three points any curve passes, so that it would hide a wrong one.
    if len(celsius) > 3:
        curved, curved_margins, curved_chance = _regress(design, log_kd, known)
        if abs(curved[2]) > curved_margins[2]:
            estimates, margins, chance = curved, curved_margins, curved_chance
    rows = [
        dict(zip(COLUMNS, (name, value, value - margin, value + margin, unit, reference), strict=True))
        for (name, (unit, _)), value, margin in zip(QUANTITIES.items(), estimates, margins, strict=False)
    ]
    return Thermodynamics(rows, has_intervals=not np.isnan(margins).any(), misfit=chance < _MISFIT_RISK)
