"""The columns that tell one titration from another: ``compound``, ``condition`` and ``temperature``."""

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.thermal import kelvin
from .table import finite, refuse_rows, titrant_levels

LABELS = ("compound", "condition")
ROOM_TEMPERATURE = 25.0
_DRIFT = 2.0  # °C; readings within this range are one temperature
_GAP = 1.0  # °C between the readings of two temperatures


def temperature_levels(table: pd.DataFrame) -> np.ndarray:
    """Each row's temperature in °C, with readings that only drift replaced by their mean."""
    readings = finite(table, "temperature")
    distinct, position = np.unique(readings, return_inverse=True)
    for end in (distinct[0], distinct[-1]):
        kelvin(end)
    if np.ptp(distinct) <= _DRIFT:
        return np.full(len(readings), readings.mean().round(2))
    cluster = np.cumsum(np.diff(distinct, prepend=distinct[0]) > _GAP)[position]
    grouped = pd.Series(readings).groupby(cluster)
    is_ramp = (grouped.max() - grouped.min()).max() > _DRIFT
    return readings if is_ramp else grouped.transform("mean").round(2).to_numpy()


def titration_keys(table: pd.DataFrame) -> pd.DataFrame:
    """For each row, those of the three columns that the table has."""
    keys = {}
    for name in LABELS:
        if name in table:
            unnamed = table[name].isna().to_numpy()
            refuse_rows(table, unnamed & (titrant_levels(table) > 0), f"the {name} is missing")
            keys[name] = np.where(unnamed, "", table[name].astype(str))
    if "temperature" in table:
        keys["temperature"] = temperature_levels(table)
    return pd.DataFrame(keys, index=range(len(table)))


def varying_columns(table: pd.DataFrame) -> list[str]:
    """The columns by which the table holds several titrations. Rows without ligand may have any name."""
    if not any(name in table.columns for name in (*LABELS, "temperature")):
        return []
    keys = titration_keys(table)[titrant_levels(table) > 0]
    return [name for name in keys if keys[name].nunique() > 1]


def refuse_several_titrations(table: pd.DataFrame) -> None:
    for name in varying_columns(table):
        raise InputError(
            f"the column {name!r} shows several titrations, which must not be pooled; give the table to "
            "msml.binding.fit_screen, or select the rows of one"
        )


def temperature_of(table: pd.DataFrame, setting: float) -> float:
    """The temperature of one titration: that of its column, or else the setting."""
    kelvin(setting)
    if "temperature" not in table.columns:
        return setting
    recorded = float(np.median(temperature_levels(table)))
    if setting != ROOM_TEMPERATURE and abs(setting - recorded) > _DRIFT:
        raise InputError(
            f"the temperature was given as {setting:g} °C, but its column says {recorded:g}; leave one out"
        )
    return recorded
