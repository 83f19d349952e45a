"""Binding models: from a vector of log parameters to peak fractions, with derivatives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from .._titration.fractions import TINY, log_binomial, statistical_factors
from .equilibrium import Equilibrium, adduct_counts, equilibrate, log_adduct_series

MODELS = ("stepwise", "identical", "hill", "mwc")
SERIES = ("geometric", "poisson")


@dataclass(frozen=True)
class Model:
    """What is fitted. Its methods take ``theta``, the natural logarithms of `names`. Its fields are stored."""

    kind: str  # one of MODELS
    n_sites: int
    n_peaks: int  # the free protein's included; the adduct series ends at the last
    series: str | None = None  # of the adducts, one of SERIES
    response: tuple[float, ...] | None = None  # the known response factor of each specific state
    fit_response: bool = False  # a response factor per bound ligand is among the parameters
    fit_protein: bool = False  # so is a factor on the protein concentration

    @cached_property
    def site_names(self) -> list[str]:
        """Names of the parameters of the specific sites, which come first in ``theta``."""
        if self.kind == "stepwise":
            return [f"site Kd{step}" for step in range(1, self.n_sites + 1)]
        return {"identical": ["site Kd"], "hill": ["K half", "Hill"], "mwc": ["KT", "KR", "L"]}[self.kind]

    @cached_property
    def names(self) -> list[str]:
        """Names of all parameters."""
        optional = {"Kn": self.series, "response": self.fit_response, "protein": self.fit_protein}
        return self.site_names + [name for name, fitted in optional.items() if fitted]

    @cached_property
    def _log_binomial(self) -> np.ndarray:
        return log_binomial(self.n_sites)

    @cached_property
    def _adducts(self) -> np.ndarray:
        return adduct_counts(self.n_sites, self.n_peaks)

    def log_value(self, theta: np.ndarray, name: str) -> float:
        """Return one entry of ``theta``, or 0 (a factor of 1) if the model lacks it."""
        return float(theta[self.names.index(name)]) if name in self.names else 0.0

    def value(self, theta: np.ndarray, name: str) -> float:
        return float(np.exp(self.log_value(theta, name)))

    def _site_weights(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return ``ln(a_k / C(n, k))`` for ``k = 0 ... n`` and its derivative by ``theta``."""
        k = np.arange(self.n_sites + 1.0)
        slopes = np.zeros((len(k), len(theta)))
        if self.kind == "stepwise":  # the weight of k ligands divides by the first k constants
            slopes[:, : self.n_sites] = -np.tri(len(k), self.n_sites, -1)
            return slopes @ theta, slopes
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
        self, theta: np.ndarray, protein: np.ndarray, ligand: np.ndarray, guess: np.ndarray | None = None
    ) -> Equilibrium:
        """Return the species in solution at the given total concentrations (µM)."""
        weights, _ = self._site_weights(theta)
        sites = weights + self._log_binomial
        adducts = log_adduct_series(self.series, self.log_value(theta, "Kn"), self._adducts)
        active = protein * self.value(theta, "protein")
        return equilibrate(sites[:, None] + adducts, active, ligand, self.value(theta, "Hill"), guess)

    def peaks(self, theta: np.ndarray, protein: np.ndarray, ligand: np.ndarray) -> np.ndarray:
        """Return the peak fractions at the given total concentrations (µM)."""
        return self.signal(theta, self.equilibrium(theta, protein, ligand)).sum(axis=1)

    def signal(self, theta: np.ndarray, state: Equilibrium) -> np.ndarray:
        """Return each species' share of the signal; summed over axis 1, the peak fractions."""
        if self.fit_response:
            factors = np.exp(self.log_value(theta, "response") * np.arange(self.n_sites + 1))
        elif self.response is not None:
            factors = np.asarray(self.response)
        else:
            return state.species
        signal = state.species * factors[:, None]
        return signal / signal.sum(axis=(1, 2), keepdims=True)

    def jacobian(self, theta: np.ndarray, protein: np.ndarray, state: Equilibrium) -> np.ndarray:
        """Return the derivative of the peak fractions, of shape (n_points, n_peaks, n_parameters).

        The free ligand moves with the parameters; its derivative follows from the mass balance
        by the implicit function theorem.
        """
        k = np.arange(self.n_sites + 1.0)
        hill = self.value(theta, "Hill")
        protein = protein * self.value(theta, "protein")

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
        if self.fit_protein:
            uptake[:, self.names.index("protein")] = bound
        capacity = np.exp(state.log_free) + protein * (hill * with_site @ k + with_adduct)
        by_free = -protein[:, None] * uptake / np.maximum(capacity, TINY)[:, None]

        # Add the path through the free ligand, then keep the sum of the fractions at 1.
        by_site += hill * k[:, None] * by_free[:, None, :]
        by_adduct += by_free
        if self.fit_response:
            by_site[:, :, self.names.index("response")] += k
        signal = self.signal(theta, state)
        raw = signal.transpose(0, 2, 1) @ by_site
        raw += (signal * self._adducts).sum(axis=1)[:, :, None] * by_adduct[:, None, :]
        return raw - signal.sum(axis=1)[:, :, None] * raw.sum(axis=1, keepdims=True)
