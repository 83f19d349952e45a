"""The three MS-Numpress decoders (Teleman et al., Mol. Cell. Proteomics 13, 1537, 2014).

They are written here because pynumpress has no wheel for Intel Macs or glibc 2.28.
"""

import numpy as np

# An integer is a head and up to eight half-bytes, lowest first. The head counts the highest half-bytes that were
# left out: 0 to 8 that are 0, or, if it is above 8, that many less 8 that are 15.
_STORED = np.array([8 - head if head <= 8 else 16 - head for head in range(16)])
_PLACES = np.arange(8)


def decode_linear(data: bytes) -> np.ndarray:
    """A scale, two whole numbers, and then how far each lies from the line through the two before it."""
    scale = _scale(data)
    first_two = np.frombuffer(data[8:16], "<u4").astype(np.int64)
    if len(first_two) < 2:
        return first_two / scale
    first, second = first_two
    residuals = _integers(data[16:]).astype(np.int32)
    steps = np.cumsum(np.append(second - first, residuals))
    return np.cumsum(np.append(first, steps)) / scale


def decode_pic(data: bytes) -> np.ndarray:
    """Counts, rounded to whole numbers."""
    return _integers(data)


def decode_slof(data: bytes) -> np.ndarray:
    """A scale, and the scaled logarithms of 1 more than each value."""
    return np.expm1(np.frombuffer(data[8:], "<u2") / _scale(data))


def _scale(data: bytes) -> float:
    scale = float(np.frombuffer(data, ">f8", 1)[0])
    if len(data) > 8 and not scale > 0:  # infinite for an array of zeros
        raise ValueError("a numpress array has no valid scale")
    return scale


def _integers(data: bytes) -> np.ndarray:
    octets = np.frombuffer(data, np.uint8)
    halves = np.column_stack([octets >> 4, octets & 15]).ravel()
    widths = (_STORED[halves] + 1).tolist()
    starts, at, end = [], 0, len(widths)
    while at < end:
        starts.append(at)
        at += widths[at]
    if at > end and not (starts.pop() == end - 1 and halves[-1] == 0):  # a lone 0 fills the last byte
        raise ValueError("a numpress array stops within a number")
    at_head = np.array(starts, dtype=int)[:, None]
    heads = halves[at_head]
    stored = halves.take(at_head + 1 + _PLACES, mode="clip")
    digits = np.where(_STORED[heads] > _PLACES, stored, np.where(heads > 8, 15, 0))
    return (digits << 4 * _PLACES).sum(axis=1)
