"""Sum the scans of a run into one profile."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..._core.errors import InputError, StrPath
from ..._core.flags import note, unsafe, warn
from ..._core.progress import progress
from ..._core.spectrum import Spectrum
from . import iter_scans
from .axis import ProfileSum
from .scan import Scan

POLARITIES = {None: None, "positive": 1, "negative": -1}
# In the ids of Waters and of Sciex.
_SERIES_IN_ID = re.compile(r"\b(?:function|sample|period|experiment)=\d+")
_LISTED = 8  # series in a message


@dataclass(frozen=True)
class ScanChoice:
    """Which scans to sum; see `read_profile`."""

    time_range: Sequence[float] | None = None
    ms_level: int = 1
    polarity: str | None = None
    scans: str | int | None = None


def sum_scans(path: StrPath, choice: ScanChoice) -> Spectrum:
    """The sum over one series: a function, a scan filter or an experiment."""
    sums = _sum_each_series(path, choice)
    name = _main_series(sums, path) if choice.scans is None else _chosen_series(sums, str(choice.scans), path)
    total = sums[name]
    mz, intensity = total.result()
    if len(mz) < 2:
        raise InputError("the scans hold no points", path)
    if total.n_centroided:
        text = f"{path}: {total.n_centroided} scans look centroided, not like profiles; convert without peak picking."
        warn(unsafe("io.centroided", text))
    return Spectrum(mz, intensity, ms_level=choice.ms_level, polarity=total.polarity)


def polarity_of_scans(path: StrPath, choice: ScanChoice) -> int | None:
    """The polarity of the sum. The first scan tells it, because only a chosen series may differ from the rest."""
    if choice.scans is not None:
        return sum_scans(path, choice).polarity
    scans = (scan for scan in iter_scans(path, choice.ms_level) if not scan.is_calibration)
    return next((scan.spectrum.polarity for scan in scans), None)


def _sum_each_series(path: StrPath, choice: ScanChoice) -> dict[str, ProfileSum]:
    sums: dict[str, ProfileSum] = defaultdict(ProfileSum)
    sign = POLARITIES[choice.polarity]
    times: list[float] = []
    signs: set[int | None] = set()
    n_scans = n_calibration = 0
    for scan in progress(iter_scans(path, choice.ms_level), "Summing scans"):
        spectrum = scan.spectrum
        if scan.is_calibration:
            n_calibration += 1
            continue
        n_scans += 1
        if sign is not None and spectrum.polarity == -sign:
            continue
        if choice.time_range is not None:
            if spectrum.retention_time is None:
                raise InputError(f"scan {spectrum.id!r} has no time; leave the time range out", path)
            times.append(spectrum.retention_time)
            if not choice.time_range[0] <= spectrum.retention_time <= choice.time_range[1]:
                continue
        signs.add(spectrum.polarity)
        sums[_series_name(scan)].add(scan)
    if not n_scans:
        but = " but calibration scans" if n_calibration else ""
        raise InputError(f"no scans of MS level {choice.ms_level}{but}; choose another level", path)
    if not sums and times:
        raise InputError(
            f"no scans in the time range; they run from {min(times):g} to {max(times):g} s", path
        )
    if not sums:
        raise InputError(f"no {choice.polarity} scans; choose the other polarity", path)
    if {1, -1} <= signs and (choice.scans is None or any(total.is_mixed for total in sums.values())):
        raise InputError("the run has positive and negative scans; choose a polarity", path)
    if n_calibration:
        warn(
            note(
                "io.calibration_scans", f"{path}: {n_calibration} calibration scans were left out of the sum."
            )
        )
    return sums


def _series_name(scan: Scan) -> str:
    # Thermo's filter says "lock" only in the scans in which the lock mass was found.
    words = [word for word in scan.series.split() if word != "lock"]
    in_id = _SERIES_IN_ID.findall(scan.spectrum.id)
    if in_id:  # the preset repeats the number of the function or experiment
        words = [word for word in words if not word.startswith("preset=")]
    return " ".join(in_id + words)


def _listing(sums: Mapping[str, ProfileSum], names: Sequence[str]) -> str:
    listed = [f"{name!r} ({sums[name].n_scans} scans)" for name in names[:_LISTED]]
    if len(names) > _LISTED:
        listed.append(f"and {len(names) - _LISTED} more")
    return ", ".join(listed)


def _main_series(sums: Mapping[str, ProfileSum], path: StrPath) -> str:
    """The lowest function or experiment, or the earliest filter, among those that were recorded throughout."""
    names = sorted(sums, key=lambda name: [int(part.split("=")[1]) for part in _SERIES_IN_ID.findall(name)])
    most = max(total.n_scans for total in sums.values())
    main = next(name for name in names if 2 * sums[name].n_scans > most)
    names.remove(main)
    if names:
        text = (
            f"{path}: only the scans of {_listing(sums, [main])} were summed. The run also has "
            f"{_listing(sums, names)}; choose one with --scans."
        )
        warn(note("io.several_series", text))
    return main


def _chosen_series(sums: Mapping[str, ProfileSum], wanted: str, path: StrPath) -> str:
    """The series with this name, or this number, or the only one whose name has these words."""
    words = re.sub(r"\b(function|period|experiment|preset)[ =]+", r"\1=", wanted.casefold()).split()
    spelled = {name: name.casefold().split() for name in sums}
    fits = [name for name in sums if spelled[name] == words]
    if not fits and wanted.strip().isdecimal():
        numbered = {f"{kind}={int(wanted)}" for kind in ("function", "experiment", "preset")}
        fits = [name for name in sums if not numbered.isdisjoint(spelled[name])]
    fits = fits or [name for name in sums if set(words) <= set(spelled[name])]
    if len(fits) == 1:
        return fits[0]
    if list(sums) == [""]:
        raise InputError("the run names no functions, scan filters or experiments; leave --scans out", path)
    problem = "fits several series of scans" if fits else "fits no series of scans"
    raise InputError(f"{wanted!r} {problem}; choose from {_listing(sums, fits or list(sums))}", path)
