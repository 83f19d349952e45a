"""The figures of the PPant reports. Those that come in numbers set their own margins, which halves their time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ... import (
    ppant,  # its names are looked up when a figure is drawn, so that a detection does not load the search
)
from ..._core.figures import ONE_COLUMN, Plot
from ..._core.plotting import COLORS, plain
from ..._core.spectrum import Spectrum

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ANNOTATION = ["ion", "observed", "error_ppm", "status"]  # what a plot needs of `annotate`
_KINDS = {"class": "a class of ions", "ion": "one ion", "spectrum": "of the whole spectrum"}
_SPECTRUM_MARGINS = {"left": 0.07, "right": 0.86}  # the legend stands on the right
_ONE_SPECTRUM = _SPECTRUM_MARGINS | {"bottom": 0.14, "top": 0.91}


def detection_scores(counts: np.ndarray, bins: np.ndarray) -> Plot:
    def draw(figure: Figure) -> None:
        ax = figure.add_axes((0.17, 0.17, 0.8, 0.78))
        # Heights are logarithms, labelled as counts: matplotlib's own log axis loads its slow maths typesetter.
        height = np.log10(counts.clip(0.5))
        passes = bins[:-1] >= 0
        for part, color in ((~passes, COLORS[0]), (passes, COLORS[1])):
            ax.stairs(np.where(part, height, -1), bins, baseline=-1, fill=True, color=color)
        ax.axvline(0, color="0.3", ls="--", lw=1)
        top = max(height.max(), 1)
        ax.set_yticks(range(int(top) + 1), [str(10**decade) for decade in range(int(top) + 1)])
        ax.set(xlabel="Score (0 is the cut-off)", ylabel="Spectra", ylim=(-0.29, top + 0.2))

    return Plot("scores", draw, 2.2, ("detections.csv",), ONE_COLUMN, sets_margins=True)


def annotated_spectrum(display: ppant.PPantSpectrumDisplay, score: float, rank: int) -> Plot:
    def draw(figure: Figure) -> pd.DataFrame:
        ax = figure.subplots(gridspec_kw=_ONE_SPECTRUM)
        display.plot(ax)
        _fix_labels(ax)
        ax.set_title(f"score {score:.2f}" + ("" if score > 0 else ", below the cut-off"), loc="right", y=1)
        return display.peaks_

    return Plot(f"spectrum {rank}", draw, 2.9, sets_margins=True)


def ms3_spectrum(display: ppant.PPantMS3Display, rank: int) -> Plot:
    def draw(figure: Figure) -> pd.DataFrame:
        ax = figure.subplots(gridspec_kw=_ONE_SPECTRUM)
        display.plot(ax)
        _fix_labels(ax)
        return display.peaks_

    return Plot(f"MS3 spectrum {rank}", draw, 2.9, sets_margins=True)


def energy_curves(display: ppant.PPantEnergyDisplay, rank: int) -> Plot:
    def draw(figure: Figure) -> None:
        display.plot(figure.subplots())

    return Plot(f"energy {rank}", draw, 2.8, ("energies.csv",))


def dia_map(traces: pd.DataFrame) -> Plot:
    def draw(figure: Figure) -> None:
        ax = figure.subplots()
        has_times = traces["apex_time"].notna().all()
        for label, rows, color in (
            ("not called", traces[traces["n_called"] == 0], COLORS[7]),
            ("called", traces[traces["n_called"] > 0], COLORS[1]),
        ):
            x = rows["apex_time"] / 60 if has_times else rows["apex_spectrum"]
            ax.vlines(x, rows["window_low"], rows["window_high"], color=color, lw=2, label=label)
        ax.set(
            xlabel="Retention time (min)" if has_times else "MS2 spectrum", ylabel="Isolation window (m/z)"
        )
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")

    return Plot("DIA", draw, 3.0, ("dia.csv",))


def match_spectrum(
    search: ppant.PPantSearch, spectrum: Spectrum, match: Mapping[str, Any], name: str
) -> Plot:
    def draw(figure: Figure) -> pd.DataFrame:
        if search.ppant:
            axes = figure.subplots(
                2, gridspec_kw=_SPECTRUM_MARGINS | {"bottom": 0.08, "top": 0.95, "hspace": 0.16}
            )
            axes[0].tick_params(labelbottom=False)
        else:
            axes = figure.subplots(gridspec_kw=_ONE_SPECTRUM | {"right": 0.98})
        display = ppant.PPantMatchDisplay.from_estimator(search, spectrum, match, axes)
        for ax in figure.axes:
            _fix_labels(ax)
        return display.peaks_

    return Plot(f"match {name}", draw, 5.3 if search.ppant else 2.9, sets_margins=True)


def _fix_labels(ax: Any) -> None:
    """Or matplotlib would measure every tick's label to place those of the axes."""
    ax.xaxis.set_label_coords(0.5, -0.11)
    ax.yaxis.set_label_coords(-0.055, ax.yaxis.label.get_position()[1])


def match_scores(matches: pd.DataFrame) -> Plot:
    parts = {
        "accepted": (matches["combined_score"][matches["accepted"]], COLORS[0]),
        "not accepted": (matches["combined_score"][~matches["accepted"]].dropna(), COLORS[7]),
        "a decoy is best": (matches["decoy_combined_score"].dropna(), COLORS[1]),
    }

    def draw(figure: Figure) -> None:
        ax: Any = figure.add_axes((0.17, 0.17, 0.8, 0.7))
        bins = np.histogram_bin_edges(np.concatenate([scores for scores, _ in parts.values()]), 40)
        bottom = np.zeros(len(bins) - 1)
        for label, (scores, color) in parts.items():
            top = bottom + np.histogram(scores, bins)[0]
            ax.stairs(top, bins, baseline=bottom, fill=True, color=color, label=label)
            bottom = top
        ax.set(
            xlabel="Combined score of the best match", ylabel="Spectra", ylim=(0, 1.05 * bottom.max() or 1)
        )
        ax.yaxis.get_major_locator().set_params(integer=True)
        figure.legend(
            fontsize="small", loc="upper right", ncols=3, frameon=False, handlelength=1, columnspacing=1
        )

    return Plot("scores", draw, 2.3, ("matches.tsv",), ONE_COLUMN, sets_margins=True)


def roc_curves(roc: ppant.RocResult) -> Plot:
    return Plot("ROC", lambda figure: roc.plot(figure.subplots()), 3.4, ("roc.csv",))


def classifiers(rocs: Mapping[str, ppant.RocResult]) -> Plot:
    def draw(figure: Figure) -> pd.DataFrame:
        ax = figure.subplots()
        curves = {name: roc.curves.query("method == 'model' and fpr <= 0.1") for name, roc in rocs.items()}
        for position, (name, curve) in enumerate(curves.items()):
            color = COLORS[position % len(COLORS)]
            ax.plot(100 * curve["fpr"], 100 * curve["tpr"], color=color, label=plain(name, 45))
        ax.axvline(100 * next(iter(rocs.values())).at_fpr, color="0.5", ls=":", lw=1)
        ax.set(xlim=(0, 10), xlabel="False positives (%)", ylabel="True positives (%)")
        ax.legend(fontsize="small", loc="lower right", frameon=False)
        return pd.concat(curves, names=["classifier"]).reset_index("classifier").drop(columns="method")

    return Plot("classifiers", draw, 2.8, width=ONE_COLUMN)


def evidence(table: pd.DataFrame, labels: list[str]) -> Plot:
    shades = {
        "any": ("at all", "#BFDCEC"),
        "top_30": ("among the 30 strongest", "#66AAD1"),
        "top_3": ("among the 3", COLORS[0]),
    }

    def draw(figure: Figure) -> None:
        axes = figure.subplots(1, 2, sharey=True, sharex=True)
        for ax, name in zip(axes, ("positives", "negatives"), strict=True):
            for part, (label, color) in shades.items():
                ax.barh(range(len(table)), 100 * table[f"{name}_{part}"], color=color, label=label)
            ax.set(xlim=(0, 100), xlabel=f"Of the {name} (%)")
        axes[0].set_yticks(range(len(table)), [plain(label, 50) for label in labels])
        axes[0].invert_yaxis()
        figure.legend(
            *ax.get_legend_handles_labels(),
            fontsize="small",
            loc="outside upper right",
            ncols=3,
            frameon=False,
        )

    return Plot("evidence", draw, 1.1 + 0.2 * len(table), ("evidence.csv",))


def importance(table: pd.DataFrame) -> Plot:
    def draw(figure: Figure) -> None:
        ax = figure.subplots()
        for color, (kind, label) in zip(COLORS, _KINDS.items(), strict=False):
            rows = table[table["kind"] == kind].sort_values("loss", ascending=False)
            if rows.empty:
                continue
            ax.barh(rows["feature"], rows["loss"], xerr=rows["sd"], color=color, ecolor="0.3", label=label)
        ax.invert_yaxis()
        ax.axvline(0, color="0.3", lw=1)
        ax.set(xlabel="Average precision lost when shuffled (mean and SD over folds)")
        ax.legend(fontsize="small", loc="lower right", frameon=False)

    return Plot("importance", draw, 1.0 + 0.15 * len(table), ("importance.csv",))
