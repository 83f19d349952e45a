"""Plots of a screen: its ranking, and its constants against the temperature."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy.constants import zero_Celsius

from .._core.errors import InputError
from .._core.plotting import COLORS, Display, plain, plain_log_ticks
from ._fitting.vant_hoff import kd_at
from ._screen import Screen
from ._screening.ranking import measured_series
from ._screening.titrations import titration_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SERIES = len(COLORS)


class ScreenDisplay(Display):
    """The constants of a screen, tightest on top. Arrows are limits, and hollow marks have an unsafe flag.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_screen`.

    Attributes
    ----------
    constants : DataFrame
        The rows of the screen's ``constants`` that are shown: the first 60 that could be fitted.
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from msml.binding import KdEstimator, fit_screen
    >>> from msml.datasets import make_titration
    >>> X = pd.concat(make_titration([kd], 0, noise=0).X.assign(compound=f"C{kd}") for kd in (20, 5))
    >>> ScreenDisplay.from_screen(fit_screen(KdEstimator(), X)).constants["compound"].tolist()
    ['C5', 'C20']
    """

    constants: pd.DataFrame
    _most_rows = 60

    @classmethod
    def from_screen(cls, screen: Screen, *, ax: Axes | None = None) -> Self:
        """Plot the constants of a screen.

        Parameters
        ----------
        screen : Screen
            What `fit_screen` returned.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : ScreenDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        display = cls()
        display.constants = screen.constants.dropna(subset="kd").head(cls._most_rows)
        display._figure_size = (7.0, display.height)
        return display.plot(ax)

    @property
    def height(self) -> float:
        """The inches that the rows need."""
        return 1.2 + 0.24 * len(self.constants)

    def _draw(self, ax: Axes) -> None:
        rows, labels = self.constants.to_dict("records"), []
        has_steps = self.constants["constant"].nunique() > 1
        for place, row in enumerate(rows):
            labels.append(plain(titration_name(row), 40) + (f", {row['constant']}" if has_steps else ""))
            marker, value = {"above": (">", row["low"]), "below": ("<", row["high"]), "": ("o", row["kd"])}[
                row["limit"]
            ]
            if not row["limit"]:
                ax.plot([row["low"], row["high"]], [place, place], color=COLORS[0], lw=1.5)
            ax.plot(value, place, marker, color=COLORS[0], mfc="white" if row["unsafe"] else COLORS[0])
        ax.set_yticks(range(len(rows)), labels)
        ax.set(xscale="log", xlabel="Kd (µM)", ylim=(len(rows) - 0.4, -0.6))
        plain_log_ticks(ax.xaxis)
        ax.grid(color="0.92")


class VantHoffDisplay(Display):
    """Kd on a logarithmic axis against the inverse temperature, with the fitted curves.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_screen`.

    Attributes
    ----------
    series : dict of DataFrame
        By label: the rows of the screen's ``constants``, for the first eight constants.
    curves : dict of (temperature, kd)
        By the same labels, in °C and µM.
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from msml.binding import KdEstimator, fit_screen
    >>> from msml.datasets import make_titration
    >>> X = pd.concat(make_titration([t / 2], 0, noise=0).X.assign(temperature=t) for t in (15, 35))
    >>> list(VantHoffDisplay.from_screen(fit_screen(KdEstimator(), X)).series)
    ['Kd1']
    """

    series: dict[str, pd.DataFrame]
    curves: dict[str, tuple[np.ndarray, np.ndarray]]

    @classmethod
    def from_screen(cls, screen: Screen, *, ax: Axes | None = None) -> Self:
        """Plot the constants that were measured at several temperatures.

        Parameters
        ----------
        screen : Screen
            What `fit_screen` returned.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : VantHoffDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        if screen.thermodynamics.empty:
            raise InputError("no constant of this screen was measured at several temperatures")
        display = cls()
        display.series, display.curves = {}, {}
        for key, rows in measured_series(screen.constants)[:_MOST_SERIES]:
            label = ", ".join(filter(None, key.values()))
            heats = screen.thermodynamics[(screen.thermodynamics[list(key)] == pd.Series(key)).all(axis=1)]
            grid = np.linspace(rows["temperature"].min(), rows["temperature"].max(), 50)
            display.series[label] = rows
            display.curves[label] = (
                grid,
                kd_at(grid, heats["temperature"].iloc[0], heats["estimate"].to_numpy()),
            )
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        def inverse(celsius: Any) -> Any:
            return 1000 / (celsius + zero_Celsius)

        for (label, rows), color in zip(self.series.items(), COLORS, strict=False):
            grid, kd = self.curves[label]
            ax.plot(inverse(grid), kd, color=color, lw=1.3)
            ax.vlines(inverse(rows["temperature"]), rows["low"], rows["high"], color=color)
            ax.plot(inverse(rows["temperature"]), rows["kd"], "o", color=color, ms=5, label=plain(label, 40))
        ax.set(yscale="log", xlabel="1000 / T (1/K)", ylabel="Kd (µM)")
        plain_log_ticks(ax.yaxis)
        top = ax.secondary_xaxis(
            "top", functions=(lambda x: 1000 / np.maximum(x, 1e-9) - zero_Celsius, inverse)
        )
        top.set_xlabel("Temperature (°C)")
        if len(self.series) > 1:
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
