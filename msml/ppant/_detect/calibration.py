"""A cut-off and probabilities, from the scores of held-out samples."""

import math

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

_RIDGE = 0.01  # keeps the sigmoid's slope finite when the classes are separate


def fit_sigmoid(scores: np.ndarray, positive: np.ndarray, through_zero: bool) -> tuple[float, float]:
    """The slope and the intercept of a logistic regression on the scores."""

    def loss_and_gradient(line: np.ndarray) -> tuple[float, np.ndarray]:
        slope, intercept = line
        logit = slope * scores + intercept
        loss = (np.logaddexp(0, logit) - positive * logit).sum() + _RIDGE / 2 * slope**2
        miss = expit(logit) - positive
        return loss, np.array([miss @ scores + _RIDGE * slope, 0.0 if through_zero else miss.sum()])

    slope, intercept = minimize(loss_and_gradient, np.zeros(2), jac=True, method="L-BFGS-B").x
    return float(slope), float(intercept)


def cutoff_for(negatives: np.ndarray, rate: float) -> float | None:
    """The score that a new negative exceeds with probability at most ``rate``; None if they are too few."""
    rank = math.floor(rate * (negatives.size + 1) + 1e-9)
    if rank == 0:
        return None
    # The small step keeps spectra with the very same features, such as none at all, below the cut-off.
    return float(np.sort(negatives)[-rank]) + 1e-9
