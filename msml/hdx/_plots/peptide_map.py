"""Peptides as bars along the sequence."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._core.plotting import plain_log_ticks
from .._averager import ResidueAverager
from .._tracks import as_secondary_structure, join_tracks
from .style import AXIS_LABELS, GREY, LEGEND_ABOVE, HdxDisplay
from .tracks import draw_secondary_structure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LETTERS = 130  # that are legible in one row
_HALF_BAR = 0.4  # in residues and in rows, which leaves a gap between bars
_MARGIN = 1.05  # of the colour scale, so that it has a width even for a single t50


class PeptideMapDisplay(HdxDisplay):
    """Peptides along the sequence, coloured by midpoint (Figure 4 of Keppel and Weis).

    Parameters
    ----------
    ax_ : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    peptides : DataFrame
        The rows of the averager's ``peptides_`` that are shown.
    letters : Series
        The amino acids that are shown, by residue.
    secondary_structure : Series or None
        "helix", "strand" or "coil", by residue.
    residues, limits, threshold
        As in `from_estimator` and in the averager.
    """

    peptides: pd.DataFrame
    letters: pd.Series
    secondary_structure: pd.Series | None
    residues: tuple[int, int]
    limits: tuple[float, float]
    threshold: float

    @classmethod
    def from_estimator(
        cls,
        estimator: ResidueAverager,
        *,
        residues: tuple[int, int] | None = None,
        limits: tuple[float, float] | None = None,
        tracks: Any = None,
        structure: Any = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw fast peptides in yellow, slow ones in blue, and those that never cross in black.

        Parameters
        ----------
        estimator : ResidueAverager
            A fitted one.
        residues : (int, int), optional
            The first and last to show; up to 130 are labelled with their amino acid.
        limits : (float, float), optional
            The ends of the colour scale in s, for maps that are to be compared.
        tracks, structure : optional
            As in `TrackDisplay`. The first secondary structure among them is drawn above the sequence.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : PeptideMapDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        check_is_fitted(estimator, "uptake_")
        table = estimator.peptides_
        origin = table["start"].min()
        first, last = residues or (origin, table["end"].max())
        t50 = table.loc[table["used"], "t50"]
        own_limits = (t50.min(), t50.max()) if len(t50) else (1, 10)
        letters = pd.Series(list(estimator.sequence_), origin + np.arange(len(estimator.sequence_)))

        display = cls()
        display.peptides = table[(table["end"] >= first) & (table["start"] <= last)]
        display.letters = letters.loc[first:last]
        display.residues = (first, last)
        found = (
            as_secondary_structure(track) for _, track in join_tracks(estimator, structure, tracks).items()
        )
        display.secondary_structure = next(
            (kinds.loc[first:last] for kinds in found if kinds is not None), None
        )
        display.limits = limits or own_limits
        display.threshold = estimator.threshold
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        from matplotlib.collections import PolyCollection
        from matplotlib.colors import LogNorm

        start, end = self.peptides["start"].to_numpy(), self.peptides["end"].to_numpy()
        row = stack_peptides(start, end)
        left, right, top, bottom = start - _HALF_BAR, end + _HALF_BAR, row - _HALF_BAR, row + _HALF_BAR
        corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
        bars = corners.transpose(2, 0, 1)  # (peptide, corner, x and y)

        has_color = (self.peptides["used"] & (self.peptides["bound"] != "lower")).to_numpy()
        low, high = self.limits
        colored = PolyCollection(
            list(bars[has_color]),
            array=self.peptides["t50"][has_color],
            cmap="viridis_r",
            norm=LogNorm(low / _MARGIN, high * _MARGIN),
        )
        ax.add_collection(colored)
        keys = self._mark_unmeasured(ax, bars)
        top_row = -1.8
        if self.secondary_structure is not None:
            keys += draw_secondary_structure(ax, self.secondary_structure, level=-2.6, height=1.2)
            top_row = -3.6
        if keys:
            ax.legend(handles=keys, ncols=5, **LEGEND_ABOVE)
        first, last = self.residues
        if last - first < _MOST_LETTERS:
            for residue, letter in self.letters.replace("X", "·").items():
                ax.text(residue, -1.1, letter, ha="center", va="center", fontsize=5.5, in_layout=False)
        ax.set(
            xlim=(first - 1, last + 1), ylim=(row.max(initial=0) + 1, top_row), yticks=[], xlabel="residue"
        )
        scale = ax.figure.colorbar(
            colored, ax=ax, label=AXIS_LABELS["t50"], pad=0.01, fraction=0.04, aspect=12
        )
        plain_log_ticks(scale.ax.yaxis)

    def _mark_unmeasured(self, ax: Axes, bars: np.ndarray) -> list[Any]:
        """Gives the legend's keys."""
        from matplotlib.collections import PolyCollection
        from matplotlib.patches import Patch

        bound, used = self.peptides["bound"].to_numpy(), self.peptides["used"].to_numpy()
        level = f"{100 * self.threshold:g}%"
        handles = []

        def mark(label: str, chosen: np.ndarray, **style: Any) -> None:
            if chosen.any():
                ax.add_collection(PolyCollection(list(bars[chosen]), edgecolor="0.45", linewidth=0, **style))
                handles.append(Patch(label=label, edgecolor="0.45", **style))

        mark(f"past {level} at the first time", bound == "upper", facecolor="none", hatch="////")
        mark(f"never reaches {level}", bound == "lower", facecolor="black")
        mark("left out", ~used & (bound != "lower"), facecolor=GREY, zorder=0)
        return handles


def stack_peptides(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The lowest free row for each peptide, given in order of start."""
    row_ends: list[int] = []  # the last residue in each row so far
    rows = []
    for first, last in zip(start, end, strict=True):
        row = next((row for row, row_end in enumerate(row_ends) if row_end < first), len(row_ends))
        if row == len(row_ends):
            row_ends.append(last)
        else:
            row_ends[row] = last
        rows.append(row)
    return np.array(rows)
