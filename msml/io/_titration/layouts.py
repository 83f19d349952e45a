"""The ways a titration's measurements are laid out: wide, long, as a mean, or as a list of spectra."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.errors import InputError
from ..._core.flags import note, unsafe, warn
from ..._core.spectrum import Spectrum
from .._spectra.profile import read_summed
from .._spectra.summing import ScanChoice
from .._tables import HINT, Table, key
from .concentrations import component_of, split_unit
from .conditions import find_compound

MAX_BOUND = 100
_MOST_FRACTION = 1.5  # noise may carry an occupancy somewhat above 1
# The roles that a user can give to columns of measurements.
MEASUREMENTS = ("bound", "intensity", "occupancy", "mean bound", "spectrum")
PEAKS = ("I", "R", "ref")
WANTED = (
    "a titration needs the peaks as columns I0, I1...; or the columns 'bound' and 'intensity'; or "
    "'occupancy'; or 'mean bound'; or a column 'spectrum' of file names. "
    f"{HINT}"
)

# Each family names the peak with N ligands; the first that a header has is used.
_PEAK_FAMILIES = {
    "I": r"i(\d+)",
    "C": r"c(\d+)",
    "R": r"(?:r|ratio)(\d+)",
    "word": r"(?:intensity|area|abundance|fraction|bound|state|peak|f|n)(\d+)|(\d+)(?:bound|ligands?)",
    "complex": r"pl(\d*)|p(\d+)l",
    "P": r"p(\d+)",
    "number": r"(\d|[1-9]\d+)",
}
_FREE = ("apo", "unbound", "free", "freeprotein", "p")
_COMPLEX = ("holo", "bound", "complex")
_STATE = (
    "bound",
    "n bound",
    "number bound",
    "ligands bound",
    "bound ligands",
    "n ligands",
    "state",
    "bound state",
    "stoichiometry",
    "n",
    "peak",
    "species",
)
_INTENSITY = ("intensity", "area", "peak area", "abundance", "height", "signal", "fraction", "i")
_OCCUPANCY = (
    "occupancy",
    "fraction bound",
    "bound fraction",
    "% bound",
    "bound %",
    "percent bound",
    "saturation",
    "fractional saturation",
    "theta",
    "θ",
    "y",
)
_MEAN_BOUND = ("mean bound", "mean number bound", "average bound", "ligands per protein")
SPECTRUM = ("spectrum", "spectrum file", "spectra", "file", "file name", "path")
_KNOWN = {key(name) for name in (*_COMPLEX, *_STATE, *_INTENSITY, *_OCCUPANCY, *_MEAN_BOUND, *SPECTRUM)}


@dataclass(frozen=True)
class SpectrumChoice:
    """How to read the spectra that a sheet lists."""

    scans: str | int | None
    accept_short: bool


@dataclass(frozen=True)
class Layout:
    """The columns that hold the measurement, and how to read them as named arrays with one entry per row."""

    columns: list[int]
    read: Callable[[], dict[str, Any]]


@dataclass(frozen=True)
class Labels:
    """The columns that every layout may have."""

    named: dict[str, int]  # ``replicate`` and ``charge``
    units: int | None

    @property
    def columns(self) -> list[int | None]:
        return [*self.named.values(), self.units]


def find_labels(table: Table) -> Labels:
    named = {
        "replicate": table.find("replicate", "rep", "repeat", "run", "experiment"),
        "charge": table.find("charge", "charge state", "z"),
    }
    units = table.find("unit", "units", "concentration unit", "conc unit")
    return Labels({name: column for name, column in named.items() if column is not None}, units)


def read_labels(table: Table, labels: Labels) -> dict[str, np.ndarray]:
    columns = {name: np.array(table.text(column), dtype=object) for name, column in labels.named.items()}
    for name, column in labels.named.items():
        table.refuse(columns[name] == "", f"column {table.header[column]!r}: the cell is empty")
    return columns


def note_unused(table: Table, columns: list[int]) -> None:
    if unused := [table.header[column] or f"number {column + 1}" for column in columns]:
        text = f"{table.path}: the column(s) {', '.join(map(repr, unused))[:300]} were not used."
        warn(note("io.unused_columns", text))


def recognised(row: list[str]) -> int:
    """How many cells of a row could head a measurement; the header is the row with most."""
    stems = [_stem(cell) for cell in row if cell]
    if len(stems) < 2:
        return 0
    forms = [form for family, form in _PEAK_FAMILIES.items() if family != "number"]
    numbered = sum(bool(re.fullmatch(form, stem)) for stem in stems for form in forms)
    # Bare numbers head peaks only if they count up from 0, beside a concentration.
    counts = [cell for cell in row if cell.isdecimal()]
    count_up = len(stems) > len(counts) > 1 and counts == [str(count) for count in range(len(counts))]
    if count_up and any(split_unit(cell)[1] or "ligand" in key(cell) for cell in row):
        numbered += len(counts)
    return numbered + sum(stem in _KNOWN for stem in stems) + sum(map(bool, map(component_of, row)))


def _stem(name: str) -> str:
    name = re.sub(r"^(\w) ?[(\[](\d+)[)\]]", r"\1\2", name)  # I(0) is I0
    return split_unit(re.sub(r"(?<=.)\s*[(\[][^()\[\]]*[)\]]$", "", name))[0]


def find_layout(table: Table, choice: SpectrumChoice) -> Layout:
    """Tell the layout from the header. Where the user's columns show another, that one counts."""
    roles = "|".join([*map(key, MEASUREMENTS), *(rf"{key(stem)}\d+" for stem in PEAKS)])
    measured = {column for column in table.chosen if re.fullmatch(roles, _stem(table.header[column]))}
    if not measured:
        return _layout(table, choice)
    with suppress(InputError):
        layout = _layout(table, choice)
        if measured <= set(layout.columns):
            return layout
    return _layout(table.only_chosen(), choice)


def _layout(table: Table, choice: SpectrumChoice) -> Layout:
    stems = [_stem(name) for name in table.header]
    for family, form in _PEAK_FAMILIES.items():
        peaks = _numbered(table, stems, form)
        if peaks and 0 not in peaks and family in ("word", "complex"):
            free = [stems.index(name) for name in _FREE if name in stems]
            if free:
                peaks[0] = free[0]
        if len(peaks) > 1 or (family == "R" and peaks):
            reference = _numbered(table, stems, r"(?:ref|reference)(\d+)")
            return _wide(table, peaks, reference, ratios=family == "R" and 0 not in peaks)

    state, intensity = table.find(*_STATE), table.find(*_INTENSITY)
    if state is not None and intensity is not None:
        return Layout([state, intensity], lambda: _read_long(table, state, intensity))
    # "P" may be the total protein, and "free" and "bound" with a unit may be the ligand.
    bare = [key(name) for name in table.header]
    free = [column for column, name in enumerate(bare) if name in _FREE and name != "p"]
    bound = [column for column, name in enumerate(bare) if name in _COMPLEX]
    if len(free) == len(bound) == 1 and table.find(*_OCCUPANCY) is None:
        return _wide(table, {0: free[0], 1: bound[0]}, {}, ratios=False)
    for name, spellings in (("occupancy", _OCCUPANCY), ("mean_bound", _MEAN_BOUND)):
        if (column := table.find(*spellings)) is not None:
            return _mean(table, name, column)
    if (files := table.find(*SPECTRUM)) is not None:
        return Layout([files], lambda: {"spectrum": read_spectra(table, files, choice)})
    raise table.error(f"no measurements among the columns {', '.join(table.header)[:300]!r}; {WANTED}")


def _numbered(table: Table, stems: list[str], form: str) -> dict[int, int]:
    """The columns whose names have this form, by the number in the name."""
    found: dict[int, int] = {}
    for column, stem in enumerate(stems):
        if match := re.fullmatch(form, stem):
            count = _count(match)
            if count in found:
                raise table.error(
                    f"the columns {table.header[found[count]]!r} and {table.header[column]!r} both give the "
                    f"peak with {count} bound; keep one, and put replicates in rows"
                )
            found[count] = column
    return found


def intensities(table: Table, column: int) -> np.ndarray:
    """A column of peaks, NaN where a cell is empty; percentages are as good as any scale."""
    if not any(cell.endswith("%") for cell in table.text(column)):
        return table.numbers(column, missing=True)
    return np.array(
        [_fraction(table, row, column) if cell else np.nan for row, cell in enumerate(table.text(column))]
    )


def _fraction(table: Table, row: int, column: int) -> float:
    cell = table.rows[row][column]
    if cell.endswith("%"):
        return table.number(row, column, cell[:-1].strip()) / 100
    return table.number(row, column)


def _wide(table: Table, peaks: dict[int, int], reference: dict[int, int], ratios: bool) -> Layout:
    for found, first in ((peaks, int(ratios)), (reference, 0)):
        if max(found, default=0) > MAX_BOUND:
            raise table.error(f"a peak with {max(found)} bound is beyond the limit of {MAX_BOUND}")
        if lacking := set(range(first, max(found, default=-1))) - set(found):
            raise table.error(
                f"there is a column {table.header[found[max(found)]]!r} but none for {min(lacking)} bound; "
                "give every peak from the free protein on, with zeros if it was not seen"
            )

    def read() -> dict[str, Any]:
        columns = {"I0": np.ones(len(table))} if ratios else {}
        measured = {f"I{count}": intensities(table, peaks[count]) for count in sorted(peaks)}
        empty = np.asarray(np.isnan(list(measured.values())).all(axis=0))
        table.refuse(empty, "the row has no peaks; fill it in or delete it")
        references = {f"ref{count}": intensities(table, reference[count]) for count in sorted(reference)}
        return columns | measured | references

    return Layout([*peaks.values(), *reference.values()], read)


def _mean(table: Table, name: str, column: int) -> Layout:
    def read() -> dict[str, Any]:
        values = np.array([_fraction(table, row, column) for row in range(len(table))])
        in_percent = re.search("%|percent", table.header[column].lower())
        if in_percent and not any(cell.endswith("%") for cell in table.text(column)):
            if 0 < values.max() <= _MOST_FRACTION:
                text = (
                    f"{table.path}: the column {table.header[column]!r} was read as percent, but stays below "
                    f"{_MOST_FRACTION:g}. If it holds fractions, take the percent out of its name; if binding is that "
                    "weak, it sets only a limit to Kd."
                )
                warn(unsafe("io.occupancy_scale", text))
            values /= 100
        if name == "occupancy" and values.max() > _MOST_FRACTION:
            raise table.error(
                f"the column {table.header[column]!r} is read as the fraction of sites filled, but reaches "
                f"{values.max():g}; name it 'occupancy (%)', or 'mean bound' if it is ligands per protein",
                int(values.argmax()),
            )
        return {name: values}

    return Layout([column], read)


def _count_named(cell: str) -> int | None:
    """The number bound in a peak's name, such as "apo", "PL2" or "I3"."""
    if key(cell) in _FREE:
        return 0
    match = re.fullmatch(f"{_PEAK_FAMILIES['I']}|{_PEAK_FAMILIES['complex']}", key(cell))
    if match:
        return _count(match)
    return 1 if key(cell) in _COMPLEX else None


def _count(match: re.Match[str]) -> int:
    digits = next(filter(None, match.groups()), "1")  # "PL" has one ligand
    return int(digits[:9])


def _read_long(table: Table, state: int, intensity: int) -> dict[str, Any]:
    named = [_count_named(cell) for cell in table.text(state)]
    counts = table.integers(state) if None in named else np.array(named)
    outside = (counts < 0) | (counts > MAX_BOUND)
    table.refuse(outside, lambda row: f"the number bound must be from 0 to {MAX_BOUND}, not {counts[row]}")
    return {"bound": counts, "intensity": intensities(table, intensity)}


def read_spectra(table: Table, column: int, choice: SpectrumChoice) -> list[Spectrum]:
    """The compounds of a pool list the same file, and get the same object."""
    spectra: dict[Path, Spectrum] = {}
    listed: dict[tuple[Path, str], Spectrum] = {}
    compound = find_compound(table, [each for each in range(len(table.header)) if each != column])
    compounds = [""] * len(table) if compound is None else table.text(compound)
    for row, name in enumerate(table.text(column)):
        # Sheets made on Windows are read elsewhere too.
        path = (Path(table.path).parent / name.replace("\\", "/").replace("\0", "")).resolve()
        if len(name) > 255 or not path.is_file():
            raise table.error(
                f"the spectrum {name[:255]!r} is not a file; paths start from the sheet's folder", row
            )
        if (path, compounds[row]) in listed:
            raise table.error(f"the spectrum {name!r} is listed twice", row)
        if path not in spectra:
            summed = read_summed(path, ScanChoice(scans=choice.scans), accept_short=choice.accept_short)
            spectra[path] = replace(summed, id=name, metadata={"PATH": str(path)})
        listed[path, compounds[row]] = spectra[path]
    return list(listed.values())
