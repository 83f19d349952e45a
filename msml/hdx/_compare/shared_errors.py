"""Errors that many points share, estimated from the peptides that have not changed.

The peptides of a run share its back exchange and its timing, which shifts all their differences one way. The
points of a peptide share its undeuterated mass, which offsets its whole curve; a table of uptake hides it. Both
are fitted to the peak of unchanged peptides in the distribution of differences: an empirical null (Efron 2004).
Changed peptides form further peaks beside it. Each error has a limit, so that a change of all peptides stays one.
"""

import numpy as np

_SHIFTS = np.linspace(-3, 3, 13)  # in SDs of the shift, whose prior is normal
_SHARES = np.linspace(0, 1.25, 11) ** 2  # of the references' variance, which is itself an estimate
_PLAUSIBLE = 3.0  # the loss of log posterior up to which a larger share is preferred
_CHANGES = np.array([0, *np.outer([-1, 1], [2, 3.5, 5, 7]).ravel()])  # the peaks, in standard errors
_FAR = 1e-3  # the density of a change beyond them
_PRIOR_COUNT = (
    0.5  # of unchanged peptides, as a share of all; it keeps a changed peak from being taken for theirs
)
_STEPS = 15  # of expectation-maximisation


def reference_share(z: np.ndarray, relative_variance: np.ndarray, shift_sd: float) -> float:
    """How much of the references' variance is in the differences: a table may give both states the same reference.

    ``z`` is each peptide's mean difference over all times, and ``relative_variance`` that of its references over
    the variance of that mean.
    """
    if not relative_variance.any():
        return 0.0
    fit = _log_posterior(z, 1 + _SHARES[:, None, None] * relative_variance, shift_sd).max(axis=1)
    return _SHARES[fit >= fit.max() - _PLAUSIBLE].max()


def common_shift(z: np.ndarray, spread: np.ndarray, shift_sd: float) -> float:
    """In standard errors; ``spread`` is the variance of an unchanged peptide's z."""
    return shift_sd * _SHIFTS[_log_posterior(z, spread, shift_sd).argmax()]


def _log_posterior(z: np.ndarray, spread: np.ndarray, shift_sd: float) -> np.ndarray:
    """For each shift, along the last axis."""
    scaled = (z - shift_sd * _SHIFTS[:, None]) / np.sqrt(spread)
    peaks = np.exp(-0.5 * (scaled[..., None] - _CHANGES) ** 2) / np.sqrt(2 * np.pi * spread)[..., None]
    densities = np.concatenate([peaks, np.full_like(peaks[..., :1], _FAR)], axis=-1)
    prior = np.r_[_PRIOR_COUNT * len(z), np.zeros(len(_CHANGES))]
    shares = np.broadcast_to(
        np.r_[0.5, np.full(len(_CHANGES), 0.5 / len(_CHANGES))], densities[..., :1, :].shape
    )
    for _ in range(_STEPS):
        mixture = densities @ shares.swapaxes(-1, -2)
        shares = shares * ((1 / mixture).swapaxes(-1, -2) @ densities) + prior
        shares /= shares.sum(axis=-1, keepdims=True)
    likelihood = np.log(densities @ shares.swapaxes(-1, -2)).sum(axis=(-1, -2))
    return likelihood + prior[0] * np.log(shares[..., 0, 0]) - _SHIFTS**2 / 2
