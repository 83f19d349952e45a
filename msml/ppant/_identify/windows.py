"""The masses that a precursor allows, and how likely each is."""

from collections.abc import Sequence

import numpy as np

# Log prior odds of a precursor: each Da from the peptide's mass costs this, up to the limit.
_PER_DALTON, _FARTHEST = -0.5, -3.0
# And the edge of a window in ppm costs this. Such a window is mostly far wider than the errors in it, and without
# this cost a second peptide in the spectrum lends its ions to whichever candidate is near enough.
_AT_EDGE = -8.0


class Windows:
    """As the precursor's parameters of `PPantSearch`."""

    def __init__(self, tolerance: float, unit: str, offsets: Sequence[float]) -> None:
        self.tolerance = tolerance
        self.is_relative = unit == "ppm"
        self.offsets = np.sort(offsets).astype(float)
        self._borders = (self.offsets[1:] + self.offsets[:-1]) / 2

    def width(self, mass: float) -> float:
        return self.tolerance * mass * 1e-6 if self.is_relative else self.tolerance

    def around(self, observed: float) -> list[tuple[float, float]]:
        """The ranges of peptide mass, from the lightest, joined where they overlap."""
        width = self.width(observed)
        windows: list[tuple[float, float]] = []
        for offset in reversed(self.offsets.tolist()):
            low = observed - offset - width
            if windows and low <= windows[-1][1]:
                low, _ = windows.pop()
            windows.append((low, observed - offset + width))
        return windows

    def off_centre(self, observed: float, errors: np.ndarray | float) -> np.ndarray:
        """Where peptides with these mass errors lie in their nearest window, from -1 to 1."""
        return (errors - self.offsets[self._borders.searchsorted(errors)]) / self.width(observed)

    def log_prior(self, observed: float, errors: np.ndarray) -> np.ndarray:
        prior = np.maximum(_PER_DALTON * np.abs(errors), _FARTHEST)
        if self.is_relative:
            prior += _AT_EDGE * np.abs(self.off_centre(observed, errors))
        return prior
