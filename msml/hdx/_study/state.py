"""The samples of one state of a protein."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from .._prepare.conditions import ASSUMED


@dataclass(eq=False)
class ProteinState:
    """The samples of one state of a protein, as `read_states` gives them.

    Parameters
    ----------
    name : str
        Unique within the study. This and the others are also attributes.
    X : DataFrame
        From `fractional_uptake`: one row per peptide and time.
    y : ndarray of shape (n_samples,)
        The fractional uptake.
    uptake : DataFrame
        From `absolute_uptake`: the uptake in Da, also of the peptides without a control.
    path : Path, optional
        The file that it was read from.
    measurements : DataFrame, optional
        The single runs and charge states behind ``uptake``, in Da, where any of them disagree.
    """

    name: str
    X: pd.DataFrame = field(repr=False)
    y: np.ndarray = field(repr=False)
    uptake: pd.DataFrame = field(repr=False)
    path: Path | None = None
    measurements: pd.DataFrame | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        """Give a table that the user made what `absolute_uptake` would have."""
        d2o = self.X.attrs.get("conditions", {}).get("d2o", (1.0, ASSUMED))
        about = {"control": "", "has_control": False, "d2o": d2o} | self.uptake.attrs
        self.uptake = self.uptake.assign(
            **{name: np.nan for name in ("sd", "n", "control") if name not in self.uptake}
        )
        self.uptake.attrs = about
