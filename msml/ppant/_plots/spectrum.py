"""The annotated spectrum of the paper's Figure 4a."""

from typing import Any, Self

import numpy as np
import pandas as pd

from ..._core.foreign_spectra import as_spectrum
from ..._core.plotting import COLORS, Display, plain
from ..._core.spectrum import Spectrum
from ..._core.steps import fitted_steps
from .._chemistry.ions import ION_CLASSES, ION_NAMES
from .._chemistry.spectra import recorded_range
from .peaks import Label, draw_peaks, error_text, finish_axes, relative_heights

_LOSS_LABELS = ("M−Pant", "M−Pant−H₂O", "apo", "apo−H₂O")
_ION_LABELS = ("Pant", "PPant", "PPant−H₂O", *_LOSS_LABELS, *_LOSS_LABELS)
_EXACT = 50  # ppm; within such a tolerance, the labels have three decimals and give the error
_LEGEND = {
    "ejected": "ejected ion",
    "charged": "charged loss",
    "neutral": "neutral loss",
    "fragment": "Pant fragment",
}
_COLORS = {"ejected": COLORS[1], "charged": COLORS[0], "neutral": COLORS[2], "fragment": COLORS[3]}
_LEFT_EDGE = 240  # m/z; the plot always shows where a free thiol's pantetheine would be
_VISIBLE = 0.01  # of the base peak; the plot need not reach weaker ones


class PPantSpectrumDisplay(Display):
    """An MS2 spectrum with its characteristic PPant ions marked; the m/z that were not recorded are shaded.

    Intensities are relative to the tallest fragment. A surviving precursor is cut off, and labelled with its height.

    Parameters
    ----------
    spectrum : Spectrum
        The MS2 spectrum.
    ions : DataFrame
        As `PPantFeatures.annotate` gives it.
    tolerance : float, optional
        In ppm. Up to 50, the labels give each ion's error. By default it is the largest error.

    Attributes
    ----------
    peaks_ : DataFrame
        The peaks as drawn: ``mz``, ``relative_intensity``, and for those that are labelled the ``ion`` and
        its ``error_ppm``.
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    """

    _figure_size = (8.5, 3.5)

    def __init__(self, spectrum: Spectrum, ions: pd.DataFrame, tolerance: float | None = None) -> None:
        self.spectrum = as_spectrum(spectrum)
        self.ions = ions
        self.tolerance = tolerance

    @classmethod
    def from_estimator(cls, estimator: Any, spectrum: Spectrum, ax: Any = None) -> Self:
        """Find the ions of a spectrum, and draw it.

        Parameters
        ----------
        estimator : PPantFeatures, DiagnosticIonFeatures or Pipeline
            The features, or a detector that begins with them.
        spectrum : Spectrum
            The MS2 spectrum.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : PPantSpectrumDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        features = fitted_steps(estimator)[0]
        return cls(spectrum, features.annotate(spectrum), features.tolerance).plot(ax)

    def _draw(self, ax: Any) -> None:
        spectrum, height = self.spectrum, relative_heights(self.spectrum)
        draw_peaks(ax, spectrum.mz, height)
        labels = self._labels()
        for kind, color in _COLORS.items():
            if peaks := [label.peak for label in labels if label.color == color]:
                draw_peaks(ax, spectrum.mz[peaks], height[peaks], color, lw=1.4, label=_LEGEND[kind])

        low, high = recorded_range(spectrum)
        visible = [*spectrum.mz[height >= _VISIBLE], *(spectrum.mz[label.peak] for label in labels)]
        left = min(low, _LEFT_EDGE) - 20
        right = min(high, max([low, *visible])) + 100
        if low > _LEFT_EDGE:
            ax.axvspan(left, low, color="0.94", zorder=0, label="not recorded")
        if spectrum.precursor_mz:
            ax.plot(spectrum.precursor_mz, 0, "k^", ms=4, clip_on=False, label="precursor")
            right = max(right, spectrum.precursor_mz + 20)
        ax.set_xlim(left, right)
        self.peaks_ = finish_axes(ax, spectrum.mz, height, labels)
        ax.set_title(plain(spectrum.id, 60), loc="left", fontsize="medium", y=1)
        handles, _ = ax.get_legend_handles_labels()
        if handles:
            ax.legend(
                loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small", handlelength=1
            )

    def _labels(self) -> list[Label]:
        described = [_described(name) for name in self.ions.index]
        ions = self.ions.assign(text=[text for text, _ in described], kind=[kind for _, kind in described])
        present = ions[ions["status"] == "present"]
        is_exact = (self.tolerance or present["error_ppm"].abs().max()) <= _EXACT
        labels = []
        for ion in present.itertuples():
            text = f"{ion.text} {ion.observed:.1f}"
            if is_exact:
                text = f"{ion.text} {ion.observed:.3f}\n{error_text(ion.error_ppm)}"
            peak = int(np.abs(self.spectrum.mz - ion.observed).argmin())
            labels.append(Label(peak, text.lstrip(), _COLORS[ion.kind], ion.Index, ion.error_ppm))
        return labels


def _described(name: str) -> tuple[str, str]:
    """An ion's label and class, from its name in `annotate`."""
    if name in ION_NAMES:
        return _ION_LABELS[ION_NAMES.index(name)], ION_CLASSES[ION_NAMES.index(name)]
    kind, _, mass = name.rpartition("_")
    if kind.endswith("_loss"):
        return f"M−{float(mass):.0f}", kind.removesuffix("_loss")
    return "", "ejected" if kind == "ion" else "fragment"
