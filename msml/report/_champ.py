"""The tables and the report of a CHAMP fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError
from .._core.flags import warn
from .._core.plotting import new_figure
from ..champ import (
    ChampFitter,
    CompositionDisplay,
    DistributionMapDisplay,
    MarginalDisplay,
    SpectrumFitDisplay,
    SubpopulationDisplay,
)
from ..champ._settings import check_spectrum
from ..champ._species import labels
from ._analysis import Analysis, Section

_CONDITIONS = {
    "charge_offset": "charge offset F",
    "adducts": "adducts Q",
    "resolution": "resolution R",
    "charge_width": "charge width Z_W",
    "tail": "tail share",
    "tail_length": "tail length (peak SDs)",
}
_MOST_COLUMNS = 10  # sub-populations in fit.csv


def describe(fit: ChampFitter, X: np.ndarray, y: np.ndarray, peaks: Sequence[float] = ()) -> Analysis:
    """Turn a fit of the spectrum ``X``, ``y`` into an analysis, with the composition under ``peaks``."""
    mz, intensity, inside = check_spectrum(X, y, fit.mz_range)
    mz, intensity = mz[inside], intensity[inside]
    species, names = fit.abundances_, fit.subunit_names_
    varied = [name for name in names if species[name].nunique() > 1]
    conditions = {name: getattr(fit, f"{name}_") for name in _CONDITIONS}
    analysis = Analysis(
        f"Stoichiometries of {':'.join(names)}",
        headline={"Error (% of base peak)": fit.error_, "Stage": fit.stage_},
        results={"error": fit.error_, "stage": fit.stage_, "baseline": fit.baseline_, **conditions},
        sections=[_fit_section(fit, mz, intensity)],
        tables={
            "abundances.csv": species,
            "fit.csv": _curves(fit, mz, intensity, varied),
            "stages.csv": fit.stages_.reset_index(),
        },
        flags=list(fit.flags_),
    )
    analysis.results |= {"stages": fit.stages_.reset_index(), "rivals": fit.rivals_, "flags": fit.flags_}
    if (species["flag"] == "no signal").all():
        analysis.headline["Most abundant"] = "none: no signal"
    else:
        _add_distribution(analysis, fit, varied)
        if len(varied) > 1:
            figure = new_figure()
            SubpopulationDisplay.from_estimator(fit, mz, intensity, ax=figure.subplots())
            text = f"The part of the fit that each count of {varied[-1]} gives, all on one scale."
            analysis.sections.append(Section("Sub-populations", text, [figure]))
        _add_peaks(analysis, fit, peaks or [round(float(mz[fit.predict_species(mz).argmax()]), 2)])
    analysis.headline |= {"F": fit.charge_offset_, "Q": fit.adducts_, "R": fit.resolution_}
    analysis.sections += _model_sections(fit, conditions)
    return analysis


def _curves(fit: ChampFitter, mz: np.ndarray, intensity: np.ndarray, varied: list[str]) -> pd.DataFrame:
    fitted = fit.predict(mz)
    curves = {"mz": mz, "measured": intensity, "fit": fitted, "residual": intensity - fitted}
    curves["baseline"] = fit.predict_baseline(mz)
    for name in varied[-1:]:
        if len(counts := fit.abundances_[name].unique()) <= _MOST_COLUMNS:
            curves |= {
                f"{name} x {count}": fit.predict_species(mz, {name: count}) for count in np.sort(counts)
            }
    return pd.DataFrame(curves)


def _fit_section(fit: ChampFitter, mz: np.ndarray, intensity: np.ndarray) -> Section:
    figures = [new_figure(height=4.5)]
    SpectrumFitDisplay.from_estimator(fit, mz, intensity, ax=figures[0].subplots())
    signal = fit.predict_species(mz)
    centre = mz[signal.argmax()]
    half = 45 * centre / fit.resolution_
    if signal.any() and 4 * half < mz[-1] - mz[0]:
        figures.append(new_figure(height=3.5))
        ax = SpectrumFitDisplay.from_estimator(fit, mz, intensity, ax=figures[1].subplots()).ax_
        ax.set(xlim=(max(centre - half, mz[0]), min(centre + half, mz[-1])), title="Around the tallest peak")
        ax.legend().remove()
    text = (
        "The fit should follow the peaks and the valleys between them, and the residual should hold no "
        "series of peaks. A small error does not prove the masses: half the mass at half the charge gives "
        "the same m/z."
    )
    return Section("Fit and residual", text, figures)


def _percent(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    scaled = table.assign(**{name: (100 * table[name]).round(2) for name in columns})
    return scaled.rename(columns={name: f"{name} (%)" for name in columns} | {"mass": "mass (Da)"})


def _add_distribution(analysis: Analysis, fit: ChampFitter, varied: list[str]) -> None:
    ranked = fit.abundances_.sort_values("abundance", ascending=False, kind="stable")
    top = " + ".join(f"{ranked[name].iloc[0]} {name}" for name in fit.subunit_names_)
    means = fit.mean_counts().loc[varied]
    parity = {name: fit.even_odd(name) for name in varied}
    analysis.headline |= {"Most abundant": top, "Its abundance (%)": 100 * ranked["abundance"].iloc[0]}
    analysis.headline |= {f"Mean count of {name}": means.loc[name, "mean"] for name in varied}
    present = ranked[ranked["abundance"] >= 1e-3]
    analysis.results |= {
        "mean_counts": means.reset_index(),
        "even_odd": parity,
        "abundances": dict(zip(labels(present, fit.subunit_names_), present["abundance"], strict=True)),
    }
    if varied:
        figures = []
        if len(varied) > 1:
            figures.append(new_figure(height=3.2))
            DistributionMapDisplay.from_estimator(fit, ax=figures[0].subplots())
            layout = fit.distribution_map()
            across = layout.columns.name
            analysis.tables["map.csv"] = layout.rename(columns=lambda n: f"{across} x {n}").reset_index()
        marginals = {name: fit.marginal(name).rename_axis("count") for name in varied}
        analysis.tables["marginals.csv"] = pd.concat(marginals, names=["subunit"]).reset_index()
        figures.append(new_figure(height=3.2))
        widths = [len(table) ** 0.5 for table in marginals.values()]
        axes = figures[-1].subplots(1, len(varied), squeeze=False, width_ratios=widths)[0]
        for name, ax in zip(varied, axes, strict=True):
            MarginalDisplay.from_estimator(fit, name, ax=ax)
        summary = means.set_axis(["mean count", "low", "high", "spread (SD)"], axis=1).reset_index()
        summary["even counts (%)"] = [
            f"{100 * row['even']:.1f} ({100 * row['low']:.1f} to {100 * row['high']:.1f})"
            for row in parity.values()
        ]
        text = (
            "Abundances are shares of the complexes, not of the mass. Black lines, low and high give 95% "
            "intervals. A broad distribution without a preference has 50% even counts."
        )
        analysis.sections.append(Section("Distribution", text, figures, summary))
    text = (
        "The most abundant species, with 95% intervals; abundances.csv has all. Visibility is the share of a "
        "species' signal that falls on measured points."
    )
    shown = _percent(ranked.head(15), "abundance", "low", "high", "visibility")
    analysis.sections.append(Section("Species", text, table=shown))


def _add_peaks(analysis: Analysis, fit: ChampFitter, peaks: Sequence[float]) -> None:
    tables = {}
    for mz in peaks:
        try:
            tables[mz] = fit.composition(mz)
        except InputError as error:
            warn(f"There is no composition for the peak at m/z {mz:g}: {error}.")
    if not tables:
        return
    analysis.tables["peaks.csv"] = pd.concat(tables, names=["mz"]).reset_index(0)
    figures = [new_figure(height=2.8) for _ in tables]
    for mz, figure in zip(tables, figures, strict=True):
        CompositionDisplay.from_estimator(fit, mz, ax=figure.subplots())
    text = "The species within one peak width: what tandem MS of the peak should find."
    analysis.sections.append(Section("Composition of peaks", text, figures))


def _model_sections(fit: ChampFitter, conditions: Mapping[str, Any]) -> list[Section]:
    stages = fit.stages_.reset_index()[
        ["stage", "error", "n_parameters", "against", "f_value", "p_value", "accepted"]
    ]
    stages.columns = ["stage", "error (%)", "parameters", "tested against", "F statistic", "p", "accepted"]
    text = (
        f"The results are those of the {fit.stage_} stage. Neighbouring residuals are correlated, so the "
        f"F-tests count the spectrum as {fit.n_effective_:.0f} independent points."
    )
    values = {
        _CONDITIONS[name]: value for name, value in conditions.items() if fit.tail_ or name != "tail_length"
    }
    values |= {"baseline": fit.baseline_, "detector": fit.detector or "none", "polarity": fit.polarity}
    sections = [
        Section("Stages", text, table=stages),
        Section("Spray and instrument", table=pd.DataFrame(values.items(), columns=["quantity", "value"])),
    ]
    if len(fit.rivals_):
        rivals = _percent(fit.rivals_.drop(columns=["tail", "tail_length"]), "distance")
        rivals = rivals.rename(columns=_CONDITIONS | {"excess_chi2": "excess χ²"})
        text = "Other conditions that fit about as well. The distance is the abundance that they move."
        sections.append(Section("Rival minima", text, table=rivals))
    return sections


def compare(folders: Mapping[Path, Path]) -> Analysis:
    """Set the abundances of a batch side by side, a column for each spectrum's folder."""
    columns, species = {}, None
    for folder in folders.values():
        table = pd.read_csv(folder / "abundances.csv", encoding="utf-8-sig")
        species = table.loc[:, :"mass"]
        if not table["flag"].eq("no signal").all():
            columns[folder.name] = table["abundance"]
    if species is None:
        return Analysis("Stoichiometries", {})
    table = pd.concat([species, pd.DataFrame(columns)], axis=1)
    return Analysis("Stoichiometries", {}, tables={"abundances.csv": table})
