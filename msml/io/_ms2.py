"""The MS2 format of McDonald et al. 2004."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from .._core.errors import InputError, StrPath
from .._core.flags import warn
from .._core.spectrum import Spectrum
from . import _peak_lines as parse
from ._text import iter_lines


@dataclass
class _Record:
    scan: int
    precursor: float | None
    charges: list[int] = field(default_factory=list)
    info: dict[str, str] = field(default_factory=dict)
    time: float | None = None
    lines: list[str] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)

    def spectrum(self, path: StrPath) -> Spectrum:
        charges = tuple(dict.fromkeys(self.charges))
        return Spectrum(
            *parse.peaks(self.lines, self.numbers, path),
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
            record.lines.append(line)
            record.numbers.append(at)
            continue
        cells = line.split()
        if not cells or cells[0] in ("H", "D") or line[0] in "#`\x1a":
            continue
        if cells[0] == "S" and len(cells) >= 4 and cells[1].isdecimal():
            if record:
                yield record.spectrum(path)
            record = _Record(int(cells[1]), parse.precursor(cells[3], "precursor m/z", path, at))
        elif record and cells[0] == "Z" and len(cells) >= 2:
            record.charges += parse.charges(cells[1], path, at)
        elif record and cells[0] == "I":
            if len(cells) > 2 and cells[1].upper() in ("RTIME", "RETTIME"):
                record.time = 60 * parse.number(cells[2], "retention time", path, at)
            elif len(cells) > 1:
                record.info[cells[1].upper()] = " ".join(cells[2:])
        else:
            raise InputError(f"{line[:60]!r} is not an H, S, Z, I or peak line in its place", path, at)
    if raw.strip()[:1] not in ("", "\x1a") and not raw.endswith("\n"):
        if not (record and record.numbers[-1:] == [at] and _last_is_whole(record.lines)):
            raise InputError(
                "the last line has no end: the file is cut short (if it is whole, add one)", path, at
            )
        warn(f"{path}: the last line has no end. It looks whole, but check that the file is not cut short.")
    if record and not record.lines:
        raise InputError(f"the last scan, {record.scan}, has no peaks: the file is cut short", path, at)
    if record:
        yield record.spectrum(path)


def _last_is_whole(lines: list[str]) -> bool:
    """Whether the last peak has as many fields, and its last field as many decimals, as any before it."""
    *others, last = ((len(line.split()), len(line.split()[-1].partition(".")[2])) for line in lines)
    return bool(others) and last[1] > 0 and last >= max(others)
