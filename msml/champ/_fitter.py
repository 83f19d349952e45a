"""The CHAMP estimator."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted
from threadpoolctl import threadpool_limits

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from .._core.estimator import Estimator
from .._core.flags import warn
from . import _flags
from ._model import Conditions, Floats
from ._readouts import Readouts
from ._search import search
from ._settings import check_spectrum, points_to_fit, search_limits
from ._species import count_ranges, labels, make_model, species_table
from ._stages import STAGES, Outcome, fit_stages
from ._task import Task
from ._uncertainty import draw_amounts, interval

Setting = str | float | Sequence[float]


class ChampFitter(Readouts, RegressorMixin, Estimator):
    """Find the stoichiometries of a polydisperse assembly in its native mass spectrum.

    The spectrum is fitted with the forward model of `simulate_spectrum`. No start values are needed: the
    charge offset F, the adducts Q and the resolution R are found by a global search.

    Parameters
    ----------
    subunits : dict of str to float
        Average masses in Da. The first subunit whose count varies gets the skewed Gaussian.
    counts : dict of str to (int, int) or int
        The lowest and the highest count of each subunit, or one fixed count. At most 5,000 species.
    stage : {"auto", "surface", "set", "free"}, default="auto"
        The form of the distribution: one skewed Gaussian surface; a skewed Gaussian for each count of the
        other subunits; or an abundance for each species. "auto" takes the richest that an F-test justifies.
    detector : {None, "tof"}, default=None
        "tof" corrects for the response of a time-of-flight detector. An Orbitrap needs None.
    mz_range : (float, float), optional
        The part of the spectrum to fit and to score.
    polarity : {"positive", "negative"}, default="positive"
    charge_offset, adducts, resolution, charge_width : "auto", float or (float, float), default="auto"
        F, Q, R (m/z over the standard deviation of a peak) and Z_W. A number fixes one, and a pair is the
        range to search.
    baseline : {"auto", "none", "constant", "smooth"} or float, default="auto"
        "auto" takes the simplest that fits. A number is a fixed level, in units of the intensity.
    tail, tail_length : "auto", float or (float, float), default="auto"
        The share of each peak that trails to higher m/z, and its decay length in standard deviations of the
        peak. With "auto" there is a tail only if it fits significantly better; 0 rules it out.
    random_state : int, RandomState or None, default=0
        For the intervals. The fit itself is deterministic.

    Attributes
    ----------
    abundances_ : DataFrame
        A row a species: its counts, ``mass`` (Da), ``abundance`` (summing to 1), its 95% interval ``low``
        and ``high``, ``visibility`` (the share of its signal that falls on measured points) and ``flag``.
    error_ : float
        The root mean square residual, in percent of the base peak.
    stage_ : str
    stages_ : DataFrame
        For each stage its ``error``, ``n_parameters``, the stage it was tested ``against``, ``f_value``,
        ``p_value``, whether it was ``accepted``, and its conditions.
    n_effective_ : float
        The number of independent points, on which the F-tests rest.
    charge_offset_, adducts_, resolution_, charge_width_, tail_, tail_length_ : float
    baseline_ : {"none", "constant", "smooth"}
    rivals_ : DataFrame
        Other minima that fit about as well: their conditions, ``excess_chi2``, and the ``distance`` (total
        variation) of their distribution from the free stage's.
    flags_ : list of str
        What the data cannot support. Each is also issued as a `DataWarning`.
    subunit_names_ : list of str
    n_features_in_ : int

    References
    ----------
    Stengel et al., Chem. Biol. 19, 599 (2012), doi:10.1016/j.chembiol.2012.04.007.

    Examples
    --------
    >>> from msml.datasets import make_assembly_spectrum
    >>> data = make_assembly_spectrum({"HSP": 17985}, {"HSP": (10, 40)}, n_points=3000, random_state=0)
    >>> fit = ChampFitter(data.subunits, data.counts).fit(data.X, data.y)
    >>> fit.stage_, int(fit.marginal("HSP")["abundance"].idxmax())
    ('free', 20)
    """

    def __init__(
        self,
        subunits: Mapping[str, float],
        counts: Mapping[str, int | Sequence[int]],
        stage: str = "auto",
        detector: str | None = None,
        mz_range: Sequence[float] | None = None,
        *,
        polarity: str = "positive",
        charge_offset: Setting = "auto",
        adducts: Setting = "auto",
        resolution: Setting = "auto",
        charge_width: Setting = "auto",
        baseline: str | float = "auto",
        tail: Setting = "auto",
        tail_length: Setting = "auto",
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.subunits = subunits
        self.counts = counts
        self.stage = stage
        self.detector = detector
        self.mz_range = mz_range
        self.polarity = polarity
        self.charge_offset = charge_offset
        self.adducts = adducts
        self.resolution = resolution
        self.charge_width = charge_width
        self.baseline = baseline
        self.tail = tail
        self.tail_length = tail_length
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False  # X is one column of m/z, not any matrix
        tags.input_tags.positive_only = True
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit a spectrum: m/z of shape (n_points, 1), in any order, and intensities of shape (n_points,)."""
        check_choice("stage", self.stage, ("auto", *STAGES))
        ranges = count_ranges(self.subunits, self.counts)
        species = species_table(self.subunits, ranges)
        model = make_model(species["mass"].to_numpy(), self.detector, self.polarity)
        if isinstance(self.baseline, str):
            check_choice("baseline", self.baseline, ("auto", "none", "constant", "smooth"))
            baseline, level = self.baseline, 0.0
        else:
            check_number("baseline, unless 'auto', 'none', 'constant' or 'smooth',", self.baseline)
            baseline, level = "none", float(self.baseline)
        random = check_random_state(self.random_state)
        given_mz, given, inside = check_spectrum(X, y, self.mz_range)
        mz, intensity = points_to_fit(given_mz[inside], given[inside] - level)
        scale = intensity.max()
        limits = search_limits(self.get_params(), model, mz, intensity)
        lattice = tuple(len(counts) for counts in ranges.values() if len(counts) > 1) or (1,)
        task = Task(mz, intensity / scale, model, lattice, limits, baseline, isinstance(self.tail, str))

        # The matrices are small: more threads only spin, and slow down a batch.
        with threadpool_limits(1, user_api="blas"):
            outcome = fit_stages(task, search(task))
            self._keep_fit(outcome, scale, level, species["mass"].to_numpy() > 0)
            self._keep_distribution(task, outcome, species, ranges, random)
        residual = given[inside] - self.predict(given_mz[inside])
        self.error_ = float(100 * np.sqrt(np.mean((residual / (scale + level)) ** 2)))
        for flag in self.flags_:
            warn(flag)
        return self

    def _keep_fit(self, outcome: Outcome, scale: float, level: float, real: np.ndarray) -> None:
        """Choose the stage, and keep its conditions and what `predict` needs."""
        stages = outcome.stages.values()
        self.stage_ = outcome.justified if self.stage == "auto" else self.stage
        self.stages_ = pd.DataFrame(
            [
                {"error": 100 * np.sqrt(np.mean(stage.residual**2)) * scale / (scale + level)}
                | {
                    key: getattr(stage, key)
                    for key in ("n_parameters", "against", "f_value", "p_value", "accepted")
                }
                | stage.fit.conditions._asdict()
                for stage in stages
            ],
            index=pd.Index(STAGES, name="stage"),
        )
        fit, problem = outcome.stages[self.stage_].fit, outcome.problem
        conditions = [float(value) for value in fit.conditions]
        self.charge_offset_, self.adducts_, self.resolution_, self.charge_width_ = conditions[:4]
        self.tail_, self.tail_length_ = conditions[4:]
        self.baseline_ = problem.baseline
        self.n_effective_ = outcome.noise.n_effective
        self.n_features_in_ = 1
        self._state = {
            "instrument": (self.detector, self.polarity),
            "conditions": conditions,
            "amounts": fit.amounts[real] * scale,
            "baseline": fit.baseline * scale,
            "floor": float(problem.floor * scale + level),
            "span": tuple(map(float, problem.span)),
        }

    def _keep_distribution(
        self,
        task: Task,
        outcome: Outcome,
        species: pd.DataFrame,
        ranges: Mapping[str, range],
        random: np.random.RandomState,
    ) -> None:
        """Turn amounts into abundances with intervals, and flag what they cannot support."""
        real = species["mass"].to_numpy() > 0
        fit = outcome.stages[self.stage_].fit
        visibility = task.model.visibility(task.mz, fit.conditions)[real]
        seen = visibility >= _flags.UNSEEN

        def shares(amounts: Floats) -> Floats:
            # The trace of every seen species makes a fit that found nothing a flat distribution.
            kept = (amounts[..., real] + 1e-100) * (seen if seen.any() else 1)
            kept /= kept.sum(axis=-1, keepdims=True)
            return np.where(kept < 1e-15, 0.0, kept)

        rivals = [rival.fit for rival in outcome.rivals]
        free = outcome.stages["free"].fit
        others = shares(
            np.array([each.amounts for each in (free, *rivals, outcome.without_baseline or free)])
        )
        distance = np.abs(others - others[0]).sum(axis=1) / 2
        self.rivals_ = pd.DataFrame(
            [each.conditions for each in rivals], columns=Conditions._fields, dtype=float
        )
        self.rivals_["excess_chi2"] = np.array([rival.excess for rival in outcome.rivals], dtype=float)
        self.rivals_["distance"] = distance[1:-1]
        self.subunit_names_ = list(ranges)
        table = species[real].reset_index(drop=True)
        table = table.assign(abundance=shares(fit.amounts), low=0.0, high=1.0, visibility=visibility)

        if _flags.is_noise(task, outcome) or not (seen.any() and fit.amounts.any()):
            draws, table["flag"] = np.zeros((0, len(table))), "no signal"
            self.flags_ = [
                "The spectrum is only noise to this model: no species fits significantly better than a "
                "baseline alone, and the abundances mean nothing. Check the m/z range and the masses."
            ]
        else:
            amounts, cosine = draw_amounts(task, outcome, random)
            draws = shares(amounts)
            ends = np.clip(interval(table["abundance"].to_numpy(), draws, others), 0, 1)
            table["low"], table["high"] = np.where(seen, ends, [[0.0], [1.0]])
            names = labels(table, self.subunit_names_)
            on_species, table["flag"] = _flags.species_flags(table, names, cosine[np.ix_(real, real)], draws)
            self.flags_ = [
                *_flags.fit_flags(task, outcome, self.stage_),
                *_flags.rival_flags(self.rivals_, self.adducts_),
                *_flags.baseline_flags(distance[-1]),
                *_flags.edge_flags(table, ranges),
                *on_species,
            ]
        self.abundances_ = table
        self._state |= {"draws": draws, "others": others}

    def predict(self, X: ArrayLike) -> Floats:
        """Return the fitted intensity, with the baseline, at the m/z in ``X``."""
        return self.predict_species(X) + self.predict_baseline(X)

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return R² of the intensities within ``mz_range``. Hold points out with `InterleavedBlocks`."""
        check_is_fitted(self)
        mz, intensity, inside = check_spectrum(X, y, self.mz_range)
        if sample_weight is not None and np.shape(sample_weight) != mz.shape:
            raise InputError(f"sample_weight must have the shape {mz.shape}, not {np.shape(sample_weight)}")
        weight: Any = None if sample_weight is None else np.asarray(sample_weight)[inside]
        return float(r2_score(intensity[inside], self.predict(mz[inside]), sample_weight=weight))
