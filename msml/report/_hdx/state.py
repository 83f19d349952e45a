"""One state's results as numbers and tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...hdx import ResidueAverager, ResidueRateFitter, quantities

MEDIAN_LABEL = "Median t50 (s)"


def of_second_state(quantity: str) -> str:
    """The name under which a quantity of the second state is flagged, apart from the first state's."""
    return f"{quantity} (second state)" if quantity in quantities.FROM_ALL_UPTAKE else quantity


@dataclass
class State:
    """One state's samples and what was fitted to them."""

    name: str
    X: pd.DataFrame
    y: np.ndarray
    averager: ResidueAverager
    fitter: ResidueRateFitter | None
    is_second: bool

    def own(self, quantity: str) -> str:
        """A quantity as the flags of this state name it."""
        return of_second_state(quantity) if self.is_second else quantity

    def summary(self) -> dict[str, Any]:
        peptides, residues = self.averager.peptides_, self.averager.residues_
        summary = {
            "State": self.name,
            "Control": self.X.attrs.get("control"),
            "Peptides": len(peptides),
            "Peptides with a measured t50": int((peptides["bound"] == "").sum()),
            "Residues with a t50": int(residues["t50"].notna().sum()),
            "Residues free of bounds": int((residues["bound"] == "").sum()),
            MEDIAN_LABEL: residues["t50"].dropna().median(),
        }
        if self.fitter is not None:
            summary["Rate fit RMSE (%)"] = 100 * np.sqrt((self.fitter.peptides_["rmse"] ** 2).mean())
        return summary

    def tables(self) -> dict[str, pd.DataFrame]:
        """Its rows of each file."""
        peptides, residues = self.averager.peptides_, self.averager.residues_
        if self.fitter is not None:
            peptides = peptides.assign(fit_rmse=self.fitter.peptides_["rmse"])
            fitted = self.fitter.residues_.drop(columns=["amino_acid", "redundancy", "resolution"])
            residues = residues.join(fitted.rename(columns={name: f"fit_{name}" for name in residues}))
        by_residue = self.averager.uptake_.reset_index().melt("residue", value_name="fraction")
        return {
            "peptides.csv": peptides,
            "residues.csv": residues.reset_index(),
            "uptake.csv": self.X.assign(fraction=self.y),
            "residue_uptake.csv": by_residue.dropna(),
        }
