"""Find the run and the spectrum that another file names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path, PureWindowsPath

from .._core.spectrum import Spectrum
from ._tables import key

_SCAN = re.compile(
    r"(\d+)(?:-\d+|\.0)?"  # alone, or as a range
    r"|(?:.*\s)?(?:scan|scanId|spectrum)=(\d+)\b.*"  # in a native id
    r"|.*\.(\d+)\.\d+\.\d*(?:\.dta|_\d+)?(?:\s.*)?"  # run.scan.scan.charge
)
_POSITION = re.compile(r"(index|position)=(\d+)")
_ENDINGS = re.compile(r"(?i)(_(un)?calibrated)?(\.(gz|mzml|mzxml|mgf|ms2|msp|raw|wiff2?|d|pep|xml|pepxml))*$")


class SpectrumNames:
    """The positions of a run's MS2 spectra, by every name that they have."""

    def __init__(self, spectra: Sequence[Spectrum]) -> None:
        self._places: dict[tuple[str, object], list[int]] = defaultdict(list)
        has_scans = any(spectrum.scan is not None for spectrum in spectra)
        for position, spectrum in enumerate(spectra):
            # Search engines number the records of a peak list from 1, where it has no scan numbers.
            scan = spectrum.scan if has_scans or spectrum.index is None else spectrum.index + 1
            names = {"id": spectrum.id, "scan": scan, "index": spectrum.index, "position": position}
            for name in names.items():
                self._places[name].append(position)

    def by(self, field: str, value: object) -> list[int]:
        return self._places.get((field, value), [])

    def find(self, name: str, title: str = "") -> list[int]:
        """Those with this title or id, or at the position or with the scan number that the name holds."""
        if title and len(self.by("id", title)) == 1:
            return self.by("id", title)
        if position := _POSITION.fullmatch(name):
            return self.by("id", name) or self.by(position[1], int(position[2]))
        scan = _SCAN.fullmatch(name)
        by_scan = self.by("scan", int(scan[scan.lastindex or 0])) if scan else []
        return (by_scan or self.by("id", name)) if name.isdecimal() else (self.by("id", name) or by_scan)


def runs_named(name: str, runs: Iterable[Path]) -> list[Path]:
    """Those with this path, or else with this file name, whatever its folder and format."""
    runs = list(runs)
    file = PureWindowsPath(name).name
    return (
        [run for run in runs if Path(name) in (run, run.absolute())]
        or [run for run in runs if key(run.name) == key(file)]
        or [run for run in runs if _stem(run.name) == _stem(file)]
    )


def _stem(name: str) -> str:
    return key(_ENDINGS.sub("", name))
