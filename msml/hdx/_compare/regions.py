"""The stretches of the protein that change between two states."""

import numpy as np
import pandas as pd

from .._prepare.peptides import count_amides, find_peptides
from .._residues.averaging import peptide_weights, residue_average
from .._residues.coverage import exchangeability
from .summaries import largest_differences

_COLUMNS = ["start", "end", "change", "peptides", "difference", "time"]
_MOST_GAP = (
    4  # residues without an amide in any peptide that a region bridges, such as the ends of two peptides
)


def changed_regions(comparison: pd.DataFrame, n_skipped: int, exponent: float) -> pd.DataFrame:
    """One row per region, the largest change first: its significant peptides, and their largest difference (Da).

    A residue changes as the greater weight of its peptides does, so short unchanged peptides narrow down a long
    one's change. A significant peptide that is outweighed all along is in no region.
    """
    largest = largest_differences(comparison[comparison["basis"] != "not tested"])
    if not largest["significant"].any():
        return pd.DataFrame(columns=_COLUMNS)
    peptides, peptide = find_peptides(largest)
    coverage = exchangeability(peptides, n_skipped)
    matrix, residues = coverage.matrix[peptide], coverage.residues
    weights = peptide_weights(count_amides(peptides, n_skipped), exponent)[peptide]
    direction = (np.sign(largest["difference"]) * largest["significant"]).to_numpy()
    regions = []
    for sign, change in ((-1, "protected"), (1, "deprotected")):
        changes = np.flatnonzero(residue_average(matrix, weights, (direction == sign).astype(float)) >= 0.5)
        breaks = (np.diff(changes) > 1) | (np.diff(residues[changes]) > _MOST_GAP + 1)
        for columns in np.split(changes, np.flatnonzero(breaks) + 1) if len(changes) else []:
            own = largest[(direction == sign) & (matrix[:, columns].sum(axis=1) > 0)]
            top = own.iloc[own["difference"].abs().argmax()]
            regions.append((*residues[columns[[0, -1]]], change, len(own), top["difference"], top["time"]))
    table = pd.DataFrame(regions, columns=_COLUMNS)
    return table.sort_values("difference", key=abs, ascending=False, kind="stable", ignore_index=True)
