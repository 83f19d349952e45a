"""Residue exchange rates from a fit of all uptake curves."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.choices import Choice, choice_table
from .._core.errors import InputError
from .._core.estimator import State
from .._core.flags import Flag
from ._base import ResidueEstimator, add_conditions, add_segments
from ._flags import POOR_FIT, c_terminus_flag, held_flags, rate_flags, screen_flags
from ._prepare.curves import Curves
from ._prepare.groups import group_mean
from ._residues.averaging import fill_residues
from ._residues.coverage import Coverage, equal_shares, exchangeability
from ._residues.holding import hold_residues, hold_segments, points, unsupported_changes
from ._residues.posterior import sample_rates
from ._residues.rate_fit import Rates, fit_rates, visible_range
from ._residues.rate_model import Problem, Uptake
from ._residues.rate_table import likelier_baseline, rate_columns
from ._residues.segments import segment_table

_DEFAULT_SMOOTHING, _DEFAULT_FITS = 3.0, 48
_DRAWS_PER_CHAIN, _FEWEST_CHAINS = 2, 8  # with fewer chains the intervals miss whole arrangements
_RESOLVED = np.log(100)  # the widest interval of ln k, within the measured times, of a resolved amide


def _from_version_1(state: State) -> State:
    """Version 1 also held the number of the first residue, and had no segments."""
    state = {name: value for name, value in state.items() if name != "_first_residue"}
    if "residues_" in state:
        state = add_segments(state)
        state["segments_"] = segment_table(
            state["residues_"], state["log_rates_"].T, state["curves_"]["time"]
        )
        state["c_terminus_"] = state["c_terminus"]
    return state


class ResidueRateFitter(ResidueEstimator):
    """Fit an exchange rate for every amide to all uptake curves at once.

    Many sets of rates fit about equally well, so their posterior is sampled. The prior lets ln k or, given pH
    and temperature, the logarithm of the protection factor vary both smoothly and from one amide to the next.
    A peptide's points share part of their error, and a peptide that contradicts the others is downweighted.

    Parameters
    ----------
    smoothing : float, default=3.0
        More keeps neighbours more alike. The prior's variances are divided by ``smoothing / 3``. With
        ``method="smooth"`` it is the cost of a step of 1 in ln k, in units of a peptide's mean squared
        residual in percent.
    ph : float, default=None
        The meter's reading in the labelling buffer. Needs ``temperature`` and the extra ``intrinsic``.
    temperature : float, default=None
        The temperature of labelling, in °C.
    d2o : float, default=1.0
        The buffer's fraction of D2O, which corrects ``ph`` to pD. If left at 1, it is that of X.
    c_terminus : int, default=None
        The number of the protein's last residue, whose intrinsic rate is much lower. Without it the last
        residue of the peptides may or may not be that one, and its interval allows for both.
    n_fits : int, default=48
        The number of draws to keep for `predict`, or of smooth fits to average; 1 or even. The sampler runs
        half as many chains, and at least 8. More take longer, and depend less on ``random_state``.
    n_skipped : int, default=2
        The number of residues at a peptide's N-terminus that keep no deuterium. Prolines never count.
    y_ions : {"keep", "drop"}, default="keep"
        How possible in-source fragments are treated. They are marked wherever X has ``retention_time``.
    coelution : float, default=3.0
        Peptides whose retention times differ by no more than this many seconds elute together.
    random_state : int, RandomState or None, default=0
        Seeds the chains, or the offsets of the smooth fits.
    method : {"posterior", "smooth"}, default="posterior"
        "smooth" averages least-squares fits that penalise steps between neighbours. It is quicker, and less
        accurate where many peptides overlap.
    pd : float, default=None
        In place of ``ph``: the value that is corrected for the isotope effect, as papers give it.
    n_terminus : int, default=None
        The number of the protein's first residue, whose neighbour exchanges much faster. By default 1.
    intrinsic : "auto" or False, default="auto"
        "auto" uses intrinsic rates if pH and temperature are known. Conditions that are not given are taken
        from X, where `fractional_uptake` or `read_states` has left those of the file.

    Attributes
    ----------
    residues_ : DataFrame
        One row per residue that a peptide reports on, indexed by its number. A column with an interval
        (95%) is followed by its limits, as ``rate_low`` and ``rate_high``.

        - ``rate`` (1/s) and ``t50`` (ln 2 / rate, in s), with intervals.
        - ``bound`` is "upper" if the amide is over 90% exchanged at the first time, and "lower" if it is
          under 10% at the last. The interval is then open on that side.
        - ``resolved`` marks an amide that is a segment of its own, and whose interval spans less than a
          factor of 100 within the measured times.
        - ``r_hat`` is near 1 where the chains agree.
        - ``amino_acid``, ``redundancy``, ``resolution``, ``segment`` and ``stray_peptides`` are as in
          `ResidueAverager`.
        - With pH and temperature: ``intrinsic_rate`` (1/s), and ``protection_factor`` and ``delta_g``
          (kJ/mol) with intervals.
        - With a reference: ``held`` marks the amides that were given the reference's rate; see `fit`.
    segments_ : DataFrame
        One row per stretch of amides that no peptide separates: ``start``, ``end``, ``n_amides``, and the
        ``slowest_rate``, ``median_rate`` and ``fastest_rate`` among them, each with a 95% interval.
    peptides_ : DataFrame
        One row per peptide: ``start``, ``end``, ``sequence``, its ``control`` (Da; NaN if X has none), the
        ``rmse`` of its fitted fractional uptake, ``n_exchangeable``, ``y_ion``, ``used`` and ``stray``.
    log_rates_ : ndarray of shape (n_residues, n_fits)
        ln k in each draw or fit. `predict` averages the uptake over them.
    n_iter_ : int
        The sweeps of each chain, or the iterations of the slowest fit.
    c_terminus_ : int or None
        The residue that was taken for the C-terminus.
    curves_ : DataFrame
        The fitted points: ``peptide`` (row of ``peptides_``), ``time``, ``uptake`` and its ``error``.
    sequence_ : str
        The protein from the first peptide's start on, with X in the gaps.
    conditions_ : dict
        The ``ph`` (reading), ``temperature``, ``d2o``, ``n_terminus`` and ``c_terminus`` behind the intrinsic
        rates. The first two are None if there are no such rates.
    choices_ : DataFrame
        What was chosen automatically, and why.
    flags_ : list of Flag
        What the data cannot support: texts with a ``code`` and a ``level``.

    See Also
    --------
    fit_states : Fit several states so that their rates can be compared.
    ResidueAverager : A map without a model.

    Notes
    -----
    The fractional uptake of a peptide with n amides, and an amide's protection, are::

        y(t) = Σ (1 - exp(-k[j] · t)) / n
        P[j] = k_intrinsic[j] / k[j]
        ΔG[j] = RT ln P[j]

    A rate is given as the exponential of the posterior mean of ln k. ΔG assumes EX2 exchange.

    References
    ----------
    Bai, Milne, Mayne and Englander (1993), Proteins 17, 75, for the intrinsic rates, through hdxrate.

    Examples
    --------
    >>> from msml.datasets import make_uptake
    >>> data = make_uptake(random_state=0)
    >>> fit = ResidueRateFitter().fit(data.X, data.y)
    >>> fit.score(data.X, data.y) > 0.98, 11 <= int(fit.residues_["rate"].idxmin()) <= 20
    (True, True)
    """

    c_terminus_: int | None

    _migrations: ClassVar[Mapping[int, Callable[[State], State]]] = {1: _from_version_1, 2: add_conditions}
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
        pd: float | None = None,
        n_terminus: int | None = None,
        intrinsic: str | bool = "auto",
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
        self.pd = pd
        self.n_terminus = n_terminus
        self.intrinsic = intrinsic

    def fit(
        self, X: pd.DataFrame, y: Any, sample_weight: Any = None, *, reference: Self | None = None
    ) -> Self:
        """Fit the rates.

        Parameters
        ----------
        X : DataFrame
            One row per peptide and time: ``start``, ``end``, ``sequence``, ``time`` (s), and optionally the
            other columns that `fractional_uptake` gives.
        y : array-like of shape (n_samples,)
            Fractional uptake.
        sample_weight : array-like of shape (n_samples,), default=None
            Relative weights of the squared residuals. 0 drops a row.
        reference : ResidueRateFitter, default=None
            The fit of another state, with the same numbering and times. An amide or a segment whose rate
            would differ from it against all its peptides gets the reference's rate, and an interval that
            spans both. `predict` is not affected. `fit_states` matches the states and does this for each.

        Returns
        -------
        self : ResidueRateFitter
            The fitted estimator.
        """
        if reference is not None:
            check_is_fitted(reference, "segments_")
            if (reference.temperature is None) != (self.temperature is None):
                raise InputError("pH and temperature must be given for both the state and its reference")
        self._check_parameters()
        curves, screen = self._screen(X, y, sample_weight)
        coverage = exchangeability(curves.peptides, self.n_skipped).reached_by(screen.used)
        first = curves.peptides.start.min()
        last = first + len(self.sequence_) - 1
        flags, choices = self._set_conditions(X, first)
        c_terminus, temperature = self.conditions_["c_terminus"], self.conditions_["temperature"]
        # The two rows differ only if it is unknown whether the last amide ends the chain.
        termini = (None, last) if c_terminus is None else (c_terminus,) * 2
        baselines = np.array([self._baseline(coverage.residues, first, end) for end in termini])

        fit = self._sample if self.method == "posterior" else self._fit_smoothly
        rates = fit(curves, screen.used, coverage, baselines)
        self.log_rates_ = _some(rates.log_rates, self.n_fits).T
        self.n_iter_ = rates.n_iter
        if reference is not None and reference.c_terminus_ in termini:
            likelier = termini.index(reference.c_terminus_)  # or the states would differ by 10 kJ/mol there
        else:
            likelier = likelier_baseline(rates.log_rates.mean(axis=0), baselines)
        self.c_terminus_ = termini[likelier]

        rmse = _rmse(curves, screen.used, coverage, _some(rates.log_rates, max(self.n_fits, _DEFAULT_FITS)).T)
        columns = screen.columns(missed=rmse > POOR_FIT)
        self.peptides_ = pd.DataFrame(
            {**curves.peptides.columns(), "control": curves.control, "rmse": rmse, **columns}
        )
        self.residues_ = self._residue_table(coverage, rate_columns(rates, baselines, likelier, temperature))
        slowest, fastest = visible_range(curves.time.min(), curves.time.max())
        width = np.minimum(rates.high, fastest) - np.maximum(rates.low, slowest)
        self.residues_["resolved"] &= width < _RESOLVED
        self.segments_ = segment_table(self.residues_, rates.log_rates, self.curves_["time"])

        flags += screen_flags(curves, screen, drop_y_ions=self.y_ions == "drop")
        if (baselines[0] != baselines[1]).any():
            flags.append(c_terminus_flag(last, is_likely=self.c_terminus_ is not None))
            reason = "It brings the last amide's protection nearer to that of its neighbours."
            choices.append(Choice("c_terminus", self.c_terminus_, reason))
        self.choices_ = choice_table(choices)
        if reference is not None:
            flags += self._hold(reference, coverage)
        if not screen.is_pulsed:  # which explains all else
            flags += rate_flags(curves, rmse, self.residues_, rates.converged)
        self._raise_flags(flags)
        return self

    def _hold(self, reference: Self, coverage: Coverage) -> list[Flag]:
        gain = points(self.peptides_, self.curves_) - points(reference.peptides_, reference.curves_)
        unsupported = unsupported_changes(gain, self.peptides_, coverage)
        alone = self.residues_
        self.residues_ = hold_residues(
            alone, reference.residues_, unsupported, self.conditions_["temperature"]
        )
        self.segments_ = hold_segments(self.segments_, reference.segments_, unsupported)
        return held_flags(alone, self.residues_)

    def _sample(self, curves: Curves, used: np.ndarray, coverage: Coverage, baselines: np.ndarray) -> Rates:
        return sample_rates(
            curves,
            used,
            *coverage,
            baseline=_centred(baselines.mean(axis=0), curves.time),
            baseline_variance=np.ptp(baselines, axis=0) ** 2,
            roughness=np.sqrt(_DEFAULT_SMOOTHING / self.smoothing),
            n_chains=max(self.n_fits // _DRAWS_PER_CHAIN, _FEWEST_CHAINS),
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

    def _offsets(self, size: int) -> np.ndarray:
        if self.n_fits == 1:
            return np.zeros((1, size))
        draws = check_random_state(self.random_state).standard_normal((self.n_fits // 2, size))
        return np.r_[draws, -draws]

    def _baseline(self, residues: np.ndarray, first_residue: int, c_terminus: int | None) -> np.ndarray:
        """ln of the intrinsic rates, or zeros without them."""
        if self.conditions_["ph"] is None:
            return np.zeros(len(residues))
        return np.log(self._intrinsic_rates(residues, first_residue, c_terminus))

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


def _mean_uptake(shares: sparse.csr_array, time: np.ndarray, log_rates: np.ndarray) -> np.ndarray:
    """The samples' uptake, averaged over the columns of ``log_rates``; one at a time, to save memory."""
    model = Uptake(shares, time)
    total = np.zeros(len(time))
    for one_fit in log_rates.T:
        total += model(one_fit[None]).ravel()
    return total / log_rates.shape[1]
