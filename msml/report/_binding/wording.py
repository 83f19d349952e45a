"""Names and tables as the reports of one titration and of a screen both show them."""

from typing import Any

import numpy as np
import pandas as pd

from ...binding import EquilibriumEstimator, KdEstimator
from ...binding._titration.table import TOTAL, peak_names
from .._text import listing

LABELS = {
    "site Kd1": "Kd per site",
    "protein": "Protein",
    "Hill": "Hill coefficient",
    "competitor Kd": "Kd of the competitor",
    "inactive": "Share of inactive protein",
    "lost": "Share of ligand lost in the source",
    "stripped": "Share of complexes stripped in the source",
    "background": "Share of background",
    "carried": "Ligand carried per protein",
}


def charge_list(charges: list[int]) -> str:
    is_run = len(charges) > 3 and len(set(charges)) == max(charges) - min(charges) + 1
    return f"{min(charges)} to {max(charges)}" if is_run else listing(charges)


def with_units(table: pd.DataFrame) -> pd.DataFrame:
    """Headers with which the table can be read again."""
    names = {name: f"{name} (uM)" for name in ("protein", "ligand", "competitor", "free_ligand")}
    names |= {name: f"{name} (uM)" for name in table.columns if str(name).startswith((TOTAL, "free "))}
    return table.rename(columns=names | {"temperature": "temperature (C)"})


def step_names(fit: KdEstimator) -> list[str]:
    return [f"Kd{step}" for step in range(1, fit.n_sites + 1)]


def value_names(fit: Any) -> list[str]:
    if isinstance(fit, EquilibriumEstimator):
        return fit.species_
    if "competitor" in fit._points:
        return ["I0", "I1", "IC"]
    width = fit.observed_.shape[1]
    return ["occupancy"] if width == 1 else peak_names(width)


def point_columns(fit: Any) -> dict[str, np.ndarray]:
    names, columns = value_names(fit), dict(fit._points)
    columns |= dict(zip(names, fit.observed_.T, strict=True))
    columns |= {f"fitted {name}": values for name, values in zip(names, fit.fitted_.T, strict=True)}
    if getattr(fit, "point_kd_", None) is not None:
        columns |= {f"{name} (uM)": kd for name, kd in zip(step_names(fit), fit.point_kd_.T, strict=True)}
    return columns


def points_table(fit: Any) -> pd.DataFrame:
    return with_units(pd.DataFrame(point_columns(fit)))
