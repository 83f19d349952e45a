"""Residue averaging of exchange midpoints."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import sparse

from .._core.checks import check_choice, check_number
from .._core.choices import Choice, choice_table
from .._core.estimator import State
from ._base import ResidueEstimator, add_conditions, add_segments
from ._flags import average_flags, midpoint_flags, screen_flags
from ._prepare.curves import Curves
from ._residues.averaging import (
    common_times,
    fill_residues,
    fill_times,
    interpolate_rows,
    peptide_weights,
    residue_average,
)
from ._residues.bounds import bound_labels
from ._residues.coverage import Coverage, exchangeability
from ._residues.intrinsic import intrinsic_midpoints
from ._residues.midpoints import Midpoints, midpoints, no_midpoints


def _from_version_2(state: State) -> State:
    return add_conditions(state) | ({"labelling_": "continuous"} if "residues_" in state else {})


class ResidueAverager(ResidueEstimator):
    """Map the exchange midpoints of overlapping peptides onto residues.

    Each peptide's midpoint is interpolated from its uptake curve. A residue's midpoint is a weighted mean
    over the peptides that report on it. The defaults are the method of Keppel and Weis.

    Parameters
    ----------
    weight_exponent : float, default=2
        0 weighs all peptides alike; more favours the short ones.
    n_skipped : int, default=2
        Residues at a peptide's N-terminus that keep no deuterium. Prolines never count.
    threshold : float, default=0.5
        The fractional uptake whose time is sought. The results are named ``t50`` whatever it is.
    interpolation : {"linear", "log"}, default="linear"
        Interpolate in time, or in its logarithm.
    average : {"arithmetic", "geometric"}, default="arithmetic"
        Average the midpoints, or their logarithms.
    too_slow : {"drop", "last"}, default="drop"
        A peptide that never reaches the threshold is left out, or counts with its last time.
    too_fast : {"origin", "first", "drop"}, default="origin"
        A peptide that is past the threshold at its first time is interpolated from (0, 0), counts with
        that time, or is left out.
    y_ions : {"keep", "drop"}, default="keep"
        How possible in-source fragments are treated. They are marked wherever X has ``retention_time``.
    coelution : float, default=3.0
        Peptides whose retention times differ by no more than this many seconds elute together.
    labelling : {"auto", "continuous", "pulsed"}, default="auto"
        In pulsed labelling the times are those of folding, so there is no t50. "auto" takes curves that mostly
        fall for pulsed.
    ph : float, default=None
        The meter's reading in the labelling buffer. With ``temperature`` and the extra ``intrinsic`` it gives
        the t50 that each peptide and residue would have if the chain were unfolded.
    temperature : float, default=None
        The temperature of labelling, in °C.
    d2o : float, default=1.0
        The buffer's fraction of D2O, which corrects ``ph`` to pD. If left at 1, it is that of X.
    c_terminus : int, default=None
        The number of the protein's last residue, whose intrinsic rate is much lower.
    pd : float, default=None
        In place of ``ph``: the value that is corrected for the isotope effect, as papers give it.
    n_terminus : int, default=None
        The number of the protein's first residue, whose neighbour exchanges much faster. By default 1.
    intrinsic : "auto" or False, default="auto"
        "auto" uses intrinsic rates if pH and temperature are known. Conditions that are not given are taken
        from X, where `fractional_uptake` or `read_states` has left those of the file.

    Attributes
    ----------
    peptides_ : DataFrame
        One row per peptide: ``t50``, ``t50_low`` and ``t50_high`` (s), ``bound``, ``n_exchangeable``,
        ``y_ion``, ``used``, ``weight`` and ``stray``: "", or what is wrong with its curve. With pH and
        temperature also ``intrinsic_t50`` and ``relative_t50``, as in ``residues_``.
    residues_ : DataFrame
        One row per residue that a peptide reports on, indexed by its number.

        - ``t50`` (s) is NaN if all its peptides were left out.
        - ``t50_low`` and ``t50_high`` bracket the average for interpolation and for noise (95%). The amide's
          own half-life can lie outside.
        - ``bound`` is "" if all its peptides were measured, "upper" if one was too fast, "lower" if one was
          too slow, or "both". ``bound_weight`` is those peptides' share of the weight.
        - ``redundancy`` counts the peptides averaged, and ``stray_peptides`` the stray ones over the residue.
        - Neighbouring amides that no peptide separates share a ``segment``, whose size is ``resolution``. An
          amide that is a segment by itself is ``resolved``.
        - ``amino_acid`` is its letter.
        - With pH and temperature: ``intrinsic_t50`` (s), the same average of the t50 that the peptides would have
          if unfolded, and ``relative_t50``, the measured over the intrinsic one, with limits. It is 1 for a
          random coil, and corrects a disordered protein's map for its sequence.
    uptake_ : DataFrame of shape (n_residues, n_times)
        The same average of the fractional uptake, one column per time (s), with too slow and too fast peptides.
        `predict` and ``score`` (R²) use it, so the threshold, ``average``, ``too_slow`` and ``too_fast``
        do not change them.
    curves_ : DataFrame
        The fitted points: ``peptide`` (row of ``peptides_``), ``time``, ``uptake`` and its ``error``.
    sequence_ : str
        From the first peptide's start on, with X in the gaps.
    labelling_ : {"continuous", "pulsed"}
        As given, or as the curves show.
    conditions_ : dict
        The ``ph`` (reading), ``temperature``, ``d2o``, ``n_terminus`` and ``c_terminus`` behind the intrinsic
        rates. The first two are None if there are no such rates.
    choices_ : DataFrame
        What was chosen automatically, and why.
    flags_ : list of Flag
        What the data cannot support: texts with a ``code`` and a ``level``.

    See Also
    --------
    average_states : Map several states so that they can be compared.
    ResidueRateFitter : A rate for each amide, from a model of all curves.

    Notes
    -----
    With E[i, j] = 1 where peptide i reports on residue j, and n[i] amides in that peptide::

        w[i] = n[i] ** -weight_exponent
        t50[j] = Σ E[i, j] · w[i] · t50[i] / Σ E[i, j] · w[i]

    References
    ----------
    Keppel and Weis (2015), J. Am. Soc. Mass Spectrom. 26, 547. doi:10.1007/s13361-014-1033-6

    Examples
    --------
    >>> from msml.datasets import make_uptake
    >>> data = make_uptake(random_state=0)
    >>> t50 = ResidueAverager().fit(data.X, data.y).residues_["t50"]
    >>> bool(t50[15] > t50[35] > t50[25])  # first helix, second helix, linker
    True
    """

    _migrations: ClassVar[Mapping[int, Callable[[State], State]]] = {1: add_segments, 2: _from_version_2}

    def __init__(
        self,
        weight_exponent: float = 2,
        *,
        n_skipped: int = 2,
        threshold: float = 0.5,
        interpolation: str = "linear",
        average: str = "arithmetic",
        too_slow: str = "drop",
        too_fast: str = "origin",
        y_ions: str = "keep",
        coelution: float = 3.0,
        labelling: str = "auto",
        ph: float | None = None,
        temperature: float | None = None,
        d2o: float = 1.0,
        c_terminus: int | None = None,
        pd: float | None = None,
        n_terminus: int | None = None,
        intrinsic: str | bool = "auto",
    ) -> None:
        self.weight_exponent = weight_exponent
        self.n_skipped = n_skipped
        self.threshold = threshold
        self.interpolation = interpolation
        self.average = average
        self.too_slow = too_slow
        self.too_fast = too_fast
        self.y_ions = y_ions
        self.coelution = coelution
        self.labelling = labelling
        self.ph = ph
        self.temperature = temperature
        self.d2o = d2o
        self.c_terminus = c_terminus
        self.pd = pd
        self.n_terminus = n_terminus
        self.intrinsic = intrinsic

    def fit(self, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> Self:
        """Find the midpoints and average them.

        Parameters
        ----------
        X : DataFrame
            One row per peptide and time: ``start``, ``end``, ``sequence``, ``time`` (s), and optionally the
            other columns that `fractional_uptake` gives.
        y : array-like of shape (n_samples,)
            Fractional uptake.
        sample_weight : array-like of shape (n_samples,), optional
            A peptide's weight is multiplied by the mean over its rows. 0 drops a row.

        Returns
        -------
        self : ResidueAverager
            The fitted estimator.
        """
        check_number("weight_exponent", self.weight_exponent, 0, 50)
        check_number("threshold", self.threshold, 0, 1, strict=True)
        check_choice("interpolation", self.interpolation, ("linear", "log"))
        check_choice("average", self.average, ("arithmetic", "geometric"))
        check_choice("too_slow", self.too_slow, ("drop", "last"))
        check_choice("too_fast", self.too_fast, ("origin", "first", "drop"))
        check_choice("labelling", self.labelling, ("auto", "continuous", "pulsed"))
        curves, screen = self._screen(X, y, sample_weight)
        flags, choices = self._set_conditions(X, curves.peptides.start[0])
        if self.labelling != "auto":
            screen = replace(screen, is_pulsed=self.labelling == "pulsed")
        elif screen.is_pulsed:
            choices.append(
                Choice("labelling", "pulsed", "Many curves fall with time, and almost none rises.")
            )
        self.labelling_ = "pulsed" if screen.is_pulsed else "continuous"
        self.choices_ = choice_table(choices)
        log_time = self.interpolation == "log"
        found = no_midpoints(curves) if screen.is_pulsed else midpoints(curves, self.threshold, log_time)
        t50 = self._apply_bounds(curves, found)
        weights = peptide_weights(screen.n_amides, self.weight_exponent) * curves.peptide_weight * screen.used
        averaged = screen.used & ~np.isnan(t50)
        self.peptides_ = pd.DataFrame(
            {
                **curves.peptides.columns(),
                "t50": t50,
                "t50_low": np.fmin(found.low, t50),
                "t50_high": np.fmax(found.high, t50),
                "bound": bound_labels(upper=found.early, lower=found.late),
                **screen.columns(),
            }
        ).assign(used=averaged, weight=weights * averaged)

        coverage = exchangeability(curves.peptides, self.n_skipped).reached_by(weights)
        self.residues_ = self._residue_table(coverage, self._average(coverage.matrix, weights, t50, found))
        if self.conditions_["ph"] is not None:
            self._add_intrinsic(coverage, weights)
        times, uptake = common_times(curves, log_time)
        by_residue = residue_average(coverage.matrix, weights, uptake)
        self.uptake_ = pd.DataFrame(by_residue, self.residues_.index, pd.Index(times, name="time"))

        flags += screen_flags(curves, screen, drop_y_ions=self.y_ions == "drop")
        flags += midpoint_flags(
            curves,
            found,
            screen.used,
            threshold=self.threshold,
            too_fast=self.too_fast,
            too_slow=self.too_slow,
        )
        self._raise_flags(flags + average_flags(self.residues_))
        return self

    def _apply_bounds(self, curves: Curves, found: Midpoints) -> np.ndarray:
        """Each peptide's t50; NaN if it is left out."""
        t50 = found.time.copy()
        if self.too_slow == "last":
            t50[found.late] = curves.time[curves.last[found.late]]
        if self.too_fast == "first":
            t50[found.early] = curves.time[curves.first[found.early]]
        elif self.too_fast == "drop":
            t50[found.early] = np.nan
        return t50

    def _average(
        self, matrix: sparse.csr_array, weights: np.ndarray, t50: np.ndarray, found: Midpoints
    ) -> dict[str, np.ndarray]:
        geometric = self.average == "geometric"
        value = residue_average(matrix, weights, t50, geometric)
        # The limits take in the peptides that were left out: they are what makes a value a bound.
        low = residue_average(matrix, weights, found.low, geometric)
        high = residue_average(matrix, weights, found.high, geometric)
        early = residue_average(matrix, weights, found.early.astype(float))
        late = residue_average(matrix, weights, found.late.astype(float))
        return {
            "t50": value,
            "t50_low": np.fmin(np.nan_to_num(low), value),
            "t50_high": np.fmax(np.where(np.isnan(high), np.inf, high), value),
            "bound": bound_labels(upper=early > 0, lower=late > 0),
            "bound_weight": early + late,
        }

    def _add_intrinsic(self, coverage: Coverage, weights: np.ndarray) -> None:
        peptides, residues = self.peptides_, self.residues_
        rates = self._intrinsic_rates(
            coverage.residues, peptides["start"].min(), self.conditions_["c_terminus"]
        )
        intrinsic = np.where(weights > 0, intrinsic_midpoints(coverage.matrix, rates, self.threshold), np.nan)
        peptides["intrinsic_t50"] = intrinsic
        peptides["relative_t50"] = peptides["t50"] / intrinsic
        # As with the t50, the value is that of the peptides that were used, and its limits are those of all.
        of_used, of_all = (
            residue_average(coverage.matrix, each, intrinsic, self.average == "geometric")
            for each in (peptides["weight"].to_numpy(), weights)
        )
        residues["intrinsic_t50"] = np.where(np.isnan(of_used), of_all, of_used)
        residues["relative_t50"] = relative = residues["t50"] / of_used
        residues["relative_t50_low"] = np.fmin(residues["t50_low"] / of_all, relative)
        residues["relative_t50_high"] = np.fmax(residues["t50_high"] / of_all, relative)

    def _uptake(self, shares: sparse.csr_array, residues: np.ndarray, time: np.ndarray) -> np.ndarray:
        log_time = self.interpolation == "log"
        times = self.uptake_.columns.to_numpy(dtype=float)
        fitted = fill_times(times, self.uptake_.to_numpy(), log_time)
        curves = shares @ fill_residues(residues, self.uptake_.index.to_numpy(), fitted)
        return interpolate_rows(time, times, curves, log_time)
