"""The differences between two states."""

from __future__ import annotations

from collections.abc import Callable
from math import ceil
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.numbers import number
from ..._core.plotting import COLORS, Display, plain_log_ticks
from ..._core.samples import as_pandas
from .._compare.summaries import disagrees, largest_differences
from .._prepare.controls import SAME_TIME
from .._prepare.peptides import naming_columns, span
from .style import GREY, LEGEND_ABOVE, HdxDisplay, difference_colors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _RED = COLORS[:2]
_MOST_LABELS = 16  # on an axis of peptides or of times
_LEAST_RANGE = 0.5  # Da
_LEAST_P = 1e-30  # keeps a p value of 0 on the plot


def _kinds(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame, str, bool]]:
    """The rows of each verdict, with its label, its colour, and whether a test stands behind it."""
    significant, lower = table["significant"], table["difference"] < 0
    tested = table["p_value"].notna()
    by_size = table["basis"] == "threshold" if "basis" in table else pd.Series(False, table.index)
    kinds = [
        ("measurements disagree", disagrees(table), COLORS[3], False),
        ("not tested", ~tested & ~by_size & ~disagrees(table), "black", False),
        ("below the threshold", by_size & ~significant, GREY, False),
        ("not significant", tested & ~significant, GREY, True),
        ("lower (no test)", by_size & significant & lower, _BLUE, False),
        ("higher (no test)", by_size & significant & ~lower, _RED, False),
        ("protected", tested & significant & lower, _BLUE, True),
        ("deprotected", tested & significant & ~lower, _RED, True),
    ]
    return [(label, table[rows], color, is_test) for label, rows, color, is_test in kinds if rows.any()]


def _draw_limit(draw_line: Callable[..., Any], table: pd.DataFrame) -> None:
    """That of the hybrid test, for the usual number of replicates."""
    if "limit" in table and table["limit"].notna().any():
        limit = table["limit"].dropna().median()
        for sign, label in ((1, f"limit, {limit:.2f} Da"), (-1, None)):
            draw_line(sign * limit, color="0.3", linestyle="--", linewidth=0.7, label=label)


class WoodsDisplay(HdxDisplay):
    """The difference between two states, as a bar over each peptide's residues; dotted if it was not tested.

    Parameters
    ----------
    ax_ : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_comparison`.

    Attributes
    ----------
    differences : DataFrame
        The rows of the comparison that are shown.
    title : str
    """

    differences: pd.DataFrame
    title: str

    @classmethod
    def from_comparison(
        cls, comparison: pd.DataFrame, time: float | None = None, *, ax: Axes | None = None
    ) -> Self:
        """Draw the differences at one time, or each peptide's largest.

        Parameters
        ----------
        comparison : DataFrame
            What `compare_states` returned.
        time : float, optional
            In s. By default each peptide's largest difference is drawn, among its significant ones if it has any.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : WoodsDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        comparison = as_pandas(comparison)
        display = cls()
        if time is None:
            display.differences = largest_differences(comparison)
            display.title = "largest difference"
        else:
            display.differences = comparison[np.isclose(comparison["time"], time, rtol=SAME_TIME, atol=0)]
            display.title = f"{number(time, 6)} s"
            if display.differences.empty:
                times = ", ".join(number(value, 6) for value in np.unique(comparison["time"]))
                raise InputError(f"nothing was compared at {number(time, 6)} s; the times are {times}")
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        for label, bars, color, is_test in _kinds(self.differences):
            style: dict[str, Any] = {"linewidth": 2} if is_test else {"linewidth": 1.2, "linestyles": ":"}
            ax.hlines(bars["difference"], bars["start"] - 0.5, bars["end"] + 0.5, color, label=label, **style)
        ax.axhline(0, color="black", linewidth=0.6)
        _draw_limit(ax.axhline, self.differences)
        ax.set(xlabel="residue", ylabel="difference (Da)")
        ax.set_title(self.title, loc="right", fontsize="medium")
        ax.legend(ncols=6, columnspacing=1, handlelength=1.4, **LEGEND_ABOVE)


class _ComparisonDisplay(Display):
    """A plot of every point of a comparison."""

    differences: pd.DataFrame

    @classmethod
    def from_comparison(cls, comparison: pd.DataFrame, *, ax: Axes | None = None) -> Self:
        """Draw every point of a comparison.

        Parameters
        ----------
        comparison : DataFrame
            What `compare_states` returned.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : Display
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        return cls()._show(comparison, ax)

    def _show(self, comparison: pd.DataFrame, ax: Axes | None) -> Self:
        table = as_pandas(comparison)
        # Peptides overlap, so they are placed by their rank along the sequence.
        self.differences = table.assign(rank=table.groupby(naming_columns(table)).ngroup())
        return self.plot(ax)

    def _label_peptides(self, ax: Axes) -> None:
        peptides = self.differences.drop_duplicates("rank").sort_values("rank")
        shown = peptides.iloc[:: ceil(len(peptides) / _MOST_LABELS)]
        labels = list(map(span, shown["start"], shown["end"]))
        ax.set_xticks(
            shown["rank"], labels, rotation=45, ha="right", rotation_mode="anchor", fontsize="small"
        )
        ax.set(xlabel="peptide", xlim=(-0.5, len(peptides) - 0.5))


class VolcanoDisplay(_ComparisonDisplay):
    """Each difference against its p value. Points without a test are counted, not drawn.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_comparison`.

    Attributes
    ----------
    differences : DataFrame
    """

    def _draw(self, ax: Axes) -> None:
        for label, points, color, is_test in _kinds(self.differences):
            if is_test:
                height = -np.log10(points["p_value"].clip(lower=_LEAST_P))
                ax.plot(points["difference"], height, "o", color=color, markersize=3, label=label)
        _draw_limit(ax.axvline, self.differences)
        if "confidence" in self.differences.attrs:
            ax.axhline(
                -np.log10(1 - self.differences.attrs["confidence"]),
                color="0.3",
                linestyle="--",
                linewidth=0.7,
            )
        n_untested = self.differences["p_value"].isna().sum()
        if n_untested:
            ax.set_title(f"{n_untested} points not tested", loc="right", fontsize="medium", y=1, pad=26)
        if n_untested < len(self.differences):
            ax.legend(ncols=2, **LEGEND_ABOVE)
        ax.axvline(0, color="black", linewidth=0.6)
        ax.set(xlabel="difference (Da)", ylabel="−log10 p")


class ButterflyDisplay(_ComparisonDisplay):
    """The uptake of the first state upwards and of the second downwards, one line per time.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_comparison`.

    Attributes
    ----------
    differences : DataFrame
    """

    def _draw(self, ax: Axes) -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import LogNorm

        time = self.differences["time"]
        scale = ScalarMappable(LogNorm(time.min() / 1.05, time.max() * 1.05), "viridis")
        for column, sign in (("uptake_first", 1), ("uptake_second", -1)):
            for at, line in self.differences.pivot(index="rank", columns="time", values=column).items():
                ax.plot(sign * line, ".-", color=scale.to_rgba(np.array(at)), linewidth=0.8, markersize=2)
        ax.axhline(0, color="black", linewidth=0.6)
        reach = max(np.abs(ax.get_ylim()))
        ax.set(ylim=(-reach, reach), ylabel="uptake (Da)\n← second state | first state →")
        ax.yaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
        bar = ax.figure.colorbar(scale, ax=ax, label="time (s)", pad=0.01, fraction=0.04)
        plain_log_ticks(bar.ax.yaxis)
        self._label_peptides(ax)


class HeatMapDisplay(_ComparisonDisplay):
    """The difference of every peptide at every time. Untested points are hatched.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_comparison`.

    Attributes
    ----------
    differences : DataFrame
    masked : bool
        As in `from_comparison`.
    """

    masked = True

    @classmethod
    def from_comparison(
        cls, comparison: pd.DataFrame, *, masked: bool = True, ax: Axes | None = None
    ) -> Self:
        """Draw every point of a comparison.

        Parameters
        ----------
        comparison : DataFrame
            What `compare_states` returned.
        masked : bool, default=True
            Whether to colour only the significant differences.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : HeatMapDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        display = cls()
        display.masked = masked
        return display._show(comparison, ax)

    def _draw(self, ax: Axes) -> None:
        from matplotlib.collections import PolyCollection
        from matplotlib.patches import Patch

        table = self.differences
        times, row = np.unique(table["time"], return_inverse=True)
        corners = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
        cells = np.column_stack([table["rank"], row])[:, None] + corners
        shown = table["difference"].where(table["significant"] | (not self.masked), 0)
        # A misassigned peak must not take up the scale.
        scale = shown[~disagrees(table)]
        colored = PolyCollection(
            list(cells), array=shown, antialiased=False, **difference_colors(scale.abs().max(), _LEAST_RANGE)
        )
        ax.add_collection(colored)
        untested = table["p_value"].isna().to_numpy()
        if not self.masked and untested.all():  # there are no verdicts to tell them from
            untested = ~untested
        hatched: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.45", "hatch": "////"}
        ax.add_collection(PolyCollection(list(cells[untested]), linewidth=0, **hatched))
        keys = [
            (
                ~table["significant"] & ~untested & self.masked,
                Patch(facecolor="white", edgecolor="0.45", label="not significant"),
            ),
            (untested, Patch(label="not tested", **hatched)),
            (np.array(len(table) < len(times) * table["rank"].nunique()), Patch(color=GREY, label="no data")),
        ]
        if handles := [key for occurs, key in keys if occurs.any()]:
            ax.legend(handles=handles, ncols=3, **LEGEND_ABOVE)
        ax.set_title(
            "significant differences" if self.masked else "all differences", loc="right", fontsize="medium"
        )
        labelled = np.arange(0, len(times), ceil(len(times) / _MOST_LABELS))
        ax.set_yticks(labelled, [number(time, 6) for time in times[labelled]], fontsize="small")
        ax.set(facecolor=GREY, ylim=(len(times) - 0.5, -0.5), ylabel="time (s)")
        ax.figure.colorbar(colored, ax=ax, label="difference (Da)", pad=0.01, fraction=0.04)
        self._label_peptides(ax)
