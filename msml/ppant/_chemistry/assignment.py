"""Assign a modification's ions to peaks, many spectra at a time, and infer charge, isotope state and thiol form."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import chain, compress
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ..._core.masses import ISOTOPE, PROTON
from ..._core.spectrum import Spectrum
from .ions import PPANT_IONS, IonSet
from .peaks import Peaks, block_size, greatest_of_each
from .spectra import candidate_charges, precursor_fault, recorded_range
from .thiols import thiol_name

WORST_RANK = 200  # a weaker peak counts as this, and so does an absent ion, however many peaks there are
_ENVELOPE = 2  # heavier isotopes that belong to an ion
_HEAVY_ION = 900  # Da; only above this may an isotope outgrow the monoisotopic peak
# Heavier isotopes and larger errors count a little less, which settles states that cover the same peaks.
_ISOTOPE_PENALTY = 0.1
_ERROR_PENALTY = 0.3


@dataclass(frozen=True)
class MatchRules:
    """As the parameters of `PPantFeatures`."""

    tolerance: float = 800.0
    charges: Sequence[int] = (2, 3)
    isotope_states: int = 3
    trust_charge: bool = True
    ejected_weight: float = 1.0
    ions: IonSet = PPANT_IONS


@dataclass
class FoundIons:
    """What was found in n spectra under each one's best hypothesis; the last six arrays are (n, ions)."""

    usable: np.ndarray
    charge: np.ndarray
    isotope: np.ndarray  # how many isotopes above the monoisotopic one the stated precursor is
    mass: np.ndarray  # neutral and monoisotopic
    shift: np.ndarray  # mass on the thiol
    explained: np.ndarray  # share of the total intensity
    expected: np.ndarray
    observed: np.ndarray  # m/z of the strongest peak in the ion's isotope envelope; NaN if absent
    rank: np.ndarray
    error: np.ndarray  # ppm, from the nearest isotope; NaN if absent
    intensity: np.ndarray  # relative to the base peak
    observable: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence[Self], rows: np.ndarray | slice = slice(None)) -> Self:
        """These rows of the parts, one after another."""
        return cls(
            *(np.concatenate([getattr(part, field.name) for part in parts])[rows] for field in fields(cls))
        )

    @property
    def present(self) -> np.ndarray:
        return ~np.isnan(self.observed)

    def describe(self, ions: IonSet = PPANT_IONS) -> pd.DataFrame:
        """The table of `PPantFeatures.describe`. Only PPant has a thiol."""
        present = self.present
        patterns = list(map(tuple, present.tolist()))
        spelled = {pattern: " ".join(compress(ions.names, pattern)) for pattern in set(patterns)}
        shifts = self.shift.tolist()
        thiols = {shift: thiol_name(shift) if ions is PPANT_IONS else "" for shift in set(shifts)}
        columns = {
            "charge": self.charge,
            "isotope": self.isotope,
            "thiol": [thiols[shift] for shift in shifts],
            "n_ions": present.sum(axis=1),
            "explained": self.explained,
            "ions": [spelled[pattern] for pattern in patterns],
        }
        return pd.DataFrame(columns)


def match_ions(
    spectra: Sequence[Spectrum], shifts: Sequence[float] | np.ndarray, rules: MatchRules
) -> FoundIons:
    """Try every charge, thiol mass and isotope state, and keep what explains most of the intensity.

    An ion is present if a peak lies within the tolerance of its monoisotopic m/z. Each peak counts for
    its nearest isotope only: above m/z 1254, 800 ppm is wider than the isotope spacing. The thiol
    masses, ``shifts``, are the same for all spectra or have a row for each.
    """
    shifts = np.broadcast_to(shifts, (len(spectra), np.shape(shifts)[-1]))
    size = block_size(spectra)
    blocks = [
        _match_block(spectra[first : first + size], shifts[first : first + size], rules)
        for first in range(0, max(len(spectra), 1), size)
    ]
    return FoundIons.joined(blocks)


class _Options:
    """Each spectrum with each charge and thiol mass. The arrays of ions are (n_options, ions)."""

    def __init__(
        self, spectra: Sequence[Spectrum], usable: np.ndarray, shifts: np.ndarray, rules: MatchRules
    ) -> None:
        tried = [candidate_charges(spectrum, rules.charges, rules.trust_charge) for spectrum in spectra]
        row_of_charge = np.repeat(np.arange(len(spectra)), np.fromiter(map(len, tried), int))
        self.spectrum = row_of_charge.repeat(shifts.shape[1])
        self.charge = np.fromiter(chain.from_iterable(tried), int).repeat(shifts.shape[1])
        self.shift = shifts[row_of_charge].ravel()
        precursor = np.array([spectrum.precursor_mz or np.nan for spectrum in spectra])
        self.mass = (precursor[self.spectrum] - PROTON) * self.charge
        self.expected, self.ion_charge = rules.ions.expected(self.mass, self.charge, self.shift)
        self.expected[~usable[self.spectrum]] = np.nan
        self.width = self.expected * rules.tolerance * 1e-6
        self.spacing = ISOTOPE / self.ion_charge
        self.is_ejected = rules.ions.is_ejected
        self.state_step = self.spacing * ~self.is_ejected  # the ejected ions do not move with the precursor


class _Assignment(NamedTuple):
    """For each pair of an ion and a peak."""

    belongs: np.ndarray  # the ion is present, and the peak is in its envelope
    isotope: np.ndarray
    residual: np.ndarray  # m/z from that isotope


class _Pairs:
    """Each ion of each option, paired with every peak that is near enough to matter in some isotope state."""

    def __init__(self, options: _Options, peaks: Peaks, n_states: int) -> None:
        lowest = options.expected - (n_states - 1) * options.state_step - options.width
        highest = options.expected + _ENVELOPE * options.spacing + options.width
        slot, peak = peaks.between(options.spectrum, lowest, highest)
        has_height = peaks.height[peak] > 0

        self.n_slots, self.n_options = lowest.size, options.spectrum.size
        self.slot = slot[has_height]  # counts through the ions of all options
        self.option, self.ion = np.divmod(self.slot, max(options.is_ejected.size, 1))
        self.is_ejected = options.is_ejected[self.ion]
        self.peak = peak[has_height]
        self.height = peaks.height[self.peak]
        expected = options.expected.take(self.slot)
        self.distance = peaks.mz[self.peak] - expected
        self.width = options.width.take(self.slot)
        self.spacing = options.spacing.take(self.slot)
        self.state_step = options.state_step.take(self.slot)
        self.growth = np.maximum(1, expected * options.ion_charge.take(self.slot) / _HEAVY_ION) ** 2

    def assign(self, state: int | np.ndarray) -> _Assignment:
        offset = self.distance + state * self.state_step
        isotope = np.rint(offset / self.spacing).clip(0, _ENVELOPE)
        residual = offset - isotope * self.spacing
        is_monoisotopic = np.abs(offset) <= self.width
        monoisotopic_height = np.zeros(self.n_slots)
        np.maximum.at(monoisotopic_height, self.slot[is_monoisotopic], self.height[is_monoisotopic])
        # A taller peak than this is another ion's.
        tallest = monoisotopic_height[self.slot] * np.where(isotope > 0, self.growth, 1)
        return _Assignment((self.height <= tallest) & (np.abs(residual) <= self.width), isotope, residual)

    def merit(self, state: int, ejected_weight: float) -> np.ndarray:
        """For each option, the intensity that its ions explain in this isotope state."""
        belongs, isotope, residual = self.assign(state)
        error = np.minimum(np.abs(residual) / self.spacing, 1)
        weight = 1 - _ISOTOPE_PENALTY * isotope - _ERROR_PENALTY * error
        weight[self.is_ejected] *= ejected_weight
        return np.bincount(self.option, belongs * self.height * weight, self.n_options)


def _match_block(spectra: Sequence[Spectrum], shifts: np.ndarray, rules: MatchRules) -> FoundIons:
    n_spectra = len(spectra)
    peaks = Peaks(spectra)
    usable = np.array([precursor_fault(spectrum) is None for spectrum in spectra], dtype=bool)
    totals = peaks.of_each_spectrum(np.add)
    usable &= totals > 0
    options = _Options(spectra, usable, shifts, rules)
    pairs = _Pairs(options, peaks, rules.isotope_states)

    merit = np.column_stack(
        [pairs.merit(state, rules.ejected_weight) for state in range(rules.isotope_states)]
    )
    states = merit.argmax(axis=1)
    best = greatest_of_each(options.spectrum, merit.max(axis=1))  # an option for each spectrum
    expected = options.expected[best] - states[best, None] * options.state_step[best]

    assignment = pairs.assign(states[pairs.option])
    owner = options.spectrum[pairs.option]
    kept = np.flatnonzero(assignment.belongs & (pairs.option == best[owner]))
    distinct = kept[np.unique(pairs.peak[kept], return_index=True)[1]]
    explained = np.bincount(owner[distinct], pairs.height[distinct], n_spectra)

    strongest = kept[greatest_of_each(pairs.slot[kept], pairs.height[kept])]  # a pair for each present ion
    cells = owner[strongest], pairs.ion[strongest]
    observed = np.full(expected.shape, np.nan)
    observed[cells] = peaks.mz[pairs.peak[strongest]]
    error = np.full(expected.shape, np.nan)
    error[cells] = 1e6 * assignment.residual[strongest] / expected[cells]
    heights = np.zeros(expected.shape)
    heights[cells] = pairs.height[strongest]
    base_peak = peaks.of_each_spectrum(np.maximum)
    window = np.array([recorded_range(spectrum) for spectrum in spectra]).reshape(n_spectra, 2)
    return FoundIons(
        usable=usable,
        charge=options.charge[best],
        isotope=states[best],
        mass=options.mass[best] - states[best] * ISOTOPE,
        shift=options.shift[best],
        explained=explained / np.where(totals > 0, totals, 1),
        expected=expected,
        observed=observed,
        rank=_ranks(peaks, heights),
        error=error,
        intensity=heights / np.where(base_peak > 0, base_peak, 1)[:, None],
        observable=(heights > 0) | ((expected >= window[:, :1]) & (expected <= window[:, 1:])),
    )


def _ranks(peaks: Peaks, heights: np.ndarray) -> np.ndarray:
    """Those of the ions' heights (n, ions) among their spectrum's peaks."""
    by_spectrum, n_not_taller = peaks.height.copy(), np.zeros(heights.shape, dtype=int)
    starts, ends = (peaks.ends - peaks.counts).tolist(), peaks.ends.tolist()
    for row in np.flatnonzero(heights.any(axis=1)).tolist():
        own = by_spectrum[starts[row] : ends[row]]
        own.sort()
        n_not_taller[row] = own.searchsorted(heights[row], "right")
    return np.where(heights > 0, np.minimum(peaks.counts[:, None] + 1 - n_not_taller, WORST_RANK), WORST_RANK)
