"""A reaction scheme as a model: from a vector of log parameters to the fractions of the measured species."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..._core.errors import InputError
from .._fitting.parameters import BaseModel
from .._fitting.terms import FIRST_TERM, TERMS
from .._titration.fractions import TINY
from .._titration.table import Points
from .reactions import Scheme, read_scheme
from .solver import Mixture, amount_slopes, can_form, equilibrate

RESPONSE = "response "  # before a species, the name of its factor
COMPETITION = ("P + L = PL", "P + C = PC")
_START_STEP = 3.5  # between the starting values of a log Kd
_MOST_VARIED = 6  # with more constants, all start alike
_MOST_DIRECTIONS = 3


@dataclass(frozen=True)
class SchemeModel(BaseModel):
    """The parameters are the constants of independent reactions, so every cycle closes."""

    reactions: tuple[str, ...]
    labels: tuple[str, ...]  # the name of each reaction's constant
    measured: tuple[str, ...]  # the species that have a peak
    known: tuple[float | None, ...]  # each reaction's constant, if it is not to be fitted
    response: tuple[float, ...]  # the known factor of each measured species
    alike: tuple[str, ...]  # for each of them, the first that is taken to ionise as it does
    fitted_responses: tuple[str, ...] = ()  # the factor of a species is also that of those alike
    fit_protein: bool = False
    terms: tuple[str, ...] = ()

    @cached_property
    def scheme(self) -> Scheme:
        return read_scheme(self.reactions)

    @cached_property
    def _independent(self) -> list[int]:
        given = [reaction for reaction, kd in enumerate(self.known) if kd is not None]
        independent = self.scheme.independent(given)
        for reaction in set(given) - set(independent):
            raise InputError(f"the constant of {self.reactions[reaction]} follows from the other known ones")
        return independent

    @cached_property
    def _formation(self) -> tuple[np.ndarray, np.ndarray]:
        """Each species' log formation constant at ``theta`` = 0, and its gradient."""
        scheme, independent = self.scheme, self._independent
        by_kd = np.zeros((len(scheme.species), len(independent)))
        by_kd[scheme.n_components :] = np.linalg.inv(scheme.change[independent, scheme.n_components :])
        is_free = np.array([self.known[reaction] is None for reaction in independent])
        fixed = by_kd @ np.log([self.known[reaction] or 1.0 for reaction in independent])
        return fixed, np.pad(by_kd[:, is_free], ((0, 0), (0, len(self.names) - is_free.sum())))

    @cached_property
    def kd_reactions(self) -> list[int]:
        """The reaction of each of `kd_names`."""
        return [reaction for reaction, kd in enumerate(self.known) if kd is None]

    @cached_property
    def kd_names(self) -> list[str]:  # type: ignore[override]
        return [self.labels[reaction] for reaction in self.kd_reactions]

    @cached_property
    def site_names(self) -> list[str]:  # type: ignore[override]
        return [self.labels[reaction] for reaction in self._independent if self.known[reaction] is None]

    @property
    def response_names(self) -> list[str]:
        return [RESPONSE + species for species in self.fitted_responses]

    def with_responses(self, names: list[str]) -> Self:
        return replace(
            self, fitted_responses=tuple(each for each in self.measured if RESPONSE + each in names)
        )

    @cached_property
    def constant_names(self) -> list[str]:
        return [*self.kd_names, *self.scheme.ternary_complexes, *self.other_names]

    @property
    def highest_order(self) -> int:
        return max(int(self.scheme.orders.max()), 1)

    def _log_product(self, theta: np.ndarray, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The logarithms and gradients of products of the formation constants."""
        fixed, slopes = self._formation
        return powers @ (fixed + slopes @ theta), powers @ slopes

    def log_kd(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._log_product(theta, self.scheme.change[self.kd_reactions])

    def log_constants(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, gradients = super().log_constants(theta)
        if not self.scheme.ternary_complexes:
            return values, gradients
        more, slopes = self._log_product(theta, np.array(list(self.scheme.ternary_complexes.values())))
        after_kd = [len(self.kd_names)] * len(more)
        return np.insert(values, after_kd, more), np.insert(gradients, after_kd, slopes, axis=0)

    def equilibrium(self, theta: np.ndarray, totals: np.ndarray, guess: np.ndarray | None = None) -> Mixture:
        fixed, slopes = self._formation
        active = np.column_stack([self.active(theta, totals[:, 0]), totals[:, 1:]])
        return equilibrate(self.scheme.composition, fixed + slopes @ theta, active, guess)

    def can_bind(self, totals: np.ndarray) -> np.ndarray:
        return can_form(self.scheme.composition, totals)[:, self.scheme.n_components :].sum(axis=1) > 0

    def saturation(self, state: Mixture) -> float:
        protein = self._protein(state)
        return float(1 - (state.amounts[protein > 0, 0] / protein[protein > 0]).min(initial=1))

    def progress(self, points: Points, fitted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """That of the species which changes most."""
        species = np.ptp(fitted, axis=0).argmax()
        sign = np.sign(fitted[points.ligand.argmax(), species] - fitted[points.ligand.argmin(), species])
        return sign * points.observed[:, species], sign * fitted[:, species]

    def bound(self, theta: np.ndarray, points: Points) -> np.ndarray | None:
        composition = self.scheme.composition
        if self.scheme.n_components < 2 or not set(np.flatnonzero(composition[:, 0])) <= set(
            self.peak_species
        ):
            return None
        held = composition[self.peak_species, :2] * (composition[self.peak_species, :1] > 0)
        protein, ligand = (points.observed / np.exp(self.log_responses(theta)) @ held).T
        return np.where(points.protein > 0, ligand / np.maximum(protein, TINY), 0)

    def _protein(self, state: Mixture) -> np.ndarray:
        return state.amounts @ self.scheme.composition[:, 0]

    @cached_property
    def peak_species(self) -> np.ndarray:
        """The position of each measured species in the scheme."""
        return self.scheme.positions(self.measured)

    @cached_property
    def _response_slopes(self) -> np.ndarray:
        """The gradient of each measured species' log response."""
        slopes = np.zeros((len(self.measured), len(self.names)))
        for species in self.fitted_responses:
            shares_it = [species in pair for pair in zip(self.measured, self.alike, strict=True)]
            slopes[shares_it, self.names.index(RESPONSE + species)] = 1
        return slopes

    def log_responses(self, theta: np.ndarray) -> np.ndarray:
        return np.log(self.response) + self._response_slopes @ theta

    @cached_property
    def _break_up(self) -> np.ndarray:
        """How the peaks (columns) change if a species (row) falls apart into its components."""
        composition = self.scheme.composition
        parts = np.pad(composition, ((0, 0), (0, len(composition) - composition.shape[1])))
        return (parts - np.eye(len(parts)))[:, self.peak_species]

    @cached_property
    def _background(self) -> np.ndarray:
        """The fractions of a spectrum that has only the first complex."""
        first = np.argmax(self.peak_species >= self.scheme.n_components)
        return (np.arange(len(self.measured)) == first) * 1.0

    def _inactive(self, theta: np.ndarray, state: Mixture) -> np.ndarray:
        """The protein that cannot bind, in µM at each peak."""
        share = self.share(theta, "inactive")
        return np.outer(self._protein(state) * share / (1 - share), self.peak_species == 0)

    def _signal(self, theta: np.ndarray, state: Mixture) -> np.ndarray:
        arrived = state.amounts[:, self.peak_species]
        if "lost" in self.terms:
            arrived = arrived + self.share(theta, "lost") * state.amounts @ self._break_up
        if "inactive" in self.terms:
            arrived = arrived + self._inactive(theta, state)
        return arrived * np.exp(self.log_responses(theta))

    def shown(self, theta: np.ndarray, state: Mixture) -> np.ndarray:
        signal = self._signal(theta, state)
        fractions = signal / (signal.sum(axis=1, keepdims=True) + TINY)
        return fractions + self.share(theta, "background") * (self._background - fractions)

    def jacobian(self, theta: np.ndarray, totals: np.ndarray, state: Mixture) -> np.ndarray:
        total_slopes = np.zeros((*totals.shape, len(theta)))
        total_slopes[:, 0] = np.outer(self._protein(state), self._active_slopes(theta))
        by_species = amount_slopes(self.scheme.composition, state.amounts, self._formation[1], total_slopes)
        slopes = by_species[:, self.peak_species]
        if "lost" in self.terms:
            broken = (state.amounts @ self._break_up)[..., None] * self._unit("lost")
            slopes += self.share(theta, "lost") * (self._break_up.T @ by_species + broken)
        if "inactive" in self.terms:
            by_odds = self._unit("inactive") / (1 - self.share(theta, "inactive"))
            slopes += self._inactive(theta, state)[..., None] * (self._active_slopes(theta) + by_odds)

        signal = self._signal(theta, state)
        slopes = (
            slopes * np.exp(self.log_responses(theta))[:, None] + signal[..., None] * self._response_slopes
        )
        total = signal.sum(axis=1, keepdims=True) + TINY
        fractions = signal / total
        slopes = (slopes - fractions[..., None] * slopes.sum(axis=1, keepdims=True)) / total[..., None]
        towards = (self._background - fractions)[..., None] * self._unit("background")
        return slopes + self.share(theta, "background") * (towards - slopes)

    def starts(self, totals: np.ndarray, observed: np.ndarray) -> tuple[list[np.ndarray], bool]:
        """Every constant at the typical concentration; all of them tighter or weaker; and each by itself."""
        n_free = len(self.site_names)
        orders = self.scheme.orders[[self.labels.index(name) for name in self.site_names]]
        typical = np.log(totals[totals > 0]).mean() * orders
        moves = (
            np.ones((1, n_free)) if n_free > _MOST_VARIED else np.vstack([np.ones(n_free), np.eye(n_free)])
        )
        moves = np.unique(np.vstack([np.zeros(n_free), moves, -moves]), axis=0)
        rest = [np.log(FIRST_TERM) if name in TERMS else 0.0 for name in self.names[n_free:]]
        return [np.array([*(typical + _START_STEP * move), *rest]) for move in moves], False

    def misfit_directions(self, fitted: np.ndarray, jacobian: np.ndarray) -> list[np.ndarray]:
        if len(self.site_names) > _MOST_DIRECTIONS or len(self.measured) == 2:
            return [jacobian @ self.all_kd_direction]
        return [jacobian[..., position] for position in range(len(self.site_names))]


def competition_model(competitor_kd: float | None, fit_protein: bool, terms: tuple[str, ...]) -> SchemeModel:
    """Two ligands on one site, as `KdEstimator` names their constants."""
    labels, measured = ("Kd1", "competitor Kd"), ("P", "PL", "PC")
    return SchemeModel(
        COMPETITION, labels, measured, (None, competitor_kd), (1.0,) * 3, ("P",) * 3, (), fit_protein, terms
    )
