"""A quick reader for mzML as the common converters lay it out.

Parsing the XML is most of the time that detection takes, and pattern matching needs less than half of it. At
the first spectrum that is in any way unusual (numpress, parameter groups, several precursors or scan windows,
other quoting), pyopenms takes over.
"""

import binascii
import re
import zlib
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import islice

import numpy as np
from pybase64 import b64decode

from ..._core.errors import InputError, StrPath
from ..._core.spectrum import Spectrum
from .._text import open_bytes
from .._xml import Record, parse_xml, scan_number

# The last four digits of the PSI-MS accessions MS:100xxxx.
_LEVEL, _TIME, _LOW, _HIGH = b"0511", b"0016", b"0501", b"0500"
_SELECTED, _TARGET, _CHARGE, _POSSIBLE_CHARGE = b"0744", b"0827", b"0041", b"0633"
_CENTROID, _PROFILE, _NEGATIVE, _POSITIVE = b"0127", b"0128", b"0129", b"0130"
_MZ, _INTENSITY, _ZLIB, _UNCOMPRESSED = b"0514", b"0515", b"0574", b"0576"
_TYPES = {b"0521": "<f4", b"0523": "<f8", b"0519": "<i4", b"0522": "<i8"}
_ACTIVATIONS = {b"0133": "CID", b"0422": "HCD", b"0598": "ETD"}
_ENERGY = b"0045"

_SCAN_TERMS = (_LEVEL, _TIME, _LOW, _HIGH, _CENTROID, _PROFILE, _NEGATIVE, _POSITIVE)
_WANTED = b"|".join([*_SCAN_TERMS, _SELECTED, _TARGET, _CHARGE, _POSSIBLE_CHARGE])
_PARAM = re.compile(rb'accession="MS:100(' + _WANTED + rb')"(?: name="[^"]*")?(?: value="([^"]*)")?([^>]*)')
_TERM = re.compile(rb'accession="MS:100(\d{4})"')
_ID = re.compile(rb' id="([^"&]*)"')
_LENGTH = re.compile(rb' defaultArrayLength="(\d+)"')
_PARENT = re.compile(rb'<precursor [^>]*?spectrumRef="([^"]*)"')
_COUNT = re.compile(rb'<spectrumList [^>]*?count="(\d+)"')
_MAX_PENDING = 256 * 2**20


class _Unusual(Exception):
    """Leave this to a full XML parser."""


def iter_mzml(path: StrPath, levels: Collection[int] | None) -> Iterator[Record]:
    """Yield the spectra of these levels, each with whether the file calls it a profile."""
    done = 0
    try:
        for element in _elements(path):
            if record := _record(element, levels, path):
                done += 1
                yield record
        return
    except _Unusual:
        from .openms import iter_xml

    yield from islice(iter_xml(path, "mzml", levels), done, None)


def _elements(path: StrPath) -> Iterator[bytes]:
    with open_bytes(path) as stream:
        pending, seen = stream.read(2**20), 0
        if not (declared := _COUNT.search(pending)):
            raise _Unusual
        pending = pending[declared.end() :]
        while True:
            if len(pending) > _MAX_PENDING or b"!" in pending:  # a comment, or CDATA
                raise _Unusual
            *elements, pending = pending.split(b"</spectrum>")
            seen += len(elements)
            yield from elements
            if b"</spectrumList>" in pending or not (block := stream.read(100_000)):
                break
            pending += block
    if seen != int(declared[1]):  # some writers miscount, but it may be damage
        parse_xml(path)
        if b"<spectrum " in pending or not seen:
            raise _Unusual


def _record(element: bytes, levels: Collection[int] | None, path: StrPath) -> Record | None:
    head, _, arrays = element.partition(b"<binaryDataArrayList")
    found = _PARAM.findall(head)
    params = {code: value for code, value, _ in found}
    tag = head[: head.find(b">", head.find(b"<spectrum"))]
    name, length = _ID.search(tag), _LENGTH.search(tag)
    if not (name and length and params.get(_LEVEL, b"").isdigit()):
        raise _Unusual
    if levels is not None and int(params[_LEVEL]) not in levels and len(params) == len(found):
        return None
    if len(params) < len(found) or _POSSIBLE_CHARGE in params or b"GroupRef" in head or b"&" in head:
        raise _Unusual
    try:
        title, parent = name[1].decode("ascii"), _PARENT.search(head)
        time = None
        for code, value, rest in found:
            if code == _TIME:
                minutes = b"UO:0000031" in rest or b'"minute"' in rest
                if not (minutes or b"UO:0000010" in rest):
                    raise _Unusual
                time = float(value) * (60 if minutes else 1)
        precursor = float(params.get(_SELECTED, params.get(_TARGET, 0)))
        window = float(params.get(_LOW, 0)), float(params.get(_HIGH, 0))
        spectrum = Spectrum(
            *_peaks(arrays, int(length[1])),
            precursor_mz=precursor if precursor > 0 else None,
            charge=int(params.get(_CHARGE, 0)),
            ms_level=int(params[_LEVEL]),
            id=title,
            scan=scan_number(title),
            retention_time=time,
            scan_window=window if window[1] > window[0] else None,
            activation=_activation(head[start:]) if (start := head.rfind(b"<activation")) > 0 else None,
            parent_id=parent[1].decode("ascii") if parent else None,
            polarity=1 if _POSITIVE in params else -1 if _NEGATIVE in params else None,
        )
    except (InputError, binascii.Error, zlib.error) as error:
        raise InputError(f"spectrum {title!r} is damaged: {error}", path) from None
    except ValueError:
        raise _Unusual from None
    return spectrum, True if _PROFILE in params else False if _CENTROID in params else None


@lru_cache(maxsize=256)
def _activation(text: bytes) -> str | None:
    terms = set(_TERM.findall(text.partition(b"</activation>")[0])) - {_ENERGY}
    if not terms <= _ACTIVATIONS.keys():
        raise _Unusual
    return "+".join(sorted(_ACTIVATIONS[term] for term in terms)) or None


@lru_cache(maxsize=256)
def _encoding(text: bytes) -> tuple[bytes, str, bool]:
    """What an array holds, its type and whether it is compressed."""
    terms = set(_TERM.findall(text))
    parts = terms & {_MZ, _INTENSITY}, terms & _TYPES.keys(), terms & {_ZLIB, _UNCOMPRESSED}
    if len(terms) != 3 or not all(parts):
        raise _Unusual
    return parts[0].pop(), _TYPES[parts[1].pop()], _ZLIB in terms


def _peaks(text: bytes, length: int) -> tuple[np.ndarray, np.ndarray]:
    if not length and b"</binary>" not in text:
        return np.empty(0), np.empty(0)
    arrays, at = {}, 0
    while (start := text.find(b"<binary>", at)) > 0:
        kind, dtype, compressed = _encoding(text[text.find(b"<cvParam", at, start) : start])
        at = text.find(b"<", start + 8)
        if kind in arrays or not text.startswith(b"</binary>", at):
            raise _Unusual
        try:
            raw = b64decode(text[start + 8 : at], validate=True)
        except binascii.Error:  # it may be broken into lines
            raw = b64decode(b"".join(text[start + 8 : at].split()), validate=True)
        raw = zlib.decompress(raw) if compressed and raw else raw
        if len(raw) != length * int(dtype[-1]):
            raise InputError(f"an array does not hold the {length} values that the file states")
        arrays[kind] = np.frombuffer(raw, dtype).astype(float)
    if len(arrays) != 2:
        raise _Unusual
    return arrays[_MZ], arrays[_INTENSITY]
