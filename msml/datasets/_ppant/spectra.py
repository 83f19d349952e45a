"""Simulated MS2 spectra with and without phosphopantetheine."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch, check_random_state

from ..._core.checks import check_number
from ..._core.errors import InputError
from ..._core.masses import ISOTOPE, PROTON, WATER
from ..._core.spectrum import Spectrum
from ...ppant._chemistry.assignment import TRAP_CUTOFF, TRAP_LIMIT, as_spectra, recorded_range, why_unusable
from ...ppant._chemistry.ions import (
    EJECTED,
    LOSSES,
    PHOSPHATE,
    PPANT,
    expected_ions,
    thiol_name,
    thiol_shifts,
)
from .peptide_peaks import (
    Peaks,
    backbone_peaks,
    envelope,
    merge,
    noise_peaks,
    random_peptide,
    residue_masses,
)

# For each of the 11 ions, how often it appears and how strongly, at charge 2 and above. They follow the
# paper's description: pantetheine and its charged loss dominate, and neutral losses grow with the charge.
_APPEARS = np.array(
    [
        [0.9, 0.6, 0.3, 0.9, 0.65, 0.35, 0.6, 0.35, 0.25, 0.2, 0.35],
        [0.9, 0.6, 0.3, 0.85, 0.6, 0.35, 0.6, 0.6, 0.45, 0.35, 0.55],
    ]
)
_STRENGTH = np.array(
    [
        [0.6, 0.25, 0.12, 1.0, 0.4, 0.15, 0.3, 0.2, 0.15, 0.12, 0.2],
        [0.6, 0.25, 0.12, 1.0, 0.4, 0.15, 0.3, 0.45, 0.3, 0.2, 0.4],
    ]
)
_LIGHTEST_PEPTIDE = 600.0  # Da, about six residues; shorter ones are neither retained nor identifiable
_NEGATIVES = {"plain": 0.4, "phosphopeptide": 0.2, "lookalike": 0.25, "water loss": 0.15}


def make_ppant_spectra(
    n_positives: int = 200,
    n_negatives: int = 800,
    *,
    background: Sequence[Spectrum] | None = None,
    peptides: Sequence[tuple[str, int]] | None = None,
    thiol: str = "either",
    cargo: float = 0.0,
    ejection: tuple[float, float] = (0.5, 20.0),
    dropout: float = 0.0,
    mz_error: float = 0.15,
    precursor_error: float = 0.3,
    unknown_charge: float = 0.2,
    random_state: Any = None,
) -> Bunch:
    """Simulate ion-trap MS2 spectra of PPant peptides, and of peptides that are easily taken for them.

    Each characteristic ion appears only sometimes, but at least two are in every positive's scan window.
    Precursors may be one or two isotopes too heavy. The negatives are plain peptides, phosphopeptides,
    peptides with a strong water loss, and lookalikes with a strong peak at one characteristic ion.

    Parameters
    ----------
    n_positives, n_negatives : int
    background : sequence of Spectrum, optional
        Real spectra without PPant. They serve as the backbone of most simulated spectra, and as the noise
        of those built from a sequence.
    peptides : sequence of (str, int), optional
        Sequences of the positives, with the position of the modified serine counted from 1. By default they
        are random, and half have a carrier-protein motif. Cysteines are alkylated.
    thiol, cargo
        As in `msml.ppant.PPantFeatures`; "either" draws both forms.
    ejection : (float, float)
        The range of the main ejection ion's intensity over that of the strongest backbone ion.
    dropout : float
        The chance that an ion that would appear is left out after all.
    mz_error, precursor_error : float
        Each spectrum's standard deviation, in m/z, is drawn between 0 and these.
    unknown_charge : float
        The share of spectra whose charge is not stated.
    random_state : int, RandomState or None

    Returns
    -------
    Bunch
        ``X`` (list of Spectrum), ``y``, ``groups`` (one a peptide or background spectrum) and ``truth``, a
        table of ``kind``, ``peptide``, ``site``, ``charge``, ``isotope``, ``thiol`` and ``background``
        (a position in `background`, or -1).

    Examples
    --------
    >>> data = make_ppant_spectra(10, 30, random_state=0)
    >>> len(data.X), int(data.y.sum())
    (40, 10)
    """
    check_number("n_positives", n_positives, 0, integer=True)
    check_number("n_negatives", n_negatives, 0, integer=True)
    check_number("ejection's lower end", ejection[0], 0, strict=True)
    check_number("ejection's upper end", ejection[1], ejection[0])
    check_number("dropout", dropout, 0, 0.9)
    check_number("mz_error", mz_error, 0)
    check_number("precursor_error", precursor_error, 0)
    check_number("unknown_charge", unknown_charge, 0, 1)
    for sequence, site in peptides or ():
        if not 1 <= site <= len(sequence) or sequence[site - 1] != "S":
            raise InputError(f"position {site} of {sequence} is not a serine")
    real = dict(enumerate([] if background is None else as_spectra(background)))
    real = {index: spectrum for index, spectrum in real.items() if why_unusable(spectrum) is None}
    if background is not None and not real:
        raise InputError("no background spectrum has both peaks and a precursor")
    rng = np.random.default_rng(check_random_state(random_state).randint(2**31 - 1))
    maker = _Maker(rng, real, thiol_shifts(thiol, cargo), ejection, dropout, mz_error, precursor_error)

    pool = peptides or [random_peptide(rng, carrier=index % 2 == 0) for index in range(n_positives // 3 + 1)]
    drafts = []
    for index in range(n_positives):
        on_real = real and not peptides and rng.random() < 0.7
        drafts.append(maker.positive(None if on_real else pool[index % len(pool)]))
    for kind in rng.choice(list(_NEGATIVES), n_negatives, p=list(_NEGATIVES.values())):
        on_real = real and rng.random() < 0.7
        drafts.append(maker.negative(str(kind), None if on_real else random_peptide(rng, carrier=False)))
    drafts = [drafts[index] for index in rng.permutation(len(drafts))]

    spectra = [
        maker.record(draft, scan, rng.random() >= unknown_charge) for scan, draft in enumerate(drafts, 1)
    ]
    columns = ["kind", "peptide", "site", "charge", "isotope", "thiol", "background"]
    truth = pd.DataFrame([[getattr(draft, name) for name in columns] for draft in drafts], columns=columns)
    groups = np.array([draft.peptide or f"background {draft.background}" for draft in drafts])
    return Bunch(X=spectra, y=(truth["kind"] == "ppant").to_numpy(int), groups=groups, truth=truth)


@dataclass
class _Draft:
    """A spectrum in the making; its strongest backbone ion has intensity 1."""

    kind: str
    mass: float
    charge: int
    window: tuple[float, float]
    error: float
    peaks: list[Peaks] = field(default_factory=list)
    peptide: str = ""
    site: int = 0
    isotope: int = 0
    thiol: str = ""
    background: int = -1


@dataclass
class _Maker:
    rng: np.random.Generator
    real: dict[int, Spectrum]
    shifts: tuple[float, ...]
    ejection: tuple[float, float]
    dropout: float
    mz_error: float
    precursor_error: float

    def __post_init__(self) -> None:
        self.positions = np.array(list(self.real), dtype=int)

    def positive(self, peptide: tuple[str, int] | None) -> _Draft:
        rng = self.rng
        shift = float(rng.choice(self.shifts))
        draft = self._backbone("ppant", peptide, PPANT + shift, LOSSES[[0, 2, 3]] + shift)
        draft.thiol = thiol_name(shift)
        mz, charges, visible = self._ions(draft, shift)
        row = int(draft.charge > 2)
        chance = _APPEARS[row] ** rng.uniform(0.4, 1.5) * (1 - self.dropout)
        shown = visible & (rng.random(11) < chance)
        while shown.sum() < min(2, visible.sum()):
            shown |= visible & (rng.random(11) < chance)
        strength = _STRENGTH[row] ** rng.uniform(0.3, 1.2) * rng.lognormal(0, 0.6, 11)
        self._add(draft, mz[shown], charges[shown], self._between(*self.ejection) * strength[shown])
        return draft

    def negative(self, kind: str, peptide: tuple[str, int] | None) -> _Draft:
        rng = self.rng
        if kind == "phosphopeptide":
            draft = self._backbone(kind, peptide, PHOSPHATE, np.array([PHOSPHATE + WATER]))
            losses, heights = PHOSPHATE + WATER * np.arange(3), np.array([0.1, 1, 0.3])
        else:
            draft = self._backbone(kind, peptide, 0.0, np.empty(0))
            losses, heights = (
                WATER * np.arange(1, 3),
                np.array([1, 0.3]) * (1 if kind == "water loss" else 0.02),
            )
        charges = np.full(losses.size, draft.charge)
        self._add(draft, (draft.mass - losses) / charges + PROTON, charges, heights * self._between(0.5, 10))
        if kind == "lookalike":
            shift = float(rng.choice(self.shifts))
            mz, charges, visible = self._ions(draft, shift)
            # b3 of Ser-Val-Met has the very formula of alkylated pantetheine.
            ion = [0 if rng.random() < 0.6 or not visible.any() else rng.choice(np.flatnonzero(visible))]
            self._add(draft, np.nan_to_num(mz[ion], nan=EJECTED[0]), charges[ion], self._between(0.1, 1.5))
        return draft

    def _backbone(
        self, kind: str, peptide: tuple[str, int] | None, added: float, losses: np.ndarray
    ) -> _Draft:
        rng = self.rng
        source = int(rng.choice(self.positions)) if self.real else -1
        error = rng.uniform(0, self.mz_error)
        if peptide is None:
            spectrum = self.real[source]
            charge = spectrum.charge or int(rng.choice([2, 3]))
            if kind == "ppant":  # a charged loss needs a second charge, and electrospray gives one
                charge = max(charge, 2)
            # Half are made heavier, negatives too, so that the precursor alone says nothing of the class.
            extra = rng.uniform(450, 900) if rng.random() < 0.5 and charge > 1 else 0.0
            mass = ((spectrum.precursor_mz or 0) - PROTON) * charge + extra
            if mass < added + _LIGHTEST_PEPTIDE:
                mass = added + _LIGHTEST_PEPTIDE + rng.uniform(0, 400)
            low, high = recorded_range(spectrum)
            growth = (mass / charge + PROTON) / (spectrum.precursor_mz or 1)
            window = (low * growth, max(high, min(high * growth, TRAP_LIMIT)))
            peaks = [(spectrum.mz, spectrum.intensity / spectrum.intensity.max())]
            return _Draft(kind, mass, charge, window, error, peaks, background=source)
        sequence, site = peptide
        masses = residue_masses(sequence)
        masses[site - 1] += added
        mass = masses.sum() + WATER
        charge = int(rng.choice([2, 3, 4], p=[0.65, 0.33, 0.02] if mass < 2500 else [0.25, 0.65, 0.1]))
        charge = max(charge, int(mass // (TRAP_LIMIT - 200)) + 1)
        beam = rng.random() < 0.1  # a collision cell has no low-mass cut-off
        window = (100.0 if beam else TRAP_CUTOFF * (mass / charge + PROTON), TRAP_LIMIT)
        draft = _Draft(
            kind, mass, charge, window, error, [], sequence, site if added else 0, background=source
        )
        self._add(draft, *backbone_peaks(rng, sequence, masses, site, losses, charge))
        if self.real:
            noise = self.real[source]
            draft.peaks.append((noise.mz, noise.intensity / noise.intensity.max() * self._between(0.1, 0.6)))
        else:
            draft.peaks.append(noise_peaks(rng, window[0], min(window[1], mass)))
        return draft

    def _ions(self, draft: _Draft, shift: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        mz, charges = expected_ions(np.array([draft.mass]), np.array([draft.charge]), np.array([shift]))
        return mz[0], charges[0], (mz[0] > draft.window[0] + 1) & (mz[0] < draft.window[1] - 1)

    def _between(self, low: float, high: float) -> float:
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def _add(self, draft: _Draft, mz: np.ndarray, charges: np.ndarray, heights: np.ndarray | float) -> None:
        mz, heights = envelope(self.rng, mz, charges, heights * np.ones(mz.size))
        draft.peaks.append((mz + self.rng.normal(0, draft.error, mz.size), heights))

    def record(self, draft: _Draft, scan: int, state_charge: bool) -> Spectrum:
        """The spectrum as an instrument would report it."""
        rng = self.rng
        draft.isotope = int(rng.choice(3, p=[0.65, 0.25, 0.1]))
        precursor = (draft.mass + draft.isotope * ISOTOPE) / draft.charge + PROTON
        mz, intensity = merge(draft.peaks, draft.window, resolution=2 * draft.error)
        return Spectrum(
            mz,
            intensity * self._between(1e2, 1e5),
            precursor_mz=float(precursor + rng.normal(0, rng.uniform(0, self.precursor_error))),
            charge=draft.charge if state_charge else None,
            id=f"scan={scan}",
            scan=scan,
            scan_window=(float(draft.window[0]), float(draft.window[1])),
        )
