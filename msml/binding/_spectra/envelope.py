"""Compare a titration's charge states: which hold something else, and what lies beyond the scan.

``areas`` has the shape (n_spectra, n_charges, n_peaks). Binding often shifts the charges, so single charge states
may give very different constants while their sum is right. The sum is wrong if one of them holds another species,
or if one is missing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import linregress

from ..._core.spectrum import Spectrum
from .._titration.fractions import TINY, mean_count
from .survey import Peak, covers

# Signal that does not bind counts if it is this share of the protein, this share of its charge state's free
# protein, and this many standard errors.
_LEAST_INERT, _LEAST_INERT_IN_CHARGE, _INERT_ERRORS = 0.01, 0.3, 4
_FEWEST_SPECTRA = 4
_LEAST_FALL = 0.4  # of the free protein over the titration; with less, nothing shows as inert
_LAGGING = 0.7  # an inert charge state binds less than this share of what the tallest does
_LEAST_STATE = 0.02  # of all signal, for a bound state to have an envelope of its own
_LEAST_CHARGE = 0.03  # of a state's tallest charge, to count in its envelope
_SAME_ENVELOPE = 0.1  # difference of the mean charges
# What lies beyond the scan is put back only if it is the lesser part, and the rest follows a Gaussian this closely.
_LEAST_RECOVERY, _MOST_ENVELOPE_MISFIT = 0.5, 0.025
HARMLESS_BIAS = 1.1  # the factor by which missing charge states may change a ratio of peaks
_MINOR_CHARGE = 0.05  # the share of the signal below which a charge state that other ions overlay is given up
_STEPS_BEYOND = np.arange(1, 8)  # charges to which an envelope is continued
_KD_GRID = np.geomspace(1e-4, 1e3, 1000)  # as multiples of the highest concentration


def bound_by_charge(areas: np.ndarray) -> np.ndarray:
    """The mean number bound, (n_spectra, n_charges); NaN where a charge state has next to no signal."""
    totals = areas.sum(axis=2)
    seen = totals > _LEAST_CHARGE / 3 * totals.max(axis=1, keepdims=True)
    return np.where(seen, mean_count(areas) / (totals + TINY), np.nan)


def apparent_kd(areas: np.ndarray, free: np.ndarray, n_sites: int) -> np.ndarray:
    """Each charge state's Kd per site, as if the sites were identical, given the free ligand."""
    if not free.any():
        return np.full(areas.shape[1], np.nan)
    specific = areas[..., : n_sites + 1]
    weights = specific.sum(axis=2) / (areas.sum(axis=(1, 2))[:, None] + TINY)
    filled = mean_count(specific) / (specific.sum(axis=2) + TINY) / n_sites
    trials = _KD_GRID * free.max()
    curves = free / (free + trials[:, None])
    misfit = (weights * (filled - curves[..., None]) ** 2).sum(axis=1)
    return np.where(weights.any(axis=0), trials[misfit.argmin(axis=0)], np.nan)


def are_inert(areas: np.ndarray) -> np.ndarray:
    """Which charge states have signal that stays at the free protein's mass whatever the ligand.

    However binding shifts the charges, the free protein must fade at all of them alike.
    """
    found = np.zeros(areas.shape[1], dtype=bool)
    shares = areas / (areas.sum(axis=(1, 2), keepdims=True) + TINY)
    free = shares[..., 0]
    emptiest, fullest = free.sum(axis=1).argmax(), free.sum(axis=1).argmin()
    tallest = free[emptiest].argmax()
    if len(areas) < _FEWEST_SPECTRA or free[fullest, tallest] > (1 - _LEAST_FALL) * free[emptiest, tallest]:
        return found
    bound = 1 - free[fullest] / (shares[fullest].sum(axis=1) + TINY)
    for charge in np.flatnonzero(bound < _LAGGING * bound[tallest]):
        line = linregress(free[:, tallest], free[:, charge])
        least = (
            _LEAST_INERT,
            _LEAST_INERT_IN_CHARGE * free[emptiest, charge],
            _INERT_ERRORS * line.intercept_stderr,
        )
        found[charge] = line.intercept > max(least)
    return found


@dataclass(frozen=True)
class Envelopes:
    """How each bound state that is strong enough to tell spreads over the charges."""

    charges: np.ndarray
    states: np.ndarray
    shares: np.ndarray  # of shape (n_states, n_charges); each row sums to 1

    @classmethod
    def of(cls, areas: np.ndarray, charges: Sequence[int]) -> "Envelopes":
        pooled = (areas / (areas.sum(axis=(1, 2), keepdims=True) + TINY)).sum(axis=0).T
        totals = pooled.sum(axis=1)
        states = np.flatnonzero(totals > _LEAST_STATE * totals.sum())
        return cls(np.array(charges), states, pooled[states] / totals[states, None])

    @property
    def differ(self) -> bool:
        """Whether binding shifts the charges."""
        return len(self.states) > 1 and bool(np.ptp(self.shares @ self.charges) > _SAME_ENVELOPE)

    def bias(self, chosen: Sequence[int]) -> float:
        """The factor by which a sum over these charges alone misjudges the ratio of two states."""
        held = self.shares[:, np.isin(self.charges, chosen)].sum(axis=1) + TINY
        return float(held.max() / held.min()) if len(held) else 1.0

    def recovery(self, cut_sides: list[int], n_peaks: int) -> tuple[np.ndarray, bool]:
        """The share of each state's ions that was recorded, and whether all envelopes bear out the estimate."""
        missing, are_gaussian = zip(
            *(self._missing(shares, cut_sides) for shares in self.shares), strict=True
        )
        recovered = 1 / (1 + np.array(missing))
        trusted = all(are_gaussian) and recovered.min() > _LEAST_RECOVERY
        return np.interp(np.arange(n_peaks), self.states, recovered), trusted

    def _missing(self, shares: np.ndarray, cut_sides: list[int]) -> tuple[float, bool]:
        """Continue an envelope as a Gaussian. If it is none, guess that one more charge is like the last."""
        clear = shares > _LEAST_CHARGE * shares.max()
        ends = {side: _end(side) for side in cut_sides if clear[_end(side)]}
        guess = float(shares[list(ends.values())].sum())
        if clear.sum() < 3:
            return guess, not ends
        parabola = np.polyfit(self.charges[clear], np.log(shares[clear]), 2, w=np.sqrt(shares[clear]))
        if parabola[0] >= 0:
            return guess, False
        beyond = [self.charges[end] + side * _STEPS_BEYOND for side, end in ends.items()]
        misfit = np.abs(np.exp(np.polyval(parabola, self.charges)) - shares).max()
        return float(np.exp(np.polyval(parabola, np.array(beyond))).sum()), misfit < _MOST_ENVELOPE_MISFIT


def _end(side: int) -> int:
    """The position of the last charge state on this side."""
    return 0 if side < 0 else -1


def cut_sides(spectra: Sequence[Spectrum], peak: Peak, charges: Sequence[int], reach: float) -> list[int]:
    """-1 if the scan does not hold the next lower charge state, and 1 if not the next higher."""
    low, high = peak.apex - peak.width, peak.apex + reach + peak.width
    neighbours = {-1: min(charges) - 1, 1: max(charges) + 1}
    return [
        side
        for side, charge in neighbours.items()
        if charge and not all(covers(spectrum, low, high, charge, peak.sign) for spectrum in spectra)
    ]


@dataclass
class ChargeFindings:
    """What the comparison of the charge states found."""

    used: list[int]
    inert: list[int]  # those that hold something else
    inert_matters: bool = False  # they hold protein too, and binding shifts the charges
    cut: bool = False  # the scan ends inside the envelopes, and that matters
    recovery: np.ndarray | None = None  # of each bound state, where the cut hits them unequally
    bias: float = 1.0  # the factor by which missing charge states change a ratio of peaks


def compare_charges(
    areas: np.ndarray, overlaid: np.ndarray, charges: list[int], given: list[int] | None, sides: list[int]
) -> ChargeFindings:
    """``areas`` are those of ``charges``: all with signal, and those that the user has ``given``."""
    is_minor = areas.sum(axis=(0, 2)) < _MINOR_CHARGE * areas.sum()
    clean = ~(are_inert(areas) | (overlaid & is_minor))
    clean_charges = np.array(charges)[clean].tolist()
    found = ChargeFindings(given or clean_charges, np.array(charges)[~clean].tolist())
    envelopes = Envelopes.of(areas[:, clean], clean_charges)
    if given:
        found.inert = [charge for charge in found.inert if charge in given]
        found.inert_matters = bool(found.inert) and not is_minor[np.isin(charges, found.inert)].all()
        found.bias = envelopes.bias(given)
        return found
    if not envelopes.differ:
        return found
    complexes = areas[..., 1:].sum(axis=(0, 2))
    found.inert_matters = bool(complexes[~clean].sum() > _LEAST_CHARGE * complexes.sum())
    # An inert charge state at an end of the run shows that the protein's envelope ended before the scan did.
    sides = [side for side in sides if clean[_end(side)]]
    recovery, trusted = envelopes.recovery(sides, areas.shape[2])
    found.bias = float(recovery.max() / recovery.min())
    found.cut = found.bias > HARMLESS_BIAS
    if found.cut and trusted:
        found.recovery = recovery
    return found
