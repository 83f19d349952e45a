"""Read mzXML 2 and 3."""

import re
from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from ..._core.errors import InputError, StrPath
from ..._core.spectrum import Spectrum, window_around
from .._xml import feed_file, local_name, new_parser
from .binary import Encoding, decode
from .scan import Scan, Tally, Unsupported, setting

_NUMBER = r"(\d+\.?\d*(?:[eE][+-]?\d+)?|\.\d+)"
_DURATION = re.compile(rf"P(?:0+Y)?(?:0+M)?(?:{_NUMBER}D)?T?(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?")
_SECONDS = (86400, 3600, 60, 1)  # of its groups
_FILTER_STAGE = re.compile(r"(\d+\.\d+)@")  # as in "ms3 614.33@cid35.00 498.19@hcd65.00"


def iter_mzxml(path: StrPath, levels: Collection[int] | None) -> Iterator[Scan]:
    """Yield the scans of these levels."""
    tally, lineage = Tally(path), _Lineage()
    for element, outer in _scan_elements(path):
        name = _name(element.get("num"))
        try:
            level = int(element.get("msLevel", 1))
            lineage.add(name, level, element)
            if levels is not None and level not in levels:
                continue
            scan = _scan(element, name, level)
            if level > 1:
                lineage.set_precursor(scan.spectrum, element, outer)
        except ValueError as error:
            tally.add_damaged(name, error)
            continue
        except Unsupported as error:
            raise InputError(f"{error}, which msml does not read; convert the run to mzML", path) from None
        tally.n_read += 1
        if level == 2 and len({ion.text for ion in element.iterfind("precursorMz")}) > 1:
            tally.n_multiplexed += 1
        yield scan
    tally.report()


def _name(number: str | None) -> str:
    return f"scan={(number or '').strip()}"


def _scan_elements(path: StrPath) -> Iterator[tuple[Element, str | None]]:
    """Each scan, with its descendants other than scans as children, and the name of the scan around it."""
    nest: list[Element] = []
    ready: list[tuple[Element, str | None]] = []
    pending: tuple[Element, str | None] | None = None
    parts: list[str] = []

    def finish() -> None:
        nonlocal pending
        if pending:
            ready.append(pending)
        pending = None

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal pending
        parts.clear()
        if local_name(tag) == "scan":
            finish()
            pending = Element("scan", attributes), _name(nest[-1].get("num")) if nest else None
            nest.append(pending[0])
        elif nest:
            SubElement(nest[-1], local_name(tag), attributes)

    def end(tag: str) -> None:
        if local_name(tag) == "scan":
            finish()
            nest.pop()
        elif nest and local_name(tag) in ("peaks", "precursorMz"):
            nest[-1][-1].text = "".join(parts).strip()

    parser = new_parser(path)
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = (
        start,
        end,
        parts.append,
    )
    for _ in feed_file(parser, path):
        yield from ready
        ready.clear()


def _scan(element: Element, name: str, level: int) -> Scan:
    low, high = float(element.get("startMz") or 0), float(element.get("endMz") or 0)
    spectrum = Spectrum(
        *_peaks(element),
        ms_level=level,
        id=name,
        scan=int(element.get("num", "")),
        retention_time=_seconds(element.get("retentionTime", "").strip()),
        scan_window=(low, high) if 0 <= low < high else None,
        polarity={"+": 1, "-": -1}.get(element.get("polarity", "").strip()),
    )
    series = element.get("filterLine", "")
    for coordinate in element.iterfind("coordinate"):  # of a nativeScanRef
        if coordinate.get("name") in ("function", "period", "experiment"):
            series += f" {coordinate.get('name')}={coordinate.get('value')}"
    # Converters write centroided="0" also where they do not know.
    is_centroided = element.get("centroided", "").strip() in ("1", "true")
    is_calibration = element.get("scanType", "").strip().lower() == "calibration"
    return Scan(spectrum, False if is_centroided else None, is_calibration, series.strip())


def _seconds(duration: str) -> float | None:
    if not duration or duration.startswith("-"):
        return None
    match = _DURATION.fullmatch(duration)
    if not match:
        raise ValueError(f"its time {duration!r} is no duration such as PT12.5S")
    return sum(float(part) * seconds for part, seconds in zip(match.groups("0"), _SECONDS, strict=True))


def _peaks(scan: Element) -> tuple[np.ndarray, np.ndarray]:
    count = int(scan.get("peaksCount", 0))
    arrays = {each.get("contentType", "m/z-int").strip(): each for each in scan.iterfind("peaks")}
    if "m/z-int" in arrays:
        try:
            pairs = _decoded(arrays["m/z-int"], 2 * count)
        except ValueError:
            if (
                count or _decoded(arrays["m/z-int"], 2).any()
            ):  # some writers give an empty scan a pair of zeros
                raise
            pairs = np.empty(0)
        return pairs[0::2].copy(), pairs[1::2].copy()
    if "m/z" in arrays and "intensity" in arrays:
        return _decoded(arrays["m/z"], count), _decoded(arrays["intensity"], count)
    if "m/z ruler" in arrays:
        raise Unsupported("its peaks are stored with an m/z ruler")
    if count:
        raise ValueError("it lacks its peaks")
    return np.empty(0), np.empty(0)


def _decoded(peaks: Element, count: int) -> np.ndarray:
    precision, compression = int(peaks.get("precision", 32)), peaks.get("compressionType", "none").strip()
    order = peaks.get("byteOrder", "network").strip()
    if precision not in (32, 64) or compression not in ("none", "zlib") or order not in ("network", "big"):
        raise Unsupported(f"its peaks have {precision} bits, compression {compression!r} and order {order!r}")
    encoding = Encoding(np.dtype(f">f{precision // 8}"), "zlib" if compression == "zlib" else None)
    return decode(peaks.text or "", count, encoding)


def _filter_stages(scan: Element) -> list[float]:
    return [float(mz) for mz in _FILTER_STAGE.findall(scan.get("filterLine", ""))]


class _Lineage:
    """Remembers the scans so far, to find a later one's parent."""

    def __init__(self) -> None:
        self.levels: dict[str | None, int] = {}
        self.latest_ms2: dict[float, str] = {}  # by the precursor in its filter line

    def add(self, name: str, level: int, scan: Element) -> None:
        self.levels[name] = level
        if level == 2 and (stages := _filter_stages(scan)):
            self.latest_ms2[stages[0]] = name

    def set_precursor(self, spectrum: Spectrum, scan: Element, outer: str | None) -> None:
        """The parent is the scan that precursorScanNum names, else the MS2 of the filter line, else ``outer``."""
        above = spectrum.ms_level - 1
        ions = scan.findall("precursorMz") or [Element("precursorMz")]
        named = [ion for ion in ions if self.levels.get(_name(ion.get("precursorScanNum"))) == above]
        ion = named[0] if named and above > 1 else ions[0]
        mz = float(ion.text or 0)
        spectrum.parent_id = outer if self.levels.get(outer) == above else None
        stages = _filter_stages(scan)
        if spectrum.ms_level == 3 and len(stages) == 2:  # some converters give an MS3 the first stage's m/z
            spectrum.parent_id, mz = self.latest_ms2.get(stages[0], spectrum.parent_id), stages[1]
        elif stages and not mz > 0:
            mz = stages[-1]
        if ion in named:
            spectrum.parent_id = _name(ion.get("precursorScanNum"))
        spectrum.precursor_mz = mz if 0 < mz < np.inf else None
        possible = tuple(map(int, re.findall(r"[1-9]\d*", ion.get("possibleCharges", ""))))
        stated = int(ion.get("precursorCharge", "").strip() or 0)
        spectrum.charge = stated or (possible[0] if len(possible) == 1 else None)
        spectrum.possible_charges = () if spectrum.charge else possible
        spectrum.activation = ion.get("activationMethod", "").strip() or None
        half_width = (setting(ion.get("windowWideness", "")) or 0.0) / 2
        spectrum.isolation_window = window_around(spectrum.precursor_mz, half_width, half_width)
        spectrum.collision_energy = setting(scan.get("collisionEnergy", ""))
