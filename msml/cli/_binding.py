"""``msml kd``: dissociation constants from a titration."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .._core.errors import InputError
from ._demo import DemoStep
from ._untyped import Force, Jobs, Out, Scheduler, Track, run

if TYPE_CHECKING:
    from ..report._analysis import Analysis


def command(
    files: Annotated[
        list[Path], Argument(help="Peak tables, or sheets that list spectra; several are replicates.")
    ],
    sites: Annotated[
        int | None, Option(help="Number of specific sites; needed unless the peaks end at I1.")
    ] = None,
    protein: Annotated[
        float | None, Option(help="Total protein in µM, if the file has no such column.")
    ] = None,
    unit: Annotated[
        str | None, Option(help="M, mM, uM, nM or pM, if the file's headers give no unit.")
    ] = None,
    model: Annotated[str, Option(help="stepwise, identical, hill or mwc.")] = "stepwise",
    nonspecific: Annotated[
        str,
        Option(help="Adducts: none, geometric, poisson, reference, or auto (by whether the data show any)."),
    ] = "auto",
    correct: Annotated[
        bool,
        Option("--correct", help="Remove adducts first, as Shimon et al. do, instead of fitting them."),
    ] = False,
    threshold: Annotated[
        float | None,
        Option(help="With --correct: ignore peaks below this share of the tallest; usually 0.05."),
    ] = None,
    method: Annotated[
        str, Option(help="global, pointwise (Wendt's mean ± SD) or regression (Shimon's).")
    ] = "global",
    max_ligand: Annotated[
        float | None, Option(help="Leave out points above this total ligand, in µM.")
    ] = None,
    response: Annotated[
        str | None, Option(help="Response factor per bound ligand, or one a state (1,0.9,0.8), or fit.")
    ] = None,
    fit_protein: Annotated[
        bool, Option("--fit-protein", help="Fit the active protein's concentration.")
    ] = False,
    bootstrap: Annotated[int, Option(help="Take the intervals from this many bootstrap refits.")] = 0,
    seed: Annotated[int, Option(help="Seed of the bootstrap.")] = 0,
    temperature: Annotated[float, Option(help="In °C, for the free energies.")] = 25.0,
    ligand_mass: Annotated[float | None, Option(help="Spectra: the mass that a ligand adds, in Da.")] = None,
    protein_mass: Annotated[
        float | None, Option(help="Spectra: in Da; by default the strongest species.")
    ] = None,
    extract: Annotated[str, Option(help="Spectra: free, binomial, integrate or shift.")] = "free",
    adducts: Annotated[
        int | None,
        Option(help="Spectra: peaks to measure beyond the last site; 3 if --nonspecific names a series."),
    ] = None,
    axis: Annotated[str, Option(help="Spectra: mz, mass or auto.")] = "auto",
    polarity: Annotated[
        str | None, Option(help="Spectra: positive or negative; text files count as positive.")
    ] = None,
    charges: Annotated[
        str | None, Option(help="Spectra: charge states to sum, as 8-11 or 8,9; by default all.")
    ] = None,
    mass_range: Annotated[
        str | None, Option(help="Spectra: the window to fit in Da, as 43000-46000.")
    ] = None,
    each: Annotated[bool, Option("--each", help="Analyse each file as a titration of its own.")] = False,
    out: Out = Path("msml-kd"),
    track: Track = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Fit dissociation constants to a titration."""
    settings = dict(locals())
    shared = {name: settings.pop(name) for name in ("out", "track", "jobs", "scheduler", "force")}
    run("kd", analyse, settings.pop("files"), settings, pooled=not settings.pop("each"), **shared)


def analyse(
    paths: Sequence[Path],
    *,
    sites: int | None = None,
    protein: float | None = None,
    unit: str | None = None,
    nonspecific: str = "auto",
    correct: bool = False,
    threshold: float | None = None,
    **settings: Any,
) -> Analysis:
    """Analyse the files as replicates of one titration; the settings are the command's options."""
    from sklearn.base import clone

    from ..binding import NonspecificCorrector, compare_models
    from ..io import read_titration
    from ..report._binding import describe
    from . import _binding_settings as choose

    table = read_titration(paths, protein, unit)
    try:
        sites = choose.sites(table, sites)
        extractor = choose.extractor(table, sites, nonspecific, correct, settings)
        peaks = extractor.fit_transform(table) if extractor else table
        fit = choose.estimator(sites, settings)
        series = choose.series(peaks, sites, nonspecific, correct)
        corrector = None
        if series and (correct or series == "reference" or fit.method != "global"):
            corrector = NonspecificCorrector(sites, series, threshold=threshold)
        else:
            fit.set_params(nonspecific=series)
        fitted = corrector.fit_transform(peaks) if corrector else peaks
        fit.fit(fitted)
        # Binomial peaks are made to suit one model, so they cannot judge between models.
        is_fair = not (extractor and extractor.method == "binomial")
        comparison = compare_models(clone(fit), fitted) if is_fair else None
    except InputError as error:
        raise InputError(
            error.cause, error.path or (paths[0] if len(paths) == 1 else None), error.line
        ) from None
    analysis = describe(fit, peaks, comparison, corrector, extractor, table)
    if extractor:
        analysis.inputs = [Path(spectrum.metadata["PATH"]) for spectrum in table["spectrum"]]
    return analysis


def demo(inputs: Path) -> Analysis:
    """Write a simulated peak table and a titration of spectra into ``inputs``, and analyse the table."""
    import numpy as np

    from .._core.files import write_atomic
    from ..datasets import make_titration, make_titration_spectra

    table = make_titration(random_state=0).X.rename(columns={"protein": "protein (uM)", "ligand": "ADP (uM)"})
    write_atomic(inputs / "titration.csv", table.round(4).to_csv(index=False, lineterminator="\n"))

    sheet = ["spectrum,protein (uM),ligand (uM)"]
    for row in make_titration_spectra(charges=range(7, 11), random_state=0).X.itertuples():
        name = f"titration_spectra/{row.ligand:g}uM.txt"
        points = np.column_stack([row.spectrum.mz, row.spectrum.intensity])
        write_atomic(inputs / name, "".join(f"{mz:.3f}\t{height:.1f}\n" for mz, height in points))
        sheet.append(f"{name},{row.protein:g},{row.ligand:g}")
    write_atomic(inputs / "titration_spectra.csv", "\n".join(sheet) + "\n")

    analysis = analyse([inputs / "titration.csv"], sites=2)
    analysis.inputs.append(inputs / "titration.csv")
    return analysis


def demo_steps(inputs: Path, out: Path) -> list[DemoStep]:
    return [DemoStep("kd", "Dissociation constants", lambda: demo(inputs))]


COMMANDS = {"kd": command}
