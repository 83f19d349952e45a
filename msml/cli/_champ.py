"""``msml champ``: the stoichiometries in the native spectrum of an assembly."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .._core.errors import InputError
from ._demo import DemoStep
from ._options import BatchOptions, Out, Scans, TableOptions
from ._run import run, run_pooled
from ._task import Overview, Task

if TYPE_CHECKING:
    import numpy as np

    from ..champ import ChampFitter
    from ..report._analysis import Analysis

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_RANGE = re.compile(rf"\s*(?P<low>{_NUMBER})\s*(?:(?:[-–:]|to)\s*(?P<high>{_NUMBER}))?\s*")
_SUBUNIT = re.compile(rf"(.+?)\s*[:=]\s*({_NUMBER})\s*:\s*(\d+)\s*(?:[-–]\s*(\d+))?\s*")
_TOLERANCE = re.compile(rf"(?:(?P<name>.+?)\s*[:=]\s*)?(?P<size>{_NUMBER})\s*(?P<percent>%)?")

Window = tuple[float, float]
Condition = str | float | Window


@dataclass(frozen=True)
class FitterParameters:
    """The parameters of `ChampFitter`."""

    subunits: dict[str, float]
    counts: dict[str, tuple[int, int]]
    mz_range: Window | None
    detector: str | None
    stage: str
    polarity: str
    baseline: str | float
    random_state: int
    charge_offset: Condition
    adducts: Condition
    resolution: Condition
    charge_width: Condition
    tail: Condition
    tail_length: Condition
    mass_tolerance: float | dict[str, float]
    charge_scale: Condition
    charge_exponent: Condition
    second_share: Condition
    unlisted: bool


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


@dataclass(frozen=True)
class Options:
    """The options as they are typed."""

    subunit: Annotated[
        list[str],
        Option(help="NAME:MASS:COUNTS with the mass in Da, as HSP:17985:10-45 or MSP:44290:1. Repeat it."),
    ]
    mz_range: Annotated[str | None, Option(help="The m/z window to fit, as 7500-13000.")] = None
    detector: Annotated[str, Option(help="tof for a time-of-flight instrument, else none.")] = "none"
    stage: Annotated[str, Option(help="surface, set, free or auto.")] = "auto"
    polarity: Annotated[str, Option(help="positive or negative.")] = "positive"
    peak: Annotated[
        list[float] | None,
        Option(help="An m/z whose composition to report, by default the tallest. Repeat it."),
    ] = None
    time_range: Annotated[str | None, Option(help="Scans to sum, in seconds: 30-90, or 0.5-1.5min.")] = None
    ms_level: Annotated[int, Option(help="The MS level of the scans to sum.")] = 1
    scans: Scans = None
    table: TableOptions = field(default_factory=TableOptions)
    charge_offset: Annotated[str, Option(help="F: auto, a value, or a range to search, as -5:2.")] = "auto"
    adducts: Annotated[str, Option(help="Q: auto, a value or a range.")] = "auto"
    resolution: Annotated[str, Option(help="R, m/z over a peak's SD: auto, a value or a range.")] = "auto"
    charge_width: Annotated[str, Option(help="Z_W: auto, a value or a range.")] = "auto"
    baseline: Annotated[str, Option(help="auto, none, constant, smooth, flexible or a fixed intensity.")] = (
        "auto"
    )
    tail: Annotated[str, Option(help="A peak's share in its tail: auto, a value or a range.")] = "auto"
    tail_length: Annotated[str, Option(help="In peak SDs: auto, a value or a range.")] = "auto"
    mass_tolerance: Annotated[
        list[str] | None,
        Option(help="How far a mass may be off, by default 1.5%. 0 fixes all; NAME:0 or NAME:3% is for one."),
    ] = None
    charge_scale: Annotated[str, Option(help="A factor on the charges: auto, a value or a range.")] = "auto"
    charge_exponent: Annotated[str, Option(help="In place of 0.533: auto, a value or a range.")] = "auto"
    second_share: Annotated[str, Option(help="Of a second charge population: auto, a value or a range.")] = (
        "auto"
    )
    unlisted: Annotated[bool, Option(help="Look for species that the counts do not allow for.")] = True
    reference: Annotated[
        Path | None, Option(help="A spectrum of the bare protein, to set the conditions.")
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
            mz_range=None if self.mz_range is None else _window("--mz-range", self.mz_range),
            detector=None if detector in ("none", "orbitrap") else detector,
            stage=self.stage.lower(),
            polarity=self.polarity.lower(),
            baseline=float(self.baseline) if re.fullmatch(_NUMBER, self.baseline) else self.baseline.lower(),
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
        )
        return Settings(
            fitter,
            self.peak or [],
            _seconds(self.time_range),
            self.ms_level,
            self.scans,
            self.table,
            self.reference,
        )


def command(
    files: Annotated[list[Path], Argument(help="Spectra as text, xlsx, mzML or mzXML; several are a batch.")],
    *,
    options: Options,
    out: Out = Path("msml-champ"),
    running: BatchOptions,
) -> None:
    """Find the stoichiometries in a native mass spectrum."""
    from ..report._champ import compare

    if not options.series:
        run(Task("champ", analyse, options.parse()), files, out, running, Overview(compare, None))
    elif len(files) > 1 or options.peak:
        raise InputError("--series takes one sheet that lists the spectra, and no --peak")
    else:
        run_pooled(Task("champ", analyse_series, options.parse()), files, out, running)


def _subunits(texts: Sequence[str]) -> tuple[dict[str, float], dict[str, tuple[int, int]]]:
    from ..champ import count_ranges

    masses, counts = {}, {}
    for text in texts:
        match = _SUBUNIT.fullmatch(text.strip())
        if not match:
            raise InputError(
                "--subunit must be NAME:MASS:COUNTS, as HSP:17985:10-45, with the mass in Da and no commas; "
                f"not {text!r}"
            )
        name, mass, low, high = match.groups()
        if name in masses:
            raise InputError(f"--subunit names {name!r} twice")
        masses[name], counts[name] = float(mass), (int(low), int(high or low))
    count_ranges(masses, counts)  # refuses bad ones before a file is read
    return masses, counts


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


def _window(option: str, text: str) -> Window:
    match = _RANGE.fullmatch(text)
    if not match or not match["high"] or float(match["low"]) > float(match["high"]):
        raise InputError(f"{option} must be two ascending numbers, as LOW-HIGH, not {text!r}")
    return float(match["low"]), float(match["high"])


def _seconds(text: str | None) -> Window | None:
    if text is None:
        return None
    start, end = _window("--time-range", re.sub("(min|s)$", "", text))
    unit = 60 if text.endswith("min") else 1
    return unit * start, unit * end


def _condition(option: str, text: str) -> Condition:
    if text.lower() == "auto":
        return "auto"
    match = _RANGE.fullmatch(text)
    if not match:
        raise InputError(f"{option} must be auto, a number or LOW:HIGH, not {text!r}")
    return (float(match["low"]), float(match["high"])) if match["high"] else float(match["low"])


def _read(path: Path, settings: Settings, table: TableOptions) -> tuple[np.ndarray, np.ndarray]:
    from ..io import read_profile

    return read_profile(
        path,
        settings.time_range,
        ms_level=settings.ms_level,
        polarity=settings.fitter.polarity,
        scans=settings.scans,
        **vars(table),
    )


def _fitter(settings: Settings, table: TableOptions) -> ChampFitter:
    from ..champ import ChampFitter, with_reference

    fitter = ChampFitter(**vars(settings.fitter))
    if settings.reference is None:
        return fitter
    X, y = _read(settings.reference, settings, table)
    try:
        return with_reference(fitter, X, y)
    except InputError as error:
        raise InputError(error.cause, settings.reference) from None


def analyse_series(paths: Sequence[Path], settings: Settings) -> Analysis:
    """Fit the spectra that the one sheet in ``paths`` lists. The table options are for the sheet."""
    from ..champ import fit_series
    from ..io import read_series
    from ..report._champ import describe_series

    (path,) = paths
    sheet = read_series(path, **vars(settings.table))
    files, variable = sheet["file"].tolist(), sheet.columns[1]
    spectra = [_read(file, settings, TableOptions()) for file in files]
    fitter = _fitter(settings, TableOptions())
    try:
        series = fit_series(fitter, spectra, sheet[variable], variable)
    except InputError as error:
        raise InputError(error.cause, path) from None
    return describe_series(series, spectra, files, settings.reference is not None)


def analyse(paths: Sequence[Path], settings: Settings) -> Analysis:
    """Fit the one spectrum in ``paths``."""
    from ..report._champ import describe

    (path,) = paths
    X, y = _read(path, settings, settings.table)
    fit = _fitter(settings, settings.table)
    try:
        fit.fit(X, y)
    except InputError as error:
        raise InputError(error.cause, path) from None
    return describe(fit, X, y, settings.peaks, settings.reference is not None)


def demo(inputs: Path) -> Analysis:
    """Write the simulated spectrum of a chaperone with its target into ``inputs``, and analyse it."""
    from .._core.files import write_atomic
    from ..datasets import make_assembly_spectrum

    data = make_assembly_spectrum(baseline=0.03, detector="tof", random_state=0)
    path = inputs / "assembly.txt"
    rows = (f"{mz:.3f}\t{1000 * height:.1f}\n" for mz, height in zip(data.X[:, 0], data.y, strict=True))
    write_atomic(path, ["Simulated spectrum of HSP18.1 with luciferase\n", "m/z\tIntensity\n", *rows])
    options = Options(subunit=["HSP:17985:10-45", "Luc:60803:0-4"], detector="tof")
    analysis = analyse([path], options.parse())
    analysis.inputs.append(path)
    return analysis


def demo_steps(inputs: Path, out: Path) -> list[DemoStep]:
    return [DemoStep("champ", "Stoichiometries of an assembly", lambda: demo(inputs))]


COMMANDS = {"champ": command}
