"""Which residues each peptide reports on."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._prepare.groups import occurs
from .._prepare.peptides import Peptides


class Coverage(NamedTuple):
    matrix: sparse.csr_array  # one row per peptide, and one column per residue
    residues: np.ndarray  # the number of each column's residue

    def reached_by(self, weights: np.ndarray) -> "Coverage":
        """Without the residues that no peptide with a weight reports on."""
        reached = self.matrix.T @ weights > 0
        return Coverage(self.matrix[:, reached], self.residues[reached])


def exchangeability(peptides: Peptides, n_skipped: int) -> Coverage:
    """The matrix E of Keppel and Weis (eq. 1).

    E[i, j] is 1 if residue j lies in peptide i, after its first ``n_skipped`` residues, and is no
    proline. Residues that no peptide reports on have no column.
    """
    return _coverage(peptides, peptides.layout.is_amide(n_skipped))


def residue_shares(peptides: Peptides, n_skipped: int) -> Coverage:
    """The share of each residue in each peptide's uptake.

    A peptide without amides stands for all its residues, so that a search can score it.
    """
    layout = peptides.layout
    is_amide = layout.is_amide(n_skipped)
    has_amides = occurs(layout.peptide[is_amide], len(peptides))
    matrix, residues = _coverage(peptides, is_amide | ~has_amides[layout.peptide])
    return Coverage(equal_shares(matrix), residues)


def _coverage(peptides: Peptides, reports: np.ndarray) -> Coverage:
    residues, column = np.unique(peptides.layout.residue[reports], return_inverse=True)
    entries = (np.ones(len(column)), (peptides.layout.peptide[reports], column))
    return Coverage(sparse.csr_array(entries, shape=(len(peptides), len(residues))), residues)


def equal_shares(matrix: sparse.csr_array) -> sparse.csr_array:
    """A matrix of ones and zeros, scaled so that each row sums to 1."""
    shares = matrix.sorted_indices()
    row_lengths = np.diff(shares.indptr)
    shares.data /= np.repeat(row_lengths, row_lengths)
    return shares


def segments(matrix: sparse.csr_array) -> np.ndarray:
    """For each residue, the number of its segment, from 1: neighbours that the same peptides report on."""
    redundancy = matrix.sum(axis=0)
    shared_with_next = matrix[:, :-1].multiply(matrix[:, 1:]).sum(axis=0)
    ends = (shared_with_next != redundancy[:-1]) | (shared_with_next != redundancy[1:])
    return np.cumsum(np.r_[1, ends])
