"""Build one simulated ion-trap spectrum: a backbone, real or from a sequence, and the ions of its kind."""

from dataclasses import dataclass

import numpy as np

from ..._core.masses import PROTON, WATER
from ..._core.spectrum import Spectrum
from ...ppant._chemistry.ions import EJECTED_PANT, N_IONS, PHOSPHATE, neutral_mass
from ...ppant._chemistry.spectra import TRAP_CUTOFF, TRAP_LIMIT, recorded_range
from .draft import Draft, Maker, Sited, log_uniform
from .peptide_peaks import backbone_peaks, envelope, merge, noise_peaks, residue_masses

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
_LONG_PEPTIDE = 2500  # Da, from which three charges are commoner than two
_ISOTOPE_STATES = (0.65, 0.25, 0.1)  # how often the stated precursor is 0, 1 and 2 isotopes too heavy
_COLLISION_CELL = 0.1  # the share of spectra without an ion trap's low-mass cut-off


@dataclass
class TrapMaker(Maker):
    """The settings of `make_ppant_spectra`."""

    dropout: float
    mz_error: float
    precursor_error: float

    def _add_arm(self, draft: Draft, shift: float) -> None:
        rng = self.rng
        mz, charges, visible = self._ions(draft, shift)
        charge_class = int(draft.charge > 2)
        chance = _APPEARS[charge_class] ** rng.uniform(0.4, 1.5) * (1 - self.dropout)
        shown = visible & (rng.random(N_IONS) < chance)
        while shown.sum() < min(2, visible.sum()):
            shown |= visible & (rng.random(N_IONS) < chance)
        strength = _STRENGTH[charge_class] ** rng.uniform(0.3, 1.2) * rng.lognormal(0, 0.6, N_IONS)
        self._add(draft, mz[shown], charges[shown], log_uniform(rng, *self.ejection) * strength[shown])

    def negative(self, kind: str, peptide: Sited | None) -> Draft:
        rng = self.rng
        if kind == "phosphopeptide":
            draft = self._backbone(kind, peptide, PHOSPHATE, np.array([PHOSPHATE + WATER]))
            losses = PHOSPHATE + WATER * np.arange(3)
            heights = np.array([0.1, 1, 0.3])
        else:
            draft = self._backbone(kind, peptide, 0.0, np.empty(0))
            losses = WATER * np.arange(1, 3)
            heights = np.array([1, 0.3]) * (1 if kind == "water loss" else 0.02)
        charges = np.full(losses.size, draft.charge)
        self._add(
            draft, (draft.mass - losses) / charges + PROTON, charges, heights * log_uniform(rng, 0.5, 10)
        )
        if kind == "lookalike":
            mz, charges, visible = self._ions(draft, self._any_shift())
            # Mostly at the ejected pantetheine: b3 of Ser-Val-Met has the very formula of the alkylated one.
            at_pant = rng.random() < 0.6 or not visible.any()
            ion = [0] if at_pant else [rng.choice(np.flatnonzero(visible))]
            self._add(
                draft, np.nan_to_num(mz[ion], nan=EJECTED_PANT), charges[ion], log_uniform(rng, 0.1, 1.5)
            )
        return draft

    def _backbone(self, kind: str, peptide: Sited | None, added: float, losses: np.ndarray) -> Draft:
        rng = self.rng
        source = self._any_background()
        error = rng.uniform(0, self.mz_error)
        if peptide is None:
            return self._real_backbone(kind, source, added, error)
        sequence, site = peptide
        masses = residue_masses(sequence)
        masses[site - 1] += added
        mass = masses.sum() + WATER
        charge = int(
            rng.choice([2, 3, 4], p=[0.65, 0.33, 0.02] if mass < _LONG_PEPTIDE else [0.25, 0.65, 0.1])
        )
        charge = max(charge, int(mass // (TRAP_LIMIT - 200)) + 1)  # the precursor must be in the trap's range
        low = 100.0 if rng.random() < _COLLISION_CELL else TRAP_CUTOFF * (mass / charge + PROTON)
        draft = Draft(kind, mass, charge, (low, TRAP_LIMIT), error, peptide=sequence, background=source)
        if added:
            draft.site = site
        self._add(draft, *backbone_peaks(rng, sequence, masses, site, losses, charge))
        if self.real:
            draft.add_real(self.real[source], log_uniform(rng, 0.1, 0.6))
        else:
            draft.peaks.append(noise_peaks(rng, low, min(TRAP_LIMIT, mass)))
        return draft

    def _real_backbone(self, kind: str, source: int, added: float, error: float) -> Draft:
        rng, spectrum = self.rng, self.real[source]
        precursor = spectrum.precursor_mz
        assert precursor is not None  # only usable spectra are kept
        charge = spectrum.charge or int(rng.choice([2, 3]))
        if kind == "ppant":  # a charged loss needs a second charge, and electrospray gives one
            charge = max(charge, 2)
        mass = neutral_mass(precursor, charge)
        # Half are made heavier, negatives too, so that the precursor alone says nothing of the class.
        if rng.random() < 0.5 and charge > 1:
            mass += rng.uniform(450, 900)
        if mass < added + _LIGHTEST_PEPTIDE:
            mass = added + _LIGHTEST_PEPTIDE + rng.uniform(0, 400)
        low, high = recorded_range(spectrum)
        growth = (mass / charge + PROTON) / precursor
        window = (low * growth, max(high, min(high * growth, TRAP_LIMIT)))
        draft = Draft(kind, mass, charge, window, error, background=source)
        draft.add_real(spectrum)
        return draft

    def _ions(self, draft: Draft, shift: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The m/z and the charges of the 11 ions, and which lie well inside the scan window."""
        mz, charges = draft.ions(shift)
        low, high = draft.window
        return mz, charges, (mz > low + 1) & (mz < high - 1)

    def _add(self, draft: Draft, mz: np.ndarray, charges: np.ndarray, heights: np.ndarray | float) -> None:
        mz, heights = envelope(self.rng, mz, charges, heights * np.ones(mz.size))
        draft.peaks.append((mz + self.rng.normal(0, draft.error, mz.size), heights))

    def record(self, draft: Draft) -> Spectrum:
        rng = self.rng
        draft.isotope = int(rng.choice(3, p=_ISOTOPE_STATES))
        mz, intensity = merge(draft.peaks, draft.window, resolution=2 * draft.error)
        intensity = intensity * log_uniform(rng, 1e2, 1e5)
        error = rng.normal(0, rng.uniform(0, self.precursor_error))
        return Spectrum(mz, intensity, float(draft.precursor + error))
