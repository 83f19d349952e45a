"""Decode the arrays of mzML and mzXML. Damaged data raise ValueError."""

from dataclasses import dataclass
from typing import Literal

import deflate
import numpy as np
from pybase64 import b64decode_as_bytearray as b64decode

from . import numpress

MAX_POINTS = 50_000_000  # of one array; the largest ion-mobility frames have a few million
_HEADER_BYTES = 16  # of a dictionary, and at most of numpress

Compression = Literal["zlib", "zstd", None]
Transform = Literal["linear", "pic", "slof", "shuffle", "dictionary", None]


@dataclass(frozen=True, slots=True)
class Encoding:
    """How numbers became bytes: they were transformed, and then compressed."""

    dtype: np.dtype
    compression: Compression = None
    transform: Transform = None


def decode(text: str, length: int, encoding: Encoding) -> np.ndarray:
    """The ``length`` numbers in a base64 text, as floats."""
    if not 0 <= length <= MAX_POINTS:
        raise ValueError(f"it states {length} values, and the limit is {MAX_POINTS}")
    data = _from_base64(text)
    if data and encoding.compression:
        # No transform needs more than 12 bytes a value; the bound keeps a small text from filling the memory.
        most = _HEADER_BYTES + length * (12 if encoding.transform else encoding.dtype.itemsize)
        data = _inflate(data, most) if encoding.compression == "zlib" else _unzstd(data, most)
    if data and encoding.transform:
        values = _untransform(bytes(data), length, encoding).astype(float)
    else:
        values = np.frombuffer(data, encoding.dtype, len(data) // encoding.dtype.itemsize)
    if len(values) != length:
        raise ValueError(f"an array holds {len(values)} values where the file states {length}")
    return values.astype(float, copy=False)  # the bytearray is its own, so it can be written to


def _from_base64(text: str) -> bytearray:
    try:
        return b64decode(text, validate=True)
    except ValueError:  # it may be broken into lines
        return b64decode("".join(text.split()), validate=True)


def _inflate(data: bytearray, most: int) -> bytearray:
    try:
        return deflate.zlib_decompress(data, most)
    except deflate.DeflateError:
        raise ValueError("an array does not unpack with zlib to the size that the file states") from None


def _unzstd(data: bytearray, most: int) -> bytearray:
    import zstandard

    try:
        return bytearray(zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True).read(most))
    except zstandard.ZstdError:
        raise ValueError("an array does not unpack with zstd") from None


def _untransform(data: bytes, length: int, encoding: Encoding) -> np.ndarray:
    match encoding.transform:
        case "linear":
            return numpress.decode_linear(data)
        case "pic":
            return numpress.decode_pic(data)
        case "slof":
            return numpress.decode_slof(data)
        case "shuffle":
            return _unshuffle(data, encoding.dtype)
        case _:
            return _look_up(data, length, encoding.dtype)


def _unshuffle(data: bytes, dtype: np.dtype) -> np.ndarray:
    """Numbers from all their first bytes, then all their second bytes, and so on."""
    planes = np.frombuffer(data, np.uint8).reshape(dtype.itemsize, len(data) // dtype.itemsize)
    return np.frombuffer(planes.T.tobytes(), dtype)


def _look_up(data: bytes, length: int, dtype: np.dtype) -> np.ndarray:
    """The layout of mzd.cpp: where the indices start, the count of distinct values, those values, the indices."""
    if not length:
        return np.empty(0)
    start = int.from_bytes(data[:8], "little")
    distinct = _unshuffle(data[_HEADER_BYTES:start], dtype)
    index_bytes = (len(data) - start) // length
    if index_bytes in (1, 2, 4, 8):
        indices = _unshuffle(data[start:], np.dtype(f"<u{index_bytes}"))
        if indices.max() < len(distinct):
            return distinct[indices]
    raise ValueError("an array does not fit its dictionary")
