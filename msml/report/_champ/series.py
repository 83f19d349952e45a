"""The tables and the report of a series of CHAMP fits."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.errors import InputError
from ..._core.figures import Plot, stems
from ..._core.numbers import exact, number
from ..._core.plotting import plain
from ...champ import ChampFitter, ChampSeries, SeriesAbundanceDisplay, SeriesMeanDisplay, SpectrumFitDisplay
from ...champ._flags import ABUNDANCES
from ...champ._kinetics import time_unit
from ...champ._readouts import varied_subunits
from .._analysis import Analysis, Section
from .._estimate import Estimate
from .figures import spectrum_zoom
from .methods import series_methods
from .spectrum import mass_section
from .trends import add_kinetics, add_targets

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SHOWN = 6  # fits on the page
_CONDITIONS = (
    "error",
    "stage",
    "baseline",
    "charge_offset",
    "adducts",
    "adduct_mass",
    "resolution",
    "charge_width",
)


def describe_series(series: ChampSeries) -> Analysis:
    names = [file.name for file in series.files] or [f"spectrum {index}" for index in range(len(series.fits))]
    pooled, varied = series.pooled, varied_subunits(series.pooled)
    fits = pd.DataFrame([{name: getattr(fit, f"{name}_") for name in _CONDITIONS} for fit in series.fits])
    fits.insert(0, "spectrum", fits.index)
    fits.insert(1, "file", names)
    fits.insert(2, series.variable, series.values, allow_duplicates=True)
    fits = fits.join(series.masses.drop(columns=series.variable, errors="ignore"))
    means = series.mean_counts()
    analysis = Analysis(
        f"Stoichiometries of {':'.join(pooled.subunit_names_)} against {series.variable}",
        headline={
            "Spectra": len(fits),
            "Largest error (% of base peak)": max(fit.error_ for fit in series.fits),
        },
        results={"variable": series.variable, "mean_counts": means, "masses": pooled.masses_.reset_index()},
        tables={
            "abundances.csv": series.abundances(),
            "mean_counts.csv": means,
            "masses.csv": pooled.masses_.reset_index(),
            "spectra.csv": fits,
        },
        methods=series_methods(series),
        command="champ",
    )
    all_abundances = (ABUNDANCES, *map(series.about, range(len(fits))))
    if series.masses.empty:
        _add_counts(analysis, series, all_abundances)
    else:
        add_targets(analysis, series, all_abundances)
    if varied:
        marginals = {name: series.marginal(name).rename(columns={name: "count"}) for name in varied}
        analysis.tables["marginals.csv"] = pd.concat(marginals, names=["subunit"]).reset_index("subunit")

    if time_unit(series.variable) and varied:
        try:
            add_kinetics(analysis, series, all_abundances)
        except InputError as error:
            analysis.sections.append(Section("Kinetics", f"There is no rate constant, because {error}."))

    plots = [
        _fit_plot(fit, spectrum, name, f"{series.variable} {number(value, 6)}")
        for fit, spectrum, name, value in zip(series.fits, series.spectra, names, series.values, strict=False)
    ]
    text = "All spectra share the masses, and the conditions unless a note says otherwise."
    if len(plots) > _MOST_SHOWN:
        shown = list(
            dict.fromkeys(
                [series.values.argmin(), series.values.argmax(), *np.argsort(-fits["error"].to_numpy())]
            )
        )
        text += " Shown are the ends of the series and the largest errors; the folder figures has all fits."
        hidden = [plots[index] for index in shown[_MOST_SHOWN:]]
        plots = [plots[index] for index in sorted(shown[:_MOST_SHOWN])]
        analysis.pictures |= _as_files(hidden, stems([*plots, *hidden])[len(plots) :])
    analysis.sections += [mass_section(pooled), Section("Fits", text, plots, fits)]
    return analysis


def _as_files(plots: list[Plot], names: list[str]) -> dict[str, Callable[[], bytes]]:
    """The files of figures that the page leaves out."""

    @lru_cache(maxsize=1)
    def drawn(index: int) -> dict[str, str | bytes]:
        from .._drawing import draw  # loads matplotlib

        return draw(plots[index], names[index]).files

    def content(index: int, name: str) -> bytes:
        file = drawn(index)[name]
        return file.encode() if isinstance(file, str) else file

    paths = [
        (index, f"{name}.{suffix}") for index, name in enumerate(names) for suffix in ("svg", "pdf", "csv")
    ]
    return {path: partial(content, index, path) for index, path in paths}


def _add_counts(analysis: Analysis, series: ChampSeries, all_abundances: tuple[str, ...]) -> None:
    means = series.mean_counts()
    for name in varied_subunits(series.pooled):
        own = means[means["subunit"] == name]
        by_value = own.groupby(series.variable)
        for value in dict.fromkeys([own[series.variable].min(), own[series.variable].max()]):
            repeats = by_value.get_group(value)  # their interval spans those of all
            label = f"Mean count of {name} at {exact(value)}"
            analysis.headline[label] = Estimate(
                repeats["mean"].mean(), repeats["low"].min(), repeats["high"].max()
            )
            analysis.quantities[label] = (ABUNDANCES, *map(series.about, repeats["spectrum"]))
        text = "The mean count, and the most abundant counts, with 95% intervals."
        table = own.drop(columns="subunit")
        analysis.sections.append(
            Section(f"Counts of {name}", text, [_counts_plot(series, name)], table, quantities=all_abundances)
        )


def _counts_plot(series: ChampSeries, subunit: str) -> Plot:
    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        SeriesMeanDisplay.from_series(series, subunit, ax=left)
        SeriesAbundanceDisplay.from_series(series, subunit, ax=right)

    return Plot(f"counts of {subunit}", draw, 2.7, ("mean_counts.csv", "marginals.csv"))


def _fit_plot(fit: ChampFitter, spectrum: tuple[ArrayLike, ArrayLike], name: str, place: str) -> Plot:
    def draw(figure: Figure) -> pd.DataFrame:
        display = SpectrumFitDisplay.from_estimator(fit, *spectrum, ax=figure.subplots())
        if legend := display.ax_.get_legend():  # the panel is too low to hold it above the peaks
            legend.set_loc("upper left")
            legend.set_bbox_to_anchor((1, 1))
        display.ax_.set_title(plain(f"{name}: {place}"))
        return pd.DataFrame(
            {"mz": display.mz, "measured (%)": display.measured, "fit (%)": display.fitted}
        ).round(4)

    return Plot(f"fit of {PurePath(name).stem}", draw, 2.5, zoom=lambda: spectrum_zoom(fit, *spectrum))
