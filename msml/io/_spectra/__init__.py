"""Read spectra from any supported format, told apart by content."""

import re
from collections.abc import Collection, Iterator

from ..._core.errors import InputError, StrPath
from ..._core.spectrum import Spectrum
from .._text import detect_encoding, open_bytes
from .._xml import check_xml

_FORMATS = {
    "mzml": r"<(?:\w+:)?(?:indexed)?mzML[\s>]",
    "mzxml": r"<(?:mzXML|msRun)[\s>]",
    "mgf": r"(?im)^\s*BEGIN\s+IONS\s*$",
    "ms2": r"(?m)^\s*S\s+\d+\s+\d+\s+\S",
}


def spectrum_format(path: StrPath) -> str | None:
    """ "mzml", "mzxml", "mgf" or "ms2", or None for any other file."""
    with open_bytes(path) as stream:
        head = stream.read(2**18)
    text = head.decode(detect_encoding(head), "replace").replace("\r", "\n")
    return next((name for name, mark in _FORMATS.items() if re.search(mark, text)), None)


def iter_spectra(
    path: StrPath, ms_level: int | Collection[int] | None = 2, centroid: bool = True
) -> Iterator[Spectrum]:
    """Stream the spectra of an mzML, mzXML, MGF or MS2 file, plain or gzipped.

    Parameters
    ----------
    path : path
    ms_level : int, collection of int, or None
        The levels to yield; None for all.
    centroid : bool
        Whether to reduce profile spectra to their peaks.

    Yields
    ------
    Spectrum
        In the file's order, also those without peaks or a precursor.

    Raises
    ------
    InputError
        If the file is cut short or damaged, when reading gets there.
    """
    from .centroid import centroided, is_profile

    kind = spectrum_format(path)
    levels = {ms_level} if isinstance(ms_level, int) else ms_level
    records: Iterator[tuple[Spectrum, bool | None]]
    if kind in ("mzml", "mzxml"):
        check_xml(path)
    if kind == "mzml":
        from .mzml import iter_mzml

        records = iter_mzml(path, levels)
    elif kind == "mzxml":
        from .openms import iter_xml

        records = iter_xml(path, kind, levels)
    elif kind == "mgf":
        from .mgf import iter_mgf

        records = ((spectrum, None) for spectrum in iter_mgf(path))
    elif kind == "ms2":
        from .ms2 import iter_ms2

        records = ((spectrum, None) for spectrum in iter_ms2(path))
    else:
        raise InputError(
            "no spectra in mzML, mzXML, MGF or MS2 format; convert a vendor's file with msconvert first", path
        )
    for spectrum, profile in records:
        if levels is None or spectrum.ms_level in levels:
            if centroid and (is_profile(spectrum) if profile is None else profile):
                spectrum = centroided(spectrum)
            yield spectrum


def read_spectra(
    path: StrPath, ms_level: int | Collection[int] | None = 2, centroid: bool = True
) -> list[Spectrum]:
    """All spectra of a file at once; the parameters are those of `iter_spectra`."""
    return list(iter_spectra(path, ms_level, centroid))
