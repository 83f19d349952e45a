"""Dissociation constants from a table of peak intensities."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted, check_random_state

from .._core.checks import check_choice, check_number
from .._core.table_estimator import TableEstimator
from .._core.thermal import kelvin
from . import _scoring
from ._constants import constant_names, constants_table, free_energy
from ._diagnostics import constant_flags, data_flags, fit_flags
from ._equilibrium import adduct_counts, statistical_factors
from ._measured import recall
from ._model import Model
from ._outcome import Outcome, fit_globally, fit_replicates, fit_single_points
from ._setup import make_model, select_points
from ._table import Points, as_table, check_sites, concentrations, mean_count, read_points


class KdEstimator(TableEstimator):
    """Dissociation constants of a protein's sites from a titration.

    By default all points are fitted at once: least squares on the fractions of the peaks, with the free
    ligand from the exact mass balance.

    ``X`` is a DataFrame with one row a spectrum: ``protein`` and ``ligand`` (totals, µM), and either the
    peaks ``I0``, ``I1``... on any scale, or ``occupancy`` (fraction of sites filled), or ``mean_bound``
    (ligands per protein). A ``replicate`` column is used if present. If there is a ``charge`` column, the
    rows of one point are summed.

    Parameters
    ----------
    n_sites : int
        Number of specific sites, at most 50.
    model : {"stepwise", "identical", "hill", "mwc"}
        A free constant for each step; equal, independent sites; Hill's equation for the mean occupancy; or
        the two states of Monod, Wyman and Changeux.
    nonspecific : {None, "geometric", "poisson"}
        Fit adducts too, with weights ``(Kn S)^m`` or ``(Kn S)^m / m!``.
    method : {"global", "pointwise", "regression"}
        The global fit; Wendt's mean of single points [1]_; or Shimon's regression (eq. 10) [2]_.
    max_ligand : float, optional
        Leave out points with more total ligand than this, in µM (behind a corrector, the corrected total).
    response : float, sequence of float or "fit", optional
        Signal per molecule: a factor for each ligand bound, or one value for each of the ``n_sites + 1``
        states. "fit" estimates the factor, which only the depletion of ligand reveals.
    fit_protein : bool
        Fit the concentration of active protein, as one factor on the ``protein`` column.
    interval : {"jackknife", "bootstrap", "covariance"}
        How the global fit's 95% intervals are made. "covariance" is too narrow unless all peaks are
        equally noisy.
    n_bootstrap : int
        Refits for ``interval="bootstrap"``.
    temperature : float
        In °C, for ΔG.
    random_state : int, RandomState or None
        Seeds the bootstrap.

    Attributes
    ----------
    kd_, site_kd_ : ndarray of shape (n_sites,)
        Macroscopic constant of each step in µM, and the same without its statistical factor. Equal,
        independent sites have equal ``site_kd_``. In the Hill model it is the half-saturating concentration.
    kd_interval_, site_kd_interval_ : ndarray of shape (n_sites, 2)
        95% limits; 0 or inf where the data set none, NaN if there are too few points.
    delta_g_ : ndarray of shape (n_sites,)
        Standard free energy of each binding step in kJ/mol, against 1 M.
    kn_ : float
        Association constant of adducts in 1/µM; 0 without ``nonspecific``.
    constants_ : DataFrame
        All of these and the model's other parameters ("Hill"; "KT", "KR", "L"; "response"; "protein"), with
        ``estimate``, ``low``, ``high``, ``unit``, ``determined``, and the ``stderr`` of plain least squares.
    cooperativity_ : {"positive", "negative", "mixed", "not detected", "not tested"}
        Whether later steps have lower or higher per-site constants than earlier ones.
    points_ : DataFrame
        For each point: its concentrations, ``free_ligand``, ``used``, ``distance`` from the fit, ``outlier``.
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
    flags_ : list of str
        What the data cannot support. Each is also a warning.

    References
    ----------
    .. [1] Wendt et al., J. Am. Soc. Mass Spectrom. 14, 1470-1476 (2003).
    .. [2] Shimon, Sharon and Horovitz, Biophys. J. 99, 1645-1649 (2010).

    Examples
    --------
    >>> from msml.datasets import load_creatine_kinase
    >>> fit = KdEstimator(n_sites=2).fit(load_creatine_kinase().X)
    >>> fit.kd_.round(1), fit.cooperativity_
    (array([16.3, 43. ]), 'not detected')
    """

    def __init__(
        self,
        n_sites: int = 1,
        model: str = "stepwise",
        nonspecific: str | None = None,
        *,
        method: str = "global",
        max_ligand: float | None = None,
        response: float | Sequence[float] | str | None = None,
        fit_protein: bool = False,
        interval: str = "jackknife",
        n_bootstrap: int = 500,
        temperature: float = 25.0,
        random_state: Any = None,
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

    def fit(self, X: pd.DataFrame, y: None = None) -> Self:
        """Estimate the constants from the titration ``X``; ``y`` is ignored."""
        check_choice("interval", self.interval, ("jackknife", "bootstrap", "covariance"))
        check_number("n_bootstrap", self.n_bootstrap, 20, 100_000, integer=True)
        kelvin(self.temperature)
        table = as_table(X)
        points = read_points(table, check_sites(self.n_sites))
        measured = recall(table)
        model = make_model(
            points, self.model, self.n_sites, self.nonspecific, self.method, self.response, self.fit_protein
        )
        points, rows, flags = select_points(points, model, self.max_ligand)
        used = points.take(rows)

        if self.method == "global":
            doubt = measured.rows.get("doubt")
            if doubt is not None:  # it is noted row by row, and so is lost when charge states are summed
                doubt = (
                    doubt[rows, :, : points.observed.shape[1]] if len(doubt) == len(points.ligand) else None
                )
            random = check_random_state(self.random_state)
            outcome = fit_globally(model, used, self.interval, self.n_bootstrap, random, doubt)
        else:
            outcome = fit_single_points(model, used, self.method)
        if measured.settings.get("binomial") and self.model != "identical" and self.n_sites > 1:
            outcome.cooperativity = "not tested"
            flags.append(
                "The peaks were unmixed as binomial, which supposes identical sites, so they cannot show "
                "how the steps differ. Unmix free amplitudes, or fit the identical-site model."
            )

        self._note_columns(table)
        self._keep_constants(model, outcome)
        self._keep_points(model, points, rows, outcome)
        scale = np.exp(model.log_value(outcome.theta, "protein"))
        sites = scale * used.protein.min() * self.n_sites
        flags = [
            *flags,
            *outcome.flags,
            *data_flags(used, self.n_sites, scale),
            *fit_flags(used, self._points["distance"][rows], outcome.outlying),
            *constant_flags(constant_names(model), outcome.limits, self.site_kd_, sites),
        ]
        self._raise_flags(flags)
        return self

    def _keep_constants(self, model: Model, outcome: Outcome) -> None:
        n, factors = model.n_sites, statistical_factors(model.n_sites)
        self._model, self._theta = asdict(model), outcome.theta
        self._constants = (outcome.estimates, outcome.limits, outcome.errors, self.temperature)
        self.kd_, self.kd_interval_ = outcome.estimates[:n], outcome.limits[:n]
        self.site_kd_, self.site_kd_interval_ = self.kd_ / factors, self.kd_interval_ / factors[:, None]
        self.delta_g_ = free_energy(self.kd_, self.temperature)
        self.kn_ = float(np.exp(model.log_value(outcome.theta, "Kn"))) if model.series else 0.0
        self.cooperativity_ = outcome.cooperativity
        samples = outcome.samples
        self.bootstrap_ = None if samples is None else pd.DataFrame(samples, columns=constant_names(model))

    def _keep_points(self, model: Model, points: Points, rows: np.ndarray, outcome: Outcome) -> None:
        state = model.equilibrium(outcome.theta, points.protein, points.ligand)
        peaks = model.signal(outcome.theta, state).sum(axis=1)
        self.observed_ = points.observed
        self.fitted_ = mean_count(peaks)[:, None] / model.n_sites if points.is_mean else peaks
        residuals = self.observed_ - self.fitted_
        self.ssr_ = float((residuals[rows] ** 2).sum())
        if model.kind == "hill" and not points.is_mean:
            residuals = mean_count(residuals)[:, None] / model.n_sites  # it claims no more than the mean
        squares = (residuals**2).sum(axis=1)
        used, outlier = np.zeros((2, len(squares)), dtype=bool)
        used[rows], outlier[rows] = True, outcome.outlying
        given = {"replicate": points.replicate, "protein": points.protein, "ligand": points.ligand}
        found = {"free_ligand": state.free, "used": used, "distance": np.sqrt(squares), "outlier": outlier}
        self._points = given | found

        self.replicates_ = self.point_kd_ = self.kd_sd_ = None
        if outcome.single is not None:
            self.kd_sd_, self.point_kd_ = outcome.single.sd, np.full((len(squares), model.n_sites), np.nan)
            self.point_kd_[rows] = outcome.single.point_kd
        elif len(set(points.replicate[rows])) > 1:
            each = fit_replicates(model, points.take(rows), outcome.theta)
            names = constant_names(model)[: model.n_sites]
            self.replicates_ = pd.DataFrame(list(each.values()), pd.Index(each, name="replicate"), names)

    # The two tables are made on request: a search never asks, and they would cost a third of a fit.
    @property
    def constants_(self) -> pd.DataFrame:
        """Every constant with its interval."""
        return constants_table(self._fitted_model(), *self._constants)

    @property
    def points_(self) -> pd.DataFrame:
        """The points and how well each is fitted."""
        check_is_fitted(self)
        return pd.DataFrame(self._points)

    def _fitted_model(self) -> Model:
        check_is_fitted(self)
        return Model(**self._model)

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        """The fractions of the peaks, from the columns ``protein`` and ``ligand`` alone.

        Returns
        -------
        ndarray of shape (n_points, n_peaks)
            What a spectrum would show: ``I0`` to ``I<n_sites>``, or with adducts up to the last peak fitted.
        """
        return _scoring.predict_peaks(self._fitted_model(), self._theta, *concentrations(as_table(X)))

    def predict_species(self, X: pd.DataFrame) -> pd.DataFrame:
        """The concentrations in solution, in µM, from the columns ``protein`` and ``ligand`` alone.

        Returns
        -------
        DataFrame
            ``free_ligand``; ``C0`` to ``C<n_sites>``, the protein with that many sites filled; and, if
            adducts were fitted, their parts such as ``C2+1``, with two sites filled and one adduct.
        """
        model, table = self._fitted_model(), as_table(X)
        protein, ligand = concentrations(table)
        state = model.equilibrium(self._theta, protein, ligand)
        amounts = state.species * (protein * np.exp(model.log_value(self._theta, "protein")))[:, None, None]
        columns = {"free_ligand": state.free} | {
            f"C{k}": amounts[:, k].sum(axis=1) for k in range(model.n_sites + 1)
        }
        if model.series:
            for k, peak in np.argwhere(adduct_counts(model.n_sites, model.n_peaks) >= 0):
                columns[f"C{k}+{peak - k}"] = amounts[:, k, peak]
        return pd.DataFrame(columns, index=table.index)

    def score(self, X: pd.DataFrame, y: None = None) -> float:
        """The share of the measured signal's sum of squares that the prediction explains; 1 is perfect.

        Every point and peak of ``X`` counts, whatever the settings left out of the fit. Behind a corrector
        the prediction is compared with the uncorrected peaks, and behind an extractor with the spectra, so a
        search cannot reward a setting for changing the data.
        """
        model, table = self._fitted_model(), as_table(X)
        measured = recall(table)
        if measured.rows and "charge" in table.columns:
            table = table.drop(columns="charge")  # the measurement was noted row by row
        return _scoring.score(model, self._theta, read_points(table, model.n_sites), measured)
