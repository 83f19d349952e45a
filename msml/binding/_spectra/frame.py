"""A mass window with its charge states and peak template: all that is needed to read a spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.spectrum import Spectrum
from .._titration.fractions import TINY
from .survey import Peak
from .template import edge_baseline, slow_noise, smoothing_spline
from .unmix import Basis
from .zero_charge import centres, to_axis, zero_charge


@dataclass(frozen=True)
class Frame:
    """``edges`` are the mass bins; the template has unit height and reaches further down than they do.

    ``template_noise`` is the standard deviation of a bin in the spectrum that it was made from. The fields
    are stored.
    """

    edges: np.ndarray
    charges: list[int]
    sign: int
    template_mass: np.ndarray
    template: np.ndarray
    template_noise: float

    @property
    def mass(self) -> np.ndarray:
        return centres(self.edges)

    def read(self, spectrum: Spectrum, charge: int | None = None) -> np.ndarray:
        """The zero-charge spectrum, from all charge states or from one."""
        return zero_charge(spectrum, self.edges, self.charges if charge is None else [charge], self.sign)

    def basis(self, ligand_mass: float, n_peaks: int) -> Basis:
        return Basis(self.mass, self.template_mass, self.template, ligand_mass * np.arange(n_peaks))


@dataclass(frozen=True)
class Blanks:
    """The ligand-free spectra, and how to make a template of them."""

    spectra: Sequence[Spectrum]
    peak: Peak
    tolerance: float | None  # of the smoothing
    own_range: float  # the template is zero further than this many Da from the apex

    def frame(self, window: tuple[float, float], charges: list[int], reach: float) -> Frame:
        """Average the spectra and smooth them into the template.

        A lighter form of the protein moves into the window as it binds, so the template starts ``reach`` Da
        lower.
        """
        peak, (low, high) = self.peak, window
        edges = peak.edges(low, high)
        step = edges[1] - edges[0]
        n_below = int(np.ceil(min(reach, 2 * (high - low)) / step)) + 1
        longer = edges[0] + step * np.arange(-n_below, len(edges))
        mass, in_window = centres(longer), slice(n_below, None)
        values = np.sum([zero_charge(blank, longer, charges, peak.sign) for blank in self.spectra], axis=0)
        baseline = edge_baseline(mass[in_window], values[in_window], peak.margin, (peak.first, peak.last))
        values -= baseline[0] + (baseline[1] - baseline[0]) * (np.arange(len(mass)) - n_below)
        values *= self._recorded(mass, charges)  # elsewhere there is only baseline
        values /= max(values[in_window].max(), TINY)
        # The tolerance is an RMS over the peak; the empty baseline around it must not dilute that.
        on_peak = (mass >= peak.first) & (mass <= peak.last)
        noise = slow_noise(values, on_peak, peak.width / step)
        template = smoothing_spline(values, noise, self.tolerance, on_peak)
        template[np.abs(mass - peak.apex) > self.own_range] = 0
        return Frame(edges, charges, peak.sign, mass, template, noise)

    def _recorded(self, mass: np.ndarray, charges: list[int]) -> np.ndarray:
        """Whether each mass lies within some spectrum at some charge."""
        positions = np.array([to_axis(mass, charge, self.peak.sign) for charge in charges])
        inside = [(positions >= blank.mz[0]) & (positions <= blank.mz[-1]) for blank in self.spectra]
        return np.any(inside, axis=(0, 1))
