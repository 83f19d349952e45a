"""What the plots have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..._core.plotting import Display

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

GREY = "#bbbbbb"
AXIS_LABELS = {
    "t50": "t50 (s)",
    "rate": "rate (1/s)",
    "protection_factor": "protection factor",
    "delta_g": "ΔG (kJ/mol)",
}
LEGEND_ABOVE: dict[str, Any] = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "frameon": False,
    "fontsize": 8,
}
# The ticks within each decade, for an axis whose ends differ by more than the factor.
_TICKS = {300: (1,), 40: (1, 3), 8: (1, 2, 5), 0: (1, 1.5, 2, 3, 4, 5, 7)}


class HdxDisplay(Display):
    """A display whose argument has the name that it was released with."""

    def __init__(self, ax_: Axes | None = None) -> None:
        super().__init__(ax_)


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis 0.2, 10 and 300, however few decades it spans."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

    low, high = sorted(axis.get_view_interval())
    ticks = next(ticks for factor, ticks in _TICKS.items() if high > factor * low)
    axis.set_major_locator(LogLocator(subs=ticks))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())
