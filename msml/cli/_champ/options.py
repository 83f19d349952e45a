"""The options of ``msml champ``, and what they mean."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from typer import Option

from ..._core.errors import InputError
from ..._core.units import NUMBER, RANGE
from .._options import Scans, TableOptions
from .._ranges import SUBUNIT, Window, seconds, window

_TOLERANCE = re.compile(rf"(?:(?P<name>.+?)\s*[:=]\s*)?(?P<size>{NUMBER})\s*(?P<percent>%)?")
_COUNT = re.compile(r"\s*(?:(?P<name>.+?)\s*[:=]\s*)?(?P<low>\d+)\s*(?:[-–]\s*(?P<high>\d+))?\s*")

Count = int | tuple[int, int]
Condition = str | float | Window


@dataclass(frozen=True)
class FitterParameters:
    """The parameters of `ChampFitter`."""

    subunits: dict[str, float]
    counts: dict[str, tuple[int, int]]
    mz_range: Window | None
    detector: str | None
    stage: str
    polarity: str  # or "auto", for that which the file states
    baseline: str | float
    random_state: int
    charge_offset: Condition
    adducts: Condition
    resolution: Condition
    charge_width: Condition
    tail: Condition
    tail_length: Condition
    mass_tolerance: dict[str, float]
    charge_scale: Condition
    charge_exponent: Condition
    second_share: Condition
    unlisted: bool
    own_charges: bool
    ligand_charge: Condition
    fine_structure: str | None
    total: Count | dict[str, Count] | None
    exclude: list[dict[str, Count]] | None
    axis: str


@dataclass(frozen=True)
class Settings:
    """What the options mean, as summary.json records it."""

    fitter: FitterParameters
    peaks: list[float]
    time_range: Window | None
    ms_level: int
    scans: str | None
    table: TableOptions
    reference: Path | None
    tandem: Path | None
    accept_short: bool


@dataclass(frozen=True)
class Options:
    """The options as they are typed."""

    subunit: Annotated[
        list[str],
        Option(help="NAME:MASS:COUNTS with the mass in Da, as HSP:17985:10-45 or MSP:44290:1. Repeat it."),
    ]
    total: Annotated[
        list[str] | None,
        Option(help="The total count of every species, as 4 or 4-8; or of some subunits, as light+heavy:4."),
    ] = None
    exclude: Annotated[
        list[str] | None, Option(help="A combination of counts that cannot occur, as A=0,B=1-2. Repeat it.")
    ] = None
    mz_range: Annotated[str | None, Option(help="The m/z window to fit, as 7500-13000.")] = None
    detector: Annotated[str, Option(help="tof for a time-of-flight instrument, else none.")] = "none"
    stage: Annotated[
        str, Option(help="How freely the abundances vary: surface, set, free, or auto for an F-test.")
    ] = "auto"
    polarity: Annotated[str, Option(help="positive, negative, or auto: as the file says, else positive.")] = (
        "auto"
    )
    axis: Annotated[str, Option(help="mz, mass for a deconvolved spectrum, or auto.")] = "auto"
    peak: Annotated[
        list[float] | None,
        Option(help="An m/z whose composition to report, by default the tallest. Repeat it."),
    ] = None
    time_range: Annotated[str | None, Option(help="Scans to sum, in seconds: 30-90, or 0.5-1.5min.")] = None
    ms_level: Annotated[int, Option(help="The MS level of the scans to sum.")] = 1
    scans: Scans = None
    accept_short: Annotated[
        bool, Option("--accept-short", help="Read a text export that has fewer points than its header says.")
    ] = False
    table: TableOptions = field(default_factory=TableOptions)
    charge_offset: Annotated[
        str, Option(help="Added to the empirical charge (F): auto, a value, or a range to search, as -5:2.")
    ] = "auto"
    adducts: Annotated[str, Option(help="Size of the unresolved adducts (Q): auto, a value or a range.")] = (
        "auto"
    )
    resolution: Annotated[str, Option(help="m/z over a peak's SD (R): auto, a value or a range.")] = "auto"
    charge_width: Annotated[str, Option(help="SD of the charges (Z_W): auto, a value or a range.")] = "auto"
    baseline: Annotated[str, Option(help="auto, none, constant, smooth, flexible or a fixed intensity.")] = (
        "auto"
    )
    tail: Annotated[str, Option(help="A peak's share in its tail: auto, a value or a range.")] = "auto"
    tail_length: Annotated[str, Option(help="Length of that tail in peak SDs: auto, a value or a range.")] = (
        "auto"
    )
    mass_tolerance: Annotated[
        list[str] | None,
        Option(help="How far a mass may be off, by default 1.5%. 0 fixes all; NAME:0 or NAME:3% is for one."),
    ] = None
    charge_scale: Annotated[str, Option(help="A factor on the charges: auto, a value or a range.")] = "auto"
    charge_exponent: Annotated[
        str, Option(help="Exponent of the charge law, usually 0.533: auto, a value or a range.")
    ] = "auto"
    second_share: Annotated[
        str, Option(help="Share of a second charge population: auto, a value or a range.")
    ] = "auto"
    unlisted: Annotated[bool, Option(help="Look for species that the counts do not allow for.")] = True
    own_charges: Annotated[bool, Option(help="Let a resolved species have a charge envelope of its own.")] = (
        True
    )
    ligand_charge: Annotated[
        str, Option(help="Share of a small ligand's mass that adds charge: auto, a value or a range.")
    ] = "auto"
    fine_structure: Annotated[
        bool, Option(help="Look for side peaks that all species share, as of salts or sugars.")
    ] = True
    tandem: Annotated[
        Path | None,
        Option(help="A table from tandem MS to compare with: m/z, each subunit's count, and abundance."),
    ] = None
    reference: Annotated[
        Path | None, Option(help="A spectrum of the bare protein, to set the conditions and the peak shape.")
    ] = None
    series: Annotated[
        bool,
        Option(
            "--series", help="The file is a sheet of spectra, with a ratio, time or temperature for each."
        ),
    ] = False
    seed: Annotated[int, Option(min=0, max=2**32 - 1, help="Seed of the intervals.")] = 0

    def parse(self) -> Settings:
        subunits, counts = _subunits(self.subunit)
        detector = self.detector.lower()
        fitter = FitterParameters(
            subunits,
            counts,
            mz_range=None if self.mz_range is None else window("--mz-range", self.mz_range),
            detector=None if detector in ("none", "orbitrap") else detector,
            stage=self.stage.lower(),
            polarity=self.polarity.lower(),
            baseline=float(self.baseline) if re.fullmatch(NUMBER, self.baseline) else self.baseline.lower(),
            random_state=self.seed,
            charge_offset=_condition("--charge-offset", self.charge_offset),
            adducts=_condition("--adducts", self.adducts),
            resolution=_condition("--resolution", self.resolution),
            charge_width=_condition("--charge-width", self.charge_width),
            tail=_condition("--tail", self.tail),
            tail_length=_condition("--tail-length", self.tail_length),
            mass_tolerance=_tolerances(self.mass_tolerance or [], list(subunits)),
            charge_scale=_condition("--charge-scale", self.charge_scale),
            charge_exponent=_condition("--charge-exponent", self.charge_exponent),
            second_share=_condition("--second-share", self.second_share),
            unlisted=self.unlisted,
            own_charges=self.own_charges,
            ligand_charge=_condition("--ligand-charge", self.ligand_charge),
            fine_structure="auto" if self.fine_structure else None,
            total=_total(self.total or [], list(subunits)),
            exclude=[_combination(text) for text in self.exclude or []] or None,
            axis=self.axis.lower().replace("/", ""),
        )
        return Settings(
            fitter,
            self.peak or [],
            seconds(self.time_range),
            self.ms_level,
            self.scans,
            self.table,
            self.reference,
            self.tandem,
            self.accept_short,
        )


def _subunits(texts: Sequence[str]) -> tuple[dict[str, float], dict[str, tuple[int, int]]]:
    masses, counts = {}, {}
    for text in texts:
        match = SUBUNIT.fullmatch(text.strip())
        if not match or match[3] is None:
            raise InputError(
                "--subunit must be NAME:MASS:COUNTS, as HSP:17985:10-45, with the mass in Da and no commas; "
                f"not {text!r}"
            )
        name, mass, low, high = match.groups()
        if name in masses:
            raise InputError(f"--subunit names {name!r} twice")
        masses[name], counts[name] = float(mass), (int(low), int(high or low))
    return masses, counts


def _count(option: str, text: str, example: str) -> tuple[str | None, Count]:
    if not (match := _COUNT.fullmatch(text)):
        raise InputError(f"{option} must be like {example}, not {text!r}")
    return match["name"], (int(match["low"]), int(match["high"])) if match["high"] else int(match["low"])


def _total(texts: Sequence[str], names: Sequence[str]) -> Count | dict[str, Count] | None:
    totals = dict(_count("--total", text, "4, 4-8 or light+heavy:4") for text in texts)
    if list(totals) == [None]:
        return totals[None]
    return {name or "+".join(names): count for name, count in totals.items()} or None


def _combination(text: str) -> dict[str, Count]:
    counts = dict(_count("--exclude", part, "A=0,B=1-2") for part in text.split(","))
    if None in counts:
        raise InputError(f"--exclude must name the subunit of each count, as A=0,B=1-2, not {text!r}")
    return {str(name): count for name, count in counts.items()}


def _tolerances(texts: Sequence[str], names: Sequence[str]) -> dict[str, float]:
    """Return the tolerances that were given, by subunit; one for a named subunit goes before one for all."""
    for_all, by_name = {}, {}
    for text in texts:
        match = _TOLERANCE.fullmatch(text.strip())
        if not match or (float(match["size"]) and not match["percent"]):
            raise InputError(f"--mass-tolerance must be 0 or a percentage, as 0.5% or HSP:0.5%, not {text!r}")
        share = float(match["size"]) / 100
        if match["name"]:
            by_name[match["name"]] = share
        else:
            for_all = dict.fromkeys(names, share)
    return for_all | by_name


def _condition(option: str, text: str) -> Condition:
    if text.lower() == "auto":
        return "auto"
    match = RANGE.fullmatch(text)
    if not match:
        raise InputError(f"{option} must be auto, a number or LOW:HIGH, not {text!r}")
    return (float(match["low"]), float(match["high"])) if match["high"] else float(match["low"])
