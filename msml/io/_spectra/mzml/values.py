"""Make a scan of a spectrum element's layout and texts. Damage raises ValueError."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...._core.spectrum import Spectrum, window_around
from ..binary import decode
from ..scan import Scan, Unsupported, scan_number, setting
from . import terms
from .layout import Array, Ion, Layout

Texts = Sequence[str]

_SAME_ION = 0.01  # in m/z; an ion that is activated twice is listed twice


def level_of(layout: Layout, texts: Texts) -> int:
    return _whole(texts[layout.level]) or layout.implied_level


def make_scan(layout: Layout, texts: Texts, level: int) -> Scan:
    mz, intensity, mobility = _arrays(layout, texts)
    name = texts[layout.id]
    spectrum = Spectrum(mz, intensity, ms_level=level, id=name, polarity=layout.polarity)
    spectrum.scan = scan_number(name)
    spectrum.retention_time = _seconds(texts[layout.time], layout.time_unit)
    spectrum.scan_window = _window(*[texts[slot] for slot in layout.window_limits])
    if layout.ions:
        _set_precursor(spectrum, layout.ions, texts)
    series = _series(layout, texts)
    return Scan(spectrum, layout.is_profile, layout.is_calibration, series, layout.is_drift_bin, mobility)


def is_multiplexed(layout: Layout, texts: Texts) -> bool:
    """Whether the spectrum lists ions of different m/z."""
    known = [mz for ion in layout.ions if (mz := _mz(ion, texts))]
    return bool(known) and max(known) - min(known) > _SAME_ION


def _whole(text: str) -> int:
    """A whole number, which may be written as 2.0; 0 if there is none."""
    if text.isdecimal():
        return int(text)
    value = float(text.strip() or 0)
    if not value.is_integer():
        raise ValueError(f"{text!r} is not a whole number")
    return int(value)


def _positive(text: str) -> float | None:
    """Writers put 0, -1, NaN or nothing for an m/z that they do not know."""
    value = float(text.strip() or 0)
    return value if 0 < value < math.inf else None


def _seconds(text: str, unit: str) -> float | None:
    if unit and unit not in terms.SECONDS:
        raise Unsupported(f"its times are in the unknown unit {unit!r}")
    value = float(text.strip() or "nan") * terms.SECONDS.get(unit, 1.0)
    return value if 0 <= value < math.inf else None


@lru_cache(maxsize=4096)
def _window(*limits: str) -> tuple[float, float] | None:
    """The range that the scan windows span."""
    values = [_positive(limit) or 0.0 for limit in limits]
    windows = [(low, high) for low, high in zip(values[::2], values[1::2], strict=True) if low < high]
    return (min(low for low, _ in windows), max(high for _, high in windows)) if windows else None


def _series(layout: Layout, texts: Texts) -> str:
    if texts[layout.filter]:
        return texts[layout.filter]
    preset, voltage = texts[layout.preset].strip(), texts[layout.faims_voltage].strip()
    series = f"preset={preset}" if preset else ""
    return f"{series} cv={voltage}".lstrip() if voltage else series


def _decoded(array: Array, texts: Texts) -> np.ndarray:
    return decode(texts[array.text], _whole(texts[array.length]), array.encoding)


def _arrays(layout: Layout, texts: Texts) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """The m/z, the intensity and perhaps the ion mobility of each point."""
    if layout.mz is None or layout.intensity is None:
        if _whole(texts[layout.length]):
            raise ValueError("it lacks the m/z or the intensity array")
        return np.empty(0), np.empty(0), None
    mz, intensity = _decoded(layout.mz, texts), _decoded(layout.intensity, texts)
    if layout.mobility is None and not (layout.other_arrays and _names_mobility(layout, texts)):
        return mz, intensity, None
    mobility = np.zeros(len(mz)) if layout.mobility is None else _decoded(layout.mobility, texts)
    if not len(mz) == len(intensity) == len(mobility):
        raise ValueError("its arrays differ in length")
    order = np.argsort(mz, kind="stable")
    return mz[order], intensity[order], mobility[order]


def _names_mobility(layout: Layout, texts: Texts) -> bool:
    names = " ".join(texts[slot] for slot in layout.other_arrays).lower()
    return "mobility" in names or "drift" in names


def _mz(ion: Ion, texts: Texts) -> float | None:
    return _positive(texts[ion.mz]) or _positive(texts[ion.isolation_target])


def _last_stage(ions: list[Ion], texts: Texts, level: int) -> list[Ion]:
    """An MS3 scan may list the ions of both stages. Unless they are marked, the last has the latest parent."""
    marked = [ion for ion in ions if _whole(texts[ion.stage]) == level - 1]
    if marked or level < 3:
        return marked or ions
    unmarked = [ion for ion in ions if not texts[ion.stage]] or ions
    parents = [scan_number(texts[ion.parent]) or 0 for ion in unmarked]
    if not all(parents):
        return unmarked
    return [ion for ion, parent in zip(unmarked, parents, strict=True) if parent == max(parents)]


def _set_precursor(spectrum: Spectrum, ions: list[Ion], texts: Texts) -> None:
    ion = ions[0] if len(ions) == 1 else _chosen_ion(ions, texts, spectrum.ms_level)
    charges = _charges(*[texts[slot] for slot in ion.charges])
    if not charges:
        charges = _charges(*[texts[slot] for slot in ion.possible_charges])
    if len(charges) == 1:
        spectrum.charge = charges[0]
    else:
        spectrum.possible_charges = charges
    spectrum.precursor_mz = _mz(ion, texts)
    spectrum.isolation_window = window_around(
        _positive(texts[ion.isolation_target]) or spectrum.precursor_mz,
        setting(texts[ion.isolation_below]) or 0.0,
        setting(texts[ion.isolation_above]) or 0.0,
    )
    spectrum.collision_energy = setting(texts[ion.energy])
    spectrum.parent_id = texts[ion.parent] or None
    spectrum.activation = "+".join(ion.activations) or None


def _chosen_ion(ions: list[Ion], texts: Texts, level: int) -> Ion:
    """The first ion of the last stage, with the charges and activations of all entries for its m/z."""
    ions = _last_stage(ions, texts, level)
    first_mz = next(filter(None, (_mz(ion, texts) for ion in ions)), 0.0)
    entries = [ion for ion in ions if abs((_mz(ion, texts) or 0.0) - first_mz) <= _SAME_ION]
    return entries[0]._replace(
        charges=[slot for ion in entries for slot in ion.charges],
        possible_charges=[slot for ion in entries for slot in ion.possible_charges],
        parent=next((ion.parent for ion in entries if texts[ion.parent]), 0),
        activations=sorted({name for ion in entries for name in ion.activations}),
    )


@lru_cache(maxsize=4096)
def _charges(*texts: str) -> tuple[int, ...]:
    """The distinct charges; 0 stands for unknown."""
    return tuple(charge for charge in dict.fromkeys(map(_whole, texts)) if charge)
