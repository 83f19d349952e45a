"""The options of ``msml deconvolve``, and what they mean."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

from typer import Option

from ..._core.errors import InputError
from ..._core.units import NUMBER
from .._options import Scans, TableOptions
from .._ranges import SUBUNIT, Window, seconds, window


@dataclass(frozen=True)
class Reading:
    """The arguments of `read_profile`."""

    time_range: Window | None
    ms_level: int
    polarity: str | None
    scans: str | None
    accept_short: bool


@dataclass(frozen=True)
class DeconvolverParameters:
    """Those of `MassDeconvolver`, but for the polarity, which the file may give."""

    axis: str
    mz_range: Window | None
    mass_range: str | Window
    charge_range: str | tuple[int, int]
    resolution: str | float
    baseline: str | float
    noise: str | float
    min_height: float


@dataclass(frozen=True)
class Settings:
    """What the options mean, as summary.json records it."""

    reading: Reading
    table: TableOptions
    deconvolver: DeconvolverParameters
    subunits: dict[str, float]
    counts: dict[str, tuple[int, int]]
    ligands: dict[str, float]


@dataclass(frozen=True)
class Options:
    """The options as they are typed."""

    subunit: Annotated[
        list[str] | None,
        Option(
            help="NAME:MASS in Da, or NAME:MASS:COUNTS as HSP:17985:10-45, to assign stoichiometries. Repeat it."
        ),
    ] = None
    ligand: Annotated[list[str] | None, Option(help="NAME:MASS in Da, to name a spacing. Repeat it.")] = None
    polarity: Annotated[
        str | None, Option(help="positive or negative; by default the file's, or else positive.")
    ] = None
    axis: Annotated[str, Option(help="What the first column is: mz, mass or auto.")] = "auto"
    mz_range: Annotated[str | None, Option(help="The m/z window to use, as 3000-8000.")] = None
    mass_range: Annotated[str, Option(help="The masses to look for, in Da: auto, or as 50000-200000.")] = (
        "auto"
    )
    charge_range: Annotated[str, Option(help="Of each species' tallest peak: auto, or as 10-40.")] = "auto"
    resolution: Annotated[str, Option(help="m/z over a peak's SD: auto or a value.")] = "auto"
    baseline: Annotated[str, Option(help="auto or a fixed intensity.")] = "auto"
    noise: Annotated[str, Option(help="The SD of a peak's height: auto or an intensity.")] = "auto"
    min_height: Annotated[float, Option(help="A species needs a peak of this share of the tallest.")] = 0.002
    time_range: Annotated[str | None, Option(help="Scans to sum, in seconds: 30-90, or 0.5-1.5min.")] = None
    ms_level: Annotated[int, Option(help="The MS level of the scans to sum.")] = 1
    scans: Scans = None
    accept_short: Annotated[
        bool, Option("--accept-short", help="Read a text export that has fewer points than its header says.")
    ] = False
    table: TableOptions = field(default_factory=TableOptions)

    def parse(self) -> Settings:
        polarity = self.polarity and self.polarity.lower()
        deconvolver = DeconvolverParameters(
            self.axis.lower().replace("/", ""),
            None if self.mz_range is None else window("--mz-range", self.mz_range),
            "auto" if self.mass_range.lower() == "auto" else window("--mass-range", self.mass_range),
            _charges(self.charge_range),
            _number("--resolution", self.resolution),
            _number("--baseline", self.baseline),
            _number("--noise", self.noise),
            self.min_height,
        )
        return Settings(
            Reading(seconds(self.time_range), self.ms_level, polarity, self.scans, self.accept_short),
            self.table,
            deconvolver,
            *_named_masses("--subunit", self.subunit or []),
            _named_masses("--ligand", self.ligand or [])[0],
        )


def _number(option: str, text: str) -> str | float:
    if text.lower() == "auto":
        return "auto"
    if not re.fullmatch(NUMBER, text.strip()):
        raise InputError(f"{option} must be auto or a number, not {text!r}")
    return float(text)


def _charges(text: str) -> str | tuple[int, int]:
    if text.lower() == "auto":
        return "auto"
    low, high = window("--charge-range", text)
    if not (low.is_integer() and high.is_integer()):
        raise InputError(f"--charge-range must be whole numbers, not {text!r}")
    return int(low), int(high)


def _named_masses(option: str, texts: Sequence[str]) -> tuple[dict[str, float], dict[str, tuple[int, int]]]:
    """Return the masses, and the counts of those that have them."""
    masses, counts = {}, {}
    for text in texts:
        match = SUBUNIT.fullmatch(text.strip())
        if not match:
            raise InputError(
                f"{option} must be NAME:MASS, as ADH:36840, in Da and with no commas; not {text!r}"
            )
        name, mass, low, high = match.groups()
        if name in masses:
            raise InputError(f"{option} names {name!r} twice")
        masses[name] = float(mass)
        if low:
            counts[name] = int(low), int(high or low)
    return masses, counts
