"""The figures of a titration."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._core.figures import ONE_COLUMN, TWO_COLUMNS, Plot
from ...binding import (
    CorrectionDisplay,
    EquilibriumEstimator,
    KdEstimator,
    NonspecificCorrector,
    RatioDisplay,
    TitrationDisplay,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CORRECTIONS = 3
_LEGEND_COLUMNS = 7
_FIT_TABLES = ("points.csv", "curves.csv")


def populations(fit: KdEstimator | EquilibriumEstimator) -> Plot:
    def draw(figure: Figure) -> None:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1.2])
        TitrationDisplay.from_estimator(fit, ax=top)
        TitrationDisplay.from_estimator(fit, kind="residuals", ax=bottom)
        top.set_xlabel("")
        _remove_legend(bottom)

    return Plot("titration", draw, 4.6, _FIT_TABLES)


def saturation(fit: KdEstimator) -> Plot:
    def draw(figure: Figure) -> None:
        TitrationDisplay.from_estimator(fit, kind="saturation", ax=figure.subplots())

    return Plot("saturation", draw, 2.4, _FIT_TABLES, ONE_COLUMN)


def correction(step: NonspecificCorrector | KdEstimator, peaks: pd.DataFrame) -> Plot:
    levels, first_rows = np.unique(peaks["ligand"], return_index=True)
    from_highest = first_rows[levels > 0][::-1]
    shown = from_highest[::2][:_MOST_CORRECTIONS][::-1]  # every other concentration

    def draw(figure: Figure) -> pd.DataFrame:
        (axes,) = figure.subplots(1, len(shown), sharey=True, squeeze=False)
        bars = {}
        for ax, point in zip(axes, shown, strict=True):
            display = CorrectionDisplay.from_estimator(step, peaks, point=int(point), ax=ax)
            both = {"measured": pd.Series(display.before), "specific": pd.Series(display.after)}
            bars[peaks["ligand"].iloc[point]] = pd.DataFrame(both)
        share_labels(figure)
        return pd.concat(bars, names=["ligand (uM)", "bound"]).reset_index()

    return Plot("correction", draw, 2.5)


def ratios(fit: KdEstimator, peaks: pd.DataFrame) -> Plot:
    n_columns = fit.n_sites if fit.n_sites < 4 else (fit.n_sites + 1) // 2
    n_rows = -(-fit.n_sites // n_columns)

    def draw(figure: Figure) -> None:
        for step in range(1, fit.n_sites + 1):
            RatioDisplay.from_estimator(fit, peaks, step=step, ax=figure.add_subplot(n_rows, n_columns, step))

    width = ONE_COLUMN if fit.n_sites == 1 else TWO_COLUMNS
    return Plot("ratios", draw, 2.3 * n_rows, ("amounts.csv", "constants.csv"), width)


def _remove_legend(ax: Axes) -> None:
    legend = ax.get_legend()
    if legend:
        legend.remove()


def share_labels(figure: Figure) -> None:
    """One legend, of two rows at most, and one set of axis labels for a grid of like panels."""
    handles, _ = figure.axes[0].get_legend_handles_labels()
    for ax in figure.axes:
        _remove_legend(ax)
        ax.label_outer()
    shown = handles[: 2 * _LEGEND_COLUMNS]
    figure.legend(handles=shown, loc="outside upper center", ncols=_LEGEND_COLUMNS, frameon=False)
