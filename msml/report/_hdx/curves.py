"""Uptake curves in Da with the states overlaid: all of them as one PDF, and some for the report."""

from __future__ import annotations

import io
from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._core.numbers import exact
from ..._core.plotting import COLORS, plain
from ..._core.progress import progress
from ...hdx._compare.matching import overlay_states
from ...hdx._prepare.peptides import span

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS, _COLUMNS = 6, 4
_PAGE = (8.27, 11.69)  # A4, in inches
_MARKERS = "os^Dv<>"
_MOST_TIME_TICKS = 4


def curves_pdf(uptake: Mapping[str, pd.DataFrame]) -> bytes:
    """``uptake`` has each state's table from `absolute_uptake`."""
    from matplotlib.backends.backend_pdf import PdfPages
    from matplotlib.figure import Figure

    table = overlay_states(uptake)
    peptides = [points for _, points in table.groupby("panel")]
    styles = _styles(uptake)
    # One page is drawn on again and again, since making axes takes longer than filling them.
    page = Figure(figsize=_PAGE)
    margins = {"left": 0.08, "right": 0.97, "bottom": 0.05, "top": 0.91, "hspace": 0.5, "wspace": 0.25}
    places = page.add_gridspec(_ROWS, _COLUMNS, **margins)
    axes = [page.add_subplot(places[index]) for index in range(min(len(peptides), _ROWS * _COLUMNS))]
    for ax in axes:
        _prepare(ax, table["time"])
    _add_legend(page, styles, "upper center")
    page.supxlabel("time (s)", fontsize=9)
    page.supylabel("uptake (Da), with the SD of the replicates", fontsize=9)
    buffer = io.BytesIO()
    with PdfPages(buffer, metadata={"CreationDate": None}) as pages:
        for first in progress(range(0, len(peptides), len(axes)), "Drawing uptake curves"):
            for index, ax in enumerate(axes, first):
                ax.set_visible(index < len(peptides))
                if ax.get_visible():
                    _draw(ax, peptides[index], styles)
            pages.savefig(page)
    return buffer.getvalue()


def draw_peptides(uptake: Mapping[str, pd.DataFrame], spans: list[tuple[int, int]], axes: list[Axes]) -> None:
    """The same panels for the peptides at these first and last residues, in a figure of the report."""
    table = overlay_states(uptake)
    panels = {name[:2]: points for name, points in table.groupby("panel")}
    styles = _styles(uptake)
    for ends, ax in zip(spans, axes, strict=True):
        _prepare(ax, table["time"])
        _draw(ax, panels[ends], styles)
        ax.set(xlabel="time (s)", ylabel="uptake (Da)")
    _add_legend(axes[0].figure, styles, "outside upper center")


def _styles(states: Mapping[str, pd.DataFrame]) -> dict[str, dict[str, str]]:
    looks = zip(states, cycle(COLORS), cycle(_MARKERS))
    return {name: {"color": color, "marker": marker} for name, color, marker in looks}


def _add_legend(figure: Any, styles: Mapping[str, dict], place: str) -> None:
    from matplotlib.lines import Line2D

    keys = [Line2D([], [], markersize=4, linewidth=1, **style) for style in styles.values()]
    figure.legend(keys, [plain(name, 30) for name in styles], loc=place, ncols=4, frameon=False, fontsize=8)


def _prepare(ax: Axes, time: pd.Series) -> None:
    low, high = time.min() / 2, time.max() * 2
    decades = np.arange(np.ceil(np.log10(low)), np.floor(np.log10(high)) + 1)
    ticks = (
        10 ** decades[:: 1 + (len(decades) - 1) // _MOST_TIME_TICKS]
        if len(decades) > 1
        else time.unique()[:3]
    )
    ax.set(xscale="log", xlim=(low, high))
    ax.set_xticks(ticks, [exact(tick) for tick in ticks])
    ax.minorticks_off()
    ax.locator_params("y", nbins=3)
    ax.tick_params(labelsize=7)


def _draw(ax: Axes, points: pd.DataFrame, styles: Mapping[str, dict]) -> None:
    for line in list(ax.lines):
        line.remove()
    state, time, uptake = (points[name].to_numpy() for name in ("state", "time", "uptake"))
    sd = np.nan_to_num(points["sd"].to_numpy())
    for name, style in styles.items():
        own = state == name
        ax.plot(time[own], uptake[own], markersize=2.5, linewidth=0.8, **style)
        bars = (uptake[own, None] + sd[own, None] * [-1, 1, np.nan]).ravel()
        ax.plot(np.repeat(time[own], 3), bars, color=style["color"], linewidth=0.6)
    ax.set_ylim(min(0, (uptake - sd).min()), max(1, 1.1 * (uptake + sd).max()))
    start, end, sequence, modification = points["panel"].iloc[0]
    ax.set_title(
        plain(f"{span(start, end)} {modification}", 30) + "\n" + plain(sequence, 26), fontsize=7, y=1
    )
