"""The settings for each kind of instrument, and which kind recorded a run."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ..._core.flags import Flag
from ..._core.spectrum import Spectrum
from .. import _flags
from .._chemistry.spectra import WITHOUT_COLLISIONS
from .accuracy import has_exact_masses

ION_TRAP, HIGH_RESOLUTION = "ion-trap", "high-resolution"
_BLOCK = 250  # spectra that are judged together
_MOST_BLOCKS = 12  # a run may begin with thousands of spectra that hold no peptide
_MOST_SCANS = 20_000  # of any kind, since the caller may keep those that were looked at


@dataclass(frozen=True)
class Preset:
    name: str
    tolerance: float  # for the characteristic ions, in ppm
    precursor_tolerance: float
    precursor_unit: str
    fragment_tolerance: float  # m/z


PRESETS = {
    ION_TRAP: Preset(ION_TRAP, 800.0, 2.5, "Da", 0.5),
    HIGH_RESOLUTION: Preset(HIGH_RESOLUTION, 20.0, 20.0, "ppm", 0.02),
}


class Choice(NamedTuple):
    preset: Preset
    reason: str  # it follows "because"
    is_known: bool = True  # else the preset is only the default
    is_mixed: bool = False  # the run has MS2 scans of both kinds

    def flags(self) -> list[Flag]:
        return [_flags.mixed_analysers(self.reason)] if self.is_mixed else []


def choose_preset(scans: Iterable[tuple[Spectrum, bool | None]], instrument: bool | None = None) -> Choice:
    """The preset of a run, from its first MS2 spectra.

    Each comes with whether its scan filter names a high-resolution analyser, and ``instrument`` says the same of
    the file's list of analysers; None is unknown. That list counts least, because converters often name only the
    Orbitrap of a hybrid whose ion trap recorded the MS2 scans.
    """
    scans = (
        (spectrum, is_high)
        for spectrum, is_high in islice(scans, _MOST_SCANS)
        if spectrum.ms_level == 2 and spectrum.activation not in WITHOUT_COLLISIONS
    )
    is_inexact = False
    for _ in range(_MOST_BLOCKS):
        block = list(islice(scans, _BLOCK))
        if stated := [is_high for _, is_high in block if is_high is not None]:
            return _by_filters(stated)
        is_exact = has_exact_masses([spectrum for spectrum, _ in block])
        if is_exact:
            return Choice(PRESETS[HIGH_RESOLUTION], "its peaks lie exact residue masses apart")
        is_inexact |= is_exact is not None
    if is_inexact:
        return Choice(PRESETS[ION_TRAP], "its peaks lie only roughly residue masses apart")
    if instrument is not None:
        name = HIGH_RESOLUTION if instrument else ION_TRAP
        return Choice(PRESETS[name], f"its file names only {name} analysers")
    return Choice(PRESETS[ION_TRAP], "neither its file nor its few peaks tell the instrument", is_known=False)


def _by_filters(is_high: Sequence[bool]) -> Choice:
    counts = Counter(HIGH_RESOLUTION if each else ION_TRAP for each in is_high)
    name, count = counts.most_common(1)[0]
    if len(counts) == 1:
        return Choice(PRESETS[name], f"its scan filters say that the MS2 scans are {name}")
    reason = f"{count} of its first {len(is_high)} MS2 scans are {name}, by their scan filters"
    return Choice(PRESETS[name], reason, is_mixed=True)
