"""Upright labels above peaks that never overlap, whatever size the axes end up with."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from scipy.optimize import isotonic_regression

# In points.
_FONT_SIZE = 6.5
_LINE_HEIGHT = 1.25 * _FONT_SIZE
_LETTER_WIDTH = 0.64 * _FONT_SIZE  # that of a digit, which few letters exceed
_GAP = 2.0  # between a peak and its leader
_RISE = 7.0  # of a leader's slanting part


class PeakLabels(Line2D):
    """The leaders from peaks to their labels. It places the labels anew whenever it is drawn.

    No two labels share a stretch of the m/z axis. If the axes are too narrow for all, those of the lowest peaks
    are hidden.
    """

    def __init__(
        self,
        ax: Any,
        mz: np.ndarray,
        height: np.ndarray,
        peaks: Sequence[int],
        texts: Sequence[str],
        colors: Sequence[str],
    ) -> None:
        super().__init__([], [], color="0.3", lw=0.4, ls=":", in_layout=False)
        order = np.argsort(mz[list(peaks)], kind="stable")
        self._spectrum = np.column_stack([mz, height])
        self._peaks = np.array(peaks, dtype=int)[order]
        style = {
            "size": _FONT_SIZE,
            "rotation": 90,
            "rotation_mode": "anchor",
            "va": "center",
            "in_layout": False,
        }
        self._texts = [ax.text(0, 0, texts[at], color=colors[at], **style) for at in order]
        lines = [texts[at].split("\n") for at in order]
        self._widths = _LINE_HEIGHT * np.array([len(each) for each in lines])
        self._lengths = _LETTER_WIDTH * np.array([max(map(len, each)) for each in lines])
        ax.add_artist(self)
        self._place(ax)

    def draw(self, renderer: Any) -> None:
        self._place(self.axes)  # lines are drawn before texts
        super().draw(renderer)

    def _place(self, ax: Any) -> None:
        """All lengths here are points from the lower left corner of the axes."""
        size = 72 * ax.bbox.size / ax.figure.dpi
        origin, span = (
            np.array([ax.get_xlim()[0], ax.get_ylim()[0]]),
            np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1),
        )
        tops = (self._spectrum - origin) / span * size
        x, y = tops[self._peaks].T
        shown = _that_fit(y, self._widths, (x >= 0) & (x <= size[0]), size[0])
        for text, is_shown in zip(self._texts, shown, strict=True):
            text.set_visible(bool(is_shown))
        if not shown.any():
            self.set_data([], [])
            return
        x, y, widths = x[shown], y[shown], self._widths[shown]
        moved = _spread(x, widths, size[0])
        floors = _floors(tops, x, moved, widths) + _GAP
        feet = np.minimum(floors + _RISE, size[1] - self._lengths[shown])  # a long label comes down to fit
        for at, place in zip(
            np.flatnonzero(shown), np.column_stack([moved, feet + 1]) / size * span + origin, strict=True
        ):
            self._texts[at].set_position(place)
        bends = np.maximum(np.minimum(floors, feet), y + _GAP)
        gaps = np.full_like(x, np.nan)
        leaders = np.array([[x, x, moved, gaps], [y + _GAP, bends, feet, gaps]]).T
        leaders[feet < y + _GAP] = np.nan
        self.set_data(*(leaders.reshape(-1, 2) / size * span + origin).T)


def _that_fit(heights: np.ndarray, widths: np.ndarray, in_view: np.ndarray, room: float) -> np.ndarray:
    tallest_first = np.argsort(-heights, kind="stable")
    fits = np.empty(len(heights), dtype=bool)
    fits[tallest_first] = np.cumsum((widths * in_view)[tallest_first]) <= room
    return fits & in_view


def _spread(x: np.ndarray, widths: np.ndarray, room: float) -> np.ndarray:
    """The places nearest to the ascending ``x`` at which labels do not touch, between 0 and ``room``."""
    packed = np.cumsum(widths) - widths / 2
    return packed + np.clip(isotonic_regression(x - packed).x, 0, room - widths.sum())


def _floors(tops: np.ndarray, x: np.ndarray, moved: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """The height of the tallest peak beneath each label. Labels that touch share it, so no leader crosses one."""
    left, right = np.minimum(x, moved - widths / 2), np.maximum(x, moved + widths / 2)
    starts = np.flatnonzero(np.r_[True, left[1:] > np.maximum.accumulate(right)[:-1] + 0.01])
    floors = np.empty(len(x))
    for group in np.split(np.arange(len(x)), starts[1:]):
        beneath = (tops[:, 0] >= left[group].min()) & (tops[:, 0] <= right[group].max())
        floors[group] = tops[beneath, 1].max()
    return floors
