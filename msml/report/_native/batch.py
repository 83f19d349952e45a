"""The masses of several spectra in one table."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ...native import match_species
from .._analysis import Analysis, Section

_TEXT = "Abundances in percent; 0 means that the species was not found. masses.csv also has each file's own masses."


def combine(folders: Mapping[Path, Path]) -> Analysis:
    """One row per species, and columns for each spectrum's folder."""
    tables = {
        folder.name: pd.read_csv(folder / "species.csv", encoding="utf-8-sig") for folder in folders.values()
    }
    matched = match_species(tables)
    shown = pd.DataFrame({name: (100 * matched[f"abundance {name}"]).round(2) for name in tables})
    shown.insert(0, "mass (Da)", matched["mass"].round(1), allow_duplicates=True)
    section = Section("Masses by file", _TEXT, table=shown)
    return Analysis(
        "Masses in the spectra", {"species": len(matched)}, {}, [section], {"masses.csv": matched}
    )
