"""Find the points whose charge states or replicates disagree, as they do where a peak was misassigned."""

import numpy as np

from .groups import group_mean

CHARGES, REPLICATES = "charge states", "replicates"

_TYPICAL_SDS = 5  # replicates scatter more than this once in millions of points
# Below these SDs (Da) nothing is flagged, however precise the rest: two charge states 0.5 Da apart, which is
# the customary least difference, and one of three replicates off by 0.7 Da.
_LEAST_CHARGE_SD, _LEAST_REPLICATE_SD = 0.25, 0.4


def find_disagreements(peptide: np.ndarray, sd: np.ndarray, charge_sd: np.ndarray) -> np.ndarray:
    """For each point of one state, what disagrees; "" if nothing does. The SDs are in Da, and NaN if unknown."""
    noise = _TYPICAL_SDS * np.quantile(sd[sd > 0], 0.5, method="lower") if (sd > 0).any() else 0.0
    charges = charge_sd > max(_LEAST_CHARGE_SD, noise)
    # Another peptide's peaks overlap a charge state at every time, even where they shift it less.
    share = group_mean(peptide, np.where(np.isnan(charge_sd), np.nan, charges), peptide.max() + 1)
    charges |= (share[peptide] >= 0.5) & np.isfinite(charge_sd)
    return np.select([charges, sd > max(_LEAST_REPLICATE_SD, noise)], [CHARGES, REPLICATES], "")
