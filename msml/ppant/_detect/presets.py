"""The settings for each kind of instrument, and which kind recorded a run."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from ..._core.checks import check_choice
from ..._core.choices import Choice
from ..._core.flags import Flag
from ..._core.spectrum import Spectrum
from .. import _flags
from .._chemistry.spectra import WITHOUT_COLLISIONS
from .accuracy import has_exact_masses

AUTO = "auto"
PRESET_TAG = "MSML_PRESET"  # in the metadata of a detected spectrum, since a few hits cannot tell their run's
_BY_FILTER = {"FTMS": True, "ASTMS": True, "TOFMS": True, "ITMS": False, "TQMS": False, "SQMS": False}
ION_TRAP, HIGH_RESOLUTION = "ion-trap", "high-resolution"
_BLOCK = 250  # spectra that are judged together
_FEW = 9
_MOST_BLOCKS = 12  # a run may begin with thousands of spectra that hold no peptide
_MOST_SCANS = 20_000  # of any kind, since the caller may keep those that were looked at


class Preset(NamedTuple):
    """All but the name are parameters of `PPantSearch`."""

    name: str
    mask_tolerance: float  # for the characteristic ions, in ppm
    precursor_tolerance: float
    precursor_unit: str
    fragment_tolerance: float  # m/z
    charges: tuple[int, ...]  # to try where the file gives none


PRESETS = {
    ION_TRAP: Preset(ION_TRAP, 800.0, 2.5, "Da", 0.5, (2, 3)),
    HIGH_RESOLUTION: Preset(HIGH_RESOLUTION, 20.0, 20.0, "ppm", 0.02, (2, 3, 4)),
}


class Suited(NamedTuple):
    """The preset that suits some spectra."""

    preset: Preset
    reason: str  # it follows "because"
    is_known: bool = True  # else the preset is only the default
    is_mixed: bool = False  # a run has MS2 scans of both kinds

    def flags(self) -> list[Flag]:
        return [_flags.mixed_analysers(self.reason)] if self.is_mixed else []

    def choice(self) -> Choice:
        return Choice("preset", self.preset.name, f"{self.reason[0].upper()}{self.reason[1:]}.")


def check_preset(name: str) -> None:
    check_choice("preset", name, [AUTO, *PRESETS])


def by_run(spectra: Sequence[Spectrum]) -> list[list[int]]:
    """The positions of each run's spectra."""
    positions = defaultdict(list)
    for at, spectrum in enumerate(spectra):
        positions[spectrum.run].append(at)
    return list(positions.values())


def common_preset(spectra: Sequence[Spectrum]) -> Suited:
    """One preset for the spectra of several runs. The peaks of a handful do not tell how exact their precursors are."""
    each = [suited_preset([spectra[at] for at in run], _FEW) for run in by_run(spectra) or [[]]]
    known = [suited for suited in each if suited.is_known] or each
    if len({suited.preset for suited in known}) > 1:
        return Suited(PRESETS[ION_TRAP], "the runs are of both kinds, and its tolerances are the wider")
    return max(known, key=lambda suited: suited.is_mixed)


def suited_preset(spectra: Iterable[Spectrum], too_few: int = 0) -> Suited:
    """The preset of a run, from its first MS2 spectra.

    A list of analysers that names the Orbitrap counts least, because converters often leave out the ion trap of a
    hybrid that recorded the MS2 scans in it.
    """
    scans = (
        spectrum
        for spectrum in islice(spectra, _MOST_SCANS)
        if spectrum.ms_level == 2 and spectrum.activation not in WITHOUT_COLLISIONS
    )
    is_inexact, listed = False, []
    for _ in range(_MOST_BLOCKS):
        block = list(islice(scans, _BLOCK))
        if not block:
            break
        if block[0].metadata.get(PRESET_TAG) in PRESETS:
            return Suited(PRESETS[block[0].metadata[PRESET_TAG]], "the spectra were detected with it")
        if stated := [_BY_FILTER[each.analyser] for each in block if each.analyser in _BY_FILTER]:
            return _by_filters(stated)
        listed = block[0].instrument.split(", ") if block[0].instrument else []
        if listed == ["time-of-flight"]:
            return Suited(PRESETS[HIGH_RESOLUTION], "the file names a time-of-flight analyser")
        is_exact = has_exact_masses(block) if len(block) > too_few else None
        if is_exact:
            return Suited(PRESETS[HIGH_RESOLUTION], "its peaks lie exact residue or isotope masses apart")
        is_inexact |= is_exact is not None
    if is_inexact:
        return Suited(PRESETS[ION_TRAP], "its peaks lie only roughly residue masses apart")
    if listed == ["ion trap"] or (listed and "ion trap" not in listed):
        name = ION_TRAP if "ion trap" in listed else HIGH_RESOLUTION
        return Suited(PRESETS[name], f"its file names only {name} analysers")
    return Suited(PRESETS[ION_TRAP], "neither its file nor its few peaks tell the instrument", is_known=False)


def _by_filters(is_high: Sequence[bool]) -> Suited:
    counts = Counter(HIGH_RESOLUTION if each else ION_TRAP for each in is_high)
    name, count = counts.most_common(1)[0]
    if len(counts) == 1:
        return Suited(PRESETS[name], f"its scan filters say that the MS2 scans are {name}")
    reason = f"{count} of its first {len(is_high)} MS2 scans are {name}, by their scan filters"
    return Suited(PRESETS[name], reason, is_mixed=True)
