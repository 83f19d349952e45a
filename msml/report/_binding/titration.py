"""A fitted titration as tables and a report."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._core.plotting import new_figure
from ...binding import (
    TERMS,
    BoundStateExtractor,
    ChargeDisplay,
    CorrectionDisplay,
    KdEstimator,
    NonspecificCorrector,
    TitrationDisplay,
    UnmixingDisplay,
    curve_grids,
)
from .._analysis import Analysis, Section
from .wording import is_limit, points_table, rounded, span, step_names, value_names, with_units

_MOST_SPECTRA = 12
_MOST_CORRECTIONS = 3
_LEGEND_COLUMNS = 7
_LABELS = {
    "site Kd1": "Kd per site",
    "protein": "Protein",
    "Hill": "Hill coefficient",
    "competitor Kd": "Kd of the competitor",
    "inactive": "Share of inactive protein",
    "lost": "Share of ligand lost in the source",
    "stripped": "Share of complexes stripped in the source",
    "background": "Share of background",
    "carried": "Ligand carried per protein",
}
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


@dataclass(frozen=True)
class FittedTitration:
    """The steps of an analysis, and the table after each. A step that is None passed its table on."""

    given: pd.DataFrame
    extractor: BoundStateExtractor | None
    peaks: pd.DataFrame
    corrector: NonspecificCorrector | None
    corrected: pd.DataFrame
    fit: KdEstimator


def describe(titration: FittedTitration, comparison: pd.DataFrame | None) -> Analysis:
    """The analysis of one titration."""
    extractor, corrector, fit = titration.extractor, titration.corrector, titration.fit
    peaks = titration.peaks
    constants = fit.constants_.reset_index()
    analysis = Analysis("Binding constants", headline={})
    _add_headline(analysis, titration)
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
        "plateau": fit.plateau_,
        "offset": fit.offset_,
        "temperature": fit.temperature_,
        "ssr": fit.ssr_,
        "constants": constants,
    }
    analysis.tables = {
        "constants.csv": constants,
        "points.csv": points_table(fit),
        "curves.csv": _curves(fit),
    }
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
            "corrected.csv": with_units(titration.corrected),
            "kn_ratios.csv": corrector.ratios_,
        }
    if extractor:
        spectra = titration.given
        analysis.sections.append(_spectra_section(extractor, spectra))
        if len(extractor.charge_states_) > 1:
            analysis.sections.append(_charges_section(extractor, spectra))
            analysis.tables["charges.csv"] = extractor.charge_states_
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


def _other_names(fit: KdEstimator) -> list[str]:
    """The constants that are not those of a step."""
    return [name for name in fit.constants_.index if not name.startswith(("Kd", "site Kd", "dG"))]


def _add_headline(analysis: Analysis, titration: FittedTitration) -> None:
    fit, corrector = titration.fit, titration.corrector

    def add(label: str, value: Any, quantity: str | tuple[str, ...]) -> None:
        analysis.headline[label] = value
        analysis.quantities[label] = quantity

    steps = {"stepwise": step_names(fit), "identical": ["site Kd1"]}.get(fit.model, [])
    constants = fit.constants_
    for name in steps + _other_names(fit):
        row, label, quantity = constants.loc[name], _LABELS.get(name, name), name.removeprefix("site ")
        interval = span(row["low"], row["high"])
        value = interval if row["unit"] == "µM" and is_limit(row["low"], row["high"]) else row["estimate"]
        if name in steps and any(flag.code == "binding.no_binding" for flag in fit.flags_):
            value = "no binding shown"
        add(f"{label} ({row['unit']})" if row["unit"] else label, value, quantity)
        add(
            f"{label}, 95% interval",
            interval if row["determined"] else f"{interval} (not determined)",
            quantity,
        )
    if fit.kd_sd_ is not None:
        spreads = fit.kd_sd_ * fit.site_kd_ / fit.kd_ if fit.model == "identical" else fit.kd_sd_
        text = ", ".join(f"{value:.3g}" for value in spreads[: len(steps)])
        add("SD of single points (µM)", text, tuple(step_names(fit)))
    if corrector:
        add("Kn (1/µM)", corrector.kn_, "Kn")
        add("Kn, 95% interval", span(*corrector.kn_interval_), "Kn")
    if fit.n_sites > 1 or fit.model == "hill":
        add("Cooperativity", fit.cooperativity_, "cooperativity")
    if titration.extractor:
        analysis.headline["Peak of the free protein"] = f"{titration.extractor.protein_mass_:.0f} Da"
    analysis.headline["Points"] = int(fit.points_["used"].sum())


def _curves(fit: KdEstimator) -> pd.DataFrame:
    """The fit on a fine grid, to plot elsewhere."""
    grid = pd.concat(curve_grids(fit.points_), ignore_index=True)
    peaks = fit.predict(grid)
    species = fit.predict_species(grid).filter(regex=r"^(free_ligand|C\d+|CC)$").add_suffix(" (uM)")
    curves = pd.concat([grid, species], axis=1)
    if "competitor" not in grid:
        curves["mean_bound"] = peaks @ np.arange(peaks.shape[1])
    if fit.observed_.shape[1] > 1:
        curves = pd.concat([curves, pd.DataFrame(peaks, columns=value_names(fit))], axis=1)
    return with_units(curves)


def _terms_text(fit: KdEstimator) -> str:
    """What became of the plateau and the offset."""
    findings = (
        ("plateau", fit.plateau, fit.plateau_ < 1, f"A plateau at {fit.plateau_:.1%}"),
        ("offset", fit.offset, fit.offset_ > 0, f"An offset of {fit.offset_:.3f} ligands per protein"),
    )
    sentences = []
    for name, setting, taken, finding in findings:
        if taken:
            sentences.append(
                f"{finding} was fitted, "
                + ("since the data demand it." if setting == "auto" else "as asked.")
            )
        else:
            sentences.append(
                f"The data demand no {name}." if setting == "auto" else f"No {name} was allowed."
            )
    return " ".join(sentences)


def _constants_section(fit: KdEstimator) -> Section:
    adducts = f", with {fit.nonspecific.replace('poisson', 'Poisson')} adducts" if fit.nonspecific else ""
    model = "two ligands that compete for one site" if "competitor" in fit.points_ else _MODELS[fit.model]
    text = f"The model is {model}{adducts}, {_METHODS[fit.method]}. {_VERDICTS[fit.cooperativity_]}"
    if fit.method == "global":
        text += f"\n\n{_terms_text(fit)}"
    text += "\n\n"
    if fit.n_sites > 1:
        text += (
            "Kd1, Kd2… are the macroscopic constants of the steps. They rise from step to step even for equal, "
            "independent sites (fourfold for two), so compare the site Kd, from which that factor is removed. "
        )
    text += (
        f"ΔG is for binding at {fit.temperature_:g} °C. The intervals show the scatter of the measurements; "
        "they cannot show an error that all points share, such as a wrong stock concentration."
    )
    constants = fit.constants_.drop(index=["site Kd1"] if fit.n_sites == 1 else [])
    estimates, intervals = [], []
    for name, row in constants.to_dict("index").items():
        low, high = row["low"], row["high"]
        interval = f"{low:.3f} to {high:.3f}" if name in TERMS and not np.isnan(low) else span(low, high)
        if np.isneginf(low):  # a free energy
            interval = "no limits" if np.isinf(high) else f"below {rounded(high)}"
        only_limit = name not in TERMS and (is_limit(low, high) or np.isneginf(low))
        estimates.append(interval if only_limit else rounded(row["estimate"]))
        intervals.append(interval)
    table = {
        "Constant": [
            _LABELS[name] if name in TERMS else name.replace("dG", "ΔG") for name in constants.index
        ],
        "Estimate": estimates,
        "95% interval": intervals,
        "Unit": constants["unit"].to_numpy(),
    }
    if not constants["determined"].all():
        table["Note"] = np.where(constants["determined"], "", "not determined")
    quantities = (*step_names(fit), *_other_names(fit), "cooperativity")
    return Section("Constants", text, table=pd.DataFrame(table), quantities=quantities)


def _fit_section(fit: KdEstimator, corrected: bool) -> Section:
    figure = new_figure(height=6)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1.2])
    TitrationDisplay.from_estimator(fit, ax=top)
    TitrationDisplay.from_estimator(fit, kind="residuals", ax=bottom)
    top.set_xlabel("")
    _remove_legend(bottom)
    figures = [figure]
    if fit.observed_.shape[1] > 2 and "competitor" not in fit.points_:
        figures.append(new_figure(height=3))
        TitrationDisplay.from_estimator(fit, kind="saturation", ax=figures[-1].subplots())
    text = (
        "Marks are measurements and lines the fit. The residuals should scatter around zero; a wave in "
        "them means that the model is wrong. Hollow marks were not fitted, and ringed ones are outliers."
    )
    if corrected:
        text += " The ligand bound in adducts is left out of the total."
    return Section("Fit", text, figures)


def _correction_section(step: NonspecificCorrector | KdEstimator, peaks: pd.DataFrame) -> Section:
    levels, first_rows = np.unique(peaks["ligand"], return_index=True)
    from_highest = first_rows[levels > 0][::-1]
    shown = from_highest[::2][:_MOST_CORRECTIONS]  # every other concentration
    figure = new_figure(height=3.2)
    (axes,) = figure.subplots(1, len(shown), sharey=True, squeeze=False)
    for ax, point in zip(axes, reversed(shown), strict=True):
        CorrectionDisplay.from_estimator(step, peaks, point=int(point), ax=ax)
    _share_labels(figure)
    text = f"Peaks beyond {step.n_sites} bound are adducts, and adducts swell the lower peaks too."
    if not isinstance(step, NonspecificCorrector):
        return Section("Before and after correction", f"{text} Here they are part of the fit.", [figure])
    text += f" They were removed before the fit. Kn is {step.kn_:.3g} per µM"
    if not np.isnan(step.kn_sd_):
        text += f", with an SD of {step.kn_sd_:.2g} among {len(step.ratios_)} estimates"
    text += "."
    if step.ratios_agree_ is not None:
        text += " Successive ratios agree." if step.ratios_agree_ else " Successive ratios disagree."
    ratios = step.ratios_.set_axis(["Ligand (µM)", "Free (µM)", "From peak", "Kn (1/µM)", "Weight"], axis=1)
    table = ratios if len(ratios) else None
    return Section("Before and after correction", text, [figure], table, quantities=("Kn",))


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


def _spectra_section(extractor: BoundStateExtractor, spectra: pd.DataFrame) -> Section:
    order = np.argsort(spectra["ligand"].to_numpy(), kind="stable")
    evenly_spread = np.linspace(0, len(order) - 1, _MOST_SPECTRA).round().astype(int)
    shown = order[np.unique(evenly_spread)]
    n_rows = (len(shown) + 1) // 2
    figure = new_figure(height=0.8 + 1.9 * n_rows)
    for panel, point in enumerate(shown, 1):
        ax = figure.add_subplot(n_rows, 2, panel)
        UnmixingDisplay.from_estimator(extractor, spectra, point=int(point), ax=ax)
    _share_labels(figure)
    charges = ", ".join(map(str, extractor.charges_))
    text = (
        f"The charge states {charges} were summed." if charges else "The spectra were read as mass spectra."
    )
    if extractor.method == "integrate":
        text += " The coloured areas were integrated."
    elif extractor.method == "shift":
        text += " The mean mass of the coloured area gives the mean number bound."
    else:
        text += " Each coloured peak is a shifted copy of the free protein's; their sum should follow the grey line."
    if len(shown) < len(order):
        text += f" {len(shown)} of the {len(order)} spectra are shown."
    return Section("Unmixed peaks", text, [figure])


def _charges_section(extractor: BoundStateExtractor, spectra: pd.DataFrame) -> Section:
    figure = new_figure(height=3.5)
    states = ChargeDisplay.from_estimator(extractor, spectra, ax=figure.subplots()).states
    table = {
        "Charge": states["charge"],
        "Share of the signal": states["share"].map("{:.0%}".format),
        "Kd per site, alone (µM)": states["site_kd"].map(rounded),
        "Summed": np.where(states["used"], "yes", "no"),
    }
    text = (
        "Each charge state was unmixed and fitted alone, as identical sites with no other term. Binding often "
        "shifts the charges; the curves then fan out, and only their sum is right. A curve that levels off below "
        "the others holds something else."
    )
    return Section("Charge states", text, [figure], pd.DataFrame(table))


def _spectra_tables(
    extractor: BoundStateExtractor, spectra: pd.DataFrame, peaks: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    summed = pd.DataFrame(
        extractor.zero_charge(spectra).T,
        columns=[f"{n}: {value:g} uM" for n, value in enumerate(spectra["ligand"], 1)],
    )
    summed.insert(0, "mass (Da)", extractor.mass_)
    tables = {"peaks.csv": with_units(peaks), "zero_charge.csv": summed}
    if extractor.charges_:
        tables["peaks_by_charge.csv"] = with_units(extractor.transform_by_charge(spectra))
    return tables


def _comparison_section(comparison: pd.DataFrame, corrected: bool) -> Section:
    points = "corrected points" if corrected else "points"
    text = (
        f"Each model was fitted globally to the same {points}. A lower AICc is better and allows for the "
        "number of parameters. It supposes independent noise, so take differences below about 10 lightly."
    )
    names = {
        "model": "Model",
        "nonspecific": "Adducts",
        "n_parameters": "Parameters",
        "ssr": "Sum of squares",
        "delta_aicc": "AICc above the best",
        "weight": "Weight",
    }
    table = comparison[list(names)].round({"delta_aicc": 1, "weight": 3}).rename(columns=names)
    return Section("Other models", text, table=table)
