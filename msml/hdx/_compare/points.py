"""What each test of two states is given, and what the tests share."""

from typing import NamedTuple

import numpy as np

from .._prepare.correlation import Correlations

POWER = 0.8  # with which a `detectable` difference is found


class Points(NamedTuple):
    """The points that can be tested. Arrays of shape (2, point) have one row per state."""

    peptide: np.ndarray
    time: np.ndarray
    difference: np.ndarray  # in Da
    variance: np.ndarray  # (2, point), of the replicates
    median_variance: np.ndarray  # of each state, over all its points
    n: np.ndarray  # (2, point)
    reference_se: np.ndarray  # (2, point); 0 if unknown
    correlations: Correlations
    mass_offset: np.ndarray  # the second state's undeuterated mass less the first's; NaN if unknown


def beyond(difference: np.ndarray, one_end: np.ndarray, other_end: np.ndarray | float = 0.0) -> np.ndarray:
    """The part of a difference that an error between these ends cannot explain."""
    return difference - np.clip(difference, np.minimum(one_end, other_end), np.maximum(one_end, other_end))


def adjust(p_value: np.ndarray) -> np.ndarray:
    """The q values of Benjamini and Hochberg."""
    from scipy.stats import false_discovery_control

    return false_discovery_control(p_value)
