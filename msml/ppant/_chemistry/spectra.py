"""Whether a spectrum can be used, and what to assume where its file says nothing."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from ..._core.checks import check_number
from ..._core.errors import InputError
from ..._core.foreign_spectra import as_spectrum, is_spectrum
from ..._core.spectrum import Spectrum

# An ion trap sees from this share of the precursor's m/z up to this m/z.
TRAP_CUTOFF = 0.28
TRAP_LIMIT = 2000.0
WITHOUT_COLLISIONS = ("ETD", "ECD", "EAD")  # activations that do not eject the arm
_HEAVIEST_PRECURSOR = 20_000.0  # m/z


def as_spectra(X: Any) -> list[Spectrum]:
    """A sequence of spectra, of msml or of another library, as a list of `Spectrum`."""
    return list(each_spectrum(X))


def each_spectrum(X: Any) -> Iterator[Spectrum]:
    """The same, one at a time."""
    for item in X if np.iterable(X) and not is_spectrum(X) else [None]:
        if isinstance(item, Spectrum):
            yield item
        elif is_spectrum(item):
            yield as_spectrum(item)
        else:
            raise InputError(
                "expected a sequence of Spectrum, as msml.io.read_spectra returns, or of the spectra of pyteomics, "
                "matchms, pyopenms or spectrum_utils"
            )


def holds_spectra(X: Any) -> bool:
    """Whether the first sample is a spectrum. An iterator would lose it, so it is not asked."""
    if isinstance(X, pd.DataFrame):
        return any(map(is_spectrum, X.head(1).to_numpy().ravel()))
    if isinstance(X, Iterator) or issparse(X) or not np.iterable(X):
        return False
    return is_spectrum(next(iter(X), None))


def why_unusable(spectrum: Spectrum) -> str | None:
    """Why no PPant ion can be looked for in a spectrum, if so."""
    if not spectrum.mz.size or spectrum.intensity.max() <= 0:
        return "no peaks"
    return precursor_fault(spectrum)


def precursor_fault(spectrum: Spectrum) -> str | None:
    if spectrum.precursor_mz is None:
        return "no precursor"
    if spectrum.precursor_mz > _HEAVIEST_PRECURSOR:
        return "a precursor too heavy for a peptide"
    if spectrum.polarity == -1 or (spectrum.charge or 0) < 0:
        return "negative ions"
    return None


def recorded_range(spectrum: Spectrum) -> tuple[float, float]:
    """The scan window; without one, an ion trap's, widened to the peaks that are there."""
    if spectrum.scan_window:
        return spectrum.scan_window
    low = TRAP_CUTOFF * (spectrum.precursor_mz or 0.0)
    if not spectrum.mz.size:
        return low, TRAP_LIMIT
    return min(low, spectrum.mz[0]), max(TRAP_LIMIT, spectrum.mz[-1])


def candidate_charges(spectrum: Spectrum, charges: Sequence[int], trust_charge: bool) -> tuple[int, ...]:
    """The charges that the file states, and ``charges`` if it states none or is not trusted."""
    if spectrum.charge:
        stated: tuple[int, ...] = (spectrum.charge,)
    else:
        stated = tuple(charge for charge in spectrum.possible_charges if charge > 0)
    if stated and trust_charge:
        return stated
    return tuple(dict.fromkeys((*stated, *charges)))


def check_list(name: str, values: Any) -> None:
    if np.ndim(values) != 1 or not len(values):
        raise InputError(f"{name} must be a list with at least one item, not {values!r}")


def check_charges(charges: Sequence[int]) -> None:
    check_list("charges", charges)
    for charge in charges:
        check_number("charges", charge, 1, 100, integer=True)
