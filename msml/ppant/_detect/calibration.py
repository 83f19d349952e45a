"""A cut-off and probabilities, from the scores of held-out samples."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

_RIDGE = 0.01  # keeps the sigmoid's slope finite when the classes are separate


def fit_sigmoid(
    scores: np.ndarray, positive: np.ndarray, weights: np.ndarray, through_zero: bool
) -> tuple[float, float]:
    """The slope and the intercept of a logistic regression on the scores."""

    def loss_and_gradient(line: np.ndarray) -> tuple[float, np.ndarray]:
        slope, intercept = line
        logit = slope * scores + intercept
        loss = weights @ (np.logaddexp(0, logit) - positive * logit) + _RIDGE / 2 * slope**2
        miss = weights * (expit(logit) - positive)
        return loss, np.array([miss @ scores + _RIDGE * slope, 0.0 if through_zero else miss.sum()])

    slope, intercept = minimize(loss_and_gradient, np.zeros(2), jac=True, method="L-BFGS-B").x
    return float(slope), float(intercept)


def effective_size(weights: np.ndarray) -> float:
    """How many equal samples weighted ones are worth (Kish's formula)."""
    return float(weights.sum() ** 2 / (weights**2).sum()) if weights.size else 0.0


def cutoff_for(negatives: np.ndarray, weights: np.ndarray, rate: float) -> float | None:
    """The score that a new negative exceeds with probability at most ``rate``; None if they are too few."""
    size = effective_size(weights)
    allowed = rate * (size + 1) + 1e-9
    if allowed < 1:
        return None
    order = np.argsort(-negatives)
    rank = np.searchsorted(np.cumsum(weights[order]) * size / weights.sum(), allowed, side="right")
    # The small step keeps all that tie with this negative, such as spectra without any ion, below the cut-off.
    return float(negatives[order[max(int(rank), 1) - 1]]) + 1e-9
