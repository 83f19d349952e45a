"""What the two residue estimators share."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from .._core.table_estimator import TableEstimator
from ._curves import Curves, check_times, make_curves
from ._peptides import (
    count_amides,
    find_peptides,
    protein_sequence,
    resolution,
    y_ion_suspects,
)

_PLAUSIBLE = (-0.2, 1.25)  # of a fractional uptake
_FALL = 0.15  # uptake cannot fall; noise seldom makes it fall by this much


def bound_labels(upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """What kind of bound each t50 is; "" if it is measured."""
    return np.array(["", "upper", "lower", "both"])[upper + 2 * lower]


class ResidueEstimator(RegressorMixin, TableEstimator):
    """A regressor from (peptide, time) to fractional uptake that holds one result a residue."""

    n_skipped: int
    y_ions: str
    coelution: float

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.string = True
        return tags

    def _screen(self, X: Any, y: Any) -> tuple[Curves, dict[str, np.ndarray], list[str]]:
        """Check the samples; return the curves, the screen's columns of ``peptides_``, and flags."""
        check_number("n_skipped", self.n_skipped, 0, 10, integer=True)
        check_choice("y_ions", self.y_ions, ("keep", "drop"))
        check_number("coelution", self.coelution, 0)
        curves = make_curves(X, y)
        peptides = curves.peptides
        if self.y_ions == "drop" and np.isnan(curves.retention).all():
            raise InputError("the screen for y ions needs retention times (a column retention_time, in s)")
        amides = count_amides(peptides, self.n_skipped)
        suspect = y_ion_suspects(peptides, curves.retention, self.coelution)
        used = (amides > 0) & ~(suspect & (self.y_ions == "drop"))
        if not used.any():
            raise InputError(f"no peptide has an amide after its first {self.n_skipped} residues")

        odd = (curves.uptake < _PLAUSIBLE[0]) | (curves.uptake > _PLAUSIBLE[1])
        falls = np.r_[False, np.diff(curves.uptake) < -_FALL]
        falls[curves.first] = False
        fate = "left out" if self.y_ions == "drop" else "kept"
        findings = {
            "No amide to report on, so left out": amides == 0,
            f"Possible in-source y ions of longer peptides, {fate}": suspect,
            "Uptake far outside 0 to 100% (check the control)": np.logical_or.reduceat(odd, curves.first),
            f"Uptake falls by over {_FALL:.0%} with time": np.logical_or.reduceat(falls, curves.first),
        }
        flags = [f"{text}: {peptides.listing(found)}." for text, found in findings.items() if found.any()]
        self.sequence_, disputed = protein_sequence(peptides)
        if len(disputed):
            flags.append(
                f"Peptides disagree on the amino acid at {len(disputed)} positions, first at {disputed[0]}: "
                "are several chains or numberings mixed?"
            )
        self._note_columns(X)
        self.curves_ = curves.table()
        return curves, {"n_exchangeable": amides, "y_ion": suspect, "used": used}, flags

    def _residue_table(
        self, curves: Curves, matrix: sparse.csr_array, residues: np.ndarray, results: dict[str, Any]
    ) -> pd.DataFrame:
        """``results`` between the amino acid and the coverage by the peptides of ``matrix``."""
        letters = [self.sequence_[position] for position in residues - curves.peptides.start[0]]
        redundancy = matrix.sum(axis=0).astype(int)
        coverage = {"redundancy": redundancy, "resolution": np.where(redundancy, resolution(matrix), np.nan)}
        return pd.DataFrame({"amino_acid": letters} | results | coverage, pd.Index(residues, name="residue"))

    def _uptake(self, shares: sparse.csr_array, residues: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The uptake of samples that each are made of ``residues`` in the given shares."""
        raise NotImplementedError

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        """Predict the fractional uptake of any peptides at any times.

        Residues that the fitted peptides did not cover are interpolated from their neighbours.

        Parameters
        ----------
        X : DataFrame with ``start``, ``end``, ``sequence`` and ``time`` (s)

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        check_is_fitted(self, "residues_")
        time = check_times(X)
        peptides, peptide = find_peptides(X)
        owner, residue, letters = peptides.layout
        reports = (residue - peptides.start[owner] >= self.n_skipped) & (letters != ord("P"))
        # A peptide without amides stands for its residues, so that a search can score it.
        reports |= (np.bincount(owner, reports) == 0)[owner]
        owner, (residues, column) = owner[reports], np.unique(residue[reports], return_inverse=True)
        shares = sparse.csr_array((1 / np.bincount(owner)[owner], (owner, column)))
        return np.where(np.isinf(time), 1.0, self._uptake(shares[peptide], residues, time))
