"""The options of ``msml kd``."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from typer import Option

from .._options import Scans, TableOptions


def _spectra(text: str, *names: str) -> Any:
    return Option(*names, help=text, rich_help_panel="For a sheet of spectra")


def _sites(text: str, *names: str) -> Any:
    return Option(*names, help=text, rich_help_panel="For one protein with one ligand")


def _scheme(text: str) -> Any:
    return Option(help=text, rich_help_panel="For a reaction scheme")


@dataclass(frozen=True)
class SpectraSettings:
    """The options for a sheet of spectra."""

    ligand_mass: Annotated[float | None, _spectra("The mass that one bound ligand adds, in Da.")] = None
    protein_mass: Annotated[
        float | None, _spectra("In Da. By default the strongest species, or the protein that binds most.")
    ] = None
    reference_mass: Annotated[
        str,
        _spectra(
            "A protein in the same spectra that shows only adducts: its mass in Da, auto (if there is one) or none."
        ),
    ] = "auto"
    extract: Annotated[
        str,
        _spectra(
            "How to measure the bound states: free (amplitudes of the ligand-free peak), binomial (one occupancy), "
            "integrate, shift (of the mean mass), deconvolve, or auto (free wherever it can be used)."
        ),
    ] = "auto"
    adducts: Annotated[
        int | None,
        _spectra("Peaks to measure beyond the last site. By default up to 3, if the first holds signal."),
    ] = None
    axis: Annotated[str, _spectra("mz, mass (already deconvolved) or auto.")] = "auto"
    polarity: Annotated[
        str | None, _spectra("positive or negative. By default the files' own, or positive.")
    ] = None
    charges: Annotated[str | None, _spectra("Charge states to sum, as 8-11 or 8,9. By default all.")] = None
    mass_range: Annotated[str | None, _spectra("The window to fit in Da, as 43000-46000.")] = None
    mz_range: Annotated[str | None, _spectra("Use only this m/z range, as 2000-6000.")] = None
    scans: Scans = None
    accept_short: Annotated[
        bool, _spectra("Read an export that has fewer points than its header says.", "--accept-short")
    ] = False


@dataclass(frozen=True)
class SiteSettings:
    """The options of a `KdEstimator` that a reaction scheme does not have."""

    sites: Annotated[
        int | None, _sites("Number of specific sites. It is needed unless the peaks end at I1.")
    ] = None
    model: Annotated[
        str, _sites("stepwise (a constant for each step), identical (equal, independent sites), hill or mwc.")
    ] = "stepwise"
    nonspecific: Annotated[
        str,
        _sites(
            "The series of adducts: none, geometric, poisson, reference (as on a reference protein), or auto (that "
            "protein if there is one, and else geometric if adducts show)."
        ),
    ] = "auto"
    correct: Annotated[
        bool, _sites("Remove adducts first, as Shimon et al. do, instead of fitting them.", "--correct")
    ] = False
    threshold: Annotated[
        float | None,
        _sites("When adducts are removed first, ignore peaks below this share of the tallest; usually 0.05."),
    ] = None
    method: Annotated[
        str, _sites("global, pointwise (Wendt's mean ± SD) or regression (Shimon's eq. 10).")
    ] = "global"
    max_ligand: Annotated[float | None, _sites("Leave out points above this total ligand, in µM.")] = None
    competitor_kd: Annotated[
        float | None, _sites("The competitor's Kd in µM, if it is known. Otherwise it is fitted.")
    ] = None
    pools: Annotated[
        str, _sites("auto (compounds with the same I0 shared their spectra, and compete) or no.")
    ] = "auto"


@dataclass(frozen=True)
class SchemeSettings:
    reaction: Annotated[
        list[str] | None, _scheme('A reaction, as "P + P = P2" or "PL + T = PLT". Repeat it for each one.')
    ] = None
    mass: Annotated[
        list[str] | None,
        _scheme("A component's mass in Da, as P=29000. Spectra need one for each component."),
    ] = None
    known_kd: Annotated[
        list[str] | None, _scheme("A constant to hold, in µM, as Kd2=0.5 for the second reaction.")
    ] = None


@dataclass(frozen=True)
class Settings:
    protein: Annotated[float | None, Option(help="Total protein in µM, if the file has no such column.")] = (
        None
    )
    unit: Annotated[str | None, Option(help="M, mM, uM, nM or pM, if the file's headers give no unit.")] = (
        None
    )
    response: Annotated[
        str | None,
        Option(
            help="Signal per molecule: a factor per bound ligand (0.9), one per state (1,0.9,0.8) or by species "
            "(P2=1.5); fit; or none (all equal). By default it is fitted for species of very different mass, where "
            "the mass balance determines it."
        ),
    ] = None
    fit_protein: Annotated[
        bool, Option("--fit-protein", help="Fit the concentration of active protein. It needs tight binding.")
    ] = False
    plateau: Annotated[
        str,
        Option(
            help="Fit a plateau below 100%: auto (if it significantly improves the fit), yes, no, or its cause: "
            "inactive, lost or stripped."
        ),
    ] = "auto"
    offset: Annotated[
        str,
        Option(
            help="Fit signal at the complex's mass without ligand: auto, yes, no, or its cause: background or "
            "carried. With --reaction, auto is no."
        ),
    ] = "auto"
    bootstrap: Annotated[
        int, Option(help="Take the intervals from this many bootstrap refits, instead of the jackknife.")
    ] = 0
    seed: Annotated[int, Option(help="Seed of the bootstrap.")] = 0
    temperature: Annotated[
        float, Option(help="In °C, for the free energies, if the file has no such column.")
    ] = 25.0
    ligand: SiteSettings = SiteSettings()
    scheme: SchemeSettings = SchemeSettings()
    spectra: SpectraSettings = SpectraSettings()
    table: TableOptions = field(default_factory=TableOptions)
