"""The sites of one protein: from a vector of log parameters to peak fractions, with derivatives."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import expit, softmax

from .._titration.fractions import TINY, log_binomial, mean_count, statistical_factors
from .._titration.table import Points
from .equilibrium import Equilibrium, adduct_counts, equilibrate, log_adduct_series
from .parameters import BaseModel
from .starts import site_starts
from .terms import TARGET_PEAKS, loss_matrix

MODELS = ("stepwise", "identical", "hill", "mwc")


@dataclass(frozen=True)
class Model(BaseModel):
    """One protein and one ligand."""

    kind: str  # one of MODELS
    n_sites: int
    n_peaks: int  # the free protein's included; the adduct series ends at the last
    series: str | None = None  # of the adducts, one of SERIES
    response: tuple[float, ...] | None = None  # the known response factor of each specific state
    fit_response: bool = False  # a response factor per bound ligand is among the parameters
    fit_protein: bool = False  # so is a factor on the protein concentration
    terms: tuple[str, ...] = ()  # of TERMS

    @cached_property
    def kd_names(self) -> list[str]:  # type: ignore[override]
        return [f"Kd{step}" for step in range(1, self.n_sites + 1)]

    @cached_property
    def site_names(self) -> list[str]:  # type: ignore[override]
        if self.kind == "stepwise":
            return [f"site Kd{step}" for step in range(1, self.n_sites + 1)]
        return {"identical": ["site Kd"], "hill": ["K half", "Hill"], "mwc": ["KT", "KR", "L"]}[self.kind]

    @property
    def response_names(self) -> list[str]:
        return ["response"] * self.fit_response

    def with_responses(self, names: list[str]) -> Self:
        return replace(self, fit_response="response" in names)

    def can_bind(self, totals: np.ndarray) -> np.ndarray:
        return totals[:, 1] > 0

    def saturation(self, state: Equilibrium) -> float:
        return mean_count(state.species.sum(axis=2)).max() / self.n_sites

    def progress(self, points: Points, fitted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return points.mean_bound(self.n_sites) / self.n_sites, points.count_bound(
            fitted, self.n_sites
        ) / self.n_sites

    def bound(self, theta: np.ndarray, points: Points) -> np.ndarray:
        return points.mean_bound(self.n_sites)

    def observe(self, peaks: np.ndarray, is_mean: bool) -> np.ndarray:
        """Hill's equation describes only the mean occupancy, so it gets only that."""
        if not (is_mean or self.kind == "hill"):
            return peaks
        return np.tensordot(peaks, np.arange(self.n_peaks) / self.n_sites, axes=(1, 0))[:, None]

    def starts(self, totals: np.ndarray, observed: np.ndarray) -> tuple[list[np.ndarray], bool]:
        """With free or identical steps, the peak ratios give starts close to the optimum."""
        is_direct = self.kind in ("stepwise", "identical") and not (
            observed.shape[1] == 1 or self.fit_protein
        )
        return site_starts(self, self.kind, totals, observed), is_direct

    def in_standard_order(self, theta: np.ndarray) -> np.ndarray:
        """The two states of the MWC model are interchangeable; R is the one that binds more tightly."""
        if self.kind != "mwc" or theta[1] <= theta[0]:
            return theta
        log_kt, log_kr, log_l, *others = theta
        return np.array([log_kr, log_kt, -log_l, *others])

    def misfit_directions(self, fitted: np.ndarray, jacobian: np.ndarray) -> list[np.ndarray]:
        """How each point's fractions change when its distribution moves, and when it widens."""
        if fitted.shape[1] == 1:
            return [np.abs(fitted * (1 - fitted))]
        fitted = np.maximum(fitted, 0)
        count = np.arange(fitted.shape[1])
        distance = count - (fitted @ count)[:, None]
        moving = fitted * distance
        if fitted.shape[1] == 2:
            return [moving]
        widening = moving * distance - fitted * (moving * distance).sum(axis=1, keepdims=True)
        overlap = (widening * moving).sum(axis=1, keepdims=True) / (
            (moving**2).sum(axis=1, keepdims=True) + TINY
        )
        return [moving, widening - overlap * moving]

    @cached_property
    def _log_binomial(self) -> np.ndarray:
        return log_binomial(self.n_sites)

    @cached_property
    def _adducts(self) -> np.ndarray:
        return adduct_counts(self.n_sites, self.n_peaks)

    @cached_property
    def _stepwise_slopes(self) -> np.ndarray:
        """The weight of k ligands divides by the first k constants."""
        return -np.tri(self.n_sites + 1, len(self.names), -1)

    def _site_weights(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return ``ln(a_k / C(n, k))`` for ``k = 0 ... n`` and its derivative by ``theta``."""
        if self.kind == "stepwise":
            return self._stepwise_slopes @ theta, self._stepwise_slopes
        k = np.arange(self.n_sites + 1.0)
        slopes = np.zeros((len(k), len(theta)))
        if self.kind == "identical":
            slopes[:, 0] = -k
            return -k * self.log_value(theta, "site Kd"), slopes
        if self.kind == "hill":
            power = k * self.value(theta, "Hill")
            weights = -power * self.log_value(theta, "K half")
            slopes[:, :2] = np.column_stack([-power, weights])
            return weights, slopes
        tense = self.log_value(theta, "L") - k * self.log_value(theta, "KT")
        relaxed = -k * self.log_value(theta, "KR")
        tense_share = expit(tense - relaxed)
        slopes[:, :3] = np.column_stack([-k * tense_share, -k * (1 - tense_share), tense_share])
        return np.logaddexp(tense, relaxed), slopes

    def log_kd(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the logarithms of the macroscopic stepwise Kd and their derivatives."""
        factors = np.log(statistical_factors(self.n_sites))
        if self.kind == "hill":  # every step has K half as its per-site constant
            slopes = np.zeros((self.n_sites, len(theta)))
            slopes[:, self.names.index("K half")] = 1
            return self.log_value(theta, "K half") + factors, slopes
        weights, slopes = self._site_weights(theta)
        return weights[:-1] - weights[1:] + factors, slopes[:-1] - slopes[1:]

    def equilibrium(
        self, theta: np.ndarray, totals: np.ndarray, guess: np.ndarray | None = None
    ) -> Equilibrium:
        """Return the species of the active protein."""
        protein, ligand = totals.T
        weights, _ = self._site_weights(theta)
        sites = weights + self._log_binomial
        adducts = log_adduct_series(self.series, self.log_value(theta, "Kn"), self._adducts)
        ligand = ligand + protein * self.share(theta, "carried")
        return equilibrate(
            sites[:, None] + adducts, self.active(theta, protein), ligand, self.value(theta, "Hill"), guess
        )

    def _signal(self, theta: np.ndarray, state: Equilibrium) -> tuple[np.ndarray, np.ndarray | float]:
        """Each species' share of the active protein's signal, and its mean response against the free protein's."""
        if self.fit_response:
            factors = np.exp(self.log_value(theta, "response") * np.arange(self.n_sites + 1))
        elif self.response is not None:
            factors = np.asarray(self.response) / self.response[0]
        else:
            return state.species, 1.0
        signal = state.species * factors[:, None]
        response = signal.sum(axis=(1, 2))[:, None]
        return signal / response[..., None], response

    def _inactive_signal(
        self, theta: np.ndarray, state: Equilibrium, response: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The inactive protein's share of the signal, and its peaks: it takes adducts like the rest."""
        inactive, counts = self.share(theta, "inactive"), np.arange(self.n_peaks)
        share = np.atleast_2d(inactive / (inactive + (1 - inactive) * response))
        if not self.series:
            return share, (counts == 0)[None] * 1.0
        weights = log_adduct_series(self.series, self.log_value(theta, "Kn"), counts)
        return share, softmax(weights + state.log_free[:, None] * counts, axis=1)

    def shown(self, theta: np.ndarray, state: Equilibrium) -> np.ndarray:
        """Return the peak fractions of a spectrum."""
        signal, response = self._signal(theta, state)
        peaks = signal.sum(axis=1)
        if "inactive" in self.terms:
            share, own_peaks = self._inactive_signal(theta, state, response)
            peaks = peaks + share * (own_peaks - peaks)
        if "lost" in self.terms:
            peaks = peaks @ loss_matrix(self.n_peaks, self.share(theta, "lost"))[0]
        for term, target in TARGET_PEAKS.items():
            if term in self.terms:
                peaks = peaks + self.share(theta, term) * ((np.arange(self.n_peaks) == target) - peaks)
        return peaks

    def jacobian(self, theta: np.ndarray, totals: np.ndarray, state: Equilibrium) -> np.ndarray:
        """Return the derivative of `shown`, step by step, of shape (n_points, n_peaks, n_parameters)."""
        slopes, by_adduct, by_response = self._solution_slopes(theta, totals[:, 0], state)
        if not self.terms:
            return slopes
        signal, response = self._signal(theta, state)
        peaks = signal.sum(axis=1)
        if "inactive" in self.terms:
            share, own_peaks = self._inactive_signal(theta, state, response)
            by_odds = self._unit("inactive") / (1 - self.share(theta, "inactive")) - by_response
            by_load = own_peaks * (np.arange(self.n_peaks) - mean_count(own_peaks)[:, None])
            slopes = slopes + share[..., None] * (by_load[..., None] * by_adduct[:, None] - slopes)
            slopes += (share * (1 - share) * (own_peaks - peaks))[..., None] * by_odds[:, None]
            peaks = peaks + share * (own_peaks - peaks)
        if "lost" in self.terms:
            chances, change = loss_matrix(self.n_peaks, self.share(theta, "lost"))
            slopes = chances.T @ slopes + (peaks @ change)[..., None] * self._unit("lost")
            peaks = peaks @ chances
        for term, target in TARGET_PEAKS.items():
            if term in self.terms:
                size, towards = self.share(theta, term), (np.arange(self.n_peaks) == target) - peaks
                slopes = slopes + size * (towards[..., None] * self._unit(term) - slopes)
                peaks = peaks + size * towards
        return slopes

    def _solution_slopes(
        self, theta: np.ndarray, protein: np.ndarray, state: Equilibrium
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The derivatives of the active protein's peaks, of the log adduct load, and of its log mean response.

        The free ligand moves with the parameters; its derivative follows from the mass balance
        by the implicit function theorem.
        """
        k = np.arange(self.n_sites + 1.0)
        hill = self.value(theta, "Hill")
        active = self.active(theta, protein)

        # Derivatives of a species' log weight at fixed free ligand: a part that depends on
        # its specific count, and a part per adduct.
        _, slopes = self._site_weights(theta)
        by_site = np.repeat(slopes[None], len(protein), axis=0)
        by_adduct = np.zeros((len(protein), len(theta)))
        if self.kind == "hill":
            by_site[:, :, self.names.index("Hill")] += hill * k * state.log_free[:, None]
        if self.series:
            by_adduct[:, self.names.index("Kn")] = 1.0

        # The number bound changes by its covariance with a log weight, and the free ligand makes up for that.
        peak = np.arange(self.n_peaks)
        bound = state.species.sum(axis=1) @ peak
        centred = state.species * (peak - bound[:, None])[:, None, :]
        with_site = centred.sum(axis=2)
        with_adduct = (centred * self._adducts).sum(axis=(1, 2))
        uptake = (with_site[:, None, :] @ by_site)[:, 0] + with_adduct[:, None] * by_adduct
        if self.fit_protein or self.terms:
            uptake += bound[:, None] * self._active_slopes(theta)
        released = -active[:, None] * uptake
        if "carried" in self.terms:
            released += np.outer(protein * self.share(theta, "carried"), self._unit("carried"))
        capacity = np.exp(state.log_free) + active * (hill * with_site @ k + with_adduct)
        by_free = released / np.maximum(capacity, TINY)[:, None]

        # Add the path through the free ligand, then keep the sum of the fractions at 1.
        by_site += hill * k[:, None] * by_free[:, None, :]
        by_adduct += by_free

        def unscaled(shares: np.ndarray) -> np.ndarray:
            slopes = shares.transpose(0, 2, 1) @ by_site
            if self.series:
                slopes += (shares * self._adducts).sum(axis=1)[:, :, None] * by_adduct[:, None, :]
            return slopes

        signal, _ = self._signal(theta, state)
        raw = unscaled(signal)
        if self.fit_response:
            raw[:, :, self.names.index("response")] += k @ signal
        total = raw.sum(axis=1)
        by_response = (
            np.zeros_like(total) if signal is state.species else total - unscaled(state.species).sum(axis=1)
        )
        return raw - signal.sum(axis=1)[:, :, None] * total[:, None], by_adduct, by_response
