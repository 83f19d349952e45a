"""What the plots have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._core.plotting import COLORS, Display

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GREY = "#bbbbbb"
AXIS_LABELS = {
    "t50": "t50 (s)",
    "relative_t50": "t50 / intrinsic t50",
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


def difference_colors(largest: float, least: float) -> dict[str, Any]:
    """Blue for less uptake, white for none and orange for more. The ``least`` range keeps mere noise pale."""
    from matplotlib.colors import CenteredNorm, LinearSegmentedColormap

    return {
        "cmap": LinearSegmentedColormap.from_list("", [COLORS[0], "white", COLORS[1]], N=255),
        "norm": CenteredNorm(halfrange=np.fmax(largest, least)),
    }


class HdxDisplay(Display):
    """A display whose argument has the name that it was released with."""

    def __init__(self, ax_: Axes | None = None) -> None:
        super().__init__(ax_)
