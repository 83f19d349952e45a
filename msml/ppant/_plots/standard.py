"""The plots of an infused standard, as in the paper's Figure 2."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.foreign_spectra import as_spectrum
from ..._core.plotting import COLORS, Display, plain
from ..._core.spectrum import Spectrum
from ..._core.steps import fitted_steps
from .._chemistry.ions import Thiol
from .._detect.infusion import CLASSES, ejection_by_energy
from .._detect.ms3 import TOP_PEAKS, signature_peaks
from .peaks import Label, draw_peaks, finish_axes, relative_heights

_LOSSES = ("−H₂O", "−CH₂O", "−pantoyl", "−cysteamine", "−cysteamine −ketene", "thioethyl")
_SHARES = {"precursor": "precursor"} | CLASSES | {"other": "other peaks"}
_COLORS = (COLORS[6], COLORS[1], COLORS[0], COLORS[2], COLORS[7])  # those of the annotated spectra


class PPantMS3Display(Display):
    """An MS3 spectrum of the ejected pantetheine, with the signature ions that the MS3 rule counts.

    Parameters
    ----------
    spectrum : Spectrum
        The MS3 spectrum.
    thiol : str, float or a sequence of them, default="either"
        The forms to try, as in `PPantFeatures`.

    Attributes
    ----------
    peaks_ : DataFrame
        The peaks as drawn, as in `PPantSpectrumDisplay`.
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    """

    _figure_size = (8.5, 3.5)

    def __init__(self, spectrum: Spectrum, thiol: Thiol = "either") -> None:
        self.spectrum = as_spectrum(spectrum)
        self.thiol = thiol

    @classmethod
    def from_estimator(cls, estimator: Any, spectrum: Spectrum, ax: Any = None) -> Self:
        """Draw an MS3 spectrum with a detector's thiol forms.

        Parameters
        ----------
        estimator : PPantFeatures or Pipeline
            The features, or a detector that begins with them.
        spectrum : Spectrum
            The MS3 spectrum.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : PPantMS3Display
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        return cls(spectrum, fitted_steps(estimator)[0]._shifts()).plot(ax)

    def _draw(self, ax: Any) -> None:
        spectrum, height = self.spectrum, relative_heights(self.spectrum)
        found = signature_peaks(spectrum, self.thiol)
        if found is None:
            raise InputError(
                f"this scan isolated m/z {spectrum.precursor_mz}, which is not the ejected pantetheine"
            )
        labels = [
            Label(peak, f"{spectrum.mz[peak]:.1f} {loss}", COLORS[3], loss)
            for peak, loss in zip(found.tolist(), _LOSSES, strict=True)
            if peak >= 0
        ]
        draw_peaks(ax, spectrum.mz, height)
        draw_peaks(ax, spectrum.mz[found[found >= 0]], height[found[found >= 0]], COLORS[3], lw=1.4)
        ax.set_xlim(min(spectrum.mz.min(initial=100), 100) - 10, max(spectrum.precursor_mz or 0, 318) + 15)
        self.peaks_ = finish_axes(ax, spectrum.mz, height, labels)
        ax.set_title(plain(spectrum.id, 50), loc="left", fontsize="medium", y=1)
        ax.set_title(
            f"{len(labels)} of 6 among the {TOP_PEAKS} strongest", loc="right", fontsize="medium", y=1
        )


class PPantEnergyDisplay(Display):
    """The classes of ions of one precursor against the collision energy.

    Parameters
    ----------
    shares : DataFrame
        One precursor's rows of `ejection_by_energy`.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    """

    _figure_size = (6.5, 3.5)

    def __init__(self, shares: pd.DataFrame) -> None:
        self.shares = shares

    @classmethod
    def from_estimator(cls, estimator: Any, spectra: Sequence[Spectrum], ax: Any = None) -> Self:
        """Find the ions in the spectra of one precursor, and draw their shares.

        Parameters
        ----------
        estimator : features or Pipeline
            `PPantFeatures` or `DiagnosticIonFeatures`, or a detector that begins with them.
        spectra : sequence of Spectrum
            MS2 spectra that state their ``collision_energy``. Those of one energy are averaged.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : PPantEnergyDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        return cls(ejection_by_energy(spectra, fitted_steps(estimator)[0])).plot(ax)

    def _draw(self, ax: Any) -> None:
        precursors = np.unique(self.shares["precursor_mz"])
        if precursors.size != 1:
            raise InputError(
                f"the plot is of one precursor with collision energies, and there are {precursors.size}"
            )
        means = self.shares.groupby("collision_energy")[list(_SHARES)].mean()
        for (name, label), color in zip(_SHARES.items(), _COLORS, strict=True):
            ax.plot(means.index, 100 * means[name], "o-", ms=4, color=color, label=label, clip_on=False)
        ax.set(xlabel="Collision energy", ylabel="Share of the intensity (%)", ylim=(0, 100))
        ax.set_title(f"m/z {precursors[0]:.2f}", loc="left", fontsize="medium")
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
