"""Whether tuning helped: the tuned and the untuned estimator on the same held-out folds."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.flags import Flag, note, unsafe
from .._core.folds import mean_interval
from ._folds import Fold

_ROUNDING = 1e-8  # relative; scores this close are the same
_FOLDS_THAT_AGREE = 5  # by chance, five folds all gain one time in 32


@dataclass(frozen=True)
class Comparison:
    """The scores of both on each fold."""

    tuned: np.ndarray
    untuned: np.ndarray
    folds: list[Fold]
    metric: str = "score"

    @property
    def gains(self) -> np.ndarray:
        is_rounding = np.isclose(self.tuned, self.untuned, rtol=_ROUNDING, atol=0)
        return np.where(is_rounding, 0.0, self.tuned - self.untuned)

    @property
    def gain(self) -> float:
        return mean(self.gains)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of the gain."""
        overlap = mean(np.array([fold.test.size / fold.train.size for fold in self.folds]))
        return mean_interval(self.gains, overlap)

    @property
    def verdict(self) -> str:
        low, high = self.interval
        if math.isnan(self.gain):
            return "not tested"
        # A gain that is large on some folds and small on others has a wide interval, though its sign is sure.
        can_agree = len(self.folds) >= _FOLDS_THAT_AGREE
        if low > 0 or (can_agree and (self.gains > 0).all()):
            return "helped"
        if high < 0 or (can_agree and (self.gains < 0).all()):
            return "hurt"
        return "no clear gain"

    def flags(self) -> list[Flag]:
        if self.verdict == "hurt":
            text = f"Tuning made the estimator worse: {self._figures()}. Use the untuned settings."
            return [unsafe("tuning.hurt", text, about="settings")]
        if self.verdict != "no clear gain":
            return []
        if self.gain > 0:
            text = f"These data do not show that tuning helped: {self._figures()}."
        else:
            text = f"Tuning did not help: {self._figures()}. Keep the untuned settings."
        return [note("tuning.no_gain", text, about="settings")]

    def _figures(self) -> str:
        if not self.gains.any():
            return f"the held-out {self.metric} is {mean(self.tuned):.4g}, tuned or not"
        low, high = self.interval
        spread = "on one fold" if math.isnan(low) else f"95% interval {low:+.2g} to {high:+.2g}"
        n_better = int(np.sum(self.gains > 0))
        return (
            f"the held-out {self.metric} is {mean(self.tuned):.4g} tuned and {mean(self.untuned):.4g} untuned "
            f"(gain {self.gain:+.2g}, {spread}; better on {n_better} of {len(self.folds)} folds)"
        )


def mean(scores: np.ndarray) -> float:
    return float(scores.mean()) if scores.size else math.nan
