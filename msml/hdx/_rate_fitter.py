"""Residue exchange rates from a fit of all uptake curves."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_random_state

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from .._core.estimator import State
from .._core.thermal import kelvin, thermal_energy
from ._base import ResidueEstimator, add_segments
from ._flags import POOR_FIT, c_terminus_flag, rate_flags, screen_flags
from ._prepare.curves import Curves
from ._prepare.groups import group_mean
from ._prepare.uptake import LEAST_D2O
from ._residues.averaging import fill_residues
from ._residues.bounds import bound_labels
from ._residues.coverage import Coverage, equal_shares, exchangeability
from ._residues.intrinsic import intrinsic_rates
from ._residues.posterior import sample_rates
from ._residues.rate_fit import Rates, fit_rates, visible_range
from ._residues.rate_model import Problem, Uptake
from ._residues.segments import segment_table

_DEFAULT_SMOOTHING, _DEFAULT_FITS = 3.0, 48
_RESOLVED = np.log(100)  # the widest interval of ln k, within the measured times, of a resolved amide
_NEIGHBOURS = 3  # whose protection tells whether the last residue is the C-terminus


def _from_version_1(state: State) -> State:
    """Version 1 also held the number of the first residue, and had no segments."""
    state = {name: value for name, value in state.items() if name != "_first_residue"}
    if "residues_" in state:
        state = add_segments(state)
        state["segments_"] = segment_table(state["residues_"], state["log_rates_"].T)
        state["c_terminus_"] = state["c_terminus"]
    return state


class ResidueRateFitter(ResidueEstimator):
    """Fit an exchange rate for every amide to all uptake curves at once.

    A peptide's uptake is the mean of 1 - exp(-k t) over its amides. Many sets of rates fit about equally
    well, so their posterior is sampled. The prior lets ln k or, given pH and temperature, the logarithm of
    the protection factor P = k_intrinsic / k vary both smoothly and from one amide to the next. A peptide's
    points share part of their error, and a peptide that contradicts the others is outvoted.

    Parameters
    ----------
    smoothing : float, default=3.0
        More keeps neighbours more alike. It divides the variances that the prior starts from; with
        ``method="smooth"`` it is the cost of a step of 1 in ln k, in units of a peptide's mean squared
        residual in percent.
    ph : float, optional
        The meter's reading in the labelling buffer. Needs ``temperature`` and the extra ``intrinsic``.
    temperature : float, optional
        Of labelling, in °C.
    d2o : float, default=1.0
        The buffer's fraction of D2O, which corrects ``ph`` to pD.
    c_terminus : int, optional
        The number of the protein's last residue, whose intrinsic rate is much lower. Without it the last
        residue of the peptides may or may not be that one, and its interval allows for both.
    n_fits : int, default=48
        The draws to keep for `predict`, or the smooth fits to average; 1 or even.
    n_skipped, y_ions, coelution
        As in `ResidueAverager`.
    random_state : int, RandomState or None, default=0
    method : {"posterior", "smooth"}, default="posterior"
        "smooth" averages least-squares fits that penalise steps between neighbours. It is quicker, and less
        accurate where many peptides overlap.

    Attributes
    ----------
    residues_ : DataFrame
        A row for each residue that a peptide reports on, indexed by its number: ``rate`` (1/s) and
        ``t50`` (ln 2 / rate, in s), each with a 95% interval (``_low``, ``_high``); ``bound``, which is
        "upper" if the amide is over 90% exchanged at the first time and "lower" if under 10% at the last
        (the interval is then open on that side); ``redundancy``, ``resolution``, ``segment`` and
        ``stray_peptides`` as in `ResidueAverager`; ``resolved``, if the amide is a segment of its own and
        its interval spans less than a factor of 100 of the measured times; ``r_hat``, near 1 where the
        chains agree. With pH and temperature also
        ``intrinsic_rate``, ``protection_factor`` and ``delta_g`` (RT ln P in kJ/mol,
        which assumes EX2 exchange), the last two with intervals.
    segments_ : DataFrame
        A row for each stretch of amides that no peptide separates: ``start``, ``end``, ``n_amides``, and the
        ``slowest_rate``, ``median_rate`` and ``fastest_rate`` among them, each with a 95% interval.
    peptides_ : DataFrame
        A row a peptide: ``rmse`` of its fractional uptake, ``n_exchangeable``, ``y_ion``, ``used``
        and ``stray``.
    log_rates_ : ndarray of shape (n_residues, n_fits)
        ln k in each draw or fit. `predict` averages the uptake over them.
    n_iter_ : int
        Sweeps of one chain from each batch, or iterations of the slowest fit.
    c_terminus_ : int or None
        The residue that was taken for the C-terminus.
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
    _former_values: ClassVar[Mapping[str, Any]] = {"method": "smooth"}

    def __init__(
        self,
        smoothing: float = _DEFAULT_SMOOTHING,
        *,
        ph: float | None = None,
        temperature: float | None = None,
        d2o: float = 1.0,
        c_terminus: int | None = None,
        n_fits: int = _DEFAULT_FITS,
        n_skipped: int = 2,
        y_ions: str = "keep",
        coelution: float = 3.0,
        random_state: Any = 0,
        method: str = "posterior",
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
        self.method = method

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
        first = curves.peptides.start.min()
        last = first + len(self.sequence_) - 1
        if self.c_terminus is not None and self.c_terminus < last:
            raise InputError(f"c_terminus is {self.c_terminus}, but the peptides reach residue {last}")
        # The two rows differ only if it is unknown whether the last amide ends the chain.
        termini = (None, last) if self.c_terminus is None else (self.c_terminus,) * 2
        baselines = np.array([self._baseline(coverage.residues, first, end) for end in termini])

        fit = self._sample if self.method == "posterior" else self._fit_smoothly
        rates = fit(curves, screen.used, coverage, baselines)
        self.log_rates_ = _some(rates.log_rates, self.n_fits).T
        self.n_iter_ = rates.n_iter
        likelier = _likelier_baseline(rates.log_rates.mean(axis=0), baselines)
        self.c_terminus_ = termini[likelier]

        rmse = _rmse(curves, screen.used, coverage, _some(rates.log_rates, max(self.n_fits, _DEFAULT_FITS)).T)
        columns = screen.columns(missed=rmse > POOR_FIT)
        self.peptides_ = pd.DataFrame({**curves.peptides.columns(), "rmse": rmse, **columns})
        self.residues_ = self._residue_table(coverage, self._results(rates, baselines, likelier))
        slowest, fastest = visible_range(curves.time.min(), curves.time.max())
        width = np.minimum(rates.high, fastest) - np.maximum(rates.low, slowest)
        self.residues_["resolved"] &= width < _RESOLVED
        self.segments_ = segment_table(self.residues_, rates.log_rates)

        flags = screen_flags(curves, screen, drop_y_ions=self.y_ions == "drop")
        if (baselines[0] != baselines[1]).any():
            flags.append(c_terminus_flag(last, is_likely=self.c_terminus_ is not None))
        self._raise_flags(flags + rate_flags(curves, rmse, self.residues_, rates.converged))
        return self

    def _sample(self, curves: Curves, used: np.ndarray, coverage: Coverage, baselines: np.ndarray) -> Rates:
        return sample_rates(
            curves,
            used,
            *coverage,
            baseline=_centred(baselines.mean(axis=0), curves.time),
            slack=np.ptp(baselines, axis=0) ** 2,
            roughness=np.sqrt(_DEFAULT_SMOOTHING / self.smoothing),
            random=np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1)),
        )

    def _fit_smoothly(
        self, curves: Curves, used: np.ndarray, coverage: Coverage, baselines: np.ndarray
    ) -> Rates:
        points = used[curves.peptide]
        peptide, time = curves.peptide[points], curves.time[points]
        # Residuals are in percent. A peptide's times share their errors, so more times give it no more weight.
        weights = 100 * np.sqrt(curves.weight[points] / np.bincount(peptide)[peptide])
        shares = equal_shares(coverage.matrix[peptide])
        problem = Problem(shares, time, curves.uptake[points], weights, coverage.residues)
        offsets = self._offsets(len(coverage.residues))
        return fit_rates(problem, _centred(baselines[0], time), offsets, self.smoothing, used.sum())

    def _check_parameters(self) -> None:
        check_choice("method", self.method, ("posterior", "smooth"))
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

    def _baseline(self, residues: np.ndarray, first_residue: int, c_terminus: int | None) -> np.ndarray:
        """ln of the intrinsic rates, or zeros without pH; the median for prolines and beyond the sequence."""
        if self.ph is None or self.temperature is None:
            return np.zeros(len(residues))
        last = first_residue + len(self.sequence_) - 1
        rates = intrinsic_rates(
            self.sequence_, self.ph, kelvin(self.temperature), self.d2o, ends_chain=c_terminus == last
        )
        known = pd.Series(rates, np.arange(first_residue, last + 1))[rates > 0]
        return np.log(known.reindex(residues, fill_value=known.median()).to_numpy())

    def _results(self, rates: Rates, baselines: np.ndarray, likelier: int) -> dict[str, np.ndarray]:
        mean = rates.log_rates.mean(axis=0)
        log_rate = np.array([mean, rates.low, rates.high])
        log_lifetime = -np.array([mean, rates.high, rates.low])  # the fastest rate gives the low limit
        with np.errstate(over="ignore"):
            results = _with_interval("rate", np.exp(log_rate))
            results |= _with_interval("t50", np.log(2) * np.exp(log_lifetime))
            results["bound"] = bound_labels(upper=np.isinf(rates.high), lower=np.isinf(rates.low))
            if self.temperature is not None:
                baseline = baselines[likelier]
                log_protection = log_lifetime + np.array([baseline, *np.sort(baselines, axis=0)])
                results["intrinsic_rate"] = np.exp(baseline)
                results |= _with_interval("protection_factor", np.exp(log_protection))
                results |= _with_interval("delta_g", thermal_energy(self.temperature) * log_protection)
        if rates.r_hat is not None:
            results["r_hat"] = rates.r_hat.astype(float)
        return results

    def _uptake(self, shares: sparse.csr_array, residues: np.ndarray, time: np.ndarray) -> np.ndarray:
        fitted = self.residues_.index.to_numpy()
        first = self.peptides_["start"].min()
        # What varies smoothly along the sequence, and so can fill gaps, is ln k less its baseline.
        smooth = self.log_rates_ - self._baseline(fitted, first, self.c_terminus_)[:, None]
        baseline = self._baseline(residues, first, self.c_terminus_)
        log_rates = fill_residues(residues, fitted, smooth) + baseline[:, None]
        return _mean_uptake(shares, time, log_rates)


def _some(draws: np.ndarray, most: int) -> np.ndarray:
    """Rows from all over ``draws``, and so from every chain."""
    return draws[np.linspace(0, len(draws) - 1, min(most, len(draws))).round().astype(int)]


def _rmse(curves: Curves, used: np.ndarray, coverage: Coverage, log_rates: np.ndarray) -> np.ndarray:
    points = used[curves.peptide]
    peptide = curves.peptide[points]
    fitted = _mean_uptake(equal_shares(coverage.matrix[peptide]), curves.time[points], log_rates)
    return np.sqrt(group_mean(peptide, (fitted - curves.uptake[points]) ** 2, len(used)))


def _centred(baseline: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The baseline of ln k, shifted so that the protein exchanges amid the measured times."""
    return baseline - baseline.mean() - np.log(time).mean()


def _likelier_baseline(log_rates: np.ndarray, baselines: np.ndarray) -> int:
    """The row that brings the last amide's protection nearer to that of the amides before it."""
    if len(log_rates) == 1:
        return 0
    protection = baselines - log_rates
    neighbours = protection[0, -1 - _NEIGHBOURS : -1].mean()
    return int(np.abs(protection[:, -1] - neighbours).argmin())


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
