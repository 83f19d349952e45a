"""The conditions of labelling, which decide the intrinsic rates: as a file states them, or as they are given."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core.checks import check_number
from ..._core.errors import InputError
from ..._core.flags import Flag, note, unsafe, warn
from ..._core.table_estimator import numbers
from ..._core.thermal import kelvin
from .._quantities import PROTECTION

GIVEN, FROM_FILE, ASSUMED = "as given", "from the file", "assumed"
LEAST_D2O = 0.01  # as a fraction of the labelling buffer
_PD_LESS_READING = 0.4  # in pure D2O (Glasoe and Long 1960); hdxrate scales it by the fraction of D2O
_SAME_D2O = 0.02  # allows for a rounded fraction
_SAME = {"ph": 0.051, "temperature": 0.51}  # likewise
_LABELS = {"ph": "pH reading", "temperature": "temperature (°C)"}


class Stated(NamedTuple):
    value: Any
    origin: str


Conditions = dict[str, Stated]  # of those that are known: d2o, ph, temperature, n_terminus and c_terminus


def file_conditions(rows: pd.DataFrame, d2o: float | None) -> Conditions:
    """The conditions in the rows of one state. A column that varies among them is ignored."""
    conditions = {"d2o": _d2o_fraction(rows, d2o)}
    stated = {}
    for name in ("ph", "pd", "temperature"):
        values = numbers(rows, name)
        values = values[np.isfinite(values)]
        if len(values) and np.ptp(values) <= _SAME.get(name, _SAME["ph"]):
            stated[name] = float(np.median(values))
    if "pd" in stated:
        stated.setdefault("ph", reading_of(stated.pop("pd"), conditions["d2o"].value))
    if "c_terminus" in rows.attrs:
        stated["c_terminus"] = rows.attrs["c_terminus"]
    return conditions | {name: Stated(value, FROM_FILE) for name, value in stated.items()}


def _d2o_fraction(rows: pd.DataFrame, given: float | None) -> Stated:
    stated = numbers(rows, "d2o")
    stated = stated[np.isfinite(stated)]
    if not len(stated):
        return Stated(1.0, ASSUMED) if given is None else Stated(given, GIVEN)
    in_file = float(np.median(stated))
    if given is None:
        return Stated(in_file, FROM_FILE)
    if abs(in_file - given) > _SAME_D2O:
        text = f"The D2O fraction {given:g} was used, but the file's uptake is for {in_file:.3g}."
        warn(note("hdx.d2o_differs", text))
    return Stated(given, GIVEN)


def reading_of(pd_value: float, d2o: float) -> float:
    """What a glass electrode reads at this pD."""
    return pd_value - _PD_LESS_READING * d2o


def with_given(
    known: Conditions, given: Mapping[str, Any], overrule: bool = True
) -> tuple[Conditions, list[Flag]]:
    """Add what a user gave, with "pd" as a pH reading, and flag what contradicts the file."""
    given = {name: value for name, value in given.items() if value is not None}
    _check(given)
    if "pd" in given:
        d2o = given.get("d2o", known["d2o"].value if "d2o" in known else 1.0)
        given["ph"] = reading_of(given.pop("pd"), d2o)
    conditions, flags = dict(known), []
    for name, value in given.items():
        in_file = known[name].value if name in known and known[name].origin == FROM_FILE else None
        if name in _SAME and in_file is not None and abs(value - in_file) > _SAME[name]:
            used = (
                "The given one is used" if overrule else "The file's is used, since the states' files differ"
            )
            text = f"The {_LABELS[name]} is given as {value:g}, but the file says {in_file:g}. {used}."
            flags.append(unsafe("hdx.conditions_contradicted", text, about=PROTECTION))
        if overrule or in_file is None:
            conditions[name] = Stated(value, GIVEN)
    if _SAME.keys() & given.keys() and _SAME.keys() - conditions.keys():
        raise InputError("intrinsic rates need both the pH and the temperature")
    return conditions, flags


def _check(given: Mapping[str, Any]) -> None:
    if "ph" in given and "pd" in given:
        raise InputError("give either the meter's reading (ph) or the corrected value (pd), not both")
    for name, value in given.items():
        if name in ("ph", "pd"):
            check_number(name, value, 1, 13)
        elif name == "temperature":
            kelvin(value)
        elif name == "d2o":
            check_number(name, value, LEAST_D2O, 1)
        else:
            check_number(name, value, integer=True)


def differing(states: list[Conditions]) -> list[str]:
    """Which of pH and temperature differ between the states that have them."""
    values = {name: [state[name].value for state in states if name in state] for name in _SAME}
    return [name for name, found in values.items() if found and np.ptp(found) > _SAME[name]]


def conditions_text(conditions: Conditions) -> str:
    """As "90% D2O, pH(read) 7, 25 °C"."""
    forms = {"d2o": "{:.0%} D2O", "ph": "pH(read) {:.3g}", "temperature": "{:.3g} °C"}
    known = {name: stated.value for name, stated in conditions.items() if stated.origin != ASSUMED}
    return ", ".join(form.format(known[name]) for name, form in forms.items() if name in known)
