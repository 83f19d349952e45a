"""The terms that relate the equilibrium in solution to the peaks of a measured spectrum.

A plateau below 100% comes from protein that is ``inactive``, from ligand that is ``lost`` in the source, each bound
one with the same chance, or from complexes that are ``stripped`` there of all of theirs. Signal without added
ligand is a ``background`` at the mass of the first complex, or ligand ``carried`` over from the purification, in
molecules per protein. Inactive protein and carried ligand enter the mass balance; the others change only the peaks.
"""

from functools import cache

import numpy as np

from .._titration.fractions import log_binomial

SERIES = ("geometric", "poisson")  # of adducts
PLATEAUS = ("inactive", "lost", "stripped")
OFFSETS = ("background", "carried")
TERMS = (*PLATEAUS, *OFFSETS)
# The terms that move a share of all signal into one peak, in the order in which they act.
TARGET_PEAKS = {"stripped": 0, "background": 1}
LEAST_TERM, MOST_TERM = 1e-5, 0.97  # the bounds of a fitted share
FIRST_TERM = 0.1  # where its fit starts


@cache
def _binomial_coefficients(n_peaks: int) -> np.ndarray:
    table = np.zeros((n_peaks, n_peaks))
    for bound in range(n_peaks):
        table[bound, : bound + 1] = np.exp(log_binomial(bound))
    return table


def loss_matrix(n_peaks: int, lost: float) -> tuple[np.ndarray, np.ndarray]:
    """The chance that a complex (row) arrives in each peak (column), and its derivative by ``ln(lost)``."""
    kept = np.arange(n_peaks)
    gone = np.maximum(kept[:, None] - kept, 0)
    chances = _binomial_coefficients(n_peaks) * (1 - lost) ** kept * lost**gone
    return chances, chances * (gone - kept * lost / (1 - lost))
