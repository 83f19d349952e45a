"""The tables and the report of a series of CHAMP fits."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from .._core.plotting import new_figure, plain
from ..champ import (
    ABUNDANCES,
    ChampSeries,
    SeriesAbundanceDisplay,
    SeriesMeanDisplay,
    SpectrumFitDisplay,
    varied_subunits,
)
from ._analysis import Analysis, Section
from ._champ import mass_section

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


def describe_series(
    series: ChampSeries, spectra: Sequence[tuple[np.ndarray, np.ndarray]], files: Sequence[Path]
) -> Analysis:
    """Turn the fits of ``spectra``, which were read from ``files``, into an analysis."""
    pooled, varied = series.pooled, varied_subunits(series.pooled)
    fits = pd.DataFrame([{name: getattr(fit, f"{name}_") for name in _CONDITIONS} for fit in series.fits])
    fits.insert(0, "spectrum", fits.index)
    fits.insert(1, "file", [file.name for file in files])
    fits.insert(2, series.variable, series.values, allow_duplicates=True)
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
        flags=list(series.flags),
        inputs=list(files),
    )
    for name in varied:
        own = means[means["subunit"] == name]
        by_value = own.groupby(series.variable)["mean"].mean()
        for value in dict.fromkeys(by_value.index[[0, -1]]):
            label = f"Mean count of {name} at {value:g}"
            analysis.headline[label], analysis.quantities[label] = by_value[value], ABUNDANCES
        figure = new_figure(height=3.5)
        left, right = figure.subplots(1, 2)
        SeriesMeanDisplay.from_series(series, name, ax=left)
        SeriesAbundanceDisplay.from_series(series, name, ax=right)
        text = "The mean count, and the most abundant counts, with 95% intervals."
        table = own.drop(columns="subunit")
        analysis.sections.append(
            Section(f"Counts of {name}", text, [figure], table, quantities=(ABUNDANCES,))
        )
    if varied:
        marginals = {name: series.marginal(name).rename(columns={name: "count"}) for name in varied}
        analysis.tables["marginals.csv"] = pd.concat(marginals, names=["subunit"]).reset_index("subunit")

    figures = [new_figure(height=3) for _ in spectra]
    for figure, fit, (X, y), file, value in zip(
        figures, series.fits, spectra, files, series.values, strict=True
    ):
        ax = SpectrumFitDisplay.from_estimator(fit, X, y, ax=figure.subplots()).ax_
        ax.set_title(plain(f"{file.name}: {series.variable} {value:g}"))
    text = "All spectra share the masses, and the conditions unless a note says otherwise."
    analysis.sections += [mass_section(pooled), Section("Fits", text, figures, fits)]
    return analysis
