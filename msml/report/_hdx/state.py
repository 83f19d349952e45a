"""One state's results as numbers and tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._core.numbers import number
from ...hdx import ResidueAverager, ResidueRateFitter, median_t50, median_t50_interval, quantities
from .._estimate import Estimate

MEDIAN_LABEL = "Median t50 (s)"


def of_state(quantity: str, name: str) -> str:
    """The name under which a quantity of a compared state is flagged, apart from the reference's."""
    return f"{quantity} ({name})" if quantity in quantities.FROM_ALL_UPTAKE else quantity


def stack(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The rows of one state after another, with the state's name in the first column."""
    named = [table.assign(state=name).set_index("state") for name, table in tables.items()]
    return pd.concat(named).reset_index()


@dataclass
class State:
    """One state's samples and what was fitted to them."""

    name: str
    X: pd.DataFrame
    y: np.ndarray
    uptake: pd.DataFrame  # in Da, also of the peptides without a control
    averager: ResidueAverager
    fitter: ResidueRateFitter | None
    is_reference: bool
    is_matched: bool  # the estimators saw only the points that all states have

    def own(self, quantity: str) -> str:
        """A quantity as the flags of this state name it."""
        return quantity if self.is_reference else of_state(quantity, self.name)

    def summary(self) -> dict[str, Any]:
        peptides, residues = self.averager.peptides_, self.averager.residues_
        median, bound = median_t50(self.averager)
        limit = {"upper": f"under {number(median, 6)}", "lower": f"over {number(median, 6)}"}
        summary = {
            "State": self.name,
            "Control": self.X.attrs.get("control"),
            "Peptides": len(peptides),
            "Peptides with a measured t50": int((peptides["bound"] == "").sum()),
            "Residues with a t50": int(residues["t50"].notna().sum()),
            "Residues free of bounds": int((residues["bound"] == "").sum()),
            MEDIAN_LABEL: limit[bound]
            if bound
            else Estimate(median, *median_t50_interval(self.averager), positive=True),
        }
        if self.fitter is not None:
            summary["Rate fit RMSE (%)"] = 100 * np.sqrt((self.fitter.peptides_["rmse"] ** 2).mean())
            summary["Amides resolved"] = (
                f"{self.fitter.residues_['resolved'].sum()} of {len(self.fitter.residues_)}"
            )
        return summary

    def tables(self) -> dict[str, pd.DataFrame]:
        """Its rows of each file."""
        peptides, residues = self.averager.peptides_, self.averager.residues_
        more = {}
        if self.fitter is not None:
            fitted = self.fitter.peptides_
            peptides = peptides.assign(stray=fitted["stray"], fit_rmse=fitted["rmse"])
            fitted = self.fitter.residues_.drop(columns=["amino_acid", "redundancy", "resolution"])
            residues = residues.join(fitted.rename(columns={name: f"fit_{name}" for name in residues}))
            more["segments.csv"] = self.fitter.segments_.reset_index()
        by_residue = self.averager.uptake_.reset_index().melt("residue", value_name="fraction")
        return {
            "peptides.csv": peptides,
            "residues.csv": residues.reset_index(),
            "uptake.csv": self.X.assign(fraction=self.y),
            "residue_uptake.csv": by_residue.dropna(),
            **more,
        }
