"""Pack the spectra of a page for zoom.js, small enough that a page of many still opens at once."""

import base64
import json
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.figures import Trace, Zoom
from .._core.plotting import COLORS

# A point takes about four bytes of the page.
_POINTS_IN_PAGE, _POINTS_IN_TRACE = 300_000, 30_000
_X_STEPS, _Y_STEPS = 2**23, 2**14  # into which a trace's ranges are rounded
_MOST_MARKS = 1000


def zoom_data(zooms: Sequence[Zoom]) -> list[str]:
    """For each zoom, the text that zoom.js unpacks: deflated JSON, in base64."""
    n_traces = sum(len(zoom.traces) for zoom in zooms)
    most = min(_POINTS_IN_PAGE // max(n_traces, 1), _POINTS_IN_TRACE)
    texts = []
    for zoom in zooms:
        view = {
            "label": zoom.x_label,
            "stacked": zoom.stacked,
            "traces": [_packed(trace, number, most) for number, trace in enumerate(zoom.traces)],
            "marks": [[float(mark.x), mark.text, mark.color] for mark in zoom.marks[:_MOST_MARKS]],
        }
        texts.append(
            base64.b64encode(zlib.compress(json.dumps(view, separators=(",", ":")).encode())).decode()
        )
    return texts


def _packed(trace: Trace, number: int, most: int) -> dict[str, Any]:
    x, y = (np.asarray(values, dtype=float).ravel() for values in (trace.x, trace.y))
    is_finite = np.isfinite(x) & np.isfinite(y)
    x, y = x[is_finite], y[is_finite]
    kept = np.arange(len(y)) if trace.sticks else _corners(y)
    is_thinned = len(kept) > most
    if is_thinned:
        kept = kept[thinned(y[kept], most)]
    return {
        "name": trace.name,
        "color": trace.color or COLORS[number % len(COLORS)],
        "sticks": trace.sticks,
        "thinned": is_thinned,
        "x": _differences(x[kept], _X_STEPS),
        "y": _differences(y[kept], _Y_STEPS),
    }


def _corners(y: np.ndarray) -> np.ndarray:
    """The points that are not inside a level run."""
    return np.flatnonzero((np.diff(y, prepend=np.inf) != 0) | (np.diff(y, append=np.inf) != 0))


def thinned(y: np.ndarray, most: int) -> np.ndarray:
    """The indices of at most ``most`` points: the lowest and highest of stretches that are short at the peaks."""
    change = np.abs(np.diff(y, prepend=y[0])) ** 0.7
    length = np.cumsum(change + 0.2 * change.mean() + 1e-300)
    stretch = (length / length[-1] * max(most // 2 - 2, 1)).astype(int)
    order = np.lexsort((y, stretch))
    last = np.flatnonzero(np.diff(stretch, append=np.inf))
    return np.unique(np.concatenate([order[last], order[last[:-1] + 1], order[:1], [0, len(y) - 1]]))


def _differences(values: np.ndarray, n_steps: int) -> dict[str, Any]:
    if not len(values):
        return {"start": 0, "step": 1, "changes": []}
    step = float(np.ptp(values)) / n_steps or 1.0
    changes = np.diff(np.rint((values - values.min()) / step).astype(int), prepend=0)
    return {"start": float(values.min()), "step": step, "changes": changes.tolist()}
