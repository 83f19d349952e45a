"""What the plots have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..._core.plotting import Display

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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
    "fontsize": "small",
}


class HdxDisplay(Display):
    """A display whose argument has the name that it was released with."""

    def __init__(self, ax_: Axes | None = None) -> None:
        super().__init__(ax_)
