"""Mascot generic format, as converters really write it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ..._core.errors import InputError, StrPath
from ..._core.files import write_atomic
from ..._core.flags import note, warn
from ..._core.foreign_spectra import as_spectrum
from ..._core.spectrum import Spectrum
from .._text import iter_lines
from .peak_lines import PeakLines, parse_charges, parse_peaks, parse_precursor, parse_value
from .scan import setting

_SCAN_IN_TITLE = re.compile(
    r'(?i)\bscan(?:s| ?number)?[=:]\s*"?(\d{1,15})\b'
    r"|^(?!Locus:).*?\.(\d{1,15})\.\d+\.\d*(?:\.dta)?(?:\s|$)"  # Sciex's dotted numbers are no scan
)
_SCAN = re.compile(r"(\d{1,15})(?!\d)")
_NUMBER = re.compile(r"\d+(?:[.,]\d*)?(?:[eE][+-]?\d+)?")


class _Field(NamedTuple):
    text: str = ""
    line: int = 0


@dataclass
class _Record:
    first_line: int
    peaks: PeakLines = field(default_factory=dict)
    fields: dict[str, _Field] = field(default_factory=dict)  # by upper-case name

    def take(self, *names: str) -> _Field:
        """Remove the first field of these names; those that nobody takes become the spectrum's metadata."""
        for name in names:
            if name in self.fields:
                return self.fields.pop(name)
        return _Field()


def iter_mgf(path: StrPath) -> Iterator[Spectrum]:
    """Yield every record. A CHARGE outside the records applies to those after it that give none."""
    shared: dict[str, _Field] = {}
    record = None
    for at, raw in enumerate(iter_lines(path), 1):
        line = raw.strip()
        if record and line[:1].isdigit():
            record.peaks[at] = line
            continue
        if not line or line[0] in "#;!/`\x1a":
            continue
        marker = " ".join(line.upper().split())
        if marker == "BEGIN IONS":
            if record:
                cause = f"BEGIN IONS, but the record from line {record.first_line} has no END IONS"
                raise InputError(cause, path, at)
            record = _Record(at)
        elif marker == "END IONS" and record:
            yield _spectrum(record, shared.get("CHARGE", _Field()), path)
            record = None
        elif "=" in line:
            name, _, value = line.partition("=")
            name = name.strip().upper()
            fields = record.fields if record else shared
            if name == "PEPMASS" and record and name in fields:
                text = f"{path}: some records give several PEPMASS lines; only the first of each is used."
                warn(note("io.several_precursors", text))
            else:
                fields[name] = _Field(value.strip(), at)
        elif record:
            record.peaks[at] = line
        else:
            raise InputError(f"{line[:60]!r} stands outside BEGIN IONS … END IONS", path, at)
    if record:
        raise InputError("this record has no END IONS: the file is cut short", path, record.first_line)


def _spectrum(record: _Record, shared_charge: _Field, path: StrPath) -> Spectrum:
    precursor, charges = _precursor(record, path)
    own_charge = record.take("CHARGE")
    if not charges:  # the format lets a charge on the PEPMASS line override CHARGE
        text, line = own_charge if own_charge.text else shared_charge
        charges = parse_charges(text, path, line)
    title = record.take("TITLE").text
    scan = _SCAN.match(record.take("SCANS", "SCANS[0]").text) or _SCAN_IN_TITLE.search(title)
    time, seconds = _NUMBER.match(record.take("RTINSECONDS", "RTINSECONDS[0]").text), 1
    if not time:
        time, seconds = _NUMBER.match(record.take("RTINMINUTES").text), 60
    negative = record.take("IONMODE").text.lower().startswith("neg") or (charges and max(charges) < 0)
    level = record.take("MSLEVEL").text
    return Spectrum(
        *parse_peaks(record.peaks, path),
        precursor_mz=precursor,
        charge=charges[0] if len(charges) == 1 else None,
        possible_charges=charges if len(charges) > 1 else (),
        ms_level=int(level) if level.isdecimal() and int(level) else 2,
        id=title,
        scan=int(scan[scan.lastindex or 0]) if scan else None,
        retention_time=seconds * float(time[0].replace(",", ".")) if time else None,
        scan_window=_window(record, "SCANWINDOW", path),
        isolation_window=_window(record, "ISOLATIONWINDOW", path),
        collision_energy=setting(record.fields.get("COLLISION_ENERGY", _Field()).text),
        analyser=record.take("ANALYSER").text or None,
        activation=record.take("ACTIVATION").text.upper() or None,
        parent_id=record.take("PARENT").text or None,
        polarity=-1 if negative else None,
        metadata={name: left.text for name, left in record.fields.items()},
    )


def _window(record: _Record, name: str, path: StrPath) -> tuple[float, float] | None:
    text, line = record.take(name)
    ends = [parse_value(cell, name, path, line) for cell in text.split()]
    return (ends[0], ends[1]) if len(ends) == 2 and 0 <= ends[0] < ends[1] else None


def _precursor(record: _Record, path: StrPath) -> tuple[float | None, tuple[int, ...]]:
    """The m/z on the PEPMASS line, and the charge that may follow it."""
    text, line = record.take("PEPMASS", "PRECURSOR_MZ")
    if re.match(r"\d*\.", text):  # after a decimal point, a comma is a separator
        text = text.replace(",", " ")
    mz, *rest = text.split() or [""]
    precursor = parse_precursor(mz, "PEPMASS", path, line)
    # A charge without a sign is one only after the intensity.
    stated = re.match(r"(?:\S+ )?\d+[+-](?!\S)|\S+ \d+(?!\S)", " ".join(rest))
    return precursor, parse_charges(stated[0].split()[-1], path, line) if stated else ()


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
        "ISOLATIONWINDOW": spectrum.isolation_window and " ".join(map(str, spectrum.isolation_window)),
        "ACTIVATION": spectrum.activation,
        "COLLISION_ENERGY": spectrum.collision_energy,
        "ANALYSER": spectrum.analyser,
        "IONMODE": "negative" if spectrum.polarity == -1 else None,
        "MSLEVEL": None if spectrum.ms_level == 2 else spectrum.ms_level,
        "PARENT": spectrum.parent_id,
    } | spectrum.metadata
    lines = ["BEGIN IONS"]
    for name, value in fields.items():
        if value not in (None, ""):
            lines.append(" ".join(f"{name}={value}".splitlines()))
    peaks = zip(spectrum.mz.tolist(), spectrum.intensity.tolist(), strict=True)
    lines += [f"{mz:.6f} {height:.8g}" for mz, height in peaks]
    return "\n".join([*lines, "END IONS\n"])


def write_mgf(spectra: Iterable[Spectrum], path: StrPath) -> None:
    """Write spectra as MGF.

    The windows, the activation, the analyser and the parent scan go in extra fields, which msml reads back.

    Parameters
    ----------
    spectra : iterable of Spectrum
        They are written as they come, so a generator need not fit in memory.
    path : path
        The file. It is replaced only when all is written.
    """
    write_atomic(path, (mgf_record(as_spectrum(spectrum)) for spectrum in spectra))
