"""What kind of spectra a detector was trained on, and how a run differs from them."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from ..._core.flags import Flag
from ..._core.spectrum import Spectrum
from .. import _flags
from .._chemistry.ions import CARBAMIDOMETHYL, ION_NAMES, PPANT_IONS, neutral_mass
from .._chemistry.spectra import precursor_fault, recorded_range
from .accuracy import has_exact_masses
from .mass_error import fragment_error

_SAMPLE = 1000  # spectra, spread over a run, that represent it
NARROW = 100  # ppm; an ion trap's masses are not this exact
_LEAST_SPECTRA = 30  # fewer say nothing of a run's windows or activation
_RARE, _COMMON = 0.03, 0.25  # shares of the training spectra and of the run
_TOLERATED_OFFSET = 0.6  # of the tolerance
_BEAM_TYPE = ("HCD", "HCID")
_MAIN_IONS = [ION_NAMES.index("pant"), ION_NAMES.index("charged_phospho")]
_VIEWS = (
    "neither the ejected ion nor its charged loss",
    "the ejected ion but not its charged loss",
    "the charged loss but not the ejected ion",
    "both the ejected ion and its charged loss",
)


class Domain(TypedDict):
    is_exact: bool | None  # whether the masses are those of high resolution
    beam_type: float  # the share of HCD spectra
    views: list[float]  # the share of scan windows of each kind in _VIEWS


class RunSample:
    """Spectra at even steps through a run of unknown length."""

    def __init__(self) -> None:
        self.spectra: list[Spectrum] = []
        self._step, self._n_seen = 1, 0

    def add(self, spectra: Sequence[Spectrum]) -> None:
        self.spectra += spectra[-self._n_seen % self._step :: self._step]
        self._n_seen += len(spectra)
        while len(self.spectra) > _SAMPLE:
            self.spectra, self._step = self.spectra[::2], 2 * self._step


def domain_of(spectra: Sequence[Spectrum]) -> Domain | None:
    """None if there are too few spectra to tell."""
    sample = _sample(spectra)
    if len(sample) < _LEAST_SPECTRA:
        return None
    return Domain(is_exact=has_exact_masses(sample), beam_type=_beam_type(sample), views=_views(sample))


def resolution_flags(trained: Domain | None, spectra: Sequence[Spectrum], tolerance: float) -> list[Flag]:
    """Whether the spectra's resolution or calibration is not a detector's. One of msml 0.1 has no ``trained``."""
    sample = _sample(spectra)
    is_exact = has_exact_masses(sample)
    is_narrow = tolerance < NARROW
    knows_exact = trained["is_exact"] is not False if trained else is_narrow
    if is_exact is False and is_narrow:
        return [_flags.low_resolution(tolerance)]
    if is_exact and not knows_exact:
        return [_flags.high_resolution()]
    if is_narrow and (error := fragment_error(sample)):
        offset, sd, _ = error.total
        if abs(offset) + 2 * sd > tolerance or abs(offset) > _TOLERATED_OFFSET * tolerance:
            return [_flags.miscalibrated(offset, sd, tolerance)]
    return []


def window_flags(
    trained: Domain | None, spectra: Sequence[Spectrum], tolerance: float, sees_window: bool
) -> list[Flag]:
    """Further reasons not to use a PPant detector on these spectra.

    ``sees_window`` tells whether its features change with the scan window as such.
    """
    sample = _sample(spectra)
    is_narrow = tolerance < NARROW
    flags: list[Flag] = []
    if len(sample) < _LEAST_SPECTRA:
        return flags
    views = _views(sample)
    if views[0] > 0.5:
        flags.append(_flags.ions_not_recorded(views[0]))
    if trained:
        for view, in_run, in_training in zip(_VIEWS, views, trained["views"], strict=True):
            if sees_window and in_run > _COMMON and in_training < _RARE:
                flags.append(_flags.other_window(view, in_run, in_training))
        if not is_narrow and _beam_type(sample) > 0.5 and trained["beam_type"] < _COMMON:
            flags.append(_flags.other_activation())
    return flags


def _sample(spectra: Sequence[Spectrum]) -> list[Spectrum]:
    spread = spectra[:: len(spectra) // (_SAMPLE + 1) + 1]
    return [spectrum for spectrum in spread if spectrum.mz.size and precursor_fault(spectrum) is None]


def _beam_type(spectra: Sequence[Spectrum]) -> float:
    return sum(spectrum.activation in _BEAM_TYPE for spectrum in spectra) / len(spectra)


def _views(spectra: Sequence[Spectrum]) -> list[float]:
    """For an alkylated thiol, at two charges where no more are stated."""
    charge = np.array([max(spectrum.charge or 2, 2) for spectrum in spectra])
    mass = np.array(
        [neutral_mass(each.precursor_mz or 0, z) for each, z in zip(spectra, charge, strict=True)]
    )
    mz = PPANT_IONS.expected(mass, charge, np.full(mass.size, CARBAMIDOMETHYL))[0][:, _MAIN_IONS]
    window = np.array([recorded_range(spectrum) for spectrum in spectra])
    is_shown = (mz >= window[:, :1]) & (mz <= window[:, 1:])
    return (np.bincount(is_shown @ [1, 2], minlength=len(_VIEWS)) / len(spectra)).tolist()
