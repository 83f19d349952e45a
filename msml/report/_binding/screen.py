"""Many compounds, conditions or temperatures as one ranked table and a report."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._core.figures import PAGE_HEIGHT, Plot
from ..._core.numbers import number
from ..._core.plotting import plain
from ...binding import (
    KdEstimator,
    SaturationDisplay,
    Screen,
    ScreenDisplay,
    TitrationDisplay,
    VantHoffDisplay,
)
from ...binding._fitting.constants import CONSTANT_COLUMNS
from ...binding._paper_plots import MOST_CURVES
from ...binding._screening.titrations import titration_name
from .._analysis import Analysis, Section
from .._estimate import Estimate
from .fitted import Steps
from .methods import screen_methods
from .wording import point_columns, with_units

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_HEADLINES = 12
_MOST_PANELS = 12
_SYMBOLS = {"dH": "ΔH", "dS": "ΔS", "dCp": "ΔCp"}


def describe_screen(screen: Screen) -> Analysis:
    """The analysis of a table of many titrations."""
    steps = {name: Steps.of(estimator) for name, estimator in screen.fits.items()}
    fits = {name: own.fit for name, own in steps.items() if own.fit}
    constants, heats = screen.constants, screen.thermodynamics
    pool_sizes = [len(members) for members in screen.pools.values()]
    analysis = Analysis(
        "Binding constants", {}, methods=screen_methods(list(steps.values()), pool_sizes, len(heats) > 0)
    )
    _add_headline(analysis, screen)
    analysis.results = {"screen": constants}
    analysis.tables = {
        "screen.csv": constants,
        "constants.csv": pd.DataFrame(
            _constant_rows(screen, fits), columns=["titration", "constant", *CONSTANT_COLUMNS]
        ),
        "points.csv": with_units(pd.DataFrame(_point_rows(screen, fits))),
    }
    analysis.sections = [_ranking_section(screen)]
    if len(heats):
        analysis.tables["thermodynamics.csv"] = analysis.results["thermodynamics"] = heats
        analysis.sections.append(_thermodynamics_section(screen))
    if curves := {name: fit for name, fit in fits.items() if _is_curve(fit)}:
        if all(isinstance(fit, KdEstimator) or name in screen.pools for name, fit in fits.items()):
            analysis.sections.append(_saturation_section(screen))
        analysis.sections.append(_curves_section(curves, screen.pools))
    return analysis


def _constant_rows(screen: Screen, fits: dict[str, Any]) -> Iterator[list]:
    """A pool's constants stand under its compounds."""
    for name, fit in fits.items():
        members = dict(enumerate(screen.pools.get(name, ()), 1))
        for constant, row in fit._constant_rows().items():
            is_own = members and constant.startswith(("Kd", "dG"))
            yield [members[int(constant[2:])], f"{constant[:2]}1", *row] if is_own else [name, constant, *row]


def _point_rows(screen: Screen, fits: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for name, fit in fits.items():
        columns = point_columns(fit)
        parts = {name: columns}
        if name in screen.pools:
            parts = {member: _of_member(columns, f"L{n}") for n, member in enumerate(screen.pools[name], 1)}
        for titration, own in parts.items():
            for values in zip(*(each.tolist() for each in own.values()), strict=True):
                yield {"titration": titration} | dict(zip(own, values, strict=True))


def _of_member(columns: dict[str, np.ndarray], ligand: str) -> dict[str, np.ndarray]:
    """The columns of a pool that concern one compound, named as for a titration of its own."""
    names = {"protein": "total P", "ligand": f"total {ligand}", "free_ligand": f"free {ligand}"}
    names |= {name: name for name in ("used", "distance", "outlier")}
    names |= {"I0": "P", "I1": f"P{ligand}", "fitted I0": "fitted P", "fitted I1": f"fitted P{ligand}"}
    return {"replicate": columns["replicate"]} | {name: columns[own] for name, own in names.items()}


def _is_curve(fit: Any) -> bool:
    levels = fit._trained_on["levels"]
    return (levels > 0).sum() > 1


def _series_name(row: dict[str, Any]) -> str:
    """As the flags of a van 't Hoff fit name it."""
    return ", ".join(
        str(row[name]) for name in ("compound", "condition", "pool", "constant") if row.get(name)
    )


def _add_headline(analysis: Analysis, screen: Screen) -> None:
    def add(label: str, value: Any, quantity: str) -> None:
        analysis.headline[label], analysis.quantities[label] = value, quantity

    for row in screen.constants.dropna(subset="kd").head(_MOST_HEADLINES).to_dict("records"):
        add(f"{row['constant']}, {titration_name(row)} (µM)", _kd(row), titration_name(row))
    for row in screen.thermodynamics.head(_MOST_HEADLINES // 2).to_dict("records"):
        name = _series_name(row)
        label = _SYMBOLS[row["quantity"]] + ("" if name == "Kd1" else f" of {name}")
        add(f"{label} ({row['unit']})", _heat(row), name)
    analysis.headline["Titrations"] = len(screen.fits) + sum(
        len(members) - 1 for members in screen.pools.values()
    )


def _kd(row: dict[str, Any]) -> Estimate:
    is_determined = "binding.not_determined" not in row["unsafe"]
    return Estimate(
        row["kd"], row["low"], row["high"], positive=True, determined=is_determined, stores_limit=True
    )


def _heat(row: dict[str, Any]) -> Estimate:
    return Estimate(row["estimate"], row["low"], row["high"])


def _ranking_section(screen: Screen) -> Section:
    constants = screen.constants
    n_shown = min(constants["kd"].count(), ScreenDisplay._most_rows)
    figure = Plot(
        "ranking",
        lambda figure: ScreenDisplay.from_screen(screen, ax=figure.subplots()),
        min(0.8 + 0.16 * n_shown, PAGE_HEIGHT),
        ("screen.csv",),
    )
    rows = constants.to_dict("records")
    table = {
        "Rank": constants["rank"],
        "Titration": list(map(titration_name, rows)),
        "Constant": constants["constant"],
        "Kd (µM)": [_kd(row).value_text for row in rows],
        "95% interval": [_kd(row).interval_text for row in rows],
        "ΔG (kJ/mol)": [
            "" if row["limit"] or np.isnan(row["kd"]) else number(row["delta_g"]) for row in rows
        ],
        "Unsafe": constants["unsafe"],
    }
    text = (
        "Each titration or pool was fitted by itself. Ranks count within one step and one temperature. Bars are 95% "
        "intervals, arrows are limits, and hollow marks have an unsafe flag."
    )
    if n_shown < len(constants):
        text += f" The plot shows {n_shown} of the {len(constants)} constants."
    return Section("Constants", text, [figure], pd.DataFrame(table))


def _thermodynamics_section(screen: Screen) -> Section:
    heats = screen.thermodynamics
    rows = heats.to_dict("records")
    figure = Plot(
        "van 't Hoff plot",
        lambda figure: VantHoffDisplay.from_screen(screen, ax=figure.subplots()),
        3.2,
        ("screen.csv", "thermodynamics.csv"),
    )
    table = {
        "Constant": list(map(_series_name, rows)),
        "Quantity": heats["quantity"].map(_SYMBOLS),
        "Estimate": [_heat(row).value_text for row in rows],
        "95% interval": [_heat(row).interval_text for row in rows],
        "Unit": heats["unit"],
        "At (°C)": heats["temperature"],
        "Unsafe": heats["unsafe"],
    }
    text = (
        "ΔH and ΔS are for binding, against 1 M. ΔCp is given where four or more temperatures show a curvature "
        "beyond their errors; elsewhere it is taken as 0. Constants that are only limits were left out."
    )
    return Section("Temperature", text, [figure], pd.DataFrame(table))


def _saturation_section(screen: Screen) -> Section:
    figure = Plot(
        "saturation",
        lambda figure: SaturationDisplay.from_screen(screen, ax=figure.subplots()),
        3.2,
        ("points.csv", "screen.csv"),
    )
    text = f"The titrations side by side, up to the {MOST_CURVES} tightest."
    if screen.pools:
        text += " The compounds of a pool share the site, so each fills only a part of it."
    return Section("Saturation", text, [figure])


def _curves_section(fits: dict[str, Any], pools: dict[str, list[str]]) -> Section:
    shown = list(fits.items())[:_MOST_PANELS]
    n_rows = (len(shown) + 1) // 2

    def draw(figure: Figure) -> None:
        for panel, (name, fit) in enumerate(shown, 1):
            ax = figure.add_subplot(n_rows, min(len(shown), 2), panel)
            display = TitrationDisplay.from_estimator(fit, ax=ax)
            if name in pools:
                display.species = ["free protein", *(plain(member, 16) for member in pools[name])]
                ax.clear()
                display.plot(ax).ax_.set_xlabel("Total ligand (µM)")
            ax.set_title(plain(name, 40))

    figure = Plot("titrations", draw, min(0.6 + 1.9 * n_rows, PAGE_HEIGHT), ("points.csv",))
    text = "Marks are measurements and lines the fit."
    if len(shown) < len(fits):
        text += f" {len(shown)} of the {len(fits)} titrations are shown; points.csv has all."
    return Section("Fits", text, [figure])
