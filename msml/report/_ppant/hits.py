"""The called spectra of a run. hits.mgf takes them from the detection to the search, with tags."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..._core.spectrum import Spectrum
from ...io import iter_mgf
from ...ppant import MIN_MS3_IONS

HITS_FILE = "hits.mgf"


class Hit(NamedTuple):
    run: Path
    spectrum: Spectrum


def tagged(spectrum: Spectrum, detection: Mapping[str, Any]) -> Spectrum:
    """The spectrum with what a later search needs to know of its detection."""
    tags = {
        f"MSML_{name.upper()}": detection[name]
        for name in ("spectrum", "score", "by_svm", "ms3_ions", "thiol")
    }
    return replace(spectrum, metadata={name: str(value) for name, value in tags.items() if pd.notna(value)})


def tagged_score(spectrum: Spectrum) -> float:
    return float(spectrum.metadata.get("MSML_SCORE", "-inf"))


def iter_hits(folders: Mapping[Path, Path]) -> Iterator[Hit]:
    """The hits of finished runs, given their folders."""
    for run, folder in folders.items():
        for spectrum in iter_mgf(folder / HITS_FILE):
            yield Hit(run, spectrum)


def hit_table(hits: Sequence[Hit]) -> pd.DataFrame:
    """Where each hit came from, and what detected it."""
    runs = {hit.run for hit in hits}
    has_namesakes = len({run.name for run in runs}) < len(runs)
    spectra = [hit.spectrum for hit in hits]
    tags = [spectrum.metadata for spectrum in spectra]
    columns = {
        "run": [str(hit.run) if has_namesakes else hit.run.name for hit in hits],
        "spectrum": [int(tag["MSML_SPECTRUM"]) for tag in tags],
        "id": [spectrum.id for spectrum in spectra],
        "scan": [spectrum.scan for spectrum in spectra],
        "retention_time": [spectrum.retention_time for spectrum in spectra],
        "precursor_mz": [spectrum.precursor_mz for spectrum in spectra],
        "by_svm": [tag["MSML_BY_SVM"] == "True" for tag in tags],
        "by_ms3": [int(tag.get("MSML_MS3_IONS", 0)) >= MIN_MS3_IONS for tag in tags],
    }
    return pd.DataFrame(columns).astype({"scan": "Int64", "by_svm": bool, "by_ms3": bool})
