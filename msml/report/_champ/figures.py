"""The figures of a CHAMP fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.figures import ONE_COLUMN, TWO_COLUMNS, Mark, Plot, Trace, Zoom
from ..._core.plotting import COLORS
from ...champ import (
    ChampFitter,
    CompositionDisplay,
    DistributionMapDisplay,
    MarginalDisplay,
    MassSpectrumDisplay,
    SpectrumFitDisplay,
    SubpopulationDisplay,
)
from ...champ._input.species import species_labels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELLED = 40  # species
_LEAST_LABELLED = 0.01  # of the abundance, and of a species
_ZOOM_REACH = 45  # standard deviations of a peak


def spectrum_zoom(fit: ChampFitter, X: ArrayLike, y: ArrayLike) -> Zoom:
    """The measured and the fitted spectrum, with the ions of the most abundant species labelled."""
    mz, intensity = fit.fitted_points(X, y)
    traces = [Trace("measured", mz, intensity, "black"), Trace("fit", mz, fit.predict(mz), COLORS[1])]
    if fit.baseline_ != "none":
        traces.append(Trace("baseline", mz, fit.predict_baseline(mz), COLORS[2]))
    if len(fit.unlisted_):
        traces.append(Trace("unlisted species", mz, fit.predict_unlisted(mz), COLORS[3]))
    species, marks = fit.abundances_, []
    sign = "+" if fit.polarity == "positive" else "−"
    top = species.nlargest(_MOST_LABELLED if fit.has_signal_ else 0, "abundance").query(
        f"abundance > {_LEAST_LABELLED}"
    )
    for row, label in zip(top.index, species_labels(top, fit.subunit_names_), strict=True):
        for ion in fit.charge_states(species.index == row).query(f"share > {_LEAST_LABELLED}").itertuples():
            text = label if fit.axis_ == "mass" else f"{label} ({ion.charge}{sign})"
            marks.append((ion.share * species["abundance"][row], Mark(ion.mz, text)))
    return Zoom(
        "mass (Da)" if fit.axis_ == "mass" else "m/z",
        traces,
        [mark for _, mark in sorted(marks, reverse=True)],
    )


def fit_and_zoom(fit: ChampFitter, X: ArrayLike, y: ArrayLike) -> list[Plot]:
    """The whole spectrum and, if that is much wider, the part around its tallest peak."""
    mz, _ = fit.fitted_points(X, y)
    signal = fit.predict_species(mz)
    centre = mz[signal.argmax()]
    half = _ZOOM_REACH * centre / fit.resolution_

    def whole(figure: Figure) -> None:
        SpectrumFitDisplay.from_estimator(fit, X, y, ax=figure.subplots())

    def zoom(figure: Figure) -> None:
        near = np.abs(np.ravel(X) - centre) <= half
        display = SpectrumFitDisplay.from_estimator(
            fit, np.ravel(X)[near], np.ravel(y)[near], ax=figure.subplots()
        )
        display.ax_.set_title("Around the tallest peak")
        display.ax_.legend().remove()

    plots = [Plot("fit", whole, 3.6, ("fit.csv",), zoom=lambda: spectrum_zoom(fit, X, y))]
    if (
        signal.any()
        and 4 * half < mz[-1] - mz[0]
        and np.count_nonzero(np.abs(np.ravel(X) - centre) <= half) > 50
    ):
        plots.append(Plot("fit, tallest peak", zoom, 2.7, ("fit.csv",)))
    return plots


def mass_spectrum(fit: ChampFitter, X: ArrayLike, y: ArrayLike) -> Plot:
    def draw(figure: Figure) -> None:
        MassSpectrumDisplay.from_estimator(fit, X, y, ax=figure.subplots())

    def zoom() -> Zoom:
        table = fit.mass_spectrum(X, y)
        lines = ("measured", "measured", "black"), ("fit", "fitted", COLORS[1])
        return Zoom(
            "mass with adducts (Da)",
            [Trace(name, table["mass"], table[column], color) for name, column, color in lines],
        )

    return Plot("mass spectrum", draw, 2.8, ("mass_spectrum.csv",), zoom=zoom)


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


def subpopulations(fit: ChampFitter, X: ArrayLike, y: ArrayLike, subunit: str) -> Plot:
    def draw(figure: Figure) -> pd.DataFrame:
        display = SubpopulationDisplay.from_estimator(fit, X, y, subunit, ax=figure.subplots())
        traces = {f"{subunit} x {count} (%)": trace.round(4) for count, trace in display.traces.items()}
        return pd.DataFrame({"mz": display.mz} | traces)

    return Plot("sub-populations", draw, 3.2)


def composition(fit: ChampFitter, mz: float) -> Plot:
    def draw(figure: Figure) -> None:
        CompositionDisplay.from_estimator(fit, mz, ax=figure.subplots())

    return Plot(f"composition at {mz:.0f}", draw, 2.4, ("peaks.csv",), ONE_COLUMN)
