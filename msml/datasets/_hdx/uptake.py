"""The uptake of helices between flexible linkers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch, check_random_state

from ..._core.checks import check_number
from ..._core.errors import InputError

_LETTERS = np.array(list("ADEFGIKLNQRSTVY"))
_SEGMENT = 10  # residues in a helix, and in a linker
_WIDTH = 2.5  # standard deviation of the bell of protection over a helix, in residues


def make_uptake(
    *,
    protection: Sequence[float] = (4.0, 2.5),
    tau: float = 0.23,
    times: Sequence[float] = (0.05, 0.1, 0.15, 0.2, 0.3, 0.45, 0.7, 1.0, 2.0, 3.5),
    peptide_length: int = 10,
    peptide_step: int = 4,
    n_skipped: int = 2,
    noise: float = 0.01,
    n_replicates: int = 3,
    random_state: Any = None,
) -> Bunch:
    """Simulate a peptide map of helices between flexible linkers.

    The defaults are the model of Keppel and Weis (2015, Figure 2): 50 residues, with helices at 11–20 and
    31–40. An amide's uptake is 1 - exp(-t / τ), and τ rises in a bell shape over each helix. Unlike the
    paper's model, the default has noise, and peptides lose the label of their first two residues.

    Parameters
    ----------
    protection : sequence of float, default=(4.0, 2.5)
        For each helix, the factor by which its middle is slower than a linker.
    tau : float, default=0.23
        The time constant of a linker's amides, in s.
    times : sequence of float, default=(0.05, 0.1, 0.15, 0.2, 0.3, 0.45, 0.7, 1.0, 2.0, 3.5)
        In s.
    peptide_length : int, default=10
        The residues in a peptide.
    peptide_step : int, default=4
        The residues from one peptide's start to the next.
    n_skipped : int, default=2
        Residues at a peptide's N-terminus that keep no label; 0 in the paper.
    noise : float, default=0.01
        Standard deviation of one replicate's fractional uptake.
    n_replicates : int, default=3
        How many replicates each value is the mean of.
    random_state : int, RandomState or None, default=None
        Draws the noise. The sequence is always the same, so that two calls can be two states.

    Returns
    -------
    Bunch
        ``X`` (``start``, ``end``, ``sequence``, ``time``, ``sd``, ``n``) and ``y``, the mean fractional
        uptake; the true ``rate`` (1/s) and ``t50`` (s), indexed by residue; ``sequence``; and ``helices``,
        the first and last residue of each.

    Examples
    --------
    >>> data = make_uptake(random_state=0)
    >>> data.X.shape, data.helices, round(float(1 / data.rate.min()), 2)
    ((110, 6), [(11, 20), (31, 40)], 0.92)
    """
    n_residues = _SEGMENT * (2 * len(protection) + 1)
    for name, values in {"protection": protection, "tau": [tau], "times": times}.items():
        for value in values:
            check_number(name, value, 0, strict=True)
    if not len(times):
        raise InputError("times must not be empty")
    check_number("peptide_length", peptide_length, 1, n_residues, integer=True)
    check_number("peptide_step", peptide_step, 1, integer=True)
    check_number("n_skipped", n_skipped, 0, peptide_length - 1, integer=True)
    check_number("noise", noise, 0)
    check_number("n_replicates", n_replicates, 1, integer=True)

    taus, helices = _time_constants(n_residues, tau, protection)
    sequence = "".join(np.random.RandomState(0).choice(_LETTERS, n_residues))

    starts = np.arange(1, n_residues - peptide_length + 2, peptide_step)
    amides = starts[:, None] - 1 + np.arange(n_skipped, peptide_length)  # a row of positions per peptide
    seconds = np.asarray(times, dtype=float)
    exposure = seconds[:, None] / taus[amides][:, None, :]  # (peptide, time, amide)
    uptake = -np.expm1(-exposure).mean(axis=2).ravel()
    errors = check_random_state(random_state).normal(0, noise, (len(uptake), n_replicates))
    start = np.repeat(starts, len(times))
    X = pd.DataFrame(
        {
            "start": start,
            "end": start + peptide_length - 1,
            "sequence": [sequence[first - 1 : first - 1 + peptide_length] for first in start],
            "time": np.tile(seconds, len(starts)),
            "sd": errors.std(axis=1, ddof=1) if n_replicates > 1 else np.nan,
            "n": n_replicates,
        }
    )
    rate = pd.Series(1 / taus, pd.RangeIndex(1, n_residues + 1, name="residue"), name="rate")
    t50 = (np.log(2) / rate).rename("t50")
    return Bunch(X=X, y=uptake + errors.mean(axis=1), rate=rate, t50=t50, sequence=sequence, helices=helices)


def _time_constants(
    n_residues: int, tau: float, protection: Sequence[float]
) -> tuple[np.ndarray, list[tuple[int, int]]]:
    """τ of each residue, and the first and last residue of each helix."""
    bell = np.exp(-0.5 * ((np.arange(_SEGMENT) - (_SEGMENT - 1) / 2) / _WIDTH) ** 2)
    taus = np.full(n_residues, float(tau))
    helices = []
    for index, factor in enumerate(protection):
        before = _SEGMENT * (2 * index + 1)
        taus[before : before + _SEGMENT] *= 1 + (factor - 1) * bell / bell.max()
        helices.append((before + 1, before + _SEGMENT))
    return taus, helices
