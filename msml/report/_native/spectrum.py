"""The report of one deconvolved spectrum."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._core.numbers import number
from ..._core.origin import origin_of
from ...native import MassDeconvolver, assign_stoichiometries, find_ratios, find_spacings, suggest_subunits
from ...native._flags import ABUNDANCES, MASSES
from ...native._plots import mass_text
from ...native._points import points_in_range
from ...native._stoichiometry import Counts
from .._analysis import Analysis, Section
from .._estimate import Estimate
from .._text import listing
from . import figures
from .methods import methods

_IN_HEADLINE = 3  # species, and spacings
_SPECIES = (
    "Masses are average masses, with whatever adducts are not resolved. Their intervals do not include the error "
    "of the calibration. An abundance is a share of the peak area, and so of the ions; species of very different "
    "size do not ionise alike. The confidence is the probability that the series is real and has these charges."
)
_SPECTRUM = "The most abundant species are marked, with their charges. A peak that the fit lacks belongs to no species."
_MASS_SPECTRUM = (
    "The measured signal around each species, above the baseline and summed over its charge states."
)
_SPACINGS = "A name says only that the mass of the step matches."
_RATIOS = "These masses are whole multiples of one unit, which need not be in the spectrum."
_STOICHIOMETRIES = "The excess over the sum of the subunits is that of solvent, salt and modifications."


def describe_spectrum(
    fit: MassDeconvolver,
    X: Any,
    y: Any,
    subunits: Mapping[str, float],
    counts: Counts,
    ligands: Mapping[str, float],
) -> Analysis:
    check_is_fitted(fit)
    mz, intensity = points_in_range(X, y, fit.mz_range)
    order = np.argsort(mz, kind="stable")
    mz, intensity, species = mz[order], intensity[order], fit.species_
    points = pd.DataFrame(
        {"mz": mz, "measured": intensity, "fitted": fit.predict(mz), "baseline": fit.predict_baseline(mz)}
    )
    spacings, ratios = find_spacings(species, {**subunits, **ligands}), find_ratios(species)
    tables = {
        "species.csv": species.rename_axis("species").reset_index(),
        "charge_states.csv": fit.charge_states_,
        "rivals.csv": fit.rivals_,
        "mass_spectrum.csv": fit.mass_spectrum_,
        "unassigned.csv": fit.unassigned_,
        "spacings.csv": spacings,
        "ratios.csv": ratios,
        "fit.csv": points,
    }
    spectrum = Section("Spectrum", _SPECTRUM, figures.spectra(fit, points), featured=True)
    analysis = Analysis(
        "Masses in the spectrum",
        {"species": len(species)},
        {
            "species": species,
            "spacings": spacings,
            "ratios": ratios,
            "polarity": fit.polarity,
            "axis": fit.axis_,
        },
        [spectrum],
        tables,
        methods=methods(fit, mz, subunits),
        model=(fit, mz[:100, None]),
        command="deconvolve",
    )
    if species.empty:
        return analysis
    _add_species(analysis, fit)
    _add_relations(analysis, spacings, ratios)
    if subunits:
        assigned = assign_stoichiometries(species, subunits, counts)
        _add_stoichiometries(analysis, assigned)
        champ = dict(subunits), _counts_seen(assigned, subunits)
    else:
        champ = suggest_subunits(species, ligands)
    if champ[1]:
        analysis.headline["to fit the distribution"] = _champ_command(fit, X, *champ)
    return analysis


def _add_species(analysis: Analysis, fit: MassDeconvolver) -> None:
    species = fit.species_
    for rank, row in enumerate(species.head(_IN_HEADLINE).itertuples(), 1):
        mass, abundance = f"mass {rank} (Da)", f"abundance {rank} (%)"
        analysis.headline |= {mass: Estimate(row.mass, row.low, row.high), abundance: 100 * row.abundance}
        analysis.quantities |= {mass: MASSES, abundance: ABUNDANCES}
    masses = [Estimate(row.mass, row.low, row.high) for row in species.itertuples()]
    shown = pd.DataFrame(
        {
            "mass (Da)": [each.value_text for each in masses],
            "95% interval": [each.interval_text for each in masses],
            "abundance (%)": (100 * species["abundance"]).round(2),
            "width (Da)": species["width"].round(1),
            "charges": [f"{row.lowest_charge} to {row.highest_charge}" for row in species.itertuples()],
            "confidence": species["confidence"].round(3),
            "rival (Da)": species["rival"].round(),
        }
    )
    if fit.axis_ == "mass":
        shown = shown.drop(columns=["charges", "confidence"])
    else:
        analysis.sections.append(Section("Mass spectrum", _MASS_SPECTRUM, figures.mass_spectra(fit)))
    table = shown.dropna(axis=1, how="all")
    analysis.sections.append(Section("Species", _SPECIES, table=table, quantities=(MASSES, ABUNDANCES)))


def _add_relations(analysis: Analysis, spacings: pd.DataFrame, ratios: pd.DataFrame) -> None:
    if len(spacings):
        steps = spacings.head(_IN_HEADLINE).itertuples()
        texts = (f"{step.spacing:.1f}" + (f" ({step.name})" if step.name else "") for step in steps)
        analysis.headline["spacings (Da)"] = ", ".join(texts)
        names = {"spacing": "spacing (Da)", "first": "ladder from (Da)", "last": "to (Da)"}
        analysis.sections.append(Section("Regular spacings", _SPACINGS, table=spacings.rename(columns=names)))
    if len(ratios):
        texts = (
            f"{listing(rows['copies'])} × {mass_text(rows['unit'].iloc[0], np.inf)} Da"
            for _, rows in ratios.groupby("unit")
        )
        analysis.headline["oligomers"] = "; ".join(texts)
        shown = ratios.round(1).rename(columns={name: f"{name} (Da)" for name in ("mass", "unit", "excess")})
        analysis.sections.append(Section("Whole-number ratios", _RATIOS, table=shown))


def _add_stoichiometries(analysis: Analysis, assigned: pd.DataFrame) -> None:
    analysis.tables["stoichiometries.csv"] = analysis.results["stoichiometries"] = assigned
    for rank, text in enumerate(assigned["stoichiometry"].head(_IN_HEADLINE), 1):
        analysis.headline[f"stoichiometry {rank}"] = text or "none fits"
        analysis.quantities[f"stoichiometry {rank}"] = MASSES
    shown = pd.DataFrame(
        {
            "mass (Da)": assigned["mass"].round(1),
            "abundance (%)": (100 * assigned["abundance"]).round(2),
            "stoichiometry": assigned["stoichiometry"],
            "excess (Da)": assigned["excess"].round(1),
            "alternatives": assigned["alternatives"],
        }
    )
    analysis.sections.append(Section("Stoichiometries", _STOICHIOMETRIES, table=shown, quantities=(MASSES,)))


def _counts_seen(assigned: pd.DataFrame, subunits: Mapping[str, float]) -> dict[str, tuple[int, int]]:
    columns = {name: assigned[f"count {name}"].dropna() for name in subunits}
    return {name: (int(column.min()), int(column.max())) for name, column in columns.items() if column.any()}


def _champ_command(
    fit: MassDeconvolver, X: Any, subunits: Mapping[str, float], counts: Mapping[str, tuple[int, int]]
) -> str:
    origin = origin_of(X)
    path = next(iter(origin.inputs), Path("FILE"))
    words = ["msml", "champ", str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)]
    for name, (low, high) in counts.items():
        mass = number(round(subunits[name], 1), 9)
        words += ["--subunit", f"{name}:{mass}:{low if low == high else f'{low}-{high}'}"]
    if fit.polarity == "negative":
        words += ["--polarity", "negative"]
    if fit.mz_range is not None:
        words += ["--mz-range", "-".join(number(end, 8) for end in fit.mz_range)]
    if any(flag.code == "io.short_export" for flag in origin.flags):
        words.append("--accept-short")
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
