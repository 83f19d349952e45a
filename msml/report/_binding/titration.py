"""A fitted titration as tables and a report."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._core.numbers import exact, number
from ...binding import (
    KdEstimator,
    NonspecificCorrector,
    compare_models,
    specific_amounts,
)
from ...binding._plots import curve_grids
from ...binding._titration.table import has_competitor, is_marked
from .._analysis import Analysis, Section
from .._estimate import Estimate
from .._headline import interval_label
from . import figures
from .constants import FIT_TEXT, INTERVAL_TEXT, add_other_fits, estimate_of, shown_constants
from .fitted import FittedTitration, Steps
from .methods import titration_methods
from .spectra import add_spectra
from .wording import LABELS, points_table, step_names, value_names, with_units

_MOST_RATIOS = 8  # steps to plot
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


def describe_titration(titration: FittedTitration, by_charge: pd.DataFrame | None) -> Analysis:
    steps = titration.steps
    extractor, corrector, fit = steps.extractor, steps.corrector, steps.fit
    title = "Binding constants" if fit else "Specific binding" if corrector else "Bound states"
    analysis = Analysis(title, headline={}, methods=titration_methods(titration))
    _add_headline(analysis, steps)
    if fit:
        _add_fit(analysis, fit, corrected=corrector is not None)
    if corrector:
        _add_correction(analysis, corrector, titration.peaks)
    elif fit and fit.nonspecific_ and "I0" in titration.peaks:
        analysis.sections.append(_correction_section(fit, titration.peaks))
    if (fit or corrector) and "I0" in titration.peaks and not has_competitor(titration.peaks):
        _add_amounts(analysis, titration)
    if by_charge is not None:
        _add_charges(analysis, by_charge)
    if extractor:
        add_spectra(analysis, extractor, titration.spectra)
    if fit:
        add_other_fits(analysis, fit)
        _add_models(analysis, fit, titration.fit_input, corrected=corrector is not None)
    return analysis


def _add_fit(analysis: Analysis, fit: KdEstimator, corrected: bool) -> None:
    constants = fit.constants_.reset_index()
    analysis.results |= {
        "model": fit.model,
        "nonspecific": fit.nonspecific_,
        "kd": fit.kd_,
        "kd_interval": fit.kd_interval_,
        "site_kd": fit.site_kd_,
        "site_kd_interval": fit.site_kd_interval_,
        "delta_g": fit.delta_g_,
        "kn": fit.kn_,
        "cooperativity": fit.cooperativity_,
        "plateau": fit.plateau_,
        "offset": fit.offset_,
        "temperature": fit.temperature_,
        "ssr": fit.ssr_,
        "constants": constants,
    }
    analysis.tables |= {
        "constants.csv": constants,
        "points.csv": points_table(fit),
        "curves.csv": _curves(fit),
    }
    analysis.sections += [_constants_section(fit), _fit_section(fit, corrected)]


def _add_correction(analysis: Analysis, corrector: NonspecificCorrector, peaks: pd.DataFrame) -> None:
    analysis.sections.append(_correction_section(corrector, peaks))
    analysis.results |= {
        "nonspecific": corrector.model_,
        "kn": corrector.kn_,
        "kn_sd": corrector.kn_sd_,
        "kn_interval": corrector.kn_interval_,
        "ratios_agree": corrector.ratios_agree_,
    }
    analysis.tables |= {
        "corrected.csv": with_units(corrector.transform(peaks)),
        "kn_ratios.csv": corrector.ratios_,
    }


def _add_amounts(analysis: Analysis, titration: FittedTitration) -> None:
    fit = titration.steps.fit
    amounts = specific_amounts(titration.steps.corrector or fit, titration.peaks)
    analysis.tables["amounts.csv"] = with_units(
        amounts.rename(columns=lambda name: re.sub(r"^C\d+$", r"\g<0> (uM)", name))
    )
    if fit and fit.n_sites <= _MOST_RATIOS:
        text = (
            "The protein with each number of specific ligands, without adducts (amounts.csv has it in µM). The ratio "
            "of two successive amounts should follow a line through the origin, whose slope is 1/Kd. A plateau, an "
            "offset or unequal response factors bend it."
        )
        analysis.sections.append(
            Section("Ratios of the specific amounts", text, [figures.ratios(fit, titration.fit_input)])
        )


def _add_charges(analysis: Analysis, by_charge: pd.DataFrame) -> None:
    analysis.tables["charge_constants.csv"] = analysis.results["by_charge"] = by_charge
    estimates = [
        Estimate(value, low, high, positive=True)
        for value, low, high in by_charge[["estimate", "low", "high"]].to_numpy()
    ]
    table = {
        "Charge": by_charge["charge"],
        "Share of the signal": by_charge["share"].map("{:.0%}".format),
        "Constant": by_charge["constant"],
        "Estimate": [estimate.value_text for estimate in estimates],
        "95% interval": [estimate.interval_text for estimate in estimates],
        "Unit": by_charge["unit"],
        "Unsafe": by_charge["unsafe"],
    }
    text = (
        "Each charge state fitted alone, at the free ligand of the whole solution. The Kd differ if binding shifts the "
        "charges, and then only those of the sum, above, are right."
    )
    analysis.sections.append(Section("Constants by charge state", text, table=pd.DataFrame(table)))


def _add_models(analysis: Analysis, fit: KdEstimator, table: pd.DataFrame, corrected: bool) -> None:
    # Binomial peaks are made to suit one model, so they cannot judge between models.
    if not (is_marked(table, "binomial") or has_competitor(table)):
        analysis.tables["models.csv"] = analysis.results["models"] = comparison = compare_models(fit, table)
        analysis.sections.append(_comparison_section(comparison, corrected))


def _other_names(fit: KdEstimator) -> list[str]:
    """The constants that are not those of a step."""
    return [name for name in fit.constants_.index if not name.startswith(("Kd", "site Kd", "dG"))]


def _add_headline(analysis: Analysis, steps: Steps) -> None:
    fit, corrector = steps.fit, steps.corrector

    def add(label: str, value: Any, quantity: str | tuple[str, ...]) -> None:
        analysis.headline[label] = value
        analysis.quantities[label] = quantity

    if fit:
        _add_constants(add, fit)
    if corrector:
        low, high = corrector.kn_interval_
        add("Kn (1/µM)", Estimate(corrector.kn_, low, high, positive=True), "Kn")
    if fit and (fit.n_sites > 1 or fit.model == "hill"):
        add("Cooperativity", fit.cooperativity_, "cooperativity")
    if steps.extractor:
        analysis.headline["Peak of the free protein"] = f"{steps.extractor.protein_mass_:.0f} Da"
        if steps.extractor.reference_mass_:
            analysis.headline["Reference protein"] = f"{steps.extractor.reference_mass_:.0f} Da"
    if fit:
        analysis.headline["Points"] = int(fit.points_["used"].sum())


def _add_constants(add: Callable[[str, Any, Any], None], fit: KdEstimator) -> None:
    steps = {"stepwise": step_names(fit), "identical": ["site Kd1"]}.get(fit.model, [])
    for name in steps + _other_names(fit):
        estimate, unit = estimate_of(fit, name), fit.constants_["unit"][name]
        label, quantity = LABELS.get(name, name), name.removeprefix("site ")
        label += f" ({unit})" if unit else ""
        if name in steps and any(flag.code == "binding.no_binding" for flag in fit.flags_):
            add(label, "no binding shown", quantity)
            add(interval_label(label), estimate.interval_text, quantity)
        else:
            add(label, estimate, quantity)
    if fit.kd_sd_ is not None:
        spreads = fit.kd_sd_ * fit.site_kd_ / fit.kd_ if fit.model == "identical" else fit.kd_sd_
        text = ", ".join(number(value, 2) for value in spreads[: len(steps)])
        add("SD of single points (µM)", text, tuple(step_names(fit)))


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
    """Whether a plateau and an offset were fitted."""
    findings = (
        ("plateau", fit.plateau, fit.plateau_ < 1, f"A plateau at {fit.plateau_:.1%}"),
        ("offset", fit.offset, fit.offset_ > 0, f"An offset of {fit.offset_:.3f} ligands per protein"),
    )
    sentences = []
    for name, setting, taken, finding in findings:
        if taken:
            reason = "since it significantly improved the fit" if setting == "auto" else "as asked"
            sentences.append(f"{finding} was fitted, {reason}.")
        elif setting == "auto":
            sentences.append(f"No {name} significantly improved the fit.")
        else:
            sentences.append(f"No {name} was allowed.")
    return " ".join(sentences)


def _constants_section(fit: KdEstimator) -> Section:
    series = fit._fitted_model().series
    adducts = f", with {series.replace('poisson', 'Poisson')} adducts" if series else ""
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
    text += f"ΔG is for binding at {exact(fit.temperature_)} °C. {INTERVAL_TEXT}"
    table = shown_constants(fit, fit.constants_.drop(index=["site Kd1"] if fit.n_sites == 1 else []))
    quantities = (*step_names(fit), *_other_names(fit), "cooperativity")
    return Section("Constants", text, table=table, quantities=quantities)


def _fit_section(fit: KdEstimator, corrected: bool) -> Section:
    plots = [figures.populations(fit)]
    if fit.observed_.shape[1] > 2 and "competitor" not in fit.points_:
        plots.append(figures.saturation(fit))
    text = FIT_TEXT
    if corrected:
        text += " The ligand bound in adducts is left out of the total."
    return Section("Fit", text, plots)


def _correction_section(step: NonspecificCorrector | KdEstimator, peaks: pd.DataFrame) -> Section:
    figure = figures.correction(step, peaks)
    text = f"Peaks beyond {step.n_sites} bound are adducts, and adducts swell the lower peaks too."
    if not isinstance(step, NonspecificCorrector):
        return Section("Before and after correction", f"{text} Here they are part of the fit.", [figure])
    text += f" They were removed before the fit. Kn is {number(step.kn_)} per µM"
    if not np.isnan(step.kn_sd_):
        text += f", with an SD of {number(step.kn_sd_, 2)} among {len(step.ratios_)} estimates"
    text += "."
    if step.ratios_agree_ is not None:
        text += " Successive ratios agree." if step.ratios_agree_ else " Successive ratios disagree."
    ratios = step.ratios_.set_axis(["Ligand (µM)", "Free (µM)", "From peak", "Kn (1/µM)", "Weight"], axis=1)
    table = ratios if len(ratios) else None
    return Section("Before and after correction", text, [figure], table, quantities=("Kn",))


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
