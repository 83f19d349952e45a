"""Values along the sequence from other sources, to set beside a residue map."""

from os import PathLike
from typing import Any

import pandas as pd

from .._core.errors import InputError
from .._core.flags import unsafe, warn
from .._core.samples import as_pandas
from ._base import ResidueEstimator
from ._structure import match_structure

# DSSP's letters, and the usual words.
_ELEMENTS = {
    **dict.fromkeys(("h", "g", "i", "helix", "alpha", "α"), "helix"),
    **dict.fromkeys(("e", "b", "strand", "sheet", "beta", "β"), "strand"),
    **dict.fromkeys(("c", "t", "s", "l", "p", "-", "coil", "loop", "turn", "bend"), "coil"),
}
_MOST_MISMATCHES = 0.2  # of the amino acids; mutations give fewer, and a shifted numbering far more


def join_tracks(estimator: ResidueEstimator, structure: Any = None, tracks: Any = None) -> pd.DataFrame:
    """One row for each residue that the peptides span. Both sources may be paths; the user's tracks come first."""
    first = estimator.peptides_["start"].min()
    letters = pd.Series(
        list(estimator.sequence_), pd.RangeIndex(first, first + len(estimator.sequence_), name="residue")
    )
    joined = pd.DataFrame(index=letters.index)
    if tracks is not None:
        joined = _checked(tracks, letters).reindex(letters.index)
    if isinstance(structure, str | PathLike):
        structure = match_structure(structure, estimator.peptides_)
    if structure is None:
        return joined
    return joined.join(structure.tracks.rename(columns={name: f"{name} (structure)" for name in joined}))


def as_secondary_structure(track: pd.Series) -> pd.Series | None:
    """The track as "helix", "strand" and "coil"; None if it holds anything else."""
    cells = track.dropna().astype(str).str.strip().str.lower()
    kinds = cells[cells != ""].map(_ELEMENTS)
    return None if kinds.empty or kinds.isna().any() else kinds.reindex(track.index)


def _checked(tracks: Any, letters: pd.Series) -> pd.DataFrame:
    if isinstance(tracks, str | PathLike):
        from ..io._hdx.tracks import read_tracks

        tracks = read_tracks(tracks)
    table = as_pandas(tracks.to_frame() if isinstance(tracks, pd.Series) else tracks)
    if not isinstance(table, pd.DataFrame):
        raise InputError("tracks must be a path, or a table that is indexed by residue")
    table = table.set_index("residue") if "residue" in table else table
    if table.index.has_duplicates:
        raise InputError("the tracks have several rows for one residue")
    if not table.index.isin(letters.index).any():
        raise InputError(
            f"the tracks have none of the peptides' residues, {letters.index[0]} to {letters.index[-1]}; "
            "number them as the peptides are"
        )
    if "amino_acid" in table:
        stated = table["amino_acid"].reindex(letters.index[letters != "X"]).dropna()
        differs = stated[stated != ""] != letters[stated.index[stated != ""]]
        if differs.mean() > _MOST_MISMATCHES:
            text = (
                f"The tracks differ from the peptides in {differs.sum()} of {len(differs)} amino acids, first at "
                f"{differs.idxmax()}; number them as the peptides are."
            )
            warn(unsafe("hdx.tracks_misnumbered", text, about="tracks"))
    return table.drop(columns="amino_acid", errors="ignore")
