"""A table that says which spectra are PPant peptides."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath

from .._core.errors import StrPath, choices_text
from .._core.spectrum import Spectrum
from ._tables import ColumnRoles, Roles, Table, key, name_columns, read_grid

_WORDS = {
    **dict.fromkeys(("1", "1.0", "1,0", "yes", "y", "true", "ppant", "positive", "pos"), 1),
    **dict.fromkeys(("0", "0.0", "0,0", "-1", "no", "n", "false", "negative", "neg"), 0),
}
_ROLES = Roles(("label", "scan", "id", "spectrum", "run", "peptide", "group"))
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
    0); ``run`` if there are several; and perhaps ``peptide`` or ``group``.
    """
    grid = name_columns(read_grid(path, sheet), columns, _ROLES)
    table = grid.table(lambda keys: bool({"label", "ppant"} & set(keys)), "a 'label' column")
    label, group = table.require("label", "ppant"), table.find("peptide", "group", "sequence")
    by, wanted = _spectrum_keys(table)
    places = defaultdict(list)
    for run, spectra in runs.items():
        for position, spectrum in enumerate(spectra):
            places[run, position if by == "spectrum" else getattr(spectrum, by)].append(position)
    labels: Labels = {}
    for row, (cells, run, name) in enumerate(zip(table.rows, _runs(table, list(runs)), wanted, strict=True)):
        value, found = _WORDS.get(cells[label].lower()), places[run, name]
        if value is None:
            raise table.error(f"the label must be 1 or 0 (or yes or no), not {cells[label]!r}", row)
        if len(found) != 1:
            raise table.error(f"{run.name} has {len(found) or 'no'} MS2 spectra with {by} {name!r}", row)
        first_value, _ = labels.setdefault((run, found[0]), (value, "" if group is None else cells[group]))
        if first_value != value:
            raise table.error(f"{by} {name!r} is labelled both 1 and 0", row)
    return labels


def _spectrum_keys(table: Table) -> tuple[str, list[int] | list[str]]:
    choices = {"scan": ("scan", "scan number"), "id": ("id", "title"), "spectrum": ("spectrum",)}
    for candidates in (table.only_chosen(), table):
        for by, names in choices.items():
            column = candidates.find(*names)
            if column is not None and any(table.text(column)):
                return by, table.text(column) if by == "id" else table.integers(column).tolist()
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
            fits = [run for run in runs if key(PureWindowsPath(cell).name) in _spellings(run)]
            if len(fits) != 1:
                choices = choices_text(cell, [run.name for run in runs])
                raise table.error(f"{cell!r} is not one run; {choices}", row)
            found[cell] = fits[0]
    return [found[cell] for cell in table.text(column)]


def _spellings(run: Path) -> tuple[str, str]:
    return key(run.name), key(Path(run.name.removesuffix(".gz")).stem)
