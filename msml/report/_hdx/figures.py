"""The figures of the HDX report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import cycle
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._core.figures import ONE_COLUMN, PAGE_HEIGHT, Plot
from ..._core.plotting import COLORS, plain
from ...hdx import (
    ButterflyDisplay,
    HeatMapDisplay,
    PeptideMapDisplay,
    ResidueAverager,
    ResidueProfileDisplay,
    UptakeCurveDisplay,
    VolcanoDisplay,
    WoodsDisplay,
)
from ...hdx._base import ResidueEstimator
from ...hdx._plots.peptide_map import stack_peptides
from .curves import draw_peptides

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CURVES_A_PANEL = 6
_MAP_WIDTH = 125  # residues in a panel, unless that takes too many
_MOST_MAP_PANELS = 8
_WOODS_PANELS = 7  # at most, in one figure
_DIFFERENCES = ("differences.csv",)


def _panels(figure: Figure, count: int, columns: int = 1, **shared: Any) -> list[Axes]:
    columns = min(columns, count)
    axes = figure.subplots(ceil(count / columns), columns, squeeze=False, **shared).ravel()
    for unused in axes[count:]:
        unused.remove()
    return list(axes[:count])


def _height(count: int, each: float, columns: int = 1) -> float:
    """Of a figure with ``count`` panels, in inches."""
    return min(0.35 + each * ceil(count / columns), PAGE_HEIGHT)


def uptake_curves(estimator: ResidueEstimator, panels: int, name: str) -> Plot:
    """The curves of all peptides, or of an even choice along the sequence."""
    count = len(estimator.peptides_)
    chosen = np.linspace(0, count - 1, min(count, _CURVES_A_PANEL * panels)).round().astype(int)
    groups = np.array_split(chosen, ceil(len(chosen) / _CURVES_A_PANEL))

    def draw(figure: Figure) -> None:
        for group, ax in zip(groups, _panels(figure, len(groups), columns=2), strict=True):
            UptakeCurveDisplay.from_estimator(estimator, group.tolist(), ax=ax)

    return Plot(name, draw, _height(len(groups), 1.9, columns=2), ("uptake.csv",))


def peptide_map(averager: ResidueAverager, limits: tuple[float, float] | None, name: str) -> Plot:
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
            heights.append(np.clip(0.09 * n_rows, 0.9, 2.9))  # inches

    def draw(figure: Figure) -> None:
        axes = figure.subplots(len(windows), squeeze=False, height_ratios=heights)
        for window, ax in zip(windows, axes.ravel(), strict=True):
            PeptideMapDisplay.from_estimator(averager, residues=window, limits=limits, ax=ax)

    # A long protein's map is taller than a page, since its bars would else be too thin to tell apart.
    return Plot(name, draw, sum(heights) + 0.6 * len(heights), ("peptides.csv",))


def profile(
    estimators: Mapping[str, ResidueEstimator], name: str, column: str = "t50", overlaid: bool = False
) -> Plot:
    """The residue profiles of the states, each in its own panel or all in one."""
    count = 1 if overlaid else len(estimators)

    def draw(figure: Figure) -> None:
        axes = _panels(figure, count, sharex=True, sharey=True)
        for (state, estimator), color, ax in zip(estimators.items(), cycle(COLORS), cycle(axes)):
            label = state if len(estimators) > 1 else None
            ResidueProfileDisplay.from_estimator(estimator, column, label=label, color=color, ax=ax)

    return Plot(name, draw, _height(count, 2.3), ("residues.csv",))


def heat_map(differences: pd.DataFrame) -> Plot:
    def draw(figure: Figure) -> None:
        HeatMapDisplay.from_comparison(differences, ax=figure.subplots())

    return Plot("heat map", draw, min(1.6 + 0.15 * differences["time"].nunique(), 4.5), _DIFFERENCES)


def butterfly(differences: pd.DataFrame, first: str, second: str) -> Plot:
    def draw(figure: Figure) -> None:
        ax = ButterflyDisplay.from_comparison(differences, ax=figure.subplots()).ax_
        ax.set_ylabel("uptake (Da)")
        ax.set_ylim(*(1.1 * np.array(ax.get_ylim())))  # room for the names
        for name, height, edge in ((first, 0.98, "top"), (second, 0.02, "bottom")):
            ax.text(0.01, height, plain(name), transform=ax.transAxes, va=edge)

    return Plot("butterfly", draw, _height(1, 2.7), _DIFFERENCES)


def volcano(differences: pd.DataFrame) -> Iterator[Plot]:
    """No plot if nothing was tested."""

    def draw(figure: Figure) -> None:
        VolcanoDisplay.from_comparison(differences, ax=figure.subplots())

    if differences["p_value"].notna().any():
        yield Plot("volcano", draw, _height(1, 2.7), _DIFFERENCES, width=ONE_COLUMN)


def woods(differences: pd.DataFrame) -> Iterator[Plot]:
    """Each peptide's largest difference, then every time, all on one scale."""
    shown = [None, *np.unique(differences["time"])]
    low, high = differences["difference"].min(), differences["difference"].max()
    margin = 0.05 * (high - low) + 0.05
    limits = {
        "xlim": (differences["start"].min() - 2, differences["end"].max() + 2),
        "ylim": (min(low, 0) - margin, max(high, 0) + margin),
    }

    def draw(times: Sequence[float | None], figure: Figure) -> None:
        for time, ax in zip(times, _panels(figure, len(times)), strict=True):
            WoodsDisplay.from_comparison(differences, time, ax=ax)
            ax.set(**limits)
            ax.label_outer()

    in_each = ceil(len(shown) / ceil(len(shown) / _WOODS_PANELS))
    for first in range(0, len(shown), in_each):
        times = shown[first : first + in_each]
        yield Plot("Woods plots", partial(draw, times), _height(len(times), 1.35), _DIFFERENCES)


def overlaid_curves(uptake: Mapping[str, pd.DataFrame], spans: list[tuple[int, int]]) -> Plot:
    def draw(figure: Figure) -> None:
        draw_peptides(uptake, spans, _panels(figure, len(spans), columns=3))

    return Plot("largest differences", draw, _height(len(spans), 1.7, columns=3), ("hdx_data.csv",))
