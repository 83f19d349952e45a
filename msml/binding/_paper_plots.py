"""The plots with which the two papers show their constants."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .._core.checks import check_number
from .._core.errors import InputError
from .._core.numbers import number
from .._core.plotting import COLORS, Display, log_x_if_wide, plain
from .._core.steps import fitted_steps
from ._amounts import specific_amounts
from ._kd import KdEstimator
from ._plots import MARKERS, curve_grids, state_colors
from ._titration.fractions import mean_count
from ._titration.table import TOTAL

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._screen import Screen

_LEAST_SHARE = 0.02  # of the protein, for an amount to be divided by
MOST_CURVES = 12


class RatioDisplay(Display):
    """The ratio of two successive specific amounts against the free ligand, as in Shimon's Figure 3.

    The points of a step lie on a line through the origin, whose slope is 1/Kd.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    step : int
    kd : float
        That of the step, in µM, which gives the line.
    free_ligand, ratio : ndarray of shape (n_points,)
        The ratio is NaN where its denominator is less than 2% of the protein.
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from msml.datasets import load_creatine_kinase
    >>> X = load_creatine_kinase().X
    >>> RatioDisplay.from_estimator(KdEstimator(n_sites=2).fit(X), X, step=2).ax_.get_ylabel()
    'C2 / C1'
    """

    step: int
    kd: float
    free_ligand: np.ndarray
    ratio: np.ndarray

    @classmethod
    def from_estimator(
        cls, estimator: KdEstimator, X: pd.DataFrame, *, step: int = 1, ax: Axes | None = None
    ) -> Self:
        """Plot one step of a titration.

        Parameters
        ----------
        estimator : KdEstimator
            A fitted one.
        X : DataFrame
            The table of peaks that it takes.
        step : int, default=1
            The number of ligands in the ratio's numerator.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : RatioDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        amounts = specific_amounts(estimator, X)
        check_number("step", step, 1, estimator.n_sites, integer=True)
        before = amounts[f"C{step - 1}"]
        display = cls()
        display.step, display.kd = step, float(estimator.kd_[step - 1])
        display.free_ligand = amounts["free_ligand"].to_numpy()
        display.ratio = (
            amounts[f"C{step}"] / before.where(before >= _LEAST_SHARE * amounts["protein"])
        ).to_numpy()
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        ends = np.array([0, self.free_ligand[np.isfinite(self.ratio)].max(initial=0)])
        ax.plot(self.free_ligand, self.ratio, "o", color=COLORS[0], ms=4)
        ax.plot(ends, ends / self.kd, color="black", lw=1, label=f"Kd{self.step} = {number(self.kd)} µM")
        ax.set(xlabel="Free ligand (µM)", ylabel=f"C{self.step} / C{self.step - 1}")
        ax.legend(frameon=False, loc="upper left")


class SaturationDisplay(Display):
    """The saturation curves of several pairs in one plot, each labelled with its Kd, as in Wendt et al.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimators` or `from_screen`.

    Attributes
    ----------
    points, curves : dict of (ligand, occupancy)
        By label: the total ligand in µM, and the measured or fitted share of the sites that is filled.
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from msml.datasets import make_titration
    >>> fits = {name: KdEstimator().fit(make_titration([kd], 0, noise=0).X) for name, kd in (("A", 5), ("B", 20))}
    >>> list(SaturationDisplay.from_estimators(fits).points)
    ['A (Kd 5 µM)', 'B (Kd 20 µM)']
    """

    points: dict[str, tuple[np.ndarray, np.ndarray]]
    curves: dict[str, tuple[np.ndarray, np.ndarray]]

    @classmethod
    def from_estimators(cls, estimators: Mapping[str, Any], *, ax: Axes | None = None) -> Self:
        """Plot several titrations.

        Parameters
        ----------
        estimators : dict
            By label, a fitted `KdEstimator` or a Pipeline that ends in one.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : SaturationDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        display = cls()
        display.points, display.curves = {}, {}
        for name, estimator in estimators.items():
            display._add(name, fitted_steps(estimator)[-1])
        return display.plot(ax)

    @classmethod
    def from_screen(cls, screen: Screen, *, ax: Axes | None = None) -> Self:
        """Plot the twelve tightest titrations of a screen. A compound in a pool fills only its part of the site.

        Parameters
        ----------
        screen : Screen
            What `fit_screen` returned.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : SaturationDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        display = cls()
        display.points, display.curves = {}, {}
        pooled = {
            name: (pool, position)
            for pool, names in screen.pools.items()
            for position, name in enumerate(names)
        }
        curves: dict[str, tuple[pd.DataFrame, np.ndarray]] = {}
        for name in screen._ranked_names()[:MOST_CURVES]:
            if name in pooled:
                pool, position = pooled[name]
                fit = fitted_steps(screen.fits[pool])[-1]
                if pool not in curves:
                    curves[pool] = (grid := curve_grids(fit.points_)[0]), fit.predict(grid)
                display._add_pooled(name, fit, position, *curves[pool])
            else:
                display._add(name, fitted_steps(screen.fits[name])[-1])
        return display.plot(ax)

    def _add(self, name: str, fit: Any) -> None:
        if not isinstance(fit, KdEstimator):
            raise InputError("a saturation curve is that of a KdEstimator")
        points = fit.points_
        peaks = slice(2 if "competitor" in points else None)
        values = fit.observed_[:, peaks]
        label = _label(
            name, fit.site_kd_[0], fit.site_kd_interval_[0], "Kd" if fit.n_sites == 1 else "site Kd1"
        )
        filled = values[:, 0] if fit.observed_.shape[1] == 1 else mean_count(values) / fit.n_sites
        self.points[label] = points["ligand"].to_numpy()[points["used"]], filled[points["used"]]
        grid = curve_grids(points)[0]
        self.curves[label] = grid["ligand"].to_numpy(), mean_count(fit.predict(grid)[:, peaks]) / fit.n_sites

    def _add_pooled(self, name: str, fit: Any, position: int, grid: pd.DataFrame, fitted: np.ndarray) -> None:
        points, ligand = fit._points, f"{TOTAL}L{position + 1}"
        label = _label(name, fit.kd_[position], fit.kd_interval_[position], "Kd")
        peak = fit.species_.index(f"PL{position + 1}")
        self.points[label] = points[ligand], fit.observed_[:, peak]
        self.curves[label] = grid[ligand].to_numpy(), fitted[:, peak]

    def _draw(self, ax: Axes) -> None:
        for position, (label, color) in enumerate(
            zip(self.points, state_colors(len(self.points)), strict=True)
        ):
            marker = MARKERS[position % len(MARKERS)]
            ax.plot(*self.points[label], marker, color=color, ms=5, label=plain(label, 60))
            ax.plot(*self.curves[label], color=color, lw=1.3)
        ax.set(xlabel="Total ligand (µM)", ylabel="Share of the sites filled")
        log_x_if_wide(ax, np.concatenate([ligand for ligand, _ in self.points.values()]))
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _label(name: str, kd: float, limits: np.ndarray, constant: str) -> str:
    low, high = limits
    value = (
        f"above {number(low, 2)}"
        if high == np.inf
        else f"below {number(high, 2)}"
        if low == 0
        else number(kd, 2)
    )
    return f"{name} ({constant} {value} µM)"
