"""The rows of real_data.py: one module per method with its ``ROWS``, and beside it the recorded verdicts."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd


@dataclass(frozen=True)
class Result:
    """What a command wrote."""

    folder: Path

    @property
    def summary(self) -> dict:
        return json.loads((self.folder / "summary.json").read_text("utf-8"))

    @property
    def headline(self) -> dict:
        return self.summary["headline"]

    def table(self, name: str) -> pd.DataFrame:
        """A table by its file's name, as "constants.csv"."""
        return pd.read_csv(
            self.folder / name, sep="\t" if name.endswith(".tsv") else ",", encoding="utf-8-sig"
        )


@dataclass(frozen=True)
class Row:
    """A plain command on real files, and the known answer."""

    name: str  # unique within its method
    # What follows `msml`, as a shell splits it. A word that starts with data/ is a real file. Only the options
    # that state facts of the experiment belong here, and none that tunes the analysis.
    command: str
    answer: str
    source: str  # of the answer
    judge: Callable[[Result], tuple[bool, str]]  # whether the result agrees with the answer, and what it was
    # Writes into the working folder what the command needs beside the real files, such as a sheet that lists
    # them. It is given the folder of the real files and the working folder.
    prepare: Callable[[Path, Path], None] | None = None
