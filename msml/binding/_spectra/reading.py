"""Read the bound states off single spectra by one of four methods, and measure how doubtful that is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._core.spectrum import Spectrum
from .._titration.fractions import binomial_fractions
from .._titration.table import column, refuse_rows
from .frame import Frame
from .survey import Peak, covers
from .template import edge_baseline
from .unmix import (
    Basis,
    TemplateError,
    Unmixed,
    fraction_error,
    integrate,
    mean_mass,
    template_effects,
    unmix,
)
from .zero_charge import close_gaps, noise_level

EXTRACTION_METHODS = ("free", "binomial", "integrate", "shift")

_DRAWS = 64  # of the template's noise
_Z95 = 1.96  # standard deviations to a 95% limit
# A profile spectrum has at least this many points, and its last m/z is at least this many times its first.
_FEWEST_POINTS, _LEAST_SPAN = 20, 1.002


def spectra_of(table: pd.DataFrame) -> list[Spectrum]:
    """The column ``spectrum``."""
    spectra = column(table, "spectrum").tolist()
    wrong = np.array([not isinstance(spectrum, Spectrum) for spectrum in spectra])
    refuse_rows(table, wrong, "the column 'spectrum' must hold msml.Spectrum(mz, intensity) objects")
    short = np.array([_is_short(spectrum.mz) for spectrum in spectra])
    cause = "the spectrum is too short to be a profile; put centroids or peak areas in a table"
    refuse_rows(table, short, cause)
    return [close_gaps(spectrum) for spectrum in spectra]


def _is_short(mz: np.ndarray) -> bool:
    return len(mz) < _FEWEST_POINTS or mz[-1] < _LEAST_SPAN * max(mz[0], 1)


@dataclass(frozen=True)
class Inspection:
    """Signs of trouble, with one entry a spectrum."""

    whole: np.ndarray  # whether it holds all bound states at all charges
    beyond: np.ndarray  # the fraction in the state after the last one measured
    error: np.ndarray  # the largest standard error of a freely fitted fraction
    misfit: np.ndarray  # as `Unmixed.misfit`


@dataclass(frozen=True)
class Reader:
    """A fitted extractor's working parts; ``drift`` is in Da."""

    frame: Frame
    peak: Peak
    ligand_mass: float
    n_peaks: int
    method: str
    drift: float

    @cached_property
    def basis(self) -> Basis:
        return self.frame.basis(self.ligand_mass, self.n_peaks)

    @property
    def reach(self) -> float:
        """How many Da the last bound state lies above the free protein."""
        return self.ligand_mass * (self.n_peaks - 1)

    @property
    def unmixes(self) -> bool:
        """Whether the method fits copies of the template; the others integrate."""
        return self.method in ("free", "binomial")

    @cached_property
    def spill(self) -> float:
        """The share of the free protein's area that integration counts as complexes."""
        areas = self._integrate(self.basis.shapes()[:, 0]).amounts
        return areas[1:].sum() / areas.sum()

    @cached_property
    def _calibration(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean mass found for binomial mixtures of the template, and their mean number bound.

        The slope would be the ligand's mass if no tail left the window as the peak moves.
        """
        n_sites, filled = self.n_peaks - 1, np.linspace(0, 1, 21)
        mixtures = binomial_fractions(n_sites, filled[:, None]) @ self.basis.shapes().T
        return np.array([mean_mass(self._integrate(mixture)) for mixture in mixtures]), n_sites * filled

    def _integrate(self, values: np.ndarray) -> Unmixed:
        mass, peak = self.frame.mass, self.peak
        baseline = edge_baseline(mass, values, peak.margin, (peak.first, peak.last + self.reach))
        middle, span = (peak.first + peak.last) / 2, peak.last - peak.first + peak.margin
        if self.method == "shift":
            return integrate(mass, values, baseline, np.array([middle + self.reach / 2]), span + self.reach)
        # Centred on the whole peak if that fits between its neighbours, and otherwise near its apex.
        middle = np.clip(middle, peak.apex - self.ligand_mass / 4, peak.apex + self.ligand_mass / 4)
        return integrate(mass, values, baseline, middle + self.basis.offsets, min(span, self.ligand_mass))

    def read(self, spectrum: Spectrum, charge: int | None = None) -> Unmixed:
        """Take apart the zero-charge spectrum, or one charge state."""
        values = self.frame.read(spectrum, charge)
        if self.unmixes:
            return unmix(self.basis, values, self.drift, binomial=self.method == "binomial")
        return self._integrate(values)

    def area(self, part: Unmixed) -> float:
        """The area of the protein's peaks; 0 if they do not rise above the noise."""
        total = part.components.sum(axis=1)
        noise = noise_level(part.values) * np.sqrt(len(total))
        rounding = 1e-9 * np.abs(part.values).sum()
        clear = part.amounts.sum() > 0 and total.sum() > max(3 * noise, rounding)
        return float(total.sum() * (part.mass[1] - part.mass[0])) if clear else 0.0

    def summarise(self, part: Unmixed) -> np.ndarray:
        """The fractions of the states, or for the mass shift the mean number bound (Wendt's Figure 3)."""
        if self.method == "shift":
            mass = mean_mass(part)
            masses, counts = self._calibration
            outside = mass - np.clip(mass, masses[0], masses[-1])
            return np.array([np.interp(mass, masses, counts) + outside / self.ligand_mass])
        return part.fractions

    def fractions(self, part: Unmixed) -> np.ndarray:
        """As `summarise`, but a mean number bound is spread binomially."""
        if self.method != "shift":
            return self.summarise(part)
        n_sites = self.n_peaks - 1
        return binomial_fractions(n_sites, np.clip(self.summarise(part) / n_sites, 0, 1))

    @cached_property
    def _template_error(self) -> TemplateError:
        draws = np.random.RandomState(0).standard_normal((len(self.frame.template), _DRAWS))
        return TemplateError(
            noise=_Z95 * self.frame.template_noise * draws / np.sqrt(_DRAWS),
            offset=_Z95 * self.drift / np.sqrt(2),  # `drift` is that between two spectra
        )

    def doubt(self, part: Unmixed) -> np.ndarray:
        """What the ligand-free spectrum's noise and drift do to `summarise`, in all spectra alike."""
        if self.method == "integrate":
            return np.zeros((1, self.n_peaks))
        error = self._template_error
        if self.method == "shift":
            return np.append(self._noise_in_mean_mass, -error.offset)[:, None] / self.ligand_mass
        return template_effects(self.basis, part, error, self.drift, binomial=self.method == "binomial")

    @cached_property
    def _noise_in_mean_mass(self) -> np.ndarray:
        template = self.basis.shapes()[:, 0]
        noisy = template + self._template_error.noise[-len(template) :].T
        noisy_masses = np.array([mean_mass(self._integrate(each)) for each in noisy])
        return mean_mass(self._integrate(template)) - noisy_masses

    def _is_whole(self, spectrum: Spectrum) -> bool:
        peak = self.peak
        low, high = peak.apex - peak.width / 2, peak.apex + self.reach + peak.width / 2
        return all(covers(spectrum, low, high, charge, peak.sign) for charge in self.frame.charges)

    def inspect(self, spectra: Sequence[Spectrum], parts: Sequence[Unmixed]) -> Inspection:
        """Whatever the method, a free fit with one more state shows what each spectrum holds."""
        longer = self.frame.basis(self.ligand_mass, self.n_peaks + 1)
        fits = [unmix(longer, part.values, self.drift) for part in parts]
        return Inspection(
            whole=np.array([self._is_whole(spectrum) for spectrum in spectra]),
            beyond=np.array([fit.fractions[-1] for fit in fits]),
            error=np.array([fraction_error(longer, fit) for fit in fits]),
            misfit=np.array([part.misfit for part in parts]),
        )
