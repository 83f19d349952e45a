"""A spectrum with what its file says of how it was recorded, and the count of what a run's reader left out."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..._core.errors import InputError, StrPath
from ..._core.flags import note, unsafe, warn
from ..._core.spectrum import Spectrum

_SCAN_NUMBER = re.compile(r"\b(?:scan|scanId|spectrum)=(\d{1,15})\b")
_SETTING = re.compile(r"([+-]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(?:e?V|%)?")
_TOLERATED_DAMAGE = 0.05  # of a run's spectra; with more missing, counts and sums no longer stand for the run


@dataclass(slots=True)
class Scan:
    spectrum: Spectrum
    is_profile: bool | None = None  # None if the file does not say
    is_calibration: bool = False
    series: str = ""  # what tells it from scans with other settings, where its id does not: the scan filter
    is_drift_bin: bool = False  # whether it was recorded at one ion mobility
    mobility: np.ndarray | None = None  # of each point, if it holds all drift bins


class Unsupported(Exception):
    """The file is not damaged, but uses something that msml cannot read."""


def scan_number(native_id: str) -> int | None:
    match = _SCAN_NUMBER.search(native_id)
    return int(match[1]) if match else None


@lru_cache(maxsize=4096)
def setting(text: str) -> float | None:
    """The size of an energy or a width, which may have a sign or a unit. Other text does not spoil a spectrum."""
    number = _SETTING.fullmatch(text.strip())
    value = abs(float(number[1].replace(",", "."))) if number else math.nan
    return value if math.isfinite(value) else None


@dataclass
class Tally:
    """Counts the spectra of a run as they are read, and says at the end what was amiss."""

    path: StrPath
    n_read: int = 0
    n_damaged: int = 0
    first_damage: str = ""
    n_multiplexed: int = 0

    def add_damaged(self, name: str, cause: object, count: int = 1) -> None:
        self.n_damaged += count
        self.first_damage = self.first_damage or f"{name[:100]!r}: {str(cause)[:200]}"

    def report(self) -> None:
        total = self.n_read + self.n_damaged
        if self.n_damaged and not self.n_read:
            raise InputError(f"all {total} spectra are damaged; the first is {self.first_damage}", self.path)
        if self.n_damaged:
            text = (
                f"{self.path}: {self.n_damaged} of {total} spectra are damaged and were left out; the first is "
                f"{self.first_damage}."
            )
            if self.n_damaged > max(1, _TOLERATED_DAMAGE * total):
                warn(unsafe("io.damaged_run", text))
            else:
                warn(note("io.damaged_spectra", text))
        if self.n_multiplexed:
            text = (
                f"{self.path}: {self.n_multiplexed} MS2 spectra list several precursors; the first is used."
            )
            warn(note("io.several_precursors", text))
