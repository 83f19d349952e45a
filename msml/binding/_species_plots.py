"""The plot of a deconvolved spectrum."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .._core.plotting import Display, plain
from ._plots import pick_row, row_title, side_legend, state_colors
from ._titration.fractions import TINY

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SpeciesDisplay(Display):
    """One spectrum, with the fitted peaks of each species that was measured in it.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    position, measured, baseline : ndarray of shape (n_points,)
        In m/z or Da, and as shares of the tallest point.
    components : dict of ndarray
        Each species above the baseline, by its name.
    axis, title : str
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from msml.binding import SpeciesExtractor
    >>> from msml.datasets import make_titration_spectra
    >>> X = make_titration_spectra(10, 1, ligand_mass=900, width=9, tail=9, shoulder=0, random_state=0).X
    >>> list(SpeciesDisplay.from_estimator(SpeciesExtractor(masses={"P": 43467, "L": 900}).fit(X), X).components)
    ['P', 'PL']
    """

    position: np.ndarray
    measured: np.ndarray
    baseline: np.ndarray
    components: dict[str, np.ndarray]
    axis: str
    title: str

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: pd.DataFrame, *, point: int | None = None, ax: Axes | None = None
    ) -> Self:
        """Plot one spectrum of a titration.

        Parameters
        ----------
        estimator : SpeciesExtractor or BoundStateExtractor
            A fitted one; the latter with the method "deconvolve".
        X : DataFrame
            The table of spectra.
        point : int, optional
            The position of the row to draw; by default the one with most ligand.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : SpeciesDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        names, row = estimator._known_masses(), pick_row(X, point)
        (amounts,) = estimator._amounts(row)
        grid = amounts.fit.grid
        top, display = max(grid.intensity.max(), TINY), cls()
        display.position = grid.to_mz(grid.positions)
        display.measured, display.baseline = grid.intensity / top, amounts.fit.baseline / top
        display.components = {
            name: amounts.signal(known, display.position) / top for known, name in enumerate(names)
        }
        display.axis, display.title = "m/z" if grid.carrier else "Mass (Da)", row_title(row)
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        ax.plot(self.position, self.measured, color="0.7", lw=0.6, label="Measured")
        shown = np.zeros(len(self.position), dtype=bool)
        for (name, signal), color in zip(
            self.components.items(), state_colors(len(self.components)), strict=True
        ):
            is_peak = signal > 1e-3
            ax.plot(
                self.position,
                np.where(is_peak, self.baseline + signal, np.nan),
                color=color,
                lw=0.8,
                label=plain(name),
            )
            shown |= signal > 0.01
        if shown.any():
            low, high = self.position[shown][[0, -1]]
            ax.set_xlim(low - 0.1 * (high - low), high + 0.1 * (high - low))
        ax.set(xlabel=self.axis, ylabel="Relative intensity", title=plain(self.title))
        side_legend(ax, None)
