"""What a fitted charge series says of its species."""

from dataclasses import dataclass

import numpy as np

from .._points import Floats
from .._signal.isotopes import ENVELOPE_SD
from .._signal.peaks import Peaks
from .fit import TAIL_AREA, TAIL_CENTRE, Fit, mass_errors
from .search import Series

_ISOTOPE_LEAN = 0.35  # Da, by which the mean of an isotope envelope lies above the middle of its upper half
_CENTRE_ERROR = 0.04  # of a tall peak, in standard deviations
_STUDENT = 2.2  # standard errors in half a 95% interval; they rest on about a dozen stretches of residual


@dataclass(frozen=True)
class Species:
    """One mass with its charge states. On an axis of mass, there is the one charge 1."""

    mass: float  # Da, at the middle of the upper half of its peak
    margin: float  # half of the 95% interval, in Da
    trail: float  # in Da, by which its tail raises the mean of the peak; it widens the interval upwards
    width: float  # the standard deviation of its peak, over its mass
    charges: np.ndarray  # ascending, without a sign
    areas: Floats  # of each charge state, over ln(m/z)
    heights: Floats
    log_odds: float  # against chance
    rivals: Floats  # rows of a mass that another charge would give, and its log odds against this one

    @property
    def area(self) -> float:
        return float(self.areas.sum())

    @property
    def mean_charge(self) -> float:
        return float(self.charges @ self.areas / self.area)

    @property
    def confidence(self) -> float:
        """The probability that the series is real, and has this charge."""
        return float(np.exp(-np.logaddexp.reduce([0.0, -self.log_odds, *self.rivals[:, 1]])))


def measure_species(fit: Fit, series: list[Series], has_isotopes: np.ndarray) -> list[Species]:
    """Return a species for each of the ``series`` that were fitted."""
    records, charges, areas, heights = fit.species, fit.ions["charge"], fit.ion_areas, fit.ions["height"]
    widths = np.exp(records["log_width"])
    # The middle of a skewed peak is a convention; the interval reaches to its apex and to its mean.
    lean = widths * np.sinh(records["skew"])
    masses = np.exp(records["log_mass"] + lean)
    # Isotopes skew a peak too little for the fit to see, as far as they make up its width.
    isotopic = _ISOTOPE_LEAN * np.minimum(ENVELOPE_SD**2 / masses / widths**2, 1)
    errors = np.minimum(mass_errors(fit), widths)
    margins = np.hypot(masses * _STUDENT * errors, np.maximum(masses * np.abs(lean), isotopic))
    masses += has_isotopes * isotopic
    tails = TAIL_AREA * records["tail"] / np.sqrt(2 * np.pi)
    trails = masses * widths * np.exp(records["skew"]) * TAIL_CENTRE * tails / (1 + tails)
    found = []
    for k, each in enumerate(series):
        own = slice(records["first_ion"][k], records["end_ion"][k])
        rivals = each.rivals * [masses[k] / each.charges[each.heights.argmax()], 1]
        width, states = widths[k] * np.cosh(records["skew"][k]), (charges[own], areas[own], heights[own])
        found.append(Species(masses[k], margins[k], trails[k], width, *states, each.log_odds, rivals))
    return found


def opposes_polarity(series: list[Series], peaks: Peaks, carrier: float) -> bool:
    """Whether the largest series shows clearly that each charge removes what it was taken to add, or the reverse."""
    largest = max(series, key=lambda each: each.heights.sum(), default=None)
    if largest is None or len(largest.charges) < 2:
        return False
    centres = np.exp(peaks.position[largest.peaks])
    weakness = np.sqrt(largest.heights.max() / largest.heights)
    errors = _CENTRE_ERROR * centres * peaks.width[largest.peaks] * weakness
    (_, shift), covariance = np.polyfit(1 / largest.charges, centres, 1, w=1 / errors, cov="unscaled")
    error = np.sqrt(covariance[1, 1])
    return bool(error < 0.2 and abs(shift + 2 * carrier) < max(2 * error, 0.2))
