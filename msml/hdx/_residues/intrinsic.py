"""Exchange rates of the unfolded chain, from the optional package hdxrate."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._core.errors import InputError
from ..._core.thermal import kelvin

NEEDS_HDXRATE = (
    "protection factors need intrinsic rates from the package hdxrate (GPL licence): install it with "
    "`pip install hdxrate` (msml's extra 'intrinsic')"
)
_BISECTIONS = 50


def has_hdxrate() -> bool:
    try:
        import hdxrate  # noqa: F401
    except ImportError:
        return False
    return True


def intrinsic_rates(
    sequence: str, first: int, residues: np.ndarray, conditions: Mapping[str, Any], c_terminus: int | None
) -> np.ndarray:
    """The rates (1/s) of ``residues``, in a protein whose known ``sequence`` begins at residue ``first``.

    Unknown neighbours count as alanine. What has no amide, or lies beyond the sequence, gets the median.
    """
    if not has_hdxrate():
        raise InputError(f"{NEEDS_HDXRATE}, or leave out pH and temperature")
    from hdxrate import k_int_from_sequence

    # hdxrate treats both ends of what it is given as termini, so alanines are added where the chain goes on.
    n_terminus, last = conditions["n_terminus"], first + len(sequence) - 1
    before = 2 if n_terminus is None or n_terminus > first else min(first - n_terminus, 2)
    after = "" if c_terminus == last else "A"
    chain = "A" * before + re.sub("[^ACDEFGHIKLMNPQRSTVWY]", "A", sequence) + after
    temperature, percent = kelvin(conditions["temperature"]), 100 * conditions["d2o"]
    rates = k_int_from_sequence(chain.ljust(3, "A"), temperature, conditions["ph"], d_percentage=percent)
    known = pd.Series(rates[before : before + len(sequence)], np.arange(first, last + 1))
    known = known[(known > 0) & np.isfinite(known)]
    return known.reindex(residues, fill_value=known.median()).to_numpy()


def intrinsic_midpoints(matrix: sparse.csr_array, rates: np.ndarray, threshold: float) -> np.ndarray:
    """The time at which each peptide would reach the threshold, were it unfolded; NaN if it has no amide."""
    peptide, amide = matrix.nonzero()
    n_amides = np.bincount(peptide, minlength=matrix.shape[0])
    # It lies between those of the fastest and the slowest amide.
    exposure = -np.log1p(-min(threshold, 1 - 1e-9))
    low, high = (np.full(len(n_amides), np.log(exposure / rate)) for rate in (rates.max(), rates.min()))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        uptake = np.bincount(peptide, -np.expm1(-rates[amide] * np.exp(middle)[peptide]), len(n_amides))
        is_past = uptake > threshold * n_amides
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return np.where(n_amides > 0, np.exp((low + high) / 2), np.nan)
