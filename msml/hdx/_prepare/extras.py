"""Columns that only a comparison needs, carried beside X.

A stored study knows its data by the columns of X, so these cannot be among them. They are text in ``attrs``,
which pandas can copy, compare and store.
"""

import json

import pandas as pd

from .peptides import naming_columns

EXTRAS = ("undeuterated", "reference", "reference_se", "disagreement")  # all in Da, but for the last


def pack_extras(uptake: pd.DataFrame) -> str:
    return json.dumps(uptake.filter([*naming_columns(uptake), "time", *EXTRAS]).to_dict("list"))


def with_extras(table: pd.DataFrame) -> pd.DataFrame:
    """Add them to the rows of X that are left, in any order."""
    if "extras" not in table.attrs:
        return table
    extras = pd.DataFrame(json.loads(table.attrs["extras"]))
    keys = [name for name in extras if name not in EXTRAS and name in table]
    found = table[keys].merge(extras.drop_duplicates(keys), how="left").filter(EXTRAS)
    return table.assign(**{name: values.to_numpy() for name, values in found.items()})
