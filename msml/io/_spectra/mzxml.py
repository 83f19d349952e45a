"""What pyopenms neither keeps nor checks in an mzXML file."""

import base64
import re
import zlib
from collections import defaultdict
from dataclasses import dataclass

from ..._core.errors import InputError, StrPath
from .._xml import parse_xml


@dataclass(slots=True)
class Extra:
    parent_id: str | None = None
    precursor_mz: float | None = None
    possible_charges: tuple[int, ...] = ()


def survey_mzxml(path: StrPath) -> dict[str, Extra]:
    """By scan: the possible charges, and an MS3's parent and isolated m/z.

    The parent is the scan that precursorScanNum names; else the latest MS2 whose Thermo filter line has the
    same precursor; else the scan that this one is nested in. A wrong peaksCount is refused, because pyopenms
    would drop peaks or read past their end.
    """
    extras: dict[str, Extra] = defaultdict(Extra)
    latest: dict[float, str] = {}
    levels: dict[str, int] = {}
    nest: list[tuple[str, int]] = []  # with the number of peaks
    parts: list[str] = []
    leaf: dict[str, str] = {}

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal leaf
        leaf = attributes
        parts.clear()
        if tag == "scan":
            name = f"scan={attributes.get('num')}"
            levels[name] = level = int(attributes.get("msLevel", 1))
            stages = [float(mz) for mz in re.findall(r"(\d+\.\d+)@", attributes.get("filterLine", ""))]
            if level == 2 and stages:
                latest[stages[0]] = name
            elif level > 2:
                outer = nest[-1][0] if nest and levels[nest[-1][0]] == level - 1 else None
                filtered = len(stages) == 2 and level == 3
                extras[name] = Extra(latest.get(stages[0], outer), stages[1]) if filtered else Extra(outer)
            nest.append((name, int(attributes.get("peaksCount", 0))))

    def end(tag: str) -> None:
        if not nest:
            return
        name, count = nest[-1]
        if tag == "scan":
            nest.pop()
        elif tag == "peaks" and not _holds(count, "".join(parts), leaf):
            raise InputError(f"{name} is damaged: it does not hold the {count} peaks that it states", path)
        elif tag == "precursorMz":
            if charges := re.findall(r"[1-9]\d*", leaf.get("possibleCharges", "")):
                extras[name].possible_charges = tuple(map(int, charges))
            parent = f"scan={leaf.get('precursorScanNum')}"
            if levels[name] > 2 and levels.get(parent) == levels[name] - 1:
                extras[name].parent_id = parent
                extras[name].precursor_mz = extras[name].precursor_mz or float("".join(parts).strip() or 0)

    parse_xml(path, start, end, parts.append)
    return dict(extras)


def _holds(count: int, text: str, attributes: dict[str, str]) -> bool:
    """Whether a peaks element has so many pairs; some writers give an empty scan one pair of zeros."""
    pair = int(attributes.get("precision", 32)) // 4
    try:
        raw = base64.b64decode(text)
        if raw and attributes.get("compressionType") == "zlib":
            raw = zlib.decompressobj().decompress(raw, max(count + 1, 1) * pair)
    except (ValueError, zlib.error):
        return False
    return len(raw) == count * pair or not (count or any(raw))
