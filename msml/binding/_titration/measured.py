"""Carry the measurement through a pipeline, so that its last step is scored on that.

A transformer changes the data, and a setting that tidies them more would look better on its own output.
So each transformer notes, in the ``attrs`` of the table that it returns, what was measured for each row and
how to get there from a prediction. The note is one string, because pandas copies and compares ``attrs`` at
every step. It is found by the rows' values: it follows a subset or a shuffle, and lapses if a value is
edited. Only `score` reads it, and says when it is gone; what a fit needs is in the table's columns.
"""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .table import peak_columns

_KEY = "msml.measured"
_BY_ROW = ("gram", "overlap", "ligand", "peaks", "reference")


@dataclass(frozen=True)
class Measured:
    """What lies behind a transformed table. Each array has one entry per row."""

    # From an extractor: the spectra as `explained_spectra` takes them.
    gram: np.ndarray | None = None
    overlap: np.ndarray | None = None
    # From a corrector: its input, and the adducts that it took away.
    ligand: np.ndarray | None = None
    peaks: np.ndarray | None = None
    reference: np.ndarray | None = None
    series: str | None = None
    kn: float = 0.0

    @property
    def is_known(self) -> bool:
        return self.gram is not None or self.peaks is not None


def _fingerprints(table: pd.DataFrame) -> list[int]:
    names = ["protein", "ligand", "mean_bound", *peak_columns(table.columns)]
    values = np.column_stack([table[name].to_numpy(dtype=float) for name in names if name in table.columns])
    return [hash(tuple(row)) for row in values.tolist()]


def remember(table: pd.DataFrame, measured: Measured) -> pd.DataFrame:
    """Attach the note to a transformer's output."""
    arrays = {name: getattr(measured, name) for name in _BY_ROW}
    rows = {name: values.tolist() for name, values in arrays.items() if values is not None}
    settings = {"series": measured.series, "kn": measured.kn}
    table.attrs[_KEY] = json.dumps([_fingerprints(table), rows, settings])
    return table


def recall(table: pd.DataFrame) -> Measured:
    """The note for these rows; an empty one if the table is itself the measurement."""
    if _KEY not in table.attrs:
        return Measured()
    known, rows, settings = json.loads(table.attrs[_KEY])
    wanted = _fingerprints(table)
    position = {fingerprint: row for row, fingerprint in enumerate(known)}
    if not all(fingerprint in position for fingerprint in wanted):
        return Measured()
    # Different measurements can give equal rows, which only their order tells apart.
    order = list(range(len(known))) if wanted == known else [position[each] for each in wanted]
    arrays = {name: np.array(values)[order] for name, values in rows.items()}
    return Measured(**(arrays | settings))
