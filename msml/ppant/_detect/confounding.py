"""Notice classes that differ in where they were measured, which a model may learn in place of the modification."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.flags import Flag
from ..._core.spectrum import Spectrum
from .. import _flags
from .accuracy import has_exact_masses

_LEAST_SHARED = 0.5  # of either class


def confounding_flags(spectra: Sequence[Spectrum], y: Any) -> list[Flag]:
    """Most of each class must come from runs, and from instruments, that also give a fair part of the other."""
    if y is None or np.shape(y) != (len(spectra),) or np.unique(y).size != 2:
        return []
    y = np.asarray(y)
    first, second = ([spectra[at] for at in np.flatnonzero(y == label).tolist()] for label in np.unique(y))
    if {has_exact_masses(first), has_exact_masses(second)} == {True, False}:
        return [_flags.confounded("instruments, of high and of low resolution")]
    for fields, what in ((("instrument", "analyser"), "instruments"), (("run",), "runs")):
        one, other = _origins(first, fields), _origins(second, fields)
        if one and other and min(_shared(one, other), _shared(other, one)) < _LEAST_SHARED:
            return [_flags.confounded(what)]
    return []


def _origins(spectra: Sequence[Spectrum], fields: Sequence[str]) -> Counter[Any]:
    """Of the spectra that state theirs; none if most do not, as simulated ones."""
    origins = [tuple(getattr(spectrum, name) for name in fields) for spectrum in spectra]
    stated = Counter(filter(any, origins))
    return stated if 2 * stated.total() > len(spectra) else Counter()


def _shared(one: Counter[Any], other: Counter[Any]) -> float:
    """The share of one class whose origin also holds a tenth as large a share of the other, or more."""
    shares = {origin: count / one.total() for origin, count in one.items()}
    return sum(share for origin, share in shares.items() if other[origin] / other.total() >= share / 10)
