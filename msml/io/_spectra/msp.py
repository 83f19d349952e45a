"""Spectral libraries in NIST's MSP format. An entry's peptide becomes its ``SEQ``, as in an annotated MGF."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..._core.errors import InputError, StrPath
from ..._core.spectrum import Spectrum
from .._text import iter_lines
from .peak_lines import PeakLines, parse_charges, parse_peaks, parse_precursor
from .scan import setting

_COMMENT = re.compile(r'(\w+)=(?:"([^"]*)"|(\S*))')
_NAME = re.compile(r"([A-Zn\[][^/\s]+)/(\d+)(?!\d)")  # a peptide and its charge
# One of Mods=2/0,M,Oxidation/7,C,Carbamidomethyl or of the newer Mods=2(0,M,Oxidation)(7,C,CAM).
_MODIFICATION = re.compile(r"[/(](-?\d+),[^,]*,((?:[^/()]|\((?!-?\d+,)[^()]*\))+)")
_LABEL = re.compile(r'"[^"]*"')


@dataclass
class _Entry:
    first_line: int
    fields: dict[str, str]  # by upper-case name, without spaces and underscores
    n_peaks: int | None = None
    peaks: PeakLines = field(default_factory=dict)
    more_peaks: list[str] = field(default_factory=list)  # those after the first of a line


def iter_msp(path: StrPath) -> Iterator[Spectrum]:
    """Yield every entry."""
    entry = None
    for at, raw in enumerate(iter_lines(path), 1):
        line = raw.strip()
        if not line or line[0] in "#\x1a":
            continue
        if entry and entry.n_peaks is not None and (line[0].isdigit() or line[0] == "."):
            entry.peaks[at], *more = _LABEL.sub("", line).rstrip("; \t").split(";")
            entry.more_peaks += [peak.strip() for peak in more]
            continue
        name, has_colon, value = line.partition(":")
        name, value = re.sub(r"[\s_]", "", name).upper(), value.strip()
        if has_colon and name == "NAME":
            if entry:
                yield _spectrum(entry, path)
            entry = _Entry(at, {name: value})
        elif not (has_colon and entry):
            raise InputError(f"{line[:60]!r} is not a field or a peak of an MSP entry", path, at)
        elif name != "NUMPEAKS":
            entry.fields[name] = value
        elif value.isdecimal():
            entry.n_peaks = int(value)
        else:
            raise InputError(f"{value[:60]!r} is not a number of peaks", path, at)
    if entry:
        yield _spectrum(entry, path)


def _spectrum(entry: _Entry, path: StrPath) -> Spectrum:
    at, fields = entry.first_line, entry.fields
    # Peaks that share a line have no line of their own, so they are numbered on from the last.
    peaks = entry.peaks | dict(enumerate(entry.more_peaks, max(entry.peaks, default=0) + 1))
    if len(peaks) != entry.n_peaks:
        stated = "no number of" if entry.n_peaks is None else entry.n_peaks
        raise InputError(f"this entry states {stated} peaks and has {len(peaks)}: is it cut short?", path, at)
    comment = fields.pop("COMMENT", "") or fields.pop("COMMENTS", "")
    fields = {name.upper(): quoted or bare for name, quoted, bare in _COMMENT.findall(comment)} | fields
    name = fields["NAME"]
    annotated = _NAME.match(name)
    charges = parse_charges(annotated[2] if annotated else fields.get("CHARGE", ""), path, at)
    precursor = fields.get("PRECURSORMZ") or fields.get("PARENT") or fields.get("MZ_EXACT", "")
    energy = fields.get("COLLISIONENERGY") or fields.get("COLLISION_ENERGY") or fields.get("NCE", "")
    return Spectrum(
        *parse_peaks(peaks, path),
        precursor_mz=parse_precursor(precursor, "the precursor", path, at),
        charge=charges[0] if len(charges) == 1 else None,
        id=name,
        polarity=-1 if fields.get("IONMODE", "").upper().startswith("N") else None,
        collision_energy=setting(energy),
        metadata={"SEQ": _peptide(annotated[1], fields.get("MODS", ""), path, at)} if annotated else {},
    )


def _peptide(name: str, modifications: str, path: StrPath, at: int) -> str:
    """The peptide with the name of each modification after its residue; ``Mods`` counts them from 0."""
    listed = _MODIFICATION.findall(modifications)
    if not listed:
        return name
    residues = re.findall("[A-Z]", re.sub(r"\(.*?\)|\[.*?\]", "", name))
    terminus = ""
    for position, modification in listed:
        if int(position) >= len(residues):
            raise InputError(f"Mods names the position {position}, which {name[:60]} lacks", path, at)
        if int(position) < 0:
            terminus += f"[{modification}]-"
        else:
            residues[int(position)] += f"[{modification}]"
    return terminus + "".join(residues)
