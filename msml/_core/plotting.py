"""What the plots share. Importing this does not import matplotlib."""

from __future__ import annotations

import io
import math
import warnings
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .numbers import exact, power_of_ten

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_MOST_STICKS = 3000
_WIDE = 64  # the highest value over the lowest, from which an axis is logarithmic
# The ticks within each decade, for a logarithmic axis whose ends differ by more than the factor.
_TICKS = {300: (1,), 40: (1, 3), 8: (1, 2, 5), 0: (1, 1.5, 2, 3, 4, 5, 7)}


def get_axes(ax: Axes | None, figsize: tuple[float, float] = (7.0, 4.0)) -> Axes:
    """The given axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=figsize, layout="constrained")[1]


class Display:
    """A plot in the manner of scikit-learn's: ``from_estimator`` keeps what is to be drawn, and `plot` draws it.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    """

    ax_: Axes
    _figure_size = (7.0, 4.0)  # inches, when no axes are given

    def __init__(self, ax: Axes | None = None) -> None:
        if ax is not None:
            self.ax_ = ax

    @property
    def figure_(self) -> Any:
        """The figure that holds the plot."""
        return self.ax_.figure

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        self
            With ``ax_`` and ``figure_``.
        """
        self.ax_ = get_axes(ax, self._figure_size)
        self._draw(self.ax_)
        return self

    def _draw(self, ax: Axes) -> None:
        raise NotImplementedError


def plain(text: object, limit: int = 80) -> str:
    """Text from a user's file as a label: one short line that matplotlib does not read as mathematics."""
    line = " ".join("".join(char if char.isprintable() else " " for char in str(text)).split())
    return (line if len(line) <= limit else line[: limit - 1] + "…").replace("$", r"\$")


def log_x_if_wide(ax: Axes, values: np.ndarray) -> None:
    """Make the x axis logarithmic if the values span decades; it stays linear near a value of zero."""
    lowest, highest = values[values > 0].min(initial=np.inf), values.max(initial=0)
    if highest < _WIDE * lowest or values.min() < 0:
        return
    if values.min() > 0:
        ax.set(xscale="log", xlim=(lowest / 1.3, 1.3 * highest))
        plain_log_ticks(ax.xaxis)
        return
    decades = 10.0 ** np.arange(np.floor(np.log10(lowest)), np.log10(1.3 * highest))
    ax.set_xscale("symlog", linthresh=decades[0], linscale=0.4)
    ax.set_xticks([0, *decades], ["0", *map(_tick_text, decades)])
    ax.set_xticks(np.outer(decades, range(2, 10)).ravel(), minor=True)
    ax.set_xlim(-0.2 * decades[0], 1.3 * highest)


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis 0.2, 10 and 300, however few decades it spans; such labels stay text in a file."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

    low, high = sorted(axis.get_view_interval())
    ticks = next(ticks for factor, ticks in _TICKS.items() if high > factor * low)
    axis.set_major_locator(LogLocator(subs=ticks))
    axis.set_major_formatter(FuncFormatter(_tick_text))
    axis.set_minor_locator(NullLocator())


def _tick_text(value: float, position: int | None = None) -> str:
    """A tick of a logarithmic axis: a long power of ten is written as one."""
    power = round(math.log10(value)) if value > 0 else 0
    return power_of_ten(power) if abs(power) > 4 and math.isclose(value, 10.0**power) else exact(value)


def new_figure(width: float = 8.5, height: float = 4.0) -> Figure:
    """A figure (inches), which needs no screen and leaves pyplot's state alone."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def peaks_picture(mz: np.ndarray, intensity: np.ndarray, title: str) -> bytes:
    """A spectrum as a PNG file: sticks, or a line if its points are so many that they are a profile."""
    figure = new_figure(7.0, 2.6)
    ax = figure.subplots()
    if mz.size > _MOST_STICKS:
        ax.plot(mz, intensity, color=COLORS[0], lw=0.6)
    else:
        ax.vlines(mz, 0, intensity, color=COLORS[0], lw=0.8)
    ax.set(xlabel="m/z", ylabel="Intensity", ylim=(intensity.min(initial=0), None))
    ax.set_title(plain(title, 110), fontsize="small")
    return png(figure)


def png(figure: Figure) -> bytes:
    """A figure as a PNG file."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes; the tables beside it spell it out.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", dpi=120)
    return buffer.getvalue()
