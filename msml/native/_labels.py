"""Labels on the peaks of a spectrum."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ._points import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABEL_SIZE = 6.5  # points
_LETTER_SIZE = np.array([0.64, 1.25]) * LABEL_SIZE  # its width and height


def label_peaks(
    ax: Axes, labels: Sequence[tuple[float, float, str, str]], trace: tuple[Floats, Floats], lift: float
) -> None:
    """Write each text ``lift`` points above its x and y in its colour, unless it would touch another or the trace."""
    left, right = ax.get_xlim()
    letter, line = (
        _LETTER_SIZE * np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1) * ax.figure.dpi / 72 / ax.bbox.size
    )
    placed: list[tuple[float, float, float]] = []
    for x, y, text, color in labels:
        reach = letter * (len(text) + 0.5) / 2
        is_free = all(abs(x - at) > reach + other or abs(y - level) > line for at, level, other in placed)
        near = slice(*np.searchsorted(trace[0], [x - reach, x + reach]))
        if is_free and left < x < right and trace[1][near].max(initial=y) < y + 0.3 * line:
            placed.append((x, y, reach))
            ax.annotate(
                text,
                (x, y),
                (0, lift),
                textcoords="offset points",
                ha="center",
                size=LABEL_SIZE,
                color=color,
            )
