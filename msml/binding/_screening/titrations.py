"""Divide a table into its titrations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from .._titration.conditions import LABELS, titration_keys
from .._titration.table import titrant_levels

Key = dict[str, Any]


@dataclass(frozen=True)
class Titration:
    key: Key  # its compound, condition and temperature, as far as the table has them
    rows: np.ndarray  # positions in the table, with those of the controls
    with_ligand: np.ndarray  # those of them that have ligand

    @property
    def name(self) -> str:
        return titration_name(self.key)


def titration_name(key: Key) -> str:
    """The name of a titration in flags and plots."""
    parts = [str(key[name]) for name in (*LABELS, "pool") if key.get(name, "") != ""]
    return ", ".join(parts + ([f"{key['temperature']:g} °C"] if "temperature" in key else []))


def find_titrations(table: pd.DataFrame) -> list[Titration]:
    """Rows without ligand, under a compound that has no others, are controls for every compound."""
    keys = titration_keys(table)
    if keys.columns.empty:
        raise InputError("a screen needs a column 'compound', 'condition' or 'temperature'")
    has_ligand = titrant_levels(table) > 0
    if not has_ligand.any():
        raise InputError("no point has any ligand")
    names, values = list(keys), list(keys.itertuples(index=False, name=None))
    tested = set(keys["compound"][has_ligand]) if "compound" in keys else None
    own: dict[tuple, list[int]] = {values[row]: [] for row in np.flatnonzero(has_ligand)}
    controls: dict[tuple, list[int]] = {}
    for row, key in enumerate(values):
        if tested is not None and key[0] not in tested:
            controls.setdefault(key[1:], []).append(row)
        elif key in own:
            own[key].append(row)
    found = []
    for key, listed in own.items():
        rows = np.sort(listed + controls.get(key[1:], []))
        found.append(Titration(dict(zip(names, key, strict=True)), rows, rows[has_ligand[rows]]))
    return found
