"""The samples of one state of a protein."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd


@dataclass(eq=False)
class ProteinState:
    """The samples of one state of a protein, as `read_states` gives them.

    Parameters
    ----------
    name : str
        Tells it from the other states of the study. This and the others are also attributes.
    X : DataFrame
        From `fractional_uptake`: one row per peptide and time.
    y : ndarray of shape (n_samples,)
        The fractional uptake.
    uptake : DataFrame
        From `absolute_uptake`: the uptake in Da, also of the peptides without a control.
    path : Path, optional
        The file that it was read from.
    """

    name: str
    X: pd.DataFrame = field(repr=False)
    y: np.ndarray = field(repr=False)
    uptake: pd.DataFrame = field(repr=False)
    path: Path | None = None
