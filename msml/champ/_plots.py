"""Plots of a fitted `ChampFitter`. matplotlib is imported when one is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.numbers import exact
from .._core.plotting import COLORS, Display, log_x_if_wide, plain
from ..native._labels import label_peaks
from ._fitter import ChampFitter
from ._forward.conditions import Floats, with_adducts
from ._input.species import species_labels
from ._readouts import Where, varied_subunits
from ._series import ChampSeries

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _RED, _GREEN, _PURPLE, _, _SKY, _, _GREY = COLORS
_LEAST_DRAWN = 1e-3  # share
_LEAST_LABELLED = 0.1  # of the tallest
_MOST_LABELS = 8
_RESIDUAL_GAP = 3  # percent of the base peak


class _ChampDisplay(Display):
    def __init__(self, ax_: Axes | None = None) -> None:  # the released name of the argument
        super().__init__(ax_)


def _count_label(subunit: object) -> str:
    return f"count of {plain(subunit, 40)}"


def _whole_ticks(ax: Axes, axis: str) -> None:
    ax.locator_params(axis=axis, integer=True, min_n_ticks=1)  # type: ignore[arg-type]


def _label_peaks(ax: Axes, labels: pd.DataFrame, axis: Floats, trace: Floats) -> None:
    rows = [(x, y, text, "black") for x, y, text in labels[["x", "y", "text"]].to_numpy()]
    label_peaks(ax, rows, (axis, trace), lift=2)


class SpectrumFitDisplay(_ChampDisplay):
    """The fit over the measured spectrum, with the residual beneath (the paper's Figure 2A).

    The charge states of the most abundant species are labelled.

    Parameters
    ----------
    ax_ : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    mz, measured, fitted : ndarray of shape (n_points,)
        The intensities are in percent of the base peak.
    baseline, unlisted : ndarray of shape (n_points,) or None
        Those parts of the fit, if it has them.
    ax_, figure_ : matplotlib Axes and Figure
    """

    mz: Floats
    measured: Floats  # this and the next two in percent of the base peak
    fitted: Floats
    baseline: Floats | None
    unlisted: Floats | None
    stage: str
    x_label: str = "m/z"
    charges: pd.DataFrame  # the labels: x, y and text
    labelled: str  # whose charges they are

    @classmethod
    def from_estimator(
        cls, estimator: ChampFitter, X: ArrayLike, y: ArrayLike, ax: Axes | None = None
    ) -> Self:
        """Plot a spectrum within the estimator's ``mz_range``.

        Parameters
        ----------
        estimator : ChampFitter
            A fitted one.
        X : array-like of shape (n_points, 1)
            The m/z of the spectrum that was fitted.
        y : array-like of shape (n_points,)
            Its intensities.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : SpectrumFitDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        mz, intensity = estimator.fitted_points(X, y)
        percent = 100 / intensity.max()
        display = cls()
        display.mz = mz
        display.measured = intensity * percent
        display.fitted = estimator.predict(mz) * percent
        display.baseline = None if estimator.baseline_ == "none" else estimator.predict_baseline(mz) * percent
        display.unlisted = estimator.predict_unlisted(mz) * percent if len(estimator.unlisted_) else None
        display.stage = estimator.stage_
        display.x_label = "mass (Da)" if estimator.axis_ == "mass" else "m/z"
        ions = estimator.charge_states().sort_values("share", ascending=False)
        ions = ions[
            (ions["share"] > _LEAST_LABELLED * ions["share"].max())
            & (estimator.has_signal_ and estimator.axis_ == "mz")
        ]
        near = np.abs(mz / ions[["mz"]].to_numpy() - 1) < 2 / estimator.resolution_
        sign = "+" if estimator.polarity == "positive" else "−"
        heights = np.max(near * np.maximum(display.measured, display.fitted), axis=1, initial=0)
        display.charges = pd.DataFrame(
            {"x": ions["mz"], "y": heights, "text": [f"{z}{sign}" for z in ions["charge"]]}
        )
        display.labelled = "".join(species_labels(ions.head(1), estimator.subunit_names_))
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        residual = self.measured - self.fitted
        zero = min(self.measured.min(), 0) - max(residual.max(), _RESIDUAL_GAP) - _RESIDUAL_GAP
        ax.plot(self.mz, self.measured, color="black", linewidth=0.7, label="measured")
        ax.plot(self.mz, self.fitted, color=_RED, linewidth=0.8, label=f"{self.stage} fit")
        if self.baseline is not None:
            ax.plot(self.mz, self.baseline, "--", color=_GREEN, linewidth=1, label="baseline")
        if self.unlisted is not None:
            ax.plot(self.mz, self.unlisted, color=_PURPLE, linewidth=0.8, label="unlisted species")
        ax.plot(self.mz, residual + zero, color=_BLUE, linewidth=0.5, label="residual, shifted down")
        ax.axhline(zero, color=_GREY, linewidth=0.5)
        ax.set(xlabel=self.x_label, xlim=(self.mz[0], self.mz[-1]))
        ax.set(ylabel="intensity (% of base peak)", yticks=range(0, 101, 20))
        ax.set_ylim(top=110)
        _label_peaks(ax, self.charges, self.mz, np.maximum(self.measured, self.fitted))
        title = f"charges: species {self.labelled}" if self.labelled else None
        ax.legend(loc="upper right", frameon=False, title=title, fontsize="small", title_fontsize="small")


class MassSpectrumDisplay(_ChampDisplay):
    """The zero-charge spectrum, measured against fitted, with the most abundant species labelled.

    Parameters
    ----------
    ax_ : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    table : DataFrame
        As `ChampFitter.mass_spectrum` gives it.
    ax_, figure_ : matplotlib Axes and Figure
    """

    table: pd.DataFrame
    species: pd.DataFrame  # the labels: x in kDa, y in percent, and text

    @classmethod
    def from_estimator(
        cls, estimator: ChampFitter, X: ArrayLike, y: ArrayLike, ax: Axes | None = None
    ) -> Self:
        """Plot `ChampFitter.mass_spectrum`.

        Parameters
        ----------
        estimator : ChampFitter
            A fitted one.
        X : array-like of shape (n_points, 1)
            The m/z of the spectrum that was fitted.
        y : array-like of shape (n_points,)
            Its intensities.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : MassSpectrumDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        display = cls()
        table = display.table = estimator.mass_spectrum(X, y)
        top = estimator.abundances_.nlargest(_MOST_LABELS, "abundance")
        top = top[(top["abundance"] > _LEAST_LABELLED * top["abundance"].max()) & (len(table) > 0)]
        mass = with_adducts(top["mass"].to_numpy(), estimator.adducts_)
        upper = table[["measured", "fitted"]].max(axis=1).to_numpy()
        near = np.abs(table["mass"].to_numpy() / mass[:, None] - 1) < 3 / estimator.resolution_
        heights = 100 * np.max(near * upper, axis=1, initial=0) / table["measured"].max()
        text = species_labels(top, estimator.subunit_names_)
        display.species = pd.DataFrame({"x": mass / 1000, "y": heights, "text": text})
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        mass, percent = self.table["mass"] / 1000, 100 / self.table["measured"].max()
        ax.plot(mass, percent * self.table["measured"], color="black", linewidth=0.7, label="measured")
        ax.plot(mass, percent * self.table["fitted"], color=_RED, linewidth=0.8, label="fit")
        ax.set(xlabel="mass with adducts (kDa)", ylabel="intensity (% of the tallest)")
        ax.margins(x=0.03, y=0.08)
        ax.ticklabel_format(axis="x", useOffset=False)
        upper = self.table[["measured", "fitted"]].max(axis=1)
        _label_peaks(ax, self.species, mass.to_numpy(), percent * upper.to_numpy())
        ax.legend(loc="upper right", frameon=False, fontsize="small")


class SubpopulationDisplay(_ChampDisplay):
    """The fitted spectrum of each count of one subunit (Figure 3B).

    Parameters
    ----------
    ax_ : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    mz : ndarray of shape (n_points,)
    traces : dict of ndarray
        By count, in percent of the base peak.
    ax_, figure_ : matplotlib Axes and Figure
    """

    mz: Floats
    subunit: str
    traces: dict[int, Floats]  # by count, in percent of the base peak

    @classmethod
    def from_estimator(
        cls,
        estimator: ChampFitter,
        X: ArrayLike,
        y: ArrayLike,
        subunit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Stack the spectra of the eight most abundant counts of a subunit.

        Parameters
        ----------
        estimator : ChampFitter
            A fitted one.
        X : array-like of shape (n_points, 1)
            The m/z of the spectrum that was fitted.
        y : array-like of shape (n_points,)
            Its intensities.
        subunit : str, optional
            By default the last whose count varies.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : SubpopulationDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        mz, intensity = estimator.fitted_points(X, y)
        percent = 100 / intensity.max()
        subunit = subunit or (varied_subunits(estimator) or estimator.subunit_names_)[-1]
        abundance = estimator.marginal(subunit)["abundance"]
        counts = sorted(abundance[abundance > _LEAST_DRAWN].nlargest(len(COLORS)).index)
        display = cls()
        display.mz = mz
        display.subunit = subunit
        display.traces = {
            count: estimator.predict_species(mz, {subunit: count}) * percent for count in counts
        }
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        heights = np.array([trace.max() for trace in self.traces.values()])
        offsets = np.cumsum([0, *(heights + 0.1 * heights.max(initial=0))])[:-1]
        for trace, offset, color in zip(self.traces.values(), offsets, COLORS, strict=False):
            ax.plot(self.mz, trace + offset, color=color, linewidth=0.8)
        ax.set_yticks(offsets, [str(count) for count in self.traces])
        ax.set(xlabel="m/z", ylabel=_count_label(self.subunit), xlim=(self.mz[0], self.mz[-1]))


class DistributionMapDisplay(_ChampDisplay):
    """The abundances by the counts of two subunits (Figure 2B).

    Parameters
    ----------
    ax_ : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    table : DataFrame
        As `ChampFitter.distribution_map` gives it.
    ax_, figure_ : matplotlib Axes and Figure
    """

    table: pd.DataFrame

    @classmethod
    def from_estimator(
        cls,
        estimator: ChampFitter,
        rows: str | None = None,
        columns: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Plot `ChampFitter.distribution_map`.

        Parameters
        ----------
        estimator : ChampFitter
            A fitted one.
        rows : str, optional
            The subunit along the vertical axis; by default the second whose count varies.
        columns : str, optional
            The subunit along the horizontal axis; by default the first whose count varies.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : DistributionMapDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        display = cls()
        display.table = estimator.distribution_map(rows, columns)
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        across, down = self.table.columns, self.table.index
        row_counts = down if down.name else [0]
        percent = 100 * self.table.to_numpy()
        edges = [np.append(counts, counts[-1] + 1) - 0.5 for counts in (across, row_counts)]
        mesh = ax.pcolormesh(*edges, percent, cmap="Blues", vmin=0)
        ax.figure.colorbar(mesh, ax=ax, label="abundance (%)")
        ax.set_xlabel(_count_label(across.name))
        _whole_ticks(ax, "both")
        if down.name:
            ax.set_ylabel(_count_label(down.name))
        else:
            ax.set_yticks([])


class MarginalDisplay(_ChampDisplay):
    """The distribution of one subunit's count, with 95% intervals.

    Parameters
    ----------
    ax_ : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    table : DataFrame
        As `ChampFitter.marginal` gives it.
    ax_, figure_ : matplotlib Axes and Figure
    """

    table: pd.DataFrame

    @classmethod
    def from_estimator(
        cls, estimator: ChampFitter, subunit: str | None = None, where: Where = None, ax: Axes | None = None
    ) -> Self:
        """Plot `ChampFitter.marginal`.

        Parameters
        ----------
        estimator : ChampFitter
            A fitted one.
        subunit : str, optional
            By default the first whose count varies.
        where : dict, optional
            Counts of other subunits that select a sub-population, such as ``{"Luc": 1}``.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : MarginalDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        display = cls()
        display.table = estimator.marginal(subunit, where)
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        percent = 100 * self.table
        ax.bar(percent.index, percent["abundance"], color=_SKY)
        ax.vlines(percent.index, percent["low"], percent["high"], color="black", linewidth=0.8)
        ax.set(xlabel=_count_label(percent.index.name), ylabel="abundance (%)")
        _whole_ticks(ax, "x")


class CompositionDisplay(_ChampDisplay):
    """The species under one peak (Figure 2C).

    Parameters
    ----------
    ax_ : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    table : DataFrame
        As `ChampFitter.composition` gives it.
    ax_, figure_ : matplotlib Axes and Figure
    """

    mz: float
    table: pd.DataFrame
    along: str  # a subunit
    stacked_by: str | None

    @classmethod
    def from_estimator(
        cls, estimator: ChampFitter, mz: float, width: float | None = None, ax: Axes | None = None
    ) -> Self:
        """Plot `ChampFitter.composition` along the first subunit that varies, stacked by the second.

        Parameters
        ----------
        estimator : ChampFitter
            A fitted one.
        mz : float
            The centre of the window.
        width : float, optional
            Its full width in m/z; by default that of one peak at half its height.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : CompositionDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        display = cls()
        display.mz = mz
        display.table = estimator.composition(mz, width)
        layout = estimator.distribution_map()
        display.along, display.stacked_by = layout.columns.name, layout.index.name
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        table = self.table[self.table["share"] > _LEAST_DRAWN * self.table["share"].max()]
        counts = np.arange(table[self.along].min(), table[self.along].max() + 1)
        layers = table.groupby(self.stacked_by) if self.stacked_by else [(0, table)]
        bottom = np.zeros(len(counts))
        for count, layer in layers:
            height = 100 * layer.groupby(self.along)["share"].sum().reindex(counts, fill_value=0).to_numpy()
            ax.bar(counts, height, bottom=bottom, color=COLORS[count % len(COLORS)], label=str(count))
            bottom += height
        ax.set_ylim(0, 1.08 * bottom.max())
        if self.stacked_by:
            ax.legend(title=plain(self.stacked_by, 30), frameon=False)
        ax.set(xlabel=_count_label(self.along), ylabel="share of the peak (%)", title=f"m/z {exact(self.mz)}")
        _whole_ticks(ax, "x")


def _draw_against(
    ax: Axes, table: pd.DataFrame, variable: str, column: str, color: str, label: str = ""
) -> None:
    """Draw each row with its interval, and a line through the means of repeats."""
    ax.plot(table.groupby(variable)[column].mean(), color=color, linewidth=0.8)
    ax.vlines(table[variable], table["low"], table["high"], color=color, linewidth=0.8)
    ax.plot(table[variable], table[column], "o", color=color, markersize=4, label=label)
    ax.set_xlabel(plain(variable, 40))
    log_x_if_wide(ax, table[variable].to_numpy())


class SeriesMeanDisplay(Display):
    """The mean count of one subunit against the variable of a series, with 95% intervals (Figure 4B).

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_series`.

    Attributes
    ----------
    table : DataFrame
        The subunit's rows of `ChampSeries.mean_counts`.
    ax_, figure_ : matplotlib Axes and Figure
    """

    table: pd.DataFrame
    variable: str
    subunit: str

    @classmethod
    def from_series(cls, series: ChampSeries, subunit: str | None = None, ax: Axes | None = None) -> Self:
        """Plot `ChampSeries.mean_counts`.

        Parameters
        ----------
        series : ChampSeries
            What `fit_series` returned.
        subunit : str, optional
            By default the last whose count varies.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : SeriesMeanDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        display = cls()
        display.variable, display.subunit = series.variable, series.marginal(subunit).columns[2]
        means = series.mean_counts()
        display.table = means[means["subunit"] == display.subunit]
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        _draw_against(ax, self.table, self.variable, "mean", _BLUE)
        ax.set_ylabel(f"mean {_count_label(self.subunit)}")


class SeriesAbundanceDisplay(Display):
    """The abundance of the main counts of one subunit against the variable of a series, with 95% intervals.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_series`.

    Attributes
    ----------
    table : DataFrame
        As `ChampSeries.marginal` gives it.
    ax_, figure_ : matplotlib Axes and Figure
    """

    table: pd.DataFrame

    @classmethod
    def from_series(cls, series: ChampSeries, subunit: str | None = None, ax: Axes | None = None) -> Self:
        """Plot `ChampSeries.marginal`, for the eight counts that get most abundant.

        Parameters
        ----------
        series : ChampSeries
            What `fit_series` returned.
        subunit : str, optional
            By default the last whose count varies.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : SeriesAbundanceDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        display = cls()
        display.table = series.marginal(subunit)
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        _, variable, subunit = self.table.columns[:3]
        percent = self.table.assign(**{name: 100 * self.table[name] for name in ("abundance", "low", "high")})
        highest = self.table.groupby(subunit)["abundance"].max()
        counts = sorted(highest[highest > 10 * _LEAST_DRAWN].nlargest(len(COLORS)).index)
        for count, color in zip(counts, COLORS, strict=False):
            _draw_against(ax, percent[percent[subunit] == count], variable, "abundance", color, str(count))
        ax.set_ylabel("abundance (%)")
        ax.legend(
            title=plain(subunit, 30), frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1)
        )
