"""``msml ppant search``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..._core.errors import InputError
from .._console import say
from .._options import BatchOptions, Out, TableOptions
from .._run import run
from .._script import Script
from .._task import SecondStage, Task
from . import detect
from .options import Runs
from .parsing import parse_fixed, parse_modifications, parse_tolerance

if TYPE_CHECKING:
    from ..._core.spectrum import Spectrum
    from ...report import Report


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

    def parameters(self) -> dict[str, Any]:
        """Those of PPantSearch that the user set."""
        given: dict[str, Any] = {
            "fixed_modifications": parse_fixed(self.fixed) if self.fixed else None,
            "variable_modifications": parse_modifications(self.variable or []) or None,
            "fragment_tolerance": self.fragment_tolerance,
        }
        if self.precursor_tolerance is not None:
            given["precursor_tolerance"], given["precursor_unit"] = parse_tolerance(self.precursor_tolerance)
        return {name: value for name, value in given.items() if value is not None}


@dataclass(frozen=True)
class Settings:
    database: DatabaseOptions
    detection: detect.Settings
    masses: MassOptions = field(default_factory=MassOptions)
    search: SearchOptions = field(default_factory=SearchOptions)
    list_cargo: bool = False

    def parameters(self) -> dict[str, Any]:
        """Those of PPantSearch. It looks for the arm as the detector did."""
        from ...ppant import PPantFeatures, load_model

        arm = {}
        if self.detection.model:
            trained = load_model(self.detection.model).get_params()
            features = next((each for each in trained.values() if isinstance(each, PPantFeatures)), None)
            names = ("thiol", "cargo", "tolerance", "charges", "trust_charge")
            arm = {name: getattr(features, name) for name in names} if features else {}
        arm |= self.detection.features.parameters()
        arm = {"mask_tolerance" if name == "tolerance" else name: value for name, value in arm.items()}
        return (
            asdict(self.search)
            | {"preset": self.detection.preset, "recalibrate": self.detection.recalibrate}
            | arm
            | self.masses.parameters()
        )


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
    from ...ppant import PPantSearch

    settings = Settings(database, detection, masses, search, list_cargo)
    # Refuse a mistake before the detection, which may take long.
    detection.check(runs)
    PPantSearch(**settings.parameters())._check()
    for path in (database.fasta, database.sites, search.scorer):
        if path and not path.is_file():
            raise InputError("there is no such file", path)
    if not search.ppant and detection.detector != "none":
        say("Only the spectra that are called PPant are searched. To search all, add --detector none.")
    second_stage = SecondStage(partial(identify, n_jobs=options.jobs), settings)
    run(Task("ppant search", detect.analyse, detection), runs, out, options, second_stage)


def identify(folders: Mapping[Path, Path], settings: Settings, script: Script, n_jobs: int = 1) -> Report:
    """Search the spectra that were detected in these runs together, so that they share their q-values."""
    from ...io import read_hits

    return _search(script.call("hits", read_hits, folders), list(folders), settings, script, n_jobs)


def analyse(paths: Sequence[Path], settings: Settings, script: Script) -> Report:
    """Both stages on one run, without a folder between them."""
    detection = detect.detect(paths, settings.detection, script)
    return _search(script.attribute(detection, "hits"), list(paths), settings, script)


def _search(
    hits: list[Spectrum], runs: list[Path], settings: Settings, script: Script, n_jobs: int = 1
) -> Report:
    from ...io import read_proteins
    from ...ppant import PPantSearch

    database = settings.database
    proteins = script.call(
        "proteins", read_proteins, database.fasta, sites=database.sites, **vars(database.table)
    )
    search = script.fit(
        "search", PPantSearch(**settings.parameters(), n_jobs=None if n_jobs == 1 else n_jobs), proteins
    )
    groups = {run: settings.detection.group_of(run) for run in runs} if settings.detection.group else None
    return script.report(search, hits, runs=groups or runs, list_cargo=settings.list_cargo or None)
