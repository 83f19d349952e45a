"""A residue map above other values along the sequence."""

from __future__ import annotations

import textwrap
from itertools import cycle
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._core.plotting import COLORS, Display, plain
from .._base import ResidueEstimator
from .._tracks import as_secondary_structure, join_tracks
from .profile import ResidueProfileDisplay

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PROFILE, _NUMBERS, _LABELS = 1.9, 0.85, 0.28  # the heights of the panels, in inches
_ELEMENT_COLORS = {"helix": COLORS[1], "strand": COLORS[5]}


class TrackDisplay(Display):
    """A residue map beside secondary structure and other values along the sequence (Figure 5 of Keppel and Weis).

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    tracks : DataFrame
        By residue, a column for each track.
    axes_ : dict of matplotlib Axes
        The panel of each track. They share the place of ``ax_``, which holds the map.
    """

    tracks: pd.DataFrame
    axes_: dict[str, Axes]
    _profiles: list[ResidueProfileDisplay]

    @classmethod
    def from_estimator(
        cls,
        estimator: ResidueEstimator,
        tracks: Any = None,
        *,
        structure: Any = None,
        column: str = "t50",
        ax: Axes | None = None,
    ) -> Self:
        """Draw labels such as secondary structure above the map, and numbers below it.

        Parameters
        ----------
        estimator : ResidueAverager or ResidueRateFitter
            A fitted one. If it has the t50 relative to the intrinsic one, that is drawn too.
        tracks : DataFrame or path, optional
            Values by residue, as from `msml.io.read_tracks`.
        structure : Structure or path, optional
            From `match_structure`; it adds secondary structure, burial and B-factors.
        column : str, default="t50"
            What to draw of ``residues_``, as in `ResidueProfileDisplay`.
        ax : matplotlib Axes, optional
            A subplot, whose place is divided among the panels; by default a new figure.

        Returns
        -------
        display : TrackDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        check_is_fitted(estimator, "residues_")
        display = cls()
        display.tracks = join_tracks(estimator, structure, tracks)
        columns = dict.fromkeys([column, *estimator.residues_.filter(["relative_t50"])])
        display._profiles = [ResidueProfileDisplay._of(estimator, name) for name in columns]
        display._figure_size = (7.0, figure_height(display.tracks, len(columns)))
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        numeric = list(self.tracks.select_dtypes("number"))
        labels = [name for name in self.tracks if name not in numeric]
        heights = [_LABELS] * len(labels) + [_PROFILE] * len(self._profiles) + [_NUMBERS] * len(numeric)
        place: Any = ax.get_subplotspec()
        grid = place.subgridspec(len(heights), 1, height_ratios=heights)
        ax.set_subplotspec(grid[len(labels)])
        panels = [
            ax if row == len(labels) else ax.figure.add_subplot(grid[row], sharex=ax)
            for row in range(len(heights))
        ]
        self.axes_ = dict(
            zip(
                [*labels, *numeric], panels[: len(labels)] + panels[len(panels) - len(numeric) :], strict=True
            )
        )
        for profile, panel in zip(self._profiles, panels[len(labels) :], strict=False):
            profile.plot(panel)
        for name, panel in self.axes_.items():
            (_draw_numbers if name in numeric else _draw_labels)(panel, self.tracks[name])
            panel.set_ylabel(
                textwrap.fill(plain(name, 40), 14), rotation=0, ha="right", va="center", fontsize="small"
            )
        for panel in panels:
            panel.set_xlabel("residue" if panel is panels[-1] else "")
            panel.tick_params(labelbottom=panel is panels[-1])
        ax.set_xlim(self.tracks.index[0] - 1, self.tracks.index[-1] + 1)


def figure_height(tracks: pd.DataFrame, n_profiles: int) -> float:
    n_numeric = tracks.select_dtypes("number").shape[1]
    return (
        0.5 + _PROFILE * n_profiles + _NUMBERS * n_numeric + (_LABELS + 0.1) * (tracks.shape[1] - n_numeric)
    )


def _stretches(track: pd.Series) -> list[tuple[Any, float, int]]:
    """The value, left edge and length of each run of equal labels."""
    runs = track.groupby((track != track.shift()).cumsum())
    return [
        (run.iloc[0], run.index[0] - 0.5, len(run))
        for _, run in runs
        if pd.notna(run.iloc[0]) and run.iloc[0] != ""
    ]


def draw_secondary_structure(ax: Axes, kinds: pd.Series, level: float = 0, height: float = 1) -> list[Any]:
    """Helices as bars and strands as arrows, on a line where the structure has residues. Gives the legend's keys."""
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    stretches = _stretches(kinds)
    ax.hlines(
        [level] * len(stretches),
        [s[1] for s in stretches],
        [s[1] + s[2] for s in stretches],
        "0.3",
        linewidth=0.8,
        zorder=1,
    )
    keys = []
    for element, color in _ELEMENT_COLORS.items():
        shapes = []
        for kind, left, length in stretches:
            if kind == element:
                right = left + length
                neck = right - min(1.5, length / 2)
                arrow = [(left, 0.25), (neck, 0.25), (neck, 0.5), (right, 0)]
                upper = np.array([(left, 0.4), (right, 0.4)] if kind == "helix" else arrow)
                shapes.append(np.r_[upper, upper[::-1] * [1, -1]] * [1, height] + [0, level])
        if shapes:
            ax.add_collection(PolyCollection(shapes, facecolor=color, zorder=2))
            keys.append(Patch(color=color, label=element))
    return keys


def _draw_labels(ax: Axes, track: pd.Series) -> None:
    if (kinds := as_secondary_structure(track)) is not None:
        if keys := draw_secondary_structure(ax, kinds):
            ax.legend(
                handles=keys,
                loc="center left",
                bbox_to_anchor=(1, 0.5),
                frameon=False,
                fontsize="x-small",
                labelspacing=0.1,
            )
    else:
        stretches = _stretches(track)
        colors = dict(zip(dict.fromkeys(label for label, _, _ in stretches), cycle(COLORS[:6])))
        ax.broken_barh(
            [each[1:] for each in stretches],
            (-0.5, 1),
            color=[colors[each[0]] for each in stretches],
            alpha=0.35,
        )
        for label, left, length in stretches:
            if (room := 110 * length // len(track)) >= min(len(str(label)), 3):  # letters that fit
                ax.text(
                    left + length / 2, 0, plain(label, room), ha="center", va="center", fontsize="x-small"
                )
    ax.set(ylim=(-0.6, 0.6), yticks=[])
    ax.spines[:].set_visible(False)
    ax.tick_params(bottom=False)


def _draw_numbers(ax: Axes, track: pd.Series) -> None:
    edges = np.r_[track.index, track.index[-1] + 1] - 0.5
    values = track.to_numpy(dtype=float)
    ax.stairs(np.where(np.isfinite(values), values, 0), edges, fill=True, color="0.45")
    ax.locator_params("y", nbins=3)
