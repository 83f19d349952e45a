"""The spectra that ``msml ppant detect`` called, from its result folders."""

from collections.abc import Mapping
from pathlib import Path

from .._core.errors import StrPath
from .._core.origin import reader
from .._core.spectrum import Spectrum
from ._spectra.mgf import iter_mgf

HITS_FILE = "hits.mgf"


@reader
def read_hits(folders: Mapping[StrPath, StrPath]) -> list[Spectrum]:
    """Read the called spectra of saved detections, to search them together.

    Parameters
    ----------
    folders : dict
        For each run's file, the folder of its saved detection.

    Returns
    -------
    list of Spectrum
        As `msml.ppant.DetectionResult.hits` gives them: each names its run, and its place there.
    """
    hits = []
    for run, folder in folders.items():
        for spectrum in iter_mgf(Path(folder, HITS_FILE)):
            index = spectrum.metadata.get("MSML_INDEX", "")
            spectrum.run, spectrum.index = (
                str(Path(run).absolute()),
                int(index) if index.isdecimal() else None,
            )
            hits.append(spectrum)
    return hits
