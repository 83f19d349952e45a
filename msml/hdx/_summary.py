"""Figures that sum up one state."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._core.numbers import exact, number
from ._averager import ResidueAverager
from ._prepare.curves import Curves
from ._prepare.groups import group_mean
from ._prepare.peptides import find_peptides
from ._residues.averaging import fill_times, peptide_weights
from ._residues.coverage import exchangeability
from ._residues.midpoints import midpoints


class Limited(NamedTuple):
    value: float
    bound: str  # "" if the value is measured; "upper" or "lower" if it is only a limit


def median_t50(averager: ResidueAverager) -> Limited:
    """The time (s) at which the mean uptake of all amides reaches the threshold.

    By then about half of them have exchanged. Every peptide counts, however slow or fast, which a median of
    the residues' averaged t50 cannot offer.

    Parameters
    ----------
    averager : ResidueAverager
        A fitted one.

    Returns
    -------
    value : float
        In s; NaN for pulsed labelling.
    bound : {"", "upper", "lower"}
        Empty if the value is measured. Otherwise it is the first or the last time, and only a bound.

    Examples
    --------
    >>> from msml.datasets import make_uptake
    >>> data = make_uptake(protection=(1, 1), tau=0.3, noise=0)
    >>> round(median_t50(ResidueAverager().fit(data.X, data.y)).value, 2)  # 0.3 ln 2
    0.21
    """
    if averager.labelling_ == "pulsed":
        return Limited(np.nan, "")
    times, mean = _mean_curve(averager)
    reached = np.flatnonzero(mean >= averager.threshold)
    if not len(reached):
        return Limited(times[-1], "lower")
    if reached[0] == 0:
        return Limited(times[0], "upper")
    around = slice(reached[0] - 1, reached[0] + 1)
    return Limited(float(np.exp(np.interp(averager.threshold, mean[around], np.log(times[around])))), "")


def median_t50_interval(averager: ResidueAverager) -> tuple[float, float]:
    """The limits (s) of `median_t50` for noise (95%) and for the spacing of the times; 0 or inf if open.

    The mean curve is bracketed as a peptide's is. Its error takes the peptides as independent.

    Parameters
    ----------
    averager : ResidueAverager
        A fitted one.

    Returns
    -------
    low, high : float
        In s.

    Examples
    --------
    >>> from msml.datasets import make_uptake
    >>> data = make_uptake(protection=(1, 1), tau=0.3, random_state=0)
    >>> low, high = median_t50_interval(ResidueAverager().fit(data.X, data.y))
    >>> bool(low < 0.3 * np.log(2) < high)
    True
    """
    if averager.labelling_ == "pulsed":
        return np.nan, np.nan
    times, mean = _mean_curve(averager)
    table, points = averager.peptides_, averager.curves_
    peptides, _ = find_peptides(table)
    weights = peptide_weights(table["n_exchangeable"].to_numpy(), averager.weight_exponent)
    matrix, _ = exchangeability(peptides, averager.n_skipped)
    share = weights * (matrix @ (1 / (matrix.T @ weights))) / matrix.shape[1]  # of each peptide in the mean
    variance = group_mean(points["peptide"].to_numpy(), points["error"].to_numpy() ** 2, len(table))
    unknown = np.full(1, np.nan)
    curve = Curves(
        find_peptides(table[:1])[0],
        peptide=np.zeros(len(times), dtype=int),
        time=times,
        uptake=mean,
        error=np.full(len(times), np.sqrt(share**2 @ variance)),
        weight=np.ones(len(times)),
        control=unknown,
        retention=unknown,
    )
    found = midpoints(curve, averager.threshold, log_time=True)
    return float(found.low[0]), float(found.high[0])


def _mean_curve(averager: ResidueAverager) -> tuple[np.ndarray, np.ndarray]:
    times = averager.uptake_.columns.to_numpy(dtype=float)
    return times, fill_times(times, averager.uptake_.to_numpy(), log_time=True).mean(axis=0)


def describe_data(uptake: pd.DataFrame, n_skipped: int, c_terminus: int | None) -> dict[str, str]:
    """A state's entries in the summary table of Masson et al. (2019), from `absolute_uptake`'s table."""
    peptides, _ = find_peptides(uptake)
    first, last = peptides.start.min(), peptides.end.max()
    if c_terminus is not None:
        first, last = min(first, 1), c_terminus
    coverage = len(np.unique(peptides.layout.residue)) / (last - first + 1)
    sd, n = uptake["sd"][uptake["sd"] > 0], uptake["n"].dropna()
    redundancy = exchangeability(peptides, n_skipped).matrix.sum(axis=0)
    return {
        "Time course (s)": ", ".join(dict.fromkeys(number(time, 5) for time in np.unique(uptake["time"]))),
        "Fully deuterated control": uptake.attrs["control"] or "none",
        "Back exchange (mean / IQR)": _back_exchange(uptake),
        "Number of peptides": str(len(peptides)),
        "Sequence coverage": f"{coverage:.1%} of residues {first} to {last}",
        "Mean peptide length": f"{np.mean(peptides.end - peptides.start + 1):.1f}",
        "Redundancy (peptides a covered amide)": f"{redundancy.mean():.2f}",
        "Replicates": _replicates(n),
        "Repeatability (mean SD, Da)": f"{sd.mean():.3f}" if len(sd) else "no replicates",
    }


def _back_exchange(uptake: pd.DataFrame) -> str:
    if "back_exchange" not in uptake.attrs:
        return "not measured"
    (mean, spread), (d2o, origin) = uptake.attrs["back_exchange"], uptake.attrs["d2o"]
    return f"{mean:.1%} / {spread:.1%}, for {d2o:.0%} D2O ({origin})"


def _replicates(counts: pd.Series) -> str:
    if counts.empty:
        return "not in the file"
    usual = exact(counts.median())
    return usual if counts.nunique() == 1 else f"{usual} ({exact(counts.min())} to {exact(counts.max())})"
