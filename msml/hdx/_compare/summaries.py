"""The table of `compare_states`, summed up by peptide and by residue."""

import numpy as np
import pandas as pd

from ..._core.table_estimator import numbers
from .._prepare.groups import group_mean, occurs
from .._prepare.peptides import count_amides, find_peptides, naming_columns
from .._residues.averaging import peptide_weights, residue_average
from .._residues.coverage import exchangeability


def largest_differences(comparison: pd.DataFrame) -> pd.DataFrame:
    """Each peptide's row with the largest difference; among its significant ones, if it has any."""
    ranked = comparison.assign(size=comparison["difference"].abs()).sort_values(["significant", "size"])
    return ranked.drop_duplicates(naming_columns(comparison), keep="last")


def most_different(comparison: pd.DataFrame, count: int) -> list[pd.DataFrame]:
    """The rows of each of the peptides that differ most, those with a significant difference first."""
    peptides = [points for _, points in comparison.groupby(naming_columns(comparison))]
    peptides.sort(key=lambda points: (not points["significant"].any(), -points["difference"].abs().max()))
    return peptides[:count]


def residue_differences(comparison: pd.DataFrame, n_skipped: int, exponent: float) -> pd.DataFrame:
    """Average over the times and onto residues, as `ResidueAverager` weighs peptides.

    ``significant_weight`` is the share of a residue's weight from peptides with a significant difference.
    """
    peptides, peptide = find_peptides(comparison)
    matrix, residues = exchangeability(peptides, n_skipped)
    weights = peptide_weights(count_amides(peptides, n_skipped), exponent)
    difference = group_mean(peptide, numbers(comparison, "fractional_difference"), len(peptides))
    significant = occurs(peptide[np.flatnonzero(comparison["significant"])], len(peptides))
    columns = {
        "fractional_difference": residue_average(matrix, weights, difference),
        "significant_weight": residue_average(matrix, weights, significant.astype(float)),
    }
    return pd.DataFrame(columns, pd.Index(residues, name="residue"))
