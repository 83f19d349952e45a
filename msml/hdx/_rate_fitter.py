"""Residue exchange rates from a fit of all uptake curves."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_random_state

from .._core.checks import check_number
from .._core.errors import InputError
from .._core.estimator import State
from .._core.thermal import kelvin, thermal_energy
from ._base import ResidueEstimator
from ._flags import rate_flags, screen_flags
from ._prepare.groups import group_mean
from ._prepare.uptake import LEAST_D2O
from ._residues.averaging import fill_residues
from ._residues.bounds import bound_labels
from ._residues.coverage import equal_shares, exchangeability
from ._residues.intrinsic import intrinsic_rates
from ._residues.rate_fit import Rates, fit_rates
from ._residues.rate_model import Problem, Uptake


def _from_version_1(state: State) -> State:
    """Version 1 also held the number of the first residue, which ``peptides_`` gives."""
    return {name: value for name, value in state.items() if name != "_first_residue"}


class ResidueRateFitter(ResidueEstimator):
    """Fit an exchange rate for every amide to all uptake curves at once.

    A peptide's uptake is the mean of 1 - exp(-k t) over its amides. A penalty keeps ln k of neighbours
    alike or, given pH and temperature, the logarithm of their protection factors P = k_intrinsic / k.
    Many sets of rates fit about equally well, so the result is the geometric mean of several fits whose
    penalties are randomly offset. Each is a least-squares fit with an analytic sparse Jacobian.

    Parameters
    ----------
    smoothing : float, default=3.0
        The cost of a step of 1 in ln k between neighbours, in units of a peptide's mean squared residual
        in percent.
    ph : float, optional
        The meter's reading in the labelling buffer. Needs ``temperature`` and the extra ``intrinsic``.
    temperature : float, optional
        Of labelling, in °C.
    d2o : float, default=1.0
        The buffer's fraction of D2O, which corrects ``ph`` to pD.
    c_terminus : int, optional
        The number of the protein's last residue, whose intrinsic rate is much lower.
    n_fits : int, default=48
        Fits to average; even. 1 gives a single fit without offsets.
    n_skipped, y_ions, coelution
        As in `ResidueAverager`.
    random_state : int, RandomState or None, default=0
        Draws the offsets.

    Attributes
    ----------
    residues_ : DataFrame
        A row for each residue that a peptide reports on, indexed by its number: ``rate`` (1/s) and
        ``t50`` (ln 2 / rate, in s), each with a 95% interval (``_low``, ``_high``); ``bound``, which is
        "upper" if the amide is over 90% exchanged at the first time and "lower" if under 10% at the last
        (the interval is then open on that side); ``redundancy`` and ``resolution``. With pH and
        temperature also ``intrinsic_rate``, ``protection_factor`` and ``delta_g`` (RT ln P in kJ/mol,
        which assumes EX2 exchange), the last two with intervals.
    peptides_ : DataFrame
        A row a peptide: ``rmse`` of its fractional uptake, ``n_exchangeable``, ``y_ion`` and ``used``.
    log_rates_ : ndarray of shape (n_residues, n_fits)
        ln k in each fit. `predict` averages the uptake over them.
    n_iter_ : int
        Iterations of the slowest fit.
    curves_, sequence_, flags_
        As in `ResidueAverager`.

    References
    ----------
    Intrinsic rates: Bai, Milne, Mayne and Englander (1993), Proteins 17, 75, through hdxrate.

    Examples
    --------
    >>> from msml.datasets import make_uptake
    >>> data = make_uptake(random_state=0)
    >>> fit = ResidueRateFitter().fit(data.X, data.y)
    >>> fit.score(data.X, data.y) > 0.98, 11 <= int(fit.residues_["rate"].idxmin()) <= 20
    (True, True)
    """

    _migrations: ClassVar[Mapping[int, Callable[[State], State]]] = {1: _from_version_1}

    def __init__(
        self,
        smoothing: float = 3.0,
        *,
        ph: float | None = None,
        temperature: float | None = None,
        d2o: float = 1.0,
        c_terminus: int | None = None,
        n_fits: int = 48,
        n_skipped: int = 2,
        y_ions: str = "keep",
        coelution: float = 3.0,
        random_state: Any = 0,
    ) -> None:
        self.smoothing = smoothing
        self.ph = ph
        self.temperature = temperature
        self.d2o = d2o
        self.c_terminus = c_terminus
        self.n_fits = n_fits
        self.n_skipped = n_skipped
        self.y_ions = y_ions
        self.coelution = coelution
        self.random_state = random_state

    def fit(self, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> Self:
        """Fit the rates.

        Parameters
        ----------
        X : DataFrame
            A row a peptide and time: ``start``, ``end``, ``sequence`` and ``time`` (s).
        y : array-like of shape (n_samples,)
            Fractional uptake.
        sample_weight : array-like of shape (n_samples,), optional
            Relative weights of the squared residuals. 0 drops a row.
        """
        self._check_parameters()
        curves, screen = self._screen(X, y, sample_weight)
        coverage = exchangeability(curves.peptides, self.n_skipped).reached_by(screen.used)
        residues = coverage.residues
        baseline = self._baseline(residues, first_residue=curves.peptides.start.min())

        points = screen.used[curves.peptide]
        peptide, time, uptake = curves.peptide[points], curves.time[points], curves.uptake[points]
        shares = equal_shares(coverage.matrix[peptide])
        # Residuals are in percent. A peptide's times share their errors, so more times give it no more weight.
        weights = 100 * np.sqrt(curves.weight[points] / np.bincount(peptide)[peptide])
        problem = Problem(shares, time, uptake, weights, residues)
        centre = baseline - baseline.mean() - np.log(time).mean()  # exchanges amid the measured times
        rates = fit_rates(problem, centre, self._offsets(len(residues)), self.smoothing, screen.used.sum())
        self.log_rates_ = rates.log_rates.T
        self.n_iter_ = rates.n_iter

        squares = (_mean_uptake(shares, time, self.log_rates_) - uptake) ** 2
        rmse = np.sqrt(group_mean(peptide, squares, len(curves.peptides)))
        self.peptides_ = pd.DataFrame({**curves.peptides.columns(), "rmse": rmse, **screen.columns()})
        self.residues_ = self._residue_table(coverage, self._results(rates, baseline))
        flags = screen_flags(curves, screen, drop_y_ions=self.y_ions == "drop")
        self._raise_flags(flags + rate_flags(curves, rmse, self.residues_, rates.converged))
        return self

    def _check_parameters(self) -> None:
        check_number("smoothing", self.smoothing, 1e-6, 1e9)
        check_number("n_fits", self.n_fits, 1, 1000, integer=True)
        if self.n_fits > 1 and self.n_fits % 2:
            raise InputError(f"n_fits must be 1 or even, not {self.n_fits}")
        check_number("d2o", self.d2o, LEAST_D2O, 1)
        if (self.ph is None) != (self.temperature is None):
            raise InputError("intrinsic rates need both the pH and the temperature")
        if self.ph is not None:
            check_number("ph", self.ph, 1, 13)
        if self.c_terminus is not None:
            check_number("c_terminus", self.c_terminus, integer=True)

    def _offsets(self, size: int) -> np.ndarray:
        if self.n_fits == 1:
            return np.zeros((1, size))
        draws = check_random_state(self.random_state).standard_normal((self.n_fits // 2, size))
        return np.r_[draws, -draws]

    def _baseline(self, residues: np.ndarray, first_residue: int) -> np.ndarray:
        """ln of the intrinsic rates, or zeros without pH; the median for prolines and beyond the sequence."""
        if self.ph is None or self.temperature is None:
            return np.zeros(len(residues))
        last = first_residue + len(self.sequence_) - 1
        if self.c_terminus is not None and self.c_terminus < last:
            raise InputError(f"c_terminus is {self.c_terminus}, but the peptides reach residue {last}")
        rates = intrinsic_rates(
            self.sequence_, self.ph, kelvin(self.temperature), self.d2o, ends_chain=self.c_terminus == last
        )
        known = pd.Series(rates, np.arange(first_residue, last + 1))[rates > 0]
        return np.log(known.reindex(residues, fill_value=known.median()).to_numpy())

    def _results(self, rates: Rates, baseline: np.ndarray) -> dict[str, np.ndarray]:
        mean = rates.log_rates.mean(axis=0)
        log_rate = np.array([mean, rates.low, rates.high])
        log_lifetime = -np.array([mean, rates.high, rates.low])  # the fastest rate gives the low limit
        with np.errstate(over="ignore"):
            results = _with_interval("rate", np.exp(log_rate))
            results |= _with_interval("t50", np.log(2) * np.exp(log_lifetime))
            results["bound"] = bound_labels(upper=np.isinf(rates.high), lower=np.isinf(rates.low))
            if self.temperature is not None:
                log_protection = baseline + log_lifetime
                results["intrinsic_rate"] = np.exp(baseline)
                results |= _with_interval("protection_factor", np.exp(log_protection))
                results |= _with_interval("delta_g", thermal_energy(self.temperature) * log_protection)
        return results

    def _uptake(self, shares: sparse.csr_array, residues: np.ndarray, time: np.ndarray) -> np.ndarray:
        fitted = self.residues_.index.to_numpy()
        first = self.peptides_["start"].min()
        # What varies smoothly along the sequence, and so can fill gaps, is ln k less its baseline.
        smooth = self.log_rates_ - self._baseline(fitted, first)[:, None]
        log_rates = fill_residues(residues, fitted, smooth) + self._baseline(residues, first)[:, None]
        return _mean_uptake(shares, time, log_rates)


def _mean_uptake(shares: sparse.csr_array, time: np.ndarray, log_rates: np.ndarray) -> np.ndarray:
    """The samples' uptake, averaged over the columns of ``log_rates``; one at a time, to save memory."""
    model = Uptake(shares, time)
    total = np.zeros(len(time))
    for one_fit in log_rates.T:
        total += model(one_fit[None]).ravel()
    return total / log_rates.shape[1]


def _with_interval(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    value, low, high = values
    return {name: value, f"{name}_low": low, f"{name}_high": high}
