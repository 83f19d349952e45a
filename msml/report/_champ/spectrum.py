"""The tables and the report of a CHAMP fit."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.flags import note, warn
from ..._core.numbers import exact, number
from ...champ import ChampFitter
from ...champ._flags import ABUNDANCES, has_signal
from ...champ._input.species import species_labels
from ...champ._readouts import varied_subunits
from .._analysis import Analysis, Section
from .._estimate import Estimate
from . import figures
from .methods import spectrum_methods

_CONDITIONS = {
    "charge_offset": "charge offset F",
    "adducts": "adducts Q",
    "adduct_mass": "adducts on the average complex (Da)",
    "resolution": "resolution R",
    "charge_width": "charge width Z_W",
    "tail": "tail share",
    "tail_length": "tail length (peak SDs)",
    "charge_scale": "scale of the charges",
    "charge_exponent": "exponent of the charges",
    "second_share": "share of a second population",
    "second_scale": "its charge over the first's",
    "second_width": "its Z_W",
    "ligand_charge": "share of a ligand's mass that adds charge",
}
_STAGE_COLUMNS = {
    "stage": "stage",
    "error": "error (%)",
    "n_parameters": "parameters",
    "against": "tested against",
    "f_value": "F statistic",
    "p_value": "p",
    "accepted": "accepted",
}
_MOST_COLUMNS = 10  # sub-populations in fit.csv
_MOST_IN_HEADLINE = 7  # species
_LEAST_IN_SUMMARY = 1e-3  # abundance
_LEAST_RATIO = 0.1  # the abundance with one or two of a subunit from which their ratio is reported


def describe_spectrum(fit: ChampFitter, X: np.ndarray, y: np.ndarray, peaks: Sequence[float]) -> Analysis:
    """Turn a fit of the spectrum ``X``, ``y`` into an analysis, with the composition under ``peaks``."""
    mz, intensity = fit.fitted_points(X, y)
    conditions = {name: getattr(fit, f"{name}_") for name in _CONDITIONS}
    analysis = Analysis(
        f"Stoichiometries of {':'.join(fit.subunit_names_)}",
        headline={},
        results={"error": fit.error_, "stage": fit.stage_, "baseline": fit.baseline_, **conditions},
        sections=[_fit_section(fit, X, y)],
        tables={
            "abundances.csv": fit.abundances_,
            "fit.csv": _curves(fit, mz, intensity),
            "conditions.csv": fit.conditions_.reset_index(),
            "masses.csv": fit.masses_.reset_index(),
            "models.csv": fit.models_,
            "stages.csv": fit.stages_.reset_index(),
        },
        methods=spectrum_methods(fit, mz),
        command="champ",
    )
    analysis.results |= {"stages": fit.stages_.reset_index(), "rivals": fit.rivals_, "flags": fit.flags_}
    analysis.results |= {"masses": fit.masses_.reset_index(), "unlisted": fit.unlisted_}
    if fit.has_signal_:
        _add_headline(analysis, fit)
        _add_mass_spectrum(analysis, fit, X, y)
        if varied_subunits(fit):
            _add_distribution(analysis, fit)
        analysis.sections.append(_species_section(fit))
        if len(varied_subunits(fit)) > 1:
            analysis.sections.append(_subpopulation_section(fit, X, y))
        tallest = float(mz[fit.predict_species(mz).argmax()])
        _add_peaks(analysis, fit, peaks or [round(tallest, 2)])
    else:
        analysis.headline["Most abundant"] = "none: no signal"
    _add_unlisted(analysis, fit)
    analysis.headline["Error (% of base peak)"] = fit.error_
    _add_departures(analysis, fit)
    analysis.sections += _model_sections(fit)
    return analysis


def _condition(fit: ChampFitter, name: str) -> Estimate | float:
    """Return a condition with its interval, or only its value if the fit gives none."""
    if name in fit.conditions_.index:
        value, low, high = fit.conditions_.loc[name]
        if low < high:
            return Estimate(value, low, high)
        if low == high:
            return Estimate(value, low, high, is_fitted=False)
    return float(getattr(fit, f"{name}_"))


def _curves(fit: ChampFitter, mz: np.ndarray, intensity: np.ndarray) -> pd.DataFrame:
    fitted = fit.predict(mz)
    curves = {"mz": mz, "measured": intensity, "fit": fitted, "residual": intensity - fitted}
    curves["baseline"] = fit.predict_baseline(mz)
    if len(fit.unlisted_):
        curves["unlisted"] = fit.predict_unlisted(mz)
    if varied_subunits(fit):
        name = varied_subunits(fit)[-1]
        counts = np.unique(fit.abundances_[name])
        if len(counts) <= _MOST_COLUMNS:
            curves |= {f"{name} x {count}": fit.predict_species(mz, {name: count}) for count in counts}
    return pd.DataFrame(curves)


def _fit_section(fit: ChampFitter, X: np.ndarray, y: np.ndarray) -> Section:
    text = (
        "The fit should follow the peaks and the valleys between them, and the residual should hold no "
        "series of peaks. A small error does not prove the masses: half the mass at half the charge gives "
        "the same m/z."
    )
    return Section("Fit and residual", text, figures.fit_and_zoom(fit, X, y))


def mass_section(fit: ChampFitter) -> Section:
    text = (
        "In Da, with 95% intervals. A given mass is kept unless another fits significantly better. The scale that "
        "the masses share trades against the adducts, so it is less well known than their ratios."
    )
    found = [Estimate(*row) for row in fit.masses_[["found", "low", "high"]].to_numpy()]
    kept = np.isclose(fit.masses_["given"], fit.masses_["found"], rtol=1e-7)
    columns = {
        "given": [number(mass, 7) for mass in fit.masses_["given"]],
        "found": [
            "as given" if is_kept else mass.value_text for mass, is_kept in zip(found, kept, strict=True)
        ],
        "95% interval": [mass.interval_text if mass.low < mass.high else "fixed" for mass in found],
    }
    table = pd.DataFrame(columns, index=fit.masses_.index).reset_index()
    return Section("Subunit masses", text, table=table, quantities=("masses",))


def _add_mass_spectrum(analysis: Analysis, fit: ChampFitter, X: np.ndarray, y: np.ndarray) -> None:
    figure = figures.mass_spectrum(fit, X, y)
    analysis.tables["mass_spectrum.csv"] = fit.mass_spectrum(X, y)
    text = (
        "The spectrum at zero charge, without the baseline and unlisted species. The measured intensity is dealt "
        "out to the charges as the fit has them, so it shows misfit but is no independent proof of the masses."
    )
    analysis.sections += [Section("Mass spectrum", text, [figure]), mass_section(fit)]


def _add_unlisted(analysis: Analysis, fit: ChampFitter) -> None:
    if fit.unlisted_.empty:
        return
    analysis.tables["unlisted.csv"] = fit.unlisted_
    analysis.headline["Unlisted (Da)"] = ", ".join(
        f"a peak at m/z {row.mz:.0f}" if np.isnan(row.mass) else f"{row.mass:.0f}"
        for row in fit.unlisted_.itertuples()
    )
    text = (
        "Series of charge states that the counts do not allow for; they are kept out of the abundances. With few "
        "or broad peaks, the charge and so the mass may be off by one charge's worth."
    )
    whole = {
        name: fit.unlisted_[name].map(lambda mass: "unknown" if np.isnan(mass) else f"{mass:.0f}")
        for name in ("mass", "mass_with_adducts")
    }
    table = _percent(fit.unlisted_.assign(**whole), "signal").rename(
        columns={"mass_with_adducts": "with adducts (Da)"}
    )
    analysis.sections.append(Section("Unlisted species", text, table=table))


def _percent(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    scaled = table.assign(**{name: (100 * table[name]).round(2) for name in columns})
    return scaled.rename(columns={name: f"{name} (%)" for name in columns} | {"mass": "mass (Da)"})


def _ranked(fit: ChampFitter) -> pd.DataFrame:
    return fit.abundances_.sort_values("abundance", ascending=False, kind="stable")


def mean_count(row: pd.Series) -> Estimate:
    return Estimate(row["mean"], row["low"], row["high"])


def _name(fit: ChampFitter, species: pd.Series) -> str:
    return " + ".join(f"{species[name]} {name}" for name in fit.subunit_names_)


def _add_headline(analysis: Analysis, fit: ChampFitter) -> None:
    """Add the numbers that sum up the distribution."""
    ranked, varied = _ranked(fit), varied_subunits(fit)
    top = ranked.iloc[0]
    means = fit.mean_counts().loc[varied]
    headline: dict[str, str | Estimate] = {
        "Most abundant": _name(fit, top),
        "Its abundance (%)": Estimate(100 * top["abundance"], 100 * top["low"], 100 * top["high"]),
    }
    headline |= {f"Mean count of {name}": mean_count(row) for name, row in means.iterrows()}
    if 1 < len(ranked) <= _MOST_IN_HEADLINE:
        for _, row in fit.abundances_.iterrows():
            headline[f"{_name(fit, row)} (%)"] = Estimate(
                100 * row["abundance"], 100 * row["low"], 100 * row["high"]
            )
    analysis.headline |= headline
    analysis.quantities |= dict.fromkeys(headline, ABUNDANCES)
    present = ranked[ranked["abundance"] >= _LEAST_IN_SUMMARY]
    analysis.results |= {
        "mean_counts": means.reset_index(),
        "even_odd": {name: fit.even_odd(name) for name in varied},
        "abundances": dict(
            zip(species_labels(present, fit.subunit_names_), present["abundance"], strict=True)
        ),
    }


def _add_distribution(analysis: Analysis, fit: ChampFitter) -> None:
    """Add the map and the marginals, as tables and as a section."""
    varied = varied_subunits(fit)
    plots = [figures.marginals(fit, varied)]
    if len(varied) > 1:
        plots.insert(0, figures.distribution_map(fit))
        layout = fit.distribution_map()
        across = layout.columns.name
        analysis.tables["map.csv"] = layout.rename(columns=lambda count: f"{across} x {count}").reset_index()
    marginals = {name: fit.marginal(name).rename_axis("count") for name in varied}
    analysis.tables["marginals.csv"] = pd.concat(marginals, names=["subunit"]).reset_index()

    means = fit.mean_counts().loc[varied]
    parities = [100 * fit.even_odd(name) for name in varied]
    columns = {
        "mean count": [mean_count(row) for _, row in means.iterrows()],
        "spread (SD)": [number(sd, 2) for sd in means["sd"]],
        "even counts (%)": [Estimate(each.even, each.low, each.high) for each in parities],
    }
    summary = pd.DataFrame(columns, index=means.index)
    ratios = {}
    for name, marginal in marginals.items():
        if {1, 2} <= set(marginal.index) and marginal["abundance"][[1, 2]].sum() > _LEAST_RATIO:
            ratio = analysis.results.setdefault("one_to_two", {})[name] = fit.ratio({name: 1}, {name: 2})
            ratios[name] = Estimate(ratio["ratio"], ratio["low"], ratio["high"], positive=True)
    if ratios:
        summary["ratio of one to two"] = [ratios.get(name, "") for name in varied]
    text = (
        "Abundances are shares of the complexes, not of the mass. Black lines are 95% "
        "intervals. A broad distribution without a preference has 50% even counts."
    )
    section = Section("Distribution", text, plots, summary.reset_index(), quantities=(ABUNDANCES,))
    analysis.sections.append(section)


def _species_section(fit: ChampFitter) -> Section:
    text = (
        "The species, most abundant first, with 95% intervals. Visibility is the share of a "
        "species' signal that falls on measured points."
    )
    shown = _percent(_ranked(fit), "abundance", "low", "high", "visibility")
    return Section("Species", text, table=shown, quantities=(ABUNDANCES,))


def _subpopulation_section(fit: ChampFitter, X: np.ndarray, y: np.ndarray) -> Section:
    subunit = varied_subunits(fit)[-1]
    figure = figures.subpopulations(fit, X, y, subunit)
    text = f"The part of the fit that each count of {subunit} gives, all on one scale."
    return Section("Sub-populations", text, [figure], quantities=(ABUNDANCES,))


def _add_peaks(analysis: Analysis, fit: ChampFitter, peaks: Sequence[float]) -> None:
    tables = {}
    for mz in peaks:
        try:
            tables[mz] = fit.composition(mz)
        except InputError as error:
            message = f"There is no composition for the peak at m/z {exact(mz)}: {error}."
            warn(note("champ.no_peak", message, about="composition"))
    if not tables:
        return
    analysis.tables["peaks.csv"] = pd.concat(tables, names=["mz"]).reset_index(0)
    plots = [figures.composition(fit, mz) for mz in tables]
    text = "The species within one peak width: what tandem MS of the peak should find."
    analysis.sections.append(Section("Composition of peaks", text, plots, quantities=(ABUNDANCES,)))


def _add_departures(analysis: Analysis, fit: ChampFitter) -> None:
    """Add the side peaks and the charge envelopes that the paper's model does not have."""
    if len(fit.fine_structure_):
        analysis.tables["fine_structure.csv"] = fit.fine_structure_
        table = _percent(fit.fine_structure_.round({"offset": 1}), "height").rename(
            columns={"offset": "offset (Da)"}
        )
        text = "Every species has these side peaks beside its main peak, as from salts or sugars. They count for it."
        analysis.sections.append(Section("Side peaks", text, table=table))
    if len(own := fit.own_charges_):
        analysis.tables["own_charges.csv"] = own
        table = _percent(
            own.round({"mass_with_adducts": 1, "charge": 1, "charge_width": 1, "resolution": 0}), "share"
        )
        table.columns = [
            *fit.subunit_names_,
            "mass with adducts (Da)",
            "mean charge",
            "SD of the charge",
            "resolution",
            "share (%)",
        ]
        text = (
            "These ions do not follow the charge law of the others. The share is their part of the species."
        )
        analysis.sections.append(Section("Species with charges of their own", text, table=table))


def _model_sections(fit: ChampFitter) -> list[Section]:
    stages = fit.stages_.reset_index()[list(_STAGE_COLUMNS)].rename(columns=_STAGE_COLUMNS)
    text = (
        f"The results are those of the {fit.stage_} stage. Neighbouring residuals are correlated, so the "
        f"F-tests count the spectrum as {fit.n_effective_:.0f} independent points."
    )
    values: dict[str, Estimate | float | str] = {
        label: _condition(fit, name) for name, label in _CONDITIONS.items()
    }
    if not fit.tail_:
        del values[_CONDITIONS["tail_length"]]
    if not fit.second_share_:
        del values[_CONDITIONS["second_scale"]], values[_CONDITIONS["second_width"]]
    if fit.ligand_charge_ == 1:
        del values[_CONDITIONS["ligand_charge"]]
    values |= {"baseline": fit.baseline_, "detector": fit.detector or "none", "polarity": fit.polarity}
    instrument = pd.DataFrame(values.items(), columns=["quantity", "value"])
    models = fit.models_.drop(columns="setting").round({"error": 2, "gain": 0, "penalty": 0})
    models = models.rename(columns={"error": "error (%)", "gain": "gain in χ²"})
    models["penalty"] = [
        f"{value + 0:.0f}" if np.isfinite(value) else "required" for value in models["penalty"]
    ]
    selection = (
        "Each step tried these changes to the model, and took the one whose gain in χ² exceeds its penalty the most. "
        "The intervals span those that fit about as well as the chosen model."
    )
    sections = [
        Section("Model selection", selection, table=models),
        Section("Stages", text, table=stages),
        Section("Spray and instrument", table=instrument, quantities=tuple(_CONDITIONS)),
    ]
    if len(fit.rivals_):
        rivals = _percent(fit.rivals_.drop(columns=["tail", "tail_length"]), "distance")
        rivals = rivals.rename(columns=_CONDITIONS | {"excess_chi2": "excess χ²"})
        text = "Other conditions that fit about as well. The distance is the abundance that they move."
        sections.append(Section("Rival minima", text, table=rivals))
    return sections


def combine(folders: Mapping[Path, Path]) -> Analysis:
    """Set the abundances of a batch side by side, a column for each spectrum's folder."""
    columns, masses = {}, []
    for folder in folders.values():
        table = pd.read_csv(folder / "abundances.csv", encoding="utf-8-sig")
        if has_signal(table):
            columns[folder.name] = table["abundance"]
            masses.append(table["mass"])
    species = table.loc[
        :, :"mass"
    ]  # the same counts in all, and a batch has an overview only if one finished
    if masses:
        species = species.assign(mass=np.median(masses, axis=0))
    side_by_side = pd.concat([species, pd.DataFrame(columns)], axis=1)
    return Analysis("Stoichiometries", {}, tables={"abundances.csv": side_by_side})
