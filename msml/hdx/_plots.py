"""Plots of uptake curves, peptide maps, residue profiles and differences."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice
from .._core.errors import InputError
from .._core.plotting import COLORS, get_axes, plain
from ._peptides import span

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._averager import ResidueAverager
    from ._base import ResidueEstimator

_GREY = "#bbbbbb"
_LABELS = {
    "t50": "t50 (s)",
    "rate": "rate (1/s)",
    "protection_factor": "protection factor",
    "delta_g": "ΔG (kJ/mol)",
}
_ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "frameon": False, "fontsize": 8}


@dataclass
class _Display:
    ax_: Axes

    @property
    def figure_(self) -> Any:
        return self.ax_.figure


def plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic axis 0.2, 10 and 300, however few decades it spans."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

    low, high = sorted(axis.get_view_interval())
    steps = (
        (1,)
        if high > 300 * low
        else (1, 3)
        if high > 40 * low
        else (1, 2, 5)
        if high > 8 * low
        else (1, 1.5, 2, 3, 4, 5, 7)
    )
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


class UptakeCurveDisplay(_Display):
    """Uptake curves of some peptides (Figure 3 of Keppel and Weis), in ``ax_`` of ``figure_``."""

    @classmethod
    def from_estimator(
        cls, estimator: ResidueEstimator, peptides: Sequence[int] | None = None, *, ax: Axes | None = None
    ) -> Self:
        """Draw the points with their standard errors, joined for an averager and with the fit for a fitter.

        ``peptides`` are rows of ``peptides_``; by default six, spread along the sequence.
        """
        check_is_fitted(estimator, "residues_")
        ax = get_axes(ax)
        table, curves = estimator.peptides_, estimator.curves_
        if peptides is None:
            peptides = np.unique(np.linspace(0, len(table) - 1, 6).round().astype(int)).tolist()
        threshold = getattr(estimator, "threshold", None)
        for index, row in enumerate(peptides):
            peptide, points = table.iloc[row], curves[curves["peptide"] == row]
            color, marker = COLORS[index % len(COLORS)], "os^Dv<>P"[index % 8]
            label = plain(f"{span(peptide['start'], peptide['end'])} {peptide.get('modification', '')}", 24)
            ax.errorbar(
                points["time"],
                100 * points["uptake"],
                100 * points["error"],
                fmt=marker + ("" if threshold is None else "-"),
                color=color,
                markersize=4,
                linewidth=1,
                label=label,
            )
            if threshold is None:
                time = np.geomspace(points["time"].min(), points["time"].max(), 60)
                dense = pd.DataFrame(
                    {name: peptide[name] for name in ("start", "end", "sequence")} | {"time": time}
                )
                ax.plot(time, 100 * estimator.predict(dense), color=color, linewidth=1)
        if threshold is not None:
            ax.axhline(100 * threshold, color="0.4", linestyle="--", linewidth=0.8)
        ax.set(xscale="log", xlabel="time (s)", ylabel="uptake (%)")
        ax.set_ylim(min(0, ax.get_ylim()[0]), max(105, ax.get_ylim()[1]))
        plain_log_ticks(ax.xaxis)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
        return cls(ax)


def stack(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The lowest free row for each peptide, given in order of start."""
    busy: list[tuple[int, int]] = []
    free: list[int] = []
    rows = []
    for first, last in zip(start, end, strict=True):
        while busy and busy[0][0] < first:
            heapq.heappush(free, heapq.heappop(busy)[1])
        rows.append(heapq.heappop(free) if free else len(busy))
        heapq.heappush(busy, (last, rows[-1]))
    return np.array(rows)


class PeptideMapDisplay(_Display):
    """Peptides along the sequence, coloured by midpoint (Figure 4 of Keppel and Weis)."""

    @classmethod
    def from_estimator(
        cls,
        estimator: ResidueAverager,
        *,
        residues: tuple[int, int] | None = None,
        limits: tuple[float, float] | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw fast peptides in yellow, slow ones in blue, and those that never cross in black.

        ``residues`` are the first and last to show; up to 130 are labelled with their amino acid.
        ``limits`` are the ends of the colour scale in s, for maps that are to be compared.
        """
        from matplotlib.collections import PolyCollection
        from matplotlib.colors import LogNorm
        from matplotlib.patches import Patch

        check_is_fitted(estimator, "uptake_")
        ax = get_axes(ax)
        table = estimator.peptides_
        origin = table["start"].min()
        first, last = residues or (origin, table["end"].max())
        known = table.loc[table["used"], "t50"]
        low, high = limits or ((known.min(), known.max()) if len(known) else (1, 10))
        norm = LogNorm(low / 1.05, high * 1.05)
        table = table[(table["end"] >= first) & (table["start"] <= last)]
        left, right = table["start"].to_numpy() - 0.4, table["end"].to_numpy() + 0.4
        row = stack(table["start"].to_numpy(), table["end"].to_numpy())
        boxes = np.array([(left, row - 0.4), (right, row - 0.4), (right, row + 0.4), (left, row + 0.4)])
        boxes = boxes.transpose(2, 0, 1)
        bound, used = table["bound"].to_numpy(), table["used"].to_numpy()
        slow, level = bound == "lower", f"{100 * estimator.threshold:g}%"
        shown = used & ~slow
        colored = PolyCollection(list(boxes[shown]), array=table["t50"][shown], cmap="viridis_r", norm=norm)
        ax.add_collection(colored)
        styles: dict[str, tuple[np.ndarray, dict[str, Any]]] = {
            f"past {level} at the first time": (bound == "upper", {"facecolor": "none", "hatch": "////"}),
            f"never reaches {level}": (slow, {"facecolor": "black"}),
            "left out": (~used & ~slow, {"facecolor": _GREY, "zorder": 0}),
        }
        handles = []
        for label, (chosen, style) in styles.items():
            if chosen.any():
                ax.add_collection(PolyCollection(list(boxes[chosen]), edgecolor="0.45", linewidth=0, **style))
                handles.append(Patch(label=label, edgecolor="0.45", **style))
        if handles:
            ax.legend(handles=handles, ncols=3, **_ABOVE)
        if last - first < 130:
            for residue in range(max(first, origin), min(last + 1, origin + len(estimator.sequence_))):
                letter = estimator.sequence_[residue - origin].replace("X", "·")
                ax.text(residue, -1.1, letter, ha="center", va="center", fontsize=6, in_layout=False)
        ax.set(xlim=(first - 1, last + 1), ylim=(row.max(initial=0) + 1, -1.8), yticks=[], xlabel="residue")
        bar = ax.figure.colorbar(colored, ax=ax, label=_LABELS["t50"], pad=0.01, fraction=0.04, aspect=12)
        plain_log_ticks(bar.ax.yaxis)
        return cls(ax)


class ResidueProfileDisplay(_Display):
    """A result along the sequence, with its interval (Figure 5b of Keppel and Weis)."""

    @classmethod
    def from_estimator(
        cls,
        estimator: ResidueEstimator,
        column: str = "t50",
        *,
        label: str | None = None,
        color: str = COLORS[0],
        ax: Axes | None = None,
    ) -> Self:
        """Draw "t50", "rate", "protection_factor" or "delta_g"; two calls on one ``ax`` overlay two states.

        A value that is only a bound is a triangle that points to where the truth lies.
        """
        from matplotlib.patches import StepPatch

        check_is_fitted(estimator, "residues_")
        table = estimator.residues_
        check_choice("column", column, [name for name in _LABELS if name in table])
        ax = get_axes(ax)
        table = table.reindex(np.arange(table.index[0], table.index[-1] + 1))
        # A residue whose peptides were all left out is drawn at its limit.
        limit = table[f"{column}_low"].where(table["bound"] == "lower", table[f"{column}_high"])
        value = table[column].fillna(limit.where(np.isfinite(limit)))
        edges = np.r_[table.index, table.index[-1] + 1] - 0.5
        ax.stairs(
            table[column], edges, baseline=None, color=color, linewidth=1.2, label=label and plain(label, 40)
        )
        down, up = ("^", "v") if column == "rate" else ("v", "^")
        for bound, marker in {"upper": down, "lower": up, "both": "d"}.items():
            at = value[table["bound"] == bound]
            ax.plot(
                at.index,
                at,
                marker,
                color=color,
                markersize=3.5,
                markerfacecolor="white",
                markeredgewidth=0.7,
            )

        logarithmic = column != "delta_g"
        ax.set(yscale="log" if logarithmic else "linear", xlabel="residue", ylabel=_LABELS[column])
        ends = table[[f"{column}_low", f"{column}_high"]].to_numpy()
        finite = np.r_[ends.ravel(), value]
        finite = finite[np.isfinite(finite) & ((finite > 0) | (not logarithmic))]
        if len(finite):
            # An open interval runs off the plot without stretching it.
            low, high = np.clip(ends, 1e-30 if logarithmic else -1e3, 1e30 if logarithmic else 1e3).T
            known = ~np.isnan(low)
            floor, ceiling = np.where(known, low, finite[0]), np.where(known, high, finite[0])
            ax.add_artist(StepPatch(ceiling, edges, baseline=floor, facecolor=color, alpha=0.15, linewidth=0))
            ax.update_datalim([(edges[0], finite.min()), (edges[-1], finite.max())])
            ax.autoscale_view()
        if logarithmic:
            plain_log_ticks(ax.yaxis)
        if label:
            ax.legend(ncols=2, **_ABOVE)
        return cls(ax)


class WoodsDisplay(_Display):
    """The difference between two states, as a bar over each peptide's residues."""

    @classmethod
    def from_comparison(
        cls, comparison: pd.DataFrame, time: float | None = None, *, ax: Axes | None = None
    ) -> Self:
        """Draw one time (s) of `compare_states`' table or, by default, each peptide's largest difference.

        The largest is taken among a peptide's significant differences, if it has any.
        """
        if time is None:
            ranked = comparison.assign(size=comparison["difference"].abs()).sort_values(
                ["significant", "size"]
            )
            names = [name for name in ("start", "sequence", "modification") if name in comparison]
            table, title = ranked.drop_duplicates(names, keep="last"), "largest difference"
        else:
            table, title = (
                comparison[np.isclose(comparison["time"], time, rtol=0.01, atol=0)],
                f"{time:.4g} s",
            )
            if table.empty:
                times = ", ".join(f"{value:g}" for value in np.unique(comparison["time"]))
                raise InputError(f"nothing was compared at {time:g} s; the times are {times}")
        ax = get_axes(ax)
        significant, tested = table["significant"], table["p_value"].notna()
        kinds = {
            "not tested": (~tested, COLORS[4]),
            "not significant": (tested & ~significant, _GREY),
            "protected": (significant & (table["difference"] < 0), COLORS[0]),
            "deprotected": (significant & (table["difference"] > 0), COLORS[1]),
        }
        for name, (chosen, color) in kinds.items():
            if chosen.any():
                bars = table[chosen]
                ax.hlines(
                    bars["difference"], bars["start"] - 0.5, bars["end"] + 0.5, color, label=name, linewidth=2
                )
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set(xlabel="residue", ylabel="difference (Da)")
        ax.set_title(title, loc="right", fontsize=9)
        ax.legend(ncols=4, **_ABOVE)
        return cls(ax)
