"""An estimator with a known optimum, for the tests of searches."""

import numpy as np
from sklearn.base import BaseEstimator

ROWS = np.arange(40)[:, None]


class Probe(BaseEstimator):
    """Scores -(x - 0.3)², or pure luck; records its fits, and can die at one of them."""

    fits = []  # noqa: RUF012
    die_at = None

    def __init__(self, x=0.0, lucky=False):
        self.x, self.lucky = x, lucky

    def fit(self, X, y=None):
        if len(Probe.fits) == Probe.die_at:
            raise KeyboardInterrupt
        if self.x < 0:
            raise ValueError("x is negative")
        Probe.fits.append((self.x, frozenset(X[:, 0])))
        self.is_fitted_ = True
        return self

    def score(self, X, y=None):
        luck = np.random.default_rng([int(1e6 * self.x), int(X.sum())]).normal()
        return luck if self.lucky else -((self.x - 0.3) ** 2)
