"""What the estimators of dissociation constants share: the fit of a model to points, and what is kept of it."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted, check_random_state

from .._core.checks import check_choice, check_number
from .._core.choices import Choice
from .._core.estimator import State
from .._core.flags import Flag
from ._fitting.candidates import DETERMINED_RESPONSE, Extras
from ._fitting.constants import CONSTANT_COLUMNS, Outcome
from ._fitting.global_fit import IntervalChoice, fit_replicates, response_effects, summarise
from ._fitting.least_squares import Problem
from ._fitting.limits import Limited, set_limits
from ._fitting.model import Model
from ._fitting.model_choice import CANDIDATE_COLUMNS, compare_candidates
from ._fitting.parameters import shared
from ._fitting.residuals import out_of_order
from ._fitting.selection import Selection
from ._fitting.terms import OFFSETS, PLATEAUS
from ._fitting.uncertainty import Linearised
from ._flags.fit import fit_flags
from ._schemes.limits import open_limits, scheme_limits
from ._schemes.model import SchemeModel
from ._split import TitrationEstimator
from ._titration.table import Points
from ._words import is_auto


class ConstantsEstimator(TitrationEstimator):
    """Its tables are made on request: a search never asks, and they would cost a third of a fit."""

    interval: str
    n_bootstrap: int
    random_state: Any
    _theta: np.ndarray

    def _check_intervals(self) -> None:
        check_choice("interval", self.interval, ("jackknife", "bootstrap", "covariance"))
        check_number("n_bootstrap", self.n_bootstrap, 20, 100_000, integer=True)

    def _fit_globally(
        self, problem: Problem, used: Points, extras: Extras
    ) -> tuple[Outcome, Linearised, Limited]:
        found = compare_candidates(problem, extras)
        fit = found.chosen.fit
        random = check_random_state(self.random_state) if self.interval == "bootstrap" else None
        interval = IntervalChoice(self.interval, self.n_bootstrap, random)
        if isinstance(fit.problem.model, SchemeModel):
            limited, bounds = scheme_limits(fit.problem.model, fit)
            outcome = summarise(found, used, interval, unprofiled=limited.absent)
            open_limits(outcome, limited, bounds)
        else:
            outcome = summarise(
                found, used, interval, unprofiled=np.zeros(len(problem.model.kd_names), dtype=bool)
            )
            limited = set_limits(outcome, used)
        outcome.response_effects = response_effects(fit, list(extras.responses))
        return outcome, fit, limited

    def _keep_fit(
        self, selection: Selection, outcome: Outcome, limited: Limited, extras: Extras, temperature: float
    ) -> list[Flag]:
        """Returns the flags of the fit."""
        self._model, self._theta = outcome.model.stored(), outcome.theta
        self._constants: State = {
            "estimates": outcome.estimates,
            "limits": outcome.limits,
            "errors": outcome.errors,
            "temperature": temperature,
        }
        self._candidates, self._response_effects = outcome.candidates, list(outcome.response_effects.items())
        disordered = self._keep_points(selection, outcome)
        self._keep_partial_fits(selection.used, outcome)
        distance = self._points["distance"][selection.rows]
        return list(
            fit_flags(selection.used, outcome, limited, distance, disordered, extras.expected_responses)
        )

    def _keep_points(self, selection: Selection, outcome: Outcome) -> np.ndarray:
        """Returns which of the points that were used are out of order."""
        model, points, rows, used = outcome.model, selection.points, selection.rows, selection.used
        state = outcome.state
        if not np.array_equal(rows, np.arange(len(points.totals))):
            guess = np.full((len(points.totals), *state.log_free.shape[1:]), np.inf)
            guess[rows] = state.log_free
            state = model.equilibrium(outcome.theta, points.totals, guess)
        peaks = model.shown(outcome.theta, state)
        self.observed_ = points.observed
        self.fitted_ = model.observe(peaks, is_mean=True) if points.is_mean else peaks
        residuals = self.observed_ - self.fitted_
        self.ssr_ = float((residuals[rows] ** 2).sum(axis=1) @ used.weight / used.weight.mean())
        if not points.is_mean:
            residuals = model.observe(residuals, is_mean=False)  # Hill's equation describes only the mean
        disordered = out_of_order(used, *model.progress(used, self.fitted_[rows]))
        is_used, outlier = np.zeros((2, len(residuals)), dtype=bool)
        is_used[rows], outlier[rows] = True, outcome.outlying | disordered
        self._points = {
            "replicate": points.replicate,
            **self._concentration_columns(points, state),
            "used": is_used,
            "distance": np.sqrt((residuals**2).sum(axis=1)),
            "outlier": outlier,
        }
        return disordered

    def _keep_partial_fits(self, used: Points, outcome: Outcome) -> None:
        """The constants of each bootstrap refit, and of each replicate."""
        model = outcome.model
        self.bootstrap_ = self.replicates_ = None
        if outcome.samples is not None:
            self.bootstrap_ = pd.DataFrame(outcome.samples, columns=model.constant_names)
        if outcome.point_kd is None and len(set(used.replicate)) > 1:
            kd = fit_replicates(model, used, outcome.theta)
            labels = pd.Index(kd, name="replicate")
            self.replicates_ = pd.DataFrame(list(kd.values()), index=labels, columns=model.kd_names)

    def _model_choices(self, outcome: Outcome, extras: Extras) -> list[Choice]:
        model, choices = outcome.model, []
        for name, forms in (("plateau", PLATEAUS), ("offset", OFFSETS)):
            if is_auto(getattr(self, name)):
                form = next((term for term in model.terms if term in forms), None)
                finding = "significantly improved" if form else "did not significantly improve"
                choices.append(Choice(name, form, f"It {finding} the fit."))
        for name in extras.responses:
            if name in model.names:
                reason = f"The mass balance gives it within a factor of {DETERMINED_RESPONSE:g}, or it"
                reason = (
                    f"{reason if name in extras.expected_responses else 'It'} significantly improved the fit."
                )
                choices.append(Choice(name, "fitted", reason))
            elif name in extras.expected_responses:
                choices.append(Choice(name, 1, "The mass balance does not determine it."))
        return choices

    def _concentration_columns(self, points: Points, state: Any) -> dict[str, np.ndarray]:
        raise NotImplementedError

    def _constant_rows(self) -> dict[str, list]:
        raise NotImplementedError

    def _constant_values(self) -> np.ndarray:
        return np.column_stack([self._constants[name] for name in ("estimates", "limits", "errors")])

    def _check_fitted(self) -> None:
        if not hasattr(self, "_model"):  # scikit-learn's check is slow for a screen of thousands
            check_is_fitted(self)

    def _fitted_model(self) -> Any:
        self._check_fitted()
        return shared(SchemeModel(**self._model) if "reactions" in self._model else Model(**self._model))

    @property
    def constants_(self) -> pd.DataFrame:
        """Every constant with its interval."""
        rows = self._constant_rows()
        return pd.DataFrame(
            list(rows.values()), index=pd.Index(rows, name="constant"), columns=CONSTANT_COLUMNS
        )

    @property
    def points_(self) -> pd.DataFrame:
        """The points and how well each is fitted."""
        check_is_fitted(self)
        return pd.DataFrame(self._points)

    @property
    def candidates_(self) -> pd.DataFrame:
        """The models among which the fit chose, best first."""
        check_is_fitted(self)
        return pd.DataFrame(self._candidates, columns=CANDIDATE_COLUMNS)

    @property
    def plateau_(self) -> float:
        """The share of the sites that look filled at saturation."""
        return self._fitted_model().plateau(self._theta)

    @property
    def temperature_(self) -> float:
        """The temperature of the free energies, in °C."""
        self._check_fitted()
        return self._constants["temperature"]
