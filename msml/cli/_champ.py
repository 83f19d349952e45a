"""``msml champ``: the stoichiometries in the native spectrum of an assembly."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._core.errors import InputError
from ._demo import DemoStep
from ._untyped import Force, Jobs, Out, Scheduler, Track, run

if TYPE_CHECKING:
    from ..report._analysis import Analysis

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_RANGE = re.compile(rf"\s*({_NUMBER})\s*(?:(?:[-–:]|to)\s*({_NUMBER}))?\s*")
_SUBUNIT = re.compile(rf"(.+?)\s*[:=]\s*({_NUMBER})\s*:\s*(\d+)\s*(?:[-–]\s*(\d+))?\s*")
_CONDITIONS = ("charge_offset", "adducts", "resolution", "charge_width", "tail", "tail_length")


def command(
    files: Annotated[
        list[Path], typer.Argument(help="Spectra as text, xlsx, mzML or mzXML; several are a batch.")
    ],
    subunit: Annotated[
        list[str],
        typer.Option(
            help="NAME:MASS:COUNTS with the mass in Da, as HSP:17985:10-45 or MSP:44290:1. Repeat it."
        ),
    ],
    mz_range: Annotated[str | None, typer.Option(help="The m/z window to fit, as 7500-13000.")] = None,
    detector: Annotated[str, typer.Option(help="tof for a time-of-flight instrument, else none.")] = "none",
    stage: Annotated[str, typer.Option(help="surface, set, free or auto.")] = "auto",
    polarity: Annotated[str, typer.Option(help="positive or negative.")] = "positive",
    peak: Annotated[
        list[float] | None,
        typer.Option(help="An m/z whose composition to report, by default the tallest. Repeat it."),
    ] = None,
    time_range: Annotated[
        str | None, typer.Option(help="Scans to sum, in seconds: 30-90, or 0.5-1.5min.")
    ] = None,
    ms_level: Annotated[int, typer.Option(help="The MS level of the scans to sum.")] = 1,
    charge_offset: Annotated[
        str, typer.Option(help="F: auto, a value, or a range to search, as -5:2.")
    ] = "auto",
    adducts: Annotated[str, typer.Option(help="Q: auto, a value or a range.")] = "auto",
    resolution: Annotated[
        str, typer.Option(help="R, m/z over a peak's SD: auto, a value or a range.")
    ] = "auto",
    charge_width: Annotated[str, typer.Option(help="Z_W: auto, a value or a range.")] = "auto",
    baseline: Annotated[
        str, typer.Option(help="auto, none, constant, smooth or a fixed intensity.")
    ] = "auto",
    tail: Annotated[str, typer.Option(help="A peak's share in its tail: auto, a value or a range.")] = "auto",
    tail_length: Annotated[str, typer.Option(help="In peak SDs: auto, a value or a range.")] = "auto",
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Seed of the intervals.")] = 0,
    out: Out = Path("msml-champ"),
    track: Track = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Find the stoichiometries in a native mass spectrum."""
    subunits, counts = _subunits(subunit)
    settings: dict[str, Any] = {
        "subunits": subunits,
        "counts": counts,
        "mz_range": _window("--mz-range", mz_range),
        "detector": None if detector.lower() in ("none", "orbitrap") else detector.lower(),
        "stage": stage.lower(),
        "polarity": polarity.lower(),
        "peaks": peak or [],
        "time_range": _seconds(time_range),
        "ms_level": ms_level,
        "baseline": float(baseline) if re.fullmatch(_NUMBER, baseline) else baseline.lower(),
        "random_state": seed,
    }
    texts = (charge_offset, adducts, resolution, charge_width, tail, tail_length)
    settings |= {name: _condition(name, text) for name, text in zip(_CONDITIONS, texts, strict=True)}
    from ..report._champ import compare

    shared: dict[str, Any] = {
        "out": out,
        "track": track,
        "jobs": jobs,
        "scheduler": scheduler,
        "force": force,
    }
    run("champ", analyse, files, settings, combine=compare, **shared)


def _subunits(texts: Sequence[str]) -> tuple[dict[str, float], dict[str, tuple[int, int]]]:
    from ..champ._species import count_ranges

    masses, counts = {}, {}
    for text in texts:
        if not (match := _SUBUNIT.fullmatch(text.strip())):
            raise InputError(
                "--subunit must be NAME:MASS:COUNTS, as HSP:17985:10-45, with the mass in Da and no commas; "
                f"not {text!r}"
            )
        name, mass, low, high = match.groups()
        if name in masses:
            raise InputError(f"--subunit names {name!r} twice")
        masses[name], counts[name] = float(mass), (int(low), int(high or low))
    count_ranges(masses, counts)
    return masses, counts


def _window(option: str, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    match = _RANGE.fullmatch(text)
    if not match or not match[2] or float(match[1]) > float(match[2]):
        raise InputError(f"{option} must be two ascending numbers, as LOW-HIGH, not {text!r}")
    return float(match[1]), float(match[2])


def _seconds(text: str | None) -> tuple[float, float] | None:
    window = _window("--time-range", text and re.sub("(min|s)$", "", text))
    return (60 * window[0], 60 * window[1]) if window and text and text.endswith("min") else window


def _condition(name: str, text: str) -> str | float | tuple[float, float]:
    if text.lower() == "auto":
        return "auto"
    if not (match := _RANGE.fullmatch(text)):
        raise InputError(f"--{name.replace('_', '-')} must be auto, a number or LOW:HIGH, not {text!r}")
    return (float(match[1]), float(match[2])) if match[2] else float(match[1])


def analyse(
    paths: Sequence[Path],
    *,
    peaks: Sequence[float] = (),
    time_range: Sequence[float] | None = None,
    ms_level: int = 1,
    **settings: Any,
) -> Analysis:
    """Fit the one spectrum in ``paths``; the other settings are the parameters of `ChampFitter`."""
    from ..champ import ChampFitter
    from ..io import read_profile
    from ..report._champ import describe

    (path,) = paths
    fit = ChampFitter(**settings)
    X, y = read_profile(path, time_range, ms_level=ms_level, polarity=fit.polarity)
    try:
        fit.fit(X, y)
    except InputError as error:
        raise InputError(error.cause, path) from None
    return describe(fit, X, y, peaks)


def demo(inputs: Path) -> Analysis:
    """Write the simulated spectrum of a chaperone with its target into ``inputs``, and analyse it."""
    from .._core.files import write_atomic
    from ..datasets import make_assembly_spectrum

    data = make_assembly_spectrum(baseline=0.03, detector="tof", random_state=0)
    path = inputs / "assembly.txt"
    rows = (f"{mz:.3f}\t{1000 * height:.1f}\n" for mz, height in zip(data.X[:, 0], data.y, strict=True))
    write_atomic(path, ["Simulated spectrum of HSP18.1 with luciferase\n", "m/z\tIntensity\n", *rows])
    analysis = analyse([path], subunits=data.subunits, counts=data.counts, detector="tof")
    analysis.inputs.append(path)
    return analysis


def demo_steps(inputs: Path, out: Path) -> list[DemoStep]:
    return [DemoStep("champ", "Stoichiometries of an assembly", lambda: demo(inputs))]


COMMANDS = {"champ": command}
