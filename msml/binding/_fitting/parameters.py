"""What the fit needs of a model, be it the sites of one protein or a reaction scheme."""

import math
from abc import ABC, abstractmethod
from dataclasses import fields
from functools import cached_property, lru_cache
from typing import Any, Self, TypeVar

import numpy as np

from .._titration.table import Points
from .terms import PLATEAUS

AnyModel = TypeVar("AnyModel", bound="BaseModel")


@lru_cache(maxsize=256)
def shared(model: AnyModel) -> AnyModel:
    """One object for all equal models, so that the fits of a screen share what it has cached."""
    return model


class BaseModel(ABC):
    """Methods take ``theta``, the natural logarithms of `names`, and ``totals`` of shape (n_points, n_components).

    A subclass is a frozen dataclass, whose fields are stored. The first component is the protein.
    """

    fit_protein: bool  # a factor on the protein's concentration is among the parameters
    terms: tuple[str, ...]  # of TERMS
    series: str | None = None  # of the adducts

    @property
    @abstractmethod
    def kd_names(self) -> list[str]:
        """Names of the dissociation constants that are reported."""

    @property
    @abstractmethod
    def site_names(self) -> list[str]:
        """Names of the parameters that set those constants. They come first in ``theta``."""

    @property
    @abstractmethod
    def response_names(self) -> list[str]:
        """Names of the response factors that are fitted."""

    @abstractmethod
    def with_responses(self, names: list[str]) -> Self:
        """The model that fits these response factors."""

    @abstractmethod
    def log_kd(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The logarithms of `kd_names`, and their gradients."""

    @abstractmethod
    def equilibrium(self, theta: np.ndarray, totals: np.ndarray, guess: np.ndarray | None = None) -> Any:
        """The state of the solution. Its ``log_free`` can serve as the ``guess`` for a nearby ``theta``."""

    @abstractmethod
    def shown(self, theta: np.ndarray, state: Any) -> np.ndarray:
        """The peak fractions of a spectrum."""

    @abstractmethod
    def jacobian(self, theta: np.ndarray, totals: np.ndarray, state: Any) -> np.ndarray:
        """The derivative of `shown`, of shape (n_points, n_peaks, n_parameters)."""

    @abstractmethod
    def can_bind(self, totals: np.ndarray) -> np.ndarray:
        """The points at which a complex can form."""

    @abstractmethod
    def saturation(self, state: Any) -> float:
        """The largest share of the active protein's sites that is filled at any point."""

    @abstractmethod
    def starts(self, totals: np.ndarray, observed: np.ndarray) -> tuple[list[np.ndarray], bool]:
        """Rough values of ``theta``, and whether the first will do if it leads to a close fit."""

    @abstractmethod
    def misfit_directions(self, fitted: np.ndarray, jacobian: np.ndarray) -> list[np.ndarray]:
        """Changes of each point's fitted values, along which to look for a trend in the residuals."""

    @abstractmethod
    def progress(self, points: Points, fitted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A measured share for each point that rises along the titration, and its fitted value."""

    @abstractmethod
    def bound(self, theta: np.ndarray, points: Points) -> np.ndarray | None:
        """The measured molecules of the second component per protein; None if the peaks do not tell."""

    def stored(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def observe(self, peaks: np.ndarray, is_mean: bool) -> np.ndarray:
        """Reduce axis 1 from peaks to what was observed."""
        return peaks

    def in_standard_order(self, theta: np.ndarray) -> np.ndarray:
        """One choice among the values of ``theta`` that mean the same."""
        return theta

    @property
    def highest_order(self) -> int:
        """The highest power of µM in a constant."""
        return 1

    @cached_property
    def names(self) -> list[str]:
        """Names of all parameters."""
        adducts, protein = ["Kn"] * bool(self.series), ["protein"] * self.fit_protein
        return [*self.site_names, *adducts, *self.response_names, *protein, *self.terms]

    @cached_property
    def other_names(self) -> list[str]:
        """The parameters that are reported beside `kd_names`."""
        return [name for name in self.names if not name.startswith("site Kd") and name not in self.kd_names]

    @cached_property
    def constant_names(self) -> list[str]:
        """The names of what `log_constants` returns."""
        return self.kd_names + self.other_names

    def log_constants(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Logarithms and gradients of all that is reported."""
        values, gradients = self.log_kd(theta)
        others = [self.names.index(name) for name in self.other_names]
        return np.concatenate([values, theta[others]]), np.vstack([gradients, np.eye(len(theta))[others]])

    @cached_property
    def all_kd_direction(self) -> np.ndarray:
        """The change of ``theta`` that multiplies every Kd alike."""
        return np.array([float(name in self.site_names and name not in ("Hill", "L")) for name in self.names])

    def peaks(self, theta: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """The peak fractions at the given total concentrations (µM)."""
        return self.shown(theta, self.equilibrium(theta, totals))

    def log_value(self, theta: np.ndarray, name: str) -> float:
        """One entry of ``theta``, or 0 (a factor of 1) if the model lacks it."""
        return float(theta[self.names.index(name)]) if name in self.names else 0.0

    def value(self, theta: np.ndarray, name: str) -> float:
        return math.exp(self.log_value(theta, name))

    def share(self, theta: np.ndarray, term: str) -> float:
        """The size of a term; 0 if the model lacks it."""
        return self.value(theta, term) if term in self.terms else 0.0

    def plateau(self, theta: np.ndarray) -> float:
        """The share of the sites that look filled at saturation."""
        return math.prod(1 - self.share(theta, term) for term in PLATEAUS)

    def active(self, theta: np.ndarray, protein: np.ndarray) -> np.ndarray:
        """The concentration of protein that can bind."""
        return protein * (
            self.value(theta, "protein") if self.fit_protein else 1 - self.share(theta, "inactive")
        )

    def _unit(self, name: str) -> np.ndarray:
        """The gradient of one entry of ``theta``; zeros if the model lacks it."""
        return np.array([float(each == name) for each in self.names])

    def _active_slopes(self, theta: np.ndarray) -> np.ndarray:
        """The gradient of the logarithm of `active`."""
        inactive = self.share(theta, "inactive")
        return (
            self._unit("protein") if self.fit_protein else -self._unit("inactive") * inactive / (1 - inactive)
        )
