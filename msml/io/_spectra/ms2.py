"""The MS2 format of McDonald et al. 2004."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ..._core.errors import InputError, StrPath
from ..._core.flags import note, warn
from ..._core.spectrum import Spectrum
from .._text import iter_lines
from .peak_lines import PeakLines, parse_charges, parse_peaks, parse_precursor, parse_value


@dataclass
class _Record:
    scan: int
    precursor: float | None
    charges: list[int] = field(default_factory=list)
    info: dict[str, str] = field(default_factory=dict)
    time: float | None = None
    peaks: PeakLines = field(default_factory=dict)

    def spectrum(self, path: StrPath) -> Spectrum:
        charges = tuple(dict.fromkeys(self.charges))
        return Spectrum(
            *parse_peaks(self.peaks, path),
            precursor_mz=self.precursor,
            charge=charges[0] if len(charges) == 1 else None,
            possible_charges=charges if len(charges) > 1 else (),
            id=f"scan={self.scan}",
            scan=self.scan,
            retention_time=self.time,
            activation=self.info.pop("ACTIVATIONTYPE", "").upper() or None,
            metadata=self.info,
        )


def iter_ms2(path: StrPath) -> Iterator[Spectrum]:
    """Yield a spectrum for each S line.

    The format has no end mark. Its writers end every line, so a last record without peaks, or a last line
    without an end that may lack digits, means that the file was cut; a cut between two lines cannot be seen.
    """
    record = None
    raw, at = "\n", 0
    for at, raw in enumerate(iter_lines(path), 1):
        line = raw.strip()
        if record and line[:1].isdigit():
            record.peaks[at] = line
            continue
        cells = line.split()
        if not cells or cells[0] in ("H", "D") or line[0] in "#`\x1a":
            continue
        if cells[0] == "S" and len(cells) >= 4 and cells[1].isdecimal():
            if record:
                yield record.spectrum(path)
            record = _Record(int(cells[1]), parse_precursor(cells[3], "precursor m/z", path, at))
        elif record and cells[0] == "Z" and len(cells) >= 2:
            record.charges += parse_charges(cells[1], path, at)
        elif record and cells[0] == "I":
            if len(cells) > 2 and cells[1].upper() in ("RTIME", "RETTIME"):
                record.time = 60 * parse_value(cells[2], "retention time", path, at)
            elif len(cells) > 1:
                record.info[cells[1].upper()] = " ".join(cells[2:])
        else:
            raise InputError(f"{line[:60]!r} is not an H, S, Z, I or peak line in its place", path, at)
    if raw.strip()[:1] not in ("", "\x1a") and not raw.endswith("\n"):
        if not (record and at in record.peaks and _last_is_whole(record.peaks)):
            raise InputError(
                "the last line has no end: the file is cut short (if it is whole, add one)", path, at
            )
        warn(
            note(
                "io.maybe_cut_short",
                f"{path}: the last line has no end. It looks whole, but check that the file is not cut short.",
            )
        )
    if record and not record.peaks:
        raise InputError(f"the last scan, {record.scan}, has no peaks: the file is cut short", path, at)
    if record:
        yield record.spectrum(path)


def _last_is_whole(peaks: PeakLines) -> bool:
    """Whether the last peak has as many fields, and its last field as many decimals, as any before it."""
    *others, last = map(_format_of, peaks.values())
    _, n_decimals = last
    return bool(others) and n_decimals > 0 and last >= max(others)


def _format_of(peak: str) -> tuple[int, int]:
    fields = peak.split()
    return len(fields), len(fields[-1].partition(".")[2])
