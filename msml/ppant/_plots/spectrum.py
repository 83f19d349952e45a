"""The annotated spectrum of the paper's Figure 4a, and the ROC of its Figure 4c."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from ..._core.plotting import COLORS, get_axes, plain
from ..._core.spectrum import Spectrum
from .._chemistry.assignment import recorded_range
from .._chemistry.ions import ION_CLASSES
from .._detect.roc import MODEL, RocResult
from .._features import PPantFeatures

_LABELS = ("Pant", "PPant", "PPant−H₂O", *("M−Pant", "M−Pant−H₂O", "apo", "apo−H₂O") * 2)
_LEGEND = {"ejected": "ejected ion", "charged": "charged loss", "neutral": "neutral loss"}


class PPantSpectrumDisplay:
    """An MS2 spectrum with its characteristic PPant ions marked.

    Parameters
    ----------
    spectrum : Spectrum
    ions : DataFrame
        As `PPantFeatures.annotate` gives it.

    Attributes
    ----------
    ax_, figure_
    """

    def __init__(self, spectrum: Spectrum, ions: pd.DataFrame) -> None:
        self.spectrum, self.ions = spectrum, ions

    @classmethod
    def from_estimator(cls, estimator: PPantFeatures | Pipeline, spectrum: Spectrum, ax: Any = None) -> Self:
        """Annotate and draw, with `PPantFeatures` or a Pipeline that begins with it."""
        features = estimator[0] if isinstance(estimator, Pipeline) else estimator
        return cls(spectrum, features.annotate(spectrum)).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw; the m/z that were not recorded are shaded."""
        self.ax_ = ax = get_axes(ax, (8.5, 3.5))
        self.figure_ = ax.figure
        spectrum = self.spectrum
        draw_peaks(ax, spectrum.mz, spectrum.intensity / (spectrum.intensity.max(initial=0) or 1))
        ions = self.ions.assign(text=_LABELS, kind=ION_CLASSES)
        found, marks = ions[ions["status"] == "present"], []
        for (kind, name), color in zip(_LEGEND.items(), (COLORS[1], COLORS[0], COLORS[2]), strict=True):
            chosen = found[found["kind"] == kind]
            if len(chosen):
                ax.vlines(chosen["observed"], 0, chosen["intensity"], color=color, lw=1.8, label=name)
            marks += [
                (i.observed, i.intensity, f"{i.text} {i.observed:.1f}", color) for i in chosen.itertuples()
            ]
        low, high = recorded_range(spectrum)
        visible = spectrum.mz[spectrum.intensity >= 0.01 * spectrum.intensity.max(initial=0)]
        left, right = min(low, 240), min(high, np.nanmax([low, *visible, *found["observed"]])) + 100
        if low > left:
            ax.axvspan(left, low, color="0.94", zorder=0, label="not recorded")
        if spectrum.precursor_mz:
            ax.plot(spectrum.precursor_mz, 0, "k^", ms=6, clip_on=False, label="precursor")
        ax.set(xlim=(left, max(right, (spectrum.precursor_mz or 0) + 20)), ylim=(0, 2))
        ax.set_yticks([0, 0.5, 1])
        label_peaks(ax, marks)
        ax.set_title(plain(spectrum.id), loc="left", fontsize=10)
        if ax.get_legend_handles_labels()[0]:
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
        return self


def draw_peaks(ax: Any, mz: np.ndarray, height: np.ndarray) -> None:
    ax.vlines(mz, 0, height, color="0.6", lw=0.7)
    ax.set(xlabel="m/z", ylabel="Relative intensity")
    ax.spines[["top", "right"]].set_visible(False)


def label_peaks(ax: Any, marks: Iterable[tuple[float, float, str, str]]) -> None:
    """Write upright labels above peaks, moved aside where they would overlap."""
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    step, last, marks = 0.135 / inches * np.ptp(ax.get_xlim()), -np.inf, sorted(marks)
    for mz, height, text, color in marks:
        last = max(mz, last + step)
        clear = max(tall for at, tall, _, _ in marks if at == mz or abs(at - last) < 0.6 * step)
        line = {"arrowstyle": "-", "color": color, "lw": 0.4, "relpos": (0.5, 0)}
        above = (last, clear + 0.05 * ax.get_ylim()[1])
        ax.annotate(
            text, (mz, height), above, rotation=90, ha="center", size=7.5, color=color, arrowprops=line
        )


def plot_roc(result: RocResult, ax: Any, max_fpr: float) -> Any:
    ax = get_axes(ax, (6.5, 4.5))
    for (method, curve), color in zip(result.curves.groupby("method", sort=False), COLORS, strict=False):
        row, main = result.summary.loc[method], method == MODEL
        label = f"{method}: {row['tpr']:.1%}, AUC {row['auc']:.3f}"
        ax.plot(100 * curve["fpr"], 100 * curve["tpr"], color=color, lw=2.2 if main else 1.2, label=label)
        if main:
            band = {"color": color, "alpha": 0.18, "lw": 0, "label": "95% of the model's folds"}
            ax.fill_between(100 * curve["fpr"], 100 * curve["low"], 100 * curve["high"], **band)
    ax.axvline(100 * result.at_fpr, color="0.5", ls=":", lw=1)
    ax.set(xlim=(0, 100 * max_fpr), ylim=(0, 101), xlabel="False positives (%)", ylabel="True positives (%)")
    title = f"Found at {result.at_fpr:.1%} false positives"
    ax.legend(
        title=title, fontsize=8, title_fontsize=8, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    return ax
