"""The annotated spectrum of the paper's Figure 4a."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from ..._core.foreign_spectra import as_spectrum
from ..._core.plotting import COLORS, Display, plain
from ..._core.spectrum import Spectrum
from .._chemistry.ions import ION_CLASSES
from .._chemistry.spectra import recorded_range
from .._features import PPantFeatures
from .peaks import Label, draw_peaks, label_peaks

_LOSS_LABELS = ("M−Pant", "M−Pant−H₂O", "apo", "apo−H₂O")
_ION_LABELS = ("Pant", "PPant", "PPant−H₂O", *_LOSS_LABELS, *_LOSS_LABELS)
_EXACT = 30  # ppm; where all errors are smaller, the labels have three decimals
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

    Parameters
    ----------
    spectrum : Spectrum
    ions : DataFrame
        As `PPantFeatures.annotate` gives it.

    Attributes
    ----------
    ax_, figure_
    """

    _figure_size = (8.5, 3.5)

    def __init__(self, spectrum: Spectrum, ions: pd.DataFrame) -> None:
        self.spectrum = as_spectrum(spectrum)
        self.ions = ions

    @classmethod
    def from_estimator(cls, estimator: PPantFeatures | Pipeline, spectrum: Spectrum, ax: Any = None) -> Self:
        """Annotate and draw, with `PPantFeatures` or a Pipeline that begins with it."""
        features = estimator[0] if isinstance(estimator, Pipeline) else estimator
        return cls(spectrum, features.annotate(spectrum)).plot(ax)

    def _draw(self, ax: Any) -> None:
        spectrum = self.spectrum
        base_peak = spectrum.intensity.max(initial=0)
        draw_peaks(ax, spectrum.mz, spectrum.intensity / (base_peak or 1))
        n_fragments = len(self.ions) - len(ION_CLASSES)
        ions = self.ions.assign(
            text=_ION_LABELS + ("",) * n_fragments, kind=ION_CLASSES + ("fragment",) * n_fragments
        )
        present = ions[ions["status"] == "present"]
        decimals = 3 if (present["error_ppm"].abs() < _EXACT).all() else 1
        labels = []
        for kind, of_kind in present.groupby("kind", sort=False):
            color = _COLORS[kind]
            ax.vlines(of_kind["observed"], 0, of_kind["intensity"], color=color, lw=1.8, label=_LEGEND[kind])
            for ion in of_kind.itertuples():
                text = f"{ion.text} {ion.observed:.{decimals}f}".lstrip()
                labels.append(Label(ion.observed, ion.intensity, text, color))

        low, high = recorded_range(spectrum)
        visible = spectrum.mz[spectrum.intensity >= _VISIBLE * base_peak]
        left = min(low, _LEFT_EDGE)
        right = min(high, np.nanmax([low, *visible, *present["observed"]])) + 100
        if low > left:
            ax.axvspan(left, low, color="0.94", zorder=0, label="not recorded")
        if spectrum.precursor_mz:
            ax.plot(spectrum.precursor_mz, 0, "k^", ms=6, clip_on=False, label="precursor")
            right = max(right, spectrum.precursor_mz + 20)
        ax.set(xlim=(left, right), ylim=(0, 2), yticks=[0, 0.5, 1])
        label_peaks(ax, labels)
        ax.set_title(plain(spectrum.id), loc="left", fontsize=10)
        handles, _ = ax.get_legend_handles_labels()
        if handles:
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
