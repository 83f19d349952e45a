"""A mass window with its charge states and peak template: all that is needed to read a spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.spectrum import Spectrum
from ._survey import Peak, centres
from ._template import edge_baseline, slow_noise, smoothing_spline
from ._unmix import Basis
from ._zero_charge import to_axis, zero_charge


@dataclass(frozen=True)
class Frame:
    """``edges`` are the mass bins; the template has unit height and reaches further down than they do.

    ``template_noise`` is the standard deviation of a bin in the spectrum that it was made from.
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


def make_frame(
    blanks: Sequence[Spectrum],
    peak: Peak,
    window: tuple[float, float],
    charges: list[int],
    reach: float,
    tolerance: float | None,
    only_within: float = np.inf,
) -> Frame:
    """Average the ligand-free spectra and smooth them into the template.

    A lighter form of the protein moves into the window as it binds, so the template starts ``reach`` Da
    lower. It is zero further than ``only_within`` Da from the apex.
    """
    edges = peak.edges(*window)
    step = edges[1] - edges[0]
    extra = int(np.ceil(min(reach, 2 * (window[1] - window[0])) / step)) + 1
    longer = edges[0] + step * np.arange(-extra, len(edges))
    mass = centres(longer)
    values = np.sum([zero_charge(blank, longer, charges, peak.sign) for blank in blanks], axis=0)
    baseline = edge_baseline(mass[extra:], values[extra:], peak.margin, (peak.first, peak.last))
    values -= baseline[0] + (baseline[1] - baseline[0]) * (np.arange(len(mass)) - extra)
    # Where nothing was recorded there is only baseline.
    recorded = [to_axis(mass, z, peak.sign) for z in charges]
    values *= np.any(
        [(at >= blank.mz[0]) & (at <= blank.mz[-1]) for at in recorded for blank in blanks], axis=0
    )
    values /= max(values[extra:].max(), 1e-300)
    # The tolerance is an RMS over the peak; the empty baseline around it must not dilute that.
    on_peak = (mass >= peak.first) & (mass <= peak.last)
    noise = slow_noise(values, on_peak, peak.width / step)
    template = smoothing_spline(values, noise, tolerance, on_peak)
    return Frame(edges, charges, peak.sign, mass, template * (np.abs(mass - peak.apex) <= only_within), noise)
