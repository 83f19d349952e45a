"""Dissociation constants from a table of peak intensities."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted, check_random_state

from .._core.checks import check_choice, check_number
from .._core.choices import Choice
from .._core.errors import InputError
from .._core.estimator import State
from .._core.flags import collect_flags, warn
from .._core.folds import is_called_by_scorer
from ._corrector import REFERENCE_CHOICE, NonspecificCorrector
from ._fitting import scoring
from ._fitting.competition import CompetitionModel, restore_model
from ._fitting.constants import Outcome, constant_names, constants_table, free_energy, step_names
from ._fitting.departures import explain
from ._fitting.equilibrium import adduct_counts
from ._fitting.global_fit import IntervalChoice, fit_globally, fit_replicates
from ._fitting.least_squares import Problem
from ._fitting.limits import set_limits
from ._fitting.model import SERIES, Model
from ._fitting.residuals import out_of_order
from ._fitting.selection import Selection, choose_terms, make_model, select_points, shows_adducts
from ._fitting.single_points import fit_single_points
from ._fitting.terms import OFFSETS, PLATEAUS
from ._fitting.verdicts import cooperativity
from ._flags.fit import MEASUREMENT_GONE, kd_flags
from ._split import TitrationEstimator
from ._titration.conditions import refuse_several_titrations, temperature_of
from ._titration.fractions import mean_count, occupancy, statistical_factors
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


def _name_the_constants(state: State) -> State:
    """Version 1 held them as a tuple."""
    if "_constants" in state:
        names = ("estimates", "limits", "errors", "temperature")
        state["_constants"] = dict(zip(names, state["_constants"], strict=True))
    return state


def _add_choices(state: State) -> State:
    """Version 2 chose no series of adducts, and held no corrector."""
    if "kd_" in state:
        state |= {"nonspecific_": state["nonspecific"], "_corrector": None, "_choices": []}
    return state


class KdEstimator(TitrationEstimator):
    """Dissociation constants of a protein's sites from a titration.

    By default all points are fitted at once: least squares on the fractions of the peaks, with the free
    ligand from the exact mass balance. With the free ligand ``S``, the protein with ``k`` ligands bound is
    proportional to ``S^k / (Kd1 × ... × Kdk)``.

    ``X`` is a DataFrame with one row a spectrum: ``protein`` and ``ligand`` (totals, µM), and either the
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
    response : float, sequence of float or "fit", optional
        Signal per molecule: a factor for each ligand bound, or one value for each of the ``n_sites + 1``
        states. "fit" estimates the factor, which only the depletion of ligand reveals.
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
        Whether to fit a plateau below 100%. "auto" does so if the data demand it, and True always; both take
        the form that fits best. The other values force one form: protein that cannot bind, single ligands lost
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
    _former_defaults: ClassVar = {"nonspecific": None}

    def __init__(
        self,
        n_sites: int = 1,
        model: str = "stepwise",
        nonspecific: str | None = "auto",
        *,
        method: str = "global",
        max_ligand: float | None = None,
        response: float | Sequence[float] | str | None = None,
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
        check_choice("interval", self.interval, ("jackknife", "bootstrap", "covariance"))
        check_number("n_bootstrap", self.n_bootstrap, 20, 100_000, integer=True)
        table, weight = weighted_rows(X, sample_weight)
        refuse_several_titrations(table)
        temperature = temperature_of(table, self.temperature)
        competing = has_competitor(table) or self.competitor_kd is not None
        points = read_points(table, check_sites(self.n_sites), weight, competing)
        self.nonspecific_, choices = self._choose_series(table, points)
        corrector, fitted_series = None, self.nonspecific_
        if fitted_series == "reference" or (fitted_series and self.method != "global"):
            corrector, fitted_series = (
                NonspecificCorrector(self.n_sites, fitted_series, threshold=self.threshold),
                None,
            )
            with collect_flags():
                corrected = corrector.fit(table, sample_weight=weight).transform(table)
            points = read_points(corrected, self.n_sites, weight)
        settings = vars(self) | {"nonspecific": fitted_series}
        model, terms = make_model(points, settings), choose_terms(points, settings)
        selection = select_points(points, model, self.max_ligand)
        used = selection.used

        if self.method == "global":
            interval = IntervalChoice(self.interval, self.n_bootstrap, check_random_state(self.random_state))
            outcome, fit = fit_globally(model, used, terms, interval)
        else:
            outcome, fit = fit_single_points(model, used, self.method), None
            outcome.ignored_terms = explain(Problem.of(model, used), terms).chosen.problem.model.terms
        limited = set_limits(outcome, used)
        forced_binomial = is_marked(table, "binomial") and self.model != "identical" and self.n_sites > 1
        by_covariance = self.interval == "covariance"
        self.cooperativity_ = "not tested" if forced_binomial else cooperativity(outcome, fit, by_covariance)

        self._note_titration(table)
        self._keep_constants(outcome, temperature)
        disordered = self._keep_points(selection, outcome)
        self._keep_partial_fits(selection, outcome)
        distance = self._points["distance"][selection.rows]
        flags = list(kd_flags(selection, outcome, limited, distance, disordered, forced_binomial))
        self._corrector = corrector and corrector.__getstate__()
        if corrector:
            self.kn_, flags = corrector.kn_, corrector.flags_ + flags
            choices += [Choice(*choice) for choice in corrector._choices]
        self._keep_choices(choices + self._term_choices(outcome.model))
        self._raise_flags(flags)
        return self

    def _choose_series(self, table: pd.DataFrame, points: Points) -> tuple[str | None, list[Choice]]:
        series = optional(self.nonspecific)
        if series is not None:
            check_choice("nonspecific", series, ("auto", "none", *SERIES, "reference"))
        if series != "auto":
            return series, []
        if points.competitor is not None:
            return None, []
        if "ref0" in table.columns:
            series, reason = REFERENCE_CHOICE
        elif points.observed.shape[1] <= self.n_sites + 1:
            series, reason = None, "There are no peaks beyond the last site."
        elif is_marked(table, "has_adducts") or shows_adducts(points, self.n_sites):
            series, reason = "geometric", "The signal beyond the last site is more than noise."
        else:
            series, reason = None, "The signal beyond the last site is no more than noise."
        return series, [Choice("nonspecific", series, reason)]

    def _term_choices(self, model: Model) -> list[Choice]:
        choices = []
        for name, forms in (("plateau", PLATEAUS), ("offset", OFFSETS)):
            if is_auto(getattr(self, name)) and self.method == "global":
                form = next((term for term in model.terms if term in forms), None)
                finding = "significantly improved" if form else "did not significantly improve"
                choices.append(Choice(name, form, f"It {finding} the fit."))
        return choices

    def _keep_constants(self, outcome: Outcome, temperature: float) -> None:
        model = outcome.model
        self._model, self._theta = asdict(model), outcome.theta
        self._constants: State = {
            "estimates": outcome.estimates,
            "limits": outcome.limits,
            "errors": outcome.errors,
            "temperature": temperature,
        }
        factors = statistical_factors(model.n_sites)
        self.kd_, self.kd_interval_ = outcome.estimates[: model.n_sites], outcome.limits[: model.n_sites]
        self.site_kd_, self.site_kd_interval_ = self.kd_ / factors, self.kd_interval_ / factors[:, None]
        self.delta_g_ = free_energy(self.kd_, temperature)
        self.kn_ = model.value(outcome.theta, "Kn") if model.series else 0.0

    def _keep_points(self, selection: Selection, outcome: Outcome) -> np.ndarray:
        """Returns which of the points that were used are out of order."""
        model, points, rows, used = outcome.model, selection.points, selection.rows, selection.used
        guess = np.full(len(points.ligand), np.inf)
        guess[rows] = outcome.state.log_free
        state = model.equilibrium(outcome.theta, points.protein, points.ligand, points.competitor, guess)
        peaks = model.shown(outcome.theta, state)
        self.observed_ = points.observed
        self.fitted_ = occupancy(peaks, model.n_sites) if points.is_mean else peaks
        residuals = self.observed_ - self.fitted_
        self.ssr_ = float(np.average((residuals[rows] ** 2).sum(axis=1), weights=used.weight) * len(rows))
        if model.kind == "hill" and not points.is_mean:
            residuals = occupancy(residuals, model.n_sites)  # it claims no more than the mean
        filled = [
            used.count_bound(each[rows], model.n_sites) / model.n_sites
            for each in (self.observed_, self.fitted_)
        ]
        disordered = out_of_order(used, *filled)
        is_used, outlier = np.zeros((2, len(residuals)), dtype=bool)
        is_used[rows], outlier[rows] = True, outcome.outlying | disordered
        self._points = {
            "replicate": points.replicate,
            "protein": points.protein,
            "ligand": points.ligand,
            **({} if points.competitor is None else {"competitor": points.competitor}),
            "free_ligand": state.free,
            "used": is_used,
            "distance": np.sqrt((residuals**2).sum(axis=1)),
            "outlier": outlier,
        }
        return disordered

    def _keep_partial_fits(self, selection: Selection, outcome: Outcome) -> None:
        """The constants of each bootstrap refit, and of each point or each replicate."""
        model = outcome.model
        self.bootstrap_ = self.replicates_ = self.point_kd_ = None
        self.kd_sd_ = outcome.kd_sd
        if outcome.samples is not None:
            self.bootstrap_ = pd.DataFrame(outcome.samples, columns=constant_names(model))
        if outcome.point_kd is not None:
            self.point_kd_ = np.full((len(self.observed_), model.n_sites), np.nan)
            self.point_kd_[selection.rows] = outcome.point_kd
        elif len(set(selection.used.replicate)) > 1:
            kd = fit_replicates(model, selection.used, outcome.theta)
            labels = pd.Index(kd, name="replicate")
            self.replicates_ = pd.DataFrame(list(kd.values()), index=labels, columns=step_names(model))

    # The two tables are made on request: a search never asks, and they would cost a third of a fit.
    @property
    def constants_(self) -> pd.DataFrame:
        """Every constant with its interval."""
        model, kept = self._fitted_model(), self._constants
        return constants_table(model, kept["estimates"], kept["limits"], kept["errors"], kept["temperature"])

    @property
    def points_(self) -> pd.DataFrame:
        """The points and how well each is fitted."""
        check_is_fitted(self)
        return pd.DataFrame(self._points)

    @property
    def corrector_(self) -> NonspecificCorrector | None:
        """The corrector that removed the adducts, if they were not fitted."""
        check_is_fitted(self)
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
    def plateau_(self) -> float:
        """The share of the sites that look filled at saturation."""
        return self._fitted_model().plateau(self._theta)

    @property
    def offset_(self) -> float:
        """The ligands per protein that show when none is added."""
        model, protein = self._fitted_model(), np.array([self._points["protein"].mean()])
        return float(mean_count(model.peaks(self._theta, protein, np.zeros(1), np.zeros(1)))[0])

    @property
    def temperature_(self) -> float:
        """The temperature of the free energies, in °C."""
        check_is_fitted(self)
        return self._constants["temperature"]

    def _fitted_model(self) -> Model:
        check_is_fitted(self)
        return restore_model(self._model)

    def _totals(self, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """Protein, ligand and, if the fit had one, competitor."""
        if isinstance(self._fitted_model(), CompetitionModel):
            return (*concentrations(table), competitor_totals(table))
        if has_competitor(table):
            raise InputError("these rows have a competitor, but the titration that was fitted had none")
        return (*concentrations(table), None)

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
        return model.peaks(self._theta, *self._totals(table))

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
        protein, ligand, competitor = self._totals(table)
        state = model.equilibrium(self._theta, protein, ligand, competitor)
        amounts = state.species * model.active(self._theta, protein)[:, None, None]
        columns = {"free_ligand": state.free}
        if competitor is not None:
            return pd.DataFrame(
                columns | dict(zip(("C0", "C1", "CC"), amounts[:, 0].T, strict=True)), table.index
            )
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
        points = read_points(table, model.n_sites, weight, competing=self._totals(table)[2] is not None)
        self._check_held_out(given)
        return scoring.score(model, self._theta, points, measured)
