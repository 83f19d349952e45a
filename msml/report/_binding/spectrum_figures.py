"""The figures of a titration's spectra."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._core.figures import PAGE_HEIGHT, Mark, Plot, Trace, Zoom
from ..._core.masses import PROTON
from ..._core.numbers import number
from ..._core.plotting import COLORS
from ...binding import BoundStateExtractor, ChargeDisplay, SpeciesDisplay, SpeciesExtractor, UnmixingDisplay
from ...binding._plots import row_title
from ...binding._spectra.species import main_ions
from ...binding._titration.table import titrant_levels
from .figures import share_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SPECTRA = 12
_MOST_POINTS = 2400  # of a raw spectrum, which is finer than print


def shown_spectra(spectra: pd.DataFrame) -> np.ndarray:
    """The positions of the spectra to draw: evenly spaced by concentration."""
    order = np.argsort(titrant_levels(spectra), kind="stable")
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

    def marks() -> list[Mark]:
        masses = extractor.protein_mass_ + (extractor.ligand_mass or 0) * np.arange(extractor.n_sites + 1)
        if not extractor.charges_:
            return [Mark(mass, f"{count} bound") for count, mass in enumerate(masses)]
        carrier, sign = extractor._peak["sign"] * PROTON, "+" if extractor._peak["sign"] > 0 else "−"
        return [
            Mark(mass / charge + carrier, f"{count} bound" if count else f"{charge}{sign}")
            for count, mass in enumerate(masses)
            for charge in extractor.charges_
        ]

    return Plot("raw spectra", draw, 1.8 + 0.35 * len(rows), zoom=lambda: _stacked_zoom(axis, rows, marks()))


def _stacked_zoom(axis: str, rows: pd.DataFrame, marks: list[Mark]) -> Zoom:
    traces = [
        Trace(row_title(rows.iloc[[row]]), spectrum.mz, spectrum.intensity, "#333333")
        for row, spectrum in enumerate(rows["spectrum"])
    ]
    return Zoom(axis, traces, marks, stacked=True)


def species(extractor: BoundStateExtractor | SpeciesExtractor, spectra: pd.DataFrame) -> Plot:
    shown = shown_spectra(spectra)

    def draw(figure: Figure) -> None:
        (axes,) = figure.subplots(len(shown), sharex=True, squeeze=False).T
        limits = []
        for ax, point in zip(axes, shown, strict=True):
            display = SpeciesDisplay.from_estimator(extractor, spectra, point=int(point), ax=ax)
            limits.append(ax.get_xlim())
            ax.set(ylabel="", title="", yticks=[])
            ax.text(0.99, 0.95, display.title, ha="right", va="top", transform=ax.transAxes, parse_math=False)
        axes[0].set_xlim(np.min(limits), np.max(limits))
        figure.supylabel("Relative intensity", fontsize="medium")
        share_labels(figure)

    def zoom() -> Zoom:
        rows, names = spectra.iloc[shown], list(extractor._known_masses())
        amounts = extractor._amounts(rows)
        carrier = amounts[0].fit.grid.carrier
        marks = [
            Mark(position, f"{name} {charge}{'+' if carrier > 0 else '−'}" if carrier else name)
            for known, name in enumerate(names)
            for charge, position in main_ions(amounts, known)
        ]
        return _stacked_zoom("m/z" if carrier else "Mass (Da)", rows, marks)

    return Plot("species", draw, min(1.0 + 0.8 * len(shown), PAGE_HEIGHT), ("peaks.csv",), zoom=zoom)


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
        share_labels(figure)

    return Plot("unmixed peaks", draw, 0.7 + 1.35 * n_rows, ("zero_charge.csv", "peaks.csv"))


def charge_states(extractor: BoundStateExtractor, spectra: pd.DataFrame) -> Plot:
    def draw(figure: Figure) -> None:
        ChargeDisplay.from_estimator(extractor, spectra, ax=figure.subplots())

    return Plot("charge states", draw, 2.9, ("peaks_by_charge.csv", "charges.csv"))
