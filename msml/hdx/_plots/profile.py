"""A result along the sequence."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._core.checks import check_choice
from ..._core.plotting import COLORS, plain, plain_log_ticks
from .._base import ResidueEstimator
from .._residues.bounds import value_or_limit
from .style import AXIS_LABELS, LEGEND_ABOVE, HdxDisplay

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Where an open interval is cut, far off any plot.
_LOG_RANGE, _LINEAR_RANGE = (1e-30, 1e30), (-1e3, 1e3)


class ResidueProfileDisplay(HdxDisplay):
    """A result along the sequence, with its interval (Figure 5b of Keppel and Weis).

    Parameters
    ----------
    ax_ : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    residues : DataFrame
        The estimator's ``residues_``, with empty rows in the gaps.
    segments : DataFrame or None
        A rate fitter's ``segments_``, if rates or half-lives are shown.
    column, label, color
        As in `from_estimator`.
    """

    residues: pd.DataFrame
    segments: pd.DataFrame | None
    column: str
    label: str | None
    color: str

    @classmethod
    def from_estimator(
        cls,
        estimator: ResidueEstimator,
        column: str = "t50",
        *,
        label: str | None = None,
        color: str = COLORS[0],
        ax: Axes | None = None,
    ) -> Self:
        """Draw one column of ``residues_``; two calls on one ``ax`` overlay two states.

        A resolved amide is a dot, and a bound is a triangle that points towards the true value. A box holds
        the fitted rates of a segment, within which the amides' order is not determined.

        Parameters
        ----------
        estimator : ResidueAverager or ResidueRateFitter
            A fitted one.
        column : {"t50", "relative_t50", "rate", "protection_factor", "delta_g"}, default="t50"
            What to draw; an averager has only the first two.
        label : str, optional
            For the legend.
        color : str, default="#0072B2"
            Any colour that matplotlib knows.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : ResidueProfileDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        return cls._of(estimator, column, label, color).plot(ax)

    @classmethod
    def _of(
        cls, estimator: ResidueEstimator, column: str, label: str | None = None, color: str = COLORS[0]
    ) -> Self:
        check_is_fitted(estimator, "residues_")
        table = estimator.residues_
        check_choice("column", column, [name for name in AXIS_LABELS if name in table])
        display = cls()
        display.residues = table.reindex(np.arange(table.index[0], table.index[-1] + 1))
        display.segments = getattr(estimator, "segments_", None) if column in ("t50", "rate") else None
        display.column = column
        display.label = label
        display.color = color
        return display

    def _draw(self, ax: Axes) -> None:
        table = self.residues
        edges = np.r_[table.index, table.index[-1] + 1] - 0.5
        label = plain(self.label, 40) if self.label else None
        ax.stairs(table[self.column], edges, baseline=None, color=self.color, linewidth=1.2, label=label)
        resolved = table[table["resolved"].eq(True) & table["bound"].eq("")]
        ax.plot(resolved.index, resolved[self.column], "o", color=self.color, markersize=3.5)
        if self.segments is not None:
            self._draw_segments(ax, self.segments)

        markers = {"upper": "v", "lower": "^", "both": "d"}
        if self.column == "rate":  # an upper bound on t50 is a lower one on the rate
            markers |= {"upper": "^", "lower": "v"}
        value = value_or_limit(table, self.column)
        for bound, marker in markers.items():
            bounds = value[table["bound"] == bound]
            ax.plot(bounds.index, bounds, marker, color=self.color, markersize=3.5, mfc="white", mew=0.7)

        logarithmic = self.column != "delta_g"
        ax.set(yscale="log" if logarithmic else "linear", xlabel="residue", ylabel=AXIS_LABELS[self.column])
        self._draw_interval(ax, edges, value, logarithmic)
        if logarithmic:
            plain_log_ticks(ax.yaxis)
        if label:
            ax.legend(ncols=4, **LEGEND_ABOVE)

    def _draw_segments(self, ax: Axes, segments: pd.DataFrame) -> None:
        """A box from the slowest to the fastest amide of each stretch that no peptide divides."""
        from matplotlib.collections import PolyCollection

        boxes = segments[segments["n_amides"] > 1]
        ends = boxes[["slowest_rate", "fastest_rate"]].to_numpy()
        low, high = (ends if self.column == "rate" else np.log(2) / ends).T
        left, right = boxes["start"] - 0.5, boxes["end"] + 0.5
        corners = np.array([(left, low), (right, low), (right, high), (left, high)]).transpose(2, 0, 1)
        ax.add_collection(
            PolyCollection(list(corners), facecolor="none", edgecolor=self.color, linewidth=0.6)
        )

    def _draw_interval(self, ax: Axes, edges: np.ndarray, value: pd.Series, logarithmic: bool) -> None:
        """An open interval runs off the plot without stretching it."""
        from matplotlib.patches import StepPatch

        limits = self.residues[[f"{self.column}_low", f"{self.column}_high"]].to_numpy()
        visible = np.r_[limits.ravel(), value]
        visible = visible[np.isfinite(visible)]
        if logarithmic:
            visible = visible[visible > 0]
        if not len(visible):
            return
        far_below, far_above = _LOG_RANGE if logarithmic else _LINEAR_RANGE
        limits = np.clip(limits, far_below, far_above)
        low, high = np.nan_to_num(limits, nan=visible[0]).T  # in a gap the band has no height
        ax.add_artist(StepPatch(high, edges, baseline=low, facecolor=self.color, alpha=0.15, linewidth=0))
        ax.update_datalim([(edges[0], visible.min()), (edges[-1], visible.max())])
        ax.autoscale_view()
