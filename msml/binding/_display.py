"""Plots by which to judge a titration's analysis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.plotting import COLORS, get_axes
from ._table import as_table, concentrations, mean_count, peak_fractions, spectra_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._corrector import NonspecificCorrector
    from ._extractor import BoundStateExtractor
    from ._kd import KdEstimator

_MARKERS = "osD^v<>p"


def state_colors(count: int) -> Sequence[Any]:
    """One colour for each bound state: the palette while it lasts, then a ramp."""
    if count <= len(COLORS):
        return COLORS[:count]
    from matplotlib import colormaps

    return list(colormaps["turbo"](np.linspace(0.03, 0.97, count)))


def _legend(ax: Axes, title: str | None) -> None:
    handles, labels = ax.get_legend_handles_labels()
    every = 1 + (len(handles) - 1) // 14
    ax.legend(
        handles[::every], labels[::every], title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )


def _ligand_axis(ax: Axes, ligand: np.ndarray) -> None:
    """A linear axis, or a logarithmic one (linear near zero) for a titration over several decades."""
    lowest = ligand[ligand > 0].min(initial=np.inf)
    if ligand.max() > 150 * lowest:
        ax.set_xscale("symlog", linthresh=lowest, linscale=0.4)
        ax.set_xlim(-0.2 * lowest, 1.3 * ligand.max())
    ax.set_xlabel("Total ligand (µM)")


def curve_grids(points: pd.DataFrame) -> list[pd.DataFrame]:
    """Concentrations along which to draw the fit: a curve for each protein concentration, if few."""
    ligand = points["ligand"]
    steps = np.geomspace(ligand[ligand > 0].min() / 10, ligand.max(), 100)
    grid = np.union1d(np.linspace(0, ligand.max(), 150), steps)
    levels = points["protein"].unique()
    if len(levels) <= min(4, len(points) / 3):
        return [pd.DataFrame({"protein": level, "ligand": grid}) for level in levels]
    path = points.groupby("ligand")["protein"].mean()
    return [pd.DataFrame({"protein": np.interp(grid, path.index, path), "ligand": grid})]


class _Display:
    def __init__(self, ax: Axes) -> None:
        self.ax_, self.figure_ = ax, ax.figure


class TitrationDisplay(_Display):
    """Measured and fitted populations against the ligand concentration.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from msml.binding import KdEstimator
    >>> from msml.datasets import load_creatine_kinase
    >>> fit = KdEstimator(n_sites=2).fit(load_creatine_kinase().X)
    >>> TitrationDisplay.from_estimator(fit).ax_.get_xlabel()
    'Total ligand (µM)'
    """

    @classmethod
    def from_estimator(
        cls, estimator: KdEstimator, *, kind: str = "populations", ax: Axes | None = None
    ) -> Self:
        """Plot the points that ``estimator`` was fitted to; unused ones are hollow, outliers ringed.

        ``kind`` is "populations", "residuals", or "saturation" for the mean number bound.
        """
        check_is_fitted(estimator)
        check_choice("kind", kind, ("populations", "residuals", "saturation"))
        ax, points = get_axes(ax), estimator.points_
        ligand, used = points["ligand"].to_numpy(), points["used"].to_numpy()
        is_mean = estimator.observed_.shape[1] == 1
        as_mean = is_mean or (kind == "saturation")
        shown = estimator.observed_ - estimator.fitted_ * (kind == "residuals")
        if as_mean:
            shown = shown * estimator.n_sites if is_mean else mean_count(shown)[:, None]
        colors = state_colors(shown.shape[1])

        for count, (values, color) in enumerate(zip(shown.T, colors, strict=True)):
            style: dict[str, Any] = {"color": color, "marker": _MARKERS[count % 8], "ms": 5, "ls": "none"}
            ax.plot(ligand[used], values[used], label=str(count), **style)
            ax.plot(ligand[~used], values[~used], mfc="none", **style)
            ringed = points["outlier"].to_numpy()
            ax.plot(ligand[ringed], values[ringed], "o", ms=12, mfc="none", mec="0.3")
        if kind == "residuals":
            ax.axhline(0, color="0.5", lw=0.8)
        else:
            for curve in curve_grids(points):
                peaks = estimator.predict(curve)
                for values, color in zip([mean_count(peaks)] if as_mean else peaks.T, colors, strict=True):
                    ax.plot(curve["ligand"], values, color=color, lw=1.3)

        _ligand_axis(ax, ligand)
        quantity = "Ligands per protein" if as_mean else "Fraction of the protein"
        ax.set_ylabel("Measured − fitted" if kind == "residuals" else quantity)
        if not as_mean:
            _legend(ax, "Bound")
        return cls(ax)


class CorrectionDisplay(_Display):
    """One spectrum's peaks before and after the removal of adducts, as in Shimon's Figure 1.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from msml.binding import NonspecificCorrector
    >>> from msml.datasets import make_titration
    >>> X = make_titration(noise=0).X
    >>> CorrectionDisplay.from_estimator(NonspecificCorrector(n_sites=2).fit(X), X).ax_.get_title()
    '100 µM ligand'
    """

    @classmethod
    def from_estimator(
        cls,
        estimator: NonspecificCorrector | KdEstimator,
        X: pd.DataFrame,
        *,
        point: int | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Plot the row of ``X`` at position ``point``, by default the one with most ligand.

        A corrector shows its corrected row, and a `KdEstimator` with adducts its fitted specific populations.
        """
        row = _pick(X, point)
        before = peak_fractions(row)[0]
        if hasattr(estimator, "transform"):
            after, label = peak_fractions(estimator.transform(row))[0], "Corrected"
        else:
            species = estimator.predict_species(row)
            after, label = peak_fractions(species, "C")[0], "Specific, by the fit"
        ax = get_axes(ax)
        ax.bar(np.arange(len(before)) - 0.2, before, 0.4, color=COLORS[-1], label="Measured")
        ax.bar(np.arange(len(after)) + 0.2, after, 0.4, color=COLORS[0], label=label)
        ax.set_xticks(np.arange(0, len(before), 1 + len(before) // 13))
        ax.set(xlabel="Ligands bound", ylabel="Fraction of the protein", title=_title(row))
        ax.legend(frameon=False)
        return cls(ax)


class UnmixingDisplay(_Display):
    """One zero-charge spectrum with the peak of each bound state, as in Wendt's Figure 5.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from msml.binding import BoundStateExtractor
    >>> from msml.datasets import make_titration_spectra
    >>> X = make_titration_spectra(random_state=0).X
    >>> UnmixingDisplay.from_estimator(BoundStateExtractor(226, n_sites=3).fit(X), X, point=4).ax_.get_title()
    '10 µM ligand'
    """

    @classmethod
    def from_estimator(
        cls,
        estimator: BoundStateExtractor,
        X: pd.DataFrame,
        *,
        point: int | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Plot the row of ``X`` at position ``point``, by default the one with most ligand."""
        row, reader = _pick(X, point), estimator._reader()
        part = reader.read(spectra_of(row)[0])
        ax, mass, top = get_axes(ax), part.mass / 1000, max(part.values.max(), 1e-300)
        ax.plot(mass, part.values / top, color="0.6", lw=0.8, label="Measured")
        for count, (component, color) in enumerate(
            zip(part.components.T, state_colors(len(part.amounts)), strict=True)
        ):
            label = "Averaged" if reader.method == "shift" else f"{count} bound"
            ax.fill_between(
                mass,
                part.baseline / top,
                (part.baseline + component) / top,
                color=color,
                alpha=0.4,
                lw=0,
                label=label,
            )
        if reader.method in ("free", "binomial"):
            ax.plot(mass, (part.values - part.residuals) / top, color="black", lw=1, label="Fit")
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.set(xlabel="Mass (kDa)", ylabel="Relative intensity", title=_title(row))
        _legend(ax, None)
        return cls(ax)


def _pick(X: pd.DataFrame, point: int | None) -> pd.DataFrame:
    table = as_table(X)
    if point is None:
        point = int(concentrations(table)[1].argmax())
    check_number("point", point, -len(table), len(table) - 1, integer=True)
    return table.iloc[[point]]


def _title(row: pd.DataFrame) -> str:
    return f"{row['ligand'].iloc[0]:.4g} µM ligand"
