"""Draw peaks and label them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

_LABEL_WIDTH = 0.135  # inches that an upright label takes


class Label(NamedTuple):
    mz: float
    height: float
    text: str
    color: str


def draw_peaks(ax: Any, mz: np.ndarray, height: np.ndarray) -> None:
    ax.vlines(mz, 0, height, color="0.6", lw=0.7)
    ax.set(xlabel="m/z", ylabel="Relative intensity")
    ax.spines[["top", "right"]].set_visible(False)


def label_peaks(ax: Any, labels: Iterable[Label]) -> None:
    """Write upright labels above peaks, moved to the right where they would overlap."""
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    width = _LABEL_WIDTH / inches * np.ptp(ax.get_xlim())
    gap = 0.05 * ax.get_ylim()[1]
    labels = sorted(labels)
    x = -np.inf
    for label in labels:
        x = max(label.mz, x + width)
        beneath = [
            other.height for other in labels if other.mz == label.mz or abs(other.mz - x) < 0.6 * width
        ]
        ax.annotate(
            label.text,
            xy=(label.mz, label.height),
            xytext=(x, max(beneath) + gap),
            rotation=90,
            ha="center",
            size=7.5,
            color=label.color,
            arrowprops={"arrowstyle": "-", "color": label.color, "lw": 0.4, "relpos": (0.5, 0)},
        )
