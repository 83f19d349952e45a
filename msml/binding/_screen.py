"""Many titrations in one table: compounds, conditions and temperatures."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._core.choices import Choice, choice_table
from .._core.errors import InputError
from .._core.flags import Flag, collect_flags, warn
from .._core.progress import progress
from .._core.steps import fitted_steps
from ._fitting.vant_hoff import COLUMNS, thermodynamics
from ._flags.screen import SINGLE_CONCENTRATION, not_fitted, thermodynamic_flags
from ._kd import KdEstimator
from ._titration.conditions import LABELS, titration_keys, varying_columns
from ._titration.table import as_table, concentrations, finite

_NUMBERS = ["kd", "low", "high", "delta_g"]
_MOST_NAMED = 5


@dataclass(frozen=True)
class Screen:
    """What `fit_screen` finds.

    Each table starts with the columns that tell the titrations apart: ``compound``, ``condition`` or
    ``temperature``.

    Attributes
    ----------
    constants : DataFrame
        A row for each titration and step, tightest first: ``constant`` ("Kd1"...), ``rank`` within that constant
        and temperature, ``kd`` with its 95% limits ``low`` and ``high`` (µM), ``limit`` ("below" or "above" if
        only ``high`` or ``low`` may be quoted), ``delta_g`` (kJ/mol), ``n_points``, and the codes of its
        ``unsafe`` flags.
    thermodynamics : DataFrame
        For each constant that is measured at several temperatures, a row for each ``quantity`` ("dH", "dS" and,
        if it is determined, "dCp"): ``estimate``, ``low``, ``high``, ``unit``, and the ``temperature`` it holds at.
    fits : dict
        The fitted estimator of each titration, by its name.
    flags : list of Flag
        Those of all fits, each with the name of its titration.
    choices : DataFrame
        What the fits chose automatically, with the titrations for which they did.
    """

    constants: pd.DataFrame
    thermodynamics: pd.DataFrame
    fits: dict[str, Any]
    flags: list[Flag]
    choices: pd.DataFrame = field(default_factory=choice_table)


def is_screen(X: pd.DataFrame) -> bool:
    """Whether a table is one for `fit_screen`, and not for an estimator's own ``fit``.

    Parameters
    ----------
    X : DataFrame
        As `msml.io.read_titration` returns it.

    Returns
    -------
    bool
        True if it holds several compounds, conditions or temperatures, or gives each ligand's mass.

    Examples
    --------
    >>> is_screen(pd.DataFrame({"compound": ["A", "B"], "protein": 2, "ligand": 20}))
    True
    """
    table = as_table(X)
    return bool(varying_columns(table)) or "ligand_mass" in table


def fit_screen(estimator: KdEstimator | Pipeline, X: pd.DataFrame) -> Screen:
    """Fit each compound, condition and temperature of a table by itself, and rank the constants.

    A titration that cannot be fitted is flagged, and does not end the screen.

    Parameters
    ----------
    estimator : KdEstimator, or a Pipeline that ends in one
        A clone is fitted to each titration.
    X : DataFrame
        As for the estimator, with one or more of the columns ``compound``, ``condition`` and ``temperature``
        (°C). One concentration of each is enough. Rows without ligand, under a compound that has no others (such
        as "DMSO"), serve every compound. A column ``ligand_mass`` sets that of a `BoundStateExtractor`.

    Returns
    -------
    Screen
        The ranked constants, ΔH and ΔS, the fits and their flags.

    Examples
    --------
    >>> X = pd.DataFrame({"compound": ["A", "B"], "protein": 2, "ligand": 21, "I0": [50, 20], "I1": [50, 80]})
    >>> with collect_flags():
    ...     screen = fit_screen(KdEstimator(), X)
    >>> screen.constants[["compound", "kd"]].round(2)
      compound     kd
    0        B   4.85
    1        A  20.00
    """
    if not isinstance(_last_step(estimator), KdEstimator):
        raise InputError("fit_screen takes a KdEstimator, or a Pipeline that ends in one")
    titrations = _titrations(as_table(X))
    rows, fits, flags, errors = [], {}, [], []
    for key, table in progress(titrations, "Titrations", len(titrations)):
        name = titration_name(key)
        try:
            with collect_flags() as own:
                fits[name] = _clone_for(estimator, table).fit(table)
        except InputError as error:
            errors.append(InputError(f"{name}: {error}"))
            flags.append(not_fitted(error.cause).within(name))
            rows.append(key | {"constant": "Kd1", "limit": "", "n_points": 0, "unsafe": flags[-1].code})
            continue
        last = _last_step(fits[name])
        if last.points_.query("used and ligand > 0")["ligand"].nunique() == 1:
            own[:] = [flag for flag in own if flag.code != "binding.no_interval"]
            if SINGLE_CONCENTRATION not in flags:
                flags.append(SINGLE_CONCENTRATION)
        rows += [key | row for row in _constants(last, own)]
        flags += [_placed(flag, name) for flag in own]
    if not fits:
        raise errors[0]

    names = list(titrations[0][0])
    constants = _ranked(pd.DataFrame(rows), names)
    heats = _thermodynamics(constants, names, flags)
    for flag in flags:
        warn(flag)
    return Screen(constants, heats, fits, flags, _joint_choices(fits))


def _clone_for(estimator: KdEstimator | Pipeline, table: pd.DataFrame) -> Any:
    twin, mass = clone(estimator), _ligand_mass(table)
    if mass is not None:
        twin.set_params(**{name: mass for name in twin.get_params() if name.endswith("__ligand_mass")})
    return twin


def _joint_choices(fits: dict[str, Any]) -> pd.DataFrame:
    """Each choice once, with the titrations for which it was made."""
    names: dict[tuple[str, str, str, str], list[str]] = {}
    for name, fit in fits.items():
        for step in fitted_steps(fit):
            for setting, value, reason in getattr(step, "_choices", ()):
                shown = tuple(value) if isinstance(value, list) else value
                names.setdefault((type(step).__name__, setting, shown, reason), []).append(name)

    def where(own: list[str]) -> str:
        if len(own) == len(fits):
            return "All titrations"
        return "; ".join(own) if len(own) <= _MOST_NAMED else f"{len(own)} titrations"

    table = choice_table(Choice(key[1], key[2], f"{where(own)}: {key[3]}") for key, own in names.items())
    table.insert(0, "step", [key[0] for key in names])
    return table


def _last_step(estimator: Any) -> Any:
    return estimator[-1] if isinstance(estimator, Pipeline) else estimator


def titration_name(key: dict[str, Any]) -> str:
    """The name of a titration in flags and plots."""
    parts = [str(key[name]) for name in LABELS if name in key]
    return ", ".join(parts + ([f"{key['temperature']:g} °C"] if "temperature" in key else []))


def _titrations(table: pd.DataFrame) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    keys = titration_keys(table)
    if keys.columns.empty:
        raise InputError("a screen needs a column 'compound', 'condition' or 'temperature'")
    has_ligand = concentrations(table)[1] > 0
    if not has_ligand.any():
        raise InputError("no point has any ligand")
    is_control = ~keys["compound"].isin(keys["compound"][has_ligand]) if "compound" in keys else False
    found = []
    for key in keys[has_ligand].drop_duplicates().to_dict("records"):
        matches = keys == pd.Series(key)
        if "compound" in keys:
            matches["compound"] |= is_control
        found.append((key, table[matches.all(axis=1).to_numpy()]))
    return found


def _ligand_mass(table: pd.DataFrame) -> float | None:
    if "ligand_mass" not in table or "spectrum" not in table:
        return None
    masses = np.unique(finite(table[concentrations(table)[1] > 0], "ligand_mass"))
    if len(masses) > 1:
        raise InputError("its rows give different values of ligand_mass")
    return float(masses[0])


def _placed(flag: Flag, name: str) -> Flag:
    """The flag with the name of its titration, and about that titration alone."""
    return Flag(flag.within(name), flag.code, flag.level, about=name)


def _constants(fit: KdEstimator, flags: list[Flag]) -> list[dict[str, Any]]:
    rows = []
    for step, (kd, (low, high)) in enumerate(zip(fit.kd_, fit.kd_interval_, strict=True)):
        name = f"Kd{step + 1}"
        codes = [flag.code for flag in flags if flag.level == "unsafe" and name in (flag.about or (name,))]
        limit = "above" if np.isinf(high) else "below" if low == 0 else ""
        rows.append(
            {"constant": name, "limit": limit, "n_points": int(fit.points_["used"].sum())}
            | dict(zip(_NUMBERS, (kd, low, high, fit.delta_g_[step]), strict=True))
            | {"unsafe": " ".join(dict.fromkeys(codes))}
        )
    return rows


def _ranked(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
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
    labels = [name for name in (*LABELS, "constant") if name in constants]
    usable = constants[(constants["limit"] == "") & constants["kd"].notna()]
    groups = usable.sort_values("temperature").groupby(labels, sort=False)
    return [(dict(zip(labels, key, strict=True)), rows) for key, rows in groups if len(rows) > 1]


def _thermodynamics(constants: pd.DataFrame, names: list[str], flags: list[Flag]) -> pd.DataFrame:
    """Adds its own flags to ``flags``."""
    rows = []
    for key, series in measured_series(constants):
        found = thermodynamics(series["temperature"].to_numpy(), *series[["kd", "low", "high"]].to_numpy().T)
        name = ", ".join(map(str, key.values()))
        own = list(thermodynamic_flags(found, series["temperature"][series["unsafe"] != ""].to_numpy()))
        flags += [_placed(flag, name) for flag in own]
        codes = " ".join(flag.code for flag in own if flag.level == "unsafe")
        rows += [key | row | {"unsafe": codes} for row in found.rows]
    labels = [name for name in names if name != "temperature"]
    return pd.DataFrame(rows, columns=[*labels, "constant", *COLUMNS, "unsafe"])
