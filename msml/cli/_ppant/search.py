"""``msml ppant search``."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..._core.errors import InputError
from .._untyped import Force, Jobs, Out, Scheduler, Track, run
from . import detect
from .options import (
    Cargo,
    Detector,
    InferCharge,
    Model,
    Runs,
    Thiol,
    Tolerance,
    feature_settings,
    load_detector,
)

if TYPE_CHECKING:
    from ...report._analysis import Analysis

_RESIDUE_NAME = re.compile(
    "ALA|ARG|AS[NP]|CYS|GL[NUY]|HIS|ILE|LEU|LYS|MET|PHE|PRO|SER|THR|TRP|TYR|VAL|.*TERM.*"
)


def command(
    runs: Runs,
    fasta: Annotated[Path, typer.Option(help="The proteins: FASTA, or UniProt's XML, flat file or TSV.")],
    sites: Annotated[
        Path | None, typer.Option(help="Known sites: a UniProt file or a feature table; else the motif.")
    ] = None,
    detector: Detector = "both",
    model: Model = None,
    thiol: Thiol = None,
    cargo: Cargo = None,
    tolerance: Tolerance = None,
    infer_charge: InferCharge = False,
    enzyme: Annotated[
        str, typer.Option(help="trypsin, trypsin/p, lys-c, glu-c, chymotrypsin, ...")
    ] = "trypsin",
    specificity: Annotated[str, typer.Option(help="semi, full or none.")] = "semi",
    missed_cleavages: int = 2,
    fixed: Annotated[
        list[str] | None,
        typer.Option(help="As K=229.1629, repeatable, added to C=57.02146; C=0 or none for plain cysteine."),
    ] = None,
    variable: Annotated[
        list[str] | None, typer.Option(help="As M=15.9949 or nterm=42.0106; repeatable.")
    ] = None,
    precursor_tolerance: Annotated[str, typer.Option(help="With its unit: 2.5Da or 20ppm.")] = "2.5Da",
    fragment_tolerance: Annotated[float, typer.Option(help="In m/z; about 0.02 for high resolution.")] = 0.5,
    fdr: Annotated[float, typer.Option(help="The false-discovery rate to accept, as a fraction.")] = 0.01,
    scorer: Annotated[Path | None, typer.Option(help="A saved BreakScorer; else the shipped one.")] = None,
    ppant: Annotated[
        bool, typer.Option(help="Search plain peptides with --no-ppant --detector none.")
    ] = True,
    list_cargo: Annotated[
        bool,
        typer.Option(
            "--list-cargo", help="List possible cargo masses for spectra without an accepted match."
        ),
    ] = False,
    out: Out = Path("msml-ppant-search"),
    track: Track = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Detect PPant spectra, then name their peptide, protein and serine."""
    from ...ppant import PPantSearch

    features = feature_settings(thiol, cargo, tolerance, infer_charge)
    used = load_detector(model, features)[0]
    search: dict[str, Any] = {
        **{"thiol": used.thiol, "cargo": used.cargo, "mask_tolerance": used.tolerance},
        **{"trust_charge": used.trust_charge, "enzyme": enzyme, "specificity": specificity},
        **{"missed_cleavages": missed_cleavages, "fragment_tolerance": fragment_tolerance},
        **{"fdr": fdr, "scorer": scorer, "ppant": ppant},
        "fixed_modifications": _fixed(fixed or []),
        "variable_modifications": _modifications(variable or []),
        **_precursor_tolerance(precursor_tolerance),
    }
    PPantSearch(**search)._check()  # before the detection, which may take long
    for path in (fasta, sites, scorer):
        if path and not path.is_file():
            raise InputError("there is no such file", path)
    run(
        "ppant search",
        detect.analyse,
        runs,
        {"model": model, "detector": detector} | features,
        out=out,
        track=track,
        jobs=jobs,
        scheduler=scheduler,
        force=force,
        combine=lambda folders, **settings: identify(folders, **settings, n_jobs=jobs),
        combine_settings={"fasta": fasta, "sites": sites, "list_cargo": list_cargo} | search,
    )


def _fixed(texts: Sequence[str]) -> dict[str, float]:
    """Cysteine stays alkylated beside other modifications, unless it is named or they include "none"."""
    from ...ppant._chemistry.peptides import ALKYLATED_CYSTEINE

    usual = {} if "none" in map(str.lower, texts) else ALKYLATED_CYSTEINE
    return {where: mass for where, mass in (usual | _modifications(texts)).items() if mass}


def _modifications(texts: Sequence[str]) -> dict[str, float]:
    masses: dict[str, float] = {}
    for text in texts:
        if text.lower() != "none":
            residues, _, mass = text.partition("=")
            places = _places(residues.strip())
            if not places or not re.fullmatch(r"[+-]?\d*[.,]?\d+", mass.strip()):
                raise InputError(
                    "write a modification as M=15.9949, STY=79.9663 or nterm=42.0106, with one-letter codes "
                    f"in capitals, not {text!r}"
                )
            for where in places:
                if where in masses:
                    raise InputError(f"{where} is given two modifications of one kind; it can have one")
                masses[where] = float(mass.replace(",", "."))
    return masses


def _places(residues: str) -> list[str]:
    """The residues of "STY"; none for a word such as "Met" or "cterm", whose letters are residues too."""
    if re.fullmatch(r"(?i)n-?term", residues):
        return ["nterm"]
    is_word = _RESIDUE_NAME.fullmatch(residues) or (residues[1:] and not residues.isupper())
    return [] if is_word or not residues.isalpha() else list(residues.upper())


def _precursor_tolerance(text: str) -> dict[str, Any]:
    for unit in ("Da", "ppm"):
        number = text.lower().removesuffix(unit.lower())
        if number != text.lower() and number.strip().replace(".", "", 1).isdecimal():
            return {"precursor_tolerance": float(number), "precursor_unit": unit}
    raise InputError(f"write the precursor tolerance with its unit, as 2.5Da or 20ppm, not {text!r}")


def identify(
    folders: Mapping[Path, Path],
    fasta: Path,
    sites: Path | None = None,
    list_cargo: bool = False,
    **settings: Any,
) -> Analysis:
    """Search the spectra that were detected in these runs together, so that they share their q-values."""
    from ...io import read_proteins
    from ...ppant import PPantSearch
    from ...report._ppant.detect import iter_hits
    from ...report._ppant.search import add_cargo, search_analysis

    search = PPantSearch(**settings).fit(read_proteins(fasta, sites))
    hits = list(iter_hits(folders))
    found = search.search([spectrum for _, spectrum in hits])
    analysis = search_analysis(search, hits, found, list(folders), fasta)
    if list_cargo:
        add_cargo(analysis, hits, found, search.mask_tolerance)
    return analysis
