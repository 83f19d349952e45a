"""Say so when cross-validation gives an estimator folds that leak or cannot work."""

import sys
from types import FrameType

from .flags import Flag, unsafe


def unsuitable_folds(cause: str, splitter: str) -> Flag:
    """The flag for held-out rows that cannot test the fit. `OptunaSearch` passes it on from its folds."""
    return unsafe(
        "folds.unsuitable",
        f"{cause} Do not report this score; cross-validate with cv={splitter}.",
        about="score",
    )


def is_called_by_scorer() -> bool:
    """Whether a scorer of scikit-learn is asking, as with ``scoring="r2"``, which never calls ``score``.

    The same rows may be a fair request to ``predict`` and an unfair test of it.
    """
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        if frame.f_globals.get("__name__") == "sklearn.metrics._scorer":
            return True
        frame = frame.f_back
    return False
