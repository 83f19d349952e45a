"""Set up the unmixing of a titration: its window, its charge states and the peak shape to copy."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from ..._core.flags import Flag
from ..._core.spectrum import Spectrum
from .._flags.spectra import charge_flags, extractor_flags, spectrum_flags
from .._titration.fractions import mean_count
from .._titration.table import list_values
from .envelope import ChargeFindings, apparent_kd, compare_charges, cut_sides
from .frame import Blanks
from .reading import Reader
from .survey import find_charges, fitting_window
from .unmix import Unmixed

CHARGE_COLUMNS = ["charge", "share", "site_kd", "used"]
_ADDUCTS_SHOW = "binding.signal_beyond_last_peak"
# The flags that say that further peaks do not fit between the charge states, or into the scan.
_NO_ROOM = {"binding.charges_overlap", "binding.spectrum_cut_short"}


@dataclass(frozen=True)
class Copies:
    """What `Unmixing.fit` finds."""

    reader: Reader
    parts: list[Unmixed]
    charge_states: pd.DataFrame
    flags: list[Flag]


@dataclass(frozen=True)
class Unmixing:
    """The spectra of a titration, with the settings of a `BoundStateExtractor`; ``drift`` is in ppm."""

    spectra: list[Spectrum]
    protein: np.ndarray
    ligand: np.ndarray
    blanks: Blanks
    ligand_mass: float
    n_sites: int
    method: str
    drift: float
    charges: Sequence[int] | None
    mass_range: Sequence[float] | None

    def fit(self, n_adducts: int) -> Copies:
        """With this many peaks beyond the last site."""
        spectra, peak, given = self.spectra, self.blanks.peak, list(self.charges or ())
        n_peaks, reach = self.n_sites + n_adducts + 1, (self.n_sites + n_adducts) * self.ligand_mass
        seen, left_out = find_charges(spectra, peak, reach)
        reader = self._reader(given or seen, n_peaks)
        parts = read_all(reader, spectra, self.ligand)
        findings, states = ChargeFindings([], []), pd.DataFrame(columns=CHARGE_COLUMNS)
        if peak.charge:
            charges = sorted({*seen, *given})
            areas, overlaid = reader.areas_by_charge(spectra, parts, charges)
            findings = compare_charges(
                areas, overlaid, charges, given or None, cut_sides(spectra, peak, charges, reach)
            )
            if findings.used != reader.frame.charges:
                reader = self._reader(findings.used, n_peaks)
                parts = read_all(reader, spectra, self.ligand)
            if self.method in ("free", "integrate"):
                reader = replace(reader, recovery=findings.recovery)
            bound = mean_count(np.array([reader.fractions(part) for part in parts]))
            site_kd = apparent_kd(areas, np.maximum(self.ligand - self.protein * bound, 0), self.n_sites)
            shares = (areas.sum(axis=2) / areas.sum(axis=(1, 2))[:, None]).mean(axis=0)
            columns = charges, shares, site_kd, np.isin(charges, findings.used)
            states = pd.DataFrame(dict(zip(CHARGE_COLUMNS, columns, strict=True)))
        flags = [
            *extractor_flags(reader),
            *charge_flags(findings, [] if given else left_out, corrected=reader.recovery is not None),
            *spectrum_flags(reader, reader.inspect(spectra, parts), self.ligand, n_adducts),
        ]
        return Copies(reader, parts, states, flags)

    def fit_with_adducts(self, most: int) -> Copies:
        """If signal shows beyond the last site, with as many further peaks as there is room for."""
        plain = self.fit(0)
        codes = {flag.code for flag in plain.flags}
        for n_adducts in range(most, 0, -1) if _ADDUCTS_SHOW in codes else ():
            with suppress(InputError):  # a mass range may have no room either
                longer = self.fit(n_adducts)
                if {flag.code for flag in longer.flags} & _NO_ROOM <= codes:
                    return longer
        return plain

    def _reader(self, charges: list[int], n_peaks: int) -> Reader:
        peak, spacing = self.blanks.peak, self.ligand_mass
        reach = (n_peaks - 1) * spacing
        window = fitting_window(self.spectra, peak, max(charges), reach, spacing)
        low, high = window if self.mass_range is None else self.mass_range
        if not low < peak.apex < peak.apex + reach < high:
            raise InputError(
                f"mass_range must hold all peaks, from {peak.apex:.0f} to {peak.apex + reach:.0f} Da"
            )
        frame = self.blanks.frame((low, high), charges, reach + spacing)
        return Reader(frame, peak, spacing, n_peaks, self.method, peak.ppm(self.drift))


def read_all(reader: Reader, spectra: list[Spectrum], ligand: np.ndarray) -> list[Unmixed]:
    parts = [reader.read(spectrum) for spectrum in spectra]
    empty = np.array([reader.area(part) == 0 for part in parts])
    if empty.any():
        raise InputError(
            f"the spectrum at {list_values(ligand[empty])} µM ligand shows no protein between "
            f"{reader.frame.edges[0]:.0f} and {reader.frame.edges[-1]:.0f} Da; check both masses"
        )
    return parts
