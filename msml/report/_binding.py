"""A fitted titration as tables and a report."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._core.plotting import new_figure
from ..binding import (
    BoundStateExtractor,
    CorrectionDisplay,
    KdEstimator,
    NonspecificCorrector,
    TitrationDisplay,
    UnmixingDisplay,
)
from ..binding._display import curve_grids
from ._analysis import Analysis, Section

_MOST_SPECTRA = 12
_MODELS = {
    "stepwise": "a constant for each step",
    "identical": "identical, independent sites",
    "hill": "Hill's equation, fitted to the mean occupancy",
    "mwc": "the two states of Monod, Wyman and Changeux",
}
_METHODS = {
    "global": "fitted to all points at once",
    "pointwise": "as the mean of single points (Wendt et al.)",
    "regression": "by regression of peak ratios (Shimon et al.)",
}
_VERDICTS = {
    "positive": "Cooperativity is positive: per site, later ligands bind more tightly than earlier ones.",
    "negative": "Per site, later ligands bind more weakly: negative cooperativity, or unequal sites.",
    "mixed": "Per site, some later steps are tighter than earlier ones and some weaker.",
    "not detected": "No cooperativity is detected: per site, the steps differ little or within error.",
    "not tested": "",
}


def describe(
    fit: KdEstimator,
    peaks: pd.DataFrame,
    comparison: pd.DataFrame | None = None,
    corrector: NonspecificCorrector | None = None,
    extractor: BoundStateExtractor | None = None,
    spectra: pd.DataFrame | None = None,
) -> Analysis:
    """The analysis of one titration; ``peaks`` is its table before any correction."""
    constants = fit.constants_.reset_index()
    analysis = Analysis("Binding constants", _headline(fit, corrector, extractor))
    analysis.results = {
        "model": fit.model,
        "nonspecific": corrector.model if corrector else fit.nonspecific,
        "kd": fit.kd_,
        "kd_interval": fit.kd_interval_,
        "site_kd": fit.site_kd_,
        "site_kd_interval": fit.site_kd_interval_,
        "delta_g": fit.delta_g_,
        "kn": corrector.kn_ if corrector else fit.kn_,
        "cooperativity": fit.cooperativity_,
        "ssr": fit.ssr_,
        "constants": constants,
    }
    analysis.tables = {"constants.csv": constants, "points.csv": _points(fit), "curves.csv": _curves(fit)}
    analysis.sections = [_constants_section(fit), _fit_section(fit, corrected=corrector is not None)]
    if corrector or (fit.nonspecific and "I0" in peaks):
        analysis.sections.append(_correction_section(corrector or fit, peaks))
    if corrector:
        analysis.results |= {
            "kn_sd": corrector.kn_sd_,
            "kn_interval": corrector.kn_interval_,
            "ratios_agree": corrector.ratios_agree_,
        }
        analysis.tables |= {
            "corrected.csv": _with_units(corrector.transform(peaks)),
            "kn_ratios.csv": corrector.ratios_,
        }
    if extractor and spectra is not None:
        analysis.sections.append(_spectra_section(extractor, spectra))
        analysis.results |= {"protein_mass": extractor.protein_mass_, "charges": extractor.charges_}
        analysis.tables |= _spectra_tables(extractor, spectra, peaks)
    if fit.replicates_ is not None:
        analysis.tables["replicates.csv"] = each = fit.replicates_.add_suffix(" (µM)").reset_index()
        text = "Each replicate fitted alone. The constants above come from all of them together."
        analysis.sections.append(Section("Replicates", text, table=each))
    if fit.bootstrap_ is not None:
        analysis.tables["bootstrap.csv"] = fit.bootstrap_
    if comparison is not None:
        analysis.tables["models.csv"] = analysis.results["models"] = comparison
        analysis.sections.append(_comparison_section(comparison, corrected=corrector is not None))
    return analysis


def _headline(
    fit: KdEstimator, corrector: NonspecificCorrector | None, extractor: BoundStateExtractor | None
) -> dict[str, Any]:
    own = {"stepwise": [f"Kd{step + 1}" for step in range(fit.n_sites)], "identical": ["site Kd1"]}
    others = [name for name in fit.constants_.index if not name.startswith(("Kd", "site Kd", "dG"))]
    headline: dict[str, Any] = {}
    for name, row in fit.constants_.loc[own.get(fit.model, []) + others].iterrows():
        label = {"site Kd1": "Kd per site", "protein": "Protein", "Hill": "Hill coefficient"}.get(
            str(name), name
        )
        headline[f"{label} ({row['unit']})" if row["unit"] else f"{label}"] = row["estimate"]
        headline[f"{label}, 95% interval"] = _span(row["low"], row["high"]) + (
            "" if row["determined"] else " (not determined)"
        )
    if fit.kd_sd_ is not None:
        spreads = fit.kd_sd_ * fit.site_kd_ / fit.kd_ if fit.model == "identical" else fit.kd_sd_
        headline["SD of single points (µM)"] = ", ".join(
            f"{value:.3g}" for value in spreads[: len(own[fit.model])]
        )
    if corrector:
        headline |= {"Kn (1/µM)": corrector.kn_, "Kn, 95% interval": _span(*corrector.kn_interval_)}
    if fit.n_sites > 1 or fit.model == "hill":
        headline["Cooperativity"] = fit.cooperativity_
    if extractor:
        headline["Peak of the free protein"] = f"{extractor.protein_mass_:.0f} Da"
    return headline | {"Points": int(fit.points_["used"].sum())}


def _span(low: float, high: float) -> str:
    if np.isnan(low):
        return "unknown"
    if low == 0 or np.isinf(high):
        return (
            "no limits"
            if low == 0 and np.isinf(high)
            else f"below {_figures(high)}"
            if low == 0
            else f"above {_figures(low)}"
        )
    return f"{_figures(low)} to {_figures(high)}"


def _figures(value: float) -> str:
    return f"{value:.0f}" if 999 < abs(value) < 1e5 else f"{value:#.3g}".rstrip(".")


def _with_units(table: pd.DataFrame) -> pd.DataFrame:
    """Headers with which the table can be read again."""
    return table.rename(columns={name: f"{name} (uM)" for name in ("protein", "ligand", "free_ligand")})


def _value_names(fit: KdEstimator) -> list[str]:
    width = fit.observed_.shape[1]
    return ["occupancy"] if width == 1 else [f"I{count}" for count in range(width)]


def _points(fit: KdEstimator) -> pd.DataFrame:
    names = _value_names(fit)
    parts = [fit.points_, pd.DataFrame(fit.observed_, columns=names)]
    parts.append(pd.DataFrame(fit.fitted_, columns=names).add_prefix("fitted "))
    if fit.point_kd_ is not None:
        parts.append(
            pd.DataFrame(fit.point_kd_, columns=[f"Kd{step + 1} (uM)" for step in range(fit.n_sites)])
        )
    return _with_units(pd.concat(parts, axis=1))


def _curves(fit: KdEstimator) -> pd.DataFrame:
    """The fit on a fine grid, to plot elsewhere."""
    grid = pd.concat(curve_grids(fit.points_), ignore_index=True)
    peaks = fit.predict(grid)
    species = fit.predict_species(grid).filter(regex=r"^(free_ligand|C\d+)$").add_suffix(" (uM)")
    curves = pd.concat([grid, species], axis=1).assign(mean_bound=peaks @ np.arange(peaks.shape[1]))
    if fit.observed_.shape[1] > 1:
        curves = pd.concat([curves, pd.DataFrame(peaks, columns=_value_names(fit))], axis=1)
    return _with_units(curves)


def _constants_section(fit: KdEstimator) -> Section:
    adducts = f", with {fit.nonspecific.replace('poisson', 'Poisson')} adducts" if fit.nonspecific else ""
    text = (
        f"The model is {_MODELS[fit.model]}{adducts}, {_METHODS[fit.method]}. {_VERDICTS[fit.cooperativity_]}"
    )
    text += (
        "\n\nKd1, Kd2… are the macroscopic constants of the steps. They rise from step to step even for "
        "equal, independent sites (fourfold for two), so compare the site Kd, from which that factor is "
        "removed. "
        if fit.n_sites > 1
        else "\n\n"
    )
    text += (
        f"ΔG is for binding at {fit.temperature:g} °C. The intervals show the scatter of the measurements; "
        "they cannot show an error that all points share, such as a wrong stock concentration."
    )
    constants = fit.constants_.drop(index=["site Kd1"] if fit.n_sites == 1 else [])
    table = {
        "Constant": constants.index.str.replace("dG", "ΔG"),
        "Estimate": [_figures(value) for value in constants["estimate"]],
        "95% interval": [
            _span(low, high) for low, high in zip(constants["low"], constants["high"], strict=True)
        ],
        "Unit": constants["unit"].to_numpy(),
    }
    if not constants["determined"].all():
        table["Note"] = np.where(constants["determined"], "", "not determined")
    return Section("Constants", text, table=pd.DataFrame(table))


def _fit_section(fit: KdEstimator, corrected: bool) -> Section:
    figure = new_figure(height=6)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1.2])
    TitrationDisplay.from_estimator(fit, ax=top)
    TitrationDisplay.from_estimator(fit, kind="residuals", ax=bottom)
    top.set_xlabel("")
    if legend := bottom.get_legend():
        legend.remove()
    figures = [figure]
    if fit.observed_.shape[1] > 2:
        figures.append(new_figure(height=3))
        TitrationDisplay.from_estimator(fit, kind="saturation", ax=figures[-1].subplots())
    text = (
        "Marks are measurements and lines the fit. The residuals should scatter around zero; a wave in "
        "them means that the model is wrong. Hollow marks were not fitted, and ringed ones are outliers."
    )
    text += " The ligand bound in adducts is left out of the total." * corrected
    return Section("Fit", text, figures)


def _correction_section(step: NonspecificCorrector | KdEstimator, peaks: pd.DataFrame) -> Section:
    ligand = peaks["ligand"].to_numpy()
    highest = np.unique(ligand[ligand > 0], return_index=True)[1][-5:][::-2][::-1]
    figure = new_figure(height=3.2)
    axes = figure.subplots(1, len(highest), sharey=True, squeeze=False)[0]
    for ax, point in zip(axes, np.flatnonzero(ligand > 0)[highest], strict=True):
        CorrectionDisplay.from_estimator(step, peaks, point=int(point), ax=ax)
    _share_labels(figure, "outside upper center")
    text = f"Peaks beyond {step.n_sites} bound are adducts, and adducts swell the lower peaks too."
    if not isinstance(step, NonspecificCorrector):
        return Section("Before and after correction", f"{text} Here they are part of the fit.", [figure])
    agreement = {True: " Successive ratios agree.", False: " Successive ratios disagree.", None: ""}
    spread = (
        ""
        if np.isnan(step.kn_sd_)
        else f", with an SD of {step.kn_sd_:.2g} among {len(step.ratios_)} estimates"
    )
    text += f" They were removed before the fit. Kn is {step.kn_:.3g} per µM{spread}."
    text += agreement[step.ratios_agree_]
    ratios = step.ratios_.set_axis(["Ligand (µM)", "Free (µM)", "From peak", "Kn (1/µM)", "Weight"], axis=1)
    return Section("Before and after correction", text, [figure], ratios if len(ratios) else None)


def _share_labels(figure: Figure, place: Any) -> None:
    """One legend and one set of axis labels for a grid of like panels."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    for ax in figure.axes:
        if legend := ax.get_legend():
            legend.remove()
        ax.label_outer()
    figure.legend(handles[:14], labels[:14], loc=place, ncols=7, frameon=False)


def _spectra_section(extractor: BoundStateExtractor, spectra: pd.DataFrame) -> Section:
    order = np.argsort(spectra["ligand"].to_numpy(), kind="stable")
    shown = order[np.unique(np.linspace(0, len(order) - 1, _MOST_SPECTRA).round().astype(int))]
    n_rows = (len(shown) + 1) // 2
    figure = new_figure(height=0.8 + 1.9 * n_rows)
    for panel, point in enumerate(shown, 1):
        UnmixingDisplay.from_estimator(
            extractor, spectra, point=int(point), ax=figure.add_subplot(n_rows, 2, panel)
        )
    _share_labels(figure, "outside upper center")
    charges = ", ".join(map(str, extractor.charges_))
    text = (
        f"The charge states {charges} were summed. " if charges else "The spectra were read as mass spectra. "
    )
    text += {
        "integrate": "The coloured areas were integrated.",
        "shift": "The mean mass of the coloured area gives the mean number bound.",
    }.get(
        extractor.method,
        "Each coloured peak is a shifted copy of the free protein's; their sum should follow the grey line.",
    )
    if len(shown) < len(order):
        text += f" {len(shown)} of the {len(order)} spectra are shown."
    return Section("Unmixed peaks", text, [figure])


def _spectra_tables(
    extractor: BoundStateExtractor, spectra: pd.DataFrame, peaks: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    summed = pd.DataFrame(
        extractor.zero_charge(spectra).T,
        columns=[f"{n}: {value:g} uM" for n, value in enumerate(spectra["ligand"], 1)],
    )
    summed.insert(0, "mass (Da)", extractor.mass_)
    tables = {"peaks.csv": _with_units(peaks), "zero_charge.csv": summed}
    if extractor.charges_:
        tables["peaks_by_charge.csv"] = _with_units(extractor.transform_by_charge(spectra))
    return tables


def _comparison_section(comparison: pd.DataFrame, corrected: bool) -> Section:
    text = (
        f"Each model was fitted globally to the same {'corrected ' * corrected}points. A lower AICc is "
        "better and allows for the number of parameters. It supposes independent noise, so take "
        "differences below about 10 lightly."
    )
    names = {
        "model": "Model",
        "nonspecific": "Adducts",
        "n_parameters": "Parameters",
        "ssr": "Sum of squares",
    }
    table = comparison[list(names)].rename(columns=names)
    table["AICc above the best"], table["Weight"] = (
        comparison["delta_aicc"].round(1),
        comparison["weight"].round(3),
    )
    return Section("Other models", text, table=table)
