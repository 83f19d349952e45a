"""Draw the peaks of an MS2 spectrum, on a scale that a surviving precursor does not set."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core.numbers import number
from ..._core.spectrum import Spectrum

_PRECURSOR_WINDOW = (-1.5, 2.5)  # m/z; it holds the isotopes
_CUT_AT = 1.1  # of the tallest fragment; a taller precursor is drawn only this far


class Label(NamedTuple):
    """What to write above a peak."""

    peak: int  # its position in the spectrum
    text: str
    color: str
    name: str = ""  # of the ion; this and the next are for the table
    error_ppm: float = np.nan


def relative_heights(spectrum: Spectrum, shown: np.ndarray | None = None) -> np.ndarray:
    """The intensities over that of the tallest shown peak outside the precursor's window; 0 if not shown."""
    intensity = spectrum.intensity if shown is None else np.where(shown, spectrum.intensity, 0)
    low, high = (spectrum.precursor_mz or np.nan) + np.array(_PRECURSOR_WINDOW)
    is_precursor = (spectrum.mz >= low) & (spectrum.mz <= high)
    return intensity / (intensity[~is_precursor].max(initial=0) or intensity.max(initial=0) or 1)


def error_text(ppm: float) -> str:
    return f"{round(ppm, 1) + 0.0:+.1f} ppm".replace("-", "−")


def draw_peaks(ax: Any, mz: np.ndarray, height: np.ndarray, color: str = "0.6", **style: Any) -> None:
    """Draw sticks as one line, which is quick to write and one object to edit."""
    mz, height = mz[height > 0], np.minimum(height[height > 0], _CUT_AT)
    sticks = np.column_stack([np.zeros_like(height), height, np.full_like(height, np.nan)])
    ax.plot(np.repeat(mz, 3), sticks.ravel(), color=color, solid_capstyle="butt", **{"lw": 0.6} | style)


def finish_axes(ax: Any, mz: np.ndarray, height: np.ndarray, labels: list[Label]) -> pd.DataFrame:
    """Label the axes and the peaks, and return the peaks as a table."""
    from .labels import PeakLabels  # loads matplotlib

    ax.set(xlabel="m/z", ylim=(0, _CUT_AT), yticks=[0, 0.5, 1])
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines["left"].set_bounds(0, 1)
    ax.locator_params("x", nbins=7)
    shown = list(labels)
    if height.max(initial=0) > _CUT_AT:
        tallest = int(height.argmax())
        shown.append(Label(tallest, f"precursor\ncut from {number(height[tallest], 2)}", "0.3"))
    peaks, texts, colors = (
        [label.peak for label in shown],
        [label.text for label in shown],
        [label.color for label in shown],
    )
    PeakLabels(ax, mz, np.minimum(height, _CUT_AT), peaks, texts, colors).make_room()
    ax.yaxis.set_label_text("Relative intensity", y=0.5 / ax.get_ylim()[1])

    table = pd.DataFrame({"mz": mz, "relative_intensity": height.round(5)})
    by_peak = {label.peak: label for label in labels}
    table["ion"] = pd.Series({peak: label.name for peak, label in by_peak.items()}, dtype=object)
    table["error_ppm"] = pd.Series(
        {peak: label.error_ppm for peak, label in by_peak.items()}, dtype=float
    ).round(1)
    return table[height > 0]
