"""Carry the measurement through a pipeline, so that its last step is scored on that.

A transformer changes the data, and a setting that tidies them more would look better on its own output.
So each transformer notes, in the ``attrs`` of the table that it returns, what was measured for each row and
how to get there from a prediction. The note is one string, because pandas copies and compares ``attrs`` at
every step. It is found by the rows' values: it follows a subset or a shuffle, and lapses if a value is
edited.
"""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ._table import count_peaks, peak_names

_KEY = "msml.measured"


@dataclass(frozen=True)
class Measured:
    """What lies behind a transformed table: ``rows`` holds arrays with one entry a row."""

    rows: dict[str, np.ndarray] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)


def _fingerprints(table: pd.DataFrame) -> list[int]:
    names = ["protein", "ligand", "mean_bound", *peak_names(count_peaks(table.columns))]
    values = np.column_stack([table[name].to_numpy(dtype=float) for name in names if name in table.columns])
    return [hash(tuple(row)) for row in values.tolist()]


def remember(table: pd.DataFrame, measured: Measured) -> pd.DataFrame:
    """Attach the note to a transformer's output."""
    rows = {name: values.tolist() for name, values in measured.rows.items()}
    table.attrs[_KEY] = json.dumps([_fingerprints(table), rows, measured.settings])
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
    return Measured({name: np.array(values)[order] for name, values in rows.items()}, settings)
