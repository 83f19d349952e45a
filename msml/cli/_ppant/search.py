"""``msml ppant search``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..._core.errors import InputError
from .._options import BatchOptions, Out, TableOptions
from .._run import run
from .._task import Overview, Task
from . import detect
from .options import Runs
from .parsing import parse_fixed, parse_modifications, parse_tolerance

if TYPE_CHECKING:
    from ...report._analysis import Analysis


@dataclass(frozen=True)
class DatabaseOptions:
    fasta: Annotated[Path, Option(help="The proteins: FASTA, or UniProt's XML, flat file or TSV.")]
    sites: Annotated[
        Path | None, Option(help="Known sites: a UniProt file or a feature table; else the motif.")
    ] = None
    table: TableOptions = field(default_factory=TableOptions)


@dataclass(frozen=True)
class SearchOptions:
    """The options that are parameters of PPantSearch as they stand."""

    enzyme: Annotated[str, Option(help="trypsin, trypsin/p, lys-c, glu-c, chymotrypsin, ...")] = "trypsin"
    specificity: Annotated[str, Option(help="semi, full or none.")] = "semi"
    missed_cleavages: int = 2
    fragment_tolerance: Annotated[float, Option(help="In m/z; about 0.02 for high resolution.")] = 0.5
    fdr: Annotated[float, Option(help="The false-discovery rate to accept, as a fraction.")] = 0.01
    scorer: Annotated[Path | None, Option(help="A saved BreakScorer; else the shipped one.")] = None
    ppant: Annotated[bool, Option(help="Search plain peptides with --no-ppant --detector none.")] = True


@dataclass(frozen=True)
class MassOptions:
    """The options whose text must be read first."""

    fixed: Annotated[
        list[str] | None,
        Option(help="As K=229.1629, repeatable, added to C=57.02146; C=0 or none for plain cysteine."),
    ] = None
    variable: Annotated[list[str] | None, Option(help="As M=15.9949 or nterm=42.0106; repeatable.")] = None
    precursor_tolerance: Annotated[str, Option(help="With its unit: 2.5Da or 20ppm.")] = "2.5Da"


@dataclass(frozen=True)
class DerivedParameters:
    """The parameters of PPantSearch that follow from the detector and the `MassOptions`."""

    thiol: str
    cargo: float
    mask_tolerance: float
    trust_charge: bool
    fixed_modifications: dict[str, float]
    variable_modifications: dict[str, float]
    precursor_tolerance: float
    precursor_unit: str

    @classmethod
    def of(cls, detection: detect.Settings, masses: MassOptions) -> DerivedParameters:
        features = detection.load_model()[0]
        tolerance, unit = parse_tolerance(masses.precursor_tolerance)
        return cls(
            thiol=features.thiol,
            cargo=features.cargo,
            mask_tolerance=features.tolerance,
            trust_charge=features.trust_charge,
            fixed_modifications=parse_fixed(masses.fixed or []),
            variable_modifications=parse_modifications(masses.variable or []),
            precursor_tolerance=tolerance,
            precursor_unit=unit,
        )


@dataclass(frozen=True)
class Settings:
    """Of the second stage. summary.json records the search's parameters as they were used."""

    database: DatabaseOptions
    search: SearchOptions
    derived: DerivedParameters
    list_cargo: bool = False

    def parameters(self) -> dict[str, Any]:
        return asdict(self.search) | asdict(self.derived)


def command(
    runs: Runs,
    *,
    database: DatabaseOptions,
    detection: detect.Settings,
    masses: MassOptions,
    search: SearchOptions,
    list_cargo: Annotated[
        bool, Option("--list-cargo", help="List possible cargo masses for spectra without an accepted match.")
    ] = False,
    out: Out = Path("msml-ppant-search"),
    options: BatchOptions,
) -> None:
    """Detect PPant spectra, then name their peptide, protein and serine."""
    from ...ppant import checked_search

    settings = Settings(database, search, DerivedParameters.of(detection, masses), list_cargo)
    # Refuse a mistake before the detection, which may take long.
    checked_search(**settings.parameters())
    for path in (database.fasta, database.sites, search.scorer):
        if path and not path.is_file():
            raise InputError("there is no such file", path)
    second_stage = Overview(partial(identify, n_jobs=options.jobs), settings, is_second_stage=True)
    run(Task("ppant search", detect.analyse, detection), runs, out, options, second_stage)


def identify(folders: Mapping[Path, Path], settings: Settings, n_jobs: int | None = None) -> Analysis:
    """Search the spectra that were detected in these runs together, so that they share their q-values."""
    from ...io import read_proteins
    from ...ppant import PPantSearch
    from ...report._ppant.hits import iter_hits
    from ...report._ppant.search import add_cargo, search_analysis

    database = settings.database
    proteins = read_proteins(database.fasta, database.sites, **vars(database.table))
    search = PPantSearch(**settings.parameters(), n_jobs=n_jobs).fit(proteins)
    hits = list(iter_hits(folders))
    found = search.search([hit.spectrum for hit in hits])
    analysis = search_analysis(search, hits, found, list(folders), settings.database.fasta)
    if settings.list_cargo:
        add_cargo(analysis, hits, found, search.mask_tolerance)
    return analysis
