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
    elif len(files) > 1 or options.peak or options.tandem:
        raise InputError("--series takes one sheet that lists the spectra, and no --peak or --tandem")
    else:
        run_pooled(Task("champ", analyse_series, options.parse()), files, out, running)


def analyse(paths: Sequence[Path], settings: Settings, script: Script) -> Report:
    """Fit the one spectrum in ``paths``."""
    from ...io import read_profile, read_tandem

    (path,) = paths
    reading = _reading(settings, path, settings.table.sheet) | vars(settings.table)
    X, y = script.call("X, y", read_profile, path, **reading)
    fitter = _fitter(settings, reading, script)
    with _naming(path):
        fit = script.fit("fit", fitter, X, y)
    tandem = script.call("tandem", read_tandem, settings.tandem) if settings.tandem else None
    return script.report(fit, X, y, peaks=settings.peaks or None, tandem=tandem)


def analyse_series(paths: Sequence[Path], settings: Settings, script: Script) -> Report:
    """Fit the spectra that the one sheet in ``paths`` lists. The table options are for the sheet."""
    from ...champ import fit_series
    from ...io import read_series, read_series_spectra

    (path,) = paths
    sheet = script.call("sheet", read_series, path, **vars(settings.table))
    reading = _reading(settings, sheet["file"][0])
    spectra = script.call("spectra", read_series_spectra, sheet, **reading)
    fitter = script.let("fitter", _fitter(settings, reading, script))
    with _naming(path):
        series = script.call("series", fit_series, fitter, spectra, sheet)
    return script.report(series)


def _reading(settings: Settings, path: Path, sheet: str | None = None) -> dict[str, Any]:
    """The arguments with which every spectrum is read."""
    from ...io import read_polarity

    polarity: str | None = settings.fitter.polarity
    if polarity == "auto":
        polarity = read_polarity(path, ms_level=settings.ms_level, scans=settings.scans, sheet=sheet)
    names = ("time_range", "ms_level", "scans", "accept_short")
    return {name: getattr(settings, name) for name in names} | {"polarity": polarity}


def _fitter(settings: Settings, reading: dict[str, Any], script: Script) -> ChampFitter:
    from ...champ import ChampFitter
    from ...io import read_profile

    parameters: dict[str, Any] = vars(settings.fitter) | {"polarity": reading["polarity"] or "positive"}
    if not parameters["mass_tolerance"]:
        del parameters["mass_tolerance"]
    if settings.reference is not None:
        parameters["reference"] = script.call("X_bare, y_bare", read_profile, settings.reference, **reading)
    return ChampFitter(**parameters)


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
