"""The table of `compare_states`, summed up by peptide and by residue."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core.table_estimator import numbers
from .._prepare.groups import group_mean, occurs
from .._prepare.peptides import count_amides, find_peptides, naming_columns, texts
from .._residues.averaging import peptide_weights, residue_average
from .._residues.coverage import exchangeability


def disagrees(table: pd.DataFrame) -> np.ndarray:
    """Mark the points whose measurements disagree."""
    return np.array(texts(table, "disagreement")) != ""


def largest_differences(comparison: pd.DataFrame) -> pd.DataFrame:
    """Each peptide's row with the largest difference; among its significant ones, if it has any."""
    ranked = comparison.assign(size=comparison["difference"].abs()).sort_values(["significant", "size"])
    return ranked.drop_duplicates(naming_columns(comparison), keep="last")


def residue_differences(comparison: pd.DataFrame, n_skipped: int, exponent: float) -> pd.DataFrame:
    """Average over the times and onto residues, as `ResidueAverager` weighs peptides, without what disagrees.

    ``significant_weight`` is the share of a residue's weight from peptides with a significant difference.
    ``significant_difference`` counts all other differences as 0, and is NaN where nothing was tested.
    """
    peptides, peptide = find_peptides(comparison)
    matrix, residues = exchangeability(peptides, n_skipped)
    weights = peptide_weights(count_amides(peptides, n_skipped), exponent)
    sound = np.where(disagrees(comparison), np.nan, numbers(comparison, "fractional_difference"))
    difference = group_mean(peptide, sound, len(peptides))
    significant = occurs(peptide[np.flatnonzero(comparison["significant"])], len(peptides))
    counted = comparison["fractional_difference"].where(comparison["significant"], 0)
    counted = group_mean(
        peptide, counted.where(comparison["basis"] != "not tested").to_numpy(), len(peptides)
    )
    columns = {
        "fractional_difference": residue_average(matrix, weights, difference),
        "significant_weight": residue_average(matrix, weights, significant.astype(float)),
        "significant_difference": residue_average(matrix, weights, counted),
    }
    return pd.DataFrame(columns, pd.Index(residues, name="residue"))


def count_verdicts(comparison: pd.DataFrame) -> dict[str, Any]:
    """The number of peptides with each verdict. Without a test or a threshold, 0 would read as "no difference"."""
    largest = largest_differences(comparison)
    changed = largest[largest["significant"]]
    is_judged = comparison["basis"].isin(["test", "threshold"]).any()
    return {
        "peptides": len(largest),
        "points_tested": comparison["p_value"].notna().sum(),
        "protected": (changed["difference"] < 0).sum() if is_judged else np.nan,
        "deprotected": (changed["difference"] > 0).sum() if is_judged else np.nan,
        "detectable": comparison.groupby(naming_columns(comparison))["detectable"].min().dropna().median(),
        "by_size_alone": (changed["basis"] == "threshold").sum(),
    }
