"""What a detected spectrum carries in its metadata, and so in hits.mgf, for a later search."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import pandas as pd

from ..._core.spectrum import Spectrum
from .ms3 import MIN_MS3_IONS


def tagged(spectrum: Spectrum, detection: Mapping[str, Any]) -> Spectrum:
    values = {
        name: detection[name]
        for name in ("spectrum", "score", "by_svm", "ms3_ions", "thiol", "preset", "dia")
    }
    values["index"] = spectrum.index
    tags = {f"MSML_{name.upper()}": str(value) for name, value in values.items() if pd.notna(value)}
    earlier = {
        name: value for name, value in spectrum.metadata.items() if name.endswith(("_PPM", "MSML_SCANS"))
    }
    return replace(spectrum, metadata=earlier | tags)


def tagged_score(spectrum: Spectrum) -> float:
    return float(spectrum.metadata.get("MSML_SCORE", "-inf"))


def run_names(runs: Sequence[str | None]) -> dict[str | None, str]:
    """Each run's file name or, if one has a namesake, its path from the folder that holds them all."""
    paths = {run: Path(run).absolute() for run in dict.fromkeys(runs) if run}
    names: dict[str | None, str] = {run: path.name for run, path in paths.items()}
    if len(set(names.values())) < len(names):
        folders = zip(*(path.parent.parts for path in paths.values()), strict=False)
        shared = sum(1 for _ in takewhile(lambda names: len(set(names)) == 1, folders))
        names = {run: str(Path(*path.parts[shared:])) for run, path in paths.items()}
    return dict.fromkeys(runs, "") | names


def origin_table(spectra: Sequence[Spectrum]) -> pd.DataFrame:
    """Where each spectrum came from, and what detected it."""
    names = run_names([spectrum.run for spectrum in spectra])
    tags = [spectrum.metadata for spectrum in spectra]
    table = pd.DataFrame({"run": [names[spectrum.run] for spectrum in spectra]}, dtype=str)
    positions = table.groupby("run").cumcount()
    columns = {
        "spectrum": [int(tag.get("MSML_SPECTRUM", at)) for tag, at in zip(tags, positions, strict=True)],
        "id": [spectrum.id for spectrum in spectra],
        "scan": [spectrum.scan for spectrum in spectra],
        "retention_time": [spectrum.retention_time for spectrum in spectra],
        "precursor_mz": [spectrum.precursor_mz for spectrum in spectra],
        "by_svm": [tag.get("MSML_BY_SVM") == "True" for tag in tags],
        "by_ms3": [int(tag.get("MSML_MS3_IONS", 0)) >= MIN_MS3_IONS for tag in tags],
    }
    return table.assign(**columns).astype({"scan": "Int64", "by_svm": bool, "by_ms3": bool})
