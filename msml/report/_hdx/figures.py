"""The figures of the HDX report."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._core.plotting import COLORS, new_figure
from ...hdx import (
    PeptideMapDisplay,
    ResidueAverager,
    ResidueEstimator,
    ResidueProfileDisplay,
    UptakeCurveDisplay,
    WoodsDisplay,
    draw_both_states,
    most_different,
    stack_peptides,
)

_CURVES_A_PANEL = 6
_MAP_WIDTH = 125  # residues in a panel, unless that takes too many
_MOST_MAP_PANELS = 8
_WOODS_TIMES = 4
_DIFFERING_PEPTIDES = 6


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


def profile(estimators: Mapping[str, ResidueEstimator], column: str = "t50") -> Figure:
    """One residue profile, or those of two states on top of each other."""
    figure, (ax,) = _panels(1, height=3.0)
    for (name, estimator), color in zip(estimators.items(), COLORS, strict=False):
        label = name if len(estimators) > 1 else None
        ResidueProfileDisplay.from_estimator(estimator, column, label=label, color=color, ax=ax)
    return figure


def woods(differences: pd.DataFrame) -> Figure:
    """Each peptide's largest difference, then some of the times."""
    times = np.unique(differences["time"])
    shown = [None, *times[_spread(len(times), _WOODS_TIMES)]]
    figure, axes = _panels(len(shown), height=1.9, columns=1, sharex=True, sharey=True)
    for time, ax in zip(shown, axes, strict=True):
        WoodsDisplay.from_comparison(differences, time, ax=ax)
        ax.label_outer()
    return figure


def differing_curves(differences: pd.DataFrame, first: str, second: str) -> Figure:
    """Both states' curves for the peptides that differ most."""
    peptides = most_different(differences, _DIFFERING_PEPTIDES)
    figure, axes = _panels(len(peptides), height=2.0, columns=3)
    for points, ax in zip(peptides, axes, strict=True):
        draw_both_states(points, first, second, ax)
    figure.legend(handles=axes[0].get_lines(), loc="outside upper center", ncols=2, frameon=False)
    return figure
