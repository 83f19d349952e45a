"""The figures of the HDX report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._core.plotting import COLORS, new_figure, plain
from ..hdx import PeptideMapDisplay, ResidueAverager, ResidueProfileDisplay, UptakeCurveDisplay, WoodsDisplay
from ..hdx._base import ResidueEstimator
from ..hdx._peptides import span
from ..hdx._plots import plain_log_ticks, stack

_CURVES, _MAX_PANELS = 6, 8
_MAP_WIDTH, _MAX_MAP_ROWS = 125, 8


def _panels(count: int, height: float, columns: int = 2, **shared: Any) -> tuple[Figure, list]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = new_figure(height=0.4 + height * rows)
    axes = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    for unused in axes[count:]:
        unused.remove()
    return figure, list(axes[:count])


def _spread(count: int, most: int) -> np.ndarray:
    """At most ``most`` of ``count`` positions, evenly."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def uptake_curves(estimator: ResidueEstimator, panels: int = _MAX_PANELS) -> Figure:
    """The curves of all peptides, or of an even choice along the sequence."""
    chosen = _spread(len(estimator.peptides_), _CURVES * panels)
    groups = np.array_split(chosen, -(-len(chosen) // _CURVES))
    figure, axes = _panels(len(groups), 2.4)
    for group, ax in zip(groups, axes, strict=True):
        UptakeCurveDisplay.from_estimator(estimator, group.tolist(), ax=ax)
    return figure


def peptide_map(averager: ResidueAverager, limits: tuple[float, float] | None) -> Figure:
    """The map in rows of equal width, without the rows that no peptide reaches."""
    start, end = (averager.peptides_[name].to_numpy() for name in ("start", "end"))
    length = end.max() - start.min() + 1
    width = -(-length // min(-(-length // _MAP_WIDTH), _MAX_MAP_ROWS))
    windows, heights = [], []
    for first in range(start.min(), end.max() + 1, width):
        inside = (end >= first) & (start < first + width)
        if inside.any():
            windows.append((first, first + width - 1))
            heights.append(np.clip(0.11 * (stack(start[inside], end[inside]).max() + 4), 1.1, 3.5))
    figure = new_figure(height=sum(heights) + 0.7 * len(heights))
    axes = figure.subplots(len(windows), squeeze=False, height_ratios=heights)
    for window, ax in zip(windows, axes.ravel(), strict=True):
        PeptideMapDisplay.from_estimator(averager, residues=window, limits=limits, ax=ax)
    return figure


def profile(estimators: Mapping[str, ResidueEstimator], column: str = "t50") -> Figure:
    """One residue profile, or those of two states on top of each other."""
    figure, (ax,) = _panels(1, 3.0)
    for (name, estimator), color in zip(estimators.items(), COLORS, strict=False):
        label = name if len(estimators) > 1 else None
        ResidueProfileDisplay.from_estimator(estimator, column, label=label, color=color, ax=ax)
    return figure


def woods(differences: pd.DataFrame) -> Figure:
    """Each peptide's largest difference, then up to four of the times."""
    times = np.unique(differences["time"])
    shown = [None, *times[_spread(len(times), 4)]]
    figure, axes = _panels(len(shown), 1.9, columns=1, sharex=True, sharey=True)
    for time, ax in zip(shown, axes, strict=True):
        WoodsDisplay.from_comparison(differences, time, ax=ax)
        ax.label_outer()
    return figure


def differing_curves(differences: pd.DataFrame, names: list[str]) -> Figure:
    """Both states' curves for the peptides that differ most."""
    keys = [name for name in ("start", "end", "sequence", "modification") if name in differences]
    peptides = [points for _, points in differences.groupby(keys)]
    peptides.sort(key=lambda points: (not points["significant"].any(), -points["difference"].abs().max()))
    figure, axes = _panels(min(len(peptides), 6), 2.0, columns=3)
    for points, ax in zip(peptides, axes, strict=False):
        for side, name, color, style in zip(("first", "second"), names, COLORS, ("o-", "s-"), strict=False):
            ax.plot(points["time"], points[f"uptake_{side}"], style, color=color, ms=3, label=plain(name, 40))
        ax.set(xscale="log", xlabel="time (s)", ylabel="uptake (Da)")
        plain_log_ticks(ax.xaxis)
        ax.set_ylim(bottom=min(0, ax.get_ylim()[0]))
        ax.set_title(span(points["start"].iloc[0], points["end"].iloc[0]), fontsize=9)
    figure.legend(handles=axes[0].get_lines(), loc="outside upper center", ncols=2, frameon=False)
    return figure
