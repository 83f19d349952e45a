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

_LEAST_SHARE = 0.4  # of the axes' height that is kept for the peaks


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
        super().__init__([], [], color="0.2", lw=0.45, ls=":", in_layout=False)
        order = np.argsort(mz[list(peaks)], kind="stable")
        self._mz, self._height = mz, height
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

    def make_room(self) -> None:
        """Raise the top of the axes until the labels stand above the peaks."""
        ax: Any = self.axes
        shown, _, floors = self._arrange(ax)
        free = 1 - (self._lengths[shown] + _GAP + _RISE) / _size(ax)[1]
        ax.set_ylim(top=np.max(floors / np.maximum(free, _LEAST_SHARE), initial=ax.get_ylim()[1]))
        self._place(ax)

    def draw(self, renderer: Any) -> None:
        self._place(self.axes)  # lines are drawn before texts
        super().draw(renderer)

    def _arrange(self, ax: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which labels are shown, at which m/z, and above which height."""
        (left, right), mz = ax.get_xlim(), self._mz[self._peaks]
        widths = self._widths * (right - left) / _size(ax)[0]
        shown = _that_fit(self._height[self._peaks], widths, (mz >= left) & (mz <= right), right - left)
        if not shown.any():
            return shown, np.zeros(0), np.zeros(0)
        moved = _spread(mz[shown], widths[shown], left, right)
        return shown, moved, _floors(self._mz, self._height, mz[shown], moved, widths[shown])

    def _place(self, ax: Any) -> None:
        shown, moved, floors = self._arrange(ax)
        bottom, top = ax.get_ylim()
        point = (top - bottom) / _size(ax)[1]
        # A label comes down among the peaks rather than leave axes that have become too low.
        feet = np.minimum(floors + (_GAP + _RISE) * point, top - self._lengths[shown] * point)
        for text, is_shown in zip(self._texts, shown, strict=True):
            text.set_visible(bool(is_shown))
        for at, mz, foot in zip(np.flatnonzero(shown), moved, feet, strict=True):
            self._texts[at].set_position((mz, foot + point))

        mz, tips = self._mz[self._peaks[shown]], self._height[self._peaks[shown]] + _GAP * point
        bends = np.maximum(np.minimum(floors + _GAP * point, feet), tips)
        gaps = np.full_like(mz, np.nan)
        has_leader = feet >= tips
        self.set_xdata(np.column_stack([mz, mz, moved, gaps])[has_leader].ravel())
        self.set_ydata(np.column_stack([tips, bends, feet, gaps])[has_leader].ravel())


def _size(ax: Any) -> np.ndarray:
    """The width and the height of the axes, in points."""
    return 72 * ax.bbox.size / ax.figure.dpi


def _that_fit(
    heights: np.ndarray, widths: np.ndarray, is_within_limits: np.ndarray, room: float
) -> np.ndarray:
    tallest_first = np.argsort(-heights, kind="stable")
    fits = np.empty(len(heights), dtype=bool)
    fits[tallest_first] = np.cumsum((widths * is_within_limits)[tallest_first]) <= room
    return fits & is_within_limits


def _spread(mz: np.ndarray, widths: np.ndarray, left: float, right: float) -> np.ndarray:
    """The places nearest to the ascending ``mz`` at which labels do not touch, between two ends."""
    packed = np.cumsum(widths) - widths / 2
    return packed + np.clip(isotonic_regression(mz - packed).x, left, right - widths.sum())


def _floors(
    mz: np.ndarray, height: np.ndarray, own: np.ndarray, moved: np.ndarray, widths: np.ndarray
) -> np.ndarray:
    """The height of the tallest peak beneath each label. Labels that touch share it, so no leader crosses one."""
    left, right = np.minimum(own, moved - widths / 2), np.maximum(own, moved + widths / 2)
    stands_apart = left[1:] > np.maximum.accumulate(right)[:-1] + 0.01 * widths[1:]
    floors = np.empty(len(own))
    for group in np.split(np.arange(len(own)), 1 + np.flatnonzero(stands_apart)):
        floors[group] = height[(mz >= left[group].min()) & (mz <= right[group].max())].max()
    return floors
