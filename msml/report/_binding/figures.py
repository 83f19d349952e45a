"""The figures of a titration."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._core.figures import ONE_COLUMN, Plot
from ..._core.masses import PROTON
from ..._core.numbers import number
from ..._core.plotting import COLORS
from ...binding import (
    BoundStateExtractor,
    ChargeDisplay,
    CorrectionDisplay,
    KdEstimator,
    NonspecificCorrector,
    TitrationDisplay,
    UnmixingDisplay,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SPECTRA = 12
_MOST_CORRECTIONS = 3
_LEGEND_COLUMNS = 7
_MOST_POINTS = 2400  # of a raw spectrum, which is finer than print
_FIT_TABLES = ("points.csv", "curves.csv")


def populations(fit: KdEstimator) -> Plot:
    def draw(figure: Figure) -> None:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1.2])
        TitrationDisplay.from_estimator(fit, ax=top)
        TitrationDisplay.from_estimator(fit, kind="residuals", ax=bottom)
        top.set_xlabel("")
        _remove_legend(bottom)

    return Plot("titration", draw, 4.6, _FIT_TABLES)


def saturation(fit: KdEstimator) -> Plot:
    def draw(figure: Figure) -> None:
        TitrationDisplay.from_estimator(fit, kind="saturation", ax=figure.subplots())

    return Plot("saturation", draw, 2.4, _FIT_TABLES, ONE_COLUMN)


def correction(step: NonspecificCorrector | KdEstimator, peaks: pd.DataFrame) -> Plot:
    levels, first_rows = np.unique(peaks["ligand"], return_index=True)
    from_highest = first_rows[levels > 0][::-1]
    shown = from_highest[::2][:_MOST_CORRECTIONS][::-1]  # every other concentration

    def draw(figure: Figure) -> pd.DataFrame:
        (axes,) = figure.subplots(1, len(shown), sharey=True, squeeze=False)
        bars = {}
        for ax, point in zip(axes, shown, strict=True):
            display = CorrectionDisplay.from_estimator(step, peaks, point=int(point), ax=ax)
            both = {"measured": pd.Series(display.before), "specific": pd.Series(display.after)}
            bars[peaks["ligand"].iloc[point]] = pd.DataFrame(both)
        _share_labels(figure)
        return pd.concat(bars, names=["ligand (uM)", "bound"]).reset_index()

    return Plot("correction", draw, 2.5)


def shown_spectra(spectra: pd.DataFrame) -> np.ndarray:
    """The positions of the spectra to draw: an even choice by concentration."""
    order = np.argsort(spectra["ligand"].to_numpy(), kind="stable")
    return order[np.unique(np.linspace(0, len(order) - 1, _MOST_SPECTRA).round().astype(int))]


def raw_spectra(extractor: BoundStateExtractor, spectra: pd.DataFrame) -> Plot:
    """The spectra as they were read, one above the other: whole, and where the protein is strongest."""
    rows = spectra.iloc[shown_spectra(spectra)]
    axis = "m/z" if extractor.charges_ else "Mass (Da)"

    def draw(figure: Figure) -> pd.DataFrame:
        whole, zoom = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
        panels = {
            "whole": _stack(whole, rows, (0, np.inf)),
            "zoom": _stack(zoom, rows, _zoom_window(extractor)),
        }
        whole.set_yticks(range(len(rows)), [number(ligand, 4) for ligand in rows["ligand"]])
        whole.set(ylabel="Total ligand (µM)", ylim=(-0.15, len(rows)))
        for ax, n_ticks in ((whole, 6), (zoom, 4)):
            ax.locator_params("x", nbins=n_ticks)
            ax.set_xlabel(axis)
            _mark_charges(ax, extractor)
        return pd.concat(panels, names=["panel"]).reset_index("panel").rename(columns={"x": axis})

    return Plot("raw spectra", draw, 1.8 + 0.35 * len(rows))


def _zoom_window(extractor: BoundStateExtractor) -> np.ndarray:
    """The masses that were unmixed, at the strongest charge."""
    masses = extractor.mass_[[0, -1]]
    if not extractor.charges_:
        return masses
    states = extractor.charge_states_.query("used")
    return masses / states["charge"].iloc[np.argmax(states["share"].to_numpy())] + PROTON


def _stack(ax: Axes, rows: pd.DataFrame, window: Any) -> pd.DataFrame:
    traces = []
    for level, (ligand, spectrum) in enumerate(zip(rows["ligand"], rows["spectrum"], strict=True)):
        inside = np.flatnonzero((spectrum.mz >= window[0]) & (spectrum.mz <= window[1]))
        kept = inside[_extremes(spectrum.intensity[inside])]
        x, height = spectrum.mz[kept], spectrum.intensity[kept]
        ax.plot(x, level + 0.9 * height / (height.max(initial=0) or 1), color="0.15", lw=0.4)
        traces.append(pd.DataFrame({"trace": level + 1, "ligand (uM)": ligand, "x": x, "intensity": height}))
    ax.set_xlim(ax.dataLim.intervalx)
    return pd.concat(traces)


def _extremes(intensity: np.ndarray) -> np.ndarray:
    """The positions that give the same picture as all: the lowest and the highest of each short stretch."""
    if len(intensity) <= _MOST_POINTS:
        return np.arange(len(intensity))
    stretches = np.array_split(np.arange(len(intensity)), _MOST_POINTS // 2)
    return np.unique([at[[intensity[at].argmin(), intensity[at].argmax()]] for at in stretches])


def _mark_charges(ax: Axes, extractor: BoundStateExtractor) -> None:
    """A line at the free protein for each charge state that was summed."""
    charges = np.array(extractor.charges_)
    if not charges.size:
        return
    places = extractor.protein_mass_ / charges + PROTON  # the polarity moves a line by less than its width
    ax.vlines(places, *ax.get_ylim(), color=COLORS[0], lw=0.5, linestyles=":", zorder=0)
    left, right = ax.get_xlim()
    labelled: list[int] = []
    for at, place in enumerate(places):
        if left <= place <= right and all(
            abs(place - places[other]) > 0.045 * (right - left) for other in labelled
        ):
            labelled.append(at)
    top = ax.secondary_xaxis("top")
    top.set_xticks(places[labelled], [str(charge) for charge in charges[labelled]], color=COLORS[0])
    top.set_xlabel("Charge of the free protein", color=COLORS[0])


def unmixed(extractor: BoundStateExtractor, spectra: pd.DataFrame) -> Plot:
    shown = shown_spectra(spectra)
    n_rows = (len(shown) + 1) // 2

    def draw(figure: Figure) -> None:
        for panel, point in enumerate(shown, 1):
            ax = figure.add_subplot(n_rows, 2, panel, sharey=figure.axes[0] if figure.axes else None)
            UnmixingDisplay.from_estimator(extractor, spectra, point=int(point), ax=ax)
        _share_labels(figure)

    return Plot("unmixed peaks", draw, 0.7 + 1.35 * n_rows, ("zero_charge.csv", "peaks.csv"))


def charge_states(extractor: BoundStateExtractor, spectra: pd.DataFrame) -> Plot:
    def draw(figure: Figure) -> None:
        ChargeDisplay.from_estimator(extractor, spectra, ax=figure.subplots())

    return Plot("charge states", draw, 2.9, ("peaks_by_charge.csv", "charges.csv"))


def _remove_legend(ax: Axes) -> None:
    legend = ax.get_legend()
    if legend:
        legend.remove()


def _share_labels(figure: Figure) -> None:
    """One legend, of two rows at most, and one set of axis labels for a grid of like panels."""
    handles, _ = figure.axes[0].get_legend_handles_labels()
    for ax in figure.axes:
        _remove_legend(ax)
        ax.label_outer()
    shown = handles[: 2 * _LEGEND_COLUMNS]
    figure.legend(handles=shown, loc="outside upper center", ncols=_LEGEND_COLUMNS, frameon=False)
