"""Build one simulated high-resolution spectrum, mostly of beam-type fragmentation (HCD).

How strong the ions of the arm are on real peptides is not known, so each is drawn from a wide range.
"""

from dataclasses import dataclass

import numpy as np

from ..._core.masses import PROTON, WATER
from ..._core.spectrum import Spectrum
from ...ppant._chemistry.companions import fragment_mz
from ...ppant._chemistry.ions import ION_NAMES, IS_EJECTED, N_IONS, PHOSPHATE, neutral_mass
from ...ppant._chemistry.spectra import TRAP_CUTOFF, TRAP_LIMIT, recorded_range
from .draft import Draft, Maker, Sited, log_uniform
from .peptide_peaks import backbone_peaks, envelope, merge, noise_peaks, residue_masses

_TRAP_TYPE = 0.12  # the share of spectra that are fragmented in an ion trap, and so have its cut-off
_WITHOUT_LOSSES, _WITHOUT_FRAGMENTS = 0.45, 0.35  # shares of the beam-type positives
_LOSS_APPEARS = np.array([0.85, 0.5, 0.3, 0.7, 0.3, 0.2, 0.15, 0.3])  # the charged, then the neutral
_ISOTOPE_STATES = (0.8, 0.15, 0.05)
_ISOBAR = 20  # ppm
_FARTHEST_MOVE = 70  # m/z
# The share of lookalikes; many more would mask the positives that show only a weak ion.
_AT_EJECTED_ION = 0.2
_COMPLEMENT = [ION_NAMES.index("charged_phospho")]  # the y ion that completes such a b ion lies there
_RESOLUTION = 0.004  # m/z
_DYNAMIC_RANGE = 1000  # of one spectrum


@dataclass
class BeamMaker(Maker):
    """The settings of `make_ppant_hcd_spectra`. A draft's error is in ppm."""

    ppm_error: float

    def _add_arm(self, draft: Draft, shift: float) -> None:
        rng = self.rng
        mz, charges = draft.ions(shift)
        pant = log_uniform(rng, *self.ejection)
        heights = np.zeros(N_IONS)
        heights[IS_EJECTED] = pant * np.r_[1, self._some([0.35, 0.25], 0.02, 0.6)]
        if mz[0] < draft.window[0]:  # only the losses can show the arm, and in a trap they are strong
            heights[~IS_EJECTED] = log_uniform(rng, 0.5, 10) * self._some(_LOSS_APPEARS**0.5, 0.1, 1)
        elif rng.random() > _WITHOUT_LOSSES:
            heights[~IS_EJECTED] = (
                max(pant, 0.5) * log_uniform(rng, 0.05, 2) * self._some(_LOSS_APPEARS, 0.1, 1)
            )
        self._add(draft, mz, charges, heights)
        if rng.random() > _WITHOUT_FRAGMENTS:
            fragments = fragment_mz(shift)
            shares = log_uniform(rng, 0.05, 1) * self._some([rng.uniform(0.3, 1)] * fragments.size, 0.15, 1)
            self._add(draft, fragments, np.ones(fragments.size), pant * shares)

    def negative(self, kind: str, peptide: Sited | None) -> Draft:
        lost = PHOSPHATE if kind == "phosphopeptide" else 0.0
        draft = self._backbone(kind, peptide, lost, np.array([lost + WATER]))
        if kind in ("phosphopeptide", "water loss"):
            mz = (draft.mass - lost - WATER * np.arange(1, 3)) / draft.charge + PROTON
            self._add(draft, mz, np.full(2, draft.charge), self._some([0.9, 0.4], 0.05, 3))
        elif kind == "lookalike":
            self._add_lookalike(draft, self._any_shift())
        return draft

    def _add_lookalike(self, draft: Draft, shift: float) -> None:
        """Move the spectrum so that one of its own peaks has the ejected ion's m/z, or add a stray one at another ion.

        That peak is then as strong as fragments of its size are, and has the neighbours that they have.
        """
        rng = self.rng
        ions, charges = draft.ions(shift)
        # The formula may be the very same, as that of b3 of Ser-Val-Met is.
        ppm = rng.normal(0, self.ppm_error / 2) if rng.random() < 0.5 else rng.uniform(-_ISOBAR, _ISOBAR)
        ions *= 1 + 1e-6 * ppm
        mz, heights = merge(draft.peaks, draft.window, _RESOLUTION)
        near = mz[np.abs(mz - ions[0]) < _FARTHEST_MOVE]
        if near.size and rng.random() < _AT_EJECTED_ION:
            draft.peaks = [(mz + ions[0] - rng.choice(near), heights)]
            self._add(draft, ions[_COMPLEMENT], charges[_COMPLEMENT], self._some([0.3], 0.03, 0.7))
        else:
            ion = rng.integers(1, N_IONS, size=1)
            self._add(draft, ions[ion], charges[ion], self._some([1], 0.01, 1.5))

    def _backbone(self, kind: str, peptide: Sited | None, added: float, losses: np.ndarray) -> Draft:
        rng = self.rng
        source = self._any_background()
        offset = rng.normal(0, rng.uniform(0.3, 1) * self.ppm_error)
        draft = Draft(kind, 0.0, 2, (rng.uniform(100, 150), TRAP_LIMIT), offset, background=source)
        if peptide is None:
            spectrum = self.real[source]
            draft.charge = max(spectrum.charge or 2, 2)
            draft.mass = neutral_mass(spectrum.precursor_mz or 0, draft.charge)
            # Negatives grow too, so that the precursor alone says nothing of the class.
            if rng.random() < 0.5 or draft.mass < 2 * added:
                draft.mass += added + rng.uniform(0, 500)
            draft.window = recorded_range(spectrum)
            draft.add_real(spectrum)
        else:
            draft.peptide, site = peptide
            draft.site = site if added else 0
            masses = residue_masses(draft.peptide)
            masses[site - 1] += added
            draft.mass = masses.sum() + WATER
            draft.charge = int(np.clip(round(draft.mass / rng.uniform(600, 1300)), 2, 5))
            self._add(draft, *backbone_peaks(rng, draft.peptide, masses, site, losses, draft.charge))
            if self.real:
                draft.add_real(self.real[source], log_uniform(rng, 0.1, 1))
            else:
                draft.peaks.append(noise_peaks(rng, *draft.window))
        if rng.random() < _TRAP_TYPE:
            cutoff = TRAP_CUTOFF * (draft.mass / draft.charge + PROTON)
            draft.window = (cutoff, max(draft.window[1], TRAP_LIMIT, 2 * cutoff))
        return draft

    def _some(self, chances: np.ndarray | list[float], low: float, high: float) -> np.ndarray:
        """Heights from low to high, each present with its own probability and otherwise 0."""
        heights = np.exp(self.rng.uniform(np.log(low), np.log(high), len(chances)))
        return heights * (self.rng.random(len(chances)) < chances)

    def _add(self, draft: Draft, mz: np.ndarray, charges: np.ndarray, heights: np.ndarray) -> None:
        """The ions share the spectrum's calibration error, and scatter about it."""
        shown = (heights > 0) & ~np.isnan(mz)
        mz, heights = envelope(self.rng, mz[shown], charges[shown], heights[shown])
        ppm = self.rng.normal(draft.error, self.ppm_error / 3, mz.size)
        draft.peaks.append((mz * (1 + 1e-6 * ppm), heights))

    def record(self, draft: Draft) -> Spectrum:
        rng = self.rng
        draft.isotope = int(rng.choice(3, p=_ISOTOPE_STATES))
        mz, intensity = merge(draft.peaks, draft.window, _RESOLUTION)
        seen = intensity * _DYNAMIC_RANGE > intensity.max(initial=0)
        intensity = intensity[seen] * log_uniform(rng, 1e4, 1e7)
        ppm = rng.normal(draft.error, self.ppm_error / 3)
        return Spectrum(mz[seen], intensity, float(draft.precursor * (1 + 1e-6 * ppm)), activation="HCD")
