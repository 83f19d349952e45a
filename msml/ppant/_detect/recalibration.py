"""Correct a run whose masses are off, and widen the tolerances to the spread that remains."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path

import numpy as np

from ..._core.choices import Choice
from ..._core.flags import Flag, warn
from ..._core.spectrum import Spectrum
from .. import _flags
from .mass_error import FragmentError, PrecursorError, fragment_error, precursor_error, with_scatter
from .presets import PRESET_TAG, Preset, by_run

# In the metadata of a corrected spectrum: the tolerances that it needs, in ppm.
FRAGMENT_TAG, PRECURSOR_TAG = "MSML_FRAGMENT_PPM", "MSML_PRECURSOR_PPM"
_SAMPLE = 1000  # spectra of a block
_COVERED = 3  # standard deviations that a tolerance spans
_ENOUGH_SPECTRA = 100  # fewer may well lack the ions
_TYPICAL_MZ = 1000  # at which the search's tolerance in m/z equals that in ppm


@dataclass(frozen=True)
class MassError:
    """As it was measured on one block of spectra, in ppm."""

    fragments: FragmentError
    precursors: PrecursorError | None
    is_corrected: bool

    def summary(self) -> dict[str, float | bool | None]:
        offset, sd, n_ions = self.fragments.total
        of_precursors = self.precursors or (None, None)
        return {"offset": offset, "sd": sd, "sd_within_spectra": self.fragments.within, "n_ions": n_ions} | {
            "precursor_offset": of_precursors[0],
            "precursor_sd": of_precursors[1],
            "corrected": self.is_corrected,
        }


class Recalibrator:
    """Corrects one run, block by block, so that it follows a drift. A block with too few ions is taken as the last."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._errors: list[MassError] = []
        self._n_spectra = 0
        self._is_orbitrap = False

    @property
    def error(self) -> MassError | None:
        """That of the block with most ions, of those that were corrected if any was."""
        return max(
            self._errors, key=lambda each: (each.is_corrected, each.fragments.total.n_ions), default=None
        )

    def correct(self, spectra: list[Spectrum]) -> tuple[list[Spectrum], np.ndarray]:
        """The spectra, moved if their error exceeds a third of the tolerance; and the tolerance that each needs."""
        self._n_spectra += len(spectra)
        self._is_orbitrap |= any(spectrum.analyser == "FTMS" for spectrum in spectra[:_ENOUGH_SPECTRA])
        if error := self._measure(spectra[:: len(spectra) // _SAMPLE + 1]):
            self._errors.append(error)
        if not self._errors or not self._errors[-1].is_corrected:
            return spectra, np.full(len(spectra), self._tolerance)
        error = self._errors[-1]
        offsets, variances = error.fragments.of_each(spectra)
        # Two tolerances suffice: for the spectra without ions of their own, and for those with any.
        has_ions = variances < error.fragments.total.sd**2 * (1 - 1e-9)
        variances[has_ions] = variances[has_ions].max(initial=0)
        needed = np.ceil(_COVERED * np.sqrt(variances)).clip(self._tolerance)
        # Precursors that could not be measured may be right, or as far off as the fragments.
        half = error.fragments.total.offset / 2
        shift, sd, drifts = error.precursors or (half, error.fragments.total.sd + abs(half) / _COVERED, False)
        shifts = shift + drifts * (offsets - error.fragments.total.offset)
        tags = ({FRAGMENT_TAG: f"{ppm:g}", PRECURSOR_TAG: str(ceil(_COVERED * sd))} for ppm in needed)
        return list(map(_moved, spectra, offsets.tolist(), shifts.tolist(), tags)), needed

    def _measure(self, sample: list[Spectrum]) -> MassError | None:
        fragments = fragment_error(sample)
        if fragments is None:
            return None
        slight = self._tolerance / _COVERED
        is_off = max(abs(fragments.total.offset), fragments.total.sd) > slight
        sample = (
            sample if is_off else sample[:: len(sample) // _ENOUGH_SPECTRA + 1]
        )  # fewer show that all is well
        fragments = with_scatter(fragments, sample)
        precursors = precursor_error(sample, fragments)
        return MassError(
            fragments, precursors, is_off or bool(precursors and abs(precursors.offset) > slight)
        )

    def choices(self, run: str | None = None) -> list[Choice]:
        if not self.error or not self.error.is_corrected:
            return []
        offset, sd, n_ions = self.error.fragments.total
        reason = f"{n_ions} common fragments lie {offset:+.1f} ppm from their masses, with an SD of {sd:.1f}"
        if precursors := self.error.precursors:
            reason += (
                f"; the precursors lie {precursors.offset:+.1f} ppm off, with an SD of {precursors.sd:.1f}"
            )
        return [Choice("recalibrate", "corrected", f"{Path(run).name}: {reason}." if run else f"{reason}.")]

    def flags(self) -> list[Flag]:
        if self._errors or self._n_spectra < _ENOUGH_SPECTRA:
            return []
        return [_flags.calibration_unknown(is_orbitrap=self._is_orbitrap)]


def _moved(spectrum: Spectrum, fragments: float, precursor: float, tags: dict[str, str]) -> Spectrum:
    return replace(
        spectrum,
        mz=spectrum.mz / (1 + 1e-6 * fragments),
        precursor_mz=spectrum.precursor_mz and spectrum.precursor_mz / (1 + 1e-6 * precursor),
        metadata=spectrum.metadata | tags,
    )


def recalibrated_runs(spectra: Sequence[Spectrum], tolerance: float) -> tuple[list[Spectrum], list[Choice]]:
    """Correct each run whole, unless a detection has seen to it."""
    corrected, choices = list(spectra), []
    for positions in by_run(spectra):
        run = [spectra[at] for at in positions]
        if {PRESET_TAG, FRAGMENT_TAG}.isdisjoint(run[0].metadata):
            recalibrator = Recalibrator(tolerance)
            for at, spectrum in zip(positions, recalibrator.correct(run)[0], strict=True):
                corrected[at] = spectrum
            choices += recalibrator.choices(run[0].run)
            for flag in recalibrator.flags():
                warn(flag)
    return corrected, choices


def widened_preset(preset: Preset, spectra: Sequence[Spectrum]) -> Preset:
    """The high-resolution preset with the tolerances that corrected spectra need."""
    fragments, precursors = (
        max((float(spectrum.metadata.get(tag, 0)) for spectrum in spectra), default=0)
        for tag in (FRAGMENT_TAG, PRECURSOR_TAG)
    )
    return preset._replace(
        mask_tolerance=max(preset.mask_tolerance, fragments),
        precursor_tolerance=max(preset.precursor_tolerance, precursors),
        fragment_tolerance=max(preset.fragment_tolerance, fragments * _TYPICAL_MZ / 1e6),
    )
