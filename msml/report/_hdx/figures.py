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
    StateMapDisplay,
    Study,
    TrackDisplay,
    UptakeCurveDisplay,
    UptakeMapDisplay,
    VolcanoDisplay,
    WoodsDisplay,
)
from ...hdx._base import ResidueEstimator
from ...hdx._plots.peptide_map import stack_peptides
from ...hdx._plots.tracks import figure_height
from .curves import draw_peptides

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CURVES_PER_PANEL = 6
_MAP_WIDTH = 125  # residues in a panel, unless that takes too many
_MOST_MAP_PANELS, _BRIEF_MAP_PANELS = 8, 3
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
    """The curves of all peptides, or of evenly spaced ones along the sequence."""
    count = len(estimator.peptides_)
    chosen = np.linspace(0, count - 1, min(count, _CURVES_PER_PANEL * panels)).round().astype(int)
    groups = np.array_split(chosen, ceil(len(chosen) / _CURVES_PER_PANEL))

    def draw(figure: Figure) -> None:
        for group, ax in zip(groups, _panels(figure, len(groups), columns=2), strict=True):
            UptakeCurveDisplay.from_estimator(estimator, group.tolist(), ax=ax)

    return Plot(name, draw, _height(len(groups), 1.9, columns=2), ("uptake.csv",))


def peptide_map(
    averager: ResidueAverager,
    limits: tuple[float, float] | None,
    name: str,
    tracks: pd.DataFrame | None,
    is_brief: bool,
) -> Plot:
    """The map in panels of equal width, without those that no peptide reaches."""
    start, end = averager.peptides_["start"].to_numpy(), averager.peptides_["end"].to_numpy()
    length = end.max() - start.min() + 1
    n_panels = min(ceil(length / _MAP_WIDTH), _BRIEF_MAP_PANELS if is_brief else _MOST_MAP_PANELS)
    width = ceil(length / n_panels)
    windows, heights = [], []
    for first in range(start.min(), end.max() + 1, width):
        inside = (end >= first) & (start < first + width)
        if inside.any():
            windows.append((first, first + width - 1))
            n_rows = stack_peptides(start[inside], end[inside]).max() + (
                4 if tracks is None else 6
            )  # with the margins
            heights.append(np.clip(0.09 * n_rows, 0.9, 2.9))  # inches

    def draw(figure: Figure) -> None:
        axes = figure.subplots(len(windows), squeeze=False, height_ratios=heights)
        for window, ax in zip(windows, axes.ravel(), strict=True):
            PeptideMapDisplay.from_estimator(averager, residues=window, limits=limits, tracks=tracks, ax=ax)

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


def beside_tracks(estimator: ResidueEstimator, tracks: pd.DataFrame) -> Plot:
    def draw(figure: Figure) -> None:
        TrackDisplay.from_estimator(estimator, tracks, ax=figure.subplots())

    height = figure_height(tracks, 1 + ("relative_t50" in estimator.residues_))
    return Plot("tracks", draw, height, ("residues.csv", "residue_tracks.csv"))


def uptake_map(averager: ResidueAverager, name: str) -> Plot:
    def draw(figure: Figure) -> None:
        UptakeMapDisplay.from_estimator(averager, ax=figure.subplots())

    return Plot(name, draw, min(0.9 + 0.15 * averager.uptake_.shape[1], 4), ("residue_uptake.csv",))


def state_maps(study: Study, name: str, *columns: str) -> Plot:
    def draw(figure: Figure) -> None:
        for column, ax in zip(columns, _panels(figure, len(columns)), strict=True):
            StateMapDisplay.from_study(study, column, ax=ax)

    table = "residue_differences.csv" if columns[0].endswith("difference") else "residues.csv"
    return Plot(name, draw, len(columns) * max(0.6 + 0.13 * len(study.states), 1.5), (table,))


def heat_map(differences: pd.DataFrame, masked: bool) -> Plot:
    def draw(figure: Figure) -> None:
        HeatMapDisplay.from_comparison(differences, masked=masked, ax=figure.subplots())

    name = "heat map" if masked else "heat map unmasked"
    return Plot(name, draw, min(1.6 + 0.15 * differences["time"].nunique(), 4.5), _DIFFERENCES)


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


def woods_by_time(differences: pd.DataFrame) -> Iterator[Plot]:
    """Each peptide's largest difference, then every time."""
    return _woods([(differences, time, None) for time in (None, *np.unique(differences["time"]))])


def woods_by_state(differences: Mapping[str, pd.DataFrame]) -> Iterator[Plot]:
    return _woods([(table, None, name) for name, table in differences.items()])


def _woods(panels: Sequence[tuple[pd.DataFrame, float | None, str | None]]) -> Iterator[Plot]:
    """Each panel has its table, its time and its title. All are on one scale."""
    points = pd.concat([table for table, _, _ in panels])
    sizes = [
        0,
        *points["difference"],
        *(sign * limit for sign in (-1, 1) for limit in points.filter(["limit"]).max().dropna()),
    ]
    margin = 0.05 * np.ptp(sizes) + 0.05
    limits = {
        "xlim": (points["start"].min() - 2, points["end"].max() + 2),
        "ylim": (min(sizes) - margin, max(sizes) + margin),
    }

    def draw(shown: Sequence[Any], figure: Figure) -> None:
        for (table, time, title), ax in zip(shown, _panels(figure, len(shown)), strict=True):
            WoodsDisplay.from_comparison(table, time, ax=ax)
            if title:
                ax.set_title(plain(title, 24), loc="right", fontsize="medium")
            ax.set(**limits)
            ax.label_outer()

    in_each = ceil(len(panels) / ceil(len(panels) / _WOODS_PANELS))
    for first in range(0, len(panels), in_each):
        shown = panels[first : first + in_each]
        yield Plot("Woods plots", partial(draw, shown), _height(len(shown), 1.35), _DIFFERENCES)


def overlaid_curves(
    study: Study, panels: Sequence[tuple[int, int, Sequence[str]]], name: str, with_measurements: bool = False
) -> Plot:
    """Each panel is a peptide's first and last residue, and the states to draw."""
    states = [state for state in study.states if any(state.name in names for _, _, names in panels)]
    uptake = {state.name: state.uptake for state in states}
    single = {state.name: state.measurements for state in states if state.measurements is not None}

    def draw(figure: Figure) -> None:
        draw_peptides(
            uptake, panels, _panels(figure, len(panels), columns=3), single if with_measurements else None
        )

    return Plot(name, draw, _height(len(panels), 1.7, columns=3), ("hdx_data.csv",))
