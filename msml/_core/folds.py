"""Say so when cross-validation gives an estimator folds that leak or cannot work."""

import sys
from types import FrameType

from .flags import Flag, unsafe

_SCORING_MODULES = {"sklearn.metrics._scorer", "sklearn.model_selection._validation", "msml.tuning._metrics"}


def unsuitable_folds(cause: str, splitter: str) -> Flag:
    """The flag for held-out rows that cannot test the fit. `OptunaSearch` passes it on from its folds."""
    return unsafe(
        "folds.unsuitable",
        f"{cause} Do not report this score; cross-validate with cv={splitter}.",
        about="score",
    )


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
