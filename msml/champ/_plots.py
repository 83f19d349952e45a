"""Plots of a fitted `ChampFitter`. matplotlib is imported when one is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.plotting import COLORS, Display, plain
from ._fitter import ChampFitter
from ._forward.conditions import Floats
from ._input.spectrum import points_in_range
from ._readouts import Where, varied_subunits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _RED, _GREEN, _, _, _SKY, _, _GREY = COLORS
_LEAST_DRAWN = 1e-3  # share
_RESIDUAL_GAP = 3  # percent of the base peak


class _ChampDisplay(Display):
    def __init__(self, ax_: Axes | None = None) -> None:  # the released name of the argument
        super().__init__(ax_)


def _count_label(subunit: object) -> str:
    return f"count of {plain(subunit, 40)}"


def _whole_ticks(ax: Axes, axis: str) -> None:
    ax.locator_params(axis=axis, integer=True, min_n_ticks=1)  # type: ignore[arg-type]


def _ascending_points(fit: ChampFitter, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    mz, intensity = points_in_range(X, y, fit.mz_range)
    order = np.argsort(mz)
    return mz[order], intensity[order]


class SpectrumFitDisplay(_ChampDisplay):
    """The fit over the measured spectrum, with the residual beneath (the paper's Figure 2A)."""

    mz: Floats
    measured: Floats  # this and the next two in percent of the base peak
    fitted: Floats
    baseline: Floats | None
    stage: str

    @classmethod
    def from_estimator(
        cls, estimator: ChampFitter, X: ArrayLike, y: ArrayLike, ax: Axes | None = None
    ) -> Self:
        """Plot the spectrum ``X``, ``y`` within the estimator's ``mz_range``."""
        mz, intensity = _ascending_points(estimator, X, y)
        percent = 100 / intensity.max()
        display = cls()
        display.mz = mz
        display.measured = intensity * percent
        display.fitted = estimator.predict(mz) * percent
        display.baseline = None if estimator.baseline_ == "none" else estimator.predict_baseline(mz) * percent
        display.stage = estimator.stage_
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        residual = self.measured - self.fitted
        zero = min(self.measured.min(), 0) - max(residual.max(), _RESIDUAL_GAP) - _RESIDUAL_GAP
        ax.plot(self.mz, self.measured, color="black", linewidth=0.7, label="measured")
        ax.plot(self.mz, self.fitted, color=_RED, linewidth=0.8, label=f"{self.stage} fit")
        if self.baseline is not None:
            ax.plot(self.mz, self.baseline, "--", color=_GREEN, linewidth=1, label="baseline")
        ax.plot(self.mz, residual + zero, color=_BLUE, linewidth=0.5, label="residual, shifted down")
        ax.axhline(zero, color=_GREY, linewidth=0.5)
        ax.set(xlabel="m/z", xlim=(self.mz[0], self.mz[-1]))
        ax.set(ylabel="intensity (% of base peak)", yticks=range(0, 101, 20))
        ax.legend(loc="upper right", frameon=False)


class SubpopulationDisplay(_ChampDisplay):
    """The fitted spectrum of each count of one subunit (Figure 3B)."""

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
        """Stack the eight most abundant counts of ``subunit``: by default the last whose count varies."""
        mz, intensity = _ascending_points(estimator, X, y)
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
    """The abundances by the counts of two subunits (Figure 2B)."""

    table: pd.DataFrame

    @classmethod
    def from_estimator(
        cls,
        estimator: ChampFitter,
        rows: str | None = None,
        columns: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Plot `ChampFitter.distribution_map`."""
        display = cls()
        display.table = estimator.distribution_map(rows, columns)
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        across, down = self.table.columns, self.table.index
        row_counts = down if down.name else [0]
        percent = 100 * self.table.to_numpy()
        edges = [np.append(counts, counts[-1] + 1) - 0.5 for counts in (across, row_counts)]
        mesh = ax.pcolormesh(*edges, percent, cmap="Blues", vmin=0, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label="abundance (%)")
        ax.set_xlabel(_count_label(across.name))
        _whole_ticks(ax, "both")
        if down.name:
            ax.set_ylabel(_count_label(down.name))
        else:
            ax.set_yticks([])


class MarginalDisplay(_ChampDisplay):
    """The distribution of one subunit's count, with 95% intervals."""

    table: pd.DataFrame

    @classmethod
    def from_estimator(
        cls, estimator: ChampFitter, subunit: str | None = None, where: Where = None, ax: Axes | None = None
    ) -> Self:
        """Plot `ChampFitter.marginal`."""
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
    """The species under one peak (Figure 2C)."""

    mz: float
    table: pd.DataFrame
    along: str  # a subunit
    stacked_by: str | None

    @classmethod
    def from_estimator(
        cls, estimator: ChampFitter, mz: float, width: float | None = None, ax: Axes | None = None
    ) -> Self:
        """Plot `ChampFitter.composition` along the first subunit that varies, stacked by the second."""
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
        ax.set(xlabel=_count_label(self.along), ylabel="share of the peak (%)", title=f"m/z {self.mz:g}")
        _whole_ticks(ax, "x")
