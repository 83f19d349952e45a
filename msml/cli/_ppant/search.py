"""``msml ppant search``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..._core.errors import InputError
from .._console import say
from .._options import BatchOptions, Out, TableOptions
from .._run import run
from .._task import Overview, Task
from . import detect
from .options import AUTO, Runs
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
    min_length: Annotated[int, Option(help="The shortest peptide, in residues.")] = 6
    max_length: Annotated[int, Option(help="The longest, up to 120; carrier peptides are long.")] = 80
    fdr: Annotated[float, Option(help="The false-discovery rate to accept, as a fraction.")] = 0.01
    scorer: Annotated[Path | None, Option(help="A saved BreakScorer; else the shipped one.")] = None
    ppant: Annotated[bool, Option(help="Search plain peptides with --no-ppant --detector none.")] = True


@dataclass(frozen=True)
class MassOptions:
    """The options whose text must be read first, or that the preset fills in."""

    fixed: Annotated[
        list[str] | None,
        Option(help="As K=229.1629, repeatable, added to C=57.02146; C=0 or none for plain cysteine."),
    ] = None
    variable: Annotated[list[str] | None, Option(help="As M=15.9949 or nterm=42.0106; repeatable.")] = None
    precursor_tolerance: Annotated[
        str | None, Option(help="With its unit.  [default: 2.5Da for an ion trap, else 20ppm]")
    ] = None
    fragment_tolerance: Annotated[
        float | None, Option(help="In m/z.  [default: 0.5 for an ion trap, else 0.02]")
    ] = None


@dataclass(frozen=True)
class DerivedParameters:
    """The parameters of PPantSearch that follow from the detector, the preset and the `MassOptions`."""

    thiol: Any
    cargo: float
    mask_tolerance: float
    charges: tuple[int, ...]
    trust_charge: bool
    fixed_modifications: dict[str, float]
    variable_modifications: dict[str, float]
    precursor_tolerance: float
    precursor_unit: str
    fragment_tolerance: float

    @classmethod
    def of(cls, detection: detect.Settings, masses: MassOptions) -> DerivedParameters:
        from ...ppant import PRESETS

        features = detection.load_model()[0]
        preset = PRESETS["ion-trap" if detection.preset == AUTO else detection.preset]
        tolerance, unit = preset.precursor_tolerance, preset.precursor_unit
        if masses.precursor_tolerance is not None:
            tolerance, unit = parse_tolerance(masses.precursor_tolerance)
        fragments = masses.fragment_tolerance
        return cls(
            thiol=features.thiol,
            cargo=features.cargo,
            mask_tolerance=features.tolerance,
            charges=tuple(features.charges),
            trust_charge=features.trust_charge,
            fixed_modifications=parse_fixed(masses.fixed or []),
            variable_modifications=parse_modifications(masses.variable or []),
            precursor_tolerance=tolerance,
            precursor_unit=unit,
            fragment_tolerance=preset.fragment_tolerance if fragments is None else fragments,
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

    detection = detection.for_runs(runs)
    settings = Settings(database, search, DerivedParameters.of(detection, masses), list_cargo)
    # Refuse a mistake before the detection, which may take long.
    checked_search(**settings.parameters())
    for path in (database.fasta, database.sites, search.scorer):
        if path and not path.is_file():
            raise InputError("there is no such file", path)
    if not search.ppant and detection.detector != "none":
        say("Only the spectra that are called PPant are searched. To search all, add --detector none.")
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
