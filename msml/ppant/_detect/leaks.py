"""Notice held-out spectra that repeat a precursor of the training spectra."""

import sys
from collections.abc import Sequence
from types import FrameType

import numpy as np

from ..._core.flags import Flag
from ..._core.folds import is_called_by_scorer, unsuitable_folds
from ..._core.spectrum import Spectrum
from .._split import precursor_groups

# Two PPant peptides of one precursor m/z share their 11 ions, so more peaks than those must agree.
_PEAKS, _SHARED = 30, 15
_CANDIDATES = 4 * _PEAKS  # peaks among which those of distinct nominal m/z are sought
_NOMINAL = 1.0005  # m/z between the clusters in which peptides' fragments lie
_LEAST_SHARE, _LEAST_COUNT = 0.1, 3  # of the held-out spectra; fewer hardly move a score


def sketches(spectra: Sequence[Spectrum]) -> np.ndarray:
    """One row for each spectrum: its precursor group, then the nominal m/z of its strongest peaks, filled with 0."""
    rows = np.zeros((len(spectra), 1 + _PEAKS), dtype=np.int32)
    rows[:, 0] = precursor_groups(spectra).clip(max=2**30)
    for row, spectrum in zip(rows, spectra, strict=True):
        strongest = spectrum.mz[np.argsort(-spectrum.intensity)[:_CANDIDATES]].clip(0, 2**30)
        nominal = list(dict.fromkeys((strongest / _NOMINAL).round().tolist()))[:_PEAKS]
        row[1 : 1 + len(nominal)] = nominal
    return rows


def is_being_scored() -> bool:
    """Whether a scorer or a Pipeline's ``score`` is asking; predicting a known peptide is no leak."""
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        if (frame.f_globals.get("__name__"), frame.f_code.co_name) == ("sklearn.pipeline", "score"):
            return True
        frame = frame.f_back
    return is_called_by_scorer()


def leak_flag(trained: np.ndarray, tested: np.ndarray) -> Flag | None:
    """The flag for these `sketches`, if many tested spectra repeat a training one and they are not the training set."""
    n_repeats = n_same = 0
    for row in tested:
        peaks = trained[trained[:, 0] == row[0], 1:]
        n_same += (peaks == row[1:]).all(axis=1).any()
        n_repeats += ((np.isin(peaks, row[1:]) & (peaks > 0)).sum(axis=1) >= _SHARED).any()
    if n_same == len(tested) or n_repeats < max(_LEAST_COUNT, _LEAST_SHARE * len(tested)):
        return None
    return unsuitable_folds(
        f"{n_repeats} of {len(tested)} held-out spectra repeat the precursor and the peaks of a training spectrum.",
        "StratifiedGroupKFold() and the peptides or precursors as groups, or with cross_validate_roc",
    )
