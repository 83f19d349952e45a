"""Data-independent acquisition: a spectrum is of a whole window of precursors, so only the ejected ion tells."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._core.spectrum import Spectrum
from .._chemistry.assignment import FoundIons

DIA_TAG = (
    "MSML_DIA"  # in the metadata of a detected spectrum, since a few hits do not show their run's windows
)
_WIDE = 7.0  # m/z; a selected peptide is isolated with at most about 5
_LEAST_WINDOWS = 20
_MISSED_CYCLES = 1  # within one stretch of time


def is_dia(spectra: Sequence[Spectrum]) -> bool:
    """Whether most isolation windows are wide, or narrow ones tile the range of m/z at one step."""
    if any(spectrum.metadata.get(DIA_TAG) == "True" for spectrum in spectra):
        return True
    windows = np.array([each.isolation_window for each in spectra if each.isolation_window]).reshape(-1, 2)
    if 2 * len(windows) <= len(spectra):
        return False
    width, steps = np.median(np.diff(windows)), np.diff(np.unique(windows.mean(axis=1).round(2)))
    if width >= _WIDE or steps.size < _LEAST_WINDOWS:
        return bool(width >= _WIDE)
    step = np.median(steps)
    return bool(0.4 * width <= step <= 1.1 * width and (np.abs(steps - step) < 0.03 * step).mean() > 0.8)


class IonTraces:
    """Gathers the scans of a DIA run that show the ejected ion."""

    def __init__(self) -> None:
        self._n_scans: Counter[tuple[float, float]] = Counter()  # by window
        self._blocks: list[pd.DataFrame] = []

    def add(self, spectra: Sequence[Spectrum], table: pd.DataFrame, found: FoundIons, ion: int) -> None:
        windows, cycles = [spectrum.isolation_window or (0.0, 0.0) for spectrum in spectra], []
        for window in windows:
            self._n_scans[window] += 1
            cycles.append(self._n_scans[window])
        low, high = np.array(windows).T
        rows = table[["called", "score", "spectrum", "retention_time", "thiol"]].assign(
            window_low=low,
            window_high=high,
            cycle=cycles,
            mz=found.observed[:, ion],
            rank=found.rank[:, ion],
            intensity=found.intensity[:, ion] * [spectrum.intensity.max(initial=0) for spectrum in spectra],
        )
        self._blocks.append(rows[found.present[:, ion] & rows["score"].notna()])

    def table(self) -> pd.DataFrame:
        """One row per window and stretch of consecutive scans, those with calls first."""
        keys = ["window_low", "window_high", "thiol"]
        scans = pd.concat(self._blocks, ignore_index=True)
        scans["stretch"] = scans.groupby(keys)["cycle"].diff() > 1 + _MISSED_CYCLES
        scans["stretch"] = scans.groupby(keys)["stretch"].cumsum()
        stretches = (
            scans.sort_values("intensity", ascending=False)
            .groupby([*keys, "stretch"])
            .agg(
                start_time=("retention_time", "min"),
                end_time=("retention_time", "max"),
                apex_time=("retention_time", "first"),
                apex_spectrum=("spectrum", "first"),
                mz=("mz", "first"),
                intensity=("intensity", "first"),
                rank=("rank", "min"),
                n_scans=("called", "size"),
                n_called=("called", "sum"),
                score=("score", "max"),
            )
        )
        table = stretches.reset_index().drop(columns="stretch")
        return table.sort_values(["n_called", "score"], ascending=False, ignore_index=True)
