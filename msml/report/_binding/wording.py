"""Names and tables as the reports of one titration and of a screen both show them."""

import pandas as pd

from ...binding import KdEstimator
from ...binding._titration.table import peak_names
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
    return table.rename(columns=names | {"temperature": "temperature (C)"})


def step_names(fit: KdEstimator) -> list[str]:
    return [f"Kd{step}" for step in range(1, fit.n_sites + 1)]


def value_names(fit: KdEstimator) -> list[str]:
    if "competitor" in fit.points_:
        return ["I0", "I1", "IC"]
    width = fit.observed_.shape[1]
    return ["occupancy"] if width == 1 else peak_names(width)


def points_table(fit: KdEstimator) -> pd.DataFrame:
    names = value_names(fit)
    parts = [fit.points_, pd.DataFrame(fit.observed_, columns=names)]
    parts.append(pd.DataFrame(fit.fitted_, columns=names).add_prefix("fitted "))
    if fit.point_kd_ is not None:
        parts.append(pd.DataFrame(fit.point_kd_, columns=step_names(fit)).add_suffix(" (uM)"))
    return with_units(pd.concat(parts, axis=1))
