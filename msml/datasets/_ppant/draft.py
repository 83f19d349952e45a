"""What the simulators of both instruments share: a partly built spectrum, and the first steps of a positive."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from ..._core.masses import ISOTOPE, PROTON
from ..._core.spectrum import Spectrum
from ...ppant._chemistry.ions import PPANT, PPANT_IONS, SITE_LOSSES, thiol_name
from .peptide_peaks import Peaks

Sited = tuple[str, int]  # a peptide and its serine, from 1


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


@dataclass
class Draft:
    """A partly built spectrum; its strongest backbone ion has intensity 1."""

    kind: str
    mass: float
    charge: int
    window: tuple[float, float]
    # Of its m/z: in an ion trap their standard deviation, at high resolution their offset in ppm.
    error: float
    peaks: list[Peaks] = field(default_factory=list)
    peptide: str = ""
    site: int = 0
    isotope: int = 0
    thiol: str = ""
    background: int = -1

    @property
    def precursor(self) -> float:
        """The m/z of the isotope that the instrument picked."""
        return (self.mass + self.isotope * ISOTOPE) / self.charge + PROTON

    def ions(self, shift: float) -> tuple[np.ndarray, np.ndarray]:
        """The m/z and the charges of the 11 ions, with this mass on the thiol."""
        (mz,), (charges,) = PPANT_IONS.expected(
            np.array([self.mass]), np.array([self.charge]), np.array([shift])
        )
        return mz, charges

    def add_real(self, spectrum: Spectrum, tallest: float = 1.0) -> None:
        self.peaks.append((spectrum.mz, spectrum.intensity / spectrum.intensity.max() * tallest))


@dataclass
class Maker(ABC):
    """The settings that both simulators take. Where a peptide is None, a real spectrum is the backbone."""

    rng: np.random.Generator
    real: dict[int, Spectrum]
    shifts: tuple[float, ...]
    ejection: tuple[float, float]

    def __post_init__(self) -> None:
        self._positions = np.array(list(self.real), dtype=int)

    def positive(self, peptide: Sited | None) -> Draft:
        shift = self._any_shift()
        draft = self._backbone("ppant", peptide, PPANT + shift, SITE_LOSSES + shift)
        draft.thiol = thiol_name(shift)
        self._add_arm(draft, shift)
        return draft

    @abstractmethod
    def negative(self, kind: str, peptide: Sited | None) -> Draft: ...

    @abstractmethod
    def record(self, draft: Draft) -> Spectrum:
        """The peaks and the precursor's m/z as the instrument would report them."""

    @abstractmethod
    def _backbone(self, kind: str, peptide: Sited | None, added: float, losses: np.ndarray) -> Draft:
        """A peptide with the mass ``added`` on its site, whose fragments may have these losses."""

    @abstractmethod
    def _add_arm(self, draft: Draft, shift: float) -> None:
        """Add the ions of an arm with this mass on its thiol."""

    def _any_shift(self) -> float:
        return float(self.rng.choice(self.shifts))

    def _any_background(self) -> int:
        """The position of a real spectrum; -1 if there is none."""
        return int(self.rng.choice(self._positions)) if self.real else -1
