"""Read the bound states off single spectra by one of four methods, and say where that is doubtful."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.errors import InputError
from .._core.spectrum import Spectrum
from ._equilibrium import binomial_fractions
from ._frame import Frame
from ._survey import Peak, covers
from ._table import list_values
from ._template import edge_baseline
from ._unmix import Basis, Unmixed, fraction_error, integrate, mean_mass, template_errors, unmix
from ._zero_charge import noise_level

_DRAWS = 64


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
        return self.ligand_mass * (self.n_peaks - 1)

    @cached_property
    def _calibration(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean mass found for binomial mixtures of the template, and their mean number bound.

        The slope would be the ligand's mass if no tail left the window as the peak moves.
        """
        n, occupancy = self.n_peaks - 1, np.linspace(0, 1, 21)
        mixtures = binomial_fractions(n, occupancy[:, None]) @ self.basis.shapes().T
        return np.array([mean_mass(self._integrate(mixture)) for mixture in mixtures]), n * occupancy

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
        if self.method in ("free", "binomial"):
            return unmix(self.basis, values, self.method == "binomial", self.drift)
        return self._integrate(values)

    def area(self, part: Unmixed) -> float:
        """The area of the protein's peaks; 0 if they do not rise above the noise."""
        total = part.components.sum(axis=1)
        noise = noise_level(part.values) * np.sqrt(len(total))
        clear = part.amounts.sum() > 0 and total.sum() > max(3 * noise, 1e-9 * np.abs(part.values).sum())
        return float(total.sum() * (part.mass[1] - part.mass[0])) if clear else 0.0

    def summarise(self, part: Unmixed) -> np.ndarray:
        """The fractions of the states, or for the mass shift the mean number bound (Wendt's Figure 3)."""
        if self.method == "shift":
            mass, (masses, counts) = mean_mass(part), self._calibration
            outside = mass - np.clip(mass, masses[0], masses[-1])
            return np.array([np.interp(mass, masses, counts) + outside / self.ligand_mass])
        return part.amounts / max(part.amounts.sum(), 1e-300)

    def fractions(self, part: Unmixed) -> np.ndarray:
        """As `summarise`, but a mean number bound is spread binomially."""
        if self.method != "shift":
            return self.summarise(part)
        n = self.n_peaks - 1
        return binomial_fractions(n, np.clip(self.summarise(part)[:, None] / n, 0, 1))[0]

    @cached_property
    def _template_noise(self) -> np.ndarray:
        """Fixed draws of the template's noise, as columns whose effects add in squares to a 95% limit."""
        draws = np.random.RandomState(0).standard_normal((len(self.frame.template), _DRAWS))
        return 1.96 * self.frame.template_noise * draws / np.sqrt(_DRAWS)

    def doubt(self, part: Unmixed) -> np.ndarray:
        """What the ligand-free spectrum's noise and drift do to `summarise`, in all spectra alike."""
        offset = 1.96 * self.drift / np.sqrt(2)  # `drift` is that between two spectra
        if self.method == "integrate":
            return np.zeros((1, self.n_peaks))
        if self.method == "shift":
            return np.append(self._noise_in_mean_mass, -offset)[:, None] / self.ligand_mass
        binomial = self.method == "binomial"
        return template_errors(self.basis, part, binomial, self.drift, self._template_noise, offset)

    @cached_property
    def _noise_in_mean_mass(self) -> np.ndarray:
        template = self.basis.shapes()[:, 0]
        noisy = template + self._template_noise[-len(template) :].T
        return mean_mass(self._integrate(template)) - np.array(
            [mean_mass(self._integrate(each)) for each in noisy]
        )

    def flags(self) -> Iterator[str]:
        """What the peak's shape and place rule out, whatever the spectrum."""
        highest = max(self.frame.charges)
        if highest and self.reach + 2 * self.peak.width > self.peak.apex / (highest + 1):
            yield (
                f"The bound states of one charge reach into the next ({self.reach:.0f} Da of ligand at "
                f"charge {highest}), so their sum mixes them. Deconvolve the spectra first and give mass "
                "spectra."
            )
        areas = self._integrate(self.basis.shapes()[:, 0]).amounts
        if self.method == "integrate" and (spill := areas[1:].sum() / areas.sum()) > 0.05:
            yield (
                f"The peaks are not resolved: {spill:.0%} of the free protein's area falls in the windows "
                "of the complexes. Unmix them instead of integrating."
            )

    def troubles(
        self, spectra: Sequence[Spectrum], parts: Sequence[Unmixed], ligand: np.ndarray
    ) -> Iterator[str]:
        """One message for each kind of trouble, with the concentrations at which it occurs."""
        if (empty := np.array([not self.area(part) for part in parts])).any():
            raise InputError(
                f"the spectrum at {list_values(ligand[empty])} µM ligand shows no protein between "
                f"{self.frame.edges[0]:.0f} and {self.frame.edges[-1]:.0f} Da; check both masses"
            )
        low, high = self.peak.apex - self.peak.width / 2, self.peak.apex + self.reach + self.peak.width / 2
        whole = [
            all(covers(each, low, high, z, self.frame.sign) for z in self.frame.charges) for each in spectra
        ]
        # Whatever the method, a free fit with one more state shows what the spectrum holds.
        longer = self.frame.basis(self.ligand_mass, self.n_peaks + 1)
        checks = [unmix(longer, part.values, False, self.drift) for part in parts]
        beyond = np.array([check.amounts[-1] / max(check.amounts.sum(), 1e-300) for check in checks])
        errors = np.array([fraction_error(longer, check) for check in checks])
        fitted = parts if self.method in ("free", "binomial") else []
        kinds = {
            "the spectrum ends before the last bound state; what lies outside was taken as absent": (
                ~np.array(whole) & (ligand > 0)
            ),
            f"there is signal beyond I{self.n_peaks - 1}, the last peak measured; allow adducts or sites": (
                beyond > np.maximum(0.03, 4 * errors)
            ),
            "shifted copies of the free protein's peak describe the spectrum poorly; check the ligand's "
            "mass and "
            "the plot of the unmixed peaks": np.array([part.misfit > 0.03 for part in fitted]),
            "the peaks overlap too much for free amplitudes; use a binomial occupancy or the mass shift": (
                (errors > 0.1) & (self.method == "free")
            ),
        }
        for text, where in kinds.items():
            if where.any():
                yield f"At {list_values(ligand[where])} µM ligand {text}."
