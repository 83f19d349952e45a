"""Look over a titration's spectra: where the protein lies, at which charges, and how wide its peak is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.errors import InputError
from ..._core.numbers import exact
from ..._core.spectrum import Spectrum
from .charge_states import Smoothed, charge_run, find_apex
from .species import SAME_SPECIES, Protein
from .template import peak_extent
from .zero_charge import MAX_CHARGE, centres, to_axis, zero_charge

_FEWEST_BINS, _MOST_BINS = 16, 6000
_BINS_IN_WIDTH = 60  # at most, across a peak at half height
_FEWEST_POINTS = 5  # on a peak of a profile spectrum
_ISOTOPE_SPACING = 1.00235  # the mean for proteins
# Ions of complexes below a megadalton lie below this m/z; a lone peak beyond it is a mass.
_HIGHEST_MZ = 15_000
# Where to look around a given mass: solvent and salt make a native protein heavier, by up to about 1%.
_MOST_LIGHTER, _MOST_HEAVIER = 0.003, 0.01
# Shares of the tallest peak: the least for the protein, and for a charge state that would be missed.
_LEAST_PROTEIN, _LEAST_CHARGE_STATE = 0.02, 0.05


@dataclass(frozen=True)
class Peak:
    """The free protein's peak, in Da. Its fields are stored."""

    apex: float
    first: float
    last: float
    width: float  # at half height
    charge: int  # the tallest charge state; 0 in a mass spectrum
    sign: int
    step: float  # between the spectrum's points

    def ppm(self, parts: float) -> float:
        """This many millionths of the protein's mass, in Da."""
        return parts * 1e-6 * self.apex

    @property
    def margin(self) -> float:
        """How much bare baseline to keep on either side of the peaks."""
        return max(0.25 * (self.last - self.first), 8 * self.step, 8.0)

    @property
    def period(self) -> float:
        """The mass difference at which the neighbouring charge state appears."""
        return self.apex / self.charge if self.charge else 0.5 * self.apex

    def overlaps_next_charge(self, reach: float, highest_charge: int) -> bool:
        """Whether bound states of up to ``reach`` Da lie on the next lower charge state."""
        return bool(highest_charge) and reach + 2 * self.width > self.apex / (highest_charge + 1)

    def edges(self, low: float, high: float) -> np.ndarray:
        """Even mass bins no finer than the data. Each spans whole isotopes, which hides their ripple."""
        step = max(self.step, self.width / _BINS_IN_WIDTH, (high - low) / _MOST_BINS)
        step = _ISOTOPE_SPACING * max(round(step / _ISOTOPE_SPACING), 1)
        return low + step * np.arange(max(int((high - low) / step), _FEWEST_BINS) + 1)


def _even_edges(low: float, high: float, step: float, most: int = _MOST_BINS) -> np.ndarray:
    return np.linspace(low, high, int(np.clip((high - low) / step, _FEWEST_BINS, most)) + 1)


@dataclass(frozen=True)
class Hints:
    """What the user says of the protein and its spectra."""

    mass: float | None
    reach: float  # the peak lies at most this many Da from ``mass``
    axis: str  # "auto", "mz" or "mass"
    sign: int
    charges: Sequence[int] | None

    @property
    def axis_is_open(self) -> bool:
        return self.axis == "auto" and not self.charges


def find_protein(spectrum: Spectrum, hints: Hints, found: list[Protein], own: Protein | None) -> Peak:
    """The free protein's peak. ``found`` has the charge series of the spectrum, and ``own`` is the protein's."""
    smoothed = Smoothed.of(spectrum)
    if not smoothed.height.max() > 0:
        raise InputError("the ligand-free spectrum has no peak")
    if hints.mass is None and own is None:
        return _measure(spectrum, _lone_peak(smoothed, hints), 0, hints.sign)
    if hints.mass is None:
        assert own is not None
        if hints.axis_is_open and own.charge and own.mass / own.charge > _HIGHEST_MZ:
            raise InputError(
                f"the peaks around {own.mass / own.charge:.0f} may be masses or charge states; give the protein's "
                "mass (--protein-mass), or say which the axis is (--axis)"
            )
        mass, lighter, heavier = own.mass, 2 * own.width, 2 * own.width
    else:
        mass = hints.mass
        lighter, heavier = min(_MOST_LIGHTER * mass, hints.reach), min(_MOST_HEAVIER * mass, hints.reach)

    charges = hints.charges or range(1, MAX_CHARGE + 1)
    if hints.axis == "mass" or (
        hints.axis_is_open and not (own and own.charge) and spectrum.mz[0] < mass < spectrum.mz[-1]
    ):
        charges = [0]
    elif own and own.charge and not hints.charges:
        charges = range(max(own.charge - 2, 1), own.charge + 3)
    apex, charge, share = find_apex(
        smoothed, np.linspace(mass - lighter, mass + heavier, 400), charges, hints.sign
    )
    if share < _LEAST_PROTEIN and not (own and share > 0):
        seen = f"; its strongest charge series has {found[0].mass:.0f} Da" if found else ""
        raise InputError(f"the ligand-free spectrum has no peak for a protein of {exact(mass)} Da{seen}")
    return _measure(spectrum, apex, charge, hints.sign)


def with_mass(found: list[Protein], mass: float) -> Protein | None:
    return next((each for each in found if abs(each.mass / mass - 1) < SAME_SPECIES), None)


def _lone_peak(smoothed: Smoothed, hints: Hints) -> float:
    """The tallest peak of a spectrum without charge series, if it leaves no doubt that its axis is mass."""
    position = float(smoothed.axis[smoothed.height.argmax()])
    if hints.axis == "mass" or (hints.axis_is_open and position >= _HIGHEST_MZ):
        return position
    raise InputError(
        f"the ligand-free spectrum has a peak at {position:.1f} but no series of charge states; give the "
        "protein's mass (--protein-mass) or its m/z range (--mz-range), or say that the axis is mass (--axis mass)"
    )


def _measure(spectrum: Spectrum, apex: float, charge: int, sign: int) -> Peak:
    span = 0.45 * apex / charge if charge else 0.1 * apex  # short of halfway to the next charge state
    position = np.searchsorted(spectrum.mz, to_axis(np.array(apex), charge, sign))
    nearby = spectrum.mz[max(position - 6, 0) : position + 6]
    step = float(np.median(np.diff(nearby))) * max(charge, 1)
    edges = _even_edges(apex - span, apex + span, step, most=50_000)
    first, last, width = peak_extent(centres(edges), zero_charge(spectrum, edges, [charge], sign), apex)
    low, high = np.searchsorted(spectrum.mz, to_axis(np.array([first, last]), charge, sign))
    if high - low < _FEWEST_POINTS or not step > 0:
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


def scoring_range(
    spectra: Sequence[Spectrum], peak: Peak, spacing: float
) -> tuple[tuple[float, float], list[int]]:
    """A wide window and the charge states on which to score a pipeline; no setting can narrow either."""
    below, above = 0.3 * peak.period, 0.6 * peak.period
    if not peak.charge:
        above = max(above, 4 * spacing)
    charges, _ = find_charges(spectra, peak, below)
    return _recorded(spectra, peak, peak.apex - below, peak.apex + above, reach=0), charges


def find_charges(spectra: Sequence[Spectrum], peak: Peak, reach: float) -> tuple[list[int], list[int]]:
    """The charge states with signal up to ``reach`` Da above the free protein, and strong ones left out."""
    if not peak.charge:
        return [0], []
    step = max(peak.step, peak.width / 12)
    edges = _even_edges(peak.first - peak.margin, peak.last + reach + peak.margin, step)
    heights = charge_run(spectra, edges, peak.charge, peak.sign)
    low, high = peak.apex - peak.width, peak.apex + reach + peak.width
    whole, left_out = [], []
    for charge, height in heights.items():
        if all(covers(spectrum, low, high, charge, peak.sign) for spectrum in spectra):
            whole.append(charge)
        elif height > _LEAST_CHARGE_STATE:
            left_out.append(charge)
    if not whole:
        return list(heights), []  # the extractor says which spectra fall short
    return whole, left_out
