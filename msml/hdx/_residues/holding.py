"""Keep a state's fitted rates from changing against all the peptides that report on them.

Most amides' rates are known only within decades, and their posterior often has several modes. Its mean then
shifts with small changes in the data and in the learnt prior, in either direction. A shift that every peptide
over the amide contradicts is no result, so the amide keeps the reference's rate.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._core.thermal import thermal_energy
from .coverage import Coverage
from .segments import RANKS

_SIDES = ("", "_low", "_high")


class UnsupportedChanges(NamedTuple):
    """By residue number: the changes of rate that no peptide shows."""

    faster: pd.Series
    slower: pd.Series

    def contradict(self, change: pd.Series) -> pd.Series:
        """Mark the changes of rate, by residue number, that no peptide supports."""
        return (self.faster[change.index] & (change > 0)) | (self.slower[change.index] & (change < 0))


def points(peptides: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    """A fitter's uptake by start, end and time: as a fraction, and in Da per amide where that is known."""
    own = peptides.reindex(index=curves["peptide"], columns=["start", "end", "control", "n_exchangeable"])
    own = own.assign(time=curves["time"].to_numpy(), fraction=curves["uptake"].to_numpy())
    own["daltons"] = own["fraction"] * own["control"] / own["n_exchangeable"]
    return own.groupby(["start", "end", "time"])[["fraction", "daltons"]].mean()


def unsupported_changes(gain: pd.DataFrame, peptides: pd.DataFrame, coverage: Coverage) -> UnsupportedChanges:
    """From the `points` of a state less the reference's. An amide without any shared point is free.

    A peptide's direction is that of its mean gain over the times. Where the states' controls differ, its
    fraction and its Da can disagree, and a change needs support from both.
    """
    spans = pd.MultiIndex.from_frame(peptides[["start", "end"]])
    mean = gain.groupby(["start", "end"]).mean().reindex(spans).to_numpy()
    mean = np.where(peptides[["used"]], mean, np.nan)

    def shown_by_none(shows: np.ndarray) -> pd.Series:
        is_compared = coverage.matrix.T @ ~np.isnan(mean) > 0
        return pd.Series((is_compared & (coverage.matrix.T @ shows == 0)).any(axis=1), coverage.residues)

    return UnsupportedChanges(faster=shown_by_none(mean > 0), slower=shown_by_none(mean < 0))


def hold_residues(
    residues: pd.DataFrame,
    reference: pd.DataFrame,
    unsupported: UnsupportedChanges,
    temperature: float | None,
) -> pd.DataFrame:
    """Give an amide the reference's results wherever its own are contradicted, and mark it as ``held``."""
    own, same = residues.copy(), reference.reindex(residues.index)
    held = unsupported.contradict(own["rate"] - same["rate"])
    names = ["rate", "t50"]
    if temperature is not None:
        names += ["protection_factor", "delta_g"]
        # The reference's rate, against this state's intrinsic rate: a mutation or another pH changes that.
        for side, rate in zip(_SIDES, ("rate", "rate_high", "rate_low"), strict=True):
            same[f"protection_factor{side}"] = protection = own["intrinsic_rate"] / same[rate]
            with np.errstate(divide="ignore"):
                same[f"delta_g{side}"] = thermal_energy(temperature) * np.log(protection)
    for name in names:
        _take(own, same, name, held)
    own.loc[held, "bound"] = same["bound"]
    return own.assign(resolved=own["resolved"] & ~held, held=held)


def hold_segments(
    segments: pd.DataFrame, reference: pd.DataFrame, unsupported: UnsupportedChanges
) -> pd.DataFrame:
    """Give a segment the reference's slowest, median or fastest rate wherever its own is contradicted."""
    own = segments.set_index("start")
    same = reference.set_index("start").reindex(own.index)
    same = same.where(same["end"] == own["end"])  # a proline can divide a mutant otherwise
    for name in (f"{rank}_rate" for rank in RANKS):
        _take(own, same, name, unsupported.contradict(own[name] - same[name]))
    return own.reset_index().set_axis(segments.index)


def _take(own: pd.DataFrame, reference: pd.DataFrame, name: str, held: pd.Series) -> None:
    """Put the reference's values into the ``held`` rows, with an interval that spans both states'."""
    _, low, high = (name + side for side in _SIDES)
    own.loc[held, name] = reference[name]
    own.loc[held, low] = np.minimum(own[low], reference[low])
    own.loc[held, high] = np.maximum(own[high], reference[high])
