"""Numbers and tables as the reports of one titration and of a screen both show them."""

import numpy as np
import pandas as pd

from ...binding import KdEstimator, peak_names


def span(low: float, high: float) -> str:
    """An interval of a positive quantity."""
    if np.isnan(low) or np.isnan(high):
        return "unknown"
    if np.isinf(high):
        return "no limits" if low == 0 else f"above {rounded(low)}"
    return f"below {rounded(high)}" if low == 0 else f"{rounded(low)} to {rounded(high)}"


def is_limit(low: float, high: float) -> bool:
    return bool(low == 0 or np.isinf(high))


def estimate_text(estimate: float, low: float, high: float) -> str:
    """The estimate, or in its place the limit if that is all there is."""
    if np.isnan(estimate):
        return ""
    return span(low, high) if is_limit(low, high) else rounded(estimate)


def rounded(value: float) -> str:
    """Three significant figures, but no exponent for a number of four or five digits."""
    return f"{value:.0f}" if 999 < abs(value) < 1e5 else f"{value:#.3g}".rstrip(".")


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
