"""The options of ``msml kd``."""

from dataclasses import dataclass, field
from typing import Annotated

from typer import Option

from .._options import Scans, TableOptions


@dataclass(frozen=True)
class SpectraSettings:
    """The options for a sheet of spectra."""

    ligand_mass: Annotated[float | None, Option(help="Spectra: the mass that a ligand adds, in Da.")] = None
    protein_mass: Annotated[
        float | None, Option(help="Spectra: in Da; by default the strongest species.")
    ] = None
    extract: Annotated[str, Option(help="Spectra: free, binomial, integrate or shift.")] = "free"
    adducts: Annotated[
        int | None,
        Option(help="Spectra: peaks to measure beyond the last site; by default up to 3, if any show."),
    ] = None
    axis: Annotated[str, Option(help="Spectra: mz, mass or auto.")] = "auto"
    polarity: Annotated[
        str | None, Option(help="Spectra: positive or negative; text files count as positive.")
    ] = None
    charges: Annotated[
        str | None, Option(help="Spectra: charge states to sum, as 8-11 or 8,9; by default all.")
    ] = None
    mass_range: Annotated[str | None, Option(help="Spectra: the window to fit in Da, as 43000-46000.")] = None
    mz_range: Annotated[str | None, Option(help="Spectra: use only this m/z range, as 2000-6000.")] = None
    scans: Scans = None
    accept_short: Annotated[
        bool, Option("--accept-short", help="Spectra: read an export with fewer points than its header says.")
    ] = False


@dataclass(frozen=True)
class Settings:
    sites: Annotated[
        int | None, Option(help="Number of specific sites; needed unless the peaks end at I1.")
    ] = None
    protein: Annotated[float | None, Option(help="Total protein in µM, if the file has no such column.")] = (
        None
    )
    unit: Annotated[str | None, Option(help="M, mM, uM, nM or pM, if the file's headers give no unit.")] = (
        None
    )
    model: Annotated[str, Option(help="stepwise, identical, hill or mwc.")] = "stepwise"
    nonspecific: Annotated[
        str,
        Option(help="Adducts: none, geometric, poisson, reference, or auto (by whether the data show any)."),
    ] = "auto"
    correct: Annotated[
        bool, Option("--correct", help="Remove adducts first, as Shimon et al. do, instead of fitting them.")
    ] = False
    threshold: Annotated[
        float | None,
        Option(help="With --correct: ignore peaks below this share of the tallest; usually 0.05."),
    ] = None
    method: Annotated[str, Option(help="global, pointwise (Wendt's mean ± SD) or regression (Shimon's).")] = (
        "global"
    )
    max_ligand: Annotated[float | None, Option(help="Leave out points above this total ligand, in µM.")] = (
        None
    )
    response: Annotated[
        str | None, Option(help="Response factor per bound ligand, or one a state (1,0.9,0.8), or fit.")
    ] = None
    fit_protein: Annotated[bool, Option("--fit-protein", help="Fit the active protein's concentration.")] = (
        False
    )
    bootstrap: Annotated[int, Option(help="Take the intervals from this many bootstrap refits.")] = 0
    seed: Annotated[int, Option(help="Seed of the bootstrap.")] = 0
    temperature: Annotated[
        float, Option(help="In °C, for the free energies, if the file has no such column.")
    ] = 25.0
    plateau: Annotated[
        str,
        Option(
            help="Fit a plateau below 100%: auto (if the data demand it), yes, no, inactive, lost or stripped."
        ),
    ] = "auto"
    offset: Annotated[
        str,
        Option(help="Fit signal at the complex's mass without ligand: auto, yes, no, background or carried."),
    ] = "auto"
    competitor_kd: Annotated[
        float | None, Option(help="The competitor's Kd in µM, if known; else it is fitted.")
    ] = None
    spectra: SpectraSettings = SpectraSettings()
    table: TableOptions = field(default_factory=TableOptions)
