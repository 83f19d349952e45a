"""Plots of a fitted `MassDeconvolver`. matplotlib is imported when one is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.plotting import COLORS, Display
from ._deconvolver import MassDeconvolver
from ._labels import LABEL_SIZE, label_peaks
from ._points import Floats, points_in_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SERIES_COLORS = COLORS[:6]  # of the most abundant species
_MARKERS = "osD^vP"
_LEAST_MARKED = 0.05  # of a species' tallest peak
_LEAST_SHOWN = 0.003  # of all abundance, for an ion to widen the view


def mass_text(mass: float, width: float) -> str:
    """A mass with as many digits as are significant for a peak of this width."""
    return f"{mass:,.{1 if width < 20 else 0}f}"


def charge_text(estimator: MassDeconvolver, charge: int) -> str:
    return f"{charge}{'+' if estimator.polarity == 'positive' else '−'}"


class ChargeSeriesDisplay(Display):
    """The measured spectrum and its fit, with the charge series of the most abundant species marked.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    mz, measured, fitted : ndarray of shape (n_points,)
        The intensities are in percent of the tallest point that is shown.
    marks : DataFrame
        The ``species``, ``mz``, ``height`` and ``text`` of each marked ion.
    ax_, figure_ : matplotlib Axes and Figure
    """

    mz: Floats
    measured: Floats
    fitted: Floats
    marks: pd.DataFrame
    _names: list[str]
    _axis: str
    _sticks: bool

    @classmethod
    def from_estimator(
        cls,
        estimator: MassDeconvolver,
        X: ArrayLike,
        y: ArrayLike,
        ax: Axes | None = None,
        *,
        mz_range: Sequence[float] | None = None,
    ) -> Self:
        """Plot a spectrum.

        Parameters
        ----------
        estimator : MassDeconvolver
            A fitted one.
        X : array-like of shape (n_points, 1)
            The m/z of the spectrum that was fitted.
        y : array-like of shape (n_points,)
            Its intensities.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.
        mz_range : (float, float), optional
            The part to show; by default that with the species and the larger unassigned peaks.

        Returns
        -------
        ChargeSeriesDisplay
            With the plot's data.
        """
        mz, intensity = points_in_range(X, y, _view(estimator) if mz_range is None else mz_range)
        order, display = np.argsort(mz), cls()
        scale = 100 / (np.abs(intensity).max() or 1)
        display.mz, display.measured = mz[order], scale * intensity[order]
        display.fitted = scale * estimator.predict(display.mz)
        ions = estimator.charge_states_
        is_tall = ions["height"] > _LEAST_MARKED * ions.groupby("species")["height"].transform("max")
        ions = ions[is_tall & (ions["species"] < len(SERIES_COLORS)) & ions["mz"].between(mz.min(), mz.max())]
        ions = ions.sort_values("height", ascending=False)
        reach = (
            0.5
            * ions["mz"]
            * (estimator.species_["width"] / estimator.species_["mass"])[ions["species"]].to_numpy()
        )
        spans = np.searchsorted(display.mz, np.column_stack([ions["mz"] - reach, ions["mz"] + reach]))
        display.marks = ions[["species", "mz"]].assign(
            height=[display.measured[max(first - 1, 0) : end + 1].max() for first, end in spans],
            text=[charge_text(estimator, charge) if charge else "" for charge in ions["charge"]],
        )
        display._names = [
            f"{mass_text(row.mass, row.width)} Da ({100 * row.abundance:.{int(row.abundance < 0.1)}f}%)"
            for row in estimator.species_.head(len(SERIES_COLORS)).itertuples()
        ]
        display._axis, display._sticks = estimator.axis_, estimator._state["are_centroids"]
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        if self._sticks:
            ax.vlines(self.mz, 0, self.measured, color="#888888", linewidth=0.5, label="measured")
        else:
            ax.plot(self.mz, self.measured, color="#b5b5b5", linewidth=1.3, label="measured")
            ax.plot(self.mz, self.fitted, color="black", linewidth=0.45, label="fit")
        for number, ions in self.marks.groupby("species"):
            style = {"marker": _MARKERS[number], "color": SERIES_COLORS[number], "label": self._names[number]}
            ax.plot(ions["mz"], ions["height"] + 2.5, linestyle="", markersize=2.8, **style)
        ax.set(
            xlabel="m/z" if self._axis == "mz" else "Mass (Da)", ylabel="Intensity (%)", xlim=self.mz[[0, -1]]
        )
        ax.set_ylim(min(self.measured.min(), 0), 113)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, fontsize=LABEL_SIZE + 0.5)
        marks = self.marks.sort_values("species", kind="stable").itertuples()
        label_peaks(
            ax,
            [(ion.mz, ion.height + 2.5, ion.text, SERIES_COLORS[ion.species]) for ion in marks],
            (self.mz, self.measured),
            lift=3.5,
        )


def _view(estimator: MassDeconvolver) -> Sequence[float] | None:
    ions, others = estimator.charge_states_, estimator.unassigned_
    if ions.empty or estimator.axis_ == "mass":
        return estimator.mz_range
    is_shown = ions["abundance"] >= min(_LEAST_SHOWN, 0.1 * ions["abundance"].max())
    shown = np.concatenate([ions["mz"][is_shown], others["mz"][others["share"] > 10 * _LEAST_SHOWN]])
    margin = 0.08 * np.ptp(shown) + 0.01 * shown.min()
    low, high = (0, np.inf) if estimator.mz_range is None else estimator.mz_range
    return max(shown.min() - margin, low), min(shown.max() + margin, high)


class ZeroChargeDisplay(Display):
    """The zero-charge spectrum, with the mass of each species.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        Axes that hold such a plot already. To draw one, call `from_estimator`.

    Attributes
    ----------
    mass, intensity : ndarray of shape (n_points,)
        In Da, and in percent of the tallest point of the whole mass spectrum.
    species : DataFrame
        The rows of ``species_`` that are shown.
    ax_, figure_ : matplotlib Axes and Figure
    """

    mass: Floats
    intensity: Floats
    species: pd.DataFrame

    @classmethod
    def from_estimator(
        cls, estimator: MassDeconvolver, ax: Axes | None = None, *, mass_range: Sequence[float] | None = None
    ) -> Self:
        """Plot the ``mass_spectrum_``.

        Parameters
        ----------
        estimator : MassDeconvolver
            A fitted one.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.
        mass_range : (float, float), optional
            The part to show, in Da; by default all.

        Returns
        -------
        ZeroChargeDisplay
            With the plot's data.
        """
        spectrum, display = estimator.mass_spectrum_, cls()
        low, high = (0, np.inf) if mass_range is None else mass_range
        shown = spectrum[spectrum["mass"].between(low, high)]
        display.mass = shown["mass"].to_numpy()
        display.intensity = 100 * shown["intensity"].to_numpy() / spectrum["intensity"].max()
        display.species = estimator.species_[estimator.species_["mass"].between(low, high)]
        return display.plot(ax)

    def _draw(self, ax: Axes) -> None:
        ax.plot(self.mass, self.intensity, color="black", linewidth=0.6)
        ax.set(xlabel="Mass (Da)", ylabel="Intensity (%)")
        if not len(self.mass):
            return
        ax.set_ylim(min(self.intensity.min(), 0), 1.14 * self.intensity.max())
        labels = []
        for row in self.species.itertuples():
            height = self.intensity[np.abs(self.mass - row.mass) <= row.width / 2].max(initial=0)
            color = SERIES_COLORS[row.Index] if row.Index < len(SERIES_COLORS) else "#444444"
            if height > 0.03 * self.intensity.max():
                labels.append((row.mass, height, mass_text(row.mass, row.width), color))
        label_peaks(ax, labels, (self.mass, self.intensity), lift=2)
