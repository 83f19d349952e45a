"""A table that says which spectra have the modification."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from .._core.errors import StrPath, choices_text
from .._core.spectrum import Spectrum
from ._spectrum_names import SpectrumNames, runs_named
from ._tables import ColumnRoles, Roles, Table, key, name_columns, read_grid

_WORDS = {
    **dict.fromkeys(("1", "1.0", "1,0", "yes", "y", "true", "ppant", "positive", "pos"), 1),
    **dict.fromkeys(("0", "0.0", "0,0", "-1", "no", "n", "false", "negative", "neg"), 0),
}
_ROLES = Roles(("label", "scan", "id", "spectrum", "run", "peptide", "group"))
_OF_SEARCH_RESULTS = ("protein", "proteins", "q-value", "score", "xcorr", "hyperscore", "e-value", "PEP")
Labels = dict[tuple[Path, int], tuple[int, str]]


def read_labels(
    path: StrPath,
    runs: Mapping[Path, Sequence[Spectrum]],
    *,
    sheet: str | int | None = None,
    columns: ColumnRoles | None = None,
) -> Labels:
    """The label and the group ("" if none) of each listed spectrum, by its run and its position there.

    The table has ``label``; ``scan``, ``id`` (or ``title``) or ``spectrum`` (the position among the MS2, from
    0); ``run`` if there are several; and perhaps ``peptide`` or ``group``. With only ``run`` and
    ``label``, all spectra of a run have its label.
    """
    grid = name_columns(read_grid(path, sheet), columns, _ROLES)
    table = grid.table(lambda keys: bool({"label", "ppant"} & set(keys)), "a 'label' column")
    label, group = table.require("label", "ppant"), table.find("peptide", "group", "sequence")
    _refuse_decoy_labels(table, label)
    by, wanted = _spectrum_keys(table)
    names = {run: SpectrumNames(spectra) for run, spectra in runs.items()}
    labels: Labels = {}
    for row, (cells, run, name) in enumerate(zip(table.rows, _runs(table, list(runs)), wanted, strict=True)):
        value = _WORDS.get(cells[label].lower())
        if value is None:
            raise table.error(f"the label must be 1 or 0 (or yes or no), not {cells[label]!r}", row)
        found = range(len(runs[run])) if by == "run" else _find(names[run], by, name)
        if len(found) != 1 and by != "run":
            raise table.error(f"{run.name} has {len(found) or 'no'} MS2 spectra with {by} {name}", row)
        for position in found:
            first_value, _ = labels.setdefault(
                (run, position), (value, "" if group is None else cells[group])
            )
            if first_value != value:
                raise table.error(f"{by} {name} is labelled both 1 and 0", row)
    return labels


def _refuse_decoy_labels(table: Table, label: int) -> None:
    """Search engines mark targets and decoys as 1 and -1 in a column of this name."""
    is_of_search = any(key(name) in map(key, _OF_SEARCH_RESULTS) for name in table.header)
    if is_of_search and label not in table.chosen and "-1" in table.text(label):
        raise table.error(
            f"this looks like the result of a search, where {table.header[label]!r} tells targets from decoys. Export "
            "it as pepXML, mzIdentML or mzTab; or, if the column does mark the modification, name it with "
            f"--columns label={table.header[label]}"
        )


def _find(names: SpectrumNames, by: str, name: str) -> list[int]:
    if by == "spectrum" and name.isdecimal():
        return names.by("position", int(name))
    return names.find(name, title=name if by == "id" else "")


def _spectrum_keys(table: Table) -> tuple[str, list[str]]:
    choices = {"scan": ("scan", "scan number"), "id": ("id", "title"), "spectrum": ("spectrum",)}
    for candidates in (table.only_chosen(), table):
        for by, names in choices.items():
            column = candidates.find(*names)
            if column is not None and any(table.text(column)):
                is_text = by == "id" or any(letter.isalpha() for letter in table.text(column)[0])
                return by, table.text(column) if is_text else list(map(str, table.integers(column)))
    run = table.find("run", "file")
    if run is not None and len(set(table.text(run))) == len(table):
        return "run", table.text(run)
    raise table.error("no column names the spectra; add 'scan', 'id' or 'spectrum'")


def _runs(table: Table, runs: list[Path]) -> list[Path]:
    column = table.find("run", "file")
    if column is None:
        if len(runs) > 1:
            raise table.error(
                "there are several runs, so the table needs a 'run' column with their file names"
            )
        return runs * len(table)
    found = {}
    for row, cell in enumerate(table.text(column)):
        if cell not in found:
            fits = runs_named(cell, runs)
            if len(fits) != 1:
                choices = choices_text(cell, [run.name for run in runs])
                raise table.error(f"{cell!r} is not one run; {choices}", row)
            found[cell] = fits[0]
    return [found[cell] for cell in table.text(column)]
