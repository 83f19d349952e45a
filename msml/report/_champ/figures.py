"""The figures of a CHAMP fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._core.figures import ONE_COLUMN, TWO_COLUMNS, Plot
from ...champ import (
    ChampFitter,
    CompositionDisplay,
    DistributionMapDisplay,
    MarginalDisplay,
    MassSpectrumDisplay,
    SpectrumFitDisplay,
    SubpopulationDisplay,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ZOOM_REACH = 45  # standard deviations of a peak


def fit_and_zoom(fit: ChampFitter, mz: np.ndarray, intensity: np.ndarray) -> list[Plot]:
    """The whole spectrum and, if that is much wider, the part around its tallest peak."""
    signal = fit.predict_species(mz)
    centre = mz[signal.argmax()]
    half = _ZOOM_REACH * centre / fit.resolution_

    def whole(figure: Figure) -> None:
        SpectrumFitDisplay.from_estimator(fit, mz, intensity, ax=figure.subplots())

    def zoom(figure: Figure) -> None:
        near = np.abs(mz - centre) <= half
        display = SpectrumFitDisplay.from_estimator(fit, mz[near], intensity[near], ax=figure.subplots())
        display.ax_.set_title("Around the tallest peak")
        display.ax_.legend().remove()

    plots = [Plot("fit", whole, 3.6, ("fit.csv",))]
    if signal.any() and 4 * half < mz[-1] - mz[0]:
        plots.append(Plot("fit, tallest peak", zoom, 2.7, ("fit.csv",)))
    return plots


def mass_spectrum(fit: ChampFitter, mz: np.ndarray, intensity: np.ndarray) -> Plot:
    def draw(figure: Figure) -> None:
        MassSpectrumDisplay.from_estimator(fit, mz, intensity, ax=figure.subplots())

    return Plot("mass spectrum", draw, 2.8, ("mass_spectrum.csv",))


def distribution_map(fit: ChampFitter) -> Plot:
    def draw(figure: Figure) -> None:
        DistributionMapDisplay.from_estimator(fit, ax=figure.subplots())

    return Plot("distribution map", draw, 2.4, ("map.csv",))


def marginals(fit: ChampFitter, subunits: Sequence[str]) -> Plot:
    def draw(figure: Figure) -> None:
        widths = [len(fit.marginal(name)) ** 0.5 for name in subunits]
        axes = figure.subplots(1, len(subunits), squeeze=False, width_ratios=widths)
        for name, ax in zip(subunits, axes.flat, strict=True):
            MarginalDisplay.from_estimator(fit, name, ax=ax)

    return Plot(
        "distribution", draw, 2.4, ("marginals.csv",), TWO_COLUMNS if len(subunits) > 1 else ONE_COLUMN
    )


def subpopulations(fit: ChampFitter, mz: np.ndarray, intensity: np.ndarray, subunit: str) -> Plot:
    def draw(figure: Figure) -> pd.DataFrame:
        display = SubpopulationDisplay.from_estimator(fit, mz, intensity, subunit, ax=figure.subplots())
        traces = {f"{subunit} x {count} (%)": trace.round(4) for count, trace in display.traces.items()}
        return pd.DataFrame({"mz": display.mz} | traces)

    return Plot("sub-populations", draw, 3.2)


def composition(fit: ChampFitter, mz: float) -> Plot:
    def draw(figure: Figure) -> None:
        CompositionDisplay.from_estimator(fit, mz, ax=figure.subplots())

    return Plot(f"composition at {mz:.0f}", draw, 2.4, ("peaks.csv",), ONE_COLUMN)
