"""Read the exports of HDX software into one kind of table."""

import pandas as pd

from ..._core.errors import InputError, StrPath, choices_text
from ..._core.origin import reader
from ..._core.units import SECONDS
from .._tables import HINT, ColumnRoles, Grid, key, name_columns, read_grid, sheet_names
from . import blocks, dynamx, hdexaminer, hxms, names, plain, wide, workbench
from .common import NoUptakeTable, table_below, to_frame
from .positions import NO_POSITIONS, read_sequence
from .repeats import fill_merged
from .sheets import join, read_sheets

_PLAIN = "plain table"
# For each format the test of its header, and its reader. The first that fits is used.
_FORMATS = {
    "HXMS": (hxms.is_header, hxms.read),
    "DynamX cluster": (dynamx.is_cluster_header, dynamx.read_cluster),
    "DynamX state": (dynamx.is_state_header, dynamx.read_state),
    "HDExaminer all results": (hdexaminer.is_results_header, hdexaminer.read_results),
    "HDExaminer uptake summary": (hdexaminer.is_summary_header, hdexaminer.read_summary),
    "HDExaminer peptide pool": (hdexaminer.is_pool_header, hdexaminer.read_pool),
    "HDX Workbench": (workbench.is_header, workbench.read),
}


@reader
def read_hdx(
    path: StrPath,
    time_unit: str | None = None,
    *,
    sheet: str | int | None = None,
    columns: ColumnRoles | None = None,
    fasta: StrPath | None = None,
) -> pd.DataFrame:
    """Read peptide uptake from DynamX, HDExaminer, HDX Workbench, HXMS or a table as papers print it.

    The format is told from the content. Rows that are skipped are counted in a `DataWarning`.

    Parameters
    ----------
    path : path
        The export or table, as text or xlsx.
    time_unit : {"ms", "s", "min", "h"}, optional
        For times that state no unit; it overrules the custom of a format.
    sheet : str or int, optional
        The name of a workbook's sheet, or its number from 1. By default all that hold uptake.
    columns : dict, list or str, optional
        Which column is "start", "end", "sequence", "time", "uptake", "state" and so on, by its own name or its
        number from 1, as ``{"time (min)": "Exp", "uptake": 5}``; or the names of all columns in order. The
        file is then read as a plain table.
    fasta : path, optional
        A file with the protein's sequence, for a table whose peptides lack either their positions or their
        sequences. Its residues count from 1. A table that has both keeps its own.

    Returns
    -------
    DataFrame
        One row per measurement: ``protein``, ``state``, ``start``, ``end``, ``sequence``, ``time`` (s; inf for
        the fully deuterated controls that the format marks), ``replicate`` and ``uptake`` (Da). Names that
        the file lacks are "". Where the file has them, also:

        - ``charge``, ``intensity``, ``mass`` (centroid of MH+) and ``retention_time`` (s);
        - ``sd`` (Da) and ``n``, if a row is a mean of replicates;
        - ``modification``, ``confidence`` and ``d2o`` (the fraction of D2O that the uptake is for);
        - ``ph`` (the meter's reading) or ``pd``, and ``temperature`` (°C), of the labelling;
        - ``zero_control``, for samples that were quenched as they were labelled;
        - ``fault``: "impossible uptake" (more Da than residues) or "wrong centroid". Whatever is computed from
          such a row is flagged as unsafe;
        - ``full_uptake``, if the file holds percentages: ``uptake`` is then on the nominal scale of 1 Da an
          amide, and this is its 100%.

        ``attrs["format"]`` names the format, and ``attrs["c_terminus"]`` the last residue if the file does.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "uptake.csv")
    ...     _ = path.write_text("Start,End,Sequence,Time (min),Uptake (Da)\\n1,6,MKTAYI,0.5,1.8\\n")
    ...     read_hdx(path)[["time", "uptake"]].to_numpy()
    array([[30. ,  1.8]])
    """
    if time_unit is not None and time_unit not in SECONDS:
        units = choices_text(time_unit, ("ms", "s", "min", "h"))
        raise InputError(f"the time unit cannot be {time_unit!r}; {units}")

    protein = None if fasta is None else read_sequence(fasta)

    def read(name: str | int | None) -> pd.DataFrame:
        return _read_grid(name_columns(read_grid(path, name), columns, names.ROLES), time_unit, protein)

    sheets = sheet_names(path) if sheet is None and columns is None else []
    return read_sheets(path, sheets, read) if len(sheets) > 1 else read(sheet)


def _read_grid(grid: Grid, time_unit: str | None, protein: str | None) -> pd.DataFrame:
    header = grid.find_header(lambda keys: _format_of(keys) is not None)
    if header is None:
        header = grid.find_header(names.names_sequence)
        if header is not None and protein is None:
            raise NoUptakeTable(NO_POSITIONS, grid.path)
    if header is None:
        raise NoUptakeTable(
            "this is no export of DynamX, HDExaminer, HDX Workbench or HXMS, and no table with the columns "
            f"start, end, sequence, time and uptake; it has {grid.likely_header()!r}. {HINT}",
            grid.path,
        )
    found = blocks.side_by_side(grid, header)
    if len(found) == 1 and _format_at(grid, header) == _PLAIN:
        found = blocks.stacked(grid, header)
    tables = {}
    for number, (name, block) in enumerate(found, 1):
        name = name if name and name not in tables else f"block {number}"
        tables[name] = _read_table(block, header, time_unit, protein)
    if len(tables) == 1:
        return next(iter(tables.values()))
    return join(tables, grid.path, "blocks", "give each block its own state")


def _read_table(grid: Grid, header: int, time_unit: str | None, protein: str | None) -> pd.DataFrame:
    name = _format_at(grid, header)
    if name in _FORMATS:
        _, read = _FORMATS[name]
        columns = read(grid, header, time_unit)
    else:
        long = wide.lengthen(grid, header) or fill_merged(table_below(grid, header))
        columns = plain.read(long, time_unit, protein)
    table = to_frame(columns, grid.path)
    table.attrs["format"] = name
    return table


def _format_at(grid: Grid, header: int) -> str:
    name = None if grid.chosen else _format_of([key(cell) for cell in grid.rows[header]])
    return name or _PLAIN


def _format_of(keys: list[str]) -> str | None:
    for name, (is_header, _) in _FORMATS.items():
        if is_header(keys):
            return name
    return _PLAIN if names.is_header(keys) else None
