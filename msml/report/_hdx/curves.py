"""Uptake curves in Da with the states overlaid: all of them as one PDF, and some for the report."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._core.numbers import exact
from ..._core.plotting import COLORS, plain, plain_log_ticks
from ..._core.progress import progress
from ...hdx._compare.matching import overlay_states
from ...hdx._prepare.peptides import span

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Styles = Mapping[str, dict[str, Any]]

MOST_OVERLAID = len(COLORS)  # states
_ROWS, _COLUMNS = 6, 4
_PAGE = (8.27, 11.69)  # A4, in inches
# Of the first panel's lower left corner, of a panel, and from one panel to the next; in inches.
_CORNER, _PANEL, _STEP = np.array([0.7, 9.45]), np.array([1.5, 1.15]), np.array([1.9, -1.76])
_TICK = 0.04
_MARKERS = "os^Dv<>"
_MOST_TIME_TICKS = 4


def curves_pdf(uptake: Mapping[str, pd.DataFrame]) -> bytes:
    """``uptake`` has each state's table from `absolute_uptake`. Many states come in groups, each with the first."""
    from matplotlib.backends.backend_pdf import PdfPages

    buffer = io.BytesIO()
    with PdfPages(buffer, metadata={"CreationDate": None}) as file:
        for page in progress(list(_pages(uptake)), "Drawing uptake curves"):
            file.savefig(_draw_page(*page))
    return buffer.getvalue()


def _pages(uptake: Mapping[str, pd.DataFrame]) -> Iterator[tuple[list[pd.DataFrame], Styles, np.ndarray]]:
    first, *others = uptake
    for begin in range(0, max(len(others), 1), MOST_OVERLAID - 1):
        names = [first, *others[begin : begin + MOST_OVERLAID - 1]]
        table = overlay_states({name: uptake[name] for name in names})
        peptides = [points for _, points in table.groupby("panel")]
        for index in range(0, len(peptides), _ROWS * _COLUMNS):
            yield peptides[index : index + _ROWS * _COLUMNS], _styles(names), np.unique(table["time"])


def _draw_page(peptides: list[pd.DataFrame], styles: Styles, times: np.ndarray) -> Figure:
    """The panels are lines and text on one sheet, since as many Axes would take five times as long."""
    from matplotlib.figure import Figure

    page = Figure(figsize=_PAGE)
    sheet = page.add_axes((0, 0, 1, 1), xlim=(0, _PAGE[0]), ylim=(0, _PAGE[1]))
    sheet.set_axis_off()
    frames: list[np.ndarray] = []
    curves: dict[str, list[np.ndarray]] = {name: [] for name in styles}
    bars: dict[str, list[np.ndarray]] = {name: [] for name in styles}
    ends = np.log([times[0] / 2, times[-1] * 2])
    time_ticks = _time_ticks(times)
    for index, points in enumerate(peptides):
        left, bottom = _CORNER + _STEP * (index % _COLUMNS, index // _COLUMNS)
        right, top = left + _PANEL[0], bottom + _PANEL[1]
        state, uptake, sd = points["state"].to_numpy(), points["uptake"].to_numpy(), _sd(points)
        limits = _uptake_limits(uptake, sd)
        x = np.interp(np.log(points["time"]), ends, (left, right))
        low, y, high = np.interp([uptake - sd, uptake, uptake + sd], limits, (bottom, top))
        for name in styles:
            own = state == name
            curves[name].append(np.column_stack([x[own], y[own]]))
            bars[name] += list(np.array([(x, low), (x, high)]).transpose(2, 0, 1)[own])
        frames.append(np.array([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]))
        for tick, at in zip(time_ticks, np.interp(np.log(time_ticks), ends, (left, right)), strict=True):
            frames.append(np.array([(at, bottom), (at, bottom - _TICK)]))
            sheet.text(at, bottom - 4 * _TICK, exact(tick), ha="center", fontsize=7)
        for tick in _uptake_ticks(limits):
            at = np.interp(tick, limits, (bottom, top))
            frames.append(np.array([(left, at), (left - _TICK, at)]))
            sheet.text(left - 2 * _TICK, at - _TICK, exact(tick), ha="right", fontsize=7)
        sheet.text((left + right) / 2, top + _TICK, _title(points), ha="center", va="bottom", fontsize=7)
    sheet.plot(*_joined(frames), color="black", linewidth=0.6)
    for name, style in styles.items():
        sheet.plot(*_joined(curves[name]), markersize=2.5, linewidth=0.8, **style)
        sheet.plot(*_joined(bars[name]), color=style["color"], linewidth=0.6)
    _add_legend(page, styles, "upper center")
    page.supxlabel("time (s)", fontsize=9)
    page.supylabel("uptake (Da), with the SD of the replicates", fontsize=9)
    return page


def _joined(lines: Sequence[np.ndarray]) -> np.ndarray:
    """The x and y of one line that has gaps between these."""
    gap = np.full((1, 2), np.nan)
    return np.concatenate([gap, *(part for line in lines for part in (line, gap))]).T


def _time_ticks(times: np.ndarray) -> np.ndarray:
    decades = np.arange(np.ceil(np.log10(times[0] / 2)), np.floor(np.log10(times[-1] * 2)) + 1)
    return 10 ** decades[:: 1 + (len(decades) - 1) // _MOST_TIME_TICKS] if len(decades) > 1 else times[:3]


def _uptake_ticks(limits: tuple[float, float]) -> list[float]:
    from matplotlib.ticker import MaxNLocator

    ticks = MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(*limits)
    return [round(tick, 6) for tick in ticks if limits[0] <= tick <= limits[1]]


def draw_peptides(
    uptake: Mapping[str, pd.DataFrame],
    panels: Sequence[tuple[int, int, Sequence[str]]],
    axes: Sequence[Axes],
    measurements: Mapping[str, pd.DataFrame] | None = None,
) -> None:
    """A panel for each first and last residue, with the states that it names; perhaps with single measurements."""
    table = overlay_states(uptake)
    styles = _styles([name for name in uptake if any(name in names for _, _, names in panels)])
    for (start, end, names), ax in zip(panels, axes, strict=True):
        named = table[table["state"].isin(names)]
        panel = named.loc[(named["start"] == start) & (named["end"] == end), "panel"].iloc[0]
        points = named[[each == panel for each in named["panel"]]]
        for name, own in points.groupby("state", sort=False):
            style = styles[str(name)]
            ax.errorbar(own["time"], own["uptake"], _sd(own), markersize=2.5, linewidth=0.8, **style)
            if measurements and name in measurements:
                _draw_measurements(ax, measurements[str(name)], own, style["color"])
        ax.set(xscale="log", xlabel="time (s)", ylabel="uptake (Da)")
        ax.set_xlim(table["time"].min() / 2, table["time"].max() * 2)
        ax.set_ylim(min(0, ax.get_ylim()[0]), max(1, ax.get_ylim()[1]))
        plain_log_ticks(ax.xaxis)
        ax.locator_params("y", nbins=3)
        ax.tick_params(labelsize=7)
        ax.set_title(_title(points), fontsize=7, y=1)
    _add_legend(axes[0].figure, styles, "outside upper center")


def _draw_measurements(ax: Axes, measurements: pd.DataFrame, points: pd.DataFrame, color: str) -> None:
    """Each run as a cross, or as the number of its charge if there are several."""
    rows = measurements.merge(points.filter(["start", "end", "sequence"]).drop_duplicates())
    charges = rows["charge"].dropna().unique() if "charge" in rows else []
    groups = (
        [(f"${z:.0f}$", rows[rows["charge"] == z]) for z in charges] if len(charges) > 1 else [("x", rows)]
    )
    for marker, own in groups:
        ax.plot(
            1.2 * own["time"],
            own["uptake"],
            ls="none",
            marker=marker,
            color=color,
            markersize=4.5,
            mew=0.3 + 0.4 * (marker == "x"),
        )


def _sd(points: pd.DataFrame) -> np.ndarray:
    return np.nan_to_num(points["sd"].to_numpy())


def _uptake_limits(uptake: np.ndarray, sd: np.ndarray) -> tuple[float, float]:
    return min(0, (uptake - sd).min()), max(1, 1.1 * (uptake + sd).max())


def _title(points: pd.DataFrame) -> str:
    start, end, sequence, modification = points["panel"].iloc[0]
    return plain(f"{span(start, end)} {modification}", 30) + "\n" + plain(sequence, 24)


def _styles(names: Sequence[str]) -> Styles:
    looks = zip(names, cycle(COLORS), cycle(_MARKERS))
    return {name: {"color": color, "marker": marker} for name, color, marker in looks}


def _add_legend(figure: Any, styles: Styles, place: str) -> None:
    from matplotlib.lines import Line2D

    keys = [Line2D([], [], markersize=4, linewidth=1, **style) for style in styles.values()]
    figure.legend(keys, [plain(name, 30) for name in styles], loc=place, ncols=4, frameon=False, fontsize=8)
