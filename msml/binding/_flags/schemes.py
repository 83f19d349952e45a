"""The flags that only a reaction scheme has."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._core.flags import Flag, note, unsafe
from .._schemes.reactions import Scheme
from .._schemes.table import Columns, is_species_name
from .._titration.table import finite_columns

_USUAL_NOISE = 0.05  # the share of a spectrum that a species may have without being in the scheme


def column_flags(table: pd.DataFrame, scheme: Scheme, columns: Columns) -> Iterator[Flag]:
    """Columns of numbers that the scheme has no species for."""
    unused = list(map(str, columns.others))
    if species := [name for name in columns.others if is_species_name(str(name), scheme)]:
        others = np.maximum(finite_columns(table, species), 0).sum(axis=1)
        share = (others / (others + finite_columns(table, list(columns.measured.values())).sum(axis=1))).max()
        if share > _USUAL_NOISE:
            unused = [name for name in unused if name not in species]
            yield unsafe(
                "binding.excess_signal",
                f"Up to {share:.0%} of the signal is {', '.join(species)[:200]}, which no reaction forms. It was "
                "left out, also of the mass balance. Add its reaction.",
            )
    if unused:
        yield note(
            "io.unused_columns",
            f"The column(s) {', '.join(unused)[:300]} name no species, and were not used.",
        )
