"""Read the exports of HDX software into one kind of table."""

from collections.abc import Callable

import pandas as pd

from ..._core.errors import InputError, StrPath, choices_text
from ..._core.flags import warn
from .._table import Grid, read_grid
from . import _dynamx, _hdexaminer, _hxms, _plain, _workbench
from ._columns import SECONDS, Columns, to_frame


def read_hdx(path: StrPath, time_unit: str | None = None) -> pd.DataFrame:
    """Read peptide uptake from DynamX, HDExaminer, HDX Workbench, HXMS or a plain table.

    The format is told from the content. Rows that are skipped are counted in a `DataWarning`.

    Parameters
    ----------
    path : path
    time_unit : {"ms", "s", "min", "h"}, optional
        For a plain table whose times state no unit.

    Returns
    -------
    DataFrame
        A row a measurement: ``protein``, ``state``, ``start``, ``end``, ``sequence``, ``time`` (s; inf for
        the fully deuterated controls that the format marks), ``replicate`` and ``uptake`` (Da). Names that
        the file lacks are "". Where the file has them, also:

        - ``charge``, ``intensity``, ``mass`` (centroid of MH+) and ``retention_time`` (s);
        - ``sd`` (Da) and ``n``, if a row is a mean of replicates;
        - ``modification``, ``confidence`` and ``d2o`` (the fraction of D2O that the uptake is for);
        - ``zero_control``, for samples that were quenched as they were labelled;
        - ``full_uptake``, if the file holds percentages: ``uptake`` is then on the nominal scale of 1 Da an
          amide, and this is its 100%.

        ``attrs["format"]`` names the format.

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
    grid = read_grid(path)
    formats = (
        ("HXMS", _hxms.is_header, _hxms.read),
        ("DynamX cluster", _dynamx.is_cluster_header, _dynamx.read_cluster),
        ("DynamX state", _dynamx.is_state_header, _dynamx.read_state),
        ("HDExaminer all results", _hdexaminer.is_results_header, _hdexaminer.read_results),
        ("HDExaminer uptake summary", _hdexaminer.is_summary_header, _hdexaminer.read_summary),
        ("HDExaminer peptide pool", _hdexaminer.is_pool_header, _hdexaminer.read_pool),
        ("HDX Workbench", _workbench.is_header, _workbench.read),
        ("plain table", _plain.is_header, lambda grid, header: _plain.read(grid, header, time_unit)),
    )
    found: list[tuple[str, Callable[[Grid, int], Columns]]] = []

    def is_known(keys: list[str]) -> bool:
        found.extend((name, read) for name, is_header, read in formats if is_header(keys))
        return bool(found)

    header = grid.find_header(is_known)
    if header is None:
        widest = max(grid.rows[:20], key=len)
        raise InputError(
            "this is no export of DynamX, HDExaminer, HDX Workbench or HXMS, and no table with the columns "
            f"start, end, sequence, time and uptake; it has {', '.join(widest)[:200]!r}",
            path,
        )
    name, read = found[0]
    if time_unit is not None and name != "plain table":
        warn(f"{path}: the time unit {time_unit!r} was not used, since the format ({name}) has its own.")
    table = to_frame(read(grid, header), path)
    table.attrs["format"] = name
    return table
