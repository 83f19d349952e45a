"""A fitted titration as tables and a report."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._core.numbers import exact, number
from ...binding import BoundStateExtractor, KdEstimator, NonspecificCorrector, compare_models
from ...binding._fitting.terms import TERMS
from ...binding._plots import curve_grids
from ...binding._titration.table import has_competitor, is_marked
from .._analysis import Analysis, Section
from .._estimate import Estimate
from .._headline import interval_label
from . import figures
from .fitted import FittedTitration, Steps
from .methods import titration_methods
from .wording import LABELS, charge_list, points_table, step_names, value_names, with_units

_LEAST_SHARE = 0.01  # of the signal, for a charge state to be listed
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


def describe_titration(titration: FittedTitration) -> Analysis:
    steps = titration.steps
    extractor, corrector, fit = steps.extractor, steps.corrector, steps.fit
    title = "Binding constants" if fit else "Specific binding" if corrector else "Bound states"
    analysis = Analysis(title, headline={}, methods=titration_methods(steps))
    _add_headline(analysis, steps)
    if fit:
        _add_fit(analysis, fit, corrected=corrector is not None)
    if corrector:
        _add_correction(analysis, corrector, titration.peaks)
    elif fit and fit.nonspecific_ and "I0" in titration.peaks:
        analysis.sections.append(_correction_section(fit, titration.peaks))
    if extractor:
        _add_spectra(analysis, extractor, titration.spectra)
    if fit:
        _add_other_fits(analysis, fit, titration.fit_input, corrected=corrector is not None)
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


def _add_spectra(analysis: Analysis, extractor: BoundStateExtractor, spectra: pd.DataFrame) -> None:
    analysis.sections += [_raw_section(extractor, spectra), _spectra_section(extractor, spectra)]
    if len(extractor.charge_states_) > 1:
        analysis.sections.append(_charges_section(extractor, spectra))
        analysis.tables["charges.csv"] = extractor.charge_states_
    analysis.results |= {"protein_mass": extractor.protein_mass_, "charges": extractor.charges_}
    analysis.tables |= _spectra_tables(extractor, spectra, extractor.transform(spectra))


def _add_other_fits(analysis: Analysis, fit: KdEstimator, table: pd.DataFrame, corrected: bool) -> None:
    if fit.replicates_ is not None:
        analysis.tables["replicates.csv"] = each = fit.replicates_.add_suffix(" (µM)").reset_index()
        text = "Each replicate fitted alone. The constants above come from all of them together."
        analysis.sections.append(Section("Replicates", text, table=each))
    if fit.bootstrap_ is not None:
        analysis.tables["bootstrap.csv"] = fit.bootstrap_
    # Binomial peaks are made to suit one model, so they cannot judge between models.
    if not (is_marked(table, "binomial") or has_competitor(table)):
        analysis.tables["models.csv"] = analysis.results["models"] = comparison = compare_models(fit, table)
        analysis.sections.append(_comparison_section(comparison, corrected))


def _other_names(fit: KdEstimator) -> list[str]:
    """The constants that are not those of a step."""
    return [name for name in fit.constants_.index if not name.startswith(("Kd", "site Kd", "dG"))]


def _estimate(fit: KdEstimator, name: str) -> Estimate:
    row = fit.constants_.loc[name]
    return Estimate(
        row["estimate"],
        row["low"],
        row["high"],
        positive=name not in TERMS and not name.startswith("dG"),
        determined=bool(row["determined"]),
        stores_limit=row["unit"] == "µM",
    )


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
    if fit:
        analysis.headline["Points"] = int(fit.points_["used"].sum())


def _add_constants(add: Callable[[str, Any, Any], None], fit: KdEstimator) -> None:
    steps = {"stepwise": step_names(fit), "identical": ["site Kd1"]}.get(fit.model, [])
    for name in steps + _other_names(fit):
        estimate, unit = _estimate(fit, name), fit.constants_["unit"][name]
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
    """What became of the plateau and the offset."""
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
    text += (
        f"ΔG is for binding at {exact(fit.temperature_)} °C. The intervals show the scatter of the measurements; "
        "they cannot show an error that all points share, such as a wrong stock concentration."
    )
    constants = fit.constants_.drop(index=["site Kd1"] if fit.n_sites == 1 else [])
    estimates = [_estimate(fit, name) for name in constants.index]
    table = {
        "Constant": [LABELS[name] if name in TERMS else name.replace("dG", "ΔG") for name in constants.index],
        "Estimate": [estimate.value_text for estimate in estimates],
        "95% interval": [estimate.interval_text for estimate in estimates],
        "Unit": constants["unit"].to_numpy(),
    }
    if not constants["determined"].all():
        table["Note"] = np.where(constants["determined"], "", "not determined")
    quantities = (*step_names(fit), *_other_names(fit), "cooperativity")
    return Section("Constants", text, table=pd.DataFrame(table), quantities=quantities)


def _fit_section(fit: KdEstimator, corrected: bool) -> Section:
    plots = [figures.populations(fit)]
    if fit.observed_.shape[1] > 2 and "competitor" not in fit.points_:
        plots.append(figures.saturation(fit))
    text = (
        "Marks are measurements and lines the fit. The residuals should scatter around zero; a wave in "
        "them means that the model is wrong. Hollow marks were not fitted, and ringed ones are outliers."
    )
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


def _raw_section(extractor: BoundStateExtractor, spectra: pd.DataFrame) -> Section:
    text = (
        "The spectra as they were read, whole and around the protein, each scaled to its tallest point. "
        "Look for other species under the protein's peaks, and for charges that shift with the ligand."
    )
    n_shown = len(figures.shown_spectra(spectra))
    if n_shown < len(spectra):
        text += f" {n_shown} of the {len(spectra)} spectra are shown, here and below."
    return Section("Raw spectra", text, [figures.raw_spectra(extractor, spectra)])


def _spectra_section(extractor: BoundStateExtractor, spectra: pd.DataFrame) -> Section:
    charges = charge_list(extractor.charges_)
    text = (
        f"The charge states {charges} were summed." if charges else "The spectra were read as mass spectra."
    )
    if extractor.method == "integrate":
        text += " The coloured areas were integrated."
    elif extractor.method == "shift":
        text += " The mean mass of the coloured area gives the mean number bound."
    else:
        text += " Each coloured peak is a shifted copy of the free protein's; their sum should follow the grey line."
    return Section("Unmixed peaks", text, [figures.unmixed(extractor, spectra)])


def _charges_section(extractor: BoundStateExtractor, spectra: pd.DataFrame) -> Section:
    states = extractor.charge_states_[~(extractor.charge_states_["share"] < _LEAST_SHARE)]
    table = {
        "Charge": states["charge"],
        "Share of the signal": states["share"].map("{:.0%}".format),
        "Kd per site, alone (µM)": states["site_kd"].map(number),
        "Summed": np.where(states["used"], "yes", "no"),
    }
    text = (
        "Each charge state was unmixed and fitted alone, as identical sites with no other term. Binding often "
        "shifts the charges; the curves then fan out, and only their sum is right. A curve that levels off below "
        "the others holds something else."
    )
    return Section("Charge states", text, [figures.charge_states(extractor, spectra)], pd.DataFrame(table))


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
