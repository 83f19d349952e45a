"""Intervals, and values that the measured times only bound."""

import numpy as np
import pandas as pd

Z95 = 1.959964  # standard deviations to each side of a 95% interval


def bound_labels(upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """What kind of bound each t50 is; "" if it is measured."""
    return np.select([upper & lower, upper, lower], ["both", "upper", "lower"], "")


def value_or_limit(residues: pd.DataFrame, column: str) -> pd.Series:
    """A column of ``residues_``. A residue whose peptides were all left out has its finite limit, if any."""
    limit = residues[f"{column}_low"].where(residues["bound"] == "lower", residues[f"{column}_high"])
    return residues[column].fillna(limit.where(np.isfinite(limit)))
