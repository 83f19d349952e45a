"""The tables of a screen: its ranked constants, their thermodynamics, and the choices of its fits."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core.choices import Choice, choice_table
from ..._core.flags import Flag
from .._fitting.vant_hoff import COLUMNS, thermodynamics
from .._flags.screen import thermodynamic_flags
from .._titration.conditions import LABELS

_MOST_NAMED = 5


def placed(flag: Flag, name: str) -> Flag:
    """The flag with the name of its titration, and about that titration alone."""
    return Flag(flag.within(name), flag.code, flag.level, about=name)


def constant_row(fit: Any, position: int, flags: list[Flag]) -> dict[str, Any]:
    """What the table of a screen says of one constant of a fit."""
    name, (low, high) = f"Kd{position + 1}", fit.kd_interval_[position]
    codes = [flag.code for flag in flags if flag.level == "unsafe" and name in (flag.about or (name,))]
    return {
        "constant": name,
        "kd": fit.kd_[position],
        "low": low,
        "high": high,
        "limit": "above" if high == np.inf else "below" if low == 0 else "",
        "delta_g": fit.delta_g_[position],
        "n_points": int(fit._points["used"].sum()),
        "unsafe": " ".join(dict.fromkeys(codes)),
    }


def ranked(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Constants that are too tight to measure share the first rank, and those too weak the last."""
    order = table["kd"].mask(table["limit"] == "below", 0).mask(table["limit"] == "above", np.inf)
    table = table.assign(step=table["constant"].str[2:].astype(int), order=order)
    within = ["step", *(name for name in names if name == "temperature")]
    table["rank"] = table.groupby(within)["order"].rank(method="min", na_option="bottom").astype(int)
    table = table.sort_values([*within, "rank", "kd"], ignore_index=True)
    return table[[*names, "constant", "rank", "kd", "low", "high", "limit", "delta_g", "n_points", "unsafe"]]


def measured_series(constants: pd.DataFrame) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """Each constant that has a value, and no mere limit, at several temperatures: its labels and its rows."""
    if "temperature" not in constants:
        return []
    labels = [name for name in (*LABELS, "pool", "constant") if name in constants]
    usable = constants[(constants["limit"] == "") & constants["kd"].notna()]
    groups = usable.sort_values("temperature").groupby(labels, sort=False)
    return [(dict(zip(labels, key, strict=True)), rows) for key, rows in groups if len(rows) > 1]


def thermodynamics_table(constants: pd.DataFrame, names: list[str], flags: list[Flag]) -> pd.DataFrame:
    """Adds its own flags to ``flags``."""
    rows = []
    for key, series in measured_series(constants):
        found = thermodynamics(series["temperature"].to_numpy(), *series[["kd", "low", "high"]].to_numpy().T)
        name = ", ".join(filter(None, map(str, key.values())))
        own = list(thermodynamic_flags(found, series["temperature"][series["unsafe"] != ""].to_numpy()))
        flags += [placed(flag, name) for flag in own]
        codes = " ".join(flag.code for flag in own if flag.level == "unsafe")
        rows += [key | row | {"unsafe": codes} for row in found.rows]
    labels = [name for name in names if name != "temperature"]
    return pd.DataFrame(rows, columns=[*labels, "constant", *COLUMNS, "unsafe"])


def joint_choices(fits: dict[str, list[Any]], own: list[Choice]) -> pd.DataFrame:
    """Each choice once, with the titrations for which it was made; ``fits`` has the steps of each."""
    names: dict[tuple[str, str, Any, str], list[str]] = {}
    for name, steps in fits.items():
        for step in steps:
            for setting, value, reason in getattr(step, "_choices", ()):
                shown = tuple(value) if isinstance(value, list) else value
                names.setdefault((type(step).__name__, setting, shown, reason), []).append(name)

    def where(listed: list[str]) -> str:
        if len(listed) == len(fits):
            return "All titrations"
        return "; ".join(listed) if len(listed) <= _MOST_NAMED else f"{len(listed)} titrations"

    table = choice_table(
        [*own, *(Choice(key[1], key[2], f"{where(each)}: {key[3]}") for key, each in names.items())]
    )
    table.insert(0, "step", ["fit_screen"] * len(own) + [key[0] for key in names])
    return table
