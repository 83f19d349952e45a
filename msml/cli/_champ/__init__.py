"""``msml champ``: the stoichiometries in the native spectrum of an assembly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from ..._core.errors import InputError
from .._demo import DemoStep
from .._options import BatchOptions, Out
from .._run import run, run_pooled
from .._script import Script
from .._task import Task
from .options import Options, Settings

if TYPE_CHECKING:
    from ...champ import ChampFitter
    from ...report import Report


def command(
    files: Annotated[list[Path], Argument(help="Spectra as text, xlsx, mzML or mzXML; several are a batch.")],
    *,
    options: Options,
    out: Out = Path("msml-champ"),
    running: BatchOptions,
) -> None:
    """Find the stoichiometries in a native mass spectrum."""
    if not options.series:
        run(Task("champ", analyse, options.parse()), files, out, running)
    elif len(files) > 1 or options.peak:
        raise InputError("--series takes one sheet that lists the spectra, and no --peak")
    else:
        run_pooled(Task("champ", analyse_series, options.parse()), files, out, running)


def analyse(paths: Sequence[Path], settings: Settings, script: Script) -> Report:
    """Fit the one spectrum in ``paths``."""
    from ...io import read_profile

    (path,) = paths
    reading = _reading(settings) | vars(settings.table)
    X, y = script.call("X, y", read_profile, path, **reading)
    fitter = _fitter(settings, reading, script)
    with _naming(path):
        fit = script.fit("fit", fitter, X, y)
    return script.report(fit, X, y, peaks=settings.peaks or None, reference=bool(settings.reference) or None)


def analyse_series(paths: Sequence[Path], settings: Settings, script: Script) -> Report:
    """Fit the spectra that the one sheet in ``paths`` lists. The table options are for the sheet."""
    from ...champ import fit_series
    from ...io import read_profile, read_series

    (path,) = paths
    reading = _reading(settings)
    sheet = script.call("sheet", read_series, path, **vars(settings.table))
    spectra = [
        script.call(f"X{n}, y{n}", read_profile, file, **reading) for n, file in enumerate(sheet["file"])
    ]
    fitter = _fitter(settings, reading, script)
    with _naming(path):
        series = script.call("series", fit_series, fitter, spectra, sheet)
    return script.report(series, reference=bool(settings.reference) or None)


def _reading(settings: Settings) -> dict[str, Any]:
    """The arguments with which every spectrum is read."""
    names = ("time_range", "ms_level", "scans", "accept_short")
    return {name: getattr(settings, name) for name in names} | {"polarity": settings.fitter.polarity}


def _fitter(settings: Settings, reading: dict[str, Any], script: Script) -> ChampFitter:
    from ...champ import ChampFitter, with_reference
    from ...io import read_profile

    fitter = ChampFitter(**vars(settings.fitter))
    if settings.reference is None:
        return fitter
    X, y = script.call("X_bare, y_bare", read_profile, settings.reference, **reading)
    with _naming(settings.reference):
        return script.call("fitter", with_reference, fitter, X, y)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Say which file an error of the fit is about."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, path) from None


def demo_steps(inputs: Path, out: Path) -> list[DemoStep]:
    options = Options(subunit=["HSP:17985:10-45", "Luc:60803:0-4"], detector="tof")
    task = Task("champ", analyse, options.parse())
    return [DemoStep("Stoichiometries of an assembly", task, [inputs / "assembly.txt"])]


COMMANDS = {"champ": command}
