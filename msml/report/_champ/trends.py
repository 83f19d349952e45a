"""What a series shows beyond its mean counts: a rate constant, and the comparison of several targets."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._core.figures import ONE_COLUMN, Plot
from ..._core.numbers import exact
from ..._core.plotting import COLORS, plain
from ..._core.units import SECONDS
from ...champ import ChampSeries
from ...champ._kinetics import time_unit
from ...champ._readouts import varied_subunits
from .._analysis import Analysis, Section
from .._estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def add_kinetics(analysis: Analysis, series: ChampSeries, quantities: tuple[str, ...]) -> None:
    """Add the rate constant of a series against time, with the time constant in the unit of its sheet."""
    rates, progress = series.kinetics()
    unit = time_unit(series.variable)
    assert unit is not None
    seconds, masses = SECONDS[unit], list(series.masses)
    analysis.tables |= {"rate.csv": rates, "progress.csv": progress}
    analysis.results["rate"] = rates
    for _, row in rates.iterrows():
        which = "".join(f", {exact(row[name])} Da" for name in masses)
        with np.errstate(divide="ignore"):
            times = 1 / (seconds * row[["rate", "high", "low"]].to_numpy(float))
        numbers = {
            f"Rate constant (1/s){which}": Estimate(row["rate"], row["low"], row["high"], positive=True),
            f"Time constant ({unit}){which}": Estimate(times[0], times[1], times[2], positive=True),
        }
        analysis.headline |= numbers
        analysis.quantities |= dict.fromkeys(numbers, (*quantities, "rate"))

    def draw(figure: Figure) -> None:
        ax = figure.subplots()
        for index, row in rates.iterrows():
            own, color = progress[(progress[masses] == row[masses]).all(axis=1)], COLORS[index % len(COLORS)]
            time = np.linspace(own[series.variable].min(), own[series.variable].max(), 200)
            ax.plot(time, -np.expm1(-row["rate"] * seconds * (time - time[0])), color=color, linewidth=0.8)
            _points(
                ax,
                own[series.variable],
                own,
                "progress",
                color,
                ", ".join(f"{exact(row[name])} Da" for name in masses),
            )
        ax.set(xlabel=plain(series.variable, 40), ylabel="progress to the end state")
        if masses:
            ax.legend(frameon=False)

    text = (
        "All abundances were fitted as one first-order approach to an end state. The interval includes the scatter of "
        "the spectra around the curve."
    )
    plot = Plot("kinetics", draw, 2.5, ("progress.csv", "rate.csv"), ONE_COLUMN)
    analysis.sections.append(Section("Kinetics", text, [plot], quantities=(*quantities, "rate")))
    analysis.methods += (
        " A first-order rate constant was fitted to the first principal component of the abundances against time, with "
        "a profile-likelihood interval."
    )


def add_targets(analysis: Analysis, series: ChampSeries, quantities: tuple[str, ...]) -> None:
    """Add the mean counts against the mass that differs between the spectra (the paper's Figures 4B and 4C)."""
    table = analysis.tables["by_mass.csv"] = series.by_mass()
    mass = series.masses.columns[0]
    target = mass.removeprefix("mass of ")
    others = [name for name in varied_subunits(series.pooled) if name != target]
    changes = table[table["subunit"].isin(others[:1])].dropna(subset="relative")

    def draw(figure: Figure) -> None:
        axes = figure.subplots(1, 1 + bool(len(changes)), squeeze=False)[0]
        relative = changes.drop(columns=["low", "high"]).rename(
            columns={"relative_low": "low", "relative_high": "high"}
        )
        panels = [(table[table["subunit"] == target], "mean"), (relative, "relative")]
        for ax, (rows, column) in zip(axes, panels, strict=False):
            for index, value in enumerate([None] if series.variable == mass else np.unique(series.values)):
                own = rows if value is None else rows[rows[series.variable] == value]
                _points(
                    ax,
                    own[mass] / 1000,
                    own,
                    column,
                    COLORS[index % len(COLORS)],
                    "" if value is None else exact(value),
                )
            ax.set_xlabel(f"{plain(mass, 40)} (kDa)")
        axes[0].set_ylabel(f"mean count of {plain(target, 30)}")
        if series.variable != mass:
            axes[0].legend(title=plain(series.variable, 30), frameon=False)
        if len(changes):
            axes[1].set_ylabel(f"mean count of {plain(others[0], 15)}, relative")

    for _, row in table[table["subunit"] == target].groupby(mass).tail(1).iterrows():
        label = f"Mean count of {target} of {exact(row[mass])} Da"
        label += "" if series.variable == mass else f" at {exact(row[series.variable])}"
        analysis.headline[label] = Estimate(row["mean"], row["low"], row["high"])
        analysis.quantities[label] = quantities
    text = (
        "The mean counts against the mass of the subunit that differs between the spectra, with 95% intervals. A "
        "relative count is over that at the lowest value of the variable."
    )
    plot = Plot("counts against mass", draw, 2.7, ("by_mass.csv",))
    analysis.sections.append(
        Section(f"Comparison across {target}", text, [plot], table, quantities=quantities)
    )


def _points(ax: Axes, x: pd.Series, rows: pd.DataFrame, column: str, color: str, label: str) -> None:
    ax.vlines(x, rows["low"], rows["high"], color=color, linewidth=0.8)
    ax.plot(x, rows[column], "o", color=color, markersize=4, label=label)
