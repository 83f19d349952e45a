"""Plots by which to judge a titration's analysis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.plotting import COLORS, Display
from ._spectra.reading import spectra_of
from ._titration.fractions import TINY, mean_count
from ._titration.table import as_table, concentrations, peak_fractions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._corrector import NonspecificCorrector
    from ._extractor import BoundStateExtractor
    from ._kd import KdEstimator

_MARKERS = "osD^v<>p"
_MOST_LABELS = 14  # in a legend or along an axis
_MOST_CURVES = 4  # each for a protein concentration
_LINEAR_RANGE = 150  # the highest ligand concentration over the lowest, on a linear axis


def _state_colors(count: int) -> Sequence[Any]:
    """One colour for each bound state: the palette while it lasts, then a ramp."""
    if count <= len(COLORS):
        return COLORS[:count]
    from matplotlib import colormaps

    return list(colormaps["turbo"](np.linspace(0.03, 0.97, count)))


def _legend(ax: Axes, title: str | None) -> None:
    handles, labels = ax.get_legend_handles_labels()
    every = 1 + (len(handles) - 1) // _MOST_LABELS
    ax.legend(
        handles[::every], labels[::every], title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )


def _ligand_axis(ax: Axes, ligand: np.ndarray) -> None:
    """A linear axis, or a logarithmic one (linear near zero) for a titration over several decades."""
    lowest = ligand[ligand > 0].min(initial=np.inf)
    if ligand.max() > _LINEAR_RANGE * lowest:
        ax.set_xscale("symlog", linthresh=lowest, linscale=0.4)
        ax.set_xlim(-0.2 * lowest, 1.3 * ligand.max())
    ax.set_xlabel("Total ligand (µM)")


def curve_grids(points: pd.DataFrame) -> list[pd.DataFrame]:
    """Concentrations along which to draw the fit: a curve for each protein concentration, if few."""
    ligand = points["ligand"]
    steps = np.geomspace(ligand[ligand > 0].min() / 10, ligand.max(), 100)
    grid = np.union1d(np.linspace(0, ligand.max(), 150), steps)
    levels = points["protein"].unique()
    if len(levels) <= min(_MOST_CURVES, len(points) / 3):
        return [pd.DataFrame({"protein": level, "ligand": grid}) for level in levels]
    path = points.groupby("ligand")["protein"].mean()
    return [pd.DataFrame({"protein": np.interp(grid, path.index, path), "ligand": grid})]


class TitrationDisplay(Display):
    """Measured and fitted populations against the ligand concentration.

    Attributes
    ----------
    kind : str
    points : DataFrame
        The estimator's ``points_``.
    values : ndarray of shape (n_points, n_series)
        The marks: a column for each peak, or the ligands per protein as the only one.
    curves : list of (ligand, values)
        The fit, with the same columns.
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from msml.binding import KdEstimator
    >>> from msml.datasets import load_creatine_kinase
    >>> fit = KdEstimator(n_sites=2).fit(load_creatine_kinase().X)
    >>> TitrationDisplay.from_estimator(fit).ax_.get_xlabel()
    'Total ligand (µM)'
    """

    kind: str
    points: pd.DataFrame
    values: np.ndarray
    curves: list[tuple[np.ndarray, np.ndarray]]

    @classmethod
    def from_estimator(
        cls, estimator: KdEstimator, *, kind: str = "populations", ax: Axes | None = None
    ) -> Self:
        """Plot the points that ``estimator`` was fitted to; unused ones are hollow, outliers ringed.

        ``kind`` is "populations", "residuals", or "saturation" for the mean number bound.
        """
        check_is_fitted(estimator)
        check_choice("kind", kind, ("populations", "residuals", "saturation"))
        values = estimator.observed_ - estimator.fitted_ if kind == "residuals" else estimator.observed_
        if values.shape[1] == 1:  # an occupancy
            values = values * estimator.n_sites
        elif kind == "saturation":
            values = mean_count(values)[:, None]
        display = cls()
        display.kind, display.points, display.values, display.curves = kind, estimator.points_, values, []
        if kind != "residuals":
            for grid in curve_grids(display.points):
                peaks = estimator.predict(grid)
                fitted = mean_count(peaks)[:, None] if values.shape[1] == 1 else peaks
                display.curves.append((grid["ligand"].to_numpy(), fitted))
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        ligand, used, outlier = (self.points[name].to_numpy() for name in ("ligand", "used", "outlier"))
        colors = _state_colors(self.values.shape[1])
        for count, values in enumerate(self.values.T):
            marker = _MARKERS[count % len(_MARKERS)]
            style: dict[str, Any] = {"color": colors[count], "marker": marker, "ms": 5, "ls": "none"}
            ax.plot(ligand[used], values[used], label=str(count), **style)
            ax.plot(ligand[~used], values[~used], mfc="none", **style)
            ax.plot(ligand[outlier], values[outlier], "o", ms=12, mfc="none", mec="0.3")
        for grid, fitted in self.curves:
            for values, color in zip(fitted.T, colors, strict=True):
                ax.plot(grid, values, color=color, lw=1.3)

        _ligand_axis(ax, ligand)
        shows_peaks = len(colors) > 1
        if shows_peaks:
            _legend(ax, "Bound")
        if self.kind == "residuals":
            ax.axhline(0, color="0.5", lw=0.8)
            ax.set_ylabel("Measured − fitted")
        else:
            ax.set_ylabel("Fraction of the protein" if shows_peaks else "Ligands per protein")


class CorrectionDisplay(Display):
    """One spectrum's peaks before and after the removal of adducts, as in Shimon's Figure 1.

    Attributes
    ----------
    before, after : ndarray
        The measured fractions, and the specific ones.
    label, title : str
        Of the specific fractions, and of the plot.
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from msml.binding import NonspecificCorrector
    >>> from msml.datasets import make_titration
    >>> X = make_titration(noise=0).X
    >>> CorrectionDisplay.from_estimator(NonspecificCorrector(n_sites=2).fit(X), X).ax_.get_title()
    '100 µM ligand'
    """

    before: np.ndarray
    after: np.ndarray
    label: str
    title: str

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
        row, display = _pick(X, point), cls()
        display.before, display.title = peak_fractions(row)[0], _title(row)
        if hasattr(estimator, "transform"):
            display.after, display.label = peak_fractions(estimator.transform(row))[0], "Corrected"
        else:
            species = estimator.predict_species(row)
            display.after, display.label = peak_fractions(species, "C")[0], "Specific, by the fit"
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        n_peaks, width = len(self.before), 0.4
        ax.bar(np.arange(n_peaks) - width / 2, self.before, width, color=COLORS[-1], label="Measured")
        ax.bar(np.arange(len(self.after)) + width / 2, self.after, width, color=COLORS[0], label=self.label)
        ax.set_xticks(np.arange(0, n_peaks, 1 + n_peaks // (_MOST_LABELS - 1)))
        ax.set(xlabel="Ligands bound", ylabel="Fraction of the protein", title=self.title)
        ax.legend(frameon=False)


class UnmixingDisplay(Display):
    """One zero-charge spectrum with the peak of each bound state, as in Wendt's Figure 5.

    Attributes
    ----------
    mass, measured, baseline : ndarray of shape (n_bins,)
        In Da, and as shares of the tallest point.
    components : dict of ndarray
        Each bound state above the baseline, by its label.
    fitted : ndarray or None
        The sum of the baseline and the components; None if these were integrated.
    title : str
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from msml.binding import BoundStateExtractor
    >>> from msml.datasets import make_titration_spectra
    >>> X = make_titration_spectra(random_state=0).X
    >>> UnmixingDisplay.from_estimator(BoundStateExtractor(226, n_sites=3).fit(X), X, point=4).ax_.get_title()
    '10 µM ligand'
    """

    mass: np.ndarray
    measured: np.ndarray
    baseline: np.ndarray
    components: dict[str, np.ndarray]
    fitted: np.ndarray | None
    title: str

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
        top = max(part.values.max(), TINY)
        labels = ["Averaged"] if reader.method == "shift" else [f"{n} bound" for n in range(reader.n_peaks)]
        display = cls()
        display.mass, display.measured, display.baseline = part.mass, part.values / top, part.baseline / top
        display.components = dict(zip(labels, part.components.T / top, strict=True))
        display.fitted = (part.values - part.residuals) / top if reader.unmixes else None
        display.title = _title(row)
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        kda, baseline = self.mass / 1000, self.baseline
        ax.plot(kda, self.measured, color="0.6", lw=0.8, label="Measured")
        colors = _state_colors(len(self.components))
        for (label, component), color in zip(self.components.items(), colors, strict=True):
            ax.fill_between(kda, baseline, baseline + component, color=color, alpha=0.4, lw=0, label=label)
        if self.fitted is not None:
            ax.plot(kda, self.fitted, color="black", lw=1, label="Fit")
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.set(xlabel="Mass (kDa)", ylabel="Relative intensity", title=self.title)
        _legend(ax, None)


def _pick(X: pd.DataFrame, point: int | None) -> pd.DataFrame:
    table = as_table(X)
    if point is None:
        _, ligand = concentrations(table)
        point = int(ligand.argmax())
    check_number("point", point, -len(table), len(table) - 1, integer=True)
    return table.iloc[[point]]


def _title(row: pd.DataFrame) -> str:
    return f"{row['ligand'].iloc[0]:.4g} µM ligand"
