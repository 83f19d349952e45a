"""Look over a titration's spectra: where the protein lies, at which charges, and how wide its peak is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.errors import InputError
from .._core.spectrum import Spectrum
from ._template import peak_extent
from ._zero_charge import MAX_CHARGE, Skyline, charge_run, find_apex, find_series, to_axis, zero_charge

_MOST_BINS = 6000
_ISOTOPE_SPACING = 1.00235  # the mean for proteins
# Ions of complexes below a megadalton lie below this m/z; a lone peak beyond it is a mass.
_HIGHEST_MZ = 15_000


@dataclass(frozen=True)
class Peak:
    """The free protein: masses in Da, and the tallest charge state (0 in a mass spectrum)."""

    apex: float
    first: float
    last: float
    width: float
    charge: int
    sign: int
    step: float

    @property
    def margin(self) -> float:
        """How much bare baseline to keep on either side of the peaks."""
        return max(0.25 * (self.last - self.first), 8 * self.step, 8.0)

    @property
    def period(self) -> float:
        """The mass difference at which the neighbouring charge state appears."""
        return self.apex / self.charge if self.charge else 0.5 * self.apex

    def edges(self, low: float, high: float) -> np.ndarray:
        """Even mass bins no finer than the data. Each spans whole isotopes, which hides their ripple."""
        step = max(self.step, self.width / 60, (high - low) / _MOST_BINS)
        step = _ISOTOPE_SPACING * max(round(step / _ISOTOPE_SPACING), 1)
        return low + step * np.arange(max(int((high - low) / step), 16) + 1)


def _even_edges(low: float, high: float, step: float, most: int = _MOST_BINS) -> np.ndarray:
    return np.linspace(low, high, int(np.clip((high - low) / step, 16, most)) + 1)


def centres(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2


def find_protein(
    spectrum: Spectrum, mass: float | None, reach: float, axis: str, sign: int, allowed: Sequence[int] | None
) -> tuple[Peak, list[str]]:
    """The free protein's peak, at most ``reach`` Da from ``mass`` if that is known, and any flags."""
    skyline = Skyline.of(spectrum)
    if not skyline.height.max() > 0:
        raise InputError("the ligand-free spectrum has no peak")
    series = None if axis == "mass" else find_series(skyline, sign)
    flags = []
    if mass is None:
        apex, charge = series or (skyline.summits(1)[0], 0)
        if series and axis == "auto" and not allowed and apex / charge > _HIGHEST_MZ:
            raise InputError(
                f"the peaks around {apex / charge:.0f} may be masses or charge states; give the protein's "
                "mass (--protein-mass), or say which the axis is (--axis)"
            )
        if not series and (axis == "mz" or allowed or (axis == "auto" and apex < _HIGHEST_MZ)):
            raise InputError(
                f"the ligand-free spectrum has a peak at {apex:.1f} but no series of charge states; give the "
                "protein's mass (--protein-mass), or say that the axis is mass (--axis mass)"
            )
    else:
        # Solvent and salt make a native protein heavier than its sequence, by up to about 1%.
        trials = np.linspace(mass - min(0.003 * mass, reach), mass + min(0.01 * mass, reach), 400)
        is_mass = axis == "mass" or (
            axis == "auto" and not allowed and spectrum.mz[0] < mass < spectrum.mz[-1]
        )
        if is_mass and series and axis == "auto" and abs(series[0] / mass - 1) < 0.015:
            is_mass = False  # a light protein, whose mass lies within the m/z range
        apex, charge, share = find_apex(
            skyline, trials, [0] if is_mass else allowed or range(1, MAX_CHARGE + 1), sign
        )
        seen = f"; its strongest charge series has {series[0]:.0f} Da" if series else ""
        if share < 0.02:
            raise InputError(f"the ligand-free spectrum has no peak for a protein of {mass:g} Da{seen}")
        if series and charge and abs(series[0] / apex - 1) > 0.02:
            flags.append(
                f"The protein was taken to weigh {apex:.0f} Da, but the spectrum is mostly another "
                f"species{seen}. Check the mass and the number of subunits."
            )
    return _measure(spectrum, apex, charge, sign), flags


def _measure(spectrum: Spectrum, apex: float, charge: int, sign: int) -> Peak:
    span = 0.45 * apex / charge if charge else 0.1 * apex
    position = np.searchsorted(spectrum.mz, to_axis(np.array(apex), charge, sign))
    step = float(np.median(np.diff(spectrum.mz[max(position - 6, 0) : position + 6]))) * max(charge, 1)
    edges = _even_edges(apex - span, apex + span, step, most=50_000)
    first, last, width = peak_extent(centres(edges), zero_charge(spectrum, edges, [charge], sign), apex)
    low, high = np.searchsorted(spectrum.mz, to_axis(np.array([first, last]), charge, sign))
    if high - low < 5 or not step > 0:
        raise InputError(
            f"the protein's peak has only {high - low} points; profile spectra are needed. Put centroids or "
            "peak areas in a table instead"
        )
    return Peak(apex, first, last, width, charge, sign, step)


def covers(spectrum: Spectrum, low: float, high: float, charge: int, sign: int) -> bool:
    """Whether these masses lie within the spectrum at this charge."""
    start, end = to_axis(np.array([low, high]), charge, sign)
    return bool(spectrum.mz[0] <= start and end <= spectrum.mz[-1])


def _recorded(
    spectra: Sequence[Spectrum], peak: Peak, low: float, high: float, reach: float
) -> tuple[float, float]:
    """Cut a window back to where mass spectra have points, but not into the peaks up to ``reach`` Da."""
    if peak.charge:
        return low, high
    first, last = min(each.mz[0] for each in spectra), max(each.mz[-1] for each in spectra)
    return max(low, min(first, peak.apex - peak.width)), min(high, max(last, peak.apex + reach + peak.width))


def fitting_window(
    spectra: Sequence[Spectrum], peak: Peak, highest_charge: int, reach: float, spacing: float
) -> tuple[float, float]:
    """The peaks up to ``reach`` Da with some baseline, and room for one more, to show whether they go on."""
    high = peak.last + reach + spacing + peak.margin
    if highest_charge:  # stop short of the next charge state
        high = max(min(high, peak.first + peak.apex / highest_charge), peak.last + reach + peak.margin)
    return _recorded(spectra, peak, peak.first - peak.margin, high, reach)


def scoring_window(spectra: Sequence[Spectrum], peak: Peak, spacing: float) -> tuple[float, float]:
    """A wide window that depends on no choice of analysis."""
    above = 0.6 * peak.period if peak.charge else max(0.6 * peak.period, 4 * spacing)
    return _recorded(spectra, peak, peak.apex - 0.3 * peak.period, peak.apex + above, 0)


def find_charges(spectra: Sequence[Spectrum], peak: Peak, reach: float) -> tuple[list[int], list[str]]:
    """The charge states with signal up to ``reach`` Da above the free protein, and flags on any left out."""
    if not peak.charge:
        return [0], []
    edges = _even_edges(
        peak.first - peak.margin, peak.last + reach + peak.margin, max(peak.step, peak.width / 12)
    )
    run = charge_run(spectra, edges, peak.charge, peak.sign)
    low, high = peak.apex - peak.width, peak.apex + reach + peak.width
    whole = [z for z in run if all(covers(spectrum, low, high, z, peak.sign) for spectrum in spectra)]
    lost = [str(z) for z, strength in run.items() if z not in whole and strength > 0.05]
    if not whole:
        return list(run), []  # the extractor says which spectra fall short
    flag = f"The charge state(s) {', '.join(lost)} lie partly outside the m/z range and were left out."
    return whole, [flag] if lost else []
