"""Find and identify phosphopantetheine peptides in MS2 data."""

from pathlib import Path

from ..._core.files import write_atomic
from .._demo import DemoStep
from . import detect, search, train

COMMANDS = {
    "ppant train": train.command,
    "ppant detect": detect.command,
    "ppant search": search.command,
}


def demo_steps(inputs: Path, out: Path) -> list[DemoStep]:
    run, fasta = write_ppant_inputs(inputs)
    training = train.Settings(from_ms3=True)
    detection = detect.Settings()
    detected = {run: out / "ppant-detect"}
    derived = search.DerivedParameters.of(detection, search.MassOptions())
    naming = search.Settings(search.DatabaseOptions(fasta), search.SearchOptions(), derived)
    return [
        DemoStep("ppant train", "Training a PPant detector", lambda: train.analyse([run], training)),
        DemoStep("ppant detect", "Detecting PPant spectra", lambda: detect.analyse([run], detection)),
        DemoStep("ppant search", "Naming PPant sites", lambda: search.identify(detected, naming)),
    ]


def write_ppant_inputs(inputs: Path) -> tuple[Path, Path]:
    """Write run.mgf, proteins.fasta and labels.csv, and return the first two."""
    from ...datasets._ppant import make_ppant_run
    from ...io import write_mgf

    made = make_ppant_run()
    write_mgf(made.scans, inputs / "run.mgf")
    write_atomic(
        inputs / "proteins.fasta", (f">{name} simulated\n{text}\n" for name, text in made.proteins.items())
    )
    write_atomic(inputs / "labels.csv", made.truth[["scan", "label", "peptide"]].to_csv(index=False))
    return inputs / "run.mgf", inputs / "proteins.fasta"
