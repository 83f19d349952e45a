"""Read spectra from any supported format, told apart by content."""

import re
from collections.abc import Collection, Iterator

from ..._core.errors import InputError, StrPath
from ..._core.origin import reader
from ..._core.spectrum import Spectrum, analyser_in
from .._text import detect_encoding, open_bytes
from .._xml import refuse_if_cut
from .analysers import listed_analysers
from .centroid import as_peaks, without_mobility
from .mgf import iter_mgf
from .ms2 import iter_ms2
from .msp import iter_msp
from .mzml import iter_mzml
from .mzxml import iter_mzxml
from .scan import Scan

_FORMATS = {
    "mzml": r"<(?:[\w.-]+:)?(?:indexed)?mzML[\s>]",
    "mzxml": r"<(?:[\w.-]+:)?(?:mzXML|msRun)[\s>]",
    "mgf": r"(?im)^\s*BEGIN\s+IONS\s*$",
    "ms2": r"(?m)^\s*S\s+\d+\s+\d+\s+\S",
    "msp": r"(?ims)\A(?=.*?^\s*Num\s*peaks\s*:).*?^\s*Name\s*:",
}
_PEAK_LISTS = {"mgf": iter_mgf, "ms2": iter_ms2, "msp": iter_msp}


def spectrum_format(path: StrPath) -> str | None:
    """ "mzml", "mzxml", "mgf", "ms2" or "msp", or None for any other file."""
    with open_bytes(path) as stream:
        head = stream.read(2**18)
    text = head.decode(detect_encoding(head), "replace").replace("\r", "\n")
    return next((name for name, mark in _FORMATS.items() if re.search(mark, text)), None)


def iter_spectra(
    path: StrPath, ms_level: int | Collection[int] | None = 2, centroid: bool = True
) -> Iterator[Spectrum]:
    """Stream the spectra of an mzML, mzXML, MGF, MS2 or MSP file, plain or gzipped.

    Parameters
    ----------
    path : path
        The file. Its format is told from its content.
    ms_level : int, collection of int, or None, default=2
        The levels to yield; None for all.
    centroid : bool, default=True
        Whether to reduce profile spectra to their peaks, and to merge the peaks that ion mobility splits.

    Yields
    ------
    Spectrum
        In the file's order, also those without peaks or a precursor. Damaged spectra of an mzML or mzXML
        file are left out, and counted in a `DataWarning` at the end.

    Raises
    ------
    InputError
        If the file is cut short or cannot be read, at the latest when reading gets there.
    """
    scans = iter_scans(path, ms_level)
    run, instrument = str(path), listed_analysers(path)
    for scan in scans:
        spectrum = as_peaks(scan) if centroid else without_mobility(scan)
        spectrum.run, spectrum.instrument = run, instrument
        spectrum.analyser = spectrum.analyser or analyser_in(scan.series)
        yield spectrum


def iter_scans(path: StrPath, ms_level: int | Collection[int] | None) -> Iterator[Scan]:
    """The spectra of these levels as the file holds them, with what it says of each."""
    kind = spectrum_format(path)
    levels = {ms_level} if isinstance(ms_level, int) else ms_level
    if kind in _PEAK_LISTS:
        return _listed_scans(_PEAK_LISTS[kind](path), levels, has_native_ids=kind == "ms2")
    if kind is None:
        raise InputError(
            "no spectra in mzML, mzXML, MGF, MS2 or MSP format; convert a vendor's file with msconvert first",
            path,
        )
    refuse_if_cut(path)
    return iter_mzml(path, levels) if kind == "mzml" else iter_mzxml(path, levels)


def _listed_scans(
    spectra: Iterator[Spectrum], levels: Collection[int] | None, has_native_ids: bool
) -> Iterator[Scan]:
    for index, spectrum in enumerate(spectra):
        if levels is None or spectrum.ms_level in levels:
            spectrum.index = None if has_native_ids else index
            yield Scan(spectrum)


@reader
def read_spectra(
    path: StrPath, ms_level: int | Collection[int] | None = 2, centroid: bool = True
) -> list[Spectrum]:
    """Read all spectra of an mzML, mzXML, MGF, MS2 or MSP file, plain or gzipped.

    Parameters
    ----------
    path : path
        The file. Its format is told from its content.
    ms_level : int, collection of int, or None, default=2
        The levels to read; None for all.
    centroid : bool, default=True
        Whether to reduce profile spectra to their peaks, and to merge the peaks that ion mobility splits.

    Returns
    -------
    list of Spectrum
        In the file's order. `iter_spectra` gives the same one at a time, for a run that is too large to hold.
    """
    return list(iter_spectra(path, ms_level, centroid))
