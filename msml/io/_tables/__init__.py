"""The one table reader: a file is split into a `Grid` of cells, and a header makes that a `Table`."""

from .grid import Grid, is_comment, read_grid
from .naming import ColumnRoles, Roles, name_columns
from .rows import PLUS_MINUS
from .table import BRACKETS, HINT, Table, key
from .workbook import sheet_names

__all__ = [
    "BRACKETS",
    "HINT",
    "PLUS_MINUS",
    "ColumnRoles",
    "Grid",
    "Roles",
    "Table",
    "is_comment",
    "key",
    "name_columns",
    "read_grid",
    "sheet_names",
]
