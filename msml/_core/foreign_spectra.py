"""Take the spectra of pyteomics, matchms, pyopenms and spectrum_utils by their shape, and import none of them."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .errors import InputError
from .spectrum import Spectrum, analyser_in, window_around

Fields = dict[str, Any]

_SECONDS = {"second": 1, "minute": 60, "hour": 3600}
_POLARITY = {"+": 1, "positive": 1, "-": -1, "negative": -1}
# The names of the PSI-MS vocabulary, by which pyteomics gives the activation of an mzML precursor.
_ACTIVATIONS = {
    "collision-induced dissociation": "CID",
    "beam-type collision-induced dissociation": "HCD",
    "higher energy beam-type collision-induced dissociation": "HCD",
    "high-energy collision-induced dissociation": "HCD",
    "supplemental collision-induced dissociation": "CID",
    "supplemental beam-type collision-induced dissociation": "HCD",
    "electron transfer dissociation": "ETD",
    "electron capture dissociation": "ECD",
    "electron activated dissociation": "EAD",
}
_ENERGIES = ("collision energy", "normalized collision energy")


def is_spectrum(value: Any) -> bool:
    """Whether `as_spectrum` takes this."""
    return isinstance(value, Spectrum) or _converter(value) is not None


def as_spectrum(value: Any) -> Spectrum:
    """A `Spectrum` as it is, or one with the peaks of another library's and what it states of them."""
    if isinstance(value, Spectrum):
        return value
    convert = _converter(value)
    if convert is None:
        raise InputError(
            "expected a Spectrum, as msml.io.read_spectra returns, or a spectrum of pyteomics, matchms, "
            f"pyopenms or spectrum_utils, not {type(value).__name__}"
        )
    try:
        return Spectrum(**convert(value))
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"a spectrum of another library cannot be used: {error}") from None


def _converter(value: Any) -> Callable[[Any], Fields] | None:
    if isinstance(value, Mapping):
        if "m/z array" not in value or "intensity array" not in value:
            return None
        return _pyteomics
    if hasattr(value, "get_peaks") and hasattr(value, "getPrecursors"):
        return _pyopenms
    if hasattr(value, "peaks") and hasattr(value, "metadata"):
        return _matchms
    if all(hasattr(value, name) for name in ("mz", "intensity", "precursor_mz", "precursor_charge")):
        return _spectrum_utils
    return None


def _pyteomics(record: Mapping[str, Any]) -> Fields:
    peaks = {"mz": record["m/z array"], "intensity": record["intensity array"]}
    if "params" in record:
        return peaks | _peak_list(record["params"])
    return peaks | (_mzxml(record) if "msLevel" in record else _mzml(record))


def _peak_list(params: Mapping[str, Any]) -> Fields:
    """The header of an MGF record, or of an MS2 record, whose time is in minutes."""
    title = str(params.get("title", ""))
    precursor = _precursor(_first(params.get("pepmass", params.get("precursor m/z"))), params.get("charge"))
    minutes = _number(params.get("RTime", params.get("RetTime")))
    return (
        precursor
        | _further_fields(params)
        | {
            "id": title,
            "ms_level": int(params.get("mslevel", 2)),
            "scan": _whole(_first(params.get("scans", params.get("scan")))) or _scan_in(title),
            "retention_time": _number(params.get("rtinseconds")) if minutes is None else 60 * minutes,
            "polarity": _POLARITY.get(str(params.get("ionmode")).lower()),
        }
    )


def _further_fields(header: Mapping[str, Any]) -> Fields:
    """What pyteomics and matchms keep of the other lines of a record, such as those that `write_mgf` adds."""
    stated = {str(name).upper(): str(value) for name, value in header.items() if value is not None}
    activation = stated.get("ACTIVATION") or stated.get("ACTIVATIONTYPE") or stated.get("FRAGMENTATION_MODE")
    return {
        "scan_window": _window([stated.get("SCANWINDOW", "").split()]),
        "isolation_window": _window([stated.get("ISOLATIONWINDOW", "").split()]),
        "activation": activation.upper() if activation else None,
        "collision_energy": _energy(stated.get("COLLISION_ENERGY")),
        "analyser": stated.get("ANALYSER") or None,
        "parent_id": stated.get("PARENT") or None,
        "metadata": {
            name: text for name, text in stated.items() if name == "SEQ" or name.startswith("MSML_")
        },
    }


def _mzml(record: Mapping[str, Any]) -> Fields:
    level, name = int(record.get("ms level", 2)), str(record.get("id", ""))
    scan = _first(record.get("scanList", {}).get("scan")) or {}
    windows = scan.get("scanWindowList", {}).get("scanWindow", [])
    ends = [(each.get("scan window lower limit"), each.get("scan window upper limit")) for each in windows]
    fields = {
        "id": name,
        "ms_level": level,
        "scan": _scan_in(name),
        "retention_time": _in_seconds(scan.get("scan start time")),
        "scan_window": _window(ends),
        "polarity": 1 if "positive scan" in record else -1 if "negative scan" in record else None,
        "analyser": analyser_in(str(scan.get("filter string") or record.get("filter string"))),
    }
    if precursors := record.get("precursorList", {}).get("precursor"):
        precursor = _last_stage(precursors, lambda each: each.get("spectrumRef"))
        ion = _first(precursor.get("selectedIonList", {}).get("selectedIon")) or {}
        isolation, activation = precursor.get("isolationWindow", {}), precursor.get("activation", {})
        target = isolation.get("isolation window target m/z")
        offsets = [isolation.get(f"isolation window {side} offset") for side in ("lower", "upper")]
        charges = ion.get("charge state") or ion.get("possible charge state")
        methods = {_ACTIVATIONS[term] for term in activation if term in _ACTIVATIONS}
        fields |= _precursor(ion.get("selected ion m/z") or target, charges)
        fields |= {"activation": "+".join(sorted(methods)) or None, "parent_id": precursor.get("spectrumRef")}
        fields["isolation_window"] = _around(target or fields["precursor_mz"], *offsets)
        fields["collision_energy"] = _energy(*map(activation.get, _ENERGIES))
    return fields


def _mzxml(record: Mapping[str, Any]) -> Fields:
    """lowMz and highMz are the outermost peaks, and no scan window."""
    fields = {
        "id": f"scan={record['num']}",
        "ms_level": int(record["msLevel"]),
        "scan": _whole(record["num"]),
        "retention_time": _in_seconds(record.get("retentionTime")),
        "scan_window": _window([(record.get("startMz"), record.get("endMz"))]),
        "polarity": _POLARITY.get(record.get("polarity", "")),
        "analyser": analyser_in(record.get("filterLine", "")),
    }
    if precursors := record.get("precursorMz"):
        precursor = _last_stage(precursors, lambda each: f"scan={each.get('precursorScanNum')}")
        possible = re.findall(r"\d+", str(precursor.get("possibleCharges", "")))
        parent = precursor.get("precursorScanNum")
        fields |= _precursor(precursor.get("precursorMz"), precursor.get("precursorCharge") or possible)
        fields |= {"activation": precursor.get("activationMethod"), "parent_id": parent and f"scan={parent}"}
        half_width = (_number(precursor.get("windowWideness")) or 0) / 2
        fields["isolation_window"] = _around(fields["precursor_mz"], half_width, half_width)
        fields["collision_energy"] = _energy(record.get("collisionEnergy"))
    return fields


def _pyopenms(scan: Any) -> Fields:
    """Its times are in seconds, and negative if unknown. A term that it has no field for is a meta value."""
    mz, intensity = scan.get_peaks()
    name, settings = _text(scan.getNativeID()), scan.getInstrumentSettings()
    polarity = settings.getPolarity()
    fields = {
        "mz": mz,
        "intensity": intensity,
        "id": name,
        "ms_level": scan.getMSLevel(),
        "scan": _scan_in(name),
        "retention_time": scan.getRT() if scan.getRT() >= 0 else None,
        "scan_window": _window([(window.begin, window.end) for window in settings.getScanWindows()]),
        "polarity": {1: 1, 2: -1}.get(getattr(polarity, "value", polarity)),  # an enumeration, or its number
        "analyser": analyser_in(_meta_value(scan, "filter string") or ""),
    }
    if precursors := scan.getPrecursors():
        precursor = _last_stage(precursors, lambda each: _meta_value(each, "spectrum_ref"))
        methods = set(map(_text, precursor.getActivationMethodsAsShortString()))
        methods = methods or {name for term, name in _ACTIVATIONS.items() if precursor.metaValueExists(term)}
        target = _meta_value(precursor, "isolation window target m/z") or precursor.getMZ()
        offsets = precursor.getIsolationWindowLowerOffset(), precursor.getIsolationWindowUpperOffset()
        energies = [_meta_value(precursor, term) for term in _ENERGIES]
        fields |= _precursor(precursor.getMZ(), precursor.getCharge() or precursor.getPossibleChargeStates())
        fields |= {
            "activation": "+".join(sorted(methods)) or None,
            "parent_id": _meta_value(precursor, "spectrum_ref"),
            "isolation_window": _around(target, *offsets),
            "collision_energy": _energy(*energies, precursor.getActivationEnergy() or None),
        }
        fields["ms_level"] = max(fields["ms_level"], 2)  # a new MSSpectrum has level 1 until it is set
    return fields


def _meta_value(owner: Any, name: str) -> str | None:
    return _text(owner.getMetaValue(name)) if owner.metaValueExists(name) else None


def _matchms(spectrum: Any) -> Fields:
    """Its times are in seconds, except where its readers of mzML and mzXML set ``scan_start_time``."""
    known = spectrum.metadata
    name = str(known.get("title") or known.get("spectrum_id") or known.get("id") or "")
    charge, time = known.get("charge"), _number(known.get("retention_time"))
    polarity = _POLARITY.get(str(known.get("ionmode")).lower())
    if known.get("scan_start_time") == []:  # from mzXML: minutes, and the polarity in place of the charge
        time = time and 60 * time
        if charge in (1, -1):
            charge, polarity = None, charge
    elif "scan_start_time" in known:
        time = _in_seconds(_first(known["scan_start_time"]))
    precursor = _precursor(known.get("precursor_mz") or _first(known.get("pepmass")), charge)
    return (
        precursor
        | _further_fields(known)
        | {
            "mz": spectrum.peaks.mz,
            "intensity": spectrum.peaks.intensities,
            "id": name,
            "ms_level": _whole(str(known.get("ms_level")).upper().removeprefix("MS")) or 2,
            "scan": _whole(known.get("scans") or known.get("scan_number")) or _scan_in(name),
            "retention_time": time,
            "polarity": polarity,
        }
    )


def _spectrum_utils(spectrum: Any) -> Fields:
    """Its retention time has no stated unit, so it is left out."""
    name = str(getattr(spectrum, "identifier", ""))
    fields = {"mz": spectrum.mz, "intensity": spectrum.intensity, "id": name, "scan": _scan_in(name)}
    return fields | _precursor(spectrum.precursor_mz, spectrum.precursor_charge)


def _precursor(mz: Any, charges: Any) -> Fields:
    """The libraries write an unknown m/z or charge as None, 0 or NaN, and may give several charges."""
    if isinstance(charges, str):  # as "2+ and 3+"
        charges = [
            (before or after) + digits for before, digits, after in re.findall(r"(-?)(\d+)(-?)", charges)
        ]
    stated = tuple(dict.fromkeys(filter(None, map(_whole, np.ravel(charges).tolist()))))
    return {
        "precursor_mz": _number(mz) or None,
        "charge": stated[0] if len(stated) == 1 else None,
        "possible_charges": stated if len(stated) > 1 else (),
    }


def _last_stage(precursors: list[Any], parent_of: Callable[[Any], str | None]) -> Any:
    """An MS3 scan may list the precursors of both stages; the last stage's parent was recorded last."""
    parents = [_scan_in(parent_of(each) or "") or 0 for each in precursors]
    return precursors[parents.index(max(parents)) if all(parents) else 0]


def _window(ranges: Sequence[Sequence[Any]]) -> tuple[float, float] | None:
    """The span of those that are a lower and a higher m/z."""
    pairs = [tuple(map(_number, each)) for each in ranges if len(each) == 2]
    ends = [(low, high) for low, high in pairs if low is not None and high and 0 <= low < high]
    return (min(low for low, _ in ends), max(high for _, high in ends)) if ends else None


def _around(centre: Any, below: Any, above: Any) -> tuple[float, float] | None:
    return window_around(_number(centre), abs(_number(below) or 0), abs(_number(above) or 0))


def _energy(*stated: Any) -> float | None:
    """The first that is a number, without its sign."""
    return next((abs(number) for number in map(_number, stated) if number is not None), None)


def _in_seconds(time: Any) -> float | None:
    """A number of pyteomics carries its unit; without one it cannot be used."""
    factor = _SECONDS.get(getattr(time, "unit_info", ""))
    return float(time) * factor if factor else None


def _scan_in(name: str) -> int | None:
    found = re.search(r"\bscan[=:](\d+)", name)
    return int(found[1]) if found else None


def _first(values: Any) -> Any:
    return next(iter(values), None) if isinstance(values, list | tuple) else values


def _number(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) else None


def _whole(value: Any) -> int | None:
    number = _number(value)
    return None if number is None else int(number)


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
