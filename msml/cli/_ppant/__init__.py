"""Find and identify phosphopantetheine peptides in MS2 data."""

from pathlib import Path

from .._demo import DemoStep
from .._task import Task
from . import detect, search, train

COMMANDS = {
    "ppant train": train.command,
    "ppant detect": detect.command,
    "ppant search": search.command,
}


def demo_steps(inputs: Path, out: Path) -> list[DemoStep]:
    runs = [inputs / "run.mgf"]
    naming = search.Settings(search.DatabaseOptions(inputs / "proteins.fasta"), detect.Settings())
    return [
        DemoStep(
            "Training a PPant detector",
            Task("ppant train", train.analyse, train.Settings(from_ms3=True)),
            runs,
        ),
        DemoStep("Detecting PPant spectra", Task("ppant detect", detect.analyse, detect.Settings()), runs),
        DemoStep("Naming PPant sites", Task("ppant search", search.analyse, naming), runs),
    ]
