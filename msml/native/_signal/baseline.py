"""The smooth background under the peaks: an offset, or the hump of unresolved ions."""

import numpy as np

from .._points import Floats

_SAMPLES = 48  # of a block, for its quantile


def running_quantile(values: Floats, length: float, quantile: float) -> Floats:
    """Return a line through that quantile of each block of about ``length`` cells."""
    n_blocks = max(round(len(values) / max(length, 8)), 1)
    size = len(values) / n_blocks
    n_samples = min(int(size), _SAMPLES)
    cells = ((np.arange(n_blocks * n_samples) + 0.5) * size / n_samples).astype(int)
    blocks = np.sort(values[cells].reshape(n_blocks, n_samples), axis=1)
    rank = quantile * (n_samples - 1)
    levels = (blocks[:, int(np.floor(rank))] + blocks[:, int(np.ceil(rank))]) / 2
    return np.interp(np.arange(len(values)), (np.arange(n_blocks) + 0.5) * size - 0.5, levels)
