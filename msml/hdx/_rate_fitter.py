"""Residue exchange rates from a fit of all uptake curves."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_random_state

from .._core.checks import check_number
from .._core.errors import InputError
from .._core.thermal import kelvin, thermal_energy
from ._averaging import fill_residues
from ._base import ResidueEstimator, bound_labels
from ._curves import Curves, group_mean
from ._intrinsic import intrinsic_rates
from ._peptides import exchangeability
from ._rates import Problem, Rates, Uptake, fit_rates

_POOR_FIT = 0.1  # root mean square of a peptide's residuals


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

    def fit(self, X: pd.DataFrame, y: Any) -> Self:
        """Fit the rates.

        Parameters
        ----------
        X : DataFrame
            A row a peptide and time: ``start``, ``end``, ``sequence`` and ``time`` (s).
        y : array-like of shape (n_samples,)
            Fractional uptake.
        """
        self._check_parameters()
        curves, screen, flags = self._screen(X, y)
        used = screen["used"]
        matrix, residues = exchangeability(curves.peptides, self.n_skipped)
        covered = matrix.T @ used > 0
        matrix, residues = matrix[:, covered], residues[covered]
        self._first_residue = int(curves.peptides.start[0])
        baseline = self._baseline(residues)

        points = used[curves.peptide]
        peptide, time, uptake = curves.peptide[points], curves.time[points], curves.uptake[points]
        shares = matrix[peptide].sorted_indices()
        shares.data /= np.repeat(np.diff(shares.indptr), np.diff(shares.indptr))
        # A peptide's errors are shared between its times, so more times do not give it more weight.
        weights = 100 / np.sqrt(np.bincount(peptide)[peptide])
        problem = Problem(shares, time, uptake, weights, residues)
        centre = baseline - baseline.mean() - np.log(time).mean()
        rates = fit_rates(problem, centre, self._offsets(len(residues)), self.smoothing, used.sum())
        self.log_rates_, self.n_iter_ = rates.log_rates.T, rates.n_iter

        results = self._results(rates, baseline)
        self.residues_ = self._residue_table(curves, matrix[used], residues, results)
        squares = (self._uptake(shares, residues, time) - uptake) ** 2
        rmse = np.sqrt(group_mean(peptide, squares, len(used)))
        self.peptides_ = pd.DataFrame(curves.peptides.columns() | {"rmse": rmse} | screen)
        self._raise_flags(flags + self._fit_flags(curves, rates, rmse))
        return self

    def _check_parameters(self) -> None:
        check_number("smoothing", self.smoothing, 1e-6, 1e9)
        check_number("n_fits", self.n_fits, 1, 1000, integer=True)
        if self.n_fits > 1 and self.n_fits % 2:
            raise InputError(f"n_fits must be 1 or even, not {self.n_fits}")
        check_number("d2o", self.d2o, 0.01, 1)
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

    def _baseline(self, residues: np.ndarray) -> np.ndarray:
        """ln of the intrinsic rates, or zeros without pH; the median for prolines and beyond the sequence."""
        if self.ph is None or self.temperature is None:
            return np.zeros(len(residues))
        last = self._first_residue + len(self.sequence_) - 1
        if self.c_terminus is not None and self.c_terminus < last:
            raise InputError(f"c_terminus is {self.c_terminus}, but the peptides reach residue {last}")
        rates = intrinsic_rates(
            self.sequence_, self.ph, kelvin(self.temperature), self.d2o, self.c_terminus == last
        )
        known = pd.Series(rates, np.arange(self._first_residue, last + 1))[rates > 0]
        return np.log(known.reindex(residues, fill_value=known.median()).to_numpy())

    def _results(self, rates: Rates, baseline: np.ndarray) -> dict[str, np.ndarray]:
        mean, low, high = rates.log_rates.mean(axis=0), rates.low, rates.high
        rising, falling = np.array([mean, low, high]), np.array([mean, high, low])
        with np.errstate(over="ignore"):
            results = _with_interval("rate", np.exp(rising))
            results |= _with_interval("t50", np.log(2) * np.exp(-falling))
            results["bound"] = bound_labels(np.isinf(high), np.isinf(low))
            if self.temperature is not None:
                results["intrinsic_rate"] = np.exp(baseline)
                results |= _with_interval("protection_factor", np.exp(baseline - falling))
                thermal = thermal_energy(self.temperature)
                results |= _with_interval("delta_g", thermal * (baseline - falling))
        return results

    def _fit_flags(self, curves: Curves, rates: Rates, rmse: np.ndarray) -> list[str]:
        flags = [] if rates.converged else ["The rate fit did not converge; try more smoothing."]
        if (poor := rmse > _POOR_FIT).any():
            flags.append(f"The rate fit misses by over {_POOR_FIT:.0%}: {curves.peptides.listing(poor)}.")
        if (sparse_curve := curves.last - curves.first < 2).mean() > 0.5:
            flags.append(f"Too few times (under 3) to fix rates: {curves.peptides.listing(sparse_curve)}.")
        table = self.residues_
        if bounds := np.sum(table["bound"].to_numpy() != ""):
            flags.append(
                f"{bounds} of {len(table)} amides exchange before the first time or after the last: "
                "their fitted rates are only bounds."
            )
        if self.ph is not None and (fast := np.sum(table["protection_factor_high"] < 1)):
            flags.append(f"{fast} amides are faster than their intrinsic rates: check pH and temperature.")
        return flags

    def _uptake(self, shares: sparse.csr_array, residues: np.ndarray, time: np.ndarray) -> np.ndarray:
        fitted = self.residues_.index.to_numpy()
        smooth = self.log_rates_ - self._baseline(fitted)[:, None]
        log_rates = fill_residues(residues, fitted, smooth) + self._baseline(residues)[:, None]
        model = Uptake(shares, time)
        return sum(model(log_rate[None])[0] for log_rate in log_rates.T) / log_rates.shape[1]


def _with_interval(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))
