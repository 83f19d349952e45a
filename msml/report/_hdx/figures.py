"""The figures of the HDX report."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._core.plotting import COLORS, new_figure
from ...hdx import (
    ButterflyDisplay,
    HeatMapDisplay,
    PeptideMapDisplay,
    ResidueAverager,
    ResidueEstimator,
    ResidueProfileDisplay,
    UptakeCurveDisplay,
    VolcanoDisplay,
    WoodsDisplay,
    stack_peptides,
)
from .curves import draw_peptides

_CURVES_A_PANEL = 6
_MAP_WIDTH = 125  # residues in a panel, unless that takes too many
_MOST_MAP_PANELS = 8
_WOODS_PANELS = 6  # in one figure


def _panels(count: int, height: float, columns: int = 2, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A figure with ``count`` panels, each ``height`` inches high."""
    columns = min(columns, count)
    rows = ceil(count / columns)
    figure = new_figure(height=0.4 + height * rows)
    axes = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    for unused in axes[count:]:
        unused.remove()
    return figure, list(axes[:count])


def _spread(count: int, most: int) -> np.ndarray:
    """At most ``most`` of ``count`` positions, evenly."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def uptake_curves(estimator: ResidueEstimator, panels: int) -> Figure:
    """The curves of all peptides, or of an even choice along the sequence."""
    chosen = _spread(len(estimator.peptides_), _CURVES_A_PANEL * panels)
    groups = np.array_split(chosen, ceil(len(chosen) / _CURVES_A_PANEL))
    figure, axes = _panels(len(groups), height=2.4)
    for group, ax in zip(groups, axes, strict=True):
        UptakeCurveDisplay.from_estimator(estimator, group.tolist(), ax=ax)
    return figure


def peptide_map(averager: ResidueAverager, limits: tuple[float, float] | None) -> Figure:
    """The map in panels of equal width, without those that no peptide reaches."""
    start, end = averager.peptides_["start"].to_numpy(), averager.peptides_["end"].to_numpy()
    length = end.max() - start.min() + 1
    n_panels = min(ceil(length / _MAP_WIDTH), _MOST_MAP_PANELS)
    width = ceil(length / n_panels)
    windows, heights = [], []
    for first in range(start.min(), end.max() + 1, width):
        inside = (end >= first) & (start < first + width)
        if inside.any():
            windows.append((first, first + width - 1))
            n_rows = stack_peptides(start[inside], end[inside]).max() + 4  # with the sequence and margins
            heights.append(np.clip(0.11 * n_rows, 1.1, 3.5))  # inches
    figure = new_figure(height=sum(heights) + 0.7 * len(heights))
    axes = figure.subplots(len(windows), squeeze=False, height_ratios=heights)
    for window, ax in zip(windows, axes.ravel(), strict=True):
        PeptideMapDisplay.from_estimator(averager, residues=window, limits=limits, ax=ax)
    return figure


def profile(
    estimators: Mapping[str, ResidueEstimator], column: str = "t50", overlaid: bool = False
) -> Figure:
    """The residue profiles of the states, each in its own panel or all in one."""
    figure, axes = _panels(
        1 if overlaid else len(estimators), height=2.8, columns=1, sharex=True, sharey=True
    )
    for (name, estimator), color, ax in zip(estimators.items(), cycle(COLORS), cycle(axes)):
        label = name if len(estimators) > 1 else None
        ResidueProfileDisplay.from_estimator(estimator, column, label=label, color=color, ax=ax)
    return figure


def heat_map(differences: pd.DataFrame) -> Figure:
    figure, (ax,) = _panels(1, height=min(1.6 + 0.18 * differences["time"].nunique(), 5))
    HeatMapDisplay.from_comparison(differences, ax=ax)
    return figure


def butterfly_and_volcano(differences: pd.DataFrame) -> Figure:
    """The volcano plot is left out if nothing was tested."""
    is_tested = differences["p_value"].notna().any()
    figure, axes = _panels(2 if is_tested else 1, height=3.4, columns=1)
    ButterflyDisplay.from_comparison(differences, ax=axes[0])
    if is_tested:
        VolcanoDisplay.from_comparison(differences, ax=axes[1])
    return figure


def woods(differences: pd.DataFrame) -> Iterator[Figure]:
    """Each peptide's largest difference, then every time, all on one scale."""
    shown = [None, *np.unique(differences["time"])]
    low, high = differences["difference"].min(), differences["difference"].max()
    margin = 0.05 * (high - low) + 0.05
    limits = {
        "xlim": (differences["start"].min() - 2, differences["end"].max() + 2),
        "ylim": (min(low, 0) - margin, max(high, 0) + margin),
    }
    for first in range(0, len(shown), _WOODS_PANELS):
        times = shown[first : first + _WOODS_PANELS]
        figure, axes = _panels(len(times), height=1.7, columns=1)
        for time, ax in zip(times, axes, strict=True):
            WoodsDisplay.from_comparison(differences, time, ax=ax)
            ax.set(**limits)
            ax.label_outer()
        yield figure


def overlaid_curves(uptake: Mapping[str, pd.DataFrame], spans: list[tuple[int, int]]) -> Figure:
    figure, axes = _panels(len(spans), height=2.0, columns=3)
    draw_peptides(uptake, spans, axes)
    return figure
