"""Mascot generic format, as converters really write it."""

import re
from collections.abc import Iterable, Iterator

from .._core.errors import InputError, StrPath
from .._core.files import write_atomic
from .._core.flags import warn
from .._core.spectrum import Spectrum
from . import _peak_lines as parse
from ._text import iter_lines

Fields = dict[str, tuple[str, int]]  # by upper-case name: the value and its line

_SCAN_IN_TITLE = re.compile(
    r'(?i)\bscan(?:s| ?number)?[=:]\s*"?(\d{1,15})\b'
    r"|^(?!Locus:).*?\.(\d{1,15})\.\d+\.\d*(?:\.dta)?(?:\s|$)"  # Sciex's dotted numbers are no scan
)
_NUMBER = re.compile(r"\d+(?:[.,]\d*)?(?:[eE][+-]?\d+)?")


def iter_mgf(path: StrPath) -> Iterator[Spectrum]:
    """Yield every record. A CHARGE outside the records applies to those after it that give none."""
    shared: Fields = {}
    fields: Fields = {}
    lines: list[str] = []
    numbers: list[int] = []
    begun = 0
    for at, raw in enumerate(iter_lines(path), 1):
        line = raw.strip()
        if begun and line[:1].isdigit():
            lines.append(line)
            numbers.append(at)
            continue
        if not line or line[0] in "#;!/`\x1a":
            continue
        marker = " ".join(line.upper().split())
        if marker == "BEGIN IONS":
            if begun:
                raise InputError(f"BEGIN IONS, but the record from line {begun} has no END IONS", path, at)
            begun, fields, lines, numbers = at, {}, [], []
        elif marker == "END IONS" and begun:
            yield _spectrum(fields, shared, lines, numbers, path)
            begun = 0
        elif "=" in line:
            name, _, value = line.partition("=")
            name = name.strip().upper()
            if name == "PEPMASS" and begun and name in fields:
                warn(f"{path}: some records give several PEPMASS lines; only the first of each is used.")
            else:
                (fields if begun else shared)[name] = (value.strip(), at)
        elif begun:
            lines.append(line)
            numbers.append(at)
        else:
            raise InputError(f"{line[:60]!r} stands outside BEGIN IONS … END IONS", path, at)
    if begun:
        raise InputError("this record has no END IONS: the file is cut short", path, begun)


def _spectrum(
    fields: Fields, shared: Fields, lines: list[str], numbers: list[int], path: StrPath
) -> Spectrum:
    def take(name: str) -> tuple[str, int]:
        return fields.pop(name, ("", 0))

    text, at = take("PEPMASS" if "PEPMASS" in fields else "PRECURSOR_MZ")
    cells = (text.replace(",", " ") if re.match(r"\d*\.", text) else text).split() or [""]
    precursor = parse.precursor(cells[0], "PEPMASS", path, at)
    # The format lets a charge on the PEPMASS line override CHARGE; without a sign it follows the intensity.
    stated = re.match(r"(?:\S+ )?\d+[+-](?!\S)|\S+ \d+(?!\S)", " ".join(cells[1:]))
    charges = parse.charges(stated[0].split()[-1], path, at) if stated else ()
    text, at = take("CHARGE")
    text, at = (text, at) if text else shared.get("CHARGE", ("", 0))
    charges = charges or parse.charges(text, path, at)
    title = take("TITLE")[0]
    scan = re.match(r"(\d{1,15})(?!\d)", take("SCANS")[0]) or _SCAN_IN_TITLE.search(title)
    unit, seconds = ("RTINSECONDS", 1) if "RTINSECONDS" in fields else ("RTINMINUTES", 60)
    time = _NUMBER.match(take(unit)[0])
    negative = take("IONMODE")[0].lower().startswith("neg") or (charges and max(charges) < 0)
    text, at = take("SCANWINDOW")
    window = [parse.number(cell, "SCANWINDOW", path, at) for cell in text.split()]
    level = take("MSLEVEL")[0]
    mz, intensity = parse.peaks(lines, numbers, path)
    return Spectrum(
        mz,
        intensity,
        precursor_mz=precursor,
        charge=charges[0] if len(charges) == 1 else None,
        possible_charges=charges if len(charges) > 1 else (),
        ms_level=int(level) if level.isdecimal() and int(level) else 2,
        id=title,
        scan=int(scan[scan.lastindex or 0]) if scan else None,
        retention_time=seconds * float(time[0].replace(",", ".")) if time else None,
        scan_window=(window[0], window[1]) if len(window) == 2 and 0 <= window[0] < window[1] else None,
        activation=take("ACTIVATION")[0].upper() or None,
        parent_id=take("PARENT")[0] or None,
        polarity=-1 if negative else None,
        metadata={name: value for name, (value, _) in fields.items()},
    )


def mgf_record(spectrum: Spectrum) -> str:
    """One spectrum as text that `iter_mgf` reads back."""
    charges = (spectrum.charge,) if spectrum.charge else spectrum.possible_charges
    fields = {
        "TITLE": spectrum.id,
        "PEPMASS": spectrum.precursor_mz,
        "CHARGE": " and ".join(f"{abs(charge)}{'+' if charge > 0 else '-'}" for charge in charges),
        "SCANS": spectrum.scan,
        "RTINSECONDS": spectrum.retention_time,
        "SCANWINDOW": spectrum.scan_window and " ".join(map(str, spectrum.scan_window)),
        "ACTIVATION": spectrum.activation,
        "IONMODE": "negative" if spectrum.polarity == -1 else None,
        "MSLEVEL": None if spectrum.ms_level == 2 else spectrum.ms_level,
        "PARENT": spectrum.parent_id,
    } | spectrum.metadata
    lines = [
        " ".join(f"{name}={value}".splitlines()) for name, value in fields.items() if value not in (None, "")
    ]
    peaks = zip(spectrum.mz.tolist(), spectrum.intensity.tolist(), strict=True)
    return "\n".join(
        ["BEGIN IONS", *lines, *(f"{mz:.6f} {height:.8g}" for mz, height in peaks), "END IONS\n"]
    )


def write_mgf(spectra: Iterable[Spectrum], path: StrPath) -> None:
    """Write spectra as MGF; scan window, activation and parent go in extra fields that msml reads back."""
    write_atomic(path, map(mgf_record, spectra))
