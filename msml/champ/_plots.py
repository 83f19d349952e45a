"""Plots of a fitted `ChampFitter`. matplotlib is imported when one is drawn."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from .._core.plotting import COLORS, get_axes, plain
from ._readouts import Where
from ._settings import check_spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

    from ._fitter import ChampFitter

_MOST_TRACES = 8


@dataclass
class _Display:
    ax_: Axes

    @property
    def figure_(self) -> Figure | SubFigure:
        """The figure that holds the plot."""
        return self.ax_.figure


def _whole_ticks(ax: Axes, axis: str) -> None:
    ax.locator_params(axis=axis, integer=True, min_n_ticks=1)  # type: ignore[arg-type]


def _points(fit: ChampFitter, X: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray, float]:
    """The points in the fitted range, ascending, and the factor to percent of their base peak."""
    mz, intensity, inside = check_spectrum(X, y, fit.mz_range)
    order = np.argsort(mz[inside])
    return mz[inside][order], intensity[inside][order], 100 / intensity[inside].max()


def _series(fit: ChampFitter, subunit: str) -> list[tuple[int, str]]:
    """The most abundant counts of a subunit, ascending, each with its colour."""
    abundance = fit.marginal(subunit)["abundance"]
    counts = sorted(abundance[abundance > 1e-3].nlargest(_MOST_TRACES).index)
    return list(zip(counts, COLORS, strict=False))


class SpectrumFitDisplay(_Display):
    """The fit over the measured spectrum, with the residual beneath (the paper's Figure 2A)."""

    @classmethod
    def from_estimator(
        cls, estimator: ChampFitter, X: ArrayLike, y: ArrayLike, ax: Axes | None = None
    ) -> Self:
        """Plot the spectrum ``X``, ``y`` within the estimator's ``mz_range``."""
        mz, intensity, percent = _points(estimator, X, y)
        fitted = estimator.predict(mz)
        residual = (intensity - fitted) * percent
        zero = min(intensity.min() * percent, 0) - max(residual.max(), 3) - 3
        ax = get_axes(ax)
        ax.plot(mz, intensity * percent, color="black", linewidth=0.7, label="measured")
        ax.plot(mz, fitted * percent, color=COLORS[1], linewidth=0.8, label=f"{estimator.stage_} fit")
        if estimator.baseline_ != "none":
            ax.plot(
                mz, estimator.predict_baseline(mz) * percent, "--", color=COLORS[2], lw=1, label="baseline"
            )
        ax.plot(mz, residual + zero, color=COLORS[0], linewidth=0.5, label="residual, shifted down")
        ax.axhline(zero, color=COLORS[7], linewidth=0.5)
        ax.set(
            xlabel="m/z", ylabel="intensity (% of base peak)", xlim=(mz[0], mz[-1]), yticks=range(0, 101, 20)
        )
        ax.legend(loc="upper right", frameon=False)
        return cls(ax)


class SubpopulationDisplay(_Display):
    """The fitted spectrum of each count of one subunit (Figure 3B)."""

    @classmethod
    def from_estimator(
        cls,
        estimator: ChampFitter,
        X: ArrayLike,
        y: ArrayLike,
        subunit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Stack the eight most abundant counts of ``subunit``: by default the last whose count varies."""
        mz, _, percent = _points(estimator, X, y)
        varied = [name for name in estimator.subunit_names_ if estimator.abundances_[name].nunique() > 1]
        subunit = subunit or (varied or estimator.subunit_names_)[-1]
        ax = get_axes(ax)
        series = _series(estimator, subunit)
        traces = [estimator.predict_species(mz, {subunit: count}) * percent for count, _ in series]
        tallest = max((trace.max() for trace in traces), default=1.0)
        offsets = np.cumsum([0] + [trace.max() + 0.1 * tallest for trace in traces])[:-1]
        for trace, offset, (_, color) in zip(traces, offsets, series, strict=True):
            ax.plot(mz, trace + offset, color=color, linewidth=0.8)
        ax.set_yticks(offsets, [str(count) for count, _ in series])
        ax.set(xlabel="m/z", ylabel=f"count of {plain(subunit, 40)}", xlim=(mz[0], mz[-1]))
        return cls(ax)


class DistributionMapDisplay(_Display):
    """The abundances by the counts of two subunits (Figure 2B)."""

    @classmethod
    def from_estimator(
        cls,
        estimator: ChampFitter,
        rows: str | None = None,
        columns: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Plot `ChampFitter.distribution_map`."""
        table = estimator.distribution_map(rows, columns)
        ax = get_axes(ax)
        down = table.index if table.index.name else [0]
        edges = [np.append(counts, counts[-1] + 1) - 0.5 for counts in (table.columns, down)]
        mesh = ax.pcolormesh(*edges, 100 * table.to_numpy(), cmap="Blues", vmin=0, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label="abundance (%)")
        ax.set_xlabel(f"count of {plain(table.columns.name, 40)}")
        _whole_ticks(ax, "both")
        if table.index.name:
            ax.set_ylabel(f"count of {plain(table.index.name, 40)}")
        else:
            ax.set_yticks([])
        return cls(ax)


class MarginalDisplay(_Display):
    """The distribution of one subunit's count, with 95% intervals."""

    @classmethod
    def from_estimator(
        cls, estimator: ChampFitter, subunit: str | None = None, where: Where = None, ax: Axes | None = None
    ) -> Self:
        """Plot `ChampFitter.marginal`."""
        table = 100 * estimator.marginal(subunit, where)
        ax = get_axes(ax)
        ax.bar(table.index, table["abundance"], color=COLORS[5])
        ax.vlines(table.index, table["low"], table["high"], color="black", linewidth=0.8)
        ax.set(xlabel=f"count of {plain(table.index.name, 40)}", ylabel="abundance (%)")
        _whole_ticks(ax, "x")
        return cls(ax)


class CompositionDisplay(_Display):
    """The species under one peak (Figure 2C)."""

    @classmethod
    def from_estimator(
        cls, estimator: ChampFitter, mz: float, width: float | None = None, ax: Axes | None = None
    ) -> Self:
        """Plot `ChampFitter.composition` along the first subunit that varies, stacked by the second."""
        table = estimator.composition(mz, width)
        table = table[table["share"] > 1e-3 * table["share"].max()]
        layout = estimator.distribution_map()
        first, second = layout.columns.name, layout.index.name
        ax = get_axes(ax)
        counts = np.arange(table[first].min(), table[first].max() + 1)
        bottom = np.zeros(len(counts))
        for count, part in table.groupby(second) if second else [(0, table)]:
            height = 100 * part.groupby(first)["share"].sum().reindex(counts, fill_value=0).to_numpy()
            ax.bar(counts, height, bottom=bottom, color=COLORS[count % len(COLORS)], label=str(count))
            bottom += height
        ax.set_ylim(0, 1.08 * bottom.max())
        if second:
            ax.legend(title=plain(second, 30), frameon=False)
        ax.set(xlabel=f"count of {plain(first, 40)}", ylabel="share of the peak (%)", title=f"m/z {mz:g}")
        _whole_ticks(ax, "x")
        return cls(ax)
