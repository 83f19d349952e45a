"""Heat maps along the sequence: of one state's uptake over time, and of many states."""

from __future__ import annotations

from math import ceil
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._core.checks import check_choice
from ..._core.errors import InputError
from ..._core.numbers import number
from ..._core.plotting import Display, plain, plain_log_ticks
from .._averager import ResidueAverager
from .._residues.bounds import value_or_limit
from .._study.result import Study
from .style import AXIS_LABELS, GREY, difference_colors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TIMES = 16  # that are labelled
_DIFFERENCES = {
    "fractional_difference": "all differences",
    "significant_difference": "significant differences",
}
_LEAST_RANGE = 5.0  # percent
_FITTED = {"fit_t50": "t50", "delta_g": "delta_g"}  # columns of residues.csv, and of a fitter's residues_


def _draw_rows(ax: Axes, table: pd.DataFrame, label: str, **colors: Any) -> Any:
    """A column of ``table`` as each row of the image; what has no value is grey. Gives the colour bar."""
    first, last = table.index.min(), table.index.max()
    rows = table.reindex(np.arange(first, last + 1)).to_numpy(dtype=float).T
    extent = (first - 0.5, last + 0.5, len(rows) - 0.5, -0.5)
    image = ax.imshow(rows, extent=extent, aspect="auto", interpolation="none", **colors)
    ax.set(facecolor=GREY, xlabel="residue")
    return ax.figure.colorbar(image, ax=ax, label=label, pad=0.01, fraction=0.04)


class UptakeMapDisplay(Display):
    """The uptake of one state as a heat map of residues and times.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    uptake : DataFrame
        The averager's ``uptake_``.
    """

    uptake: pd.DataFrame

    @classmethod
    def from_estimator(cls, estimator: ResidueAverager, *, ax: Axes | None = None) -> Self:
        """Draw the fractional uptake, averaged over each residue's peptides.

        Parameters
        ----------
        estimator : ResidueAverager
            A fitted one.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : UptakeMapDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        check_is_fitted(estimator, "uptake_")
        display = cls()
        display.uptake = estimator.uptake_
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        _draw_rows(ax, 100 * self.uptake, "uptake (%)", cmap="viridis", vmin=0, vmax=100)
        times = self.uptake.columns
        labelled = np.arange(0, len(times), ceil(len(times) / _MOST_TIMES))
        ax.set_yticks(labelled, [number(time, 4) for time in times[labelled]], fontsize="small")
        ax.set_ylabel("time (s)")


class StateMapDisplay(Display):
    """A result along the sequence as a heat map, with one row per state.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_study`.

    Attributes
    ----------
    values : DataFrame
        By residue, a column for each state. Differences are in percent.
    column : str
        As in `from_study`.
    """

    values: pd.DataFrame
    column: str
    _scale: float

    @classmethod
    def from_study(
        cls, study: Study, column: str = "fractional_difference", *, ax: Axes | None = None
    ) -> Self:
        """Draw one result of all states.

        Parameters
        ----------
        study : Study
            From `analyse_states`.
        column : str, default="fractional_difference"
            That or "significant_difference" of ``residue_differences``; the averaged "t50" or its limit; or the
            rate fit's "fit_t50" or "delta_g".
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : StateMapDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        check_choice("column", column, [*_DIFFERENCES, "t50", *_FITTED])
        if column in _DIFFERENCES:
            values = {name: 100 * table[column] for name, table in study.residue_differences.items()}
        elif column in _FITTED:
            own = _FITTED[column]
            values = {name: fit.residues_[own] for name, fit in study.fitters.items() if own in fit.residues_}
        else:
            values = {name: value_or_limit(fit.residues_, column) for name, fit in study.averagers.items()}
        if not values:
            raise InputError(f"no state of the study has {column!r}")
        display = cls()
        display.values, display.column = pd.DataFrame(values), column
        if column in _DIFFERENCES:  # both have one scale, which a single short peptide does not set
            sizes = pd.concat(
                table["fractional_difference"].abs() for table in study.residue_differences.values()
            )
            display._scale = 100 * sizes.quantile(0.995)
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        if self.column in _DIFFERENCES:
            _draw_rows(ax, self.values, "difference (%)", **difference_colors(self._scale, _LEAST_RANGE))
            ax.set_title(_DIFFERENCES[self.column], loc="right", fontsize="medium")
        else:
            quantity = _FITTED.get(self.column, self.column)
            norm = "log" if quantity == "t50" and self.values.notna().any(axis=None) else None
            bar = _draw_rows(ax, self.values, AXIS_LABELS[quantity], cmap="viridis_r", norm=norm)
            if norm:
                plain_log_ticks(bar.ax.yaxis)
        names = [plain(name, 24) for name in self.values]
        ax.set_yticks(range(len(names)), names, fontsize="small")
