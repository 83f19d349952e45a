"""Bound states as species of their own, for a heavy ligand or for spectra with a second protein."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.spectrum import Spectrum
from ...native._deconvolve import Deconvolution
from ...native._quantify import Amounts
from .._titration.fractions import TINY, mean_count
from .._titration.table import peak_names
from .species import SAME_SPECIES, Protein, measure, survey

_RESOLVED = 4  # standard deviations of a peak, between two bound states that deconvolution tells apart
_HEAVY = 0.15  # ligands that add this share to the protein's mass may change how well it ionises
_LEAST_OTHER = 0.05  # of the strongest protein's signal, for another to be looked at
_MOST_OTHERS = 3
_OTHER_MASS = 1.15  # within this factor, another mass is a form of the same protein
_LARGEST_OLIGOMER = 6
# The protein that binds holds this many times as much ligand as a reference protein, and this much more.
_BINDS_MORE, _LEAST_BOUND = 1.3, 0.03
# Adducts per µM fall by less than this factor along a titration, and the ligands on a site that fills by more.
_LEVELLING = 1.8


def is_resolved(protein: Protein, ligand_mass: float) -> bool:
    return ligand_mass > _RESOLVED * protein.width


def is_heavy(protein_mass: float, added_mass: float) -> bool:
    return bool(added_mass > _HEAVY * protein_mass)


def is_related(first: Protein, second: Protein) -> bool:
    ratio = max(first.mass / second.mass, second.mass / first.mass)
    is_oligomer = round(ratio) <= _LARGEST_OLIGOMER and abs(ratio / round(ratio) - 1) < SAME_SPECIES
    return ratio < _OTHER_MASS or is_oligomer


def other_proteins(main: Protein, found: list[Protein], ligand_mass: float) -> list[Protein]:
    """Those that are no form or oligomer of the main one, if their bound states can be measured."""
    others = [each for each in found if each.area > _LEAST_OTHER * main.area and not is_related(main, each)]
    return [
        each
        for each in others[:_MOST_OTHERS]
        if is_resolved(each, ligand_mass) and is_resolved(main, ligand_mass)
    ]


def ladder(protein_mass: float, ligand_mass: float, n_peaks: int) -> list[float]:
    return [protein_mass + count * ligand_mass for count in range(n_peaks)]


@dataclass(frozen=True)
class Uptake:
    """The mean number of ligands on each of some proteins, (n_proteins, n_spectra)."""

    bound: np.ndarray
    ligand: np.ndarray

    @classmethod
    def of(
        cls,
        surveys: Sequence[Deconvolution],
        ligand: np.ndarray,
        found: list[Protein],
        ligand_mass: float,
        n_peaks: int,
    ) -> "Uptake":
        masses = [mass for each in found for mass in ladder(each.lightest, ligand_mass, n_peaks)]
        amounts, shape = measure(surveys, masses), (len(surveys), len(found), n_peaks)
        areas = np.reshape([own.areas for own in amounts], shape)
        is_seen = np.isfinite(np.reshape([own.masses for own in amounts], shape)[..., 1]).any(axis=0)
        bound = (mean_count(areas) / (areas.sum(axis=2) + TINY)).T
        # Unless its first complex stands out somewhere, the areas around a weak protein are noise.
        return cls((bound - bound[:, [ligand.argmin()]]) * is_seen[:, None], ligand)

    def binds_more(self, first: int, second: int) -> bool:
        own, other = self.bound[[first, second]].mean(axis=1)
        return bool(own > max(_BINDS_MORE * other, other + _LEAST_BOUND))

    def has_only_adducts(self, protein: int) -> bool:
        """Whether it takes up ligand, and does so in proportion to the concentration."""
        bound, top = self.bound[protein], self.ligand.argmax()
        lower = (self.ligand > 0) & (self.ligand <= self.ligand[top] / 2)
        if bound[top] < _LEAST_BOUND or not lower.any():
            return False
        slope = bound[lower] @ self.ligand[lower] / (self.ligand[lower] ** 2).sum()
        return bool(slope < _LEVELLING * bound[top] / self.ligand[top])


@dataclass(frozen=True)
class Ladders:
    """The masses to measure. The fields are stored."""

    protein_mass: float
    reference_mass: float | None
    ligand_mass: float
    n_peaks: int
    n_reference_peaks: int
    sign: int
    axis: str

    @property
    def masses(self) -> dict[str, float]:
        """By the name of their column."""
        masses = ladder(self.protein_mass, self.ligand_mass, self.n_peaks)
        masses += ladder(self.reference_mass or 0, self.ligand_mass, self.n_reference_peaks)
        return dict(
            zip(peak_names(self.n_peaks) + peak_names(self.n_reference_peaks, "ref"), masses, strict=True)
        )

    def survey(self, spectra: Sequence[Spectrum]) -> list[Deconvolution]:
        return [survey(spectrum, self.sign, self.axis) for spectrum in spectra]

    def measure(self, surveys: Sequence[Deconvolution]) -> list[Amounts]:
        return measure(surveys, list(self.masses.values()))

    def fractions(self, amounts: Sequence[Amounts]) -> np.ndarray:
        """Those of each protein sum to 1, or to 0 if it is absent."""
        parts = np.split(np.array([own.areas for own in amounts]), [self.n_peaks], axis=1)
        return np.hstack([part / (part.sum(axis=1, keepdims=True) + TINY) for part in parts])
