"""One mass spectrum."""

import math
import re
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from .errors import InputError

_ANALYSER = re.compile(r"\s*([A-Z]{2,3}MS)\s")


@dataclass(eq=False, repr=False, slots=True, weakref_slot=True)
class Spectrum:
    """Peaks and what is known of how they were measured.

    Parameters
    ----------
    mz, intensity : array-like of shape (n_peaks,)
        In any order; they are kept sorted by m/z.
    precursor_mz : float, optional
        Of the ion that was fragmented.
    charge : int, optional
        Of the precursor; None (or 0) if it is unknown or one of several.
    possible_charges : tuple of int, default=()
        The candidates, where the file gives several.
    ms_level : int, default=2
        1 for a survey scan, 2 for its fragments, and so on.
    id : str, default=""
        The file's own name for the spectrum: a native id or a title.
    scan : int, optional
        The scan number.
    retention_time : float, optional
        In seconds.
    scan_window : (float, float), optional
        The m/z range that was recorded.
    activation : str, optional
        "CID", "HCD", "ETD" and so on.
    parent_id : str, optional
        The ``id`` of the spectrum in which the precursor was chosen.
    polarity : {1, -1}, optional
        Positive or negative ions.
    metadata : dict of str to str, optional
        Further fields of an MGF, MS2 or MSP record, by upper-case name. ``SEQ`` is its peptide.
    isolation_window : (float, float), optional
        The m/z range of the precursors that were fragmented.
    collision_energy : float, optional
        As the file states it, in eV or normalised.
    analyser : str, optional
        The one that recorded this scan, as its scan filter names it: "FTMS", "ITMS" and so on.
    instrument : str, optional
        The analysers that its file lists, with commas.
    run : str, optional
        The path of its file.
    index : int, optional
        Its position, from 0, in an MGF or MSP file. These formats have no native id.

    Examples
    --------
    >>> Spectrum(mz=[416.1, 318.1], intensity=[20, 100], precursor_mz=933.9).mz
    array([318.1, 416.1])
    """

    mz: np.ndarray
    intensity: np.ndarray
    precursor_mz: float | None = None
    charge: int | None = None
    possible_charges: tuple[int, ...] = ()
    ms_level: int = 2
    id: str = ""
    scan: int | None = None
    retention_time: float | None = None
    scan_window: tuple[float, float] | None = None
    activation: str | None = None
    parent_id: str | None = None
    polarity: int | None = None
    metadata: dict[str, str] = field(default_factory=dict)
    isolation_window: tuple[float, float] | None = None
    collision_energy: float | None = None
    analyser: str | None = None
    instrument: str | None = None
    run: str | None = None
    index: int | None = None

    def __post_init__(self) -> None:
        mz, intensity = np.asarray(self.mz, dtype=float), np.asarray(self.intensity, dtype=float)
        if mz.ndim != 1 or mz.shape != intensity.shape:
            raise InputError(f"mz and intensity must be equally long, not {mz.shape} and {intensity.shape}")
        if not math.isfinite(mz.dot(intensity)):
            raise InputError("a peak's m/z or intensity is not a finite number")
        if np.count_nonzero(mz[1:] < mz[:-1]):
            order = np.argsort(mz, kind="stable")
            mz, intensity = mz[order], intensity[order]
        self.mz, self.intensity = mz, intensity
        if self.precursor_mz is not None and not 0 < self.precursor_mz < math.inf:
            raise InputError(f"precursor_mz must be above 0, or None if unknown, not {self.precursor_mz}")
        if self.charge is not None and not (abs(self.charge) < 10_000 and float(self.charge).is_integer()):
            raise InputError(f"charge must be a whole number, or None if unknown, not {self.charge}")
        if self.scan_window is not None:
            _check_window("scan_window", self.scan_window)
        if self.isolation_window is not None:
            _check_window("isolation_window", self.isolation_window)
        self.charge = int(self.charge) if self.charge else None

    def __repr__(self) -> str:
        return (
            f"Spectrum({self.id!r}, MS{self.ms_level}, {self.mz.size} peaks, "
            f"precursor_mz={self.precursor_mz}, charge={self.charge})"
        )

    def _repr_png_(self) -> bytes:
        """In a notebook, a spectrum shows its peaks."""
        from .plotting import peaks_picture

        return peaks_picture(self.mz, self.intensity, repr(self))

    def _fields(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}


def _check_window(name: str, window: tuple[float, float]) -> None:
    if not (len(window) == 2 and 0 <= window[0] < window[1] < math.inf):
        raise InputError(f"{name} must be a lower and a higher m/z, not {window}")


def window_around(centre: float | None, below: float, above: float) -> tuple[float, float] | None:
    """An isolation window from its offsets; None if the file gives no centre or no width."""
    if not centre or not 0 < below + above < math.inf:
        return None
    return max(centre - below, 0.0), centre + above


def analyser_in(scan_filter: str) -> str | None:
    """The analyser that begins a Thermo scan filter."""
    found = _ANALYSER.match(scan_filter)
    return found[1] if found else None
