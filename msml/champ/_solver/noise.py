"""How much a residual has to say about a fit, and the F-test that rests on it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, stats

from .._forward.conditions import Floats

_MODEL_ERROR = 2e-5  # of the base peak: binning and cut-off peaks leave this much even without noise


class FTest(NamedTuple):
    f_value: float
    p_value: float


@dataclass(frozen=True)
class Noise:
    """The statistics of a residual."""

    n_points: int
    correlation: float  # how many neighbouring points count as one
    # The mean square of the residual among the peaks, over that of all points; at least 1. Empty stretches
    # of a spectrum fit perfectly and must not make the peaks look better known.
    concentration: float = 1.0
    # The share of the sum of squares that is not white noise; 0 unless significant. Smoothed noise counts too.
    misfit: float = 0.0

    @property
    def n_effective(self) -> float:
        """The number of independent points."""
        return self.n_points / (self.correlation * self.concentration)

    def degrees_of_freedom(self, n_parameters: float) -> float:
        """Return the residual degrees of freedom."""
        # A fit removes the smoothest part of the noise, so its residual already lacks some of them;
        # subtracting all again could leave none.
        return max(self.n_effective - n_parameters, self.n_effective / 2, 1.0)

    def variance(self, rss: float, n_parameters: float) -> float:
        """Return the sum of squares that one more parameter would take from the noise."""
        return max(rss, _MODEL_ERROR**2 * self.n_points) / self.degrees_of_freedom(n_parameters)

    def f_test(self, simple: float, rich: float, added: float, total: float) -> FTest:
        """Compare two sums of squares; the richer fit has ``added`` more parameters, and ``total`` in all."""
        added = max(added, 1)
        ratio = max(simple - rich, 0.0) / added / self.variance(rich, total)
        return FTest(ratio, float(stats.f.sf(ratio, added, self.degrees_of_freedom(total))))


def white_variance(residual: Floats) -> float:
    """Return the variance of the white noise. Second differences remove all else, and multiply it by 6."""
    return float(np.mean(np.diff(residual, 2) ** 2) / 6)


def correlation_length(residual: Floats) -> float:
    """Return the integrated autocorrelation, summed up to its first negative term."""
    centred = residual - residual.mean()
    size = fft.next_fast_len(2 * len(centred))
    covariance = fft.irfft(np.abs(fft.rfft(centred, size)) ** 2, size)[: len(centred)]
    if covariance[0] <= 0:
        return 1.0
    end = int(np.argmax(covariance <= 0))
    return float(1 + 2 * covariance[1:end].sum() / covariance[0])
