"""Workbooks, whose sheets may hold a summary, one table, or a table for each state."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..._core.errors import InputError, StrPath
from ..._core.flags import collect_flags, note, warn
from .._tables import key
from .common import FULL, NoUptakeTable


def read_sheets(path: StrPath, names: list[str], read: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    """Join the sheets that hold uptake. Of several, one without a state column gives its name to the state."""
    tables, flags, refusals = {}, [], []
    for name in names:
        try:
            with collect_flags() as own:
                table = read(name)
        except NoUptakeTable as refusal:
            refusals.append(refusal)
            continue
        except InputError as error:
            cause = f"sheet {name!r}: {error.cause}"
            raise InputError(f"{cause} (--sheet reads one sheet alone)", path, error.line) from None
        # A list of peptides with their greatest possible uptake has no times either.
        if np.isfinite(table["time"]).any() or FULL.fullmatch(key(name)) or "control" in key(name):
            tables[name] = table
            flags += own
    if not tables:
        listed = ", ".join(map(repr, names))
        cause = f": {refusals[-1].cause}" if refusals else ""
        raise InputError(f"none of the sheets ({listed}) holds uptake by time{cause}", path)
    for flag in flags:
        warn(flag)
    if passed := [repr(name) for name in names if name not in tables]:
        warn(note("io.unused_sheets", f"{path}: no uptake by time was found on {', '.join(passed)}."))
    if len(tables) == 1:
        return next(iter(tables.values()))
    return join(tables, path, "sheets", "choose one with --sheet")


def join(tables: dict[str, pd.DataFrame], path: StrPath, kind: str, remedy: str) -> pd.DataFrame:
    """One table from several, each of which stands for the state of its name unless it names its own."""
    named = [table.assign(state=table["state"].replace("", name)) for name, table in tables.items()]
    holders: dict[tuple[str, str], str] = {}
    for name, table in zip(tables, named, strict=True):
        timed = table[np.isfinite(table["time"]) & (table["time"] > 0)]
        for protein, state in set(zip(timed["protein"], timed["state"], strict=True)):
            if (other := holders.setdefault((protein, state), name)) != name:
                raise InputError(f"the {kind} {other!r} and {name!r} both hold {state!r}; {remedy}", path)
    if len({"full_uptake" in table for table in named}) > 1:
        listed = ", ".join(map(repr, tables))
        raise InputError(f"some of the {kind} ({listed}) hold Da and some percent; {remedy}", path)
    joined = pd.concat(named, ignore_index=True)
    joined = joined.fillna({name: "" for name in ("modification", "confidence", "fault") if name in joined})
    joined.attrs = named[0].attrs
    return joined
