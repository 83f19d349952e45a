"""The part of a report that shows how the spectra were read."""

import numpy as np
import pandas as pd

from ..._core.numbers import number
from ...binding import BoundStateExtractor, SpeciesExtractor
from ...binding._schemes.reactions import read_scheme
from ...binding._schemes.table import TOTAL_ROLES
from ...binding._titration.table import TOTAL
from .._analysis import Analysis, Section
from . import spectrum_figures as figures
from .wording import charge_list, with_units

_LEAST_SHARE = 0.01  # of the signal, for a charge state to be listed


def add_spectra(
    analysis: Analysis, extractor: BoundStateExtractor | SpeciesExtractor, spectra: pd.DataFrame
) -> None:
    peaks = extractor.transform(spectra)
    analysis.tables["peaks.csv"] = with_units(peaks)
    if isinstance(extractor, SpeciesExtractor):
        totals = zip(TOTAL_ROLES, read_scheme(extractor.reactions).components, strict=False)
        analysis.tables["peaks.csv"] = with_units(
            peaks.rename(columns={role: TOTAL + name for role, name in totals})
        )
        analysis.tables["species.csv"] = analysis.results["species"] = table = (
            extractor.species_.reset_index()
        )
        names = ["Species", "Mass (Da)", "Found at (Da)", "Mean charge", "Measured"]
        analysis.sections.append(_species_section(extractor, spectra, table.round(1).set_axis(names, axis=1)))
        return
    analysis.results |= {"protein_mass": extractor.protein_mass_, "charges": extractor.charges_}
    if extractor.method_ == "deconvolve":
        analysis.results["reference_mass"] = extractor.reference_mass_
        analysis.sections.append(_species_section(extractor, spectra, table=None))
        return
    analysis.sections += [_raw_section(extractor, spectra), _spectra_section(extractor, spectra)]
    if len(extractor.charge_states_) > 1:
        analysis.sections.append(_charges_section(extractor, spectra))
        analysis.tables["charges.csv"] = extractor.charge_states_
    analysis.tables |= _spectra_tables(extractor, spectra)


def _how_many(spectra: pd.DataFrame) -> str:
    n_shown = len(figures.shown_spectra(spectra))
    return f" {n_shown} of the {len(spectra)} spectra are shown." if n_shown < len(spectra) else ""


def _species_section(
    extractor: BoundStateExtractor | SpeciesExtractor, spectra: pd.DataFrame, table: pd.DataFrame | None
) -> Section:
    text = (
        "Each spectrum was deconvolved. The coloured peaks were counted for the species of that colour, with their "
        "adducts; a grey peak belongs to none."
    )
    return Section(
        "Species in the spectra", text + _how_many(spectra), [figures.species(extractor, spectra)], table
    )


def _raw_section(extractor: BoundStateExtractor, spectra: pd.DataFrame) -> Section:
    text = (
        "The spectra as they were read, whole and around the protein, each scaled to its tallest point. "
        "Look for other species under the protein's peaks, and for charges that shift with the ligand."
    )
    return Section("Raw spectra", text + _how_many(spectra), [figures.raw_spectra(extractor, spectra)])


def _spectra_section(extractor: BoundStateExtractor, spectra: pd.DataFrame) -> Section:
    charges = charge_list(extractor.charges_)
    text = (
        f"The charge states {charges} were summed." if charges else "The spectra were read as mass spectra."
    )
    if extractor.method_ == "integrate":
        text += " The coloured areas were integrated."
    elif extractor.method_ == "shift":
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


def _spectra_tables(extractor: BoundStateExtractor, spectra: pd.DataFrame) -> dict[str, pd.DataFrame]:
    summed = pd.DataFrame(
        extractor.zero_charge(spectra).T,
        columns=[f"{n}: {value:g} uM" for n, value in enumerate(spectra["ligand"], 1)],
    )
    summed.insert(0, "mass (Da)", extractor.mass_)
    tables = {"zero_charge.csv": summed}
    if extractor.charges_:
        tables["peaks_by_charge.csv"] = with_units(extractor.transform_by_charge(spectra))
    return tables
