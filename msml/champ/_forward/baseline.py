"""The baselines that may lie under a spectrum."""

import numpy as np
from scipy import interpolate

from .conditions import Floats

BASELINES = ("none", "constant", "smooth", "flexible")

# In ln(m/z). Smooth spans several charge states of a large complex, and flexible one or two.
KNOT_SPACING = {"smooth": 0.12, "flexible": 0.02}
FLEXIBLE_RESOLUTION = 200  # wider peaks could pass for a flexible baseline
_MOST_PIECES = 80
_DEGREE = 3


def baseline_basis(mz: Floats, span: tuple[float, float], kind: str) -> Floats:
    """Return the rows that a baseline of ``kind`` adds up from; level outside ``span``."""
    if kind not in KNOT_SPACING:
        return np.ones((1 if kind == "constant" else 0, len(mz)))
    low, high = np.log(span)
    pieces = int(np.clip(np.rint((high - low) / KNOT_SPACING[kind]), 1, _MOST_PIECES))
    knots = np.pad(np.linspace(low, high, pieces + 1), _DEGREE, mode="edge")
    position = np.clip(np.log(mz), low, high)
    return interpolate.BSpline.design_matrix(position, knots, _DEGREE).toarray().T
