"""Judge the folds of a cross-validation: whether they can test a fit, and how sure their mean score is."""

import math
import sys
from types import FrameType

import numpy as np
from scipy.special import stdtrit

from .flags import Flag, unsafe

_SCORING_MODULES = {"sklearn.metrics._scorer", "sklearn.model_selection._validation", "msml.tuning._metrics"}


def unsuitable_folds(cause: str, splitter: str) -> Flag:
    """The flag for held-out rows that cannot test the fit. `OptunaSearch` passes it on from its folds."""
    return unsafe(
        "folds.unsuitable",
        f"{cause} Do not report this score; cross-validate with cv={splitter}.",
        about="score",
    )


def mean_interval(scores: np.ndarray, overlap: float) -> tuple[float, float]:
    """The 95% interval of the mean score of folds, each with ``overlap`` test rows for a training row.

    Folds share their training rows, so the variance of the mean is corrected as by Nadeau and Bengio,
    Machine Learning 52, 239-281 (2003).
    """
    if len(scores) < 2:
        return math.nan, math.nan
    variance = np.var(scores, ddof=1) * (1 / len(scores) + overlap)
    margin = stdtrit(len(scores) - 1, 0.975) * np.sqrt(variance)
    return float(np.mean(scores) - margin), float(np.mean(scores) + margin)


def is_called_by_scorer() -> bool:
    """Whether a scorer or a cross-validation is asking; with ``scoring="r2"`` it never calls ``score``.

    The same rows may be a fair request to ``predict`` and an unfair test of it.
    """
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        if frame.f_globals.get("__name__") in _SCORING_MODULES:
            return True
        frame = frame.f_back
    return False
