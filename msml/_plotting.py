"""What the plots share. Importing this does not import matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")


def get_axes(ax: Axes | None, figsize: tuple[float, float] = (7.0, 4.0)) -> Axes:
    """The given axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=figsize, layout="constrained")[1]


def plain(text: object, limit: int = 80) -> str:
    """Text from a user's file as a label: one short line that matplotlib does not read as mathematics."""
    line = " ".join("".join(char if char.isprintable() else " " for char in str(text)).split())
    return (line if len(line) <= limit else line[: limit - 1] + "…").replace("$", r"\$")
