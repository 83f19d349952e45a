"""Two ligands that compete for one site. The peaks are the free protein, its ligand complex, and the competitor's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._titration.fractions import TINY
from .equilibrium import Equilibrium
from .model import Model

_MOST_STEPS = 200
_TOLERANCE = 1e-13  # of the mass balance, as a share of the protein


@dataclass(frozen=True)
class CompetitionModel(Model):
    """One site, with the competitor's Kd known (µM) or else fitted."""

    competitor_kd: float | None = None

    @cached_property
    def site_names(self) -> list[str]:
        return ["site Kd", "competitor Kd"] if self.competitor_kd is None else ["site Kd"]

    def both_kd(self, theta: np.ndarray) -> np.ndarray:
        return np.array(
            [self.value(theta, "site Kd"), self.competitor_kd or self.value(theta, "competitor Kd")]
        )

    def equilibrium(
        self,
        theta: np.ndarray,
        protein: np.ndarray,
        ligand: np.ndarray,
        competitor: np.ndarray | None = None,
        guess: np.ndarray | None = None,
    ) -> Equilibrium:
        """Solve ``P = p + L p / (Kd + p) + C p / (Kc + p)`` for the free protein ``p``.

        The right side is concave, so Newton's steps from 0 rise to the root and never pass it.
        """
        assert competitor is not None
        kd, totals = self.both_kd(theta), np.column_stack([ligand, competitor])
        active = self.active(theta, protein)[:, None]
        free = np.zeros_like(active)
        for _ in range(_MOST_STEPS):
            complexes = totals * free / (kd + free)
            missing = active - free - complexes.sum(axis=1, keepdims=True)
            if (missing < _TOLERANCE * active).all():
                break
            free = free + missing / (1 + (totals * kd / (kd + free) ** 2).sum(axis=1, keepdims=True))
        free_ligand = ligand * kd[0] / (kd[0] + free[:, 0])
        return Equilibrium(np.log(free_ligand + TINY), (np.hstack([free, complexes]) / active)[:, None, :])

    def _solution_slopes(
        self, theta: np.ndarray, protein: np.ndarray, state: Equilibrium
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        fractions, kd = state.species[:, 0], self.both_kd(theta)
        free = fractions[:, :1] * self.active(theta, protein)[:, None]
        # How each species' share rises with the logarithm of the free protein, and falls with that of its Kd.
        yielding = fractions * np.hstack([np.ones_like(free), kd / (kd + free)])
        by_kd = np.zeros((3, len(theta)))
        for position in range(len(self.site_names)):
            by_kd[position + 1, position] = 1
        by_active = self._active_slopes(theta)
        by_free = (yielding @ by_kd + by_active) / yielding.sum(axis=1, keepdims=True)
        slopes = yielding[..., None] * (by_free[:, None] - by_kd) - fractions[..., None] * by_active
        return slopes, np.zeros_like(by_free), np.zeros_like(by_free)

    def _loss_matrix(self, lost: float) -> tuple[np.ndarray, np.ndarray]:
        """Both complexes break up alike."""
        change = lost * np.array([[0, 0, 0], [1, -1, 0], [1, 0, -1]])
        return np.eye(3) + change, change


def restore_model(fields: dict) -> Model:
    return CompetitionModel(**fields) if "competitor_kd" in fields else Model(**fields)
