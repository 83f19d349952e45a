"""Dissociation constants from a table of peak intensities."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from .._core.checks import check_choice
from .._core.choices import Choice
from .._core.errors import InputError
from .._core.estimator import State
from .._core.flags import Flag, collect_flags, warn
from .._core.folds import is_called_by_scorer
from ._constants import ConstantsEstimator
from ._corrector import REFERENCE_CHOICE, NonspecificCorrector
from ._fitting import scoring
from ._fitting.constants import Outcome, constant_rows, free_energy
from ._fitting.equilibrium import adduct_counts
from ._fitting.global_fit import make_problem
from ._fitting.least_squares import Problem
from ._fitting.limits import set_limits
from ._fitting.model import Model
from ._fitting.model_choice import compare_candidates
from ._fitting.selection import Selection, choose_terms, make_model, select_points, shows_adducts
from ._fitting.single_points import fit_single_points
from ._fitting.terms import SERIES
from ._fitting.verdicts import cooperativity
from ._flags.fit import MEASUREMENT_GONE, peak_flags
from ._schemes.model import competition_model
from ._titration.conditions import refuse_several_titrations, temperature_of
from ._titration.fractions import mean_count, statistical_factors
from ._titration.measured import recall
from ._titration.shared_errors import error_columns
from ._titration.table import (
    Points,
    as_table,
    check_sites,
    competitor_totals,
    concentrations,
    has_competitor,
    is_marked,
    read_points,
    weighted_rows,
)
from ._words import is_auto, optional

# The columns that say how the peaks were measured.
MARKS = ("binomial", "has_adducts", "heavy_ligand", "ref0")


def _name_the_constants(state: State) -> State:
    """Version 1 held them as a tuple."""
    if "_constants" in state:
        names = ("estimates", "limits", "errors", "temperature")
        state["_constants"] = dict(zip(names, state["_constants"], strict=True))
    return state


def _add_choices(state: State) -> State:
    """Version 2 chose no series of adducts, listed no candidates, and had a model of its own for competition."""
    if "kd_" not in state:
        return state
    if "competitor_kd" in (model := state["_model"]):
        state["_model"] = asdict(
            competition_model(model["competitor_kd"], model["fit_protein"], tuple(model["terms"]))
        )
    unknown: State = {"_corrector": None, "_choices": [], "_candidates": [], "_response_effects": []}
    return state | unknown | {"nonspecific_": state["nonspecific"]}


class KdEstimator(ConstantsEstimator):
    """Dissociation constants of a protein's sites from a titration.

    By default all points are fitted at once: least squares on the fractions of the peaks, with the free
    ligand from the exact mass balance. With the free ligand ``S``, the protein with ``k`` ligands bound is
    proportional to ``S^k / (Kd1 × ... × Kdk)``.

    ``X`` is a DataFrame with one row per spectrum: ``protein`` and ``ligand`` (totals, µM), and either the
    peaks ``I0``, ``I1``... on any scale, or ``occupancy`` (fraction of sites filled), or ``mean_bound``
    (ligands per protein). A ``replicate`` column is used if present. If there is a ``charge`` column, the
    rows of one point are summed. A ``temperature`` column (°C) sets ΔG; several temperatures, compounds or
    conditions go to `fit_screen`. With the columns ``competitor`` (total, µM) and ``IC`` (the peak of its
    complex), two ligands compete for one site.

    Parameters
    ----------
    n_sites : int, default=1
        Number of specific sites, at most 50.
    model : {"stepwise", "identical", "hill", "mwc"}, default="stepwise"
        A free constant for each step; equal, independent sites; Hill's equation for the mean occupancy; or
        the two states of Monod, Wyman and Changeux.
    nonspecific : {"auto", None, "geometric", "poisson", "reference"}, default="auto"
        Fit adducts too, with weights ``(Kn S)^m`` or ``(Kn S)^m / m!``; or remove them as the columns ``ref0``,
        ``ref1``... show them on a reference protein. "auto" takes that protein if there is one, and else the
        geometric series if the signal beyond the last site grows with the ligand. The papers' methods remove
        adducts first, with a `NonspecificCorrector`.
    method : {"global", "pointwise", "regression"}, default="global"
        The global fit; Wendt's mean of single points; or Shimon's regression (eq. 10).
    max_ligand : float, optional
        Leave out points with more total ligand than this, in µM (behind a corrector, the corrected total).
    response : float, sequence of float, "fit", "auto" or None, default="auto"
        Signal per molecule: a factor for each ligand bound, or one value for each of the ``n_sites + 1``
        states. "fit" estimates the factor, which only the depletion of ligand reveals. None takes all states
        as alike. So does "auto", unless `BoundStateExtractor` has marked the ligand as heavy: the factor is then
        fitted if the mass balance determines it.
    fit_protein : bool, default=False
        Fit the concentration of active protein, as one factor on the ``protein`` column.
    interval : {"jackknife", "bootstrap", "covariance"}, default="jackknife"
        How the global fit's 95% intervals are made. "covariance" is too narrow unless all peaks are
        equally noisy.
    n_bootstrap : int, default=500
        Refits for ``interval="bootstrap"``.
    temperature : float, default=25.0
        In °C, for ΔG, if ``X`` has no such column.
    random_state : int, RandomState or None, default=None
        Seeds the bootstrap.
    plateau : {"auto", True, False, "inactive", "lost", "stripped"}, default="auto"
        Whether to fit a plateau below 100%. "auto" does so if that significantly improves the fit, and True
        always; both take the form that fits best.
        The other values force one form: protein that cannot bind, single ligands lost
        in the source, or complexes that lose all of theirs there.
    offset : {"auto", True, False, "background", "carried"}, default="auto"
        The same for signal at the complex's mass without added ligand: something else of that mass, or ligand
        that came with the protein.
    competitor_kd : float, optional
        The competitor's Kd in µM, if it is known. Otherwise it is fitted.
    threshold : float, optional
        That of `NonspecificCorrector`, where adducts are removed first.

    Attributes
    ----------
    kd_, site_kd_ : ndarray of shape (n_sites,)
        Macroscopic constant of each step in µM, and the same without its statistical factor. Equal,
        independent sites have equal ``site_kd_``. In the Hill model it is the half-saturating concentration.
    kd_interval_, site_kd_interval_ : ndarray of shape (n_sites, 2)
        95% limits; 0 or inf where the data set none, NaN if there are too few points.
    delta_g_ : ndarray of shape (n_sites,)
        Standard free energy of each binding step in kJ/mol, against 1 M.
    nonspecific_ : str or None
        The series of adducts that was used.
    corrector_ : NonspecificCorrector or None
        The one that removed the adducts, if they were not fitted. Points and predictions are then without them.
    kn_ : float
        Association constant of adducts in 1/µM; 0 if there are none.
    plateau_, offset_ : float
        The share of the sites that look filled at saturation, and the ligands per protein that show when none is
        added; 1 and 0 if no such term was taken.
    temperature_ : float
        That of ``delta_g_``, in °C.
    constants_ : DataFrame
        All of these and the model's other parameters ("Hill"; "KT", "KR", "L"; "response"; "protein";
        "competitor Kd"; "inactive", "lost", "stripped", "background", "carried"), with
        ``estimate``, ``low``, ``high``, ``unit``, ``determined``, and the ``stderr`` of plain least squares.
    cooperativity_ : {"positive", "negative", "mixed", "not detected", "not tested"}
        Whether later steps have lower or higher per-site constants than earlier ones.
    candidates_ : DataFrame
        The models among which the fit chose, best first: ``candidate``, ``n_parameters``, ``ssr``, ``penalty``,
        ``gic`` (the criterion), and ``role`` ("reported", or "in the intervals").
    points_ : DataFrame
        For each point: its concentrations, ``free_ligand``, ``used``, ``distance`` from the fit, ``outlier``
        (far from the others' fit, or out of order).
    observed_, fitted_ : ndarray of shape (n_points, n_peaks)
        Peak fractions, or the occupancy as the only column.
    ssr_ : float
        Sum of their squared differences over the points used.
    replicates_ : DataFrame or None
        The macroscopic constants of each replicate alone, if the global fit had several.
    bootstrap_ : DataFrame or None
        The constants of each bootstrap refit.
    point_kd_, kd_sd_ : ndarray or None
        With the papers' methods: each point's own constants, (n_points, n_sites), and their SD.
    choices_ : DataFrame
        What was chosen automatically, and why.
    flags_ : list of Flag
        What the data cannot support. Each is also a warning.

    References
    ----------
    - Wendt et al., J. Am. Soc. Mass Spectrom. 14, 1470–1476 (2003).
    - Shimon, Sharon and Horovitz, Biophys. J. 99, 1645–1649 (2010).

    Examples
    --------
    >>> from msml.datasets import load_creatine_kinase
    >>> fit = KdEstimator(n_sites=2).fit(load_creatine_kinase().X)
    >>> fit.kd_.round(1), fit.cooperativity_
    (array([16.3, 43. ]), 'not detected')
    """

    _migrations: ClassVar = {1: _name_the_constants, 2: _add_choices}
    _former_values: ClassVar = {"plateau": False, "offset": False}
    _former_defaults: ClassVar = {"nonspecific": None, "response": None}

    def __init__(
        self,
        n_sites: int = 1,
        model: str = "stepwise",
        nonspecific: str | None = "auto",
        *,
        method: str = "global",
        max_ligand: float | None = None,
        response: float | Sequence[float] | str | None = "auto",
        fit_protein: bool = False,
        interval: str = "jackknife",
        n_bootstrap: int = 500,
        temperature: float = 25.0,
        random_state: Any = None,
        plateau: str | bool = "auto",
        offset: str | bool = "auto",
        competitor_kd: float | None = None,
        threshold: float | None = None,
    ) -> None:
        self.n_sites = n_sites
        self.model = model
        self.nonspecific = nonspecific
        self.method = method
        self.max_ligand = max_ligand
        self.response = response
        self.fit_protein = fit_protein
        self.interval = interval
        self.n_bootstrap = n_bootstrap
        self.temperature = temperature
        self.random_state = random_state
        self.plateau = plateau
        self.offset = offset
        self.competitor_kd = competitor_kd
        self.threshold = threshold

    def fit(self, X: pd.DataFrame, y: None = None, sample_weight: Any = None) -> Self:
        """Estimate the constants from a titration.

        Parameters
        ----------
        X : DataFrame
            The titration, with the columns that `KdEstimator` describes.
        y : Ignored
            It is there for scikit-learn.
        sample_weight : array-like of shape (n_rows,), optional
            Each row's weight in the sum of squares. Only the ratios count, and 0 drops a row.

        Returns
        -------
        self
            The fitted estimator.
        """
        table, weight = weighted_rows(X, sample_weight)
        refuse_several_titrations(table)
        temperature = temperature_of(table, self.temperature)
        points = self._read_points(table, weight)
        marks = {mark for mark in MARKS if is_marked(table, mark)}
        self.nonspecific_, choices = self._choose_series(points, marks)
        corrector = None
        if self.nonspecific_ == "reference" or (self.nonspecific_ and self.method != "global"):
            corrector = NonspecificCorrector(self.n_sites, self.nonspecific_, threshold=self.threshold)
            with collect_flags():
                points = self._read_points(
                    corrector.fit(table, sample_weight=weight).transform(table), weight
                )
        flags = self._fit_points(points, temperature, marks, choices, corrector)
        self._note_titration(table)
        self._raise_flags(flags)
        return self

    def _read_points(self, table: pd.DataFrame, weight: np.ndarray | None = None) -> Points:
        competing = has_competitor(table) or self.competitor_kd is not None
        return read_points(table, check_sites(self.n_sites), weight, competing)

    def _fit_points(
        self,
        points: Points,
        temperature: float,
        marks: set[str],
        choices: list[Choice],
        corrector: NonspecificCorrector | None = None,
    ) -> list[Flag]:
        """All of `fit` that needs no table, once the series of adducts is chosen. Returns the flags."""
        self._check_intervals()
        settings = vars(self) | {"nonspecific": None if corrector else self.nonspecific_}
        model, (_, extras) = make_model(points, settings), choose_terms(points, settings)
        if "heavy_ligand" in marks and is_auto(self.response) and self.method == "global":
            extras = replace(extras, responses=("response",), expected_responses=("response",))
        selection = select_points(points, model, self.max_ligand)
        used = selection.used

        if self.method == "global":
            outcome, fit, limited = self._fit_globally(make_problem(model, used), used, extras)
            choices = choices + self._model_choices(outcome, extras)
        else:
            assert isinstance(model, Model)
            outcome, fit = fit_single_points(model, used, self.method), None
            outcome.ignored_terms = compare_candidates(
                Problem.of(model, used), extras
            ).chosen.fit.problem.model.terms
            limited = set_limits(outcome, used)
        forced_binomial = "binomial" in marks and self.model != "identical" and self.n_sites > 1
        by_covariance = self.interval == "covariance"
        self.cooperativity_ = "not tested" if forced_binomial else cooperativity(outcome, fit, by_covariance)

        flags = list(peak_flags(model, used, selection.excess, forced_binomial))
        flags += self._keep_fit(selection, outcome, limited, extras, temperature)
        self._keep_steps(selection, outcome, temperature)
        self._corrector = corrector and corrector.__getstate__()
        if corrector:
            self.kn_, flags = corrector.kn_, corrector.flags_ + flags
            choices = choices + [Choice(*choice) for choice in corrector._choices]
        self._keep_choices(choices)
        return flags

    def _choose_series(self, points: Points, marks: set[str]) -> tuple[str | None, list[Choice]]:
        series = optional(self.nonspecific)
        if series is not None:
            check_choice("nonspecific", series, ("auto", "none", *SERIES, "reference"))
        if series != "auto":
            return series, []
        if points.has_competitor:
            return None, []
        if "ref0" in marks:
            series, reason = REFERENCE_CHOICE
        elif points.observed.shape[1] <= self.n_sites + 1:
            series, reason = None, "There are no peaks beyond the last site."
        elif "has_adducts" in marks or shows_adducts(points, self.n_sites):
            series, reason = "geometric", "The signal beyond the last site is more than noise."
        else:
            series, reason = None, "The signal beyond the last site is no more than noise."
        return series, [Choice("nonspecific", series, reason)]

    def _keep_steps(self, selection: Selection, outcome: Outcome, temperature: float) -> None:
        factors = statistical_factors(self.n_sites)
        self.kd_, self.kd_interval_ = outcome.estimates[: self.n_sites], outcome.limits[: self.n_sites]
        self.site_kd_, self.site_kd_interval_ = self.kd_ / factors, self.kd_interval_ / factors[:, None]
        self.delta_g_ = free_energy(self.kd_, temperature)
        self.kn_ = outcome.model.value(outcome.theta, "Kn") if outcome.model.series else 0.0
        self.kd_sd_, self.point_kd_ = outcome.kd_sd, None
        if outcome.point_kd is not None:
            self.point_kd_ = np.full((len(self.observed_), self.n_sites), np.nan)
            self.point_kd_[selection.rows] = outcome.point_kd

    def _concentration_columns(self, points: Points, state: Any) -> dict[str, np.ndarray]:
        totals = dict(zip(("protein", "ligand", "competitor"), points.totals.T, strict=False))
        return totals | {"free_ligand": state.free[:, 1] if points.has_competitor else state.free}

    def _constant_rows(self) -> dict[str, list]:
        names, n_sites = self._fitted_model().constant_names, len(self.kd_)
        factors = statistical_factors(n_sites)
        return constant_rows(names, self._constant_values(), self.temperature_, [1] * n_sites, factors)

    @property
    def corrector_(self) -> NonspecificCorrector | None:
        """The corrector that removed the adducts, if they were not fitted."""
        self._check_fitted()
        if self._corrector is None:
            return None
        corrector = NonspecificCorrector()
        corrector.__setstate__(self._corrector)
        return corrector

    def _corrected(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table as the model was fitted to it."""
        corrector = self.corrector_
        return table if corrector is None else corrector.transform(table)

    @property
    def offset_(self) -> float:
        """The ligands per protein that show when none is added."""
        model = self._fitted_model()
        totals = np.zeros((1, 3 if "competitor" in self._points else 2))
        totals[:, 0] = self._points["protein"].mean()
        return float(mean_count(model.peaks(self._theta, totals))[0])

    def _totals(self, table: pd.DataFrame) -> np.ndarray:
        """Protein, ligand and, if the fit had one, competitor."""
        if "competitor" in self._points:
            return np.column_stack([*concentrations(table), competitor_totals(table)])
        if has_competitor(table):
            raise InputError("these rows have a competitor, but the titration that was fitted had none")
        return np.column_stack(concentrations(table))

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        """The fractions of the peaks, from the columns ``protein`` and ``ligand`` alone.

        Parameters
        ----------
        X : DataFrame
            The total concentrations ``protein`` and ``ligand``, in µM. Other columns are not used.

        Returns
        -------
        ndarray of shape (n_points, n_peaks)
            What a spectrum would show: ``I0`` to ``I<n_sites>``, or with adducts up to the last peak fitted.
            A competition needs the column ``competitor`` too, and gives ``I0``, ``I1`` and ``IC``.
        """
        model, table = self._fitted_model(), as_table(X)
        if is_called_by_scorer():
            self._check_held_out(table)
        return model.peaks(self._theta, self._totals(table))

    def predict_species(self, X: pd.DataFrame) -> pd.DataFrame:
        """The concentrations in solution, in µM, from the columns ``protein`` and ``ligand`` alone.

        Parameters
        ----------
        X : DataFrame
            The total concentrations ``protein`` and ``ligand``, in µM. Other columns are not used.

        Returns
        -------
        DataFrame
            ``free_ligand``; ``C0`` to ``C<n_sites>``, the protein with that many sites filled; and, if
            adducts were fitted, their parts such as ``C2+1``, with two sites filled and one adduct. ``C0``
            is only the protein that can bind. A competition adds ``CC``, the competitor's complex.
        """
        model, table = self._fitted_model(), as_table(X)
        totals = self._totals(table)
        state = model.equilibrium(self._theta, totals)
        if "competitor" in self._points:
            amounts = state.amounts[:, model.scheme.positions(["L", *model.measured])]
            return pd.DataFrame(amounts, table.index, ["free_ligand", "C0", "C1", "CC"])
        amounts = state.species * model.active(self._theta, totals[:, 0])[:, None, None]
        columns = {"free_ligand": state.free}
        for filled in range(model.n_sites + 1):
            columns[f"C{filled}"] = amounts[:, filled].sum(axis=1)
        if model.series:
            for filled, peak in np.argwhere(adduct_counts(model.n_sites, model.n_peaks) >= 0):
                columns[f"C{filled}+{peak - filled}"] = amounts[:, filled, peak]
        return pd.DataFrame(columns, index=table.index)

    def score(self, X: pd.DataFrame, y: None = None, sample_weight: Any = None) -> float:
        """The share of the measured signal's sum of squares that the prediction explains; 1 is perfect.

        Every point and peak of ``X`` counts, whatever the settings left out of the fit. Behind a corrector
        the prediction is compared with the uncorrected peaks, and behind an extractor with the spectra, so a
        search cannot reward a setting for changing the data.

        Parameters
        ----------
        X : DataFrame
            Concentrations and peaks, as for `fit`.
        y : Ignored
            It is there for scikit-learn.
        sample_weight : array-like of shape (n_rows,), optional
            Each row's weight in the sums of squares.

        Returns
        -------
        float
            1 − (sum of squared residuals) / (sum of squared signal).
        """
        model = self._fitted_model()
        given, weight = weighted_rows(X, sample_weight)
        table = self._corrected(given)
        measured = recall(table)
        if measured.is_known:  # a transformer noted the measurement, row by row
            table = table.drop(columns="charge", errors="ignore")
        elif error_columns(table.columns):
            warn(MEASUREMENT_GONE)
        points = read_points(table, len(self.kd_), weight, competing=self._totals(table).shape[1] > 2)
        self._check_held_out(given)
        return scoring.score(model, self._theta, points, measured)
