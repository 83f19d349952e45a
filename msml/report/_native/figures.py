"""The figures of a deconvolution."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._core.figures import Mark, Plot, Trace, Zoom
from ...native import ChargeSeriesDisplay, MassDeconvolver, ZeroChargeDisplay
from ...native._plots import SERIES_COLORS, charge_text, mass_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 3
_APART = 0.08  # in ln(mass), between groups of species that get a panel each
_LEAST_PANEL = 0.02  # of all abundance
_LEAST_IN_PANEL = 0.02  # of a panel's most abundant species, to widen it
_MARGIN = 3.0  # peak widths


def _color(species: int) -> str | None:
    return SERIES_COLORS[species] if species < len(SERIES_COLORS) else None


def spectra(fit: MassDeconvolver, points: pd.DataFrame) -> list[Plot]:
    """The spectrum and, if its species lie far apart, the charge states of the most abundant."""
    mz, measured = points["mz"].to_numpy(), points["measured"].to_numpy()

    def whole(figure: Figure) -> None:
        ChargeSeriesDisplay.from_estimator(fit, mz, measured, ax=figure.subplots())

    def zoom() -> Zoom:
        sticks = fit._state["are_centroids"]
        traces = [Trace("measured", mz, measured, "#777777", sticks)]
        traces += [] if sticks else [Trace("fit", mz, points["fitted"], "#D55E00")]
        marks = [
            Mark(
                ion.mz,
                mass_text(ion.mass, fit.species_["width"][ion.species])
                + (f" {charge_text(fit, ion.charge)}" if ion.charge else ""),
                _color(ion.species),
            )
            for ion in fit.charge_states_.sort_values("height", ascending=False).itertuples()
        ]
        return Zoom("m/z" if fit.axis_ == "mz" else "Mass (Da)", traces, marks)

    plots = [Plot("spectrum", whole, 3.3, ("fit.csv", "charge_states.csv"), zoom=zoom)]
    ions = fit.charge_states_[fit.charge_states_["abundance"] > 0.05 * fit.charge_states_["abundance"].max()]
    main = ions["mz"][ions["species"] == 0]
    if len(main) > 1 and 4 * np.ptp(main) < np.ptp(ions["mz"]):
        margin = np.ptp(main) / (len(main) - 1)

        def near(figure: Figure) -> None:
            view = main.min() - margin, main.max() + margin
            ChargeSeriesDisplay.from_estimator(fit, mz, measured, ax=figure.subplots(), mz_range=view)

        plots.append(
            Plot("spectrum around the most abundant species", near, 2.7, ("fit.csv", "charge_states.csv"))
        )
    return plots


def mass_spectra(fit: MassDeconvolver) -> list[Plot]:
    """One panel for each of the most abundant groups of similar masses."""
    species = fit.species_.sort_values("mass")
    groups = [rows for _, rows in species.groupby((np.log(species["mass"]).diff() > _APART).cumsum())]
    groups = sorted(groups, key=lambda rows: -rows["abundance"].sum())[:_MOST_PANELS]
    groups = [groups[0], *(rows for rows in groups[1:] if rows["abundance"].sum() > _LEAST_PANEL)]
    groups = [rows[rows["abundance"] > _LEAST_IN_PANEL * rows["abundance"].max()] for rows in groups]
    groups.sort(key=lambda rows: rows["mass"].iloc[0])

    def draw(figure: Figure) -> None:
        widths = [np.sqrt(min(len(rows), 9)) for rows in groups]
        axes = figure.subplots(1, len(groups), squeeze=False, width_ratios=widths)[0]
        for ax, rows, width in zip(axes, groups, widths, strict=True):
            view = (
                (rows["mass"] - _MARGIN * rows["width"]).min(),
                (rows["mass"] + _MARGIN * rows["width"]).max(),
            )
            ZeroChargeDisplay.from_estimator(fit, ax, mass_range=view)
            ax.locator_params(axis="x", nbins=max(int(8 * width / sum(widths)), 2))
            ax.set_ylabel(ax.get_ylabel() if ax is axes[0] else "")

    def zoom() -> Zoom:
        spectrum = fit.mass_spectrum_
        marks = [
            Mark(row.mass, mass_text(row.mass, row.width), _color(row.Index))
            for row in fit.species_.itertuples()
        ]
        return Zoom(
            "Mass (Da)", [Trace("mass spectrum", spectrum["mass"], spectrum["intensity"], "#1c2430")], marks
        )

    return [Plot("mass spectrum", draw, 2.6, ("mass_spectrum.csv",), zoom=zoom)]
