"""``msml champ``: the stoichiometries in the native spectrum of an assembly."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from ..._core.errors import InputError
from .._demo import DemoStep
from .._options import BatchOptions, Out, TableOptions
from .._run import run, run_pooled
from .._task import Overview, Task
from .options import Options, Settings

if TYPE_CHECKING:
    import numpy as np

    from ...champ import ChampFitter
    from ...report._analysis import Analysis


def command(
    files: Annotated[list[Path], Argument(help="Spectra as text, xlsx, mzML or mzXML; several are a batch.")],
    *,
    options: Options,
    out: Out = Path("msml-champ"),
    running: BatchOptions,
) -> None:
    """Find the stoichiometries in a native mass spectrum."""
    from ...report._champ import compare

    if not options.series:
        run(Task("champ", analyse, options.parse()), files, out, running, Overview(compare, None))
    elif len(files) > 1 or options.peak:
        raise InputError("--series takes one sheet that lists the spectra, and no --peak")
    else:
        run_pooled(Task("champ", analyse_series, options.parse()), files, out, running)


def _read(path: Path, settings: Settings, table: TableOptions) -> tuple[np.ndarray, np.ndarray]:
    from ...io import read_profile

    return read_profile(
        path,
        settings.time_range,
        ms_level=settings.ms_level,
        polarity=settings.fitter.polarity,
        scans=settings.scans,
        **vars(table),
    )


def _fitter(settings: Settings, table: TableOptions) -> ChampFitter:
    from ...champ import ChampFitter, with_reference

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
    from ...champ import fit_series
    from ...io import read_series
    from ...report._champ import describe_series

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
    from ...report._champ import describe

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
    from ..._core.files import write_atomic
    from ...datasets import make_assembly_spectrum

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
