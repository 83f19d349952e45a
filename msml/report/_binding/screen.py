"""Many compounds, conditions or temperatures as one ranked table and a report."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core.plotting import new_figure, plain
from ...binding import KdEstimator, Screen, ScreenDisplay, TitrationDisplay, VantHoffDisplay, titration_name
from .._analysis import Analysis, Section
from .wording import estimate_text, points_table, rounded, span

_MOST_HEADLINES = 12
_MOST_PANELS = 12
_SYMBOLS = {"dH": "ΔH", "dS": "ΔS", "dCp": "ΔCp"}


def describe_screen(screen: Screen) -> Analysis:
    """The analysis of a table of many titrations; ``screen.fits`` holds a `KdEstimator` for each."""
    constants, heats = screen.constants, screen.thermodynamics
    analysis = Analysis("Binding constants", headline={})
    _add_headline(analysis, screen)
    points = [points_table(fit).assign(titration=name) for name, fit in screen.fits.items()]
    each = [fit.constants_.reset_index().assign(titration=name) for name, fit in screen.fits.items()]
    analysis.results = {"screen": constants}
    analysis.tables = {
        "screen.csv": constants,
        "constants.csv": _titration_first(pd.concat(each)),
        "points.csv": _titration_first(pd.concat(points)),
    }
    analysis.sections = [_ranking_section(screen)]
    if len(heats):
        analysis.tables["thermodynamics.csv"] = analysis.results["thermodynamics"] = heats
        analysis.sections.append(_thermodynamics_section(screen))
    curves = {name: fit for name, fit in screen.fits.items() if _n_concentrations(fit) > 1}
    if curves:
        analysis.sections.append(_curves_section(curves))
    return analysis


def _titration_first(table: pd.DataFrame) -> pd.DataFrame:
    return table[["titration", *table.columns.drop("titration")]]


def _n_concentrations(fit: KdEstimator) -> int:
    return fit.points_.query("ligand > 0")["ligand"].nunique()


def _series_name(row: dict[str, Any]) -> str:
    """As the flags of a van 't Hoff fit name it."""
    return ", ".join(str(row[name]) for name in ("compound", "condition", "constant") if name in row)


def _add_headline(analysis: Analysis, screen: Screen) -> None:
    def add(label: str, value: Any, quantity: str) -> None:
        analysis.headline[label], analysis.quantities[label] = value, quantity

    for row in screen.constants.dropna(subset="kd").head(_MOST_HEADLINES).to_dict("records"):
        value = span(row["low"], row["high"]) if row["limit"] else row["kd"]
        add(f"{row['constant']}, {titration_name(row)} (µM)", value, titration_name(row))
    for row in screen.thermodynamics.head(_MOST_HEADLINES // 2).to_dict("records"):
        name = _series_name(row)
        label = _SYMBOLS[row["quantity"]] + ("" if name == "Kd1" else f" of {name}")
        add(f"{label} ({row['unit']})", row["estimate"], name)
        add(f"{label}, 95% interval", _signed_span(row["low"], row["high"]), name)
    analysis.headline["Titrations"] = len(screen.fits)


def _signed_span(low: float, high: float) -> str:
    return "unknown" if np.isnan(low) else f"{rounded(low)} to {rounded(high)}"


def _ranking_section(screen: Screen) -> Section:
    constants = screen.constants
    figure = new_figure()
    display = ScreenDisplay.from_screen(screen, ax=figure.subplots())
    figure.set_figheight(display.height)
    rows = constants.to_dict("records")
    table = {
        "Rank": constants["rank"],
        "Titration": list(map(titration_name, rows)),
        "Constant": constants["constant"],
        "Kd (µM)": [estimate_text(row["kd"], row["low"], row["high"]) for row in rows],
        "95% interval": list(map(span, constants["low"], constants["high"])),
        "ΔG (kJ/mol)": [
            "" if row["limit"] or np.isnan(row["kd"]) else rounded(row["delta_g"]) for row in rows
        ],
        "Unsafe": constants["unsafe"],
    }
    text = (
        "Each titration was fitted by itself. Ranks count within one step and one temperature. Bars are 95% "
        "intervals, arrows are limits, and hollow marks have an unsafe flag."
    )
    if len(display.constants) < len(constants):
        text += f" The plot shows {len(display.constants)} of the {len(constants)} constants."
    return Section("Constants", text, [figure], pd.DataFrame(table))


def _thermodynamics_section(screen: Screen) -> Section:
    heats = screen.thermodynamics
    figure = new_figure()
    VantHoffDisplay.from_screen(screen, ax=figure.subplots())
    table = {
        "Constant": list(map(_series_name, heats.to_dict("records"))),
        "Quantity": heats["quantity"].map(_SYMBOLS),
        "Estimate": list(map(rounded, heats["estimate"])),
        "95% interval": list(map(_signed_span, heats["low"], heats["high"])),
        "Unit": heats["unit"],
        "At (°C)": heats["temperature"],
        "Unsafe": heats["unsafe"],
    }
    text = (
        "ΔH and ΔS are for binding, against 1 M. ΔCp is given where four or more temperatures show a curvature "
        "beyond their errors; elsewhere it is taken as 0. Constants that are only limits were left out."
    )
    return Section("Temperature", text, [figure], pd.DataFrame(table))


def _curves_section(fits: dict[str, KdEstimator]) -> Section:
    shown = list(fits.items())[:_MOST_PANELS]
    n_rows = (len(shown) + 1) // 2
    figure = new_figure(height=0.3 + 2.4 * n_rows)
    for panel, (name, fit) in enumerate(shown, 1):
        ax = figure.add_subplot(n_rows, 2, panel)
        TitrationDisplay.from_estimator(fit, ax=ax)
        ax.set_title(plain(name, 40))
    text = "Marks are measurements and lines the fit."
    if len(shown) < len(fits):
        text += f" {len(shown)} of the {len(fits)} titrations are shown; points.csv has all."
    return Section("Fits", text, [figure])
