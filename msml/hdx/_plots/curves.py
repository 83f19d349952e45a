"""The uptake curves of some peptides."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._core.plotting import COLORS, plain, plain_log_ticks
from .._base import ResidueEstimator
from .._prepare.peptides import span
from .style import HdxDisplay

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "os^Dv<>P"
_DEFAULT_PEPTIDES = 6
_LINE_POINTS = 60


class Curve(NamedTuple):
    label: str
    points: pd.DataFrame  # time, uptake and error
    fit: pd.DataFrame | None  # time and uptake


class UptakeCurveDisplay(HdxDisplay):
    """Uptake curves of some peptides (Figure 3 of Keppel and Weis).

    Parameters
    ----------
    ax_ : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    curves : list
        For each peptide its ``label``, its measured ``points`` and, from a rate fitter, its ``fit``.
    threshold : float or None
        That of an averager.
    """

    curves: list[Curve]
    threshold: float | None

    @classmethod
    def from_estimator(
        cls, estimator: ResidueEstimator, peptides: Sequence[int] | None = None, *, ax: Axes | None = None
    ) -> Self:
        """Draw the points with their standard errors, joined for an averager and with the fit for a fitter.

        Parameters
        ----------
        estimator : ResidueAverager or ResidueRateFitter
            A fitted one.
        peptides : sequence of int, optional
            Rows of ``peptides_``; by default six, spread along the sequence.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : UptakeCurveDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        check_is_fitted(estimator, "residues_")
        if peptides is None:
            spread = np.linspace(0, len(estimator.peptides_) - 1, _DEFAULT_PEPTIDES)
            peptides = np.unique(spread.round().astype(int)).tolist()
        display = cls()
        display.threshold = getattr(estimator, "threshold", None)
        display.curves = [_curve(estimator, row, with_fit=display.threshold is None) for row in peptides]
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        for (label, points, fit), color, marker in zip(self.curves, cycle(COLORS), cycle(_MARKERS)):
            ax.errorbar(
                points["time"],
                100 * points["uptake"],
                100 * points["error"],
                marker=marker,
                linestyle="-" if fit is None else "none",
                color=color,
                markersize=4,
                linewidth=1,
                label=plain(label, 24),
            )
            if fit is not None:
                ax.plot(fit["time"], 100 * fit["uptake"], color=color, linewidth=1)
        if self.threshold is not None:
            ax.axhline(100 * self.threshold, color="0.4", linestyle="--", linewidth=0.8)
        ax.set(xscale="log", xlabel="time (s)", ylabel="uptake (%)")
        bottom, top = ax.get_ylim()
        ax.set_ylim(min(0, bottom), max(105, top))
        plain_log_ticks(ax.xaxis)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")


def _curve(estimator: ResidueEstimator, row: int, with_fit: bool) -> Curve:
    peptide = estimator.peptides_.iloc[row]
    points = estimator.curves_[estimator.curves_["peptide"] == row]
    label = f"{span(peptide['start'], peptide['end'])} {peptide.get('modification', '')}"
    if not with_fit:
        return Curve(label, points, fit=None)
    time = np.geomspace(points["time"].min(), points["time"].max(), _LINE_POINTS)
    line = pd.DataFrame({"time": time, **peptide[["start", "end", "sequence"]]})
    return Curve(label, points, fit=line.assign(uptake=estimator.predict(line)))
