"""Assign the 11 ions to peaks, many spectra at a time, and infer charge, isotope state and thiol form."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import chain

import numpy as np

from ..._core.errors import InputError
from ..._core.masses import ISOTOPE, PROTON
from ..._core.spectrum import Spectrum
from .ions import expected_ions

WORST_RANK = 200  # a weaker peak counts as this, and so does an absent ion, however many peaks there are
TRAP_CUTOFF, TRAP_LIMIT = 0.28, 2000.0  # an ion trap sees from this share of the precursor's m/z to this m/z
_HEAVIEST = 20_000.0  # m/z
_ENVELOPE = 2  # heavier isotopes that belong to an ion
_BLOCK = 250  # spectra; their peaks then fit the processor's cache
_STRIDE = 1e5  # keeps the spectra of a block apart on one m/z axis


@dataclass
class Matches:
    """What was found in n spectra under each one's best hypothesis; the last six arrays are (n, 11)."""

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

    @property
    def present(self) -> np.ndarray:
        return ~np.isnan(self.observed)


def as_spectra(X: object) -> list[Spectrum]:
    """``X`` as a list, if it is a sequence of `Spectrum`."""
    try:
        spectra = list(X)  # type: ignore[call-overload]
    except TypeError:
        spectra = None
    if spectra is None or not all(isinstance(spectrum, Spectrum) for spectrum in spectra):
        raise InputError("expected a sequence of Spectrum, as msml.io.read_spectra returns")
    return spectra


def why_unusable(spectrum: Spectrum) -> str | None:
    """Why no PPant ion can be looked for in a spectrum, if so."""
    if not spectrum.mz.size or spectrum.intensity.max() <= 0:
        return "no peaks"
    return _precursor_fault(spectrum)


def _precursor_fault(spectrum: Spectrum) -> str | None:
    if spectrum.precursor_mz is None:
        return "no precursor"
    if spectrum.precursor_mz > _HEAVIEST:
        return "a precursor too heavy for a peptide"
    if spectrum.polarity == -1 or (spectrum.charge or 0) < 0:
        return "negative ions"
    return None


def recorded_range(spectrum: Spectrum) -> tuple[float, float]:
    """The scan window; without one, an ion trap's, widened to the peaks that are there."""
    if spectrum.scan_window:
        return spectrum.scan_window
    low = TRAP_CUTOFF * (spectrum.precursor_mz or 0.0)
    if not spectrum.mz.size:
        return low, TRAP_LIMIT
    return min(low, spectrum.mz[0]), max(TRAP_LIMIT, spectrum.mz[-1])


def candidate_charges(spectrum: Spectrum, charges: Sequence[int], trust_charge: bool) -> tuple[int, ...]:
    if spectrum.charge and trust_charge:
        return (spectrum.charge,)
    stated = (spectrum.charge,) if spectrum.charge else tuple(z for z in spectrum.possible_charges if z > 0)
    return stated if stated and trust_charge else tuple(dict.fromkeys((*stated, *charges)))


def match_ions(
    spectra: Sequence[Spectrum],
    shifts: Sequence[float] | np.ndarray,
    tolerance: float = 800.0,
    charges: Sequence[int] = (2, 3),
    n_states: int = 3,
    trust_charge: bool = True,
) -> Matches:
    """Try every charge, thiol mass and isotope state, and keep what explains most of the intensity.

    An ion is present if a peak lies within ``tolerance`` (ppm) of its monoisotopic m/z. Each peak counts for
    its nearest isotope only: above m/z 1254, 800 ppm is wider than the isotope spacing. The thiol
    masses, ``shifts``, are the same for all spectra or have a row for each.
    """
    masses = np.broadcast_to(shifts, (len(spectra), np.shape(shifts)[-1]))
    parts = [slice(first, first + _BLOCK) for first in range(0, max(len(spectra), 1), _BLOCK)]
    blocks = [_match_block(spectra[p], masses[p], tolerance, charges, n_states, trust_charge) for p in parts]
    return Matches(*(np.concatenate([getattr(block, f.name) for block in blocks]) for f in fields(Matches)))


def _match_block(
    spectra: Sequence[Spectrum],
    shifts: np.ndarray,
    tolerance: float,
    charges: Sequence[int],
    n_states: int,
    trust_charge: bool,
) -> Matches:
    n = len(spectra)
    sizes = np.array([spectrum.mz.size for spectrum in spectra], dtype=int)
    mz = np.concatenate([np.empty(0), *(spectrum.mz for spectrum in spectra)])
    height = np.concatenate([np.empty(0), *(spectrum.intensity for spectrum in spectra)]).clip(0)
    owner_of_peak = np.repeat(np.arange(n), sizes)
    total = np.zeros(n)
    total[sizes > 0] = np.add.reduceat(height, (np.cumsum(sizes) - sizes)[sizes > 0])
    usable = np.array([_precursor_fault(spectrum) is None for spectrum in spectra], dtype=bool) & (total > 0)
    precursor = np.array([spectrum.precursor_mz or np.nan for spectrum in spectra])

    # An option is a spectrum with one charge and one thiol mass.
    tried = [candidate_charges(spectrum, charges, trust_charge) for spectrum in spectra]
    by_charge = np.repeat(np.arange(n), np.array([len(own) for own in tried], dtype=int))
    charge = np.fromiter(chain.from_iterable(tried), int).repeat(shifts.shape[1])
    owner, shift = by_charge.repeat(shifts.shape[1]), shifts[by_charge].ravel()
    expected, ion_charge = expected_ions((precursor[owner] - PROTON) * charge, charge, shift)
    expected[~usable[owner]] = np.nan
    spacing = ISOTOPE / ion_charge
    state_step = spacing * (np.arange(11) >= 3)  # the ejected ions do not move with the precursor

    # Every peak near enough to an ion to matter in some state, as pairs of (option and ion, peak).
    width = expected * tolerance * 1e-6
    axis = np.minimum(mz, _STRIDE / 2) + owner_of_peak * _STRIDE
    centre = np.nan_to_num(expected, nan=-_STRIDE / 4).clip(max=_STRIDE / 4) + owner[:, None] * _STRIDE
    reach = np.nan_to_num(width).clip(max=100)
    low = np.searchsorted(axis, (centre - (n_states - 1) * state_step - reach).ravel())
    counts = np.searchsorted(axis, (centre + _ENVELOPE * spacing + reach).ravel(), "right") - low
    slot = np.repeat(np.arange(counts.size), counts)
    peak = np.arange(slot.size) + np.repeat(low - (np.cumsum(counts) - counts), counts)
    slot, peak = slot[height[peak] > 0], peak[height[peak] > 0]
    distance = mz[peak] - expected.ravel()[slot]
    pair_spacing, pair_width, pair_step = spacing.ravel()[slot], width.ravel()[slot], state_step.ravel()[slot]
    pair_height = height[peak]
    # An isotope may outgrow the monoisotopic peak only in a heavy ion; else it is another ion's peak.
    pair_growth = np.maximum(1, (expected * ion_charge).ravel()[slot] / 900) ** 2

    def assign(state: int | np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each pair: whether the peak is in a present ion's envelope, which isotope, how far off."""
        offset = distance + state * pair_step
        isotope = np.rint(offset / pair_spacing).clip(0, _ENVELOPE)
        residual = offset - isotope * pair_spacing
        first, matched = np.zeros(counts.size), np.abs(offset) <= pair_width
        np.maximum.at(first, slot[matched], pair_height[matched])
        plausible = pair_height <= first[slot] * np.where(isotope > 0, pair_growth, 1)
        return plausible & (np.abs(residual) <= pair_width), isotope, residual

    # Heavier isotopes and larger errors count a little less, which settles states that cover the same peaks.
    option = slot // 11
    merit = np.empty((owner.size, n_states))
    for state in range(n_states):
        member, isotope, residual = assign(state)
        weight = 1 - 0.1 * isotope - 0.3 * np.minimum(np.abs(residual) / pair_spacing, 1)
        merit[:, state] = np.bincount(option, member * pair_height * weight, owner.size)
    states = merit.argmax(axis=1)
    order = np.lexsort((-merit.max(axis=1), owner))
    best = order[np.searchsorted(owner[order], np.arange(n))]

    member, _, residual = assign(states[option])
    kept = np.flatnonzero(member & (best[owner[option]] == option))
    explained_peaks = np.unique(peak[kept])
    explained = np.bincount(owner_of_peak[explained_peaks], height[explained_peaks], n)
    kept = kept[np.lexsort((-height[peak[kept]], slot[kept]))]
    kept = kept[np.unique(slot[kept], return_index=True)[1]]  # the strongest peak of each envelope
    at = owner[option[kept]], slot[kept] % 11

    expected = expected[best] - states[best, None] * state_step[best]
    observed, error, strongest = np.full((n, 11), np.nan), np.full((n, 11), np.nan), np.zeros((n, 11))
    observed[at], strongest[at] = mz[peak[kept]], height[peak[kept]]
    error[at] = 1e6 * residual[kept] / expected[at]
    below, base = np.zeros((n, 11), dtype=int), np.ones(n)
    for index in np.flatnonzero(strongest.any(axis=1)).tolist():
        ladder = spectra[index].intensity.copy()
        ladder.sort()
        below[index], base[index] = ladder.searchsorted(strongest[index], "right"), ladder[-1]
    rank = sizes[:, None] + 1 - below
    window = np.array([recorded_range(spectrum) for spectrum in spectra]).reshape(n, 2)
    return Matches(
        usable=usable,
        charge=charge[best],
        isotope=states[best],
        mass=(precursor - PROTON) * charge[best] - states[best] * ISOTOPE,
        shift=shift[best],
        explained=explained / np.where(total > 0, total, 1),
        expected=expected,
        observed=observed,
        rank=np.where(strongest > 0, np.minimum(rank, WORST_RANK), WORST_RANK),
        error=error,
        intensity=strongest / base[:, None],
        observable=(strongest > 0) | ((expected >= window[:, :1]) & (expected <= window[:, 1:])),
    )


def simple_scores(matches: Matches, tolerance: float) -> dict[str, np.ndarray]:
    """The paper's four scores to compare with, signed so that higher means more like PPant."""
    return {
        "sum of ranks": -matches.rank.sum(axis=1),
        "sum of ppm errors": -np.nan_to_num(np.abs(matches.error), nan=tolerance).sum(axis=1),
        "number of ions": matches.present.sum(axis=1),
        "explained intensity": matches.explained,
    }
