"""The differences between two states."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.plotting import COLORS, plain
from ..._core.samples import as_pandas
from .._compare.summaries import largest_differences
from .._prepare.controls import SAME_TIME
from .._prepare.peptides import span
from .style import GREY, LEGEND_ABOVE, HdxDisplay, plain_log_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _RED, _YELLOW = COLORS[0], COLORS[1], COLORS[4]


class WoodsDisplay(HdxDisplay):
    """The difference between two states, as a bar over each peptide's residues.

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
        """Draw one time (s) of `compare_states`' table or, by default, each peptide's largest difference.

        The largest is taken among a peptide's significant differences, if it has any.
        """
        comparison = as_pandas(comparison)
        display = cls()
        if time is None:
            display.differences = largest_differences(comparison)
            display.title = "largest difference"
        else:
            display.differences = comparison[np.isclose(comparison["time"], time, rtol=SAME_TIME, atol=0)]
            display.title = f"{time:.4g} s"
            if display.differences.empty:
                times = ", ".join(f"{value:g}" for value in np.unique(comparison["time"]))
                raise InputError(f"nothing was compared at {time:g} s; the times are {times}")
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        table = self.differences

        def draw(label: str, chosen: pd.Series, color: str) -> None:
            if chosen.any():
                bars = table[chosen]
                left, right = bars["start"] - 0.5, bars["end"] + 0.5
                ax.hlines(bars["difference"], left, right, color, label=label, linewidth=2)

        significant, tested = table["significant"], table["p_value"].notna()
        draw("not tested", ~tested, _YELLOW)
        draw("not significant", tested & ~significant, GREY)
        draw("protected", significant & (table["difference"] < 0), _BLUE)
        draw("deprotected", significant & (table["difference"] > 0), _RED)
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set(xlabel="residue", ylabel="difference (Da)")
        ax.set_title(self.title, loc="right", fontsize=9)
        ax.legend(ncols=4, **LEGEND_ABOVE)


def draw_both_states(points: pd.DataFrame, first: str, second: str, ax: Axes) -> None:
    """One peptide's rows of a comparison, as a curve for each of the named states."""
    ax.plot(points["time"], points["uptake_first"], "o-", color=_BLUE, ms=3, label=plain(first, 40))
    ax.plot(points["time"], points["uptake_second"], "s-", color=_RED, ms=3, label=plain(second, 40))
    ax.set(xscale="log", xlabel="time (s)", ylabel="uptake (Da)")
    plain_log_ticks(ax.xaxis)
    bottom, _ = ax.get_ylim()
    ax.set_ylim(bottom=min(0, bottom))
    ax.set_title(span(points["start"].iloc[0], points["end"].iloc[0]), fontsize=9)
