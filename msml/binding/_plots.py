"""Plots by which to judge a titration's analysis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from .._core.numbers import number
from .._core.plotting import COLORS, Display, log_x_if_wide, plain
from ._schemes.table import titrant_of
from ._spectra.envelope import bound_by_charge
from ._titration.fractions import TINY, mean_count
from ._titration.table import TOTAL, as_table, concentrations, peak_fractions, titrant_levels, total_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._corrector import NonspecificCorrector
    from ._extractor import BoundStateExtractor
    from ._kd import KdEstimator

MARKERS = "osD^v<>p"
_MOST_LABELS = 14  # in a legend or along an axis
_MOST_CURVES = 4  # each for a protein concentration
_LEAST_SHARE = 0.01  # of the signal, for a charge state to be drawn


def state_colors(count: int) -> Sequence[Any]:
    """One colour for each bound state: the palette while it lasts, then a ramp."""
    if count <= len(COLORS):
        return COLORS[:count]
    from matplotlib import colormaps

    return list(colormaps["turbo"](np.linspace(0.03, 0.97, count)))


def side_legend(ax: Axes, title: str | None) -> None:
    handles, labels = ax.get_legend_handles_labels()
    every = 1 + (len(handles) - 1) // _MOST_LABELS
    ax.legend(
        handles[::every], labels[::every], title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )


def _ligand_axis(ax: Axes, ligand: np.ndarray, name: str = "ligand") -> None:
    ax.set_xlabel(f"Total {plain(name.removeprefix(TOTAL))} (µM)")
    log_x_if_wide(ax, ligand)


def total_names(table: pd.DataFrame) -> list[str]:
    """The columns of total concentrations."""
    named = [name for name in ("protein", "ligand", "competitor") if name in table]
    return named or list(total_columns(table.columns).values())


def titrant_name(points: pd.DataFrame) -> str:
    """The column that a titration varies: the ligand, unless a competitor displaces a fixed amount of it."""
    if "ligand" not in points:
        names = total_names(points)
        return names[titrant_of(points[names].to_numpy())]
    is_displaced = "competitor" in points and points["competitor"].nunique() > points["ligand"].nunique()
    return "competitor" if is_displaced else "ligand"


def curve_grids(points: pd.DataFrame) -> list[pd.DataFrame]:
    """Concentrations along which to draw the fit: a curve for each level of the other totals, if few."""
    titrant = titrant_name(points)
    ligand, others = points[titrant], points[total_names(points)].drop(columns=titrant)
    lowest = ligand[ligand > 0].min()
    n_even, n_spread = (
        (150, 100) if others.shape[1] < _MOST_LABELS else (15, 25)
    )  # a large pool is slow to solve
    grid = np.union1d(
        np.linspace(0, ligand.max(), n_even), np.geomspace(lowest / 100, ligand.max(), n_spread)
    )
    levels = others.drop_duplicates().to_dict("records") or [{}]
    if len(levels) <= max(min(_MOST_CURVES, len(points) / 3), 1):
        return [pd.DataFrame(level | {titrant: grid[(grid > 0) | any(level.values())]}) for level in levels]
    path = others.groupby(ligand).mean()
    # Totals that rise with the titrant fall with it below the first point.
    with_it = others.columns[others.div(ligand, axis=0).round(9).nunique() == 1]
    columns = {name: np.interp(grid, path.index, path[name]) for name in path}
    columns |= {name: grid * path[name].iloc[-1] / path.index[-1] for name in with_it}
    along = pd.DataFrame(columns | {titrant: grid})
    return [along[along.any(axis=1)]]


class TitrationDisplay(Display):
    """Measured and fitted populations against the ligand concentration.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    kind : str
    points : DataFrame
        The estimator's ``points_``.
    values : ndarray of shape (n_points, n_series)
        The marks: a column for each peak, or the ligands per protein as the only one.
    curves : list of (ligand, values)
        The fit, with the same columns.
    species : list of str or None
        The names of these columns, for a reaction scheme.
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
    species: list[str] | None = None

    @classmethod
    def from_estimator(cls, estimator: Any, *, kind: str = "populations", ax: Axes | None = None) -> Self:
        """Plot the points of a fit; unused ones are hollow, and outliers ringed.

        The ligand axis is logarithmic if the concentrations span 64-fold or more.

        Parameters
        ----------
        estimator : KdEstimator or EquilibriumEstimator
            A fitted one.
        kind : {"populations", "residuals", "saturation"}, default="populations"
            The fraction of each peak, the measured less the fitted fractions, or the mean number bound.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : TitrationDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        check_is_fitted(estimator)
        check_choice("kind", kind, ("populations", "residuals", "saturation"))
        species = getattr(estimator, "species_", None)
        if kind == "saturation" and (species or "competitor" in estimator.points_):
            raise InputError("a competition or a reaction scheme has no one saturation; plot its populations")
        values = estimator.observed_ - estimator.fitted_ if kind == "residuals" else estimator.observed_
        if values.shape[1] == 1:  # an occupancy
            values = values * estimator.n_sites
        elif kind == "saturation":
            values = mean_count(values)[:, None]
        display = cls()
        display.kind, display.points, display.values, display.curves = kind, estimator.points_, values, []
        display.species = species
        if kind != "residuals":
            for grid in curve_grids(display.points):
                peaks = estimator.predict(grid)
                fitted = mean_count(peaks)[:, None] if values.shape[1] == 1 else peaks
                display.curves.append((grid[titrant_name(display.points)].to_numpy(), fitted))
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        titrant = titrant_name(self.points)
        ligand, used, outlier = (self.points[name].to_numpy() for name in (titrant, "used", "outlier"))
        labels = self.species or (
            ("nothing", "ligand", "competitor")
            if "competitor" in self.points
            else range(self.values.shape[1])
        )
        colors = state_colors(self.values.shape[1])
        for count, values in enumerate(self.values.T):
            marker = MARKERS[count % len(MARKERS)]
            style: dict[str, Any] = {"color": colors[count], "marker": marker, "ms": 5, "ls": "none"}
            ax.plot(ligand[used], values[used], label=plain(labels[count]), **style)
            ax.plot(ligand[~used], values[~used], mfc="none", **style)
            ax.plot(ligand[outlier], values[outlier], "o", ms=12, mfc="none", mec="0.3")
        for grid, fitted in self.curves:
            for values, color in zip(fitted.T, colors, strict=True):
                ax.plot(grid, values, color=color, lw=1.3)

        _ligand_axis(ax, ligand, titrant)
        shows_peaks = len(colors) > 1
        if shows_peaks:
            side_legend(ax, None if self.species else "Bound")
        if self.kind == "residuals":
            ax.axhline(0, color="0.5", lw=0.8)
            ax.set_ylabel("Measured − fitted")
        elif self.species:
            ax.set_ylabel("Fraction of the signal")
        else:
            ax.set_ylabel("Fraction of the protein" if shows_peaks else "Ligands per protein")


class CorrectionDisplay(Display):
    """One spectrum's peaks before and after the removal of adducts, as in Shimon's Figure 1.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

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
        """Plot one row of a titration.

        Parameters
        ----------
        estimator : NonspecificCorrector or KdEstimator
            A fitted corrector shows its corrected row, and an estimator with adducts its specific populations.
        X : DataFrame
            The table of peaks.
        point : int, optional
            The position of the row to draw; by default the one with most ligand.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : CorrectionDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        row, display = pick_row(X, point), cls()
        display.before, display.title = peak_fractions(row)[0], row_title(row)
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

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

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
        """Plot one spectrum of a titration.

        Parameters
        ----------
        estimator : BoundStateExtractor
            A fitted one.
        X : DataFrame
            The table of spectra.
        point : int, optional
            The position of the row to draw; by default the one with most ligand.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : UnmixingDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        row, reader = pick_row(X, point), estimator._reader()
        part = reader.read(estimator._spectra(row)[0])
        top = max(part.values.max(), TINY)
        labels = ["Averaged"] if reader.method == "shift" else [f"{n} bound" for n in range(reader.n_peaks)]
        display = cls()
        display.mass, display.measured, display.baseline = part.mass, part.values / top, part.baseline / top
        display.components = dict(zip(labels, part.components.T / top, strict=True))
        display.fitted = (part.values - part.residuals) / top if reader.unmixes else None
        display.title = row_title(row)
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        kda, baseline = self.mass / 1000, self.baseline
        ax.plot(kda, self.measured, color="0.6", lw=0.8, label="Measured")
        colors = state_colors(len(self.components))
        for (label, component), color in zip(self.components.items(), colors, strict=True):
            ax.fill_between(kda, baseline, baseline + component, color=color, alpha=0.4, lw=0, label=label)
        if self.fitted is not None:
            ax.plot(kda, self.fitted, color="black", lw=1, label="Fit")
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.set(xlabel="Mass (kDa)", ylabel="Relative intensity", title=self.title)
        side_legend(ax, None)


class ChargeDisplay(Display):
    """The mean number bound at each charge state by itself, and in their sum.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    ligand, summed : ndarray of shape (n_points,)
    bound : ndarray of shape (n_points, n_charges)
        NaN where a charge state has almost no signal.
    states : DataFrame
        The rows of the extractor's ``charge_states_`` that hold more than 1% of the signal.
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from msml.binding import BoundStateExtractor
    >>> from msml.datasets import make_titration_spectra
    >>> X = make_titration_spectra(ligand=[0, 10], charges=range(8, 11), random_state=0).X
    >>> ChargeDisplay.from_estimator(BoundStateExtractor(226, n_sites=3).fit(X), X).bound.shape
    (2, 3)
    """

    ligand: np.ndarray
    summed: np.ndarray
    bound: np.ndarray
    states: pd.DataFrame

    @classmethod
    def from_estimator(
        cls, estimator: BoundStateExtractor, X: pd.DataFrame, *, ax: Axes | None = None
    ) -> Self:
        """Plot all spectra of a titration; charge states that were left out are dashed.

        Parameters
        ----------
        estimator : BoundStateExtractor
            A fitted one.
        X : DataFrame
            The table of spectra, in m/z.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : ChargeDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        reader, table = estimator._reader(), as_table(X)
        if not estimator.charges_:
            raise InputError("these are mass spectra, which have no charge states")
        table = table.iloc[np.argsort(concentrations(table)[1], kind="stable")]
        spectra, states = estimator._spectra(table), estimator.charge_states_
        parts = [reader.read(spectrum) for spectrum in spectra]
        display = cls()
        display.ligand, display.states = concentrations(table)[1], states[~(states["share"] < _LEAST_SHARE)]
        areas, _ = reader.areas_by_charge(spectra, parts, display.states["charge"].tolist())
        display.bound = bound_by_charge(areas)
        display.summed = mean_count(np.array([reader.fractions(part) for part in parts]))
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        colors = state_colors(len(self.states))
        for bound, state, color in zip(self.bound.T, self.states.to_dict("records"), colors, strict=True):
            label = f"{state['charge']}" + ("" if state["used"] else ", left out")
            ax.plot(
                self.ligand, bound, "o-" if state["used"] else "x--", color=color, ms=4, lw=1, label=label
            )
        ax.plot(self.ligand, self.summed, color="0.3", lw=4, alpha=0.4, label="Sum", zorder=1)
        _ligand_axis(ax, self.ligand)
        ax.set_ylabel("Ligands per protein")
        side_legend(ax, "Charge")


def pick_row(X: pd.DataFrame, point: int | None) -> pd.DataFrame:
    table = as_table(X)
    if point is None:
        point = int(titrant_levels(table).argmax())
    check_number("point", point, -len(table), len(table) - 1, integer=True)
    return table.iloc[[point]]


def row_title(row: pd.DataFrame) -> str:
    names = ["ligand"] if "ligand" in row else total_names(row)[:3]
    return ", ".join(f"{number(row[name].iloc[0], 4)} µM {name.removeprefix(TOTAL)}" for name in names)
